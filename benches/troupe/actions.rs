//! The game's actions, which only take time, and a checksum of their starts and halts.

use std::fmt;

pub const ACTS: usize = 24;

#[derive(Clone, Copy)]
pub struct Act(pub usize);

impl Act {
    /// From half of `usual` to one and a half times that.
    pub fn ticks(self, usual: u32) -> u32 {
        1 + usual / 2 + usual * self.0 as u32 / ACTS as u32
    }
}

impl fmt::Display for Act {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Do{}", self.0)
    }
}

#[derive(Clone, Copy)]
pub enum Event {
    Start = 1,
    Halt = 2,
}

/// A sum, since events come in no order.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Checksum(pub u64);

impl Checksum {
    /// NPCs are numbered from 1, in the order of their spawning.
    pub fn add(&mut self, event: Event, act: Act, npc: u64) {
        let what = event as u64 * 1_000_003 + act.0 as u64 * 7919 + 1;
        self.0 = self.0.wrapping_add((npc * 31 + 1).wrapping_mul(what));
    }
}
