//! Lanes, and sets of them.
//!
//! A block has up to [`LANES`] lanes. Code is generic over the words of a mask: [`NARROW`] for a
//! block of up to 64 lanes, and [`WIDE`] for a larger one.

use std::hint::{black_box, select_unpredictable};
use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, Sub, SubAssign};

#[cfg(target_arch = "x86_64")]
use fearless_simd::Level;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// The words of a large block's mask, which is one cache line.
pub const WIDE: usize = 8;
/// The words of a small block's mask.
pub const NARROW: usize = 1;
/// The lanes of the largest block, and of a page.
pub const LANES: usize = WIDE * 64;

/// The words of a mask in a block of so many lanes.
#[inline]
pub const fn mask_words(lanes: usize) -> usize {
    if lanes <= 64 { NARROW } else { WIDE }
}

/// A cell for each lane of the largest block, aligned for the widest vectors.
#[derive(Clone, Debug)]
#[repr(align(64))]
pub struct Cells(pub [u64; LANES]);

impl Cells {
    /// All zero.
    pub fn boxed() -> Box<Cells> {
        Box::new(Cells([0; LANES]))
    }
}

/// A set of lanes. `a - b` is the lanes of `a` that are not in `b`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(transparent)]
pub struct Mask<const W: usize>(pub [u64; W]);

impl<const W: usize> Mask<W> {
    /// No lanes.
    pub const EMPTY: Self = Mask([0; W]);

    /// The one lane.
    #[inline]
    pub fn only(lane: usize) -> Self {
        Self::of_word(lane / 64, 1 << (lane % 64))
    }

    /// These `lanes` of one word.
    #[inline]
    pub fn of_word(word: usize, lanes: u64) -> Self {
        // Stored a word at a time, it would stall the vector that loads it.
        Mask(std::array::from_fn(|at| u64::from(at == word % W).wrapping_neg() & lanes))
    }

    /// The lanes below `count`.
    #[inline]
    pub fn first(count: usize) -> Self {
        Mask(std::array::from_fn(|word| match count.saturating_sub(word * 64) {
            64.. => u64::MAX,
            bits => (1 << bits) - 1,
        }))
    }

    /// The mask in these words, of which there may be fewer than it has.
    #[inline(always)]
    pub fn of(words: &[u64]) -> Self {
        match words.first_chunk() {
            Some(&all) => Mask(all),
            None => Mask(std::array::from_fn(|at| words.get(at).copied().unwrap_or(0))).apart(),
        }
    }

    /// The same mask, by way of memory. Where the optimiser sees work on single words of a wide mask,
    /// it splits all the algebra around that into odd pieces, at several times the instructions.
    #[inline(always)]
    fn apart(self) -> Self {
        if W == NARROW { self } else { black_box(self) }
    }

    /// One of its words.
    #[inline(always)]
    pub fn word(self, at: usize) -> u64 {
        self.apart().0[at % W]
    }

    /// Whether it has no lanes.
    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.0.into_iter().fold(0, |any, word| any | word) == 0
    }

    /// How many lanes it has.
    #[inline(always)]
    pub fn count(self) -> usize {
        self.apart().0.into_iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Whether it has `lane`.
    #[inline(always)]
    pub fn contains(&self, lane: usize) -> bool {
        self.0[lane / 64 % W] >> (lane % 64) & 1 != 0
    }

    /// Adds `lane`.
    #[inline(always)]
    pub fn insert(&mut self, lane: usize) {
        self.0[lane / 64 % W] |= 1 << (lane % 64);
    }

    /// Adds or removes `lane`.
    #[inline(always)]
    pub fn set(&mut self, lane: usize, present: bool) {
        let word = &mut self.0[lane / 64 % W];
        *word = *word & !(1 << (lane % 64)) | u64::from(present) << (lane % 64);
    }

    /// Its lanes in ascending order.
    #[inline(always)]
    pub fn lanes(self) -> impl Iterator<Item = usize> + Clone {
        // With a few lanes in each word, a branch at a word's end would mostly be mispredicted.
        let mask = self.apart();
        let mut words = mask.occupied_words();
        let mut word = words.trailing_zeros() as usize % W;
        let mut bits = mask.0[word];
        std::iter::from_fn(move || {
            if if W == NARROW { bits == 0 } else { words == 0 } {
                return None;
            }
            let lane = word * 64 + bits.trailing_zeros() as usize % 64;
            bits &= bits.wrapping_sub(1);
            if W != NARROW {
                let later = words & (words - 1);
                let (next, is_spent) = (later.trailing_zeros() as usize % W, bits == 0);
                words = select_unpredictable(is_spent, later, words);
                word = select_unpredictable(is_spent, next, word);
                bits = select_unpredictable(is_spent, mask.0[next], bits);
            }
            Some(lane)
        })
    }

    /// Those of its lanes that pass a `test`, without a branch on the result.
    #[inline(always)]
    pub fn filter(self, test: impl Fn(usize) -> bool) -> Self {
        let mut passed = Mask::EMPTY;
        for lane in self.lanes() {
            passed.0[lane / 64 % W] |= u64::from(test(lane)) << (lane % 64);
        }
        passed
    }

    /// A bit for each word that has a lane.
    #[inline(always)]
    fn occupied_words(&self) -> u32 {
        #[cfg(target_arch = "x86_64")]
        if let Some((sse2, words)) = Level::baseline().as_sse2().zip(self.0.first_chunk()) {
            return occupied_words_x86(sse2, words);
        }
        (0..W).fold(0, |words, at| words | u32::from(self.0[at] != 0) << at)
    }

    /// Its lowest `count` lanes.
    #[inline]
    pub fn lowest(self, count: usize) -> Self {
        self.lanes().nth(count).map_or(self, |end| self & Self::first(end))
    }

    /// The same lanes at another width; those that do not fit are dropped.
    #[inline(always)]
    pub fn resize<const V: usize>(self) -> Mask<V> {
        Mask(std::array::from_fn(|word| self.0.get(word).copied().unwrap_or(0)))
    }
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn occupied_words_x86(sse2: Sse2, words: &[u64; WIDE]) -> u32 {
        use std::arch::x86_64::*;

        use fearless_simd::{prelude::*, u64x2};
        // Packing saturates, so what is not zero stays so.
        let pair = |at: usize| u64x2::load_array_ref(sse2, &words.as_chunks().0[at]).into();
        let (a, b, c, d) = (pair(0), pair(1), pair(2), pair(3));
        let halves = _mm_packs_epi32(_mm_packs_epi32(a, b), _mm_packs_epi32(c, d));
        let are_zero = _mm_cmpeq_epi16(halves, _mm_setzero_si128());
        !_mm_movemask_epi8(_mm_packs_epi16(are_zero, are_zero)) as u32 & 0xff
    }
);

macro_rules! operators {
    ($($operator:ident::$method:ident $(, $assign:ident::$assign_method:ident)? = $word:expr;)*) => {$(
        impl<const W: usize> $operator for Mask<W> {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                let word: fn(u64, u64) -> u64 = $word;
                for at in 0..W {
                    self.0[at] = word(self.0[at], other.0[at]);
                }
                self
            }
        }

        $(impl<const W: usize> $assign for Mask<W> {
            #[inline(always)]
            fn $assign_method(&mut self, other: Self) {
                *self = (*self).$method(other);
            }
        })?
    )*};
}

operators! {
    BitAnd::bitand, BitAndAssign::bitand_assign = |a, b| a & b;
    BitOr::bitor, BitOrAssign::bitor_assign = |a, b| a | b;
    Sub::sub, SubAssign::sub_assign = |a, b| a & !b;
    BitXor::bitxor = |a, b| a ^ b;
}

impl<const W: usize> FromIterator<usize> for Mask<W> {
    fn from_iter<I: IntoIterator<Item = usize>>(lanes: I) -> Self {
        let mut mask = Self::EMPTY;
        lanes.into_iter().for_each(|lane| mask.insert(lane));
        mask
    }
}
