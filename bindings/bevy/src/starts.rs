//! The two ways in which a started action reaches the game: as components, and in a list.

use std::sync::{Mutex, PoisonError};

use bevy_ecs::prelude::*;
use sbvm::{Action, Actor, Batch, Error, Outcome, Status, Ticket};

use crate::npcs::Links;
use crate::{Npcs, Task, Underway};

/// One action's starts, with their type erased. They are delivered only after the tick, so that
/// observers find the [`Npcs`] in place.
pub(crate) trait Starts: Send + Sync {
    /// Returns the first error.
    fn queue(&self, thread: usize, batch: &mut Batch<'_>, links: &Links) -> Option<Error>;

    fn deliver(&mut self, world: &mut World);

    /// Takes the action from a body, and returns it if it was in a list.
    fn withdraw(&self, world: &mut World, body: Entity) -> Option<Action>;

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
    ticket: Ticket,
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
                Ok(made) => queued.push(Start { npc, body, ticket: actor.defer(), made }),
                Err(error) => _ = failure.get_or_insert(error),
            }
            // What was deferred stays so.
            Status::Failure
        });
        failure
    }

    /// In an order that does not depend on how threads shared the work.
    fn drain(&mut self) -> impl Iterator<Item = Start<A>> {
        let [all, rest @ ..] =
            self.queued.each_mut().map(|it| it.get_mut().unwrap_or_else(PoisonError::into_inner));
        rest.into_iter().for_each(|some| all.append(some));
        all.sort_by_key(|start| start.npc);
        all.drain(..)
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

    fn deliver(&mut self, world: &mut World) {
        let action = self.0.action;
        for Start { body, ticket, made, .. } in self.0.drain() {
            // An observer of an earlier one may have despawned it.
            if let Ok(mut body) = world.get_entity_mut(body)
                && let Some(mut task) = body.get_mut::<Task>()
            {
                *task = Task { running: Some((action, ticket)), ending: None };
                body.insert(made);
            }
        }
    }

    fn withdraw(&self, world: &mut World, body: Entity) -> Option<Action> {
        world.get_entity_mut(body).ok()?.remove::<B>();
        None
    }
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

    fn deliver(&mut self, world: &mut World) {
        let (action, mut list) = (self.0.action, world.get_resource_or_init::<Underway<A>>());
        self.0.drain().for_each(|it| list.insert(it.body, (action, it.ticket), it.made));
    }

    fn withdraw(&self, world: &mut World, body: Entity) -> Option<Action> {
        world.get_resource_mut::<Underway<A>>()?.remove(body)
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
