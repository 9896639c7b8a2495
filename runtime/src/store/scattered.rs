//! Writes to a list of entities that may lie anywhere.

use arrayvec::ArrayVec;
use rayon::prelude::*;
use sbvm_interp::{Page, Seat, prefetch};

use super::Store;
use super::layouts::Finder;
use super::remembered::Remembered;
use super::share::{MANY_ENTITIES, STAGE, check_count};
use super::write::write_plain;
use crate::error::Result;
use crate::{Entity, Error, Field, FieldType};

impl Store {
    pub fn set_many<T: FieldType>(
        &mut self,
        entities: &[Entity],
        field: Field<T>,
        values: &[T],
    ) -> Result {
        if !T::IS_PLAIN {
            return self.set_values(entities, field, values);
        }
        check_count(entities.len(), values.len())?;
        if self.set_remembered(entities, field, values) {
            return Ok(());
        }
        let form = self.check_targets(entities, field)?;
        self.check_plain(values, |value| value.plain_cell().1)?;
        if form.is_some_and(|form| self.set_sparse((entities, form), field, values)) {
            return Ok(());
        }
        self.share(
            entities.len() >= MANY_ENTITIES,
            1,
            #[inline(always)]
            |share| {
                let mut finder = Finder::new(share.layouts, field.key);
                let mut staged = ArrayVec::<_, STAGE>::new();
                for (entities, values) in entities.chunks(STAGE).zip(values.chunks(STAGE)) {
                    for (entity, value) in entities.iter().zip(values) {
                        let page = &share.directory.pages()[entity.row().page()];
                        let Seat { block, lane } = page.seat(entity.row().lane());
                        if let Some(at) = share.own(block)
                            && let Some(target) = finder.find(page)
                        {
                            share.blocks[at].prefetch_write::<T>(target, lane);
                            staged.push((at, lane, target, value.plain_cell().0));
                        }
                    }
                    for &(at, lane, target, cell) in &staged {
                        write_plain::<T>(
                            (&mut share.blocks[at], lane),
                            (target, cell),
                            (share.due, share.heap),
                        );
                    }
                    staged.clear();
                }
            },
        );
        Ok(())
    }

    /// Refuses entities that are gone, or cannot take a `T` in this field. Returns their form, if it
    /// is known to be the same for all.
    pub(super) fn check_targets<T: FieldType>(
        &self,
        entities: &[Entity],
        field: Field<T>,
    ) -> Result<Option<u32>> {
        let directory = &self.population.seating.directory;
        let check = |entities: &[Entity]| {
            let (mut checked, mut forms) = (None, 0);
            let mut slots = [(&Page::VACANT, &0); STAGE];
            for entities in entities.chunks(STAGE) {
                for (slot, entity) in slots.iter_mut().zip(entities) {
                    *slot = directory.slot(entity.row()).unwrap_or((&Page::VACANT, &0));
                    prefetch(slot.1);
                }
                for (&(page, &handle), &entity) in slots.iter().zip(entities) {
                    if handle != entity.to_bits() || handle == 0 {
                        return Err(Error::stale(entity));
                    }
                    if checked.replace(page.form) != Some(page.form) {
                        let form = self.population.layouts.form(page);
                        form.to_write::<T>((&self.program, page.kind), field.key)?;
                        forms += 1;
                    }
                }
            }
            Ok(checked.filter(|_| forms == 1))
        };
        if entities.len() < MANY_ENTITIES || !self.threads.are_many {
            return check(entities);
        }
        entities
            .par_chunks(MANY_ENTITIES / 2)
            .find_map_first(|it| check(it).err())
            .map_or(Ok(None), Err)
    }

    /// Writes to entities that have been seen often, and returns whether it did.
    fn set_remembered<T: FieldType>(
        &mut self,
        entities: &[Entity],
        field: Field<T>,
        values: &[T],
    ) -> bool {
        // Moving the lists out and back would cost a short write more than the write itself.
        if entities.len() < Remembered::SHORTEST {
            return false;
        }
        let mut remembered = std::mem::take(&mut self.remembered);
        let group = remembered.recall(entities);
        let written = group.map(|group| self.set_group(group, field, values, T::plain_cell));
        self.remembered = remembered;
        written.is_some_and(|written| written.is_ok())
    }
}
