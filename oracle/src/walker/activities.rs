//! An entity's running actions, and when they are halted.

use std::ops::RangeInclusive;

use super::tree::{NodeNumber, TreeKey};
use crate::{Channel, Host, Spawn, Value};

/// A `together` or a `race`, and one of its children.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Arm {
    pub(super) fork: NodeNumber,
    pub(super) child: NodeNumber,
}

pub(super) struct Activity<'w> {
    pub(super) tree: TreeKey,
    pub(super) node: NodeNumber,
    pub(super) action: &'w str,
    pub(super) channel: Channel,
    /// Those that it lies in, of the forks that have not been forgotten since it started.
    pub(super) arms: Vec<Arm>,
    pub(super) is_pending: bool,
    /// Whether this tick's walk has come to it.
    pub(super) is_reached: bool,
    /// Whether its node has started afresh, so that it must too.
    pub(super) is_forgotten: bool,
    /// The arguments that it started with, for the draws among them.
    pub(super) arguments: Vec<(String, Value)>,
}

impl Activity<'_> {
    /// Whether it may run on while an action starts in these `arms` of a `tree`.
    pub(super) fn is_beside(&self, tree: TreeKey, arms: &[Arm]) -> bool {
        let is_other =
            |own: &Arm| arms.iter().any(|it| it.fork == own.fork && it.child != own.child);
        self.tree == tree && self.arms.iter().any(is_other)
    }

    pub(super) fn is_under(&self, tree: TreeKey, nodes: &RangeInclusive<u32>) -> bool {
        self.tree == tree && nodes.contains(&self.node.0)
    }
}

/// In the tree's order.
#[derive(Default)]
pub(super) struct Activities<'w>(pub(super) Vec<Activity<'w>>);

impl<'w> Activities<'w> {
    pub(super) fn add(&mut self, activity: Activity<'w>) {
        self.0.push(activity);
        self.0.sort_by_key(|it| it.node);
    }

    pub(super) fn take(&mut self, is_it: impl Fn(&Activity) -> bool) -> Option<Activity<'w>> {
        self.0.iter().position(is_it).map(|at| self.0.remove(at))
    }

    pub(super) fn halt(
        &mut self,
        entity: Spawn,
        host: &mut impl Host,
        is_halted: impl Fn(&Activity) -> bool,
    ) {
        while let Some(activity) = self.take(&is_halted) {
            host.halt(entity, activity.action, activity.channel);
        }
    }

    /// Notes that some nodes of a tree are forgotten.
    pub(super) fn forget(&mut self, tree: TreeKey, nodes: &RangeInclusive<u32>) {
        for activity in self.0.iter_mut().filter(|it| it.is_under(tree, nodes)) {
            activity.is_forgotten = true;
            activity.arms.retain(|arm| !nodes.contains(&arm.fork.0));
        }
    }
}
