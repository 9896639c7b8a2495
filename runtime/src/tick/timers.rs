//! Timers: of timeouts, cooldowns, waits and `after`.

use sbvm_interp::{Mask, Vectors};

use super::visit::{Serving, Visit};
use crate::store::{Flag, Open, add, remove};

/// Ends the timers whose deadline has come, and wakes their lanes.
#[inline(always)]
pub(super) fn ring_timers<const W: usize>(block: &mut Open<'_, W>, vectors: Vectors, now: i64) {
    let Open { shape, planes, columns, notes, .. } = block;
    if notes.alarm > now {
        return;
    }
    let mut next = i64::MAX;
    for (timer, alarms) in shape.timers.iter().zip(notes.alarms.as_chunks_mut::<W>().0) {
        for (word, alarm) in alarms.iter_mut().enumerate() {
            if *alarm > now {
                next = next.min(*alarm);
                continue;
            }
            let live = &planes[timer.live as usize];
            let deadlines = columns.words(timer.column).get(64 * word..).unwrap_or_default();
            let (expired, earliest) = vectors.expire(deadlines, live.get().word(word), now);
            let spared = planes[Flag::Spared as usize].get().word(word);
            let spared = if timer.is_timeout { expired & spared } else { 0 };
            // The spared are looked at again whenever the block's alarm rings.
            (*alarm, next) = (if spared == 0 { earliest } else { now }, next.min(earliest));
            let ended = Mask::of_word(word, expired & !spared);
            remove(live, ended);
            add(&planes[timer.wakes as usize], ended);
        }
    }
    notes.alarm = next;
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
    /// Has a timer run in `lanes`, which have their deadlines.
    #[inline(always)]
    pub(super) fn run_timer(&mut self, index: usize, lanes: Mask<W>) {
        let block = &self.visit.block;
        add(&block.planes[block.shape.timers[self.part.first_timer + index].live as usize], lanes);
    }

    /// Gives `lanes` the deadline of a timer with a fixed duration.
    #[inline(always)]
    pub(super) fn set_deadlines(&mut self, index: usize, lanes: Mask<W>) {
        self.visit.list(lanes);
        let duration = self.visit.tables[self.unit.timers][index].duration.get();
        self.set_listed_deadlines(index, |_| duration);
    }

    /// Likewise for the listed lanes and any timer. `duration` picks each one's from the first buffer.
    #[inline(always)]
    pub(super) fn set_listed_deadlines(&mut self, index: usize, duration: impl Fn(&u64) -> u64) {
        let (Visit { phase, block, workspace, .. }, position) =
            (&mut *self.visit, self.part.first_timer + index);
        let (timer, notes) = (&block.shape.timers[position], &mut *block.notes);
        let (column, alarms) = (
            block.columns.words_mut(timer.column),
            &mut notes.alarms.as_chunks_mut::<W>().0[position],
        );
        for (lane, cell) in workspace.listing.lanes().zip(&workspace.buffers[0].0) {
            let deadline = phase.now.saturating_add((duration(cell) as i64).max(1));
            let alarm = &mut alarms[lane / 64 % W];
            (column[lane], *alarm) = (deadline as u64, deadline.min(*alarm));
            notes.alarm = deadline.min(notes.alarm);
        }
    }
}
