//! Who is related to whom. A relationship and each side of it are entities, so their fields, arcs
//! and prose need nothing of their own; this is only the index that ties them together.

use std::collections::{BTreeMap, BTreeSet};

use sbvm_base::hash::name_key;
use sbvm_base::side;
use sbvm_base::text::Plain;
use sbvm_bytecode::{Id, Kind, Role, Type};

use crate::block::Block;
use crate::error::Result;
use crate::field::Target;
use crate::world::Overrides;
use crate::{Entity, Error, ErrorKind, Field, World};

/// One participant of a relationship.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Participant {
    /// Who takes part.
    pub entity: Entity,
    /// The entity that holds this participant's own fields, prose and arc states. Its fields from
    /// an `other { }` block are named `other.trust` and so on.
    pub side: Entity,
    /// The role, or the empty string.
    pub role: String,
}

pub(crate) struct Relationship {
    pub name: String,
    pub participants: Vec<Participant>,
}

#[derive(Default)]
pub(crate) struct Relationships {
    pub all: BTreeMap<Entity, Relationship>,
    /// Each side's relationship and participant.
    sides: BTreeMap<Entity, (Entity, Entity)>,
    /// Each participant with each of its relationships, and its side there.
    memberships: BTreeSet<(Entity, Entity, Entity)>,
}

impl Relationships {
    pub fn of_side(&self, side: Entity) -> Option<(Entity, Entity)> {
        self.sides.get(&side).copied()
    }

    /// The relationships of `entity`, each with its side there.
    fn of(&self, entity: Entity) -> impl Iterator<Item = (Entity, Entity)> {
        let all = self.memberships.range((entity, Entity::LEAST, Entity::LEAST)..);
        all.take_while(move |it| it.0 == entity)
            .map(|&(_, relationship, side)| (relationship, side))
    }

    /// Whether `entity` takes part in `relationship`.
    pub fn has(&self, relationship: Entity, entity: Entity) -> bool {
        let next = self.memberships.range((entity, relationship, Entity::LEAST)..).next();
        next.is_some_and(|it| (it.0, it.1) == (entity, relationship))
    }

    pub fn join(&mut self, relationship: Entity, name: &str, participant: Participant) {
        self.sides.insert(participant.side, (relationship, participant.entity));
        self.memberships.insert((participant.entity, relationship, participant.side));
        let fresh = || Relationship { name: name.to_owned(), participants: Vec::new() };
        self.all.entry(relationship).or_insert_with(fresh).participants.push(participant);
    }

    /// Forgets an entity, and returns the entities that cannot go on without it.
    pub fn remove(&mut self, entity: Entity) -> Vec<Entity> {
        let mut orphans: Vec<_> = self.of(entity).map(|(_, side)| side).collect();
        orphans.extend(
            self.all.remove(&entity).into_iter().flat_map(|it| it.participants).map(|it| it.side),
        );
        if let Some((relationship, participant)) = self.sides.remove(&entity) {
            self.memberships.remove(&(participant, relationship, entity));
            if let Some(Relationship { participants, .. }) = self.all.get_mut(&relationship) {
                participants.retain(|participant| participant.side != entity);
                orphans.extend(participants.is_empty().then_some(relationship));
            }
        }
        orphans
    }
}

impl World {
    /// The relationships that an entity takes part in, oldest first. Each is an entity that holds
    /// the shared fields, such as `bond`.
    pub fn relationships(&self, entity: Entity) -> Result<impl Iterator<Item = Entity>> {
        self.population.block(entity)?;
        Ok(self.relationships.of(entity).map(|(relationship, _)| relationship))
    }

    /// The relationships that both take part in, oldest first.
    pub fn relationships_between(&self, one: Entity, other: Entity) -> Result<Vec<Entity>> {
        let others: BTreeSet<_> = self.relationships(other)?.collect();
        Ok(self.relationships(one)?.filter(|relationship| others.contains(relationship)).collect())
    }

    /// The `bond` of the oldest relationship between the two that has one.
    pub fn bond(&self, one: Entity, other: Entity) -> Result<Option<f64>> {
        let bond = Field::<f64>::with_key(name_key("bond"));
        Ok(self
            .relationships_between(one, other)?
            .into_iter()
            .find_map(|it| self.get(it, bond).ok()))
    }

    /// A relationship's name.
    pub fn relationship_name(&self, relationship: Entity) -> Result<&str> {
        Ok(&self.relationship(relationship)?.name)
    }

    /// A relationship's participants, in order.
    pub fn participants(&self, relationship: Entity) -> Result<&[Participant]> {
        Ok(&self.relationship(relationship)?.participants)
    }

    /// Relates entities, each given with a role, and returns the relationship.
    ///
    /// If the program declares a relationship called `name`, the new one is a copy of that, with its
    /// fields and life arcs. It takes as many participants, in the same order, and an empty role
    /// stands for the declared one. Any other name makes a plain relationship: it has a `bond`, and
    /// it and each side have an object `data` for the game's own use.
    pub fn add_relationship(
        &mut self,
        name: &str,
        participants: &[(Entity, &str)],
    ) -> Result<Entity> {
        let kinds = self.pattern(name, participants)?;
        let (last_number, mut entities) = (self.population.last_number, Vec::new());
        for &kind in &kinds {
            match self.spawn_kind(kind, 1, &Overrides::default()) {
                Ok(spawned) => entities.extend(spawned),
                Err(error) => {
                    for entity in entities {
                        self.despawn(entity);
                    }
                    self.population.last_number = last_number;
                    return Err(error);
                }
            }
        }
        let (relationship, sides) = (entities[0], &entities[1..]);
        for (at, (&side, &(entity, role))) in sides.iter().zip(participants).enumerate() {
            let partner = sides[usize::from(at == 0)];
            for (name, target) in [
                (side::SHARED, relationship),
                (side::PARTNER, partner),
                (side::PARTICIPANT, entity),
            ] {
                let tables = self.program.tables();
                if let Some(field) =
                    Target::for_code(tables, &tables[kinds[at + 1]], name_key(name), Type::Entity)
                {
                    self.store(side, &field, target.to_bits());
                }
            }
            let tables = self.program.tables();
            let role =
                if role.is_empty() { tables.text(tables[kinds[at + 1]].side_role) } else { role };
            self.relationships.join(
                relationship,
                name,
                Participant { entity, side, role: role.to_owned() },
            );
        }
        Ok(relationship)
    }

    /// Ends a relationship, and returns whether there was one.
    pub fn remove_relationship(&mut self, relationship: Entity) -> bool {
        self.relationships.all.contains_key(&relationship) && self.despawn(relationship)
    }

    fn relationship(&self, entity: Entity) -> Result<&Relationship> {
        self.population.block(entity)?;
        let other =
            || Error::new(ErrorKind::WrongType, format!("{entity:?} is not a relationship"));
        self.relationships.all.get(&entity).ok_or_else(other)
    }

    /// The kinds of a new relationship and of its sides.
    fn pattern(&self, name: &str, participants: &[(Entity, &str)]) -> Result<Vec<Id<Kind>>> {
        let (tables, invalid) =
            (self.program.tables(), |message| Err(Error::new(ErrorKind::InvalidValue, message)));
        for &(entity, _) in participants {
            if !self.role_of(entity)?.stands_alone() {
                return invalid(format!(
                    "{entity:?} is part of a relationship, and cannot take part in one"
                ));
            }
        }
        let distinct = participants.iter().map(|it| it.0).collect::<BTreeSet<_>>().len();
        if distinct < participants.len().max(2) {
            return invalid(
                "a relationship needs at least two participants, each only once".into(),
            );
        }
        let declared = tables
            .find_kind(name)
            .filter(|&it| tables[it].declared && tables[it].role == Role::Relationship);
        let Some(declared) = declared else {
            let sides = std::iter::repeat_n(self.program.kind(side::PLAIN_SIDE)?, distinct);
            return Ok([self.program.kind(side::PLAIN_RELATIONSHIP)?]
                .into_iter()
                .chain(sides)
                .collect());
        };
        let sides = tables.kinds[declared.index() + 1..]
            .iter()
            .take_while(|it| it.role == Role::Side)
            .count();
        if sides != distinct {
            return invalid(format!("`{}` has {sides} participants, not {distinct}", Plain(name)));
        }
        Ok((declared.index()..=declared.index() + sides).map(Id::new).collect())
    }

    /// Despawns the relationships and sides that a restore has left without their counterparts.
    pub(crate) fn despawn_unrelated(&mut self) {
        let (tables, known) = (self.program.tables(), &self.relationships);
        let blocks = self.population.blocks.iter().filter(|block| !block.is_vacant());
        let related = blocks
            .filter(|block| matches!(tables[block.kind].role, Role::Relationship | Role::Side));
        let is_loose =
            |entity: &Entity| !known.all.contains_key(entity) && !known.sides.contains_key(entity);
        for entity in related.flat_map(Block::entities).filter(is_loose).collect::<Vec<_>>() {
            self.despawn(entity);
        }
    }

    /// Gives the declared relationships that a restore has carried over the name, order, roles and
    /// partners that the source has now.
    pub(crate) fn align_declared_relationships(&mut self) {
        let program = self.program.clone();
        let tables = program.tables();
        for (at, kind) in tables.kinds.iter().enumerate() {
            let declared = &self.population.declared;
            let relationship = Entity::from_bits(declared[at]);
            let Some(relationship) =
                relationship.and_then(|it| self.relationships.all.get_mut(&it))
            else {
                continue;
            };
            let sides = tables.kinds[at + 1..].iter().take_while(|it| it.role == Role::Side);
            let handles = declared[at + 1..][..sides.count()].to_vec();
            let positions: BTreeMap<_, _> = handles.iter().copied().zip(0..).collect();
            let position = |it: &Participant| positions.get(&it.side.to_bits()).copied();
            relationship.name = tables.text(kind.name).to_owned();
            relationship.participants.sort_by_key(position);
            let mut partners = Vec::new();
            for participant in &mut relationship.participants {
                let Some(position) = position(participant) else { continue };
                participant.role =
                    tables.text(tables.kinds[at + 1 + position].side_role).to_owned();
                let partner = handles.get(usize::from(position == 0));
                partners.extend(partner.map(|&partner| (participant.side, partner)));
            }
            for (side, partner) in partners {
                let kind = self.lane(side).map(|lane| lane.kind);
                let field =
                    |kind| Target::for_code(tables, kind, name_key(side::PARTNER), Type::Entity);
                if let Some(field) = kind.ok().and_then(field) {
                    self.store(side, &field, partner);
                }
            }
        }
    }

    /// Enters the sides among newly spawned declared entities into their relationships.
    pub(super) fn link_declared_relationships(&mut self, entities: &[Entity]) {
        let program = self.program.clone();
        let tables = program.tables();
        for &side in entities {
            let Ok(lane) = self.lane(side) else { continue };
            if lane.kind.role != Role::Side {
                continue;
            }
            let follow = |name| {
                let field = Target::for_code(tables, lane.kind, name_key(name), Type::Entity)?;
                let block = self.population.block(side).ok()?;
                let entity = Entity::from_bits(block.cell(field.column, lane.lane))?;
                Some((entity, &tables[self.population.block(entity).ok()?.kind]))
            };
            // After a reload, either may have been despawned long ago.
            let ends = follow(side::SHARED).zip(follow(side::PARTICIPANT));
            let Some(((relationship, shared), (entity, _))) =
                ends.filter(|((relationship, shared), (entity, own))| {
                    shared.role == Role::Relationship
                        && crate::Role::of(own).stands_alone()
                        && !self.relationships.has(*relationship, *entity)
                })
            else {
                self.despawn(side);
                continue;
            };
            let (name, role) = (tables.text(shared.name), tables.text(lane.kind.side_role).into());
            self.relationships.join(relationship, name, Participant { entity, side, role });
        }
    }
}
