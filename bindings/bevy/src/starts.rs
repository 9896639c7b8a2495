//! The two ways in which a started action reaches the game: as components, and in a list.

use std::any::TypeId;
use std::sync::{Arc, Mutex, PoisonError};

use bevy_ecs::prelude::*;
use rustc_hash::FxHashSet;
use sbvm::{Action, Actor, Batch, Error, Outcome, Status, Ticket};

use crate::npcs::Links;
use crate::task::{Claim, Run};
use crate::{Npcs, Task, Underway};

/// One action's starts, with their type erased. They are delivered only after the tick, so that
/// observers find the [`Npcs`] in place.
pub(crate) trait Starts: Send + Sync {
    /// Returns the first error.
    fn queue(&self, thread: usize, batch: &mut Batch<'_>, links: &Links) -> Option<Error>;

    /// Hands out all but the starts that were `halted` already. Returns an action whose components stood
    /// in the way of one, which has then failed.
    fn deliver(&mut self, world: &mut World, halted: &FxHashSet<Ticket>) -> Option<Action>;

    /// Takes the action's components from a body. Or it takes one run that is meant out of its list, and
    /// returns that.
    fn withdraw(
        &self,
        world: &mut World,
        body: Entity,
        is_meant: &dyn Fn(Claim) -> bool,
    ) -> Option<Action>;

    /// Whether it is kept in a list.
    fn is_listed(&self) -> bool {
        false
    }

    /// Tells the NPCs what has ended in its list.
    fn report(&self, _: &mut World) {}

    /// Empties its list.
    fn clear(&self, _: &mut World) {}
}

struct Start<A> {
    npc: sbvm::Entity,
    body: Entity,
    claim: Claim,
    is_reissued: bool,
    made: A,
}

pub(crate) struct Queue<A, F> {
    action: Action,
    make: F,
    /// Threads seldom meet at one.
    queued: [Mutex<Vec<Start<A>>>; 16],
}

impl<A, F: Fn(&mut Actor<'_, '_>) -> Result<A, Error>> Queue<A, F> {
    pub fn new(action: Action, make: F) -> Self {
        Queue { action, make, queued: Default::default() }
    }

    fn push(&self, thread: usize, batch: &mut Batch<'_>, links: &Links) -> Option<Error> {
        let queued = &self.queued[thread % self.queued.len()];
        let (mut queued, mut failure) =
            (queued.lock().unwrap_or_else(PoisonError::into_inner), None);
        batch.each(|actor| {
            let npc = actor.entity();
            // Being given a body reissues it.
            let Some(&body) = links.get(&npc) else { return Status::Pending };
            match (self.make)(actor) {
                Ok(made) => {
                    let claim = Claim {
                        action: self.action,
                        channel: actor.channel(),
                        ticket: actor.defer(),
                    };
                    queued.push(Start { npc, body, claim, is_reissued: actor.is_poll(), made })
                }
                Err(error) => _ = failure.get_or_insert(error),
            }
            // What was deferred stays so.
            Status::Failure
        });
        failure
    }

    /// In an order that does not depend on how threads shared the work.
    fn drain(&mut self, halted: &FxHashSet<Ticket>) -> impl Iterator<Item = Start<A>> {
        let [all, rest @ ..] =
            self.queued.each_mut().map(|it| it.get_mut().unwrap_or_else(PoisonError::into_inner));
        rest.into_iter().for_each(|some| all.append(some));
        all.sort_by_key(|start| start.npc);
        all.drain(..).filter(|start| !halted.contains(&start.claim.ticket))
    }
}

pub(crate) struct AsBundles<B, F>(pub Queue<B, F>);

impl<B, F> Starts for AsBundles<B, F>
where
    B: Bundle,
    F: Fn(&mut Actor<'_, '_>) -> Result<B, Error> + Send + Sync,
{
    fn queue(&self, thread: usize, batch: &mut Batch<'_>, links: &Links) -> Option<Error> {
        self.0.push(thread, batch, links)
    }

    fn deliver(&mut self, world: &mut World, halted: &FxHashSet<Ticket>) -> Option<Action> {
        let (mut types, mut rival) = (None, None);
        for Start { body, claim, made, .. } in self.0.drain(halted) {
            let components = Arc::clone(types.get_or_insert_with(|| types_of::<B>(world)));
            // An observer of an earlier one may have despawned it.
            let Some(mut task) = world.get_mut::<Task>(body) else { continue };
            task.runs.retain(|run| !run.claim.is_reissued_as(claim));
            if let Some(other) =
                task.runs.iter().find(|run| run.components.iter().any(|it| components.contains(it)))
            {
                rival = Some(other.claim.action);
                world.resource_mut::<Npcs>().complete(claim.ticket, Outcome::Failure);
            } else {
                task.runs.push(Run { claim, components, ending: None });
                world.entity_mut(body).insert(made);
            }
        }
        rival
    }

    fn withdraw(
        &self,
        world: &mut World,
        body: Entity,
        _: &dyn Fn(Claim) -> bool,
    ) -> Option<Action> {
        world.get_entity_mut(body).ok()?.remove::<B>();
        None
    }
}

fn types_of<B: Bundle>(world: &mut World) -> Arc<[TypeId]> {
    let ids = world.register_bundle::<B>().explicit_components().to_vec();
    ids.into_iter().filter_map(|id| world.components().get_info(id)?.type_id()).collect()
}

pub(crate) struct AsList<A, F>(pub Queue<A, F>);

impl<A, F> Starts for AsList<A, F>
where
    A: Send + Sync + 'static,
    F: Fn(&mut Actor<'_, '_>) -> Result<A, Error> + Send + Sync,
{
    fn queue(&self, thread: usize, batch: &mut Batch<'_>, links: &Links) -> Option<Error> {
        self.0.push(thread, batch, links)
    }

    fn deliver(&mut self, world: &mut World, halted: &FxHashSet<Ticket>) -> Option<Action> {
        let mut list = world.get_resource_or_init::<Underway<A>>();
        for Start { body, claim, is_reissued, made, .. } in self.0.drain(halted) {
            if is_reissued {
                list.remove(body, |old| old.is_reissued_as(claim));
            }
            list.insert(body, claim, made);
        }
        None
    }

    fn withdraw(
        &self,
        world: &mut World,
        body: Entity,
        is_meant: &dyn Fn(Claim) -> bool,
    ) -> Option<Action> {
        world.get_resource_mut::<Underway<A>>()?.remove(body, is_meant)
    }

    fn is_listed(&self) -> bool {
        true
    }

    fn report(&self, world: &mut World) {
        world.try_resource_scope(|world, list: Mut<'_, Underway<A>>| {
            let (Underway { succeeded, failed, .. }, mut npcs) =
                (list.into_inner(), world.resource_mut::<Npcs>());
            for (tickets, outcome) in [(succeeded, Outcome::Success), (failed, Outcome::Failure)] {
                npcs.complete_many(tickets, outcome, drop);
                tickets.clear();
            }
        });
    }

    fn clear(&self, world: &mut World) {
        world.insert_resource(Underway::<A>::default());
    }
}
