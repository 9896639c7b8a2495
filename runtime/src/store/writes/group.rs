//! Entities in the game's own order, resolved once.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use sbvm_interp::{Mask, WIDE};

use crate::error::Result;
use crate::store::population::Population;
use crate::store::values::field::handles;
use crate::{Entity, Error, ErrorKind};

/// Entities of any templates, in the order of the game's own arrays, for
/// [`World::set_group`](crate::World::set_group).
///
/// It mirrors the game's [`Vec`]s: call [`Group::push`] and [`Group::swap_remove`] where the game
/// does. It holds only handles, so it stays good across saves and reloads.
#[derive(Default)]
pub struct Group {
    entities: Vec<Entity>,
    /// Sorted by page.
    pub(crate) parts: Vec<Part>,
    /// Kept for [`Group::follow`], so that it need not allocate.
    vacated: Vec<usize>,
}

/// The members that are in one page.
pub(crate) struct Part {
    pub page: usize,
    pub lanes: Mask<WIDE>,
    /// Each lane's position in the group.
    pub positions: Vec<u32>,
    /// Each lane's handle, or 0.
    members: Vec<u64>,
    /// The page's stamp when these were last found alive.
    stamp: AtomicU64,
}

impl Group {
    /// An empty group.
    pub fn new() -> Self {
        Self::default()
    }

    /// A group of these entities.
    ///
    /// # Errors
    /// As for [`Group::push`].
    pub fn of(entities: &[Entity]) -> Result<Self> {
        let mut group = Group::new();
        entities.iter().try_for_each(|&entity| group.push(entity)).map(|()| group)
    }

    /// Its entities, in order.
    pub fn entities(&self) -> &[Entity] {
        &self.entities
    }

    /// The position of an entity, if it is a member. It saves the game a map of its own.
    #[inline]
    pub fn position(&self, entity: Entity) -> Option<usize> {
        self.occupant(entity).filter(|&at| self.entities[at] == entity)
    }

    /// The position of the member that has the same row.
    #[inline]
    fn occupant(&self, entity: Entity) -> Option<usize> {
        let (part, lane) = (&self.parts[self.part(entity).ok()?], entity.row().lane());
        part.lanes.contains(lane).then(|| part.positions[lane] as usize)
    }

    #[inline]
    fn part(&self, entity: Entity) -> Result<usize, usize> {
        self.parts.binary_search_by_key(&entity.row().page(), |part| part.page)
    }

    /// Adds an entity at the end.
    ///
    /// # Errors
    /// If it is a member already, or has taken the place of a member that was despawned and not
    /// removed.
    pub fn push(&mut self, entity: Entity) -> Result {
        self.place(entity, self.entities.len()).map(|()| self.entities.push(entity))
    }

    fn place(&mut self, entity: Entity, position: usize) -> Result {
        match self.occupant(entity).map(|at| self.entities[at]) {
            Some(member) if member != entity => return Err(Error::stale(member.min(entity))),
            Some(_) => {
                let message = format!("{entity:?} is in the group already");
                return Err(Error::new(ErrorKind::InvalidValue, message));
            }
            None => {}
        }
        let (page, lane) = (entity.row().page(), entity.row().lane());
        let at = self.part(entity).unwrap_or_else(|at| {
            let (positions, members, stamp) = Default::default();
            self.parts.insert(at, Part { page, lanes: Mask::EMPTY, positions, members, stamp });
            at
        });
        let part = &mut self.parts[at];
        part.positions.resize(part.positions.len().max(lane + 1), 0);
        part.members.resize(part.positions.len(), 0);
        (part.positions[lane], part.members[lane]) = (position as u32, entity.to_bits());
        part.lanes.insert(lane);
        *part.stamp.get_mut() = 0;
        Ok(())
    }

    fn displace(&mut self, entity: Entity) {
        if let Ok(at) = self.part(entity) {
            self.parts[at].lanes.set(entity.row().lane(), false);
            self.parts[at].members[entity.row().lane()] = 0;
            if self.parts[at].lanes.is_empty() {
                self.parts.remove(at);
            }
        }
    }

    /// Becomes a group of `entities`. Returns false, and is of no more use, if they are not distinct
    /// or that takes too many changes.
    pub(crate) fn follow(&mut self, entities: &[Entity], most_changes: usize) -> bool {
        const RUN: usize = 64;
        let kept = self.entities.len().min(entities.len());
        self.vacated.clear();
        for (run, (ours, theirs)) in self.entities.chunks(RUN).zip(entities.chunks(RUN)).enumerate()
        {
            if handles(ours) != handles(theirs) {
                let pairs = (run * RUN..).zip(ours.iter().zip(theirs));
                self.vacated.extend(pairs.filter(|(_, (a, b))| a != b).map(|(at, _)| at));
            }
        }
        if self.vacated.len() + self.entities.len().abs_diff(entities.len()) > most_changes {
            return false;
        }
        // All who go must have gone before others take their rows.
        let vacated = std::mem::take(&mut self.vacated);
        for at in vacated.iter().copied().chain(kept..self.entities.len()) {
            self.displace(self.entities[at]);
        }
        self.entities.truncate(kept);
        vacated.iter().for_each(|&at| self.entities[at] = entities[at]);
        self.entities.extend(&entities[kept..]);
        let is_distinct = (vacated.iter().copied().chain(kept..entities.len()))
            .all(|at| self.place(entities[at], at).is_ok());
        self.vacated = vacated;
        is_distinct
    }

    pub(crate) fn bytes(&self) -> u64 {
        let positions: usize = self.parts.iter().map(|part| 12 * part.positions.capacity()).sum();
        (8 * self.entities.capacity() + size_of_val(&self.parts[..]) + positions) as u64
    }

    /// Removes and returns the entity at `index`, whose place the last one takes.
    ///
    /// # Panics
    /// If `index` is past the end.
    pub fn swap_remove(&mut self, index: usize) -> Entity {
        let removed = self.entities.swap_remove(index);
        self.displace(removed);
        if let Some(&moved) = self.entities.get(index)
            && let Ok(at) = self.part(moved)
        {
            self.parts[at].positions[moved.row().lane()] = index as u32;
        }
        removed
    }

    /// Refuses a part that has a member which is not alive. That takes a look at each only if
    /// someone has left the page since the last time.
    #[inline(always)]
    pub(crate) fn check(&self, part: &Part, population: &Population) -> Result {
        let stamp = population.tenancies.get(part.page).map_or(0, |tenancy| tenancy.stamp);
        if stamp == 0 || stamp != part.stamp.load(Relaxed) {
            part.check(population)?;
            part.stamp.store(stamp, Relaxed);
        }
        Ok(())
    }
}

impl Part {
    #[inline(never)]
    fn check(&self, population: &Population) -> Result {
        let page = population.seating.directory.pages().get(self.page).filter(|it| it.len > 0);
        let alive = page.map_or(&[][..], |page| population.handles(page));
        if alive.get(..self.members.len()) == Some(&self.members) {
            return Ok(());
        }
        for member in self.members.iter().filter_map(|&it| Entity::from_bits(it)) {
            // Only in a packed page is a member elsewhere than at its lane.
            if alive.get(member.row().lane()) != Some(&member.to_bits())
                && population.find(member).is_err()
            {
                return Err(Error::stale(member));
            }
        }
        Ok(())
    }
}

impl Clone for Group {
    fn clone(&self) -> Self {
        let copy = |it: &Part| Part {
            positions: it.positions.clone(),
            members: it.members.clone(),
            stamp: 0.into(),
            ..*it
        };
        let parts = self.parts.iter().map(copy).collect();
        Group { entities: self.entities.clone(), parts, vacated: Vec::new() }
    }
}

impl fmt::Debug for Group {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Group").field("entities", &self.entities.len()).finish_non_exhaustive()
    }
}
