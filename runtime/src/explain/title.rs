//! A node as it is written, without its children.

use std::collections::HashMap;

use sbvm_bytecode::{
    self as bytecode, Id, Node, NodeKind, Number, Outcome, Slot, Tables, Timer, Unit,
};

use crate::{Millis, Value};

/// The position of the draw that each counter of a unit belongs to.
pub(super) struct Draws(HashMap<Number, usize>);

impl Draws {
    pub fn of(tables: &Tables<'_>, unit: &Unit) -> Self {
        Draws(tables[unit.draws].iter().map(|draw| draw.counter).zip(0..).collect())
    }

    /// That of a `repeat(a..b)`.
    pub fn find(&self, node: &Node) -> Option<usize> {
        self.0.get(&node.state.rest()).copied()
    }
}

/// A node's timer, and its position.
pub(super) fn timer_of<'a>(
    tables: &'a Tables<'_>,
    unit: &Unit,
    node: usize,
) -> Option<(&'a Timer, usize)> {
    let timers = &tables[unit.timers];
    let index = timers.binary_search_by_key(&node, |timer| timer.node.get() as usize).ok()?;
    Some((&timers[index], index))
}

pub(super) fn priority(slot: Slot) -> &'static str {
    match slot {
        Slot::Critical => "critical",
        Slot::High => "high",
        Slot::Schedule => "schedule",
        Slot::Normal | Slot::Arc => "normal",
        Slot::Low => "low",
    }
}

/// The depth and the title of each of a unit's nodes.
pub(super) fn titles<'a>(
    tables: &'a Tables<'a>,
    unit: &'a Unit,
    draws: &'a Draws,
) -> impl Iterator<Item = (usize, String)> {
    let mut open: Vec<usize> = Vec::new();
    tables[unit.nodes].iter().enumerate().map(move |(at, node)| {
        while open.pop_if(|end| *end < at).is_some() {}
        open.push(at + node.descendants.get() as usize);
        let range = draws.find(node).map(|it| tables[unit.draws][it].range);
        (open.len() - 1, title(tables, node, timer_of(tables, unit, at).map(|it| it.0), range))
    })
}

/// `range` is what a `repeat(a..b)` draws from.
fn title(
    tables: &Tables<'_>,
    node: &Node,
    timer: Option<&Timer>,
    range: Option<Id<bytecode::Value>>,
) -> String {
    let (name, rounds) = (tables.text(node.name), node.rounds);
    let condition = node.condition.get().map_or("", |it| tables.text(tables[it].text));
    let argument = || match timer {
        _ if !name.is_empty() => name.to_owned(),
        Some(timer) => Value::Duration(Millis(timer.duration.get() as i64)).to_string(),
        None => rounds.to_string(),
    };
    match node.kind {
        NodeKind::Condition | NodeKind::If | NodeKind::Guard => format!("if({condition})"),
        NodeKind::On => format!("on({condition})"),
        NodeKind::Find => format!("find({condition})"),
        NodeKind::RestartOn => format!("restart_on({condition})"),
        NodeKind::Action | NodeKind::Check => name.to_owned(),
        NodeKind::Choose => format!("choose {name}").trim_end().to_owned(),
        NodeKind::Then => format!("then {name}").trim_end().to_owned(),
        NodeKind::Together => format!("together {name}").trim_end().to_owned(),
        NodeKind::Race => format!("race {name}").trim_end().to_owned(),
        NodeKind::Try => format!("try {name}").trim_end().to_owned(),
        NodeKind::Each => format!("each({condition})"),
        NodeKind::WaitUntil => format!("wait(until: {condition})"),
        NodeKind::Send => format!("send({name})"),
        NodeKind::Include => format!("include {name}"),
        NodeKind::Invert => "invert".to_owned(),
        NodeKind::SucceedAlways => "succeed_always".to_owned(),
        NodeKind::FailAlways => "fail_always".to_owned(),
        NodeKind::Forever => "repeat".to_owned(),
        NodeKind::Pick => "pick".to_owned(),
        NodeKind::RestartIfInterrupted => "restart_if_interrupted".to_owned(),
        NodeKind::RepeatDrawn => {
            format!("repeat({}..{rounds})", range.map_or(0, |it| tables[it].low.get()))
        }
        NodeKind::Repeat => format!("repeat({})", argument()),
        NodeKind::Retry => format!("retry({})", argument()),
        NodeKind::Timeout => format!("timeout({})", argument()),
        NodeKind::Cooldown if rounds == 0 => format!("cooldown({})", argument()),
        NodeKind::Cooldown => {
            let outcome = if rounds == 1 + Outcome::Success as u32 { "success" } else { "failure" };
            format!("cooldown({}, after: {outcome})", argument())
        }
        NodeKind::Set => format!("set({name})"),
        NodeKind::Every if timer.is_none() => "every".to_owned(),
        NodeKind::Every => format!("every({})", argument()),
        NodeKind::Wait => format!("wait({})", argument()),
        NodeKind::Chance => format!("chance({})", argument()),
        NodeKind::Weight => format!("weight({})", argument()),
    }
}
