//! Reading and writing fields, and sending events.

use crate::error::Result;
use crate::store::{Widened, prefetched, resolve};
use crate::{AsTemplate, Element, Entity, EventId, Field, FieldType, Group, Who, World};

impl World {
    /// Reads a field, derived or not.
    #[inline]
    pub fn get<T: FieldType>(&self, who: impl Who, field: Field<T>) -> Result<T> {
        let cells = self.store().population.cells(who.entity(&self.store().keys)?)?;
        self.ticker.present(self.ticker.clock.now).reader().get(cells, field, None)
    }

    /// Writes a field.
    ///
    /// # Errors
    /// If the entity is stale, it has no such field of this type, the field is derived, or the value
    /// is a NaN, an infinity, a `bond` outside 0.0 to 1.0, a name outside the field's enum or an entity
    /// outside its `entity(Template)`.
    #[inline(always)]
    pub fn set<T: FieldType>(&mut self, who: impl Who, field: Field<T>, value: &T) -> Result {
        let entity = who.entity(&self.store().keys)?;
        match T::IS_PLAIN {
            true => self.ticker.store.set_plain(entity, field, value),
            false => self.ticker.with_room(|store| store.set_encoded(entity, field, value)),
        }
    }

    /// Reads one field of each of `entities`.
    pub fn get_many<T: FieldType>(&self, entities: &[impl Who], field: Field<T>) -> Result<Vec<T>> {
        entities.iter().map(|&entity| self.get(entity, field)).collect()
    }

    /// Writes one field of each of `entities`, with a value for each: all, or none on an error.
    pub fn set_many<T: FieldType>(
        &mut self,
        entities: &[impl Who],
        field: Field<T>,
        values: &[T],
    ) -> Result {
        let entities = resolve(entities, &self.ticker.store.keys, &mut self.resolved.0)?;
        let writes = entities.iter().copied().zip(prefetched(values));
        self.ticker.store.check_referents::<T, T>(field.key, writes)?;
        self.ticker.with_room(|store| store.set_many(entities, field, values))
    }

    /// Writes one field of all of [`World::entities_of`] a template, with a value for each, in that
    /// order: all, or none on an error.
    pub fn set_column<T: FieldType>(
        &mut self,
        template: impl AsTemplate,
        field: Field<T>,
        values: &[T],
    ) -> Result {
        let kind = template.kind(self.program())?;
        let writes = self.store().population.entities_of(kind).zip(prefetched(values));
        self.store().check_referents::<T, T>(field.key, writes)?;
        self.ticker.with_room(|store| store.set_column(kind, field, values))
    }

    /// Writes one field of all of a [`Group`], from an array of the game's own, in the group's order:
    /// all, or none on an error. The array may be narrower than the field; see [`Element`].
    ///
    /// # Errors
    /// As for [`World::set`], so also if a member has been despawned and not removed.
    pub fn set_group<T: FieldType>(
        &mut self,
        group: &Group,
        field: Field<T>,
        values: &[impl Element<T>],
    ) -> Result {
        let writes = group.entities().iter().copied().zip(values.iter().map(|it| it.widen()));
        self.store().check_referents::<T, T>(field.key, writes)?;
        self.ticker.store.set_group(group, field, (values, Widened))
    }

    /// Writes a list to each of `entities`: all, or none on an error. The lists lie back to back in
    /// `items`, and `ends` says where each of them ends there. A key that nobody has is left out of its list.
    pub fn set_lists(
        &mut self,
        entities: &[impl Who],
        field: Field<Vec<Entity>>,
        items: &[impl Who],
        ends: &[u32],
    ) -> Result {
        let entities = resolve(entities, &self.ticker.store.keys, &mut self.resolved.0)?;
        let lists = self.resolved.1.of((items, ends), &self.ticker.store.keys)?;
        let writes = entities.iter().copied().zip((0..ends.len()).map(|at| lists.list(at)));
        self.ticker.store.check_referents::<Vec<Entity>, [u64]>(field.key, writes)?;
        self.ticker.with_room(|store| store.set_values(entities, field, &lists))
    }

    /// Sends an event to an entity, and to its sides of relationships. It is true during the entity's
    /// next tick, however long a pause or a tick period puts that off.
    ///
    /// # Errors
    /// If the entity is stale, or the program declares no such event.
    #[inline]
    pub fn send(&mut self, who: impl Who, event: EventId) -> Result {
        self.ticker.store.send_many(&[who.entity(&self.ticker.store.keys)?], event)
    }

    /// Sends an event to each of `entities`: all, or none on an error.
    pub fn send_many(&mut self, entities: &[impl Who], event: EventId) -> Result {
        let entities = resolve(entities, &self.ticker.store.keys, &mut self.resolved.0)?;
        self.ticker.store.send_many(entities, event)
    }

    /// Has large bulk writes of numbers, bools, references and lists of entities, and
    /// [`World::complete_many`], use the threads of rayon's current pool, as
    /// [`World::tick_parallel`] does. It is off at first.
    pub fn set_parallel_writes(&mut self, on: bool) {
        self.ticker.store.threads.are_many = on;
    }
}
