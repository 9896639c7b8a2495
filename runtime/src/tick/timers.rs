//! Timers: of timeouts, cooldowns, waits and `after`.

use sbvm_bytecode::{Slot, Tables};
use sbvm_interp::{Mask, Vectors};

use super::visit::{Serving, Visit};
use crate::store::{Flag, Open, add, remove};

/// Ends the timers whose deadline has come, and wakes their lanes.
#[inline(always)]
pub(super) fn ring_timers<const W: usize>(
    block: &mut Open<'_, W>,
    (tables, vectors): (&Tables<'_>, Vectors),
    now: i64,
) {
    if block.notes.alarm > now {
        return;
    }
    let mut next = i64::MAX;
    for part in &block.shape.parts {
        let unit = &tables[part.unit];
        for (index, timer) in tables[unit.timers].iter().enumerate() {
            let live = &block.planes[part.planes + timer.live.index()];
            let deadlines = block.columns.words(part.timer_column(index));
            let (mut expired, earliest) = vectors.expire(deadlines, live.get(), now);
            next = next.min(earliest);
            if expired.is_empty() {
                continue;
            }
            if tables.is_timeout(unit, timer) {
                expired -= block.flag(Flag::Spared).get();
            }
            remove(live, expired);
            let awake = if part.slot == Slot::Arc { Flag::ArcsAwake } else { Flag::BrainAwake };
            add(block.flag(awake), expired);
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
        let duration = self.visit.tables[self.unit.timers][index].duration.get();
        self.start_timer(index, lanes, |_| duration);
    }

    /// Starts a timer in `lanes`, which are listed. `duration` picks each one's from the first buffer.
    #[inline(always)]
    pub(super) fn start_timer(
        &mut self,
        index: usize,
        lanes: Mask<W>,
        duration: impl Fn(&u64) -> u64,
    ) {
        let Visit { phase, tables, block, bench, .. } = self.visit;
        let (column, mut alarm) =
            (block.columns.words_mut(self.part.timer_column(index)), block.notes.alarm);
        for (lane, cell) in bench.listing.lanes().zip(&bench.buffers[0].0) {
            let deadline = phase.now.saturating_add((duration(cell) as i64).max(1));
            (column[lane], alarm) = (deadline as u64, alarm.min(deadline));
        }
        let live = tables[self.unit.timers][index].live;
        add(&block.planes[self.part.planes + live.index()], lanes);
        block.notes.alarm = alarm;
    }
}
