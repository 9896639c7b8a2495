//! What every contestant is given, and what it must report.

use sbvm_base::hash;

#[derive(Clone, Copy, PartialEq)]
pub enum Workload {
    /// Every action succeeds at once, so every NPC decides its whole tree on every tick.
    Decide,
    /// Actions last some 30 ticks.
    Crowd,
    /// A life arc whose input changes for everyone on every tick.
    Arcs,
}

impl Workload {
    pub fn name(self) -> &'static str {
        ["decide", "crowd", "arcs"][self as usize]
    }
}

pub trait Contestant {
    /// Applies the writes, completes what is due, and runs a tick.
    fn tick(&mut self, tick: u32, writes: &Writes, tally: &mut Tally);
}

/// One tick's new values of `enemy_distance` or of `danger`, as the workloads' scenarios have them.
pub struct Writes {
    /// Empty where every NPC is written.
    pub npcs: Vec<u32>,
    pub values: Vec<f64>,
}

impl Writes {
    pub fn draw(workload: Workload, npcs: usize, tick: u32) -> Writes {
        let bits = |site, nth: usize| hash::draw(1, nth as u64, site, tick.into());
        let values = |count, high| {
            (0..count).map(|nth| hash::float_between(bits(0, nth), 0.0, high)).collect()
        };
        if workload == Workload::Arcs {
            return Writes { npcs: Vec::new(), values: values(npcs, 1.0) };
        }
        let one_of_a_hundred =
            |nth| 100 * nth as u32 + hash::int_between(bits(1, nth), 0, 99) as u32;
        Writes {
            npcs: (0..npcs / 100).map(one_of_a_hundred).collect(),
            values: values(npcs / 100, 100.0),
        }
    }
}

/// Each action, and the ticks that it takes in `crowd`.
pub const ACTIONS: [(&str, u32); 10] = [
    ("DrinkPotion", 19),
    ("Flee", 43),
    ("Strike", 17),
    ("Approach", 31),
    ("FindFood", 37),
    ("Eat", 29),
    ("MoveA", 41),
    ("ScanA", 23),
    ("MoveB", 47),
    ("ScanB", 13),
];

pub const STATES: [&str; 4] = ["calm", "afraid", "bold", "weary"];

/// For each kind of event, the total weight of the NPCs that it happened to in one tick.
#[derive(Default)]
#[repr(C)]
pub struct Tally {
    pub started: [u64; ACTIONS.len()],
    /// Counted only for actions that take time.
    pub succeeded: [u64; ACTIONS.len()],
    pub halted: [u64; ACTIONS.len()],
    pub entered: [u64; STATES.len()],
}

impl Tally {
    pub fn checksum(&self) -> u64 {
        [&self.started[..], &self.succeeded, &self.halted, &self.entered]
            .concat()
            .into_iter()
            .fold(0, hash::combine)
    }
}

/// The weight of the NPC with this spawn number, from 1.
#[inline]
pub fn weight(number: u32) -> u64 {
    u64::from(number) * u64::from(number)
}
