//! Lanes, and sets of them.
//!
//! A block is a *crowd* of up to [`LANES`] entities, or a *solo*: one declared entity, for which
//! more lanes would be waste. Code is generic over the words of a mask, [`CROWD`] or [`SOLO`].

use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, Sub, SubAssign};

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

/// The words of a crowd's mask.
pub const CROWD: usize = 8;
/// The words of a solo's mask, of which only the lowest bit is used.
pub const SOLO: usize = 1;
/// The lanes of a crowd.
pub const LANES: usize = CROWD * 64;

/// The cells of each column in a block whose masks have `words` words.
pub const fn stride(words: usize) -> usize {
    if words == SOLO { 1 } else { LANES }
}

/// A cell for each lane of a crowd, aligned for the widest vectors.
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
        let mut mask = Self::EMPTY;
        mask.insert(lane);
        mask
    }

    /// The lanes below `count`.
    #[inline]
    pub fn first(count: usize) -> Self {
        Mask(std::array::from_fn(|word| match count.saturating_sub(word * 64) {
            64.. => u64::MAX,
            bits => (1 << bits) - 1,
        }))
    }

    /// Whether it has no lanes.
    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.0.into_iter().fold(0, |any, word| any | word) == 0
    }

    /// How many lanes it has.
    #[inline(always)]
    pub fn count(self) -> usize {
        self.0.into_iter().map(|word| word.count_ones() as usize).sum()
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
    pub fn lanes(self) -> impl Iterator<Item = usize> {
        // Listing the words that have lanes spares a mispredicted branch for each empty one.
        let mut words = (0..W).fold(0_u32, |words, at| words | u32::from(self.0[at] != 0) << at);
        let (mut base, mut bits) = (0, 0_u64);
        std::iter::from_fn(move || {
            if bits == 0 {
                let word = (words != 0).then(|| words.trailing_zeros() as usize % W)?;
                words &= words - 1;
                (base, bits) = (word * 64, self.0[word]);
            }
            let lane = base + bits.trailing_zeros() as usize;
            bits &= bits - 1;
            Some(lane)
        })
    }

    /// The same lanes at another width; those that do not fit are dropped.
    #[inline(always)]
    pub fn resize<const V: usize>(self) -> Mask<V> {
        Mask(std::array::from_fn(|word| self.0.get(word).copied().unwrap_or(0)))
    }
}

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
