//! The charts of everyone.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value as Json, json};

use super::chart::Chart;
use crate::census::{Census, Count, Counts};
use crate::frame::Frame;
use crate::{Naming, Tally};

const MOST_ARC_CHARTS: usize = 6;

#[derive(Default)]
pub struct Crowd {
    /// The latest.
    count: Count,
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

fn each(counts: &Counts) -> impl Iterator<Item = (&str, u64)> {
    counts.iter().map(|(name, &count)| (&**name, count))
}

impl Crowd {
    pub fn hear(&mut self, frame: &Frame) {
        self.since_last_moment.add(&frame.tally);
        self.whole.add(&frame.tally);
        frame.count.iter().for_each(|count| self.count.clone_from(count));
    }

    /// Makes a moment of the last frame.
    pub fn record(&mut self, names: &impl Naming) {
        let (moment, count) = (self.alive.len(), &self.count);
        self.alive.push(count.alive);
        self.behaviors.record(moment, each(&count.behaviors));
        self.actions.record(moment, each(&count.actions));
        // The arcs with the most owners get the charts, and one owner is no crowd.
        let owners = |states: &BTreeMap<_, u64>| states.values().sum::<u64>();
        let mut arcs: Vec<_> = count.arcs.iter().collect();
        arcs.sort_by_cached_key(|(_, states)| Reverse(owners(states)));
        for (arc, states) in arcs {
            let (is_shared, has_room) = (owners(states) > 1, self.arcs.len() < MOST_ARC_CHARTS);
            if self.arcs.contains_key(arc) || (is_shared && has_room) {
                self.arcs.entry(arc.to_owned()).or_default().record(moment, each(states));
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
    }

    pub fn into_json(mut self, census: &Census, is_live: bool) -> Json {
        if is_live {
            self.events.forget("failed");
        }
        let moments = self.alive.len();
        let arcs = self.arcs.into_iter().map(|(name, chart)| chart.into_json(&name, moments));
        json!({
            "npcs": census.npcs,
            "sample": census.sample().len(),
            "alive": self.alive,
            "started": self.whole.started(),
            "failed": (!is_live).then_some(self.whole.failures),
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
