//! Frames as one web page, whose size is bounded however large the crowd or long the run.
//!
//! The page shows *moments*: every tick of a short run, and of a long one, ticks at even steps from
//! the first, and the last. Events between two moments are listed under the later one.

mod brain;
mod chart;
mod clock;
mod crowd;
mod diary;
mod pool;
mod timeline;

use std::ops::Range;
use std::time::Duration;

use sbvm_runtime::World;
use serde_json::json;

use crate::census::Census;
use crate::frame::{Frame, Subject};
use crate::structure::Structure;
use crate::{Naming, Result, words};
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

pub(crate) struct Page {
    clock: Clock,
    pool: Pool,
    timelines: Vec<Timeline>,
    /// How many moments the timelines have.
    followed: usize,
    crowd: Crowd,
    structure: Structure,
}

pub(crate) struct Heading<'a> {
    pub title: &'a str,
    pub notes: Vec<String>,
    pub tick: Duration,
    pub census: &'a Census,
    /// Whether it is of a game, whose completions the crowd's counts lack.
    pub is_live: bool,
}

impl Page {
    /// A page of some `ticks`, which begin at `start`. The first so many `subjects` are `followed` with a timeline.
    pub fn new(
        (world, names): (&World, &impl Naming),
        subjects: &[Subject],
        followed: usize,
        (start, ticks): (Duration, Range<u64>),
    ) -> Result<Page> {
        let clock = Clock::new(world.calendar().clone(), ticks);
        let allowance = (BEATS / (clock.steps() * followed as u64).max(1)).max(FEWEST_BEATS_A_STEP);
        let timeline = |subject| Timeline::new(subject, Diary::new(allowance as usize));
        Ok(Page {
            clock,
            pool: Pool::default(),
            timelines: subjects[..followed].iter().map(timeline).collect(),
            followed: 0,
            crowd: Crowd::default(),
            structure: Structure::new(world, names, subjects, start)?,
        })
    }

    pub fn is_moment(&self, tick: u64) -> bool {
        self.clock.is_moment(tick)
    }

    pub fn add(&mut self, frame: &Frame, names: &impl Naming) {
        let Page { clock, pool, timelines, crowd, .. } = self;
        timelines.iter_mut().zip(&frame.sights).for_each(|(it, sight)| it.hear(frame.tick, sight));
        crowd.hear(frame);
        self.structure.shade(frame);
        if clock.is_moment(frame.tick.number) {
            clock.stamp(frame.tick, pool);
            clock.moments.push(frame.tick.number);
            if pool.bytes() < MOST_POOL_BYTES {
                timelines
                    .iter_mut()
                    .zip(&frame.sights)
                    .for_each(|(it, sight)| it.record(sight, clock, pool));
                self.followed += 1;
            }
            crowd.record(names);
        }
    }

    pub fn into_html(self, Heading { title, notes, tick, census, is_live }: Heading<'_>) -> String {
        let data = json!({
            "title": title,
            "notes": notes,
            "isLive": is_live,
            "tickLength": words::duration(tick),
            "clock": self.clock,
            "followed": self.followed,
            "timelines": self.timelines,
            "crowd": self.crowd.into_json(census, is_live),
            "structure": self.structure.into_json(),
            "pool": self.pool.into_values(),
        });
        format!(
            include_str!("../web/page.html"),
            style = concat!(include_str!("../web/page.css"), include_str!("../web/structure.css")),
            script = concat!(
                include_str!("../web/data.js"),
                include_str!("../web/timelines.js"),
                include_str!("../web/charts.js"),
                include_str!("../web/brain.js"),
                include_str!("../web/controls.js"),
            ),
            structure = include_str!("../web/structure.js"),
            // Without a `<`, nothing in the data can end its element.
            data = data.to_string().replace('<', "\\u003c"),
        )
    }
}
