//! Words that grow in place, and still start on a cache line.

use std::ops::{Deref, DerefMut};

/// The words of a cache line.
pub(crate) const LINE: usize = 8;

/// It skips to a line within a plain vector, since allocators copy what is aligned in order to grow it.
#[derive(Default)]
pub(crate) struct Pool {
    words: Vec<u64>,
    skipped: usize,
}

impl Pool {
    pub fn bytes(&self) -> u64 {
        8 * self.words.capacity() as u64
    }

    /// Appends so many words, of any value.
    pub fn grow(&mut self, more: usize) {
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
