//! Steps life arcs, and carries out `on enter`.

use sbvm_base::Limit;
use sbvm_bytecode::{Role, Source, Write};
use sbvm_interp::{Mask, Walker};

use super::{DeferredWrite, Roll, Serving, Tools, Visit, add};
use crate::block::Flag;
use crate::field::Target;
use crate::{Entered, Entity};

impl<const W: usize> Visit<'_, W> {
    pub(super) fn step_arcs(&mut self, walker: &mut Walker, active: Mask<W>) {
        let lanes = self.take(Flag::ArcsAwake, active);
        if lanes.is_empty() {
            return;
        }
        for position in 0..self.kind.arcs.get() as usize {
            // What one arc writes may wake a lane for the next.
            let lanes = lanes | (self.flag(Flag::ArcsAwake).get() & active);
            self.run(walker, position, lanes);
            self.absorb_writes();
        }
    }
}

impl<const W: usize> Serving<'_, '_, W> {
    pub(super) fn enter(&mut self, index: usize, lanes: Mask<W>) {
        let (tables, unit) = (self.visit.tables, self.unit.unit());
        let state = &tables[unit.states][index];
        for write in &tables[state.writes] {
            match write.deferred {
                true => self.defer(write, lanes),
                false => self.write(write, lanes),
            }
        }
        // The new state's transitions may hold already.
        add(self.visit.flag(Flag::ArcsAwake), lanes);

        let count = self.visit.list(lanes);
        let Visit { phase, kind, tools, host, .. } = self.visit;
        let entities: &[Entity] = zerocopy::transmute_ref!(&tools.entities.0[..count]);
        let (arc, state) = (tables.text(unit.name), tables.text(state.name));
        if kind.role != Role::Side {
            return host.enter(Entered { arc, state, entities, relationship: None });
        }
        for (relationship, participant) in
            entities.iter().filter_map(|&side| phase.relationships.of_side(side))
        {
            host.enter(Entered {
                arc,
                state,
                entities: &[participant],
                relationship: Some(relationship),
            });
        }
    }

    fn write(&mut self, write: &Write, lanes: Mask<W>) {
        let (tables, value) = (self.visit.tables, &write.value);
        let Some(target) = Target::for_code(tables, self.visit.kind, write.key.get(), value.ty)
        else {
            return;
        };
        let is_constant = value.operand.source == Source::Constant
            && value.code.is_empty()
            && value.draw.get().is_none();
        if is_constant {
            let cell = tables.constants[value.operand.index()].0.get();
            let column = self.visit.column(target.column.index());
            lanes.lanes().for_each(|lane| column[lane] = cell);
        } else {
            self.compute(value, lanes, Roll::Anew, 0);
            let Visit { cells, tools, .. } = self.visit;
            let column = &mut cells[target.column.index() * sbvm_interp::stride(W)..];
            lanes.lanes().zip(&tools.buffers[0].0).for_each(|(lane, &cell)| column[lane] = cell);
        }
        self.visit.tools.writes.note(&target, |written| *written |= lanes.resize());
    }

    fn defer(&mut self, write: &Write, lanes: Mask<W>) {
        self.compute(&write.value, lanes, Roll::Anew, 0);
        self.compute(&write.target, lanes, Roll::Anew, 1);
        let Visit { phase, cells, tools: Tools { buffers, deferred, fuel, .. }, .. } = self.visit;
        if size_of_val(&deferred[..]) as u64 > phase.program.limits().get(Limit::WorldBytes) {
            // This abandons the tick.
            return *fuel = -1;
        }
        for (at, lane) in lanes.lanes().enumerate() {
            let Some(writer) = Entity::from_bits(cells[lane]) else { continue };
            let (key, ty, sequence) = (write.key.get(), write.value.ty, deferred.len());
            deferred.push(DeferredWrite {
                writer,
                sequence,
                target: buffers[1].0[at],
                key,
                ty,
                cell: buffers[0].0[at],
            });
        }
    }
}
