//! Runs of words, each a power of two, in storage that grows in place and still starts on a cache line.

use std::ops::{Deref, DerefMut};

/// The words of a cache line.
const LINE: usize = 8;
/// The words of the shortest run.
pub(super) const SHORTEST: usize = 4;

/// It skips to a line within a plain vector, since allocators copy what is aligned in order to grow it.
#[derive(Default)]
pub(crate) struct Pool {
    words: Vec<u64>,
    skipped: usize,
    /// For each power of two, the start of a free run plus 1, or 0. Such a run holds the next.
    free: [u32; u32::BITS as usize],
}

impl Pool {
    pub fn bytes(&self) -> u64 {
        8 * self.words.capacity() as u64
    }

    /// Takes a run of so many words, of any value, and returns its start.
    pub fn allocate(&mut self, capacity: usize) -> u32 {
        let power = capacity.ilog2() as usize;
        if let Some(start) = self.free[power].checked_sub(1) {
            self.free[power] = self[start as usize] as u32;
            return start;
        }
        // A short run that straddled two cache lines would cost two misses.
        let (end, start) = (self.len(), self.len().next_multiple_of(capacity.min(LINE)));
        self.grow(start - end + capacity);
        (end..start).step_by(SHORTEST).for_each(|gap| self.release(gap as u32, SHORTEST));
        start as u32
    }

    pub fn release(&mut self, start: u32, capacity: usize) {
        let next = std::mem::replace(&mut self.free[capacity.ilog2() as usize], start + 1);
        self[start as usize] = next.into();
    }

    fn grow(&mut self, more: usize) {
        let (kept, len) = (self.skipped..self.words.len(), self.len() + more);
        if self.words.capacity() < self.skipped + len {
            self.words.reserve_exact(LINE + more + len / 8);
            let skipped = self.words.as_ptr().addr().wrapping_neg() / 8 % LINE;
            if skipped != self.skipped {
                self.words.resize(kept.end.max(skipped + len), 0);
                self.words.copy_within(kept, skipped);
                self.skipped = skipped;
            }
        }
        self.words.resize(self.skipped + len, 0);
    }
}

impl Deref for Pool {
    type Target = [u64];

    #[inline(always)]
    fn deref(&self) -> &[u64] {
        &self.words[self.skipped..]
    }
}

impl DerefMut for Pool {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u64] {
        &mut self.words[self.skipped..]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_its_words_and_its_alignment_as_it_grows() {
        // Side by side, they cannot all grow where they are.
        let mut pools: [Pool; 5] = Default::default();
        for word in 0..2000 {
            for pool in &mut pools {
                pool.grow(1);
                pool[word] = word as u64;
                assert!(pool.iter().copied().eq(0..=word as u64));
                assert_eq!(pool.as_ptr().addr() % (8 * LINE), 0);
            }
        }
    }
}
