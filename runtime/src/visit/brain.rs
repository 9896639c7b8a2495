//! Walks brains: slots in order, each under the mask of the lanes that reach it.

use sbvm_bytecode::{Part, Slot};
use sbvm_interp::{Mask, Walker};

use super::{Visit, add, is_current, remove};
use crate::block::{Flag, first_plane};

impl<const W: usize> Visit<'_, W> {
    pub(super) fn walk_brain(&mut self, walker: &mut Walker, active: Mask<W>) {
        self.ring_timers();
        let walked = self.take(Flag::BrainAwake, active);
        if walked.is_empty() {
            return;
        }
        if !self.phase.watched.is_empty() {
            self.tools.recorder.begin(
                self.phase.watched,
                self.index,
                walked,
                self.planes,
                self.cells,
            );
        }
        let (parts, first) = (self.parts, self.kind.arcs.get() as usize);
        let (mut lanes, mut finished, mut held, mut remembered) =
            (walked, Mask::EMPTY, Mask::EMPTY, Mask::EMPTY);
        for (position, part) in parts.iter().enumerate().skip(first) {
            if part.slot == Slot::Schedule {
                self.forget_past_blocks(lanes);
            }
            if !is_current(part, self.current) {
                continue;
            }
            let ended = self.run(walker, position, lanes);
            if !ended.succeeded.is_empty() {
                remembered |= self.restart(&parts[first..=position], ended.succeeded);
                finished |= ended.succeeded;
            }
            held |= ended.held;
            // No lane succeeds twice, whatever the code says, or restarts would be quadratic.
            lanes = ended.failed - ended.succeeded;
            if lanes.is_empty() {
                break;
            }
        }
        if !lanes.is_empty() {
            remembered |= self.restart(&parts[first..], lanes);
            finished |= lanes;
        }
        self.halt((walked & self.flag(Flag::Busy).get()) - held);
        // The next walk repeats this one, to no effect, if it waits for a pending action, or if it
        // ended with nothing to forget.
        let running = walked - finished;
        add(self.flag(Flag::BrainAwake), remembered | (running - self.flag(Flag::Pending).get()));
    }

    /// Forgets the trees of `parts` in `lanes`, and returns those lanes that remembered anything.
    #[inline]
    fn restart(&self, parts: &[Part], lanes: Mask<W>) -> Mask<W> {
        let current = parts.iter().filter(|part| is_current(part, self.current));
        current.fold(Mask::EMPTY, |remembered, part| remembered | self.forget(part, lanes))
    }

    /// Has the lanes that reach the schedule for the first time since it turned forget its other
    /// blocks.
    #[inline]
    fn forget_past_blocks(&self, reached: Mask<W>) {
        let lanes = self.take(Flag::Outdated, reached);
        if !lanes.is_empty() {
            for part in self.parts.iter().filter(|part| !is_current(part, self.current)) {
                self.forget(part, lanes);
            }
        }
    }

    #[inline]
    fn forget(&self, part: &Part, lanes: Mask<W>) -> Mask<W> {
        let mut any = Mask::EMPTY;
        for plane in
            &self.planes[first_plane(part)..][..self.tables[part.unit].memory.get() as usize]
        {
            any |= plane.get();
            remove(plane, lanes);
        }
        any & lanes
    }
}
