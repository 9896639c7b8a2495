//! What the page shows of an explanation.

use std::time::Duration;

use sbvm_runtime::{
    ArcReport, ConditionReport, Explanation, NodeReport, NodeStatus, SlotReport, Value, Verdict,
};

use crate::beat::clipped;
use crate::words;

/// Of a slot's nodes, a brain's slots or arcs, or a state's transitions.
const MOST_ROWS: usize = 200;
const MOST_OTHERS: usize = 2;
const LONGEST_TEXT: usize = 200;

pub(crate) struct Brain {
    pub slots: Vec<Slot>,
    pub arcs: Vec<Arc>,
    /// How many slots and arcs there was no room for.
    pub omitted: usize,
}

pub(crate) struct Slot {
    pub priority: &'static str,
    pub tree: String,
    pub verdict: Verdict,
    pub rows: Vec<Row>,
    pub omitted: usize,
}

pub(crate) struct Arc {
    pub name: String,
    pub relationship: Option<String>,
    /// With its relationship and those who are in that.
    pub title: String,
    pub state: Option<String>,
    pub rows: Vec<Row>,
}

/// A node, a link's `when` or a transition.
pub(crate) struct Row {
    pub depth: usize,
    pub title: String,
    pub result: Result,
    pub is_remembered: bool,
    pub time_left: Option<Duration>,
    pub found: Option<Value>,
    pub rounds_left: Option<u32>,
    pub values: Vec<(String, Value)>,
    /// Its file, line and column.
    pub source: Option<(String, u32, u32)>,
}

pub(crate) enum Result {
    Node(NodeStatus),
    Test(bool),
}

impl Brain {
    pub fn of(Explanation { slots, arcs, .. }: Explanation<'_>) -> Brain {
        Brain {
            omitted: slots.len().saturating_sub(MOST_ROWS) + arcs.len().saturating_sub(MOST_ROWS),
            slots: slots.into_iter().take(MOST_ROWS).map(Slot::of).collect(),
            arcs: arcs.into_iter().take(MOST_ROWS).map(Arc::of).collect(),
        }
    }
}

impl Slot {
    fn of(SlotReport { priority, tree, verdict, guard, mut nodes, .. }: SlotReport<'_>) -> Slot {
        let guard =
            guard.map(|it| Row::test(format!("when {}", clipped(it.text, LONGEST_TEXT)), it));
        nodes.retain(|it| {
            matches!(verdict, Verdict::Won | Verdict::Failed) || it.time_left.is_some()
        });
        let all = nodes.len();
        // In a large tree, what matters is where the walk went, and most of all where it ended.
        if all > MOST_ROWS {
            nodes.retain(|node| node.status != NodeStatus::NotReached);
            nodes.drain(..nodes.len().saturating_sub(MOST_ROWS));
        }
        let omitted = all - nodes.len();
        let rows = guard.into_iter().chain(nodes.into_iter().map(Row::node)).collect();
        Slot { priority, tree: tree.into(), verdict, rows, omitted }
    }
}

impl Arc {
    fn of(ArcReport { name, relationship, others, state, transitions, .. }: ArcReport<'_>) -> Arc {
        let others = words::listed(others.iter().map(|(who, _)| who), MOST_OTHERS);
        let title = match relationship {
            None => name.into(),
            Some(within) if others.is_empty() => format!("{name}, in {within}"),
            Some(within) => format!("{name}, in {within} with {others}"),
        };
        let exit = |(target, on): (&str, ConditionReport<'_>)| {
            let keyword = if on.time_left.is_some() { "after" } else { "on" };
            Row::test(format!("{keyword} {} → {target}", clipped(on.text, LONGEST_TEXT)), on)
        };
        let rows = transitions.into_iter().take(MOST_ROWS).map(exit).collect();
        Arc {
            name: name.into(),
            relationship: relationship.map(Into::into),
            title,
            state: state.map(Into::into),
            rows,
        }
    }
}

impl Row {
    fn node(node: NodeReport<'_>) -> Row {
        let condition = node.condition.filter(|_| node.status != NodeStatus::NotReached);
        Row {
            depth: node.depth,
            title: if node.title.len() > LONGEST_TEXT {
                clipped(&node.title, LONGEST_TEXT)
            } else {
                node.title
            },
            result: Result::Node(node.status),
            is_remembered: node.is_remembered,
            time_left: node.time_left,
            found: node.found,
            rounds_left: node.rounds_left.filter(|_| node.status == NodeStatus::Running),
            source: condition.as_ref().map(|it| (it.file.into(), it.line, it.column)),
            values: condition.map(|it| it.values).unwrap_or_default(),
        }
    }

    fn test(title: String, condition: ConditionReport<'_>) -> Row {
        let ConditionReport { holds, time_left, values, file, line, column, .. } = condition;
        Row {
            depth: 0,
            title,
            result: Result::Test(holds),
            is_remembered: false,
            time_left: time_left.filter(|_| !holds),
            found: None,
            rounds_left: None,
            values,
            source: Some((file.into(), line, column)),
        }
    }
}
