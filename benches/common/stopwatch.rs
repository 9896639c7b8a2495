//! Where the time goes.

use std::time::{Duration, Instant};

/// A headline of the report.
#[derive(Clone, Copy, PartialEq)]
pub enum Group {
    /// The game's own systems, which it would have without sbvm.
    Game,
    Writes,
    /// sbvm's tick, with the host's reading of arguments.
    Tick,
    Actions,
}

impl Group {
    pub const ALL: [Group; 4] = [Group::Game, Group::Writes, Group::Tick, Group::Actions];

    pub fn name(self) -> &'static str {
        match self {
            Group::Game => "game",
            Group::Writes => "writes",
            Group::Tick => "tick",
            Group::Actions => "actions",
        }
    }
}

/// The time in each named part of a frame, in the order in which they first ran.
#[derive(Default)]
pub struct Stopwatch {
    parts: Vec<(Group, &'static str, Duration)>,
}

impl Stopwatch {
    pub fn time<T>(&mut self, group: Group, part: &'static str, work: impl FnOnce() -> T) -> T {
        let (result, time) = timed(work);
        self.add(group, part, time);
        result
    }

    pub fn add(&mut self, group: Group, part: &'static str, time: Duration) {
        match self.parts.iter_mut().find(|it| (it.0, it.1) == (group, part)) {
            Some((.., total)) => *total += time,
            None => self.parts.push((group, part, time)),
        }
    }

    pub fn parts(&self, group: Group) -> impl Iterator<Item = (&'static str, Duration)> {
        self.parts.iter().filter(move |it| it.0 == group).map(|&(_, part, time)| (part, time))
    }

    pub fn total(&self, group: Group) -> Duration {
        self.parts(group).map(|(_, time)| time).sum()
    }
}

pub fn timed<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let start = Instant::now();
    (work(), start.elapsed())
}

pub fn median(values: &mut [f64]) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
