//! Steps life arcs, and enters their states.

use std::cell::Cell;

use sbvm_bytecode::{Computation, Method, Role, Write};
use sbvm_interp::{Mask, Walker};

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

impl<'a, const W: usize> Serving<'_, 'a, W> {
    /// Has `lanes` leave their states, and enter the one at `index`.
    #[inline(never)]
    pub(super) fn enter(&mut self, index: usize, lanes: Mask<W>) {
        let (mut unsorted, mut without_exit) = (lanes, lanes);
        while let Some(lane) =
            unsorted.lanes().next().filter(|_| !self.unit.computations.is_empty())
        {
            let (number, alike) = self.in_state_of(lane, unsorted);
            let exit = |state| self.computations_of(state).find(|it| it.method == Method::Set);
            if let Some(exit) = number.checked_sub(1).and_then(exit) {
                self.pass(&self.visit.tables[exit.writes()], index, alike);
                without_exit -= alike;
            }
            unsorted -= alike;
        }
        if !without_exit.is_empty() {
            self.pass(&[], index, without_exit);
        }
    }

    /// A lane's [`Unit::current`](sbvm_bytecode::Unit::current), and those of `lanes` that have the same.
    fn in_state_of(&self, lane: usize, lanes: Mask<W>) -> (usize, Mask<W>) {
        let planes = self.visit.block.planes[self.part.planes..][self.unit.current.range()]
            .iter()
            .map(Cell::get);
        planes.rev().fold((0, lanes), |(number, alike), plane| match plane.contains(lane) {
            true => (2 * number + 1, alike & plane),
            false => (2 * number, alike - plane),
        })
    }

    fn computations_of(
        &self,
        state: usize,
    ) -> impl Iterator<Item = &'a Computation> + Clone + use<'a, W> {
        let all = &self.visit.tables[self.unit.computations];
        let later = &all[all.partition_point(|it| (it.node.get() as usize) < state)..];
        later.iter().take_while(move |it| it.node.get() as usize == state)
    }

    /// Likewise for lanes whose state has these `exits`.
    fn pass(&mut self, exits: &[Write], index: usize, lanes: Mask<W>) {
        let tables = self.visit.tables;
        let state = &tables[self.unit.states][index];
        self.visit.list(lanes);
        let afters = self
            .computations_of(index)
            .filter(|it| it.method == Method::Start && tables.loops(&tables[it.values][0]));
        if self.write_all([exits, &tables[state.writes]], afters).is_err() {
            return self.miss(lanes);
        }
        // The new state's transitions may hold already.
        add(self.visit.block.flag(Flag::ArcsAwake), lanes);
        self.visit.workspace.entered |= lanes.resize();

        let (arc, state) = (tables.text(self.unit.name), tables.text(state.name));
        let Visit { phase, block, workspace, host, .. } = self.visit;
        let entities: &[Entity] = zerocopy::transmute_ref!(workspace.listing.handles());
        if tables[block.shape.kind].role != Role::Side {
            return host.enter(Entered { arc, state, entities, relationship: None });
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
