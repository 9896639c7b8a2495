//! A brain as the page draws it.

use sbvm_runtime::{NodeStatus, Verdict};
use serde_json::json;

use super::pool::{Pool, Ref};
use crate::beat::brief;
use crate::frame::brain::{Brain, Result, Row};
use crate::words;

pub fn add(pool: &mut Pool, brain: &Brain) -> Ref {
    let (mut slots, mut arcs) = (Vec::new(), Vec::new());
    for slot in &brain.slots {
        let rows = Vec::from_iter(slot.rows.iter().map(|it| row(pool, it)));
        slots.push(pool.add(json!({
            "priority": slot.priority,
            "tree": slot.tree,
            "verdict": slot.verdict.to_string(),
            "won": slot.verdict == Verdict::Won,
            "rows": rows,
            "omitted": slot.omitted,
        })));
    }
    for arc in &brain.arcs {
        let rows = Vec::from_iter(arc.rows.iter().map(|it| row(pool, it)));
        arcs.push(pool.add(json!({ "name": arc.title, "state": arc.state, "rows": rows })));
    }
    pool.add(json!({ "slots": slots, "arcs": arcs, "omitted": brain.omitted }))
}

fn row(pool: &mut Pool, row: &Row) -> Ref {
    let notes = [
        row.is_remembered.then(|| "remembered".to_owned()),
        row.time_left.map(|left| format!("{} left", words::duration(left))),
        row.found.as_ref().map(|item| format!("found {}", brief(item))),
        row.rounds_left.map(|left| format!("{left} left")),
    ];
    let values = row.values.iter().map(|(path, value)| format!("{path} = {}", brief(value)));
    let status = match row.result {
        Result::Node(NodeStatus::NotReached) => "unreached".to_owned(),
        Result::Node(status) => status.to_string(),
        Result::Test(holds) => holds.to_string(),
    };
    pool.add(json!({
        "depth": row.depth,
        "title": row.title,
        "status": status,
        "notes": Vec::from_iter(notes.into_iter().flatten().chain(values)),
        "source": row.source.as_ref().map(|(file, line, column)| format!("{file}:{line}:{column}")),
    }))
}
