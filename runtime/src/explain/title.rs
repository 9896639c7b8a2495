//! A node as it is written, without its children.

use sbvm_bytecode::{self as bytecode, Id, Node, NodeKind, Outcome, Tables, Timer};

use crate::{Millis, Value};

/// `range` is what a `repeat(a..b)` draws from.
pub(super) fn title(
    tables: &Tables<'_>,
    node: &Node,
    timer: Option<&Timer>,
    range: Option<Id<bytecode::Value>>,
) -> String {
    let (name, rounds) = (tables.text(node.name), node.rounds);
    let condition = node.condition.get().map_or("", |it| tables.text(tables[it].text));
    let argument = match timer {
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
        NodeKind::Repeat => format!("repeat({argument})"),
        NodeKind::Retry => format!("retry({argument})"),
        NodeKind::Timeout => format!("timeout({argument})"),
        NodeKind::Cooldown if rounds == 0 => format!("cooldown({argument})"),
        NodeKind::Cooldown => {
            let outcome = if rounds == 1 + Outcome::Success as u32 { "success" } else { "failure" };
            format!("cooldown({argument}, after: {outcome})")
        }
        NodeKind::Set => format!("set({name})"),
        NodeKind::Every if timer.is_none() => "every".to_owned(),
        NodeKind::Every => format!("every({argument})"),
        NodeKind::Wait => format!("wait({argument})"),
        NodeKind::Chance => format!("chance({argument})"),
        NodeKind::Weight => format!("weight({argument})"),
    }
}
