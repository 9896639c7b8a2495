//! What the probes build their worlds from: settings, random numbers and a host that counts.

use std::time::Duration;

use sbvm::{Action, Batch, Engine, Halted, Host, Status, World};
use sbvm_base::hash;

use crate::Result;

pub const FRAME: Duration = Duration::from_millis(16);

#[derive(Clone, Copy)]
pub struct Settings {
    pub engine: Engine,
    pub is_small: bool,
    /// For generated worlds.
    pub seed: u64,
}

impl Settings {
    /// How many to use where the full probe has `count`.
    pub fn scale(self, count: usize) -> usize {
        if self.is_small { count / 50 } else { count }
    }

    pub fn world(self, source: &str) -> Result<World> {
        Ok(World::builder(&sbvm::compile_str(source)?).engine(self.engine).build()?)
    }
}

/// The same numbers on every run.
pub struct Dice {
    seed: u64,
    rolls: u64,
}

impl Default for Dice {
    fn default() -> Dice {
        Dice::seeded(1)
    }
}

impl Dice {
    pub fn seeded(seed: u64) -> Dice {
        Dice { seed, rolls: 0 }
    }

    fn roll(&mut self) -> u64 {
        self.rolls += 1;
        hash::draw(self.seed, 0, 0, self.rolls)
    }

    pub fn below(&mut self, bound: usize) -> usize {
        hash::int_between(self.roll(), 0, bound as i64 - 1) as usize
    }

    /// Floats from 0 to 1.
    pub fn fractions(&mut self, count: usize) -> Vec<f64> {
        (0..count).map(|_| hash::float_between(self.roll(), 0.0, 1.0)).collect()
    }

    /// The index of one of the thousand after `npc`, as in a game that spawns by region.
    pub fn neighbour(&mut self, npc: usize, npcs: usize) -> usize {
        (npc + 1 + self.below(1000)) % npcs
    }
}

/// Gives every action one status, and counts events. It never allocates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Counter {
    status: Status,
    pub mixes_templates: bool,
    pub starts: usize,
    /// Those of the starts that were of the action `React`.
    pub reactions: usize,
    pub halts: usize,
}

impl Counter {
    pub fn new(status: Status) -> Counter {
        Counter { status, mixes_templates: false, starts: 0, reactions: 0, halts: 0 }
    }

    /// Runs a tick, and returns its events.
    pub fn tick(world: &mut World, status: Status) -> Result<Counter> {
        let mut counter = Counter::new(status);
        world.tick(FRAME, &mut counter)?;
        Ok(counter)
    }
}

impl Host for Counter {
    fn act(&mut self, batch: &mut Batch<'_>) {
        const REACT: Action = Action::named("React");
        self.starts += batch.entities().len();
        if batch.action() == REACT {
            self.reactions += batch.entities().len();
        }
        if self.status != Status::Success {
            batch.set_all(self.status);
        }
    }

    fn mixes_templates(&self) -> bool {
        self.mixes_templates
    }

    fn halt(&mut self, _: Halted) {
        self.halts += 1;
    }
}
