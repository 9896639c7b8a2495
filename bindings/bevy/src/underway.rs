//! Running actions in a list beside the ECS.

use bevy_ecs::prelude::*;
use sbvm::{Action, Outcome, Ticket};

use crate::task::Claim;

/// Runs are sorted by their bodies' indices, so that a pass reads components in the order that they
/// lie in. So many indices share a bucket, which keeps a start or an end cheap.
const BUCKET: usize = 64;

struct Run<A> {
    body: Entity,
    /// Several actions may have one type.
    claim: Claim,
    action: A,
}

/// All who run an action that [`add_listed_action`](crate::NpcsApp::add_listed_action) has added,
/// each with the `A` that was made at its start. Starts and ends change no component.
///
/// A body that runs several side by side is there once for each. The tick takes halted actions out.
/// A body that is despawned stays until then.
#[derive(Resource)]
pub struct Underway<A: Send + Sync + 'static> {
    buckets: Vec<Vec<Run<A>>>,
    pub(crate) succeeded: Vec<Ticket>,
    pub(crate) failed: Vec<Ticket>,
}

impl<A: Send + Sync> Default for Underway<A> {
    fn default() -> Self {
        Underway { buckets: Vec::new(), succeeded: Vec::new(), failed: Vec::new() }
    }
}

fn bucket_of(body: Entity) -> usize {
    body.index_u32() as usize / BUCKET
}

impl<A: Send + Sync> Underway<A> {
    /// Calls `step` for each, and ends the actions for which it gives an outcome.
    #[inline]
    pub fn advance(&mut self, mut step: impl FnMut(Entity, &mut A) -> Option<Outcome>) {
        for bucket in &mut self.buckets {
            let mut at = 0;
            while let Some(Run { body, action, .. }) = bucket.get_mut(at) {
                match step(*body, action) {
                    None => at += 1,
                    Some(Outcome::Success) => self.succeeded.push(bucket.remove(at).claim.ticket),
                    Some(Outcome::Failure) => self.failed.push(bucket.remove(at).claim.ticket),
                }
            }
        }
    }

    /// Ends a body's first action, and returns whether it had one here.
    pub fn end(&mut self, body: Entity, outcome: Outcome) -> bool {
        let Some(Claim { ticket, .. }) = self.take(body, |_| true) else { return false };
        if outcome == Outcome::Success { &mut self.succeeded } else { &mut self.failed }
            .push(ticket);
        true
    }

    /// A body's first action, if it has one here.
    pub fn get(&self, body: Entity) -> Option<&A> {
        self.buckets
            .get(bucket_of(body))?
            .iter()
            .find(|run| run.body == body)
            .map(|run| &run.action)
    }

    /// Each body with its action.
    pub fn iter(&self) -> impl Iterator<Item = (Entity, &A)> {
        self.buckets.iter().flatten().map(|run| (run.body, &run.action))
    }

    fn take(&mut self, body: Entity, is_meant: impl Fn(Claim) -> bool) -> Option<Claim> {
        let bucket = self.buckets.get_mut(bucket_of(body))?;
        bucket
            .iter()
            .position(|run| run.body == body && is_meant(run.claim))
            .map(|at| bucket.remove(at).claim)
    }

    pub(crate) fn insert(&mut self, body: Entity, claim: Claim, action: A) {
        self.buckets.resize_with(self.buckets.len().max(bucket_of(body) + 1), Vec::new);
        let bucket = &mut self.buckets[bucket_of(body)];
        let at = bucket.iter().filter(|run| run.body.index_u32() <= body.index_u32()).count();
        bucket.insert(at, Run { body, claim, action });
    }

    pub(crate) fn remove(
        &mut self,
        body: Entity,
        is_meant: impl Fn(Claim) -> bool,
    ) -> Option<Action> {
        self.take(body, is_meant).map(|claim| claim.action)
    }
}
