//! Checks each `[[set]]`, `[[send]]` and `[[despawn]]` against a world.

use std::collections::HashMap;

use sbvm_base::text::Plain;
use sbvm_frontend::Severity;
use sbvm_runtime::{Entity, EventId};

use super::Binder;
use crate::scenario::file::{self, File, Name};
use crate::scenario::{Cue, Order};

impl Binder<'_> {
    /// By tick; then sets, sends and despawns; then as in the file.
    pub(super) fn cues(&mut self, file: &File) -> Vec<Cue> {
        // Owner by owner, so that each one's fields are listed once.
        let mut sets: Vec<_> = file.set.iter().collect();
        sets.sort_by_key(|set| set.entity.as_ref());
        let mut cues: Vec<_> =
            sets.into_iter().filter_map(|it| Some((&it.entity, self.set(it)?))).collect();
        cues.sort_by_key(|(name, _)| name.span().start);
        cues.extend(file.send.iter().filter_map(|it| Some((&it.entity, self.send(it)?))));
        cues.extend(file.despawn.iter().filter_map(|file::Despawn { tick, at, entity }| {
            let tick = self.tick(entity, *tick, at)?;
            Some((entity, Cue { tick, entity: self.entity(entity)?, order: Order::Despawn }))
        }));
        cues.sort_by_key(|(_, cue)| cue.tick);

        let mut despawned_at = HashMap::new();
        cues.retain(|(name, cue)| {
            if let Some(tick) = despawned_at.get(&cue.entity) {
                let who = Plain(name.as_ref());
                let message = format!("this does nothing: `{who}` is despawned at tick {tick}");
                self.notes.warning(name.span(), message, None);
                return false;
            }
            despawned_at
                .extend(matches!(cue.order, Order::Despawn).then_some((cue.entity, cue.tick)));
            true
        });
        cues.into_iter().map(|(_, cue)| cue).collect()
    }

    /// When something is done to the entity called `name`.
    fn tick(&mut self, name: &Name, tick: Option<u64>, at: &Option<file::Value>) -> Option<u64> {
        match (tick, at) {
            (Some(tick), None) => Some(tick),
            (None, Some(at)) => self.notes.ticks(&self.clock, at).map(|it| it.start),
            (Some(_), Some(at)) => {
                self.refuse(at.span(), "this has a `tick` already", "give `tick` or `at`, not both")
            }
            (None, None) => self.refuse(
                name.span(),
                "this needs a `tick` or an `at`",
                "such as `at = \"Tuesday 10:00\"`",
            ),
        }
    }

    pub(super) fn entity(&mut self, name: &Name) -> Option<Entity> {
        self.notes.has_room(Severity::Error).then_some(())?;
        self.notes.take(name.span(), self.converter.names.find(self.converter.world, name.as_ref()))
    }

    fn set(&mut self, set: &file::Set) -> Option<Cue> {
        let entity = self.entity(&set.entity)?;
        let field = self.field_of(self.converter.world.name_of(entity).ok()?, &set.field)?;
        let value =
            self.accept(set.value.span(), self.converter.for_field(&field, set.value.as_ref()))?;
        let name = field.name;
        let field = (*self.handles.entry(name).or_insert_with(|| self.program.field(name).ok()))?;
        Some(Cue {
            tick: self.tick(&set.entity, set.tick, &set.at)?,
            entity,
            order: Order::Set { name: name.to_owned(), field, value },
        })
    }

    fn send(&mut self, send: &file::Send) -> Option<Cue> {
        let entity = self.entity(&send.entity)?;
        let (name, event) = (send.event.as_ref().clone(), self.event(&send.event, Some(entity))?);
        Some(Cue {
            tick: self.tick(&send.entity, send.tick, &send.at)?,
            entity,
            order: Order::Send { name, event },
        })
    }

    /// The event called `name`, which `hearer` is to be sent.
    pub(super) fn event(&mut self, name: &Name, hearer: Option<Entity>) -> Option<EventId> {
        let (world, event) = (
            self.converter.world,
            self.notes.take(name.span(), self.program.event(name.as_ref()))?,
        );
        // Its sides of relationships hear it too.
        let is_alone =
            |&it: &Entity| world.relationships(it).is_ok_and(|mut all| all.next().is_none());
        if self.notes.has_room(Severity::Warning)
            && let Some(owner) = hearer.filter(is_alone).and_then(|it| world.name_of(it).ok())
            && self.program.events_of(owner).is_ok_and(|read| !read.contains(&&**name.as_ref()))
        {
            let message = format!("`{}` never reads `{}`", Plain(owner), Plain(name.as_ref()));
            self.notes.warning(name.span(), message, None);
        }
        Some(event)
    }
}
