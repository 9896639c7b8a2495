//! Lanes that a limit leaves out of a tick.
//!
//! A lane stops at the first step that it cannot afford, and keeps the state that it had there. The
//! others go on. Control code cannot drop a lane, so it runs on for that one too, without services, and
//! what it did meanwhile is taken back.

use sbvm_interp::Mask;

use super::visit::{Serving, Visit};
use crate::store::{Flag, Part, add, remove};

/// A step has run out of quantifier steps or of room.
pub(super) struct OverLimit;

impl<const W: usize> Serving<'_, '_, W> {
    /// Stops `lanes` where they are.
    #[cold]
    pub(super) fn miss(&mut self, lanes: Mask<W>) {
        let planes = &self.visit.block.planes[self.part.planes..self.part.unit_end];
        let (missed, lanes) =
            (self.visit.block.notes.missed.get_or_insert_default(), lanes.resize());
        (missed.lanes, missed.stopping) = (missed.lanes | lanes, missed.stopping | lanes);
        missed.planes.resize(planes.len(), Mask::EMPTY);
        for (kept, plane) in missed.planes.iter_mut().zip(planes) {
            *kept |= plane.get().resize() & lanes;
        }
    }
}

impl<const W: usize> Visit<'_, W> {
    /// Once a `part` has run, puts the lanes that stopped in it back to where they did, and returns them.
    #[cold]
    pub(super) fn rewind(&mut self, part: &Part) -> Mask<W> {
        let block = &mut self.block;
        let Some(missed) = &mut block.notes.missed else { return Mask::EMPTY };
        let lanes = std::mem::replace(&mut missed.stopping, Mask::EMPTY).resize();
        if lanes.is_empty() {
            return lanes;
        }
        for (plane, kept) in
            block.planes[part.planes..].iter().zip(std::mem::take(&mut missed.planes))
        {
            plane.set((plane.get() - lanes) | kept.resize());
        }
        // They sense all anew on their next turn.
        (block.notes.exact, block.notes.calm) = (0, 0);
        for index in 0..block.shape.sensors.len() {
            remove(&block.planes[block.shape.watchers(index)], lanes);
            remove(&self.reached[index], lanes);
        }
        add(block.flag(Flag::BrainAwake), lanes);
        add(block.flag(Flag::ArcsAwake), lanes);
        self.halt_forgotten(lanes);
        lanes
    }
}
