//! Timeouts, cooldowns and drawn rounds.

use sbvm_interp::{Mask, stride};

use super::{Roll, Serving, Visit, add, remove};
use crate::block::{Flag, first_plane};

impl<const W: usize> Visit<'_, W> {
    /// Ends the timers whose deadline has come, and wakes their lanes.
    #[inline]
    pub(super) fn ring_timers(&mut self) {
        if *self.alarm <= self.phase.now {
            *self.alarm = self.scan_timers();
        }
    }

    /// Returns the next deadline.
    fn scan_timers(&mut self) -> i64 {
        let (now, mut next) = (self.phase.now, i64::MAX);
        for part in self.parts {
            for (column, timer) in
                (part.state.index()..).zip(&self.tables[self.tables[part.unit].timers])
            {
                let live = &self.planes[first_plane(part) + timer.live.index()];
                let (deadlines, mut expired) = (self.column(column), Mask::EMPTY);
                for lane in live.get().lanes() {
                    match deadlines[lane % stride(W)] as i64 {
                        deadline if deadline <= now => expired.insert(lane),
                        deadline => next = next.min(deadline),
                    }
                }
                remove(live, expired);
                add(self.flag(Flag::BrainAwake), expired);
            }
        }
        next
    }
}

impl<const W: usize> Serving<'_, '_, W> {
    pub(super) fn stamp(&mut self, index: usize, lanes: Mask<W>) {
        let visit = &mut *self.visit;
        let timer = &visit.tables[self.unit.unit().timers][index];
        let deadline = visit.phase.now.saturating_add(timer.duration.get() as i64);
        let column = visit.column(self.part.timer_column(index).index());
        lanes.lanes().for_each(|lane| column[lane] = deadline as u64);
        add(&visit.planes[first_plane(self.part) + timer.live.index()], lanes);
        *visit.alarm = deadline.min(*visit.alarm);
    }

    pub(super) fn draw_rounds(&mut self, index: usize, lanes: Mask<W>) {
        let draw = &self.visit.tables[self.unit.unit().draws][index];
        self.roll(index, lanes, Roll::Anew, 0);
        let visit = &*self.visit;
        let most = visit.tables[draw.range].high.get();
        for (bit, plane) in draw.counter.range().enumerate() {
            let mut set = Mask::EMPTY;
            for (lane, rounds) in lanes.lanes().zip(&visit.tools.buffers[0].0) {
                set.set(lane, most.wrapping_sub(*rounds) >> bit & 1 != 0);
            }
            let plane = &visit.planes[first_plane(self.part) + plane];
            plane.set((plane.get() - lanes) | set);
        }
    }
}
