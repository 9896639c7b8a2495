//! Reading and writing fields, and what else the host changes between ticks.

use sbvm_base::Limit;
use sbvm_bytecode::{self as bytecode, Column, Kind};
use sbvm_interp::{CROWD, Cells, Evaluator, Inputs, LANES, Mask, SOLO};

use super::complete::LOOKAHEAD;
use super::tick::full_tank;
use crate::block::Flag;
use crate::error::Result;
use crate::field::{Target, find};
use crate::heap::{Codec, not_finite};
use crate::shared::{Moment, View};
use crate::visit::AT_ONCE;
use crate::{Entity, Error, ErrorKind, Field, FieldType, World};

/// One entity's cells.
#[derive(Clone, Copy)]
pub(crate) struct Lane<'a> {
    pub kind: &'a Kind,
    pub cells: &'a [u64],
    pub stride: usize,
    pub lane: usize,
}

impl Lane<'_> {
    /// Reads a field. A derived one is computed with `tools`, or else with new ones.
    #[inline]
    pub fn get<T: FieldType>(
        &self,
        field: Field<T>,
        view: &View<'_>,
        tools: Option<(&mut Evaluator, &mut i64)>,
    ) -> Result<T> {
        let field = find::<T>(view.codec.tables, self.kind, field.key)?;
        let cell = match field.derivation.get() {
            None => self.cells[field.column.index() * self.stride + self.lane],
            Some(derivation) => self.derive(&view.codec.tables[derivation], view, tools)?,
        };
        Ok(T::decode(field.ty, cell, view.codec))
    }

    #[inline(never)]
    fn derive(
        &self,
        derivation: &bytecode::Derivation,
        view: &View<'_>,
        tools: Option<(&mut Evaluator, &mut i64)>,
    ) -> Result<u64> {
        let Codec { tables, limits, image, .. } = view.codec;
        let mut own = None;
        let (evaluator, fuel) = tools.unwrap_or_else(|| {
            let (evaluator, fuel) = own.insert((Evaluator::new(image.needs()), full_tank(limits)));
            (evaluator, fuel)
        });
        let (formula, mut out) = (&derivation.formula, Cells([0; LANES]));
        let inputs =
            Inputs { cells: self.cells, columns: &tables[derivation.columns], store: view, fuel };
        match self.stride {
            1 => evaluator.evaluate(tables, formula, inputs, Mask::<SOLO>::only(0), &mut out),
            _ => evaluator.evaluate(
                tables,
                formula,
                inputs,
                Mask::<CROWD>::only(self.lane),
                &mut out,
            ),
        }
        limits.check(Limit::QuantifierSteps, if *fuel < 0 { u64::MAX } else { 0 })?;
        Ok(out.0[0])
    }
}

impl World {
    /// The world as it is now, for derived fields and explanations.
    pub(crate) fn present_at(&self, now: i64) -> View<'_> {
        let (blocks, declared) = (&self.population.blocks, &self.population.declared);
        let moment = Moment::Present { blocks, declared, calendar: &self.calendar, now };
        View { codec: self.codec(), shared: &self.shared, moment }
    }

    #[inline]
    pub(crate) fn lane(&self, entity: Entity) -> Result<Lane<'_>> {
        let block = self.population.block(entity)?;
        let kind = &self.program.tables()[block.kind];
        Ok(Lane { kind, cells: &block.cells, stride: block.stride(), lane: entity.row().lane })
    }

    /// Reads a field, derived or not.
    #[inline]
    pub fn get<T: FieldType>(&self, entity: Entity, field: Field<T>) -> Result<T> {
        self.lane(entity)?.get(field, &self.present_at(self.clock.now), None)
    }

    /// Writes a field.
    ///
    /// # Errors
    /// If the entity is stale, it has no such field of this type, the field is derived, or the value
    /// is a NaN, an infinity or a name outside the field's enum.
    #[inline(always)]
    pub fn set<T: FieldType>(&mut self, entity: Entity, field: Field<T>, value: &T) -> Result {
        let target = self.target(entity, field)?;
        let cell = target.encode(value, self.codec())?;
        self.store(entity, &target, cell);
        Ok(())
    }

    /// Reads one field of each of `entities`.
    pub fn get_many<T: FieldType>(&self, entities: &[Entity], field: Field<T>) -> Result<Vec<T>> {
        entities.iter().map(|&entity| self.get(entity, field)).collect()
    }

    /// Writes one field of each of `entities`, with a value for each: all, or none on an error.
    pub fn set_many<T: FieldType>(
        &mut self,
        entities: &[Entity],
        field: Field<T>,
        values: &[T],
    ) -> Result {
        check_count(entities.len(), values.len())?;
        for (at, (&entity, value)) in entities.iter().zip(values).enumerate() {
            let target = self.target(entity, field)?;
            target.encode(value, self.codec())?;
            if let Some(ahead) = entities.get(at + LOOKAHEAD) {
                self.population.prefetch(
                    ahead.row(),
                    [Column::ENTITY, target.column],
                    [Flag::Stale],
                );
            }
        }
        entities.iter().zip(values).try_for_each(|(&entity, value)| self.set(entity, field, value))
    }

    /// Writes one field of all of [`World::entities_of`] a template, with a value for each, in that
    /// order: all, or none on an error. This is the fastest way to feed a crowd.
    pub fn set_column<T: FieldType>(
        &mut self,
        template: &str,
        field: Field<T>,
        values: &[T],
    ) -> Result {
        let (kind, codec) = (self.program.kind(template)?, Codec::new(&self.program, &self.heap));
        let target = Target::for_host::<T>(codec.tables, &codec.tables[kind], field.key)?;
        check_count(self.population.families[kind.index()].count, values.len())?;
        if !T::IS_PLAIN {
            let cells = values
                .iter()
                .map(|value| target.encode(value, codec))
                .collect::<Result<Vec<_>>>()?;
            self.store_column(kind, &target, &cells, |&cell| cell);
        } else if values.iter().fold(true, |all, value| all & value.plain_cell().1) {
            self.store_column(kind, &target, values, |value| value.plain_cell().0);
        } else {
            return Err(not_finite());
        }
        Ok(())
    }

    fn store_column<T>(
        &mut self,
        kind: bytecode::Id<Kind>,
        target: &Target,
        mut values: &[T],
        cell: impl Fn(&T) -> u64,
    ) {
        let population = &mut self.population;
        for &index in &population.families[kind.index()].blocks {
            let block = &mut population.blocks[index];
            let alive = block.flag(Flag::Alive);
            let (these, rest) = values.split_at(alive.count());
            let column = block.column_mut(target.column);
            if these.len() == column.len() {
                column.iter_mut().zip(these).for_each(|(slot, value)| *slot = cell(value));
            } else {
                alive.lanes().zip(these).for_each(|(lane, value)| column[lane] = cell(value));
            }
            if block.note_column(target) {
                population.due[index] = AT_ONCE;
            }
            values = rest;
        }
    }

    #[inline(always)]
    fn target<T: FieldType>(&mut self, entity: Entity, field: Field<T>) -> Result<Target> {
        let kind = self.population.block(entity)?.kind;
        if let Some((last_kind, key, target)) = self.last_target
            && (last_kind, key) == (kind, field.key)
            && T::fits(target.ty)
        {
            return Ok(target);
        }
        self.find_target(kind, field)
    }

    #[inline(never)]
    fn find_target<T: FieldType>(
        &mut self,
        kind: bytecode::Id<Kind>,
        field: Field<T>,
    ) -> Result<Target> {
        let tables = self.program.tables();
        let target = Target::for_host::<T>(tables, &tables[kind], field.key)?;
        self.last_target = Some((kind, field.key, target));
        Ok(target)
    }

    /// Writes a cell of an entity that is alive.
    #[inline]
    pub(super) fn store(&mut self, entity: Entity, target: &Target, cell: u64) {
        let row = entity.row();
        if self.population.blocks[row.block].write(target, row.lane, cell) {
            self.population.due[row.block] = AT_ONCE;
        }
    }

    /// Has the next tick poll an entity's pending action, and returns whether it has one. Its
    /// ticket is late from now on. After [`World::restore`], this hands the game the actions that
    /// were under way, with their arguments, so that it need not save them itself.
    pub fn reissue(&mut self, entity: Entity) -> Result<bool> {
        let lane = entity.row().lane;
        let is_pending = self.population.block(entity)?.has(Flag::Pending, lane);
        if is_pending {
            let block = self.population.touch(entity)?;
            block.set(Flag::Pending, lane, false);
            block.set(Flag::BrainAwake, lane, true);
        }
        Ok(is_pending)
    }

    /// Stops or resumes ticking an entity. Its action is not halted, its fields can be written, and
    /// its timers go on with the clock.
    pub fn set_paused(&mut self, entity: Entity, paused: bool) -> Result {
        self.population
            .touch(entity)
            .map(|block| block.set(Flag::Paused, entity.row().lane, paused))
    }

    /// Ticks an entity only every `period` ticks; 1 is every tick. Entities with the same period
    /// take turns, so that the load is even.
    pub fn set_tick_period(&mut self, entity: Entity, period: u32) -> Result {
        if period == 0 {
            return Err(Error::new(ErrorKind::InvalidValue, "a tick period must be at least 1"));
        }
        self.population.touch(entity).map(|block| block.set_pace(entity.row().lane, period))
    }
}

fn check_count(entities: usize, values: usize) -> Result {
    let mismatch = || {
        Error::new(
            ErrorKind::InvalidValue,
            format!("{values} values were given for {entities} entities"),
        )
    };
    (entities == values).then_some(()).ok_or_else(mismatch)
}
