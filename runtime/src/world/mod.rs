//! A running world: the API. Its methods are grouped by job in the modules below.

mod entities;
mod fields;
mod keys;
mod profile;
mod query;
mod relationships;
mod saving;
#[cfg(test)]
mod tests;
mod ticking;

use std::fmt;
use std::time::Duration;

pub use profile::{Place, Timing, Wakeups};
pub use query::{RunningAction, Waiting};

use crate::error::Result;
use crate::store::{ResolvedLists, Store};
use crate::tick::{Clock, Ticker};
use crate::{Calendar, Change, Date, Engine, Entity, Program};

/// Entities and their state, ticking on one [`Program`]. It can be sent between threads.
pub struct World {
    ticker: Ticker,
    user_data: Vec<u8>,
    ignored_edits: Vec<Change>,
    /// Room for what the keys of a call stand for.
    resolved: (Vec<Entity>, ResolvedLists),
}

/// Settings for a new [`World`].
#[derive(Clone, Debug)]
#[must_use]
pub struct WorldBuilder {
    program: Program,
    calendar: Calendar,
    seed: u64,
    start: Duration,
    engine: Engine,
}

impl WorldBuilder {
    /// The seed of all random draws. The default is 0.
    pub fn seed(self, seed: u64) -> Self {
        WorldBuilder { seed, ..self }
    }

    /// The time of the first tick, since the start of day 0. The default is zero.
    pub fn start(self, start: Duration) -> Self {
        WorldBuilder { start, ..self }
    }

    /// The calendar.
    pub fn calendar(self, calendar: Calendar) -> Self {
        WorldBuilder { calendar, ..self }
    }

    /// The engine.
    pub fn engine(self, engine: Engine) -> Self {
        WorldBuilder { engine, ..self }
    }

    /// Makes the world, with the program's declared entities and relationships in it.
    ///
    /// # Errors
    /// If a schedule uses a name that the calendar lacks, a limit is exceeded, or
    /// [`Engine::Jit`] cannot run here.
    pub fn build(self) -> Result<World> {
        let mut ticker = Ticker::new(&self.program, self.calendar, self.engine)?;
        (ticker.store.seed, ticker.clock) = (self.seed, Clock::starting_at(self.start));
        let declared = ticker.store.admit_declared()?;
        ticker.store.finish_declared(&declared)?;
        ticker.begin()?;
        Ok(World {
            ticker,
            user_data: Vec::new(),
            ignored_edits: Vec::new(),
            resolved: Default::default(),
        })
    }
}

impl World {
    /// A world with the default settings; see [`WorldBuilder::build`].
    pub fn new(program: &Program) -> Result<World> {
        World::builder(program).build()
    }

    /// Starts the settings for a world.
    pub fn builder(program: &Program) -> WorldBuilder {
        let (calendar, engine) = Default::default();
        WorldBuilder { program: program.clone(), calendar, seed: 0, start: Duration::ZERO, engine }
    }

    /// The program that it runs.
    pub fn program(&self) -> &Program {
        &self.store().program
    }

    /// Its calendar.
    pub fn calendar(&self) -> &Calendar {
        &self.ticker.calendar
    }

    /// The time at which the next tick runs, since the start of day 0.
    pub fn now(&self) -> Duration {
        Duration::from_millis(self.ticker.clock.now as u64)
    }

    /// The date at which the next tick runs.
    pub fn date(&self) -> Date<'_> {
        self.ticker.calendar.date_at(self.ticker.clock.now)
    }

    /// How many ticks have run.
    pub fn ticks(&self) -> u64 {
        self.ticker.clock.ticks
    }

    /// Switches the engine. Running trees go on as they are.
    ///
    /// # Errors
    /// If [`Engine::Jit`] cannot run here, or would exceed its limit.
    pub fn set_engine(&mut self, engine: Engine) -> Result {
        self.ticker.set_engine(engine)
    }

    #[inline(always)]
    fn store(&self) -> &Store {
        &self.ticker.store
    }
}

impl fmt::Debug for World {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut world = f.debug_struct("World");
        world
            .field("entities", &self.store().population.count)
            .field("ticks", &self.ticks())
            .finish_non_exhaustive()
    }
}
