//! Timeouts, cooldowns and drawn rounds.

use sbvm_bytecode::Tables;
use sbvm_interp::Mask;

use super::visit::{Roll, Serving, Visit};
use crate::store::{Flag, Open, add, remove};

/// Ends the timers whose deadline has come, and wakes their lanes.
#[inline(always)]
pub(super) fn ring_timers<const W: usize>(block: &mut Open<'_, W>, tables: &Tables<'_>, now: i64) {
    if block.notes.alarm > now {
        return;
    }
    let mut next = i64::MAX;
    for part in &block.shape.parts {
        let unit = &tables[part.unit];
        for (index, timer) in tables[unit.timers].iter().enumerate() {
            let live = &block.planes[part.planes + timer.live.index()];
            let (deadlines, mut expired) =
                (block.columns.words(part.timer_column(index)), Mask::EMPTY);
            for lane in live.get().lanes() {
                let deadline = deadlines[lane] as i64;
                expired.set(lane, deadline <= now);
                next = next.min(if deadline <= now { i64::MAX } else { deadline });
            }
            if expired.is_empty() {
                continue;
            }
            if tables.is_timeout(unit, timer) {
                expired -= block.flag(Flag::Spared).get();
            }
            remove(live, expired);
            add(block.flag(Flag::BrainAwake), expired);
        }
    }
    block.notes.alarm = next;
}

impl<const W: usize> Visit<'_, W> {
    /// Holds the timeouts of those whose action is completed until they are walked, which `walked` are.
    #[inline(always)]
    pub(super) fn spare_timeouts(&mut self, walked: Mask<W>) {
        let (spared, completed) = (self.block.flag(Flag::Spared), self.block.flag(Flag::Completed));
        if !(spared.get() & walked).is_empty() {
            self.block.notes.alarm = self.phase.now;
        }
        spared.set((spared.get() | completed.replace(Mask::EMPTY)) - walked);
    }
}

impl<const W: usize> Serving<'_, '_, W> {
    #[inline(always)]
    pub(super) fn stamp(&mut self, index: usize, lanes: Mask<W>) {
        self.visit.list(lanes);
        let Visit { phase, tables, block, bench, .. } = self.visit;
        let timer = &tables[self.unit.timers][index];
        let deadline = phase.now.saturating_add(timer.duration.get() as i64);
        let column = block.columns.words_mut(self.part.timer_column(index));
        bench.listing.lanes().for_each(|lane| column[lane] = deadline as u64);
        add(&block.planes[self.part.planes + timer.live.index()], lanes);
        block.notes.alarm = deadline.min(block.notes.alarm);
    }

    #[inline(never)]
    pub(super) fn draw_rounds(&mut self, index: usize, lanes: Mask<W>) {
        self.roll(index, lanes, Roll::Anew, 0);
        let Visit { tables, block, bench, .. } = self.visit;
        let draw = &tables[self.unit.draws][index];
        let most = tables[draw.range].high.get();
        for (bit, plane) in draw.counter.range().enumerate() {
            let mut set = Mask::EMPTY;
            for (lane, rounds) in lanes.lanes().zip(&bench.buffers[0].0) {
                set.set(lane, most.wrapping_sub(*rounds) >> bit & 1 != 0);
            }
            let plane = &block.planes[self.part.planes + plane];
            plane.set((plane.get() - lanes) | set);
        }
    }
}
