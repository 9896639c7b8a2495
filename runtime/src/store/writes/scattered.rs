//! Writes to a list of entities that may lie anywhere.

use arrayvec::ArrayVec;
use rayon::prelude::*;
use sbvm_interp::{Seat, prefetch};

use super::arrays::{Same, is_inline};
use super::remembered::Remembered;
use super::share::{MANY_ENTITIES, STAGE, check_count};
use super::single::write_plain;
use crate::error::Result;
use crate::store::Store;
use crate::store::layout::layouts::Finder;
use crate::{Entity, Field, FieldType};

impl Store {
    pub fn set_many<T: FieldType>(
        &mut self,
        entities: &[Entity],
        field: Field<T>,
        values: &[T],
    ) -> Result {
        if !is_inline::<T>() {
            return self.set_values(entities, field, values);
        }
        check_count(entities.len(), values.len())?;
        if self.set_remembered(entities, field, values) {
            return Ok(());
        }
        if !T::IS_PLAIN {
            return self.set_values(entities, field, values);
        }
        let form = self.check_targets(entities, field)?;
        self.check_plain(field, values, T::plain_cell)?;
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
                        let (page, Seat { block, lane }) =
                            share.directory.seat_of_living(entity.row());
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
    pub(crate) fn check_targets<T: FieldType>(
        &self,
        entities: &[Entity],
        field: Field<T>,
    ) -> Result<Option<u32>> {
        let passed = if entities.len() < MANY_ENTITIES || !self.threads.are_many {
            self.screen::<T>(entities, field.key)
        } else {
            let runs = entities.par_chunks(MANY_ENTITIES / 2);
            let forms = runs.map(|run| self.screen::<T>(run, field.key));
            forms.try_reduce_with(|a, b| Some(a.filter(|_| a == b))).flatten()
        };
        let find_fault = || entities.iter().try_for_each(|&it| self.target(it, field).map(drop));
        passed.map_or_else(|| find_fault().map(|()| None), Ok)
    }

    /// As [`Store::check_targets`], but it does not say who is at fault.
    fn screen<T: FieldType>(&self, entities: &[Entity], key: u64) -> Option<Option<u32>> {
        let directory = &self.population.seating.directory;
        let mut finder = Finder::new(&self.population.layouts, key);
        let (mut any_form, mut all_forms, mut differences) = (0, u32::MAX, 0);
        let mut slots = [&0; STAGE];
        for entities in entities.chunks(STAGE) {
            for (slot, entity) in slots.iter_mut().zip(entities) {
                let (page, handle) = directory.slot(entity.row())?;
                prefetch(handle);
                finder.find(page).filter(|target| target.takes::<T>())?;
                (*slot, any_form, all_forms) =
                    (handle, any_form | page.form, all_forms & page.form);
            }
            for (&&handle, entity) in slots.iter().zip(entities) {
                differences |= (handle ^ entity.to_bits()) | u64::from(handle == 0);
            }
        }
        (differences == 0).then_some((any_form == all_forms).then_some(any_form))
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
        let written = group.map(|group| self.set_group(group, field, (values, Same)));
        self.remembered = remembered;
        written.is_some_and(|written| written.is_ok())
    }
}
