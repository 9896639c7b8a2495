//! A run as one web page, whose size is bounded however large the crowd or long the run.
//!
//! The page shows *moments*: every tick of a short run, and evenly spaced ones of a long run.

mod brain;
mod chart;
mod pool;
mod timeline;

use std::collections::BTreeMap;
use std::path::Path;

use sbvm::World;
use sbvm_scenario::{News, Script, Tally, Tick};
use serde_json::json;

use crate::cast::Cast;
use crate::census::Census;
use crate::failure::Result;
use crate::words;
use chart::Chart;
use pool::Pool;
use timeline::Timeline;

const MOST_MOMENTS: u64 = 2000;
const MOST_ARC_CHARTS: usize = 6;
/// Timelines stop where their brains have come to this.
const MOST_POOL_BYTES: usize = 8 << 20;

pub struct Report<'s> {
    script: &'s Script,
    end: u64,
    /// The ticks from one moment to the next.
    stride: u64,
    /// Each one's tick, day and time.
    moments: Vec<(u64, pool::Ref, String)>,
    pool: Pool,
    timelines: Vec<Timeline>,
    /// How many moments the timelines have.
    followed: usize,
    census: Census,
    behaviors: Chart,
    actions: Chart,
    arcs: BTreeMap<String, Chart>,
    events: Chart,
    since_last_moment: Tally,
    whole: Tally,
}

impl<'s> Report<'s> {
    /// A report up to the tick before `end`. It has `world` watch the cast.
    pub fn new(world: &mut World, script: &'s Script, cast: &Cast, end: u64) -> Result<Self> {
        let mut timelines = Vec::new();
        for &entity in &cast.members {
            world.watch(entity, true)?;
            timelines.push(Timeline::new(world, &script.names, entity)?);
        }
        Ok(Report {
            script,
            end,
            stride: end.saturating_sub(world.ticks()).div_ceil(MOST_MOMENTS).max(1),
            moments: Vec::new(),
            pool: Pool::default(),
            timelines,
            followed: 0,
            census: Census::new(world, &script.names),
            behaviors: Chart::default(),
            actions: Chart::default(),
            arcs: BTreeMap::new(),
            events: Chart::default(),
            since_last_moment: Tally::default(),
            whole: Tally::default(),
        })
    }

    /// Takes in the tick that `world` has just run.
    pub fn record(&mut self, world: &World, tick: Tick, news: &News) -> Result {
        let (names, moment) = (&self.script.names, self.moments.len());
        self.timelines.iter_mut().for_each(|timeline| timeline.hear(world, names, tick, news));
        self.since_last_moment.add(&news.tally);
        self.whole.add(&news.tally);
        // Counting back from the end makes the last tick a moment.
        match (self.end - 1 - tick.number) % self.stride {
            0 => {}
            1 => return self.census.glance(world),
            _ => return Ok(()),
        }
        let date = world.calendar().date(tick.time);
        let day = self.pool.add(words::day(&date).into());
        self.moments.push((tick.number, day, words::time(&date)));
        if self.pool.bytes() < MOST_POOL_BYTES {
            for timeline in &mut self.timelines {
                timeline.record(world, names, moment, &mut self.pool)?;
            }
            self.followed += 1;
        }
        self.record_crowd(world, moment)
    }

    fn record_crowd(&mut self, world: &World, moment: usize) -> Result {
        let count = self.census.count(world)?;
        self.behaviors.record(moment, count.behaviors);
        self.actions.record(moment, count.actions);
        // The arcs with the most owners get the charts.
        let mut arcs: Vec<_> = count.arcs.into_iter().collect();
        arcs.sort_by_cached_key(|(_, states)| std::cmp::Reverse(states.values().sum::<u64>()));
        for (arc, states) in arcs {
            let has_room = self.arcs.len() < MOST_ARC_CHARTS || self.arcs.contains_key(arc);
            if has_room && states.values().sum::<u64>() > 1 {
                self.arcs.entry(arc.to_owned()).or_default().record(moment, states);
            }
        }
        let tally = std::mem::take(&mut self.since_last_moment);
        let events =
            [("started", tally.started()), ("failed", tally.failures), ("broken off", tally.halts)];
        self.events.record(moment, events);
        Ok(())
    }

    pub fn into_page(self, world: &Path, notes: &[String]) -> String {
        let moments = self.moments.len();
        let title = std::path::absolute(world).unwrap_or_else(|_| world.to_owned());
        let arcs = self.arcs.into_iter().map(|(name, chart)| chart.into_json(&name, moments));
        let data = json!({
            "title": title.file_name().unwrap_or(world.as_os_str()).to_string_lossy(),
            "notes": notes,
            "npcs": self.census.npcs,
            "sample": self.census.size(),
            "tickLength": words::duration(self.script.tick),
            "stride": self.stride,
            "started": self.whole.started(),
            "halted": self.whole.halts,
            "moments": self.moments,
            "followed": self.followed,
            "timelines": self.timelines,
            "behaviors": self.behaviors.into_json("Behaviors", moments),
            "actions": self.actions.into_json("Actions", moments),
            "arcs": arcs.collect::<Vec<_>>(),
            "events": self.events.into_json("Events", moments),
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
