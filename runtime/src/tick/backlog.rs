//! Prefetches that wait for their turn.
//!
//! A core has some twenty cache lines on their way at once. Asked for more, it stalls, or drops the
//! request. So what the next block needs is fetched a burst at a time, between the steps of this one.

use sbvm_interp::{Lines, Mask, WIDE, prefetch_at};

/// A run of lines is split into bursts of so many.
const BURST: usize = 16;
/// A run of up to so many is not worth keeping.
const FEW: usize = 6;
/// The most bursts that wait. Any more take the place of the oldest.
const ROOM: usize = 16;

/// Some of 64 cache lines in a row, with a bit for each that is wanted.
type Burst = (Lines, u64);

pub(super) struct Backlog {
    /// Whether anything waits. That costs more than it gains while the lines are in a cache.
    pub is_paced: bool,
    bursts: [Burst; ROOM],
    /// How many have been taken, and how many added.
    taken: usize,
    added: usize,
}

impl Backlog {
    pub fn new() -> Self {
        Backlog { is_paced: false, bursts: [(Lines::at(0), 0); ROOM], taken: 0, added: 0 }
    }

    /// Has all of `items` fetched.
    #[inline(always)]
    pub fn add_all<T>(&mut self, items: &[T]) {
        let (lines, count) = (Lines::of(items), Lines::count(items));
        if !self.is_paced || count <= FEW {
            return lines.fetch(0..count);
        }
        for first in (0..count).step_by(BURST) {
            self.keep((lines.skip(first), (1 << BURST.min(count - first)) - 1));
        }
    }

    /// Likewise for the cells of `lanes` in some columns. If they must wait, `urgent` lanes go first.
    #[inline(always)]
    pub fn add_cells<const N: usize>(
        &mut self,
        columns: [&[u64]; N],
        lanes: Mask<WIDE>,
        urgent: &[u64; WIDE],
    ) {
        if !self.is_paced {
            for lane in lanes.lanes() {
                columns.into_iter().for_each(|column| prefetch_at(column, lane));
            }
            return;
        }
        let first = (lanes & Mask(*urgent)).lines();
        for wanted in [first, lanes.lines() & !first] {
            if wanted != 0 {
                columns.into_iter().for_each(|column| self.keep((Lines::of(column), wanted)));
            }
        }
    }

    #[inline(always)]
    fn keep(&mut self, burst: Burst) {
        self.bursts[self.added % ROOM] = burst;
        self.added = self.added.wrapping_add(1);
        self.taken = self.taken.wrapping_add(usize::from(self.len() > ROOM));
    }

    #[inline(always)]
    fn len(&self) -> usize {
        self.added.wrapping_sub(self.taken)
    }

    #[inline(always)]
    fn take(&mut self) -> Option<Burst> {
        let burst = (self.len() > 0).then(|| self.bursts[self.taken % ROOM])?;
        self.taken = self.taken.wrapping_add(1);
        Some(burst)
    }

    /// Fetches the oldest burst.
    #[inline(always)]
    pub fn step(&mut self) {
        if let Some((lines, wanted)) = self.take() {
            lines.fetch_some(wanted);
        }
    }

    /// Fetches all that waits.
    #[inline(always)]
    pub fn flush(&mut self) {
        while let Some((lines, wanted)) = self.take() {
            lines.fetch_some(wanted);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The lines that are fetched, in order, once a run of so many has been added.
    fn fetched(count: usize) -> Vec<usize> {
        let run = vec![[0_u8; 64]; count];
        let mut backlog = Backlog { is_paced: true, ..Backlog::new() };
        backlog.add_all(&run);
        let lines = |(lines, wanted): Burst| {
            let first = (0..count).position(|at| Lines::of(&run).skip(at) == lines).unwrap();
            crate::store::bits(wanted).map(move |bit| first + bit)
        };
        std::iter::from_fn(|| backlog.take()).flat_map(lines).collect()
    }

    #[test]
    fn a_run_is_fetched_once_and_in_order() {
        for count in [FEW + 1, BURST, BURST + 1, ROOM * BURST] {
            assert_eq!(fetched(count), Vec::from_iter(0..count));
        }
    }

    #[test]
    fn the_lines_of_urgent_lanes_go_first_and_only_once() {
        let (column, mut backlog) = ([0; 512], Backlog { is_paced: true, ..Backlog::new() });
        let [lanes, urgent] = [[0, 16, 17], [17, 40, 41]].map(Mask::from_iter);
        backlog.add_cells([&column], lanes, &urgent.0);
        let wanted = std::iter::from_fn(|| backlog.take()).map(|(_, wanted)| wanted);
        assert_eq!(Vec::from_iter(wanted), [0b100, 0b001]);
    }

    #[test]
    fn a_full_backlog_drops_its_oldest_burst() {
        let count = ROOM * BURST + 1;
        assert_eq!(fetched(count), Vec::from_iter(BURST..count));
    }
}
