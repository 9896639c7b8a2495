//! Has contestants take turns, times them, and compares their events tick by tick.

use std::time::{Duration, Instant};

const ROUNDS: usize = 5;
const BRIEF_ROUND: usize = 40;

/// What a contestant did in one tick.
pub struct Played {
    time: Duration,
    checksum: u64,
}

impl Played {
    /// Times `tick`, and then takes the checksum of the events that it returns.
    pub fn timing<T>(tick: impl FnOnce() -> T, checksum: impl FnOnce(T) -> u64) -> Played {
        let start = Instant::now();
        let events = tick();
        Played { time: start.elapsed(), checksum: checksum(events) }
    }
}

pub struct Entry {
    name: &'static str,
    play: Box<dyn FnMut(u32) -> Played>,
    ticks_per_round: usize,
    /// The checksum of each tick so far.
    checksums: Vec<u64>,
    rounds: Vec<Duration>,
}

impl Entry {
    /// `play` is called with the number of each tick in turn.
    pub fn new(
        name: &'static str,
        ticks_per_round: usize,
        play: impl FnMut(u32) -> Played + 'static,
    ) -> Entry {
        Entry { name, play: Box::new(play), ticks_per_round, checksums: vec![], rounds: vec![] }
    }

    fn play_round(&mut self) {
        let mut time = Duration::ZERO;
        for _ in 0..self.ticks_per_round {
            let played = (self.play)(self.checksums.len() as u32);
            time += played.time;
            self.checksums.push(played.checksum);
        }
        self.rounds.push(time);
    }
}

pub struct Standing {
    pub name: &'static str,
    /// In the contestant's median round.
    pub nanos_per_tick: f64,
    /// Whether its events were those of the first entry.
    pub agrees: bool,
}

/// If it `is_brief`, the contest is only long enough to compare events.
pub fn hold(mut entries: Vec<Entry>, is_brief: bool) -> Vec<Standing> {
    for entry in entries.iter_mut().filter(|_| is_brief) {
        entry.ticks_per_round = entry.ticks_per_round.min(BRIEF_ROUND);
    }
    for _ in 0..ROUNDS {
        entries.iter_mut().for_each(Entry::play_round);
    }
    entries.iter_mut().for_each(|entry| entry.rounds.sort());
    let standing = |entry: &Entry| Standing {
        name: entry.name,
        nanos_per_tick: entry.rounds[ROUNDS / 2].as_nanos() as f64 / entry.ticks_per_round as f64,
        agrees: entries[0].checksums.starts_with(&entry.checksums),
    };
    entries.iter().map(standing).collect()
}
