//! The raiders' actions, and the checksum that every contestant reports its events to.

pub struct ActionKind {
    pub name: &'static str,
    pub ticks: u32,
    /// Whether it has the argument `at`.
    pub has_target: bool,
}

const fn plain(name: &'static str, ticks: u32) -> ActionKind {
    ActionKind { name, ticks, has_target: false }
}

const fn aimed(name: &'static str, ticks: u32) -> ActionKind {
    ActionKind { name, ticks, has_target: true }
}

/// In the tree's order, so that each of its sequences is a range.
pub const ACTIONS: [ActionKind; 10] = [
    aimed("Douse", 40),
    plain("Shout", 15),
    plain("Run", 45),
    aimed("Finish", 20),
    aimed("Hit", 25),
    aimed("Return", 55),
    plain("Eat", 35),
    plain("Walk", 50),
    plain("Work", 60),
    plain("Rest", 30),
];

#[derive(Clone, Copy)]
pub enum Event {
    Started = 1,
    Halted = 2,
}

/// One tick's events, in any order.
#[derive(Default)]
#[repr(transparent)]
pub struct Checksum(pub u64);

impl Checksum {
    /// `npc` and `target` are spawn numbers: from 1, raiders before huts, and 0 for no target.
    #[inline]
    pub fn note(&mut self, event: Event, action: usize, npc: u64, target: u64) {
        let who = npc * 31 + target + 1;
        let what = event as u64 * 1_000_003 + action as u64 * 7919 + 1;
        self.0 = self.0.wrapping_add(who.wrapping_mul(what));
    }
}
