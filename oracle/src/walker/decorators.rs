//! What decorators, `wait` and `pick` mean.

use sbvm_base::hash;
use sbvm_sbir::{Amount, Condition, Decorator, Measure, Node, NodeId, Outcome, Type};

use super::reads::{has, is_event, reads_item};
use super::scene::whole;
use super::tree::{Memory, NodeNumber, Progress, TreeKey, Walk, numbered, size};
use crate::{Host, Value};

/// A count or a duration, as it is written.
#[derive(Clone, Copy)]
enum Given {
    Literal(i64),
    /// The bounds of a `repeat(a..b)`.
    Between(u32, u32),
    Computed(Amount),
}

impl<H: Host> Walk<'_, '_, '_, H> {
    pub(super) fn decorated(
        &mut self,
        decorator: Decorator,
        child: NodeId,
        at: NodeNumber,
    ) -> Progress {
        use Given::{Between, Computed, Literal};
        match decorator {
            Decorator::If(condition) if !self.actor.holds(condition) => Progress::Failure,
            Decorator::Include(_) | Decorator::If(_) | Decorator::Weight(_) => {
                self.child(child, at)
            }
            Decorator::On(condition) => self.on(condition, child, at),
            Decorator::Invert => self.mapped(child, at, |success| !success),
            Decorator::SucceedAlways => self.mapped(child, at, |_| true),
            Decorator::FailAlways => self.mapped(child, at, |_| false),
            Decorator::Forever => {
                self.round(child, at);
                Progress::Running
            }
            Decorator::Repeat(low, high) if low == high => {
                self.repeat(Literal(low.into()), child, at)
            }
            Decorator::Repeat(low, high) => self.repeat(Between(low, high), child, at),
            Decorator::Retry(attempts) => self.retry(Literal(attempts.into()), child, at),
            Decorator::Timeout(millis) => self.timeout(Literal(millis), child, at),
            Decorator::Cooldown(millis) => self.cooldown(Literal(millis), child, at),
            Decorator::Computed(Measure::Repeat, it) => self.repeat(Computed(it), child, at),
            Decorator::Computed(Measure::Retry, it) => self.retry(Computed(it), child, at),
            Decorator::Computed(Measure::Timeout, it) => self.timeout(Computed(it), child, at),
            Decorator::Computed(Measure::Cooldown, it) => self.cooldown(Computed(it), child, at),
            Decorator::Chance(odds) => {
                let weights =
                    |walk: &mut Self| [walk.weight(odds, at), 1.0 - walk.weight(odds, at)];
                match self.drawn(at, |walk| weights(walk).to_vec()) {
                    0 => self.child(child, at),
                    _ => Progress::Failure,
                }
            }
            Decorator::Find { search, ty, .. } => {
                let Some(item) = self.actor.first(search) else { return Progress::Failure };
                if reads_item(self.world, child, 0) {
                    self.restart_on(self.actor.scene.as_found(item.clone(), ty), child, at);
                }
                self.actor.found.push(item);
                let result = self.child(child, at);
                self.actor.found.pop();
                result
            }
            Decorator::RestartOn(key) => {
                if !is_event(self.world, key.expr) {
                    self.restart_on(self.actor.compute(key.expr), child, at);
                } else if self.actor.holds(key) {
                    self.restart(child, at);
                }
                self.child(child, at)
            }
            Decorator::Each { ty, list, .. } => self.each((ty, list), child, at),
            Decorator::CooldownAfter(outcome, it) => {
                self.cooldown_after((outcome == Outcome::Success).into(), it, child, at)
            }
            Decorator::Every(period) => self.every(period, child, at),
            Decorator::RestartIfInterrupted => {
                if self.visit.was_interrupted {
                    self.restart(child, at);
                }
                self.child(child, at)
            }
        }
    }

    fn child(&mut self, child: NodeId, parent: NodeNumber) -> Progress {
        self.node(child, NodeNumber(parent.0 + 1))
    }

    /// Forgets a child before it is walked.
    fn restart(&mut self, child: NodeId, parent: NodeNumber) {
        let (subtree, key) = (parent.0 + 1..=parent.0 + size(self.world, child), self.visit.key);
        self.previous.retain(|node, _| !subtree.contains(&node.0));
        self.activities.forget(key, &subtree);
    }

    /// Likewise, unless the last walk saw this `value` here.
    fn restart_on(&mut self, value: Value, child: NodeId, at: NodeNumber) {
        let seen = Memory::Seen(value);
        if self.previous.get(&at) != Some(&seen) {
            self.restart(child, at);
        }
        self.state.memories.insert(at, seen);
    }

    fn on(&mut self, condition: Condition, child: NodeId, at: NodeNumber) -> Progress {
        let (world, is_resumed) =
            (self.world, self.previous.get(&at) == Some(&Memory::ChildRunning));
        let node = (self.visit.tree.name, matches!(self.visit.key, TreeKey::Block(_)), at.0);
        let is_sent = |expr| is_event(world, expr) && self.actor.compute(expr) == Value::Bool(true);
        let holds = self.actor.holds(condition);
        let fires = self.actor.body.firing.contains(&node)
            || (holds && has(world, condition.expr, &is_sent));
        if fires && !is_resumed {
            self.restart(child, at);
        }
        match (is_resumed || holds || fires).then(|| self.child(child, at)) {
            Some(Progress::Running) => self.keep_running(at, Memory::ChildRunning),
            Some(result) => {
                self.actor.body.firing_next.extend((fires && is_resumed).then_some(node));
                result
            }
            None => Progress::Failure,
        }
    }

    fn mapped(&mut self, child: NodeId, at: NodeNumber, map: fn(bool) -> bool) -> Progress {
        match self.child(child, at) {
            Progress::Running => Progress::Running,
            result => map(result == Progress::Success).into(),
        }
    }

    /// Walks a child, and forgets it if it finishes.
    fn round(&mut self, child: NodeId, parent: NodeNumber) -> Progress {
        let result = self.child(child, parent);
        if result != Progress::Running {
            self.forget(child, parent);
        }
        result
    }

    /// Forgets a child that has been walked.
    fn forget(&mut self, child: NodeId, parent: NodeNumber) {
        let subtree = parent.0 + 1..=parent.0 + size(self.world, child);
        self.state.memories.retain(|node, _| !subtree.contains(&node.0));
    }

    fn work_out(&mut self, given: Given, at: NodeNumber) -> Value {
        let (site, draws) = (self.site(at, 0), &mut self.state.draws);
        match given {
            Given::Literal(number) => Value::Int(number),
            Given::Between(low, high) => Value::Int(hash::int_between(
                self.actor.draw_bits(site, draws),
                low.into(),
                high.into(),
            )),
            Given::Computed(amount) => self.actor.work_out(amount.value, site, draws),
        }
    }

    fn rounds_left(&mut self, count: Given, least: i64, at: NodeNumber) -> u32 {
        match self.previous.get(&at) {
            Some(&Memory::RoundsLeft(left)) => left,
            _ => whole(&self.work_out(count, at)).clamp(least, u32::MAX.into()) as u32,
        }
    }

    fn new_deadline(&mut self, duration: Given, at: NodeNumber) -> i64 {
        let duration = self.work_out(duration, at);
        self.actor.deadline(&duration)
    }

    fn repeat(&mut self, count: Given, child: NodeId, at: NodeNumber) -> Progress {
        let mut left = self.rounds_left(count, 0, at);
        if left > 0 && self.round(child, at) != Progress::Running {
            left -= 1;
        }
        match left {
            0 => self.state.finish(at, Progress::Success),
            _ => self.keep_running(at, Memory::RoundsLeft(left)),
        }
    }

    fn retry(&mut self, attempts: Given, child: NodeId, at: NodeNumber) -> Progress {
        let left = self.rounds_left(attempts, 1, at);
        match self.round(child, at) {
            Progress::Running => self.keep_running(at, Memory::RoundsLeft(left)),
            Progress::Failure if left > 1 => self.keep_running(at, Memory::RoundsLeft(left - 1)),
            result => self.state.finish(at, result),
        }
    }

    fn timeout(&mut self, duration: Given, child: NodeId, at: NodeNumber) -> Progress {
        let deadline = match self.previous.get(&at) {
            Some(&Memory::Deadline(deadline)) => deadline,
            _ => self.new_deadline(duration, at),
        };
        if self.visit.judged_at >= deadline {
            return self.state.finish(at, Progress::Failure);
        }
        match self.child(child, at) {
            Progress::Running => self.keep_running(at, Memory::Deadline(deadline)),
            result => result,
        }
    }

    fn every(&mut self, period: Option<Amount>, child: NodeId, at: NodeNumber) -> Progress {
        let due = match self.previous.get(&at) {
            Some(&Memory::Deadline(due)) if self.actor.scene.now < due => Some(due),
            _ => {
                self.round(child, at);
                period.map(|period| self.new_deadline(Given::Computed(period), at))
            }
        };
        self.state.memories.extend(due.map(|due| (at, Memory::Deadline(due))));
        Progress::Success
    }

    pub(super) fn wait(&mut self, duration: Amount, at: NodeNumber) -> Progress {
        let deadline = match self.previous.get(&at) {
            Some(&Memory::Deadline(deadline)) => deadline,
            _ => self.new_deadline(Given::Computed(duration), at),
        };
        match self.actor.scene.now >= deadline {
            true => self.state.finish(at, Progress::Success),
            false => self.keep_running(at, Memory::Deadline(deadline)),
        }
    }

    fn cooldown(&mut self, duration: Given, child: NodeId, at: NodeNumber) -> Progress {
        if self.previous.get(&at) != Some(&Memory::ChildRunning) {
            if self.state.stamps.get(&at).is_some_and(|&end| self.actor.scene.now < end) {
                return Progress::Failure;
            }
            self.stamp(duration, at);
        }
        let result = self.round(child, at);
        if result == Progress::Running {
            return self.keep_running(at, Memory::ChildRunning);
        }
        self.stamp(duration, at);
        if result == Progress::Success { self.state.finish(at, result) } else { result }
    }

    fn cooldown_after(
        &mut self,
        awaited: Progress,
        duration: Amount,
        child: NodeId,
        at: NodeNumber,
    ) -> Progress {
        let is_cooling = self.state.stamps.get(&at).is_some_and(|&end| self.actor.scene.now < end);
        if is_cooling && self.previous.get(&at) != Some(&Memory::ChildRunning) {
            return Progress::Failure;
        }
        let result = self.child(child, at);
        if result == awaited {
            self.forget(child, at);
            self.stamp(Given::Computed(duration), at);
        }
        match result {
            Progress::Running => self.keep_running(at, Memory::ChildRunning),
            Progress::Success => self.state.finish(at, result),
            Progress::Failure => result,
        }
    }

    fn each(&mut self, (ty, list): (Type, Condition), child: NodeId, at: NodeNumber) -> Progress {
        let (position, seen) = match self.previous.get(&at) {
            Some(Memory::Item(position, seen)) => (*position, seen.clone()),
            _ => (0, None),
        };
        let Some(item) = self.actor.item(list, position) else {
            return self.state.finish(at, Progress::Success);
        };
        let kept = Some(self.actor.scene.as_found(item.clone(), ty));
        if kept != seen && reads_item(self.world, child, 0) {
            self.restart(child, at);
        }
        self.actor.found.push(item);
        let result = self.round(child, at);
        self.actor.found.pop();
        match result {
            Progress::Running => self.keep_running(at, Memory::Item(position, kept)),
            Progress::Success if self.actor.item(list, position + 1).is_some() => {
                self.keep_running(at, Memory::Item(position + 1, None))
            }
            _ => self.state.finish(at, result),
        }
    }

    fn stamp(&mut self, duration: Given, at: NodeNumber) {
        let end = self.new_deadline(duration, at);
        self.state.stamps.insert(at, end);
    }

    pub(super) fn pick(&mut self, children: &[NodeId], at: NodeNumber) -> Progress {
        let world = self.world;
        let position = self.drawn(at, |walk| {
            let weight = |&child: &NodeId| match world[child] {
                Node::Decorated { decorator: Decorator::Weight(it), .. } => walk.weight(it, at),
                _ => 1.0,
            };
            children.iter().map(weight).collect()
        });
        let chosen = numbered(world, children, at).nth(position);
        chosen.map_or(Progress::Failure, |(child, number)| self.node(child, number))
    }

    fn weight(&mut self, amount: Amount, at: NodeNumber) -> f64 {
        match self.work_out(Given::Computed(amount), at) {
            Value::Float(weight) => weight,
            other => whole(&other) as f64,
        }
    }

    /// The position that was drawn on entry. It is past the weights if none is above 0.
    fn drawn(&mut self, at: NodeNumber, weights: impl FnOnce(&mut Self) -> Vec<f64>) -> usize {
        let position = match self.previous.get(&at) {
            Some(&Memory::Drawn(position)) => position,
            _ => {
                let weights = weights(self);
                let bits = self.actor.draw_bits(self.site(at, 0), &mut self.state.draws);
                let candidates = || (0..weights.len()).filter(|&it| weights[it] > 0.0);
                let total: f64 = candidates().map(|it| weights[it]).sum();
                let mut left = hash::float_between(bits, 0.0, 1.0) * total;
                let is_hit = |&it: &usize| {
                    let is_hit = left < weights[it];
                    left -= weights[it];
                    is_hit
                };
                candidates().find(is_hit).or(candidates().next_back()).unwrap_or(weights.len())
            }
        };
        self.state.memories.insert(at, Memory::Drawn(position));
        position
    }

    fn keep_running(&mut self, at: NodeNumber, memory: Memory) -> Progress {
        self.state.memories.insert(at, memory);
        Progress::Running
    }
}
