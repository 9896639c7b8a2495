//! NPCs that look at each other: references, a list of allies, two inputs that drift for everyone,
//! and actions with arguments.

mod events;
mod luajit;
mod raiders;
mod scalar;
mod through_c;
mod vm;
mod writes;

use sbvm::Engine;

use crate::contest::{Entry, Played};
use events::Checksum;
use writes::Writes;

/// A round has about this many NPC-ticks, so that a small world is timed for long enough.
const ROUND: usize = 20_000_000;

const RAIDERS_PER_HUT: usize = 5;

trait Contestant {
    /// Applies the writes, completes what is due, and runs a tick.
    fn tick(&mut self, tick: u32, writes: &Writes) -> Checksum;
}

fn hut_count(raiders: usize) -> usize {
    raiders.div_ceil(RAIDERS_PER_HUT)
}

pub fn entries(npcs: usize) -> Vec<Entry> {
    vec![
        entry("sbvm jit", npcs, vm::Vm::new(npcs, Engine::Jit)),
        entry("sbvm interp", npcs, vm::Vm::new(npcs, Engine::Interpreter)),
        entry("sbvm from C", npcs, through_c::ThroughC::new(npcs)),
        entry("scalar Rust", npcs, scalar::Scalar::new(npcs)),
        entry("LuaJIT", npcs, luajit::LuaJit::new(npcs)),
    ]
}

fn entry(name: &'static str, npcs: usize, mut contestant: impl Contestant + 'static) -> Entry {
    let mut writes = Writes::new(npcs);
    Entry::new(name, (ROUND / npcs).clamp(60, 2000), move |tick| {
        writes.advance(tick);
        Played::timing(|| contestant.tick(tick, &writes), |checksum| checksum.0)
    })
}
