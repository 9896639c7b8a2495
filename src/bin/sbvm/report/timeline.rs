//! What the report keeps of one followed entity.

use std::collections::BTreeMap;

use sbvm::{ArcReport, Channel, Entity, Verdict, World};
use sbvm_scenario::{Names, News, Tick, What};
use serde::Serialize;
use serde_json::json;

use super::brain;
use super::clock::Clock;
use super::diary::{Diary, LONGEST_PROSE};
use super::pool::{Pool, Track};
use crate::census::{Occupation, occupations};
use crate::failure::Result;
use crate::story::beat::{Beat, Verb, Waits, clipped};

const MOST_ARCS: usize = 6;
const MOST_PROSE: usize = 4;

/// A life arc, the relationship that it runs on, and a state.
type State = (String, Option<String>, String);

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Timeline {
    #[serde(skip)]
    entity: Entity,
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
    #[serde(skip)]
    waits: Waits,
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
    pub fn new(world: &World, names: &Names, entity: Entity, beats: Diary) -> Result<Self> {
        let prose = world.program().prose(world.name_of(entity)?).take(MOST_PROSE);
        Ok(Timeline {
            entity,
            name: names.of(entity).to_string(),
            prose: prose.map(|(tag, text)| (tag.into(), clipped(text, LONGEST_PROSE))).collect(),
            blocks: Track::default(),
            behaviors: Track::default(),
            actions: vec![Track::default()],
            arcs: BTreeMap::new(),
            more_arcs: 0,
            brains: Track::default(),
            beats,
            despawned: None,
            step: Step::default(),
            waits: Waits::under_way(world, entity),
        })
    }

    /// Takes in a tick's events.
    pub fn hear(&mut self, world: &World, names: &Names, tick: Tick, news: &News) {
        let events = news.events.iter().filter(|event| event.entity == self.entity);
        for event in events.clone() {
            if let What::Entered { arc, state, relationship } = &event.what {
                let relationship = relationship.map(|it| names.owner(it).to_owned());
                self.step.entered.insert((arc.clone(), relationship, state.clone()), tick);
            }
        }
        let wait = self.waits.begun(world, self.entity, tick);
        for beat in Beat::all(events, world.program(), names).into_iter().chain(wait) {
            if matches!(beat.verb, Verb::Starts | Verb::Waits) {
                self.step.began[beat.channel.index()] = Some(tick);
            }
            self.beats.hear(tick, beat);
        }
        if self.despawned.is_none() && !world.is_alive(self.entity) {
            self.step.found_gone.get_or_insert(tick);
        }
    }

    /// Notes how things stand at the clock's last moment.
    pub fn record(
        &mut self,
        world: &World,
        names: &Names,
        clock: &mut Clock,
        pool: &mut Pool,
    ) -> Result {
        let (moment, step) = (clock.moments.len() - 1, std::mem::take(&mut self.step));
        self.beats.record(world, moment, clock, pool);
        let mut stamp = |tick: Option<Tick>, pool: &mut Pool| Some(clock.stamp(tick?, world, pool));
        if !world.is_alive(self.entity) {
            self.despawned = self.despawned.or(stamp(step.found_gone, pool));
            let tracks = [&mut self.blocks, &mut self.behaviors, &mut self.brains];
            let tracks = tracks.into_iter().chain(&mut self.actions).chain(self.arcs.values_mut());
            tracks.for_each(|track| track.set(moment, None, None));
            return Ok(());
        }
        let explanation = names.spell_all(world.explain(self.entity)?);
        let block = explanation.block.as_ref().map(|block| {
            pool.add(json!({ "name": block.name.unwrap_or("block"), "within": block.schedule }))
        });
        self.blocks.set(moment, block, None);
        let winner = explanation.slots.iter().find(|slot| slot.verdict == Verdict::Won);
        let winner = winner.map(|it| pool.add(json!({ "name": it.tree, "within": it.priority })));
        self.behaviors.set(moment, winner, None);
        let occupations = occupations(world, self.entity)?;
        let channels = occupations.last().map_or(0, |it| it.channel.index() + 1);
        self.actions.resize_with(self.actions.len().max(channels), Track::default);
        for (at, track) in self.actions.iter_mut().enumerate() {
            let action = occupations.iter().find(|it| it.channel.index() == at).map(
                |Occupation { name, path, .. }| {
                    pool.add(json!({ "name": name, "within": path.join(" › "), "hue": path[0] }))
                },
            );
            match stamp(step.began[at], pool) {
                None => track.set(moment, action, None),
                since => track.restart(moment, action, since),
            }
        }

        self.more_arcs = self.more_arcs.max(explanation.arcs.len().saturating_sub(MOST_ARCS));
        let arcs = explanation.arcs.iter().take(MOST_ARCS);
        let arcs: BTreeMap<_, _> = arcs.map(|arc| (brain::title(arc), arc)).collect();
        let ended = self.arcs.iter_mut().filter(|(title, _)| !arcs.contains_key(*title));
        ended.for_each(|(_, track)| track.set(moment, None, None));
        for (title, arc) in arcs {
            let state = arc.state.map(|it| pool.add(json!({ "name": it, "within": arc.name })));
            self.arcs.entry(title).or_default().set(moment, state, stamp(step.entry(arc), pool));
        }
        self.brains.set(moment, Some(brain::add(pool, &explanation)), None);
        Ok(())
    }
}

impl Step {
    /// When an arc entered the state that it is in.
    fn entry(&self, arc: &ArcReport<'_>) -> Option<Tick> {
        let state = (arc.name.into(), arc.relationship.map(Into::into), arc.state?.into());
        self.entered.get(&state).copied()
    }
}
