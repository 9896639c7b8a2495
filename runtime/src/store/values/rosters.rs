//! Short lists of entities, each in storage that its owner keeps. A game rewrites who is near on
//! every tick, and that must cost a copy: no hash, no allocation and no garbage.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use sbvm_interp::Roster;

use super::pool::{LINE, Pool};

/// A longer list is interned, so that a crowd which is given one list shares it.
const LONGEST: usize = 64;
const SHORTEST: usize = 4;

#[derive(Default)]
pub(crate) struct Rosters {
    pool: Pool,
    /// For each power of two, the start of a free run plus 1, or 0. Such a run holds the next.
    free: [u64; LONGEST.ilog2() as usize + 1],
    /// The words that rosters hold.
    held: usize,
}

fn capacity_for(len: usize) -> usize {
    len.max(SHORTEST).next_power_of_two()
}

impl Rosters {
    /// Threads may each rewrite their own entities' lists there, with [`rewrite_shared`].
    #[inline]
    pub fn pool(&self) -> &[AtomicU64] {
        &self.pool
    }

    #[inline]
    pub fn charge(&self) -> u64 {
        8 * self.held as u64
    }

    pub fn bytes(&self) -> u64 {
        self.pool.bytes()
    }

    /// Whether a list of `len` items can be a roster. The pool is addressed in 32 bits.
    #[inline]
    pub fn takes(&self, len: usize) -> bool {
        len <= LONGEST && self.pool.len() < u32::MAX as usize / 2
    }

    /// The most bytes that [`Rosters::rewrite`] adds to the charge.
    #[inline]
    pub fn growth(old: u64, len: usize) -> u64 {
        let capacity = Roster::of(old).map_or(0, Roster::capacity);
        if len <= capacity { 0 } else { 8 * (capacity_for(len) - capacity) as u64 }
    }

    /// No less than [`Rosters::growth`], whatever the old list is.
    #[inline]
    pub fn most_growth(len: usize) -> u64 {
        8 * (2 * len + SHORTEST) as u64
    }

    /// Stores `items` in place of the list `old`, and returns their cell; or nothing, if that list
    /// is a roster of just these.
    #[inline(always)]
    pub fn rewrite(&mut self, old: u64, items: &[u64]) -> Option<u64> {
        let (start, capacity) = match Roster::of(old) {
            Some(roster) if items.len() <= roster.capacity() => (roster.start(), roster.capacity()),
            None if items.is_empty() => return (old != 0).then_some(0),
            outgrown => {
                outgrown.inspect(|&roster| self.release(roster));
                (self.allocate(capacity_for(items.len())), capacity_for(items.len()))
            }
        };
        let cell = Roster::new(start, items.len(), capacity).cell();
        let slots = &mut self.pool.plain()[start as usize..][..items.len()];
        // Once one differs the rest are only stored, which need not wait for the cache.
        let same = slots.iter().zip(items).take_while(|(slot, item)| slot == item).count();
        if same < items.len() {
            slots.copy_from_slice(items);
        }
        (same < items.len() || cell != old).then_some(cell)
    }

    fn allocate(&mut self, capacity: usize) -> u32 {
        self.held += capacity;
        let free = &mut self.free[capacity.ilog2() as usize];
        if let Some(start) = free.checked_sub(1) {
            *free = self.pool.plain()[start as usize];
            return start as u32;
        }
        // A list that straddled two cache lines would cost two misses.
        let end = self.pool.len();
        let start = end.next_multiple_of(capacity.min(LINE));
        self.pool.grow(start - end + capacity);
        (end..start).step_by(SHORTEST).for_each(|gap| self.add_free(gap, SHORTEST));
        start as u32
    }

    fn add_free(&mut self, start: usize, capacity: usize) {
        let first = &mut self.free[capacity.ilog2() as usize];
        self.pool.plain()[start] = std::mem::replace(first, start as u64 + 1);
    }

    pub fn release(&mut self, roster: Roster) {
        self.add_free(roster.start() as usize, roster.capacity());
        self.held -= roster.capacity();
        if self.held == 0 {
            *self = Rosters::default();
        }
    }
}

/// As [`Rosters::rewrite`], for a roster that has room for `items`.
#[inline(always)]
pub(crate) fn rewrite_shared(pool: &[AtomicU64], old: Roster, items: &[u64]) -> Option<u64> {
    let cell = Roster::new(old.start(), items.len(), old.capacity()).cell();
    let mut differences = cell ^ old.cell();
    for (slot, &item) in pool[old.start() as usize..].iter().zip(items) {
        differences |= slot.load(Relaxed) ^ item;
        slot.store(item, Relaxed);
    }
    (differences != 0).then_some(cell)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_take_as_few_lines_as_they_can_and_fill_the_gaps() {
        let mut rosters = Rosters::default();
        let starts = [3, 8, 4, 1, 20, 2].map(|len| {
            let cell = rosters.rewrite(0, &vec![7; len]).unwrap();
            Roster::of(cell).unwrap().start()
        });
        assert_eq!(starts, [0, 8, 4, 16, 24, 20]);
        assert_eq!(rosters.charge(), size_of_val(rosters.pool()) as u64);
    }
}
