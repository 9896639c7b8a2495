//! Steps life arcs, and carries out `on enter`.

use sbvm_base::Limit;
use sbvm_bytecode::{Role, Write};
use sbvm_interp::{Mask, Walker};

use super::actions::Splitter;
use super::visit::{Roll, Serving, Visit};
use super::worker::{Bench, DeferredWrite};
use crate::store::{Flag, add};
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
            self.run(walker, position, lanes);
            // Those that have left their state need not hear of its transitions again.
            let moved = std::mem::replace(&mut self.bench.entered, Mask::EMPTY).resize();
            self.sensing().settle(arc.sensors.clone(), (lanes, moved), reached);
            self.absorb_writes();
        }
    }
}

impl<const W: usize> Serving<'_, '_, W> {
    #[inline(always)]
    pub(super) fn enter(&mut self, index: usize, lanes: Mask<W>) {
        let tables = self.visit.tables;
        let state = &tables[self.unit.states][index];
        for write in &tables[state.writes] {
            self.compute(&write.value, lanes, Roll::Anew, 0);
            match write.deferred {
                true => self.defer(write, lanes),
                false => self.write(write, lanes),
            }
        }
        // The new state's transitions may hold already.
        add(self.visit.block.flag(Flag::ArcsAwake), lanes);
        self.visit.bench.entered |= lanes.resize();

        let (arc, state) = (tables.text(self.unit.name), tables.text(state.name));
        let (count, splits) = (self.visit.list(lanes), self.visit.splits(lanes));
        let Visit { phase, block, bench, host, .. } = self.visit;
        let mut splitter = Splitter::new(&bench.entities.0[..count], splits);
        while let Some(entities) = splitter.take() {
            if tables[block.shape.kind].role != Role::Side {
                host.enter(Entered { arc, state, entities, relationship: None });
                continue;
            }
            let entity = |row| Entity::of(phase.around.reader.directory.handle(row));
            for (tie, participant) in
                entities.iter().filter_map(|it| phase.relationships.of_side(it.row()))
            {
                let (entities, relationship) = (&[entity(participant)], Some(entity(tie)));
                host.enter(Entered { arc, state, entities, relationship });
            }
        }
    }

    /// Writes the cells in the first buffer to the owners.
    #[inline(always)]
    fn write(&mut self, write: &Write, lanes: Mask<W>) {
        let Visit { phase, block, bench, .. } = self.visit;
        let (codec, forms) = (phase.around.reader.codec, &phase.around.reader.layouts.forms);
        let form = &forms[block.shape.form as usize];
        let Some(target) = form.for_code(write.key.get(), write.value.ty) else { return };
        for (lane, &cell) in lanes.lanes().zip(&bench.buffers[0].0) {
            match target.conform(cell, codec) {
                Ok(Some(cell)) => bench.effects.write((block.columns, lane), target, cell, codec),
                Ok(None) => {}
                Err(_) => bench.is_out_of_room = true,
            }
        }
    }

    /// Keeps the cells in the first buffer for when the phase ends.
    #[inline(never)]
    fn defer(&mut self, write: &Write, lanes: Mask<W>) {
        self.compute(&write.target, lanes, Roll::Anew, 1);
        let (codec, handles) = (self.visit.phase.around.reader.codec, self.visit.block.handles);
        let Bench { buffers, deferred, is_out_of_room, .. } = self.visit.bench;
        let bytes = size_of_val(&deferred[..]) as u64;
        *is_out_of_room |= codec.program.limits().check(Limit::WorldBytes, bytes).is_err();
        for (at, lane) in lanes.lanes().enumerate() {
            let (key, ty, sequence) = (write.key.get(), write.value.ty, deferred.len());
            // A roster may be gone by then, so it is copied now.
            let (Ok(cell), false) = (codec.conform(ty, buffers[0].0[at]), *is_out_of_room) else {
                return *is_out_of_room = true;
            };
            let (writer, target) = (Entity::of(handles[lane]), buffers[1].0[at]);
            deferred.push(DeferredWrite { writer, sequence, target, key, ty, cell });
        }
    }
}
