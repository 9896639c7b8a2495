//! Steps life arcs, and enters their states.

use sbvm_bytecode::{Method, Role};
use sbvm_interp::{Mask, Walker};

use super::missed::OverLimit;
use super::visit::{Serving, Visit};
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
        let computations = &tables[self.unit.computations];
        let later =
            &computations[computations.partition_point(|it| (it.node.get() as usize) < index)..];
        let own = later.iter().take_while(|it| it.node.get() as usize == index);
        let afters =
            own.filter(|it| it.method == Method::Start && tables.loops(&tables[it.values][0]));
        self.write_all(&tables[state.writes], afters)?;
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
}
