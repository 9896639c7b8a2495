//! What behavior trees mean.
//!
//! A walk takes away the tree's memories and writes new ones as it goes, so whatever it does not
//! reach is forgotten by construction.

use std::collections::BTreeMap;

use sbvm_base::hash;
use sbvm_sbir::{Decorator, Formula, Node, NodeId, StrId, Tree, World};

use super::actor::{Actor, DrawCounts};
use crate::{Call, Host, Status, Value};

/// What walking a node gives.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Progress {
    Success,
    Failure,
    Running,
}

impl From<bool> for Progress {
    fn from(success: bool) -> Self {
        if success { Progress::Success } else { Progress::Failure }
    }
}

/// Which of a brain's trees: a link by its slot's position, or a block by its own.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum TreeKey {
    Link(usize),
    Block(usize),
}

/// A node's position in preorder, in the tree as it is written out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NodeNumber(u32);

/// An entity's running action.
pub(super) struct Activity<'w> {
    pub(super) tree: TreeKey,
    pub(super) node: NodeNumber,
    pub(super) action: &'w str,
    pub(super) is_pending: bool,
    /// Whether this tick's walk has come to it.
    pub(super) is_reached: bool,
    /// Whether its tree has started afresh, so that it must too.
    pub(super) is_forgotten: bool,
    /// The arguments that it started with, for the draws among them.
    arguments: Vec<(String, Value)>,
}

/// One entity's state in one tree.
#[derive(Default)]
pub(super) struct TreeState {
    memories: BTreeMap<NodeNumber, Memory>,
    stamps: BTreeMap<NodeNumber, i64>,
    draws: DrawCounts,
}

/// What a node carries from one walk to the next.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Memory {
    Finished(Progress),
    /// How many more times the child of a `repeat` or a `retry` may finish.
    RoundsLeft(u32),
    /// When a `timeout` was entered.
    EnteredAt(i64),
    /// The child of a `cooldown` or an `on` is running.
    ChildRunning,
}

impl TreeState {
    pub(super) fn finish(&mut self, node: NodeNumber, result: Progress) -> Progress {
        self.memories.insert(node, Memory::Finished(result));
        result
    }

    /// Stamps and draw counts are never forgotten.
    pub(super) fn forget(&mut self) {
        self.memories.clear();
    }
}

/// One entity's walk of one tree.
pub(super) struct Walk<'a, 's, 'w, H> {
    world: &'w World,
    name: &'w str,
    key: TreeKey,
    /// The time that running timeouts are held against.
    judged_at: i64,
    previous: BTreeMap<NodeNumber, Memory>,
    state: &'a mut TreeState,
    activity: &'a mut Option<Activity<'w>>,
    actor: &'a mut Actor<'s, 'w>,
    host: &'a mut H,
}

impl<'a, 's, 'w, H: Host> Walk<'a, 's, 'w, H> {
    pub(super) fn run(
        (tree, key, judged_at): (Tree, TreeKey, i64),
        state: &'a mut TreeState,
        activity: &'a mut Option<Activity<'w>>,
        actor: &'a mut Actor<'s, 'w>,
        host: &'a mut H,
    ) -> Progress {
        let world = actor.scene.world;
        let previous = std::mem::take(&mut state.memories);
        Walk {
            world,
            name: &world[tree.name],
            key,
            judged_at,
            previous,
            state,
            activity,
            actor,
            host,
        }
        .node(tree.root, NodeNumber(0))
    }

    fn node(&mut self, id: NodeId, at: NodeNumber) -> Progress {
        let world = self.world;
        if let Some(&Memory::Finished(result)) = self.previous.get(&at) {
            return self.state.finish(at, result);
        }
        match world[id] {
            Node::Condition(condition) => self.actor.holds(condition).into(),
            Node::Action { action, ref arguments } if world[action].is_check => {
                let arguments = &self.arguments(arguments, at, None);
                let (entity, action) = (self.actor.body.entity, &world[world[action].name]);
                self.host.check(Call { entity, action, arguments }, self.actor).into()
            }
            Node::Action { action, ref arguments } => {
                self.action(&world[world[action].name], arguments, at)
            }
            Node::Choose { ref children, .. } => numbered(world, children, at)
                .map(|(child, number)| self.node(child, number))
                .find(|&result| result != Progress::Failure)
                .unwrap_or(Progress::Failure),
            Node::Then { ref children, .. } => numbered(world, children, at)
                .map(|(child, number)| match self.node(child, number) {
                    Progress::Success if !is_pure(world, child) => {
                        self.state.finish(number, Progress::Success)
                    }
                    other => other,
                })
                .find(|&result| result != Progress::Success)
                .unwrap_or(Progress::Success),
            Node::Decorated { decorator, child } => self.decorated(decorator, child, at),
        }
    }

    fn action(
        &mut self,
        action: &'w str,
        formulas: &[(StrId, Formula)],
        at: NodeNumber,
    ) -> Progress {
        let (entity, tree) = (self.actor.body.entity, self.key);
        let is_this = |it: &Activity| (it.tree, it.node) == (tree, at) && !it.is_forgotten;
        let (status, arguments) = match self.activity.take() {
            Some(this) if is_this(&this) && this.is_pending => (Status::Pending, this.arguments),
            Some(this) if is_this(&this) => {
                let arguments = &self.arguments(formulas, at, Some(&this.arguments));
                (self.host.poll(Call { entity, action, arguments }, self.actor), this.arguments)
            }
            other => {
                if let Some(other) = other {
                    self.host.halt(entity, other.action);
                }
                let arguments = self.arguments(formulas, at, None);
                let call = Call { entity, action, arguments: &arguments };
                (self.host.start(call, self.actor), arguments)
            }
        };
        if let Status::Success | Status::Failure = status {
            return self.state.finish(at, (status == Status::Success).into());
        }
        let is_pending = status == Status::Pending;
        *self.activity = Some(Activity {
            tree,
            node: at,
            action,
            is_pending,
            is_reached: true,
            is_forgotten: false,
            arguments,
        });
        Progress::Running
    }

    /// Computes arguments. A poll passes those of its start, and gets the same draws.
    fn arguments(
        &mut self,
        formulas: &[(StrId, Formula)],
        at: NodeNumber,
        started_with: Option<&[(String, Value)]>,
    ) -> Vec<(String, Value)> {
        let argument = |(position, &(name, formula)): (usize, &(StrId, Formula))| {
            let value = match (formula, started_with) {
                (Formula::Expr(expr), _) => self.actor.compute(expr),
                (Formula::Draw(_), Some(arguments)) => arguments[position].1.clone(),
                (Formula::Draw(range), None) => {
                    let site = hash::site(self.name, at.0, position as u32);
                    self.actor.draw(range, site, &mut self.state.draws)
                }
            };
            (self.world[name].to_owned(), value)
        };
        formulas.iter().enumerate().map(argument).collect()
    }

    fn decorated(&mut self, decorator: Decorator, child: NodeId, at: NodeNumber) -> Progress {
        match decorator {
            Decorator::If(condition) if !self.actor.holds(condition) => Progress::Failure,
            Decorator::Include(_) | Decorator::If(_) => self.child(child, at),
            Decorator::On(condition) => {
                let is_resumed = self.previous.get(&at) == Some(&Memory::ChildRunning);
                match (is_resumed || self.actor.holds(condition)).then(|| self.child(child, at)) {
                    Some(Progress::Running) => self.keep_running(at, Memory::ChildRunning),
                    result => result.unwrap_or(Progress::Failure),
                }
            }
            Decorator::Invert => self.mapped(child, at, |success| !success),
            Decorator::SucceedAlways => self.mapped(child, at, |_| true),
            Decorator::FailAlways => self.mapped(child, at, |_| false),
            Decorator::Forever => {
                self.round(child, at);
                Progress::Running
            }
            Decorator::Repeat(low, high) => self.repeat(low, high, child, at),
            Decorator::Retry(attempts) => self.retry(attempts, child, at),
            Decorator::Timeout(millis) => self.timeout(millis, child, at),
            Decorator::Cooldown(millis) => self.cooldown(millis, child, at),
        }
    }

    fn child(&mut self, child: NodeId, parent: NodeNumber) -> Progress {
        self.node(child, NodeNumber(parent.0 + 1))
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
            let subtree = parent.0 + 1..=parent.0 + size(self.world, child);
            self.state.memories.retain(|node, _| !subtree.contains(&node.0));
        }
        result
    }

    fn repeat(&mut self, low: u32, high: u32, child: NodeId, at: NodeNumber) -> Progress {
        let mut left = match self.previous.get(&at) {
            Some(&Memory::RoundsLeft(left)) => left,
            _ if low == high => low,
            _ => {
                let site = hash::site(self.name, at.0, 0);
                let bits = self.actor.draw_bits(site, &mut self.state.draws);
                hash::int_between(bits, low.into(), high.into()) as u32
            }
        };
        if left > 0 && self.round(child, at) != Progress::Running {
            left -= 1;
        }
        match left {
            0 => self.state.finish(at, Progress::Success),
            _ => self.keep_running(at, Memory::RoundsLeft(left)),
        }
    }

    fn retry(&mut self, attempts: u32, child: NodeId, at: NodeNumber) -> Progress {
        let left = match self.previous.get(&at) {
            Some(&Memory::RoundsLeft(left)) => left,
            _ => attempts,
        };
        match self.round(child, at) {
            Progress::Running => self.keep_running(at, Memory::RoundsLeft(left)),
            Progress::Failure if left > 1 => self.keep_running(at, Memory::RoundsLeft(left - 1)),
            result => self.state.finish(at, result),
        }
    }

    fn timeout(&mut self, millis: i64, child: NodeId, at: NodeNumber) -> Progress {
        let now = self.actor.scene.now;
        let entry = match self.previous.get(&at) {
            Some(&Memory::EnteredAt(entry)) => entry,
            _ => now,
        };
        if self.judged_at - entry >= millis {
            return self.state.finish(at, Progress::Failure);
        }
        match self.child(child, at) {
            Progress::Running => self.keep_running(at, Memory::EnteredAt(entry)),
            result => result,
        }
    }

    fn cooldown(&mut self, millis: i64, child: NodeId, at: NodeNumber) -> Progress {
        let now = self.actor.scene.now;
        if self.previous.get(&at) != Some(&Memory::ChildRunning) {
            if self.state.stamps.get(&at).is_some_and(|stamp| now - stamp < millis) {
                return Progress::Failure;
            }
            self.state.stamps.insert(at, now);
        }
        let result = self.round(child, at);
        if result == Progress::Running {
            return self.keep_running(at, Memory::ChildRunning);
        }
        self.state.stamps.insert(at, now);
        if result == Progress::Success { self.state.finish(at, result) } else { result }
    }

    fn keep_running(&mut self, at: NodeNumber, memory: Memory) -> Progress {
        self.state.memories.insert(at, memory);
        Progress::Running
    }
}

fn numbered(
    world: &World,
    children: &[NodeId],
    parent: NodeNumber,
) -> impl Iterator<Item = (NodeId, NodeNumber)> {
    children.iter().scan(parent.0 + 1, |next, &child| {
        let number = NodeNumber(*next);
        *next += size(world, child);
        Some((child, number))
    })
}

fn size(world: &World, node: NodeId) -> u32 {
    1 + match world[node] {
        Node::Condition(_) | Node::Action { .. } => 0,
        Node::Choose { ref children, .. } | Node::Then { ref children, .. } => {
            children.iter().map(|&child| size(world, child)).sum()
        }
        Node::Decorated { child, .. } => size(world, child),
    }
}

fn is_pure(world: &World, node: NodeId) -> bool {
    use Decorator::{FailAlways, If, Include, Invert, SucceedAlways};
    match world[node] {
        Node::Condition(_) => true,
        Node::Action { action, .. } => world[action].is_check,
        Node::Choose { ref children, .. } | Node::Then { ref children, .. } => {
            children.iter().all(|&child| is_pure(world, child))
        }
        Node::Decorated { decorator, child } => {
            matches!(decorator, Include(_) | If(_) | Invert | SucceedAlways | FailAlways)
                && is_pure(world, child)
        }
    }
}
