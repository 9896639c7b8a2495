//! Who is related to whom.

use sbvm_base::hash::name_key;
use sbvm_interp::Row;

use crate::error::Result;
use crate::store::Member;
use crate::{Entity, Error, ErrorKind, Field, Participant, World};

impl World {
    /// The relationships that an entity takes part in, oldest first. Each is an entity that holds
    /// the shared fields, such as `bond`.
    pub fn relationships(&self, entity: Entity) -> Result<impl Iterator<Item = Entity>> {
        self.store().population.find(entity)?;
        Ok(self.store().relationships.of(entity.row()).map(|(row, _)| self.entity_in(row)))
    }

    /// The relationships that both take part in, oldest first.
    pub fn relationships_between(&self, one: Entity, other: Entity) -> Result<Vec<Entity>> {
        // Both lists are sorted by age.
        let mut others = self.relationships(other)?.peekable();
        let is_shared = |it: &Entity| {
            while others.next_if(|other| other < it).is_some() {}
            others.peek() == Some(it)
        };
        Ok(self.relationships(one)?.filter(is_shared).collect())
    }

    /// The `bond` of the oldest relationship between the two that has one.
    pub fn bond(&self, one: Entity, other: Entity) -> Result<Option<f64>> {
        let bond = Field::<f64>::from_bits(name_key("bond"));
        Ok(self
            .relationships_between(one, other)?
            .into_iter()
            .find_map(|it| self.get(it, bond).ok()))
    }

    /// A relationship's name.
    pub fn relationship_name(&self, relationship: Entity) -> Result<&str> {
        self.name_cell(relationship).map(|name| self.store().codec().text(name))
    }

    /// A relationship's participants, in order.
    pub fn participants(&self, relationship: Entity) -> Result<&[Participant]> {
        self.name_cell(relationship)?;
        let (all, codec) = (&self.store().relationships, self.store().codec());
        let participant = |it: Member| Participant {
            entity: self.entity_in(it.participant),
            side: self.entity_in(it.side),
            role: codec.text(it.role).to_owned(),
        };
        Ok(all.lend(relationship.row(), || {
            all.members(relationship.row()).map(participant).collect()
        }))
    }

    /// Relates entities, each given with a role, and returns the relationship.
    ///
    /// If the program declares a relationship called `name`, the new one is a copy of that, with its
    /// fields and life arcs. It takes as many participants, in the same order, and an empty role
    /// stands for the declared one. Where it is declared among templates, each participant must derive
    /// from its own. Any other name makes a plain relationship: it has a `bond`, and
    /// it and each side have an object `data` for the game's own use.
    pub fn add_relationship(
        &mut self,
        name: &str,
        participants: &[(Entity, &str)],
    ) -> Result<Entity> {
        self.ticker.with_room(|store| store.relate(name, participants))
    }

    /// Ends a relationship, and returns whether there was one.
    pub fn remove_relationship(&mut self, relationship: Entity) -> bool {
        self.name_cell(relationship).is_ok() && self.despawn(relationship)
    }

    fn name_cell(&self, entity: Entity) -> Result<u64> {
        self.store().population.find(entity)?;
        let other =
            || Error::new(ErrorKind::WrongType, format!("{entity:?} is not a relationship"));
        self.store().relationships.name(entity.row()).ok_or_else(other)
    }

    fn entity_in(&self, row: Row) -> Entity {
        Entity::of(self.store().population.seating.directory.handle(row))
    }
}
