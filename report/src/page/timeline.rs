//! What the page shows of one followed entity.

use std::collections::BTreeMap;

use sbvm_runtime::Channel;
use serde::Serialize;
use serde_json::json;

use super::brain;
use super::clock::Clock;
use super::diary::Diary;
use super::pool::{Pool, Track};
use crate::Tick;
use crate::beat::Verb;
use crate::frame::{Sight, State, Stretch, Subject};

const MOST_ARCS: usize = 6;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Timeline {
    name: String,
    /// Tags and texts.
    prose: Vec<(String, String)>,
    blocks: Track,
    behaviors: Track,
    /// For each channel so far.
    actions: Vec<Track>,
    arcs: BTreeMap<String, Track>,
    /// How many life arcs have no lane.
    more_arcs: usize,
    brains: Track,
    beats: Diary,
    /// The tick before which it was despawned.
    despawned: Option<u64>,
    #[serde(skip)]
    step: Step,
}

/// When things last happened, since the moment before.
#[derive(Default)]
struct Step {
    /// On each channel, an action that went on or a wait.
    began: [Option<Tick>; Channel::COUNT],
    entered: BTreeMap<State, Tick>,
    found_gone: Option<Tick>,
}

impl Timeline {
    pub fn new(subject: &Subject, beats: Diary) -> Self {
        Timeline {
            name: subject.name.clone(),
            prose: subject.prose.clone(),
            blocks: Track::default(),
            behaviors: Track::default(),
            actions: vec![Track::default()],
            arcs: BTreeMap::new(),
            more_arcs: 0,
            brains: Track::default(),
            beats,
            despawned: None,
            step: Step::default(),
        }
    }

    /// Takes in a tick's events.
    pub fn hear(&mut self, tick: Tick, sight: &Sight) {
        self.step.entered.extend(sight.entered.iter().map(|state| (state.clone(), tick)));
        for beat in &sight.beats {
            if matches!(beat.verb, Verb::Starts | Verb::Waits) {
                self.step.began[beat.channel.index()] = Some(tick);
            }
            self.beats.hear(tick, beat.clone());
        }
        if self.despawned.is_none() && sight.view.is_none() {
            self.step.found_gone.get_or_insert(tick);
        }
    }

    /// Notes how things stand at the clock's last moment.
    pub fn record(&mut self, sight: &Sight, clock: &mut Clock, pool: &mut Pool) {
        let (moment, step) = (clock.moments.len() - 1, std::mem::take(&mut self.step));
        self.beats.record(moment, clock, pool);
        let mut stamp = |tick: Option<Tick>, pool: &mut Pool| Some(clock.stamp(tick?, pool));
        let Some(view) = &sight.view else {
            self.despawned = self.despawned.or(stamp(step.found_gone, pool));
            let tracks = [&mut self.blocks, &mut self.behaviors, &mut self.brains];
            let tracks = tracks.into_iter().chain(&mut self.actions).chain(self.arcs.values_mut());
            return tracks.for_each(|track| track.set(moment, None, None));
        };
        for (track, stretch) in
            [(&mut self.blocks, &view.block), (&mut self.behaviors, &view.winner)]
        {
            let value = stretch
                .as_ref()
                .map(|it| pool.add(json!({ "name": it.name, "within": it.within })));
            track.set(moment, value, None);
        }

        let channels = view.occupations.last().map_or(0, |it| it.0.index() + 1);
        self.actions.resize_with(self.actions.len().max(channels), Track::default);
        for (at, track) in self.actions.iter_mut().enumerate() {
            let action = view.occupations.iter().find(|it| it.0.index() == at);
            let action = action.map(|(_, Stretch { name, within }, hue)| {
                pool.add(json!({ "name": name, "within": within, "hue": hue }))
            });
            match stamp(step.began[at], pool) {
                None => track.set(moment, action, None),
                since => track.restart(moment, action, since),
            }
        }

        self.more_arcs = self.more_arcs.max(view.brain.arcs.len().saturating_sub(MOST_ARCS));
        let arcs: BTreeMap<_, _> =
            view.brain.arcs.iter().take(MOST_ARCS).map(|arc| (&arc.title, arc)).collect();
        let ended = self.arcs.iter_mut().filter(|(title, _)| !arcs.contains_key(title));
        ended.for_each(|(_, track)| track.set(moment, None, None));
        for (title, arc) in arcs {
            let state =
                arc.state.as_ref().map(|it| pool.add(json!({ "name": it, "within": arc.name })));
            let key =
                arc.state.clone().map(|state| (arc.name.clone(), arc.relationship.clone(), state));
            let since = stamp(key.and_then(|it| step.entered.get(&it).copied()), pool);
            self.arcs.entry(title.clone()).or_default().set(moment, state, since);
        }
        self.brains.set(moment, Some(brain::add(pool, &view.brain)), None);
    }
}
