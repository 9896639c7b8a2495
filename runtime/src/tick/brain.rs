//! Walks brains: slots in order, each under the mask of the lanes that reach it.

use sbvm_bytecode::Slot;
use sbvm_interp::{Mask, Walker};

use super::progress::Progress;
use super::routes::{LaneStops, Passage};
use super::visit::Visit;
use crate::store::{Flag, Part, Shape, add, remove};

impl<const W: usize> Visit<'_, W> {
    /// Takes the lanes whose brains are to be walked.
    #[inline(always)]
    pub(super) fn begin_brain(&mut self, active: Mask<W>) -> Progress<W> {
        let (walked, shape) = (self.block.take(Flag::BrainAwake, active), self.block.shape);
        if shape.has_timeouts {
            self.spare_timeouts(walked);
        }
        if !self.watched.is_empty() {
            self.workspace.recorder.begin(self.watched, walked, &self.block);
        }
        self.choose_routes(walked);
        Progress::new(walked, shape.arcs)
    }

    /// Goes on with a parked walk, in which `lane_stops` have more of their routes before them. Returns
    /// whether the walk is over.
    #[inline(always)]
    pub(super) fn resume_brain(
        &mut self,
        walker: &mut Walker,
        progress: &mut Progress<W>,
        lane_stops: &mut LaneStops,
    ) -> bool {
        progress.starts = 0;
        let passage = self.go_on(progress.position, progress.lanes, lane_stops);
        self.end_part(progress, passage) && self.walk_slots(walker, progress)
    }

    /// Returns whether the walk is over.
    #[inline(always)]
    pub(super) fn walk_slots(&mut self, walker: &mut Walker, progress: &mut Progress<W>) -> bool {
        let &Shape { ref parts, has_restarts, .. } = self.block.shape;
        while let Some(part) = parts.get(progress.position).filter(|_| !progress.lanes.is_empty()) {
            if part.slot == Slot::Schedule {
                self.forget_past_blocks(progress.lanes);
            }
            let (is_current, walked) = (part.is_current(self.current), progress.walked);
            if has_restarts {
                self.interrupt(part, if is_current { walked - progress.lanes } else { walked });
            }
            if !is_current {
                progress.position += 1;
                continue;
            }
            let passage = self.run(walker, progress.position, progress.lanes);
            if !self.end_part(progress, passage) {
                return false;
            }
        }
        self.end_walk(progress);
        true
    }

    /// Moves on to the next part, unless lanes wait for the host in this one. Returns whether it did.
    #[inline(always)]
    fn end_part(&mut self, progress: &mut Progress<W>, passage: Passage<W>) -> bool {
        progress.waiting |= self.rested;
        let mut ended = match passage {
            Passage::Through(ended) => ended,
            Passage::Starting(starts) => {
                progress.starts = starts;
                return false;
            }
        };
        let &Shape { ref parts, arcs: first, .. } = self.block.shape;
        if self.block.notes.missed.is_some() {
            let missed = self.rewind(&parts[progress.position]);
            progress.walked -= missed;
            (ended.failed, ended.succeeded) = (ended.failed - missed, ended.succeeded - missed);
        }
        progress.position += 1;
        if !ended.succeeded.is_empty() {
            progress.remembered |= self.restart(&parts[first..progress.position], ended.succeeded);
            progress.succeeded |= ended.succeeded;
        }
        progress.held |= ended.held;
        // No lane succeeds twice, whatever the code says, or restarts would be quadratic.
        progress.lanes = ended.failed - ended.succeeded;
        true
    }

    #[inline(always)]
    fn end_walk(&mut self, progress: &Progress<W>) {
        let (&Progress { walked, lanes, position, held, .. }, shape) = (progress, self.block.shape);
        let mut restless = progress.remembered;
        if shape.has_restarts {
            shape.parts[position..].iter().for_each(|part| self.interrupt(part, walked));
        }
        if !lanes.is_empty() {
            restless |= self.restart(&shape.parts[shape.arcs..], lanes);
        }
        self.halt_unreached(walked, held);
        if !self.watched.is_empty() {
            self.workspace.recorder.note_sensors(self.index, walked, &self.block);
        }
        let first = shape.parts.get(shape.arcs).map_or(shape.sensors.len(), |it| it.sensors.start);
        let reached = self.reached;
        self.sensing().settle(first..shape.sensors.len(), (walked, Mask::EMPTY), reached);
        // The next walk repeats this one, to no effect, if it waits for a pending action or a timer,
        // or if it ended with nothing to forget.
        let running = walked - progress.succeeded - lanes;
        let mut polled = running - self.block.flag(Flag::Pending).get() - progress.waiting;
        if shape.forks.is_some() {
            polled = self.polled_beside(walked, polled);
        }
        add(self.block.flag(Flag::BrainAwake), restless | polled);
        remove(self.block.flag(Flag::Fresh), walked);
    }

    /// Those of the `walked` lanes that must be polled on any channel, and those of the `restless` that
    /// wait on none.
    #[inline(never)]
    fn polled_beside(&self, walked: Mask<W>, mut restless: Mask<W>) -> Mask<W> {
        let mut polled = Mask::EMPTY;
        for track in self.block.shape.tracks() {
            let [busy, pending] = [track.busy, track.pending].map(|it| self.block.planes[it].get());
            (polled, restless) = (polled | (busy - pending), restless - pending);
        }
        (polled & walked) | restless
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
        self.workspace.vectors().forget(&self.block.planes[part.memory.clone()], lanes)
    }
}
