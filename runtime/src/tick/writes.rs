//! Code's writes to fields: of `on enter` and `on exit`, of `set`, and of what nodes keep.

use sbvm_base::Limit;
use sbvm_bytecode::{Computation, Type, Write};
use sbvm_interp::Roster;

use super::missed::OverLimit;
use super::visit::{Roll, Serving, Visit};
use super::worker::{DeferredWrite, Workspace};
use crate::Entity;
use crate::store::Marks;

impl<const W: usize> Serving<'_, '_, W> {
    /// Makes two blocks of `writes` in the listed lanes, and then sets the deadlines of some `afters`: all, or none.
    #[inline(always)]
    pub(super) fn write_all<'c>(
        &mut self,
        writes: [&[Write]; 2],
        mut afters: impl Iterator<Item = &'c Computation> + Clone,
    ) -> Result<(), OverLimit> {
        self.prepare_undo(writes, afters.clone().next().is_some());
        let written = writes
            .into_iter()
            .flat_map(Write::by_field)
            .try_for_each(|writes| self.write_field(writes));
        let timed = written.and_then(|()| {
            afters.try_for_each(|after| {
                let value = &self.visit.tables[after.values][0];
                self.compute(value, Roll::Anew, 0);
                self.afford(value.ty, 0)
                    .map(|()| self.set_listed_deadlines(after.target.get() as usize, |&it| it))
            })
        });
        timed.inspect_err(|_| self.undo())
    }

    #[inline(always)]
    fn write_field(&mut self, writes: &[Write]) -> Result<(), OverLimit> {
        for (buffer, write) in writes.iter().enumerate() {
            self.compute(&write.value, Roll::Anew, buffer);
        }
        writes.iter().enumerate().try_for_each(|(buffer, write)| match write.deferred {
            true => self.defer(write, [buffer, writes.len()]),
            false => self.write(write.key.get(), write.value.ty, buffer),
        })
    }

    /// Counts what storing a buffer will copy, and refuses it if the fuel has not sufficed.
    #[inline(always)]
    fn afford(&mut self, ty: Type, buffer: usize) -> Result<(), OverLimit> {
        let Workspace { senser, listing, buffers, .. } = self.visit.workspace;
        if ty == Type::List {
            let (cells, pool) = (
                &buffers[buffer].0[..listing.handles().len()],
                self.visit.phase.around.reader.codec.pool,
            );
            let rosters = cells.iter().filter_map(|&cell| Roster::of(cell));
            senser.tools.fuel -= rosters.map(|it| it.items(pool).len() as i64).sum::<i64>();
        }
        if senser.tools.ran_out() { Err(OverLimit) } else { Ok(()) }
    }

    /// Writes the cells in a buffer to a field of the listed lanes.
    #[inline(never)]
    pub(super) fn write(&mut self, key: u64, ty: Type, buffer: usize) -> Result<(), OverLimit> {
        self.afford(ty, buffer)?;
        let Visit { phase, block, workspace, .. } = self.visit;
        let (codec, forms) = (phase.around.reader.codec, &phase.around.reader.layouts.forms);
        let form = forms.get(block.shape.form);
        let Some(target) = form.for_code(key, ty) else { return Ok(()) };
        let cells = workspace.listing.lanes().zip(&workspace.buffers[buffer].0);
        if target.marks == Marks::NONE
            && matches!(target.ty, Type::Int | Type::Float)
            && !target.is_bond()
        {
            let column = block.columns.words_mut(target.place.index);
            let number = |cell| codec.conform(target.ty, cell).unwrap_or(0);
            cells.for_each(|(lane, &cell)| column[lane] = number(cell));
            return Ok(());
        }
        for (lane, &cell) in cells {
            match target.conform(cell, codec) {
                Ok(Some(cell)) => {
                    workspace.effects.write((block.columns, lane), target, cell, codec)
                }
                Ok(None) => {}
                Err(_) => {
                    workspace.is_out_of_room = true;
                    return Err(OverLimit);
                }
            }
        }
        Ok(())
    }

    /// Keeps the cells in a buffer for when the phase ends. It computes their targets in a `spare` one.
    #[inline(never)]
    fn defer(&mut self, write: &Write, [buffer, spare]: [usize; 2]) -> Result<(), OverLimit> {
        self.compute(&write.target, Roll::Anew, spare);
        self.afford(write.value.ty, buffer)?;
        let codec = self.visit.phase.around.reader.codec;
        let Workspace { listing, buffers, deferred, is_out_of_room, .. } = self.visit.workspace;
        let bytes = size_of_val(&deferred[..]) as u64;
        let fits = codec.program.limits().check(Limit::WorldBytes, bytes).is_ok();
        for (at, &handle) in listing.handles().iter().enumerate() {
            let (key, ty, sequence) = (write.key.get(), write.value.ty, deferred.len());
            // A roster may be gone by then, so it is copied now.
            let (Ok(cell), true) = (codec.conform(ty, buffers[buffer].0[at]), fits) else {
                *is_out_of_room = true;
                return Err(OverLimit);
            };
            let (writer, target) = (Entity::of(handle), buffers[spare].0[at]);
            deferred.push(DeferredWrite { writer, sequence, target, key, ty, cell });
        }
        Ok(())
    }
}
