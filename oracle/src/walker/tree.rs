//! What behavior trees mean.
//!
//! A walk takes away the tree's memories and writes new ones as it goes, so whatever it does not
//! reach is forgotten by construction.

use std::collections::BTreeMap;

use sbvm_base::hash;
use sbvm_sbir::{Decorator, ExprId, Formula, Manner, Mode, Node, NodeId, StrId, Tree, World};

use super::activities::{Activities, Activity, Arm};
use super::actor::{Actor, DrawCounts};
use crate::{Call, Channel, Fields, Host, Status, Value};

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
pub(super) struct NodeNumber(pub(super) u32);

/// One entity's state in one tree.
#[derive(Default)]
pub(super) struct TreeState {
    pub(super) memories: BTreeMap<NodeNumber, Memory>,
    /// When each `cooldown` ends.
    pub(super) stamps: BTreeMap<NodeNumber, i64>,
    pub(super) draws: DrawCounts,
}

/// What a node carries from one walk to the next.
#[derive(Clone, PartialEq)]
pub(super) enum Memory {
    Finished(Progress),
    /// How many more times the child of a `repeat` or a `retry` may finish.
    RoundsLeft(u32),
    /// When a `timeout` or a `wait` ends, or an `every` is due.
    Deadline(i64),
    /// The position that a `pick` or a `chance` has drawn.
    Drawn(usize),
    /// What a `restart_on` saw.
    Seen(Value),
    /// The position of an `each`, and the item there if its child is running.
    Item(usize, Option<Value>),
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

/// A brain's visit to one of its trees.
#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub(super) tree: Tree,
    pub(super) key: TreeKey,
    /// The time that running timeouts are held against.
    pub(super) judged_at: i64,
    /// Whether the entity's last tick passed the tree by.
    pub(super) was_interrupted: bool,
}

/// One entity's walk of one tree.
pub(super) struct Walk<'a, 's, 'w, H> {
    pub(super) world: &'w World,
    pub(super) visit: Visit,
    pub(super) previous: BTreeMap<NodeNumber, Memory>,
    pub(super) state: &'a mut TreeState,
    pub(super) activities: &'a mut Activities<'w>,
    /// Those that the walk is in, and the first channel of the innermost.
    pub(super) arms: Vec<Arm>,
    pub(super) channel: Channel,
    pub(super) actor: &'a mut Actor<'s, 'w>,
    pub(super) host: &'a mut H,
}

impl<'a, 's, 'w, H: Host> Walk<'a, 's, 'w, H> {
    pub(super) fn run(
        visit: Visit,
        state: &'a mut TreeState,
        activities: &'a mut Activities<'w>,
        actor: &'a mut Actor<'s, 'w>,
        host: &'a mut H,
    ) -> Progress {
        let (world, previous) = (actor.scene.world, std::mem::take(&mut state.memories));
        Walk {
            world,
            visit,
            previous,
            state,
            activities,
            arms: Vec::new(),
            channel: Channel(0),
            actor,
            host,
        }
        .node(visit.tree.root, NodeNumber(0))
    }

    pub(super) fn site(&self, at: NodeNumber, position: u32) -> u64 {
        hash::site(&self.world[self.visit.tree.name], at.0, position)
    }

    pub(super) fn node(&mut self, id: NodeId, at: NodeNumber) -> Progress {
        let world = self.world;
        if let Some(&Memory::Finished(result)) = self.previous.get(&at) {
            return self.state.finish(at, result);
        }
        match world[id] {
            Node::Condition(condition) => self.actor.holds(condition).into(),
            Node::Action { action, ref arguments } if world[action].is_check() => {
                let arguments = &self.arguments(arguments, at, None);
                let (entity, action) = (self.actor.body.entity, &world[world[action].name]);
                self.host
                    .check(Call { entity, action, channel: Channel(0), arguments }, self.actor)
                    .into()
            }
            Node::Action { action, ref arguments } if world[action].manner == Manner::Instant => {
                let arguments = &self.arguments(arguments, at, None);
                let (entity, action) = (self.actor.body.entity, &world[world[action].name]);
                let status = self
                    .host
                    .start(Call { entity, action, channel: Channel(0), arguments }, self.actor);
                self.state.finish(at, (status == Status::Success).into())
            }
            Node::Set { ref writes, .. } => {
                for (position, write) in (0..).zip(writes) {
                    let value = self.actor.work_out(
                        write.value,
                        self.site(at, position),
                        &mut self.state.draws,
                    );
                    self.actor.body.write(
                        world,
                        &world[write.field],
                        self.actor.scene.typed(value, write.ty),
                    );
                }
                Progress::Success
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
            Node::Include { name, child, .. } => {
                self.decorated(Decorator::Include(name), child, at)
            }
            Node::Wait(duration) => self.wait(duration, at),
            Node::WaitUntil(condition) if self.actor.holds(condition) => {
                self.state.finish(at, Progress::Success)
            }
            Node::WaitUntil(_) => Progress::Running,
            Node::Send { event, to, .. } => self.send(&world[event], to),
            Node::Group { mode: Mode::Try, ref children, .. } => self.attempt(children, at),
            Node::Group { mode, .. } => self.fork(id, mode, at),
            Node::Pick { ref children } => self.pick(children, at),
        }
    }

    fn send(&mut self, event: &str, to: Option<ExprId>) -> Progress {
        let hearers = match to.map(|it| self.actor.compute(it)) {
            None => vec![Value::Entity(Some(self.actor.body.entity))],
            Some(Value::List(items)) => items,
            Some(one) => vec![one],
        };
        for hearer in hearers {
            if let Value::Entity(Some(hearer)) = hearer {
                self.actor.send(hearer, event);
            }
        }
        Progress::Success
    }

    fn action(
        &mut self,
        action: &'w str,
        formulas: &[(StrId, Formula)],
        at: NodeNumber,
    ) -> Progress {
        let (entity, tree, channel) = (self.actor.body.entity, self.visit.key, self.channel);
        let is_this = |it: &Activity| (it.tree, it.node) == (tree, at) && !it.is_forgotten;
        let (status, arguments) = match self.activities.take(is_this) {
            Some(this) if this.is_pending => (Status::Pending, this.arguments),
            Some(this) => {
                let arguments = &self.arguments(formulas, at, Some(&this.arguments));
                (
                    self.host.poll(Call { entity, action, channel, arguments }, self.actor),
                    this.arguments,
                )
            }
            None => {
                self.activities.halt(entity, self.host, |it| !it.is_beside(tree, &self.arms));
                let arguments = self.arguments(formulas, at, None);
                let call = Call { entity, action, channel, arguments: &arguments };
                (self.host.start(call, self.actor), arguments)
            }
        };
        if let Status::Success | Status::Failure = status {
            return self.state.finish(at, (status == Status::Success).into());
        }
        let is_pending = status == Status::Pending;
        self.activities.add(Activity {
            tree,
            node: at,
            action,
            channel,
            arms: self.arms.clone(),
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
                    let site = self.site(at, position as u32);
                    self.actor.draw(range, site, &mut self.state.draws)
                }
            };
            (self.world[name].to_owned(), value)
        };
        formulas.iter().enumerate().map(argument).collect()
    }
}

pub(super) fn numbered(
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

pub(super) fn size(world: &World, node: NodeId) -> u32 {
    1 + world[node].children().iter().map(|&child| size(world, child)).sum::<u32>()
}

pub(super) fn is_pure(world: &World, node: NodeId) -> bool {
    use Decorator::{FailAlways, Find, If, Include, Invert, SucceedAlways};
    match world[node] {
        Node::Condition(_) | Node::Decorated { decorator: Decorator::Every(_), .. } => true,
        Node::Send { .. }
        | Node::WaitUntil(_)
        | Node::Group { .. }
        | Node::Set { .. }
        | Node::Wait(_)
        | Node::Pick { .. } => false,
        Node::Include { child, .. } => is_pure(world, child),
        Node::Action { action, .. } => world[action].is_check(),
        Node::Choose { ref children, .. } | Node::Then { ref children, .. } => {
            children.iter().all(|&child| is_pure(world, child))
        }
        Node::Decorated { decorator, child } => {
            matches!(
                decorator,
                Include(_) | If(_) | Find { .. } | Invert | SucceedAlways | FailAlways
            ) && is_pure(world, child)
        }
    }
}
