//! The host's writes to one entity between ticks.

use sbvm_bytecode::Type;
use sbvm_interp::{Roster, Seat};

use crate::error::Result;
use crate::store::block::Block;
use crate::store::due::Due;
use crate::store::layout::target::Target;
use crate::store::values::codec::not_finite;
use crate::store::values::heap::{Heap, is_counted};
use crate::store::values::rosters::Rosters;
use crate::store::{Encoded, Seating, Store};
use crate::{Entity, Field, FieldType};

/// Lets go of what a field's cell stands for.
#[inline]
pub(crate) fn let_go(target: &Target, cell: u64, heap: &Heap, release: impl FnOnce(Roster)) {
    match Roster::of(cell) {
        Some(roster) if target.has_rosters => release(roster),
        _ if is_counted(target.ty) => heap.release(cell),
        _ => {}
    }
}

/// Writes a value that needs no heap. Only a record can have held one that does.
#[inline(always)]
pub(crate) fn write_plain<T: FieldType>(
    (block, lane): (&mut Block, usize),
    (target, cell): (&Target, u64),
    (due, heap): (&Due, &Heap),
) {
    let old = block.columns.replace(target.place_of::<T>(), lane, cell);
    if old != cell {
        block.mark(target.marks, lane, due);
    }
    if T::fits(Type::Record) && target.ty == Type::Record {
        heap.release(old);
    }
}

/// Writes a list of entities that is kept in place.
#[inline(always)]
pub(crate) fn write_roster(
    (block, lane): (&mut Block, usize),
    (target, items): (&Target, &[u64]),
    (due, heap, rosters): (&Due, &Heap, &mut Rosters),
) {
    let old = block.columns.word_mut(target.place.index, lane);
    if let Some(cell) = rosters.rewrite(*old, items) {
        heap.release(std::mem::replace(old, cell));
        block.mark(target.marks, lane, due);
    }
}

impl Store {
    /// Where the host writes a field of an entity.
    #[inline(always)]
    pub(crate) fn target<T: FieldType>(
        &self,
        entity: Entity,
        field: Field<T>,
    ) -> Result<(Seat, &Target)> {
        let (page, seat) = self.population.find(entity)?;
        let form = self.population.layouts.form(page);
        Ok((seat, form.to_write::<T>((&self.program, page.kind), field.key)?))
    }

    #[inline(always)]
    pub fn set_plain<T: FieldType>(
        &mut self,
        entity: Entity,
        field: Field<T>,
        value: &T,
    ) -> Result {
        let (seat, &target) = self.target(entity, field)?;
        let (cell, true) = value.plain_cell() else { return Err(not_finite()) };
        crate::store::values::bond::check_all::<T>(field.key, [cell].into_iter())?;
        if T::may_refer() {
            self.referents().check(&target, value)?;
        }
        let Seating { blocks, due, .. } = &mut self.population.seating;
        write_plain::<T>((&mut blocks[seat.block], seat.lane), (&target, cell), (due, &self.heap));
        Ok(())
    }

    /// Likewise for any other value.
    #[inline]
    pub fn set_encoded<T: FieldType>(
        &mut self,
        entity: Entity,
        field: Field<T>,
        value: &T,
    ) -> Result {
        let (seat, &target) = self.target(entity, field)?;
        if T::fits(Type::List) && target.ty == Type::List {
            self.referents().check(&target, value)?;
            return self.set_values(&[entity], field, std::slice::from_ref(value));
        }
        let encoded = target.encode(value, self.codec())?;
        if T::may_refer() {
            self.referents().check(&target, value)?;
        }
        self.put(seat, &target, encoded);
        Ok(())
    }

    /// Writes anything but a roster.
    #[inline]
    pub(crate) fn put(&mut self, seat: Seat, target: &Target, encoded: Encoded) {
        let Seating { blocks, due, .. } = &mut self.population.seating;
        match encoded {
            Encoded::Cell(cell) => self.write(seat, target, cell),
            Encoded::Point(cells) => blocks[seat.block].write_point(target, seat.lane, cells, due),
        }
    }

    /// Moves a list that an action has written from the heap to a roster, where the next can take its place.
    pub fn settle_list(&mut self, entity: Entity, key: u64, scratch: &mut Vec<u64>) {
        let (seat, &target) = self.locate(entity, key);
        let items = self
            .heap
            .list(self.population.seating.blocks[seat.block].columns.get(target.place, seat.lane));
        scratch.clear();
        scratch.extend(
            items.iter().filter(|it| it.ty == Type::Entity && it.cell != 0).map(|it| it.cell),
        );
        let growth = self.roster_growth(seat, &target, items.len());
        if !items.is_empty()
            && scratch.len() == items.len()
            && growth.is_some_and(|it| it <= self.room())
        {
            self.write_roster(seat, &target, scratch);
        }
    }

    /// Writes any cell that is not a roster's.
    pub fn write(&mut self, seat: Seat, target: &Target, cell: u64) {
        let Seating { blocks, due, .. } = &mut self.population.seating;
        let old = blocks[seat.block].write(target, seat.lane, cell, due);
        if is_counted(target.ty) {
            self.heap.retain(cell, 1);
            let_go(target, old, &self.heap, |roster| self.rosters.release(roster));
        }
    }

    /// The bytes that [`Store::write_roster`] would add, if a list of `len` entities is kept in place.
    #[inline]
    pub(crate) fn roster_growth(&self, seat: Seat, target: &Target, len: usize) -> Option<u64> {
        let old =
            || self.population.seating.blocks[seat.block].columns.get(target.place, seat.lane);
        (target.has_rosters && self.rosters.takes(len)).then(|| Rosters::growth(old(), len))
    }

    pub fn write_roster(&mut self, seat: Seat, target: &Target, items: &[u64]) {
        let Seating { blocks, due, .. } = &mut self.population.seating;
        let seat = (&mut blocks[seat.block], seat.lane);
        write_roster(seat, (target, items), (due, &self.heap, &mut self.rosters));
    }
}
