//! Words that grow in place, and still start on a cache line.

use std::ops::Deref;
use std::sync::atomic::AtomicU64;

use zerocopy::{FromBytes, IntoBytes};

/// The words of a cache line.
pub(crate) const LINE: usize = 8;

/// It skips to a line within a plain vector, since allocators copy what is aligned in order to grow it.
#[derive(Default)]
pub(crate) struct Pool {
    words: Vec<AtomicU64>,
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
                self.words.resize_with(kept.end.max(skipped + len), AtomicU64::default);
                plain(&mut self.words).copy_within(kept, skipped);
                self.skipped = skipped;
            }
        }
        self.words.resize_with(self.skipped + len, AtomicU64::default);
    }

    /// Its words, while no other thread has them.
    #[inline(always)]
    pub fn plain(&mut self) -> &mut [u64] {
        plain(&mut self.words[self.skipped..])
    }
}

#[inline(always)]
fn plain(words: &mut [AtomicU64]) -> &mut [u64] {
    <[u64]>::mut_from_bytes(words.as_mut_bytes()).expect("an atomic word is a word")
}

impl Deref for Pool {
    type Target = [AtomicU64];

    #[inline(always)]
    fn deref(&self) -> &[AtomicU64] {
        &self.words[self.skipped..]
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
                pool.plain()[word] = word as u64;
                assert!(pool.plain().iter().copied().eq(0..=word as u64));
                assert_eq!(pool.as_ptr().addr() % (8 * LINE), 0);
            }
        }
    }
}
