//! Who is related to whom. A relationship and each side of it are entities, so their fields, arcs
//! and prose need nothing of their own; these are only the columns that tie them together.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use sbvm_interp::{Directory, Row};

use super::rows::ByRow;
use super::values::heap::Heap;
use crate::Entity;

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

/// A participant as it is stored.
#[derive(Clone, Copy)]
pub(crate) struct Member {
    pub participant: Row,
    pub side: Row,
    /// A text's cell.
    pub role: u64,
}

/// A row, or none.
#[derive(Clone, Copy, Default, PartialEq)]
struct Link(u32);

impl Link {
    fn to(row: Row) -> Self {
        Link(row.bits() as u32 + 1)
    }

    fn row(self) -> Option<Row> {
        self.0.checked_sub(1).map(|bits| Row::of(bits.into()))
    }
}

#[derive(Clone, Copy, Default)]
struct Tie {
    first_side: Link,
    name: i32,
}

#[derive(Clone, Copy, Default)]
struct Side {
    relationship: Link,
    participant: Link,
    /// The relationship's next side.
    next: Link,
    /// The participant's sides form a ring, from the oldest relationship to the newest.
    older: Link,
    newer: Link,
    role: i32,
}

#[derive(Default)]
pub(crate) struct Relationships {
    ties: ByRow<Tie>,
    sides: ByRow<Side>,
    /// Each participant's side in its oldest relationship.
    oldest: ByRow<Link>,
    lent: Lent,
}

/// Lists of participants that the host has been lent, and may hold until the next change.
#[derive(Default)]
struct Lent {
    lists: boxcar::Vec<Box<[Participant]>>,
    positions: Mutex<HashMap<Row, usize>>,
}

impl Relationships {
    #[inline]
    pub fn bytes(&self) -> u64 {
        self.ties.bytes() + self.sides.bytes() + self.oldest.bytes()
    }

    /// A side's relationship and participant.
    #[inline]
    pub fn of_side(&self, side: Row) -> Option<(Row, Row)> {
        let side = self.sides.get(side);
        side.relationship.row().zip(side.participant.row())
    }

    /// The cell of a relationship's name, if `row` is one's.
    #[inline]
    pub fn name(&self, row: Row) -> Option<u64> {
        Some(self.ties.get(row))
            .filter(|tie| tie.first_side.row().is_some())
            .map(|it| it.name as u64)
    }

    /// The relationships of a participant, oldest first, each with its side there.
    pub fn of(&self, participant: Row) -> impl Iterator<Item = (Row, Row)> {
        let oldest = self.oldest.get(participant);
        let newer =
            move |&side: &Row| Some(self.sides.get(side).newer).filter(|&it| it != oldest)?.row();
        let sides = std::iter::successors(oldest.row(), newer);
        sides.filter_map(|side| Some((self.sides.get(side).relationship.row()?, side)))
    }

    /// A relationship's participants, in order.
    pub fn members(&self, relationship: Row) -> impl Iterator<Item = Member> {
        let first = self.ties.get(relationship).first_side.row();
        std::iter::successors(first, |&side| self.sides.get(side).next.row()).filter_map(|side| {
            let Side { participant, role, .. } = self.sides.get(side);
            Some(Member { participant: participant.row()?, side, role: role as u64 })
        })
    }

    /// Likewise as `list` makes them, kept until [`Relationships::recall`].
    pub fn lend(
        &self,
        relationship: Row,
        list: impl FnOnce() -> Box<[Participant]>,
    ) -> &[Participant] {
        let mut positions = self.lent.positions.lock().unwrap_or_else(PoisonError::into_inner);
        &self.lent.lists
            [*positions.entry(relationship).or_insert_with(|| self.lent.lists.push(list()))]
    }

    #[inline]
    pub fn recall(&mut self) {
        if !self.lent.lists.is_empty() {
            self.lent = Lent::default();
        }
    }

    /// Puts a member first in a relationship, which `name` names if it is new. Returns false, and
    /// does nothing, if the participant takes part already. It costs a step for each newer
    /// relationship of the participant.
    pub fn join(
        &mut self,
        (relationship, name): (Row, u64),
        member: Member,
        (directory, heap): (&Directory, &Heap),
    ) -> bool {
        self.recall();
        let (side, age) = (Link::to(member.side), directory.handle(relationship));
        let (mut older, mut newer, mut is_oldest) = (side, side, true);
        if let Some(oldest) = self.oldest.get(member.participant).row() {
            let mut next = oldest;
            is_oldest = loop {
                let Some(previous) = self.sides.get(next).older.row() else { break true };
                let theirs = self.sides.get(previous).relationship.row();
                match theirs.map(|it| directory.handle(it)).cmp(&Some(age)) {
                    std::cmp::Ordering::Equal => return false,
                    std::cmp::Ordering::Less => break false,
                    std::cmp::Ordering::Greater => next = previous,
                }
                if next == oldest {
                    break true;
                }
            };
            (older, newer) = (self.sides.get(next).older, Link::to(next));
            self.connect(older, side);
            self.connect(side, newer);
        }
        if is_oldest {
            *self.oldest.get_mut(member.participant) = side;
        }
        let tie = self.ties.get_mut(relationship);
        if tie.first_side.row().is_none() {
            tie.name = name as i32;
            heap.retain(name, 1);
        }
        let next = std::mem::replace(&mut tie.first_side, side);
        let (relationship, participant) = (Link::to(relationship), Link::to(member.participant));
        *self.sides.get_mut(member.side) =
            Side { relationship, participant, next, older, newer, role: member.role as i32 };
        heap.retain(member.role, 1);
        true
    }

    fn connect(&mut self, older: Link, newer: Link) {
        if let Some((older_row, newer_row)) = older.row().zip(newer.row()) {
            self.sides.get_mut(older_row).newer = newer;
            self.sides.get_mut(newer_row).older = older;
        }
    }

    /// Gives a relationship another name, and its members another order and other roles.
    pub fn rewrite(&mut self, (relationship, name): (Row, u64), members: &[Member], heap: &Heap) {
        self.recall();
        let exchange = |stored: &mut i32, cell: u64| {
            heap.retain(cell, 1);
            heap.release(std::mem::replace(stored, cell as i32) as u64);
        };
        let mut next = Link::default();
        for member in members.iter().rev() {
            let side = self.sides.get_mut(member.side);
            exchange(&mut side.role, member.role);
            side.next = std::mem::replace(&mut next, Link::to(member.side));
        }
        let tie = self.ties.get_mut(relationship);
        exchange(&mut tie.name, name);
        tie.first_side = next;
    }

    /// Forgets an entity, and tells `orphan` of those that cannot go on without it.
    pub fn remove(&mut self, row: Row, heap: &Heap, mut orphan: impl FnMut(Row)) {
        self.recall();
        while let Some(side) = self.oldest.get(row).row() {
            orphan(side);
            self.leave(side, heap).into_iter().for_each(&mut orphan);
        }
        while let Some(side) = self.ties.get(row).first_side.row() {
            orphan(side);
            self.leave(side, heap);
        }
        self.leave(row, heap).into_iter().for_each(orphan);
    }

    /// Takes a side out of its relationship, and returns that if this was its last.
    fn leave(&mut self, row: Row, heap: &Heap) -> Option<Row> {
        let (relationship, participant) = self.of_side(row)?;
        let (link, side) = (Link::to(row), self.sides.get(row));
        self.connect(side.older, side.newer);
        let oldest = self.oldest.get_mut(participant);
        if *oldest == link {
            *oldest = if side.newer == link { Link::default() } else { side.newer };
        }
        let before = self.members(relationship).take_while(|it| it.side != row).last();
        *self.sides.get_mut(row) = Side::default();
        heap.release(side.role as u64);
        if let Some(before) = before {
            self.sides.get_mut(before.side).next = side.next;
            return None;
        }
        let tie = self.ties.get_mut(relationship);
        tie.first_side = side.next;
        side.next.row().is_none().then(|| {
            heap.release(std::mem::take(&mut tie.name) as u64);
            relationship
        })
    }

    /// Frees the columns of a page that has no entities.
    pub fn vacate(&mut self, page: usize) {
        self.ties.vacate(page);
        self.sides.vacate(page);
        self.oldest.vacate(page);
    }

    /// A copy whose names and roles have the cells that `translate` gives.
    pub fn translated(&self, mut translate: impl FnMut(u64) -> u64) -> Self {
        let (mut ties, mut sides) = (self.ties.clone(), self.sides.clone());
        let names = ties.iter_mut().map(|tie| &mut tie.name);
        for text in names.chain(sides.iter_mut().map(|side| &mut side.role)) {
            *text = translate(*text as u64) as i32;
        }
        Relationships { ties, sides, oldest: self.oldest.clone(), lent: Lent::default() }
    }
}
