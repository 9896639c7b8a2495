//! An explanation as the page draws it.

use sbvm::{ArcReport, ConditionReport, Explanation, NodeReport, NodeStatus, SlotReport, Verdict};
use serde_json::{Value as Json, json};

use super::pool::{Pool, Ref};
use crate::story::beat::{brief, clipped};
use crate::words;

/// Of a slot's nodes, a brain's slots or arcs, or a state's transitions.
const MOST_ROWS: usize = 200;
const MOST_OTHERS: usize = 2;
const LONGEST_TEXT: usize = 200;

pub fn add(pool: &mut Pool, explanation: &Explanation<'_>) -> Ref {
    let slots: Vec<_> = explanation.slots.iter().take(MOST_ROWS).map(|it| slot(pool, it)).collect();
    let mut arcs = Vec::new();
    for arc in explanation.arcs.iter().take(MOST_ROWS) {
        let exit = |(target, on): &(&str, ConditionReport<'_>)| {
            let keyword = if on.time_left.is_some() { "after" } else { "on" };
            pool.add(test(&format!("{keyword} {} → {target}", clipped(on.text, LONGEST_TEXT)), on))
        };
        let rows: Vec<_> = arc.transitions.iter().take(MOST_ROWS).map(exit).collect();
        arcs.push(pool.add(json!({ "name": title(arc), "state": arc.state, "rows": rows })));
    }
    let omitted = explanation.slots.len() + explanation.arcs.len() - slots.len() - arcs.len();
    pool.add(json!({ "slots": slots, "arcs": arcs, "omitted": omitted }))
}

pub fn title(arc: &ArcReport<'_>) -> String {
    let others = words::listed(arc.others.iter().map(|(who, _)| who), MOST_OTHERS);
    match arc.relationship {
        None => arc.name.into(),
        Some(name) if others.is_empty() => format!("{}, in {name}", arc.name),
        Some(name) => format!("{}, in {name} with {others}", arc.name),
    }
}

fn slot(pool: &mut Pool, slot: &SlotReport<'_>) -> Ref {
    let guard =
        slot.guard.iter().map(|it| test(&format!("when {}", clipped(it.text, LONGEST_TEXT)), it));
    let was_walked = matches!(slot.verdict, Verdict::Won | Verdict::Failed);
    let mut nodes: Vec<_> =
        slot.nodes.iter().filter(|it| was_walked || it.time_left.is_some()).collect();
    let all = nodes.len();
    // In a large tree, what matters is where the walk went, and most of all where it ended.
    if all > MOST_ROWS {
        nodes.retain(|node| node.status != NodeStatus::NotReached);
        nodes.drain(..nodes.len().saturating_sub(MOST_ROWS));
    }
    let omitted = all - nodes.len();
    let rows: Vec<_> = guard.chain(nodes.into_iter().map(node)).map(|row| pool.add(row)).collect();
    pool.add(json!({
        "priority": slot.priority,
        "tree": slot.tree,
        "verdict": slot.verdict.to_string(),
        "won": slot.verdict == Verdict::Won,
        "rows": rows,
        "omitted": omitted,
    }))
}

fn node(node: &NodeReport<'_>) -> Json {
    let is_reached = node.status != NodeStatus::NotReached;
    let condition = node.condition.as_ref().filter(|_| is_reached);
    let rounds = node.rounds_left.filter(|_| node.status == NodeStatus::Running);
    let notes = [
        node.is_remembered.then(|| "remembered".to_owned()),
        node.time_left.map(time_left),
        node.found.as_ref().map(|item| format!("found {}", brief(item))),
        rounds.map(|left| format!("{left} left")),
    ];
    let notes = notes.into_iter().flatten().chain(condition.into_iter().flat_map(values));
    json!({
        "depth": node.depth,
        "title": clipped(&node.title, LONGEST_TEXT),
        "status": if is_reached { node.status.to_string() } else { "unreached".into() },
        "notes": notes.collect::<Vec<_>>(),
        "source": condition.map(source),
    })
}

fn test(title: &str, condition: &ConditionReport<'_>) -> Json {
    let left = condition.time_left.filter(|_| !condition.holds).map(time_left);
    json!({
        "depth": 0,
        "title": title,
        "status": condition.holds.to_string(),
        "notes": left.into_iter().chain(values(condition)).collect::<Vec<_>>(),
        "source": source(condition),
    })
}

fn time_left(left: std::time::Duration) -> String {
    format!("{} left", words::duration(left))
}

fn values(condition: &ConditionReport<'_>) -> impl Iterator<Item = String> {
    condition.values.iter().map(|(path, value)| format!("{path} = {}", brief(value)))
}

fn source(condition: &ConditionReport<'_>) -> String {
    format!("{}:{}:{}", condition.file, condition.line, condition.column)
}
