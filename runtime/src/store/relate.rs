//! Makes relationships: those that the host adds, and those that the source declares.

use rustc_hash::{FxHashMap, FxHashSet};
use sbvm_base::hash::name_key;
use sbvm_base::side;
use sbvm_base::text::Plain;
use sbvm_bytecode::{Id, Kind, Role, Tables, Type};
use smallvec::SmallVec;

use super::relationships::Member;
use super::{Overrides, Store};
use crate::error::Result;
use crate::sorting::sort_by_number;
use crate::{Entity, Error, ErrorKind};

const SHARED: u64 = name_key(side::SHARED);
const PARTNER: u64 = name_key(side::PARTNER);
const COUNTERPART: u64 = name_key(side::COUNTERPART);
const PARTICIPANT: u64 = name_key(side::PARTICIPANT);

/// The kinds of a declared relationship's sides, which follow it.
fn sides_of<'a>(tables: &Tables<'a>, relationship: usize) -> &'a [Kind] {
    let rest = &tables.kinds[relationship + 1..];
    &rest[..rest.iter().take_while(|kind| kind.role == Role::Side).count()]
}

impl Store {
    /// The kind of an entity that is alive.
    #[inline]
    pub fn kind_of(&self, entity: Entity) -> Result<&Kind> {
        Ok(&self.program.tables()[self.population.find(entity)?.0.kind])
    }

    /// See [`crate::World::add_relationship`].
    pub fn relate(&mut self, name: &str, participants: &[(Entity, &str)]) -> Result<Entity> {
        let kinds = self.pattern(name, participants)?;
        let (last_number, mut entities) = (self.population.last_number, SmallVec::<[_; 4]>::new());
        let mut spawn = |&kind| self.spawn(kind, 1, &Overrides::default(), |it| entities.push(it));
        let spawned = kinds.iter().try_for_each(&mut spawn);
        if let Err(error) = spawned.and_then(|()| self.tie(name, participants, &entities)) {
            entities.into_iter().for_each(|entity| _ = self.despawn(entity));
            self.population.last_number = last_number;
            return Err(error);
        }
        Ok(entities[0])
    }

    /// Ties a new relationship and its sides, which are `entities`, to the participants.
    fn tie(&mut self, name: &str, participants: &[(Entity, &str)], entities: &[Entity]) -> Result {
        let (relationship, sides, name) =
            (entities[0], &entities[1..], self.codec().add_text(name)?);
        for (at, (&side, &(entity, role))) in sides.iter().zip(participants).enumerate().rev() {
            self.refer(side, SHARED, relationship.to_bits());
            self.refer(side, PARTNER, sides[usize::from(at == 0)].to_bits());
            self.refer(side, PARTICIPANT, entity.to_bits());
            self.refer(side, COUNTERPART, participants[usize::from(at == 0)].0.to_bits());
            let role = match role {
                "" => self.kind_of(side)?.side_role.index() as u64,
                _ => self.codec().add_text(role)?,
            };
            self.join(
                (relationship, name),
                Member { participant: entity.row(), side: side.row(), role },
            );
        }
        self.check_room(0)
    }

    /// See [`super::Relationships::join`].
    pub fn join(&mut self, (relationship, name): (Entity, u64), member: Member) -> bool {
        let directory = &self.population.seating.directory;
        self.relationships.join((relationship.row(), name), member, (directory, &self.heap))
    }

    /// Writes one of the references that tie a side to the rest, if it has that one.
    fn refer(&mut self, side: Entity, key: u64, handle: u64) {
        if let Ok((page, seat)) = self.population.find(side)
            && let Some(&target) = self.population.layouts.form(page).for_code(key, Type::Entity)
        {
            self.write(seat, &target, handle);
        }
    }

    /// Reads one of them, if it leads to an entity that is alive.
    fn follow(&self, side: Entity, key: u64) -> Option<(Entity, &Kind)> {
        let (page, seat) = self.population.find(side).ok()?;
        let target = self.population.layouts.form(page).for_code(key, Type::Entity)?;
        let columns = &self.population.seating.blocks[seat.block].columns;
        let entity = Entity::from_bits(columns.get(target.place, seat.lane))?;
        Some((entity, self.kind_of(entity).ok()?))
    }

    /// The kinds of a new relationship and of its sides.
    fn pattern(
        &self,
        name: &str,
        participants: &[(Entity, &str)],
    ) -> Result<SmallVec<[Id<Kind>; 4]>> {
        let tables = self.program.tables();
        let invalid = |message: String| Err(Error::new(ErrorKind::InvalidValue, message));
        for &(entity, _) in participants {
            if !crate::Role::of(self.kind_of(entity)?).stands_alone() {
                let what = "is part of a relationship, and cannot take part in one";
                return invalid(format!("{entity:?} {what}"));
            }
        }
        let distinct = participants.iter().map(|it| it.0).collect::<FxHashSet<_>>().len();
        if distinct < participants.len().max(2) {
            let message = "a relationship needs at least two participants, each only once";
            return invalid(message.into());
        }
        let is_declared = |&it: &Id<Kind>| {
            tables[it].role == Role::Relationship && name != side::PLAIN_RELATIONSHIP
        };
        let Some(declared) = tables.find_kind(name).filter(is_declared) else {
            let sides = std::iter::repeat_n(self.program.kind(side::PLAIN_SIDE)?, distinct);
            let plain = self.program.kind(side::PLAIN_RELATIONSHIP)?;
            return Ok([plain].into_iter().chain(sides).collect());
        };
        let sides = sides_of(tables, declared.index());
        for (side, &(entity, _)) in sides.iter().zip(participants) {
            let family = tables.find_field(side, PARTICIPANT).and_then(|it| it.family.get());
            let kind = self.population.find(entity)?.0.kind;
            if let Some(family) = family.filter(|&it| !tables.is_among(kind, it)) {
                let [side, wanted, given] = [side.name, tables[family].name, tables[kind].name]
                    .map(|name| Plain(tables.text(name)));
                let message =
                    format!("`{side}` must derive from `{wanted}`, and {entity:?} is of `{given}`");
                return Err(Error::new(ErrorKind::WrongType, message));
            }
        }
        let sides = sides.len();
        if sides != distinct {
            return invalid(format!("`{}` has {sides} participants, not {distinct}", Plain(name)));
        }
        Ok((declared.index()..=declared.index() + sides).map(Id::new).collect())
    }

    /// Enters the sides among newly spawned declared entities into their relationships. Gives all
    /// declared relationships the name, order, roles and partners that the source has now.
    pub(super) fn relate_declared(&mut self, entities: &[Entity]) {
        for &side in entities {
            if !self.kind_of(side).is_ok_and(|kind| kind.role == Role::Side) {
                continue;
            }
            // After a reload, either may have been despawned long ago.
            let ends = self.follow(side, SHARED).zip(self.follow(side, PARTICIPANT));
            let ends = ends.filter(|((_, shared), (_, own))| {
                shared.role == Role::Relationship && crate::Role::of(own).stands_alone()
            });
            let ends = ends.map(|((relationship, _), (entity, _))| (relationship, entity.row()));
            let has_joined = ends.is_some_and(|(relationship, participant)| {
                self.join((relationship, 0), Member { participant, side: side.row(), role: 0 })
            });
            if !has_joined {
                self.despawn(side);
            }
        }
        let program = self.program.clone();
        (0..program.tables().kinds.len()).for_each(|kind| self.align(program.tables(), kind));
    }

    fn align(&mut self, tables: &Tables<'_>, kind: usize) {
        let relationship = Entity::of(self.population.declared[kind]);
        if self.population.find(relationship).is_err()
            || self.relationships.name(relationship.row()).is_none()
        {
            return;
        }
        let kinds = sides_of(tables, kind);
        let sides = self.population.declared[kind + 1..][..kinds.len()].to_vec();
        let positions: FxHashMap<_, _> = sides.iter().copied().zip(0..).collect();
        let directory = &self.population.seating.directory;
        let place = |it: Member| (positions.get(&directory.handle(it.side)).copied(), it);
        let mut members: Vec<(Option<usize>, _)> =
            self.relationships.members(relationship.row()).map(place).collect();
        sort_by_number(&mut members, |&(position, _)| position.map_or(0, |it| it as u64 + 1));
        for (position, member) in &mut members {
            let Some(position) = *position else { continue };
            member.role = kinds[position].side_role.index() as u64;
            if let Some(&partner) = sides.get(usize::from(position == 0)) {
                self.refer(Entity::of(sides[position]), PARTNER, partner);
            }
        }
        let members: Vec<_> = members.into_iter().map(|(_, member)| member).collect();
        let name = tables.kinds[kind].name.index() as u64;
        self.relationships.rewrite((relationship.row(), name), &members, &self.heap);
    }

    /// Despawns the relationships and sides that a restore has left without their counterparts.
    pub fn despawn_unrelated(&mut self) {
        let (kinds, known) = (self.program.tables().kinds.iter().enumerate(), &self.relationships);
        let related =
            kinds.filter(|(_, kind)| matches!(kind.role, Role::Relationship | Role::Side));
        let related = related.flat_map(|(at, _)| self.population.entities_of(Id::new(at)));
        let is_loose =
            |it: &Entity| known.name(it.row()).is_none() && known.of_side(it.row()).is_none();
        for entity in related.filter(is_loose).collect::<Vec<_>>() {
            self.despawn(entity);
        }
    }
}
