//! The time, and how many ticks have run.

use std::time::Duration;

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
    pub fn starting_at(start: Duration) -> Self {
        let mut clock = Clock::default();
        clock.advance(start);
        Clock { last_tick: clock.now, ..clock }
    }

    pub(super) fn tick(&mut self, elapsed: Duration) {
        (self.last_tick, self.ticks) = (self.now, self.ticks.wrapping_add(1));
        self.advance(elapsed);
    }

    fn advance(&mut self, by: Duration) {
        let nanos = by.as_nanos() + u128::from(self.nanos);
        self.now = self.now.saturating_add(i64::try_from(nanos / 1_000_000).unwrap_or(i64::MAX));
        self.nanos = (nanos % 1_000_000) as u32;
    }
}
