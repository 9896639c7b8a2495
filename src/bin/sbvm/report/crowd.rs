//! The charts of everyone.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use sbvm::World;
use sbvm_scenario::{Names, News, Tally};
use serde_json::{Value as Json, json};

use super::chart::Chart;
use crate::census::Census;
use crate::failure::Result;

const MOST_ARC_CHARTS: usize = 6;

pub struct Crowd {
    pub census: Census,
    /// At each moment, how many of the sample are.
    alive: Vec<u64>,
    behaviors: Chart,
    actions: Chart,
    arcs: BTreeMap<String, Chart>,
    /// The life arcs that there was no room for.
    more_arcs: BTreeSet<String>,
    starts: Chart,
    events: Chart,
    since_last_moment: Tally,
    whole: Tally,
}

impl Crowd {
    pub fn new(world: &World, names: &Names) -> Self {
        Crowd {
            census: Census::new(world, names),
            alive: Vec::new(),
            behaviors: Chart::default(),
            actions: Chart::default(),
            arcs: BTreeMap::new(),
            more_arcs: BTreeSet::new(),
            starts: Chart::default(),
            events: Chart::default(),
            since_last_moment: Tally::default(),
            whole: Tally::default(),
        }
    }

    pub fn hear(&mut self, news: &News) {
        self.since_last_moment.add(&news.tally);
        self.whole.add(&news.tally);
    }

    /// Makes a moment of the tick of `news`.
    pub fn record(&mut self, world: &World, names: &Names, news: &News) -> Result {
        let (moment, count) = (self.alive.len(), self.census.count(world, names, news)?);
        self.alive.push(count.alive);
        self.behaviors.record(moment, count.behaviors);
        self.actions.record(moment, count.actions);
        // The arcs with the most owners get the charts, and one owner is no crowd.
        let owners = |states: &BTreeMap<_, u64>| states.values().sum::<u64>();
        let mut arcs: Vec<_> = count.arcs.into_iter().collect();
        arcs.sort_by_cached_key(|(_, states)| Reverse(owners(states)));
        for (arc, states) in arcs {
            let (is_shared, has_room) = (owners(&states) > 1, self.arcs.len() < MOST_ARC_CHARTS);
            if self.arcs.contains_key(arc) || (is_shared && has_room) {
                self.arcs.entry(arc.to_owned()).or_default().record(moment, states);
            } else if is_shared {
                self.more_arcs.insert(arc.to_owned());
            }
        }
        let tally = std::mem::take(&mut self.since_last_moment);
        let starts = tally.starts.iter().map(|(&action, &count)| (names.action(action), count));
        self.starts.record(moment, starts);
        let events =
            [("started", tally.started()), ("failed", tally.failures), ("broken off", tally.halts)];
        self.events.record(moment, events);
        Ok(())
    }

    pub fn into_json(self) -> Json {
        let moments = self.alive.len();
        let arcs = self.arcs.into_iter().map(|(name, chart)| chart.into_json(&name, moments));
        json!({
            "npcs": self.census.npcs,
            "sample": self.census.sample().len(),
            "alive": self.alive,
            "started": self.whole.started(),
            "failed": self.whole.failures,
            "halted": self.whole.halts,
            "behaviors": self.behaviors.into_json("Behaviors", moments),
            "actions": self.actions.into_json("Actions", moments),
            "arcs": arcs.collect::<Vec<_>>(),
            "moreArcs": self.more_arcs.len(),
            "starts": self.starts.into_json("Starts", moments),
            "events": self.events.into_json("Events", moments),
        })
    }
}
