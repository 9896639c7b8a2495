//! Retraces one entity's walk over the node table. Nothing is asked, and what the walk reached comes
//! from the planes, so this cannot disagree with the engines about a condition or an action.

use std::ops::Range;
use std::time::Duration;

use sbvm_bytecode::{
    Computation, Id, Method, Node, NodeKind, Number, Slot, Stage, Tables, Timer, Unit,
};
use sbvm_interp::Service;

use super::title::{Draws, priority, timer_of, titles};
use super::{NodeReport, NodeStatus, Scene, SlotReport, Verdict};
use crate::Value;
use crate::store::Part;
use crate::tick::{Moment, Step};
use NodeStatus::{Failure, Next, NotReached, Running, Success};

/// What a walk is retraced from.
#[derive(Clone, Copy)]
pub(super) struct Walk<'r> {
    pub before: &'r Moment,
    pub after: &'r Moment,
    pub steps: &'r [Step],
}

pub(super) fn brain<'a>(
    scene: &Scene<'a, '_>,
    walk: Walk<'_>,
    block: Option<usize>,
) -> Vec<SlotReport<'a>> {
    let (tables, parts) = (scene.tables, &scene.shape.parts);
    let (mut slots, mut latest, mut is_open) = (Vec::new(), walk.before, true);
    let mut lacks_block =
        !parts.iter().any(|part| part.slot == Slot::Schedule && part.is_current(block));
    for (position, part) in parts.iter().enumerate().skip(scene.shape.arcs) {
        let priority = priority(part.slot);
        if !part.is_current(block) {
            if std::mem::take(&mut lacks_block) {
                slots.push(SlotReport {
                    priority,
                    tree: "",
                    position: None,
                    verdict: Verdict::NothingScheduled,
                    guard: None,
                    nodes: Vec::new(),
                });
            }
            continue;
        }
        let unit = &tables[part.unit];
        let draws = Draws::of(tables, unit);
        let reports = Vec::new();
        let mut replay = Replay {
            scene,
            tables,
            record: walk,
            latest,
            position,
            part,
            unit,
            draws,
            reports,
            restarted: 0..0,
        };
        replay.describe();
        let status = if is_open { replay.walk(0, Success) } else { NotReached };
        replay.describe_untested(latest);
        let Replay { latest: now_latest, reports: mut nodes, .. } = replay;
        let guard = (tables[unit.nodes][0].kind == NodeKind::Guard)
            .then(|| nodes.remove(0).condition)
            .flatten();
        nodes.iter_mut().for_each(|node| node.depth -= usize::from(guard.is_some()));
        let verdict = match status {
            NotReached => Verdict::NotReached,
            Failure if guard.as_ref().is_some_and(|guard| !guard.holds) => Verdict::GuardFalse,
            Failure => Verdict::Failed,
            _ => Verdict::Won,
        };
        (latest, is_open) = (now_latest, status == Failure);
        let position = Some(position - scene.shape.arcs);
        slots.push(SlotReport {
            priority,
            tree: tables.text(unit.name),
            position,
            verdict,
            guard,
            nodes,
        });
    }
    slots
}

struct Replay<'r, 'a> {
    scene: &'r Scene<'a, 'r>,
    tables: &'a Tables<'a>,
    record: Walk<'r>,
    /// The state after the last call so far, which holds the conditions as the walk saw them.
    latest: &'r Moment,
    position: usize,
    part: &'a Part,
    unit: &'a Unit,
    draws: Draws,
    reports: Vec<NodeReport<'a>>,
    /// The nodes that a restart has had forget what they remembered.
    restarted: Range<usize>,
}

impl<'r, 'a> Replay<'r, 'a> {
    fn node(&self, at: usize) -> &'a Node {
        &self.tables[self.unit.nodes][at]
    }

    /// A node's timer, and its position.
    fn timer(&self, at: usize) -> Option<(&'a Timer, usize)> {
        timer_of(self.tables, self.unit, at)
    }

    /// The position of a node's first computation.
    fn computation(&self, at: usize) -> Option<usize> {
        let all = &self.tables[self.unit.computations];
        let first = all.partition_point(|it| (it.node.get() as usize) < at);
        all.get(first).is_some_and(|it| it.node.get() as usize == at).then_some(first)
    }

    /// Lists all nodes as not reached.
    fn describe(&mut self) {
        let titles = titles(self.tables, self.unit, &self.draws);
        for ((at, node), (depth, title)) in
            self.tables[self.unit.nodes].iter().enumerate().zip(titles)
        {
            let after = self.record.after;
            let (timer, is_computed) = (self.timer(at), self.computation(at).is_some());

            let counter = match node.kind {
                NodeKind::Repeat => Some(node.state),
                NodeKind::RepeatDrawn if after.number(self.part, node.state) == 0 => None,
                NodeKind::RepeatDrawn | NodeKind::Retry => Some(node.state.rest()),
                _ => None,
            };
            let counter = counter.filter(|&it| !is_computed || after.number(self.part, it) != 0);
            self.reports.push(NodeReport {
                depth,
                title,
                found: None,
                parameters: Vec::new(),
                status: NotReached,
                is_remembered: false,
                condition: None,
                time_left: timer
                    .and_then(|(_, index)| self.scene.time_left(self.part, index, after)),
                rounds_left: counter
                    .map(|it| node.rounds.get().saturating_sub(after.number(self.part, it) as u32)),
            });
        }
    }

    /// Reports the conditions that the walk did not test. They come last, since the values that an
    /// explanation shows may run out.
    fn describe_untested(&mut self, moment: &Moment) {
        let all = self.reports.iter_mut().zip(&self.tables[self.unit.nodes]);
        for (report, node) in all.filter(|(report, _)| report.condition.is_none()) {
            let condition = node.condition.get().map(|it| &self.tables[it]);
            report.condition = condition.map(|it| self.scene.condition(self.part, it, moment));
        }
    }

    /// What the node at `at` had in a number when the walk came to it.
    fn before(&self, at: usize, number: Number) -> u64 {
        if self.restarted.contains(&at) { 0 } else { self.record.before.number(self.part, number) }
    }

    /// A node's state once it has worked out what it does on entry, if it was to. Without a record,
    /// that is not known.
    fn entered(&mut self, at: usize, counter: Number) -> Option<u64> {
        let node = self.node(at);
        match self.computation(at).filter(|_| self.before(at, counter) == 0) {
            None => Some(self.before(at, node.state)),
            index => {
                self.call(Service::Compute, index).map(|it| it.after.number(self.part, node.state))
            }
        }
    }

    fn call(&mut self, service: Service, index: Option<usize>) -> Option<&'r Step> {
        let request = (self.position, service, index?);
        self.record
            .steps
            .iter()
            .find(|call| call.request == request)
            .inspect(|call| self.latest = &call.after)
    }

    fn call_at_site(&mut self, service: Service, at: usize) -> Option<&'r Step> {
        let site =
            self.tables[self.unit.sites].binary_search_by_key(&at, |site| site.node.get() as usize);
        self.call(service, site.ok())
    }

    /// `latched` is the result that its parent remembers.
    fn walk(&mut self, at: usize, latched: NodeStatus) -> NodeStatus {
        let remembered = self.remembered(at, latched);
        let status = remembered.unwrap_or_else(|| self.enter(at));
        (self.reports[at].status, self.reports[at].is_remembered) = (status, remembered.is_some());
        status
    }

    /// The result that a node gives without being entered.
    fn remembered(&self, at: usize, latched: NodeStatus) -> Option<NodeStatus> {
        let node = self.node(at);
        let (state, rounds) = (self.before(at, node.state), u64::from(node.rounds.get()));
        let (flag, counter) = (state & 1 != 0, state >> 1);
        match node.kind {
            _ if self.before(at, node.latch) != 0 => Some(latched),
            NodeKind::WaitUntil if flag => Some(Success),
            NodeKind::Together | NodeKind::Race | NodeKind::Each
                if state >= Stage::Failed as u64 =>
            {
                Some(if state == Stage::Failed as u64 { Failure } else { Success })
            }
            NodeKind::Action if flag => Some(if counter != 0 { Success } else { Failure }),
            NodeKind::Repeat if state == rounds => Some(Success),
            NodeKind::RepeatDrawn if flag && counter == rounds => Some(Success),
            NodeKind::Retry if flag => Some(Success),
            NodeKind::Retry if counter == rounds => Some(Failure),
            NodeKind::Cooldown if counter != 0 => Some(Success),
            NodeKind::Chance if state > 1 => Some(Failure),
            _ => None,
        }
    }

    fn is_live(&self, at: usize) -> bool {
        self.timer(at).is_some_and(|(timer, _)| self.record.before.bit(self.part, timer.live))
    }

    fn enter(&mut self, at: usize) -> NodeStatus {
        let node = self.node(at);
        let (state, rounds) = (self.before(at, node.state), u64::from(node.rounds.get()));
        let truth = |holds| if holds { Success } else { Failure };
        match node.kind {
            NodeKind::Condition => truth(self.test(at)),
            NodeKind::Check => {
                self.call_at_site(Service::Check, at).map_or(Next, |call| truth(call.holds))
            }
            NodeKind::Action => {
                let called = self
                    .call_at_site(Service::Act, at)
                    .map(|call| call.after.number(self.part, node.state));
                [Next, Failure, Running, Success][called.unwrap_or(state) as usize % 4]
            }
            NodeKind::Choose | NodeKind::Try => self.children(at, Failure),
            NodeKind::Together | NodeKind::Race => self.fork(at),
            NodeKind::Each => self.each(at),
            NodeKind::Send => Success,
            NodeKind::WaitUntil if self.test(at) => Success,
            NodeKind::Then => self.children(at, Success),
            NodeKind::If | NodeKind::Guard if !self.test(at) => Failure,
            NodeKind::On if state == 0 => self.on(at),
            NodeKind::Timeout if state != 0 && !self.is_live(at) => {
                self.reports[at].time_left = Some(Duration::ZERO);
                Failure
            }
            NodeKind::Cooldown if state == 0 && self.is_live(at) => Failure,
            NodeKind::Wait if state != 0 && !self.is_live(at) => Success,
            NodeKind::Wait | NodeKind::WaitUntil => Running,
            NodeKind::Set => {
                self.call(Service::Compute, self.computation(at));
                Success
            }
            NodeKind::Every if self.is_live(at) && !self.restarted.contains(&at) => Success,
            NodeKind::Every => self.child(at, Success, Success),
            NodeKind::Find => self.find(at),
            NodeKind::Include => self.include(at),
            NodeKind::RestartOn => self.restart_on(at),
            NodeKind::Chance | NodeKind::Pick => self.pick(at),
            NodeKind::If
            | NodeKind::Weight
            | NodeKind::RestartIfInterrupted
            | NodeKind::Guard
            | NodeKind::On
            | NodeKind::Timeout
            | NodeKind::Cooldown => self.child(at, Success, Failure),
            NodeKind::Invert => self.child(at, Failure, Success),
            NodeKind::SucceedAlways => self.child(at, Success, Success),
            NodeKind::FailAlways => self.child(at, Failure, Failure),
            NodeKind::Forever => self.child(at, Running, Running),
            NodeKind::Retry => {
                let state = self.entered(at, node.state.rest()).unwrap_or(state);
                self.child(at, Success, if (state >> 1) + 1 == rounds { Failure } else { Running })
            }
            NodeKind::Repeat => {
                let state = self.entered(at, node.state).unwrap_or(state);
                self.round(at, rounds.saturating_sub(state))
            }
            NodeKind::RepeatDrawn => {
                let drawn = self
                    .call(Service::Draw, self.draws.find(node))
                    .map(|it| it.after.number(self.part, node.state));
                self.round(at, rounds.saturating_sub(drawn.unwrap_or(state) >> 1))
            }
        }
    }

    fn test(&mut self, at: usize) -> bool {
        let condition = self
            .node(at)
            .condition
            .get()
            .map(|it| self.scene.condition(self.part, &self.tables[it], self.latest));
        self.reports[at].condition = condition;
        self.reports[at].condition.as_ref().is_some_and(|condition| condition.holds)
    }

    fn include(&mut self, at: usize) -> NodeStatus {
        let all = &self.tables[self.unit.computations];
        let own = all[all.partition_point(|it| (it.node.get() as usize) < at)..].iter();
        let own = own.take_while(|it| it.node.get() as usize == at && it.method == Method::Show);
        let show = |it: &Computation| {
            let value = self.scene.computed(self.part, &self.tables[it.values], self.latest)?;
            Some((self.tables.text(Id::new(it.target.get() as usize)), value))
        };
        self.reports[at].parameters = own.map_while(show).collect();
        self.child(at, Success, Failure)
    }

    fn find(&mut self, at: usize) -> NodeStatus {
        if self.test(at) { self.with_item(at) } else { Failure }
    }

    fn each(&mut self, at: usize) -> NodeStatus {
        let [reset, advance] = [1, 2].map(|nth| self.computation(at).map(|keep| keep + nth));
        if self.before(at, self.node(at).state) == Stage::Fresh as u64
            && self.call(Service::Compute, reset).is_none()
        {
            return Next;
        }
        if !self.test(at) {
            return Success;
        }
        match (self.with_item(at), self.node(at).condition.get()) {
            (Success, Some(has_item)) if self.call(Service::Compute, advance).is_some() => {
                let has_more =
                    self.scene.condition(self.part, &self.tables[has_item], self.latest).holds;
                if has_more { Running } else { Success }
            }
            (Success, _) => Next,
            (other, _) => other,
        }
    }

    fn fork(&mut self, at: usize) -> NodeStatus {
        let (is_race, mut status) = (self.node(at).kind == NodeKind::Race, Success);
        for child in self.positions(at) {
            match self.walk(child, Success) {
                Success if !is_race => {}
                finished @ (Success | Failure) => return finished,
                _ if status == Running => {}
                unfinished => status = unfinished,
            }
        }
        status
    }

    /// Walks the child of a `find` or an `each` that has an item.
    fn with_item(&mut self, at: usize) -> NodeStatus {
        let keep = self.computation(at);
        if self.call(Service::Compute, keep).is_some() && self.node(at).rounds != 0 {
            self.restart_below(at);
        }
        let key = keep.map(|it| self.tables[self.unit.computations][it].target.get());
        self.reports[at].found = key.and_then(|key| self.scene.own(key, self.latest));
        self.child(at, Success, Failure)
    }

    fn restart_on(&mut self, at: usize) -> NodeStatus {
        if self.test(at) {
            self.call(Service::Compute, self.computation(at));
            self.restart_below(at);
        }
        self.child(at, Success, Failure)
    }

    /// An `on` whose child was not running.
    fn on(&mut self, at: usize) -> NodeStatus {
        if !self.test(at) {
            return Failure;
        }
        let echo = self.computation(at).map(|it| self.tables[self.unit.computations][it].target);
        if let Some((echo, condition)) = echo.zip(self.node(at).condition.get())
            && (self.scene.own(echo.get(), self.latest) == Some(Value::Bool(true))
                || self.scene.has_heard(&self.tables[condition], self.latest))
        {
            self.restart_below(at);
        }
        self.child(at, Success, Failure)
    }

    fn restart_below(&mut self, at: usize) {
        let end = at + 1 + self.node(at).descendants.get() as usize;
        self.restarted = at + 1..end.max(self.restarted.end);
    }

    fn pick(&mut self, at: usize) -> NodeStatus {
        let Some(drawn) = self.entered(at, self.node(at).state) else { return Next };
        let chosen = self.positions(at).nth((drawn as usize).wrapping_sub(1));
        chosen.map_or(Failure, |child| self.walk(child, Success))
    }

    /// The positions of a node's children.
    fn positions(&self, parent: usize) -> impl Iterator<Item = usize> + use<'a> {
        let tables = self.tables;
        Node::children(&tables[self.unit.nodes], parent)
    }

    fn round(&mut self, at: usize, left: u64) -> NodeStatus {
        match left {
            0 => Success,
            1 => self.child(at, Success, Success),
            _ => self.child(at, Running, Running),
        }
    }

    fn child(&mut self, at: usize, on_success: NodeStatus, on_failure: NodeStatus) -> NodeStatus {
        match self.children(at, Success) {
            Success => on_success,
            Failure => on_failure,
            other => other,
        }
    }

    /// Walks children until one returns something other than `goes_on`.
    fn children(&mut self, parent: usize, goes_on: NodeStatus) -> NodeStatus {
        let mut statuses = self.positions(parent).map(|child| self.walk(child, goes_on));
        statuses.find(|&status| status != goes_on).unwrap_or(goes_on)
    }
}
