//! What the report keeps of one followed entity.

use std::collections::BTreeMap;

use sbvm::{Entity, Verdict, World};
use sbvm_scenario::{Names, News, Tick};
use serde::Serialize;
use serde_json::json;

use super::brain;
use super::pool::{Pool, Ref, Track};
use crate::census::occupation;
use crate::failure::Result;
use crate::story::beat::{Beat, Verb, Waits, clipped};

const MOST_BEATS: usize = 12;
const MOST_ARCS: usize = 6;
const MOST_PROSE: usize = 4;
const LONGEST_PROSE: usize = 2000;

#[derive(Serialize)]
pub struct Timeline {
    #[serde(skip)]
    entity: Entity,
    name: String,
    /// Tags and texts.
    prose: Vec<(String, String)>,
    blocks: Track,
    behaviors: Track,
    actions: Track,
    arcs: BTreeMap<String, Track>,
    brains: Track,
    /// The moments that have any beats, with those since the moment before.
    beats: Vec<(usize, Vec<Ref>)>,
    #[serde(skip)]
    recent: Vec<Beat>,
    #[serde(skip)]
    has_started: bool,
    #[serde(skip)]
    waits: Waits,
}

impl Timeline {
    pub fn new(world: &World, names: &Names, entity: Entity) -> Result<Self> {
        let prose = world.program().prose(world.name_of(entity)?).take(MOST_PROSE);
        Ok(Timeline {
            entity,
            name: names.of(entity).to_string(),
            prose: prose.map(|(tag, text)| (tag.into(), clipped(text, LONGEST_PROSE))).collect(),
            blocks: Track::default(),
            behaviors: Track::default(),
            actions: Track::default(),
            arcs: BTreeMap::new(),
            brains: Track::default(),
            beats: Vec::new(),
            recent: Vec::new(),
            has_started: false,
            waits: Waits::default(),
        })
    }

    /// Takes in a tick's events.
    pub fn hear(&mut self, world: &World, names: &Names, tick: Tick, news: &News) {
        let events = news.events.iter().filter(|event| event.entity == self.entity);
        self.recent.extend(Beat::all(events, world.program(), names));
        self.recent.extend(self.waits.begun(world, self.entity, tick));
        self.has_started |=
            self.recent.iter().any(|beat| matches!(beat.verb, Verb::Starts | Verb::Waits));
        // When some must go, the turns stay.
        while self.recent.len() > MOST_BEATS {
            self.recent.remove(self.recent.iter().position(|it| !it.is_turn()).unwrap_or(0));
        }
    }

    /// Notes how things stand after a tick.
    pub fn record(
        &mut self,
        world: &World,
        names: &Names,
        moment: usize,
        pool: &mut Pool,
    ) -> Result {
        self.record_beats(moment, pool);
        if !world.is_alive(self.entity) {
            let tracks =
                [&mut self.blocks, &mut self.behaviors, &mut self.actions, &mut self.brains];
            tracks.into_iter().chain(self.arcs.values_mut()).for_each(|it| it.set(moment, None));
            return Ok(());
        }
        let explanation = names.spell_all(world.explain(self.entity)?);
        let block = explanation.block.as_ref().map(|block| {
            pool.add(json!({ "name": block.name.unwrap_or("block"), "within": block.schedule }))
        });
        self.blocks.set(moment, block);
        let winner = explanation.slots.iter().find(|slot| slot.verdict == Verdict::Won);
        let winner = winner.map(|it| pool.add(json!({ "name": it.tree, "within": it.priority })));
        self.behaviors.set(moment, winner);
        let action = occupation(world, self.entity)?.map(|(name, path)| {
            pool.add(json!({ "name": name, "within": path.join(" › "), "hue": path[0] }))
        });
        match std::mem::take(&mut self.has_started) {
            true => self.actions.restart(moment, action),
            false => self.actions.set(moment, action),
        }
        for arc in explanation.arcs.iter().take(MOST_ARCS) {
            let state = arc.state.map(|it| pool.add(json!({ "name": it, "within": arc.name })));
            self.arcs.entry(brain::title(arc)).or_default().set(moment, state);
        }
        self.brains.set(moment, Some(brain::add(pool, &explanation)));
        Ok(())
    }

    fn record_beats(&mut self, moment: usize, pool: &mut Pool) {
        if !self.recent.is_empty() {
            let beats = self.recent.drain(..).map(|beat| {
                let prose = beat.prose.as_ref().map(|text| clipped(text, LONGEST_PROSE));
                let (verb, call, place) = (beat.verb.words(), beat.call(), &beat.place);
                pool.add(json!({ "verb": verb, "call": call, "place": place, "prose": prose }))
            });
            self.beats.push((moment, beats.collect()));
        }
    }
}
