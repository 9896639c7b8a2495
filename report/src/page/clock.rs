//! Which ticks the page can show, and when the ticks that it names ran.

use std::collections::BTreeMap;
use std::ops::Range;

use sbvm_runtime::Calendar;
use serde::Serialize;

use super::pool::{Pool, Ref};
use crate::{Tick, words};

/// A week of five minutes a tick has 2,016.
const MOST_STEPS: u64 = 2500;

#[derive(Serialize)]
pub struct Clock {
    #[serde(skip)]
    ticks: Range<u64>,
    #[serde(skip)]
    calendar: Calendar,
    /// The ticks from one moment to the next. The last step may be shorter.
    stride: u64,
    /// The tick of each moment so far.
    pub moments: Vec<u64>,
    /// By tick, the day and the time.
    stamps: BTreeMap<u64, (Ref, String)>,
}

impl Clock {
    pub fn new(calendar: Calendar, ticks: Range<u64>) -> Self {
        let stride = ticks.end.saturating_sub(ticks.start).div_ceil(MOST_STEPS).max(1);
        Clock { ticks, calendar, stride, moments: Vec::new(), stamps: BTreeMap::new() }
    }

    pub fn steps(&self) -> u64 {
        self.ticks.end.saturating_sub(self.ticks.start).div_ceil(self.stride)
    }

    pub fn is_moment(&self, tick: u64) -> bool {
        (tick - self.ticks.start).is_multiple_of(self.stride) || tick + 1 == self.ticks.end
    }

    /// Lets the page tell the time of `tick`, whose number it returns.
    pub fn stamp(&mut self, tick: Tick, pool: &mut Pool) -> u64 {
        self.stamps.entry(tick.number).or_insert_with(|| {
            let date = self.calendar.date(tick.time);
            (pool.add(words::day(&date).into()), words::time(&date))
        });
        tick.number
    }
}
