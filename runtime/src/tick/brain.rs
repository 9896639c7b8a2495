//! Walks brains: slots in order, each under the mask of the lanes that reach it.

use sbvm_bytecode::Slot;
use sbvm_interp::{Mask, Walker};

use super::visit::Visit;
use crate::store::{Flag, Part, Shape, add, remove};

impl<const W: usize> Visit<'_, W> {
    #[inline(always)]
    pub(super) fn walk_brain(&mut self, walker: &mut Walker, active: Mask<W>) {
        let (walked, shape) = (self.block.take(Flag::BrainAwake, active), self.block.shape);
        if shape.has_timeouts {
            self.spare_timeouts(walked);
        }
        if walked.is_empty() {
            return;
        }
        let is_recorded = !self.phase.recorded.is_empty();
        if is_recorded {
            let directory = self.phase.around.reader.directory;
            self.bench.recorder.begin(
                (self.phase.recorded, directory),
                self.index,
                walked,
                &self.block,
            );
        }
        let (running, restless) = self.walk_slots(walker, walked);
        if is_recorded {
            self.bench.recorder.note_sensors(self.index, walked, &self.block);
        }
        let first = shape.parts.get(shape.arcs).map_or(shape.sensors.len(), |it| it.sensors.start);
        let reached = self.reached;
        self.sensing().settle(first..shape.sensors.len(), (walked, Mask::EMPTY), reached);
        // The next walk repeats this one, to no effect, if it waits for a pending action or a timer,
        // or if it ended with nothing to forget.
        let polled = running - self.block.flag(Flag::Pending).get() - self.waiting;
        add(self.block.flag(Flag::BrainAwake), restless | polled);
        remove(self.block.flag(Flag::Fresh), walked);
    }

    /// Returns the lanes whose walk ended in Running, and those that had something to forget.
    #[inline(always)]
    fn walk_slots(&mut self, walker: &mut Walker, walked: Mask<W>) -> (Mask<W>, Mask<W>) {
        let &Shape { ref parts, arcs: first, has_restarts, .. } = self.block.shape;
        let (mut lanes, mut finished, mut held, mut remembered) =
            (walked, Mask::EMPTY, Mask::EMPTY, Mask::EMPTY);
        for (position, part) in parts.iter().enumerate().skip(first) {
            if part.slot == Slot::Schedule {
                self.forget_past_blocks(lanes);
            }
            let is_current = part.is_current(self.current);
            if has_restarts {
                self.interrupt(part, if is_current { walked - lanes } else { walked });
            }
            if !is_current {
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
                if has_restarts {
                    parts[position + 1..].iter().for_each(|part| self.interrupt(part, walked));
                }
                break;
            }
        }
        if !lanes.is_empty() {
            remembered |= self.restart(&parts[first..], lanes);
            finished |= lanes;
        }
        self.halt((walked & self.block.flag(Flag::Busy).get()) - held);
        (walked - finished, remembered)
    }

    /// Forgets what is under a `restart_if_interrupted`, in the `lanes` that pass its slot by.
    #[inline(never)]
    fn interrupt(&self, part: &Part, lanes: Mask<W>) {
        for planes in &self.tables[self.tables[part.unit].restarts] {
            self.block.planes[part.planes..][planes.range()]
                .iter()
                .for_each(|it| remove(it, lanes));
        }
    }

    /// Forgets the trees of `parts` in `lanes`, and returns those lanes that remembered anything.
    #[inline(always)]
    fn restart(&self, parts: &[Part], lanes: Mask<W>) -> Mask<W> {
        let mut remembered = Mask::EMPTY;
        for part in parts.iter().filter(|part| part.is_current(self.current)) {
            remembered |= self.forget(part, lanes);
        }
        remembered
    }

    /// Has the lanes that reach the schedule for the first time since it turned forget its other
    /// blocks, and an earlier day's progress in this one.
    #[inline(always)]
    fn forget_past_blocks(&self, reached: Mask<W>) {
        let lanes = self.block.take(Flag::Outdated, reached);
        if !lanes.is_empty() {
            for part in self.block.shape.parts.iter().filter(|it| !it.is_current(self.current)) {
                self.forget(part, lanes);
            }
            let (expired, parts) =
                (self.block.take(Flag::Expired, lanes), self.block.shape.parts.iter());
            for part in parts.filter(|it| it.slot == Slot::Schedule && it.is_current(self.current))
            {
                self.forget(part, expired);
            }
        }
    }

    #[inline(always)]
    fn forget(&self, part: &Part, lanes: Mask<W>) -> Mask<W> {
        self.bench.vectors().forget(&self.block.planes[part.memory.clone()], lanes)
    }
}
