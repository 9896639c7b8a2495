//! What links, priorities and schedules mean.

use std::collections::BTreeMap;

use sbvm_sbir::{Schedule, Slot, Tree};

use super::activities::Activities;
use super::actor::Actor;
use super::tree::{Progress, TreeKey, TreeState, Visit, Walk};
use crate::{Channel, Host};

/// One entity's trees, and what they have it doing.
#[derive(Default)]
pub(super) struct Brain<'w> {
    trees: BTreeMap<TreeKey, TreeState>,
    /// The block that the schedule slot found when it was last reached, and that time.
    block: Option<(usize, i64)>,
    /// When the first of its actions was completed since it was last walked.
    completed_at: Option<i64>,
    /// The trees that its last walk went into.
    walked: Vec<TreeKey>,
    activities: Activities<'w>,
}

impl<'w> Brain<'w> {
    pub(super) fn running_actions(&self) -> impl Iterator<Item = (&'w str, Channel)> {
        self.activities.0.iter().map(|it| (it.action, it.channel))
    }

    pub(super) fn complete(&mut self, channel: Channel, success: bool, now: i64) -> bool {
        let Some(activity) = self.activities.take(|it| it.is_pending && it.channel == channel)
        else {
            return false;
        };
        self.trees.entry(activity.tree).or_default().finish(activity.node, success.into());
        self.completed_at.get_or_insert(now);
        true
    }

    pub(super) fn walk(&mut self, actor: &mut Actor<'_, 'w>, host: &mut impl Host) {
        self.activities.0.iter_mut().for_each(|it| it.is_reached = false);
        let mut walked = Vec::new();
        let judged_at = self.completed_at.take().unwrap_or(actor.scene.now);
        let mut progress = Progress::Failure;
        for (position, &slot) in actor.body.kind.brain.iter().enumerate() {
            let Some((key, tree)) = self.reach(position, slot, actor) else { continue };
            let state = self.trees.entry(key).or_default();
            let was_interrupted = !self.walked.contains(&key);
            let visit = Visit { tree, key, judged_at, was_interrupted };
            progress = Walk::run(visit, state, &mut self.activities, actor, host);
            walked.push(key);
            if progress != Progress::Failure {
                break;
            }
        }
        if progress != Progress::Running {
            walked.iter().for_each(|&key| self.forget(key));
        }
        self.walked = walked;
        self.activities.halt(actor.body.entity, host, |it| !it.is_reached);
    }

    /// The tree that a slot runs now, unless it is passed over.
    fn reach(&mut self, position: usize, slot: Slot, actor: &Actor) -> Option<(TreeKey, Tree)> {
        match slot {
            Slot::Link { when: Some(when), .. } if !actor.holds(when) => {
                self.forget(TreeKey::Link(position));
                None
            }
            Slot::Link { tree, .. } => Some((TreeKey::Link(position), tree)),
            Slot::Schedule(id) => self.reach_schedule(&actor.scene.world[id], actor),
        }
    }

    fn reach_schedule(&mut self, schedule: &Schedule, actor: &Actor) -> Option<(TreeKey, Tree)> {
        let scene = actor.scene;
        let is_current = |block| scene.calendar.is_within(block, scene.now, scene.world);
        let current = schedule.blocks.iter().position(is_current);
        let goes_on = |&(previous, then): &(usize, i64)| {
            let block = &schedule.blocks[previous];
            Some(previous) == current
                && scene.calendar.is_one_occurrence(block, [then, scene.now], scene.world)
        };
        if let Some((previous, _)) = self.block.filter(|previous| !goes_on(previous)) {
            self.forget(TreeKey::Block(previous));
        }
        self.block = current.map(|block| (block, scene.now));
        let current = current?;
        Some((TreeKey::Block(current), schedule.blocks[current].tree?))
    }

    fn forget(&mut self, key: TreeKey) {
        self.trees.entry(key).or_default().forget();
        self.activities.forget(key, &(0..=u32::MAX));
    }
}
