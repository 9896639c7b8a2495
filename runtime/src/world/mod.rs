//! A running world. Its methods are grouped by job in the modules below.

mod access;
mod complete;
mod population;
mod query;
mod relationships;
mod spawn;
#[cfg(test)]
mod tests;
mod tick;

use std::fmt;
use std::time::Duration;

use sbvm_base::Limit;
use sbvm_bytecode::{Id, Kind};

pub(crate) use access::Lane;
pub(crate) use population::Population;
pub use query::{RunningAction, ScheduleBlock, Timing};
pub(crate) use query::{current_state, path_to};
pub use relationships::Participant;
pub(crate) use relationships::Relationships;
pub(crate) use spawn::Overrides;

use crate::agenda::Agenda;
use crate::error::Result;
use crate::explain::Recording;
use crate::field::Target;
use crate::heap::{Codec, Heap};
use crate::shared::Shared;
use crate::tier::Tier;
use crate::visit::Worker;
use crate::{Calendar, Date, Engine, Entity, Error, ErrorKind, Halted, Program};

/// The time, and how many ticks have run.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Clock {
    /// Milliseconds since the start of day 0; never negative.
    pub now: i64,
    /// What is left over of the last millisecond, so that 60 Hz does not drift.
    pub nanos: u32,
    /// When the last tick ran; before the first, when that will.
    pub last_tick: i64,
    pub ticks: u64,
}

impl Clock {
    fn advance(&mut self, by: Duration) {
        let nanos = by.as_nanos() + u128::from(self.nanos);
        self.now = self.now.saturating_add(i64::try_from(nanos / 1_000_000).unwrap_or(i64::MAX));
        self.nanos = (nanos % 1_000_000) as u32;
    }
}

/// Entities and their state, ticking on one [`Program`]. It can be sent between threads.
pub struct World {
    pub(crate) program: Program,
    pub(crate) calendar: Calendar,
    pub(crate) seed: u64,
    pub(crate) clock: Clock,
    pub(crate) population: Population,
    pub(crate) relationships: Relationships,
    pub(crate) heap: Heap,
    /// Halts from between ticks, which the host is yet to hear of.
    pub(crate) halts: Vec<Halted>,
    pub(crate) user_data: Vec<u8>,
    pub(crate) tier: Tier,
    pub(crate) watched: Vec<Entity>,
    pub(crate) recordings: Vec<Recording>,
    pub(crate) is_profiled: bool,
    /// Set throughout a tick, and so left set by one that was cut short.
    pub(crate) is_interrupted: bool,
    pub(crate) shared: Shared,
    pub(crate) agenda: Agenda,
    workers: Vec<Worker>,
    spawned: Vec<(Entity, Entity)>,
    /// The bytes of the heap after it was last collected.
    live_heap: u64,
    /// The field that the host wrote last, since it tends to write one for many entities.
    last_target: Option<(Id<Kind>, u64, Target)>,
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
        let mut world = World::empty(&self.program, self.calendar, self.engine)?;
        world.seed = self.seed;
        world.clock.advance(self.start);
        world.clock.last_tick = world.clock.now;
        let declared = world.allocate_declared(&[])?;
        world.finish_declared(&declared)?;
        Ok(world)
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

    /// A world without entities, not even the declared ones.
    pub(crate) fn empty(program: &Program, calendar: Calendar, engine: Engine) -> Result<World> {
        program.limits().check(Limit::WorldBytes, Worker::bytes(program.image()))?;
        Ok(World {
            program: program.clone(),
            agenda: Agenda::new(program.tables(), &calendar)?,
            calendar,
            seed: 0,
            clock: Clock::default(),
            population: Population::new(program.image()),
            relationships: Relationships::default(),
            heap: Heap::default(),
            halts: Vec::new(),
            user_data: Vec::new(),
            tier: Tier::new(engine),
            watched: Vec::new(),
            recordings: Vec::new(),
            is_profiled: false,
            is_interrupted: false,
            shared: Shared::default(),
            workers: Vec::new(),
            spawned: Vec::new(),
            live_heap: 0,
            last_target: None,
        })
    }

    /// The program that it runs.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// Its calendar.
    pub fn calendar(&self) -> &Calendar {
        &self.calendar
    }

    /// The time at which the next tick runs, since the start of day 0.
    pub fn now(&self) -> Duration {
        Duration::from_millis(self.clock.now as u64)
    }

    /// The date at which the next tick runs.
    pub fn date(&self) -> Date<'_> {
        self.calendar.date_at(self.clock.now)
    }

    /// How many ticks have run.
    pub fn ticks(&self) -> u64 {
        self.clock.ticks
    }

    /// Switches the engine. Running trees go on as they are.
    ///
    /// # Errors
    /// If [`Engine::Jit`] cannot run here, or would exceed its limit.
    pub fn set_engine(&mut self, engine: Engine) -> Result {
        let mut tier = Tier::new(engine);
        let blocks = self.population.blocks.iter().filter(|block| !block.is_vacant());
        tier.prepare(&self.program, blocks.map(|block| (block.kind, block.words)))?;
        self.tier = tier;
        Ok(())
    }

    #[inline]
    pub(crate) fn codec(&self) -> Codec<'_> {
        Codec::new(&self.program, &self.heap)
    }

    pub(crate) fn check_whole(&self) -> Result {
        const MESSAGE: &str = "a tick of this world was cut short; restore it from a snapshot";
        if self.is_interrupted { Err(Error::new(ErrorKind::Interrupted, MESSAGE)) } else { Ok(()) }
    }
}

impl fmt::Debug for World {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut world = f.debug_struct("World");
        world
            .field("entities", &self.population.count)
            .field("ticks", &self.ticks())
            .finish_non_exhaustive()
    }
}
