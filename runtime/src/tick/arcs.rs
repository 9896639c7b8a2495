//! Steps life arcs, and carries out `on enter`.

use sbvm_base::Limit;
use sbvm_bytecode::{Role, Type, Write};
use sbvm_interp::{Mask, Roster, Walker};

use super::missed::OverLimit;
use super::visit::{Roll, Serving, Visit};
use super::worker::{DeferredWrite, Workspace};
use crate::store::{Flag, Marks, add};
use crate::{Entered, Entity};

impl<const W: usize> Visit<'_, W> {
    #[inline(always)]
    pub(super) fn step_arcs(&mut self, walker: &mut Walker, active: Mask<W>) {
        let lanes = self.block.take(Flag::ArcsAwake, active);
        if lanes.is_empty() {
            return;
        }
        let (shape, reached) = (self.block.shape, self.reached);
        for (position, arc) in shape.parts[..shape.arcs].iter().enumerate() {
            // What one arc writes may wake a lane for the next.
            let lanes = lanes | (self.block.flag(Flag::ArcsAwake).get() & active);
            let lanes = self.block.notes.not_missed(lanes);
            self.run(walker, position, lanes);
            if self.block.notes.missed.is_some() {
                self.rewind(arc);
            }
            // Those that have left their state need not hear of its transitions again.
            let moved = std::mem::replace(&mut self.workspace.entered, Mask::EMPTY).resize();
            self.sensing().settle(arc.sensors.clone(), (lanes, moved), reached);
            self.absorb_writes();
        }
    }
}

impl<const W: usize> Serving<'_, '_, W> {
    #[inline(never)]
    pub(super) fn enter(&mut self, index: usize, lanes: Mask<W>) -> Result<(), OverLimit> {
        let tables = self.visit.tables;
        let state = &tables[self.unit.states][index];
        self.visit.list(lanes);
        self.prepare_undo(&tables[state.writes]);
        for write in &tables[state.writes] {
            self.compute(&write.value, Roll::Anew, 0);
            let written = match write.deferred {
                true => self.defer(write),
                false => self.write(write.key.get(), write.value.ty),
            };
            if written.is_err() {
                self.undo();
                return written;
            }
        }
        // The new state's transitions may hold already.
        add(self.visit.block.flag(Flag::ArcsAwake), lanes);
        self.visit.workspace.entered |= lanes.resize();

        let (arc, state) = (tables.text(self.unit.name), tables.text(state.name));
        let Visit { phase, block, workspace, host, .. } = self.visit;
        let entities: &[Entity] = zerocopy::transmute_ref!(workspace.listing.handles());
        if tables[block.shape.kind].role != Role::Side {
            host.enter(Entered { arc, state, entities, relationship: None });
            return Ok(());
        }
        let entity = |row| Entity::of(phase.around.reader.directory.handle(row));
        for (tie, participant) in
            entities.iter().filter_map(|it| phase.relationships.of_side(it.row()))
        {
            let (entities, relationship) = (&[entity(participant)], Some(entity(tie)));
            host.enter(Entered { arc, state, entities, relationship });
        }
        Ok(())
    }

    /// Counts what storing the first buffer will copy, and refuses it if the fuel has not sufficed.
    #[inline(always)]
    fn afford(&mut self, ty: Type) -> Result<(), OverLimit> {
        let Workspace { senser, listing, buffers, .. } = self.visit.workspace;
        if ty == Type::List {
            let (cells, pool) = (
                &buffers[0].0[..listing.handles().len()],
                self.visit.phase.around.reader.codec.pool,
            );
            let rosters = cells.iter().filter_map(|&cell| Roster::of(cell));
            senser.tools.fuel -= rosters.map(|it| it.items(pool).len() as i64).sum::<i64>();
        }
        if senser.tools.ran_out() { Err(OverLimit) } else { Ok(()) }
    }

    /// Writes the cells in the first buffer to a field of the listed lanes.
    #[inline(never)]
    pub(super) fn write(&mut self, key: u64, ty: Type) -> Result<(), OverLimit> {
        self.afford(ty)?;
        let Visit { phase, block, workspace, .. } = self.visit;
        let (codec, forms) = (phase.around.reader.codec, &phase.around.reader.layouts.forms);
        let form = forms.get(block.shape.form);
        let Some(target) = form.for_code(key, ty) else { return Ok(()) };
        let cells = workspace.listing.lanes().zip(&workspace.buffers[0].0);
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

    /// Keeps the cells in the first buffer for when the phase ends.
    #[inline(never)]
    fn defer(&mut self, write: &Write) -> Result<(), OverLimit> {
        self.compute(&write.target, Roll::Anew, 1);
        self.afford(write.value.ty)?;
        let codec = self.visit.phase.around.reader.codec;
        let Workspace { listing, buffers, deferred, is_out_of_room, .. } = self.visit.workspace;
        let bytes = size_of_val(&deferred[..]) as u64;
        let fits = codec.program.limits().check(Limit::WorldBytes, bytes).is_ok();
        for (at, &handle) in listing.handles().iter().enumerate() {
            let (key, ty, sequence) = (write.key.get(), write.value.ty, deferred.len());
            // A roster may be gone by then, so it is copied now.
            let (Ok(cell), true) = (codec.conform(ty, buffers[0].0[at]), fits) else {
                *is_out_of_room = true;
                return Err(OverLimit);
            };
            let (writer, target) = (Entity::of(handle), buffers[1].0[at]);
            deferred.push(DeferredWrite { writer, sequence, target, key, ty, cell });
        }
        Ok(())
    }
}
