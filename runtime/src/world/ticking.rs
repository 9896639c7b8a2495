//! Ticks, and who takes part in them.

use std::time::Duration;

use sbvm_interp::Mask;

use crate::error::Result;
use crate::store::{Completing, Flag};
use crate::tick::Alone;
use crate::{Completion, Entity, Error, ErrorKind, Host, Outcome, World};

impl World {
    /// Runs one tick at [`World::now`], then moves the clock on by `elapsed`.
    ///
    /// # Errors
    /// [`ErrorKind::Limit`] if quantifiers do too much work, arcs write too much, or a spawn that an
    /// action asked for does not fit. The tick is whole all the same: entities that a limit stops miss the
    /// rest of it, and all others have had their turn.
    ///
    /// [`ErrorKind::InvalidValue`] if the host has let an instant action run on. That has failed, and the tick
    /// is whole.
    ///
    /// What [`Host::fits`] returns, before anything has changed.
    ///
    /// # Panics
    /// The first panic in `host` goes on to the caller once the tick is whole. A batch or a check in
    /// which the host panicked has failed.
    pub fn tick(&mut self, elapsed: Duration, host: &mut impl Host) -> Result {
        self.ticker.tick(elapsed, &mut Alone(host))
    }

    /// [`World::tick`] on as many threads as there are `hosts`, from rayon's current pool. The
    /// results are the same; which host hears of which entity is not.
    pub fn tick_parallel<H: Host + Send>(
        &mut self,
        elapsed: Duration,
        mut hosts: &mut [H],
    ) -> Result {
        if hosts.is_empty() {
            return Err(Error::new(ErrorKind::InvalidValue, "a tick needs at least one host"));
        }
        self.ticker.tick(elapsed, &mut hosts)
    }

    /// Ends a pending action. Returns false, and does nothing, if the ticket is late: its action
    /// was halted or completed, or its entity despawned. A key ends the action that its entity has
    /// pending. Where that may be several, give a key and a [`Channel`](crate::Channel): a key alone then ends none.
    #[inline(always)]
    pub fn complete(&mut self, ticket: impl Completion, outcome: Outcome) -> bool {
        self.ticker.store.complete(ticket.named(), outcome).is_some()
    }

    /// [`World::complete`] for many tickets, which is faster in a large world. `completed` is
    /// called with the entity of each ticket that is not late.
    pub fn complete_many(
        &mut self,
        tickets: &[impl Completion],
        outcome: Outcome,
        completed: impl FnMut(Entity),
    ) {
        let store = &mut self.ticker.store;
        match Completing::tickets(tickets) {
            Some(tickets) => store.complete_many(tickets, outcome, completed),
            None => tickets
                .iter()
                .filter_map(|it| store.complete(it.named(), outcome))
                .for_each(completed),
        }
    }

    /// Has the next tick poll an entity's pending actions, and returns whether it has any. Their
    /// tickets are late from now on. After [`World::restore`], this hands the game the actions that
    /// were under way, with their arguments, so that it need not save them itself.
    pub fn reissue(&mut self, entity: Entity) -> Result<bool> {
        let (block, shape, lane) = self.store().population.block(entity)?;
        let is_pending = block.running(shape, lane).any(|it| it.is_pending);
        if is_pending {
            let (block, shape, _) = self.ticker.store.population.touch(entity)?;
            shape.tracks().for_each(|track| block.set_bit(track.pending, lane, false));
            block.set(Flag::BrainAwake, lane, true);
        }
        Ok(is_pending)
    }

    /// Stops or resumes ticking an entity. Its actions are not halted, its fields can be written, and
    /// its timers go on with the clock.
    pub fn set_paused(&mut self, entity: Entity, paused: bool) -> Result {
        let (block, shape, lane) = self.ticker.store.population.touch(entity)?;
        match paused {
            true => block.pause(shape, lane),
            false => block.set(Flag::Paused, lane, false),
        }
        Ok(())
    }

    /// Whether an entity is paused.
    pub fn is_paused(&self, entity: Entity) -> Result<bool> {
        self.store().population.block(entity).map(|(block, _, lane)| block.has(Flag::Paused, lane))
    }

    /// Ticks an entity only every `period` ticks; 1 is every tick. Entities with the same period
    /// take turns, so that the load is even.
    pub fn set_tick_period(&mut self, entity: Entity, period: u32) -> Result {
        if period == 0 {
            return Err(Error::new(ErrorKind::InvalidValue, "a tick period must be at least 1"));
        }
        let population = &mut self.ticker.store.population;
        let (block, lane) = population.touch(entity).map(|(block, _, lane)| (block.index, lane))?;
        population.seating.set_period(block as usize, Mask::only(lane), period);
        Ok(())
    }
}
