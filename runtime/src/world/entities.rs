//! Spawning, despawning and listing entities.

use sbvm_bytecode::Id;

use crate::error::Result;
use crate::store::Overrides;
use crate::{AsTemplate, Entity, Error, Role, Value, Who, World};

impl World {
    /// Spawns one entity from a template. A declared entity's name gives a copy of it as declared.
    pub fn spawn(&mut self, template: impl AsTemplate) -> Result<Entity> {
        self.spawn_with(template, &[])
    }

    /// [`World::spawn`], with other values for some fields.
    pub fn spawn_with(
        &mut self,
        template: impl AsTemplate,
        overrides: &[(&str, Value)],
    ) -> Result<Entity> {
        self.ticker.with_room(|store| {
            let (kind, overrides) =
                Overrides::resolve((store.codec(), store.referents()), template, overrides)?;
            let mut spawned = Entity::of(0);
            store.spawn(kind, 1, &overrides, |entity| spawned = entity).map(|()| spawned)
        })
    }

    /// Spawns `count` entities, all or none, and returns them in spawn order.
    pub fn spawn_many(
        &mut self,
        template: impl AsTemplate,
        count: usize,
        overrides: &[(&str, Value)],
    ) -> Result<Vec<Entity>> {
        self.ticker.with_room(|store| {
            let (kind, overrides) =
                Overrides::resolve((store.codec(), store.referents()), template, overrides)?;
            let mut spawned = Vec::new();
            let note = |entity| {
                spawned.reserve_exact(count - spawned.len());
                spawned.push(entity)
            };
            store.spawn(kind, count, &overrides, note).map(|()| spawned)
        })
    }

    /// What actions spawned in the last tick: who asked, and the new entity.
    pub fn spawned(&self) -> &[(Entity, Entity)] {
        &self.ticker.spawned
    }

    /// Removes an entity, and returns whether it was alive. Its running actions are halted, and it
    /// leaves its relationships. A relationship ends with its last participant.
    pub fn despawn(&mut self, who: impl Who) -> bool {
        who.referent(&self.store().keys).is_some_and(|entity| self.ticker.store.despawn(entity))
    }

    /// The declared entity or relationship with this name or path.
    pub fn find(&self, name: &str) -> Result<Entity> {
        let (program, population) = (self.program(), &self.store().population);
        let kind = program.tables().find_kind(name);
        let entity = kind.and_then(|kind| Entity::from_bits(population.declared[kind.index()]));
        let known = program
            .declarations()
            .filter(|&(_, role)| !matches!(role, Role::Template | Role::RelationshipTemplate));
        let entity =
            entity.ok_or_else(|| Error::unknown("entity", name, known.map(|(name, _)| name)))?;
        population.find(entity).map(|_| entity)
    }

    /// Whether the entity has not been despawned.
    #[inline]
    pub fn is_alive(&self, entity: Entity) -> bool {
        self.store().population.seating.directory.find(entity.to_bits()).is_some()
    }

    /// Every entity but relationships and their sides, grouped by declaration in source order.
    pub fn entities(&self) -> impl Iterator<Item = Entity> {
        let kinds = self.program().tables().kinds.iter().enumerate();
        let kinds = kinds.filter(|(_, kind)| Role::of(kind).stands_alone());
        kinds.flat_map(|(at, _)| self.store().population.entities_of(Id::new(at)))
    }

    /// The entities that were spawned from a template, in storage order. That is spawn order until
    /// a new one takes the place of one that was despawned.
    pub fn entities_of(&self, template: &str) -> Result<impl Iterator<Item = Entity> + use<'_>> {
        Ok(self.store().population.entities_of(self.program().kind(template)?))
    }

    /// The name of the declaration or the template that an entity was spawned from.
    pub fn name_of(&self, entity: Entity) -> Result<&str> {
        Ok(self.program().tables().text(self.store().kind_of(entity)?.name))
    }

    /// What an entity was spawned from.
    pub fn role_of(&self, entity: Entity) -> Result<Role> {
        Ok(Role::of(self.store().kind_of(entity)?))
    }
}
