//! A run as one web page, whose size is bounded however large the crowd or long the run.
//!
//! The page shows *moments*: every tick of a short run, and of a long one, ticks at even steps from
//! the first, and the last. Events between two moments are listed under the later one.

mod absent;
mod brain;
mod chart;
mod clock;
mod crowd;
mod diary;
mod pool;
mod timeline;

use std::path::Path;

use sbvm::World;
use sbvm_scenario::{News, Script, Tick};
use serde_json::json;

use crate::cast::Cast;
use crate::failure::Result;
use crate::words;
use clock::Clock;
use crowd::Crowd;
use diary::Diary;
use pool::Pool;
use timeline::Timeline;

/// Timelines stop where their distinct brains and events have come to this.
const MOST_POOL_BYTES: usize = 16 << 20;
/// All timelines share about this many events, but each has a few for every step.
const BEATS: u64 = 300_000;
const FEWEST_BEATS_A_STEP: u64 = 4;

pub struct Report<'s> {
    script: &'s Script,
    absent: Vec<String>,
    clock: Clock,
    pool: Pool,
    timelines: Vec<Timeline>,
    /// How many moments the timelines have.
    followed: usize,
    crowd: Crowd,
}

impl<'s> Report<'s> {
    /// A report up to the tick before `end`. It has `world` watch the cast.
    pub fn new(world: &mut World, script: &'s Script, cast: &Cast, end: u64) -> Result<Self> {
        let (names, followed, clock) =
            (&script.names, cast.in_report(), Clock::new(world.ticks()..end));
        let allowance = BEATS / (clock.steps() * followed.len() as u64).max(1);
        let mut timelines = Vec::new();
        for entity in followed {
            world.watch(entity, true)?;
            let diary = Diary::new(allowance.max(FEWEST_BEATS_A_STEP) as usize);
            timelines.push(Timeline::new(world, names, entity, diary)?);
        }
        let (absent, mut crowd) = (absent::notes(world, names, cast), Crowd::new(world, names));
        crowd.census.glance(world)?;
        Ok(Report { script, absent, clock, pool: Pool::default(), timelines, followed: 0, crowd })
    }

    /// Takes in the tick that `world` has just run.
    pub fn record(&mut self, world: &World, tick: Tick, news: &News) -> Result {
        let Report { script: Script { names, .. }, clock, pool, timelines, crowd, .. } = self;
        timelines.iter_mut().for_each(|timeline| timeline.hear(world, names, tick, news));
        crowd.hear(news);
        if !clock.is_moment(tick.number) {
            return if clock.is_moment(tick.number + 1) {
                crowd.census.glance(world)
            } else {
                Ok(())
            };
        }
        clock.stamp(tick, world, pool);
        clock.moments.push(tick.number);
        if pool.bytes() < MOST_POOL_BYTES {
            timelines.iter_mut().try_for_each(|it| it.record(world, names, clock, pool))?;
            self.followed += 1;
        }
        crowd.record(world, names, news)
    }

    pub fn into_page(self, world: &Path, notes: &[String]) -> String {
        let title = std::path::absolute(world).unwrap_or_else(|_| world.to_owned());
        let notes = [notes, &self.absent].concat();
        let data = json!({
            "title": title.file_name().unwrap_or(world.as_os_str()).to_string_lossy(),
            "notes": notes,
            "tickLength": words::duration(self.script.tick),
            "clock": self.clock,
            "followed": self.followed,
            "timelines": self.timelines,
            "crowd": self.crowd.into_json(),
            "pool": self.pool.into_values(),
        });
        format!(
            include_str!("page/page.html"),
            style = include_str!("page/page.css"),
            script = concat!(
                include_str!("page/data.js"),
                include_str!("page/timelines.js"),
                include_str!("page/charts.js"),
                include_str!("page/brain.js"),
                include_str!("page/controls.js"),
            ),
            // Without a `<`, nothing in the data can end its element.
            data = data.to_string().replace('<', "\\u003c"),
        )
    }
}
