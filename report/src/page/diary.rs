//! One followed entity's events, each with its own tick.

use serde::Serialize;
use serde_json::json;

use super::clock::Clock;
use super::pool::{Pool, Ref};
use crate::Tick;
use crate::beat::{Beat, Verb, clipped};
use crate::frame::LONGEST_PROSE;

/// Of one step.
const MOST_BEATS: usize = 64;

/// A moment, the beats since the moment before, and how many more there was no room for.
#[derive(Serialize)]
struct Entry(usize, Vec<(u64, Ref)>, u64);

#[derive(Serialize)]
#[serde(transparent)]
pub struct Diary {
    entries: Vec<Entry>,
    #[serde(skip)]
    recent: Vec<(Tick, Beat)>,
    #[serde(skip)]
    omitted: u64,
    /// How many beats each step adds to `room`. What a quiet one leaves, a busy one can use.
    #[serde(skip)]
    allowance: usize,
    #[serde(skip)]
    room: usize,
}

impl Diary {
    pub fn new(allowance: usize) -> Self {
        Diary { entries: Vec::new(), recent: Vec::new(), omitted: 0, allowance, room: MOST_BEATS }
    }

    pub fn hear(&mut self, tick: Tick, beat: Beat) {
        self.recent.push((tick, beat));
        if self.recent.len() > self.room.min(MOST_BEATS) {
            // When some must go, turns and failures stay.
            let is_routine = |(_, it): &(_, Beat)| !it.is_turn() && it.verb != Verb::Fails;
            self.recent.remove(self.recent.iter().position(is_routine).unwrap_or(0));
            self.omitted += 1;
        }
    }

    /// Ends a step.
    pub fn record(&mut self, moment: usize, clock: &mut Clock, pool: &mut Pool) {
        self.room = self.room - self.recent.len() + self.allowance;
        if !self.recent.is_empty() {
            let beats = self.recent.drain(..).map(|(tick, beat)| {
                let prose = beat.prose.as_ref().map(|text| clipped(text, LONGEST_PROSE));
                let (verb, call, place) = (beat.verb.words(), beat.call(), &beat.place);
                let told = json!({ "verb": verb, "call": call, "place": place, "prose": prose });
                (clock.stamp(tick, pool), pool.add(told))
            });
            self.entries.push(Entry(moment, beats.collect(), std::mem::take(&mut self.omitted)));
        }
    }
}
