//! An explanation as text.

use std::fmt::{self, Display, Formatter};
use std::time::Duration;

use sbvm_base::text::Plain;

use super::{ConditionReport, Explanation, NodeReport, NodeStatus, SlotReport, Verdict};
use crate::{Millis, Value};

impl Display for Explanation<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let leads = std::iter::once("schedule:").chain(std::iter::repeat("  wins over"));
        for (lead, block) in leads.zip(self.block.iter().chain(&self.outranked)) {
            let (name, schedule) = (Plain(block.name.unwrap_or("a block")), Plain(block.schedule));
            let (start, end) = (Value::Time(block.start), Value::Time(block.end));
            writeln!(f, "{lead} {name} of {schedule}, {start} - {end}")?;
        }
        if self.block.is_some() {
            writeln!(f)?;
        }
        if self.slots.is_empty() {
            writeln!(f, "no behavior or schedule is linked\n")?;
        }
        self.slots.iter().try_for_each(|slot| writeln!(f, "{slot}"))?;
        for arc in &self.arcs {
            write!(f, "life_arc {}", Plain(arc.name))?;
            arc.relationship.iter().try_for_each(|name| write!(f, ", in {}", Plain(name)))?;
            for (at, (who, role)) in arc.others.iter().enumerate() {
                write!(f, "{}{who}", if at == 0 { " with " } else { " and " })?;
                if !role.is_empty() {
                    write!(f, " as {}", Plain(role))?;
                }
            }
            writeln!(f, ": {}", Plain(arc.state.unwrap_or("not begun")))?;
            for (target, condition) in &arc.transitions {
                let keyword = if condition.time_left.is_some() { "after" } else { "on" };
                let (holds, text) = (condition.holds, Plain(condition.text));
                write!(f, "  {holds:<9} {keyword} {text} -> {}", Plain(target))?;
                write_time_left(f, condition.time_left.filter(|_| !holds))?;
                writeln!(f, "  {condition}")?;
            }
        }
        Ok(())
    }
}

fn write_time_left(f: &mut Formatter<'_>, left: Option<Duration>) -> fmt::Result {
    let left = left.map(|left| Value::Duration(Millis(left.as_millis() as i64)));
    left.iter().try_for_each(|left| write!(f, "  ({left} left)"))
}

impl Display for SlotReport<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let space = if self.tree.is_empty() { "" } else { " " };
        writeln!(f, "{}{space}{}: {}", self.priority, Plain(self.tree), self.verdict)?;
        if let Some(guard) = &self.guard {
            writeln!(f, "  {:<9} when: {}  {guard}", guard.holds, Plain(guard.text))?;
        }
        let was_walked = matches!(self.verdict, Verdict::Won | Verdict::Failed);
        let mut shown = self.nodes.iter().filter(|node| was_walked || node.time_left.is_some());
        shown.try_for_each(|node| writeln!(f, "  {node}"))
    }
}

impl Display for Verdict {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Verdict::Won => "won",
            Verdict::GuardFalse => "passed over, since its `when` is false",
            Verdict::Failed => "its tree failed",
            Verdict::NotReached => "not reached, since an earlier slot won",
            Verdict::NothingScheduled => "no block with an action holds",
        })
    }
}

impl Display for NodeStatus {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            NodeStatus::Success => "success",
            NodeStatus::Failure => "failure",
            NodeStatus::Running => "running",
            NodeStatus::Next => "next",
            NodeStatus::NotReached => "-",
        })
    }
}

impl Display for NodeReport<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{:<9} {:indent$}{}",
            self.status,
            "",
            Plain(&self.title),
            indent = 2 * self.depth.min(100)
        )?;
        if self.is_remembered {
            f.write_str("  (remembered)")?;
        }
        write_time_left(f, self.time_left)?;
        self.found.iter().try_for_each(|item| write!(f, "  (found {item})"))?;
        if let Some(left) = self.rounds_left.filter(|_| self.status == NodeStatus::Running) {
            write!(f, "  ({left} left)")?;
        }
        for (at, (name, value)) in self.parameters.iter().enumerate() {
            let (open, close) = (
                if at == 0 { "  [" } else { ", " },
                if at + 1 == self.parameters.len() { "]" } else { "" },
            );
            write!(f, "{open}{} = {value}{close}", Plain(name))?;
        }
        self.condition.iter().try_for_each(|condition| write!(f, "  {condition}"))
    }
}

/// The values and the place; not the text, which its node shows.
impl Display for ConditionReport<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("[")?;
        for (at, (path, value)) in self.values.iter().enumerate() {
            write!(
                f,
                "{} = {value}{}",
                Plain(path),
                if at + 1 == self.values.len() { "; " } else { ", " }
            )?;
        }
        write!(f, "{}:{}:{}]", Plain(self.file), self.line, self.column)
    }
}
