//! Asks for memory before it is needed. A large crowd is bound by cache misses, not by arithmetic.
//!
//! A prefetch reads nothing and cannot fault, so it needs neither a borrow nor a check of bounds.

use std::ops::Range;

const LINE: usize = 64;

/// Starts loading the cache line that holds `item`.
#[inline(always)]
pub fn prefetch<T>(item: &T) {
    prefetch_address(std::ptr::from_ref(item).cast());
}

/// Likewise for the item at `index`, if there is one.
#[inline(always)]
pub fn prefetch_at<T>(items: &[T], index: usize) {
    prefetch_address(items.as_ptr().wrapping_add(index).cast());
}

/// Likewise for all of `items`.
#[inline(always)]
pub fn prefetch_all<T>(items: &[T]) {
    Lines::of(items).fetch(0..Lines::count(items));
}

/// Likewise for the first and the last of a run of them, which may well be in two cache lines.
#[inline(always)]
pub fn prefetch_ends<T>(items: &[T], start: usize, len: usize) {
    prefetch_at(items, start);
    prefetch_at(items, start + len.saturating_sub(1));
}

/// The cache lines from some address on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Lines(usize);

impl Lines {
    /// Those from the first of `items` on.
    #[inline(always)]
    pub fn of<T>(items: &[T]) -> Self {
        Lines(items.as_ptr().addr())
    }

    /// How many of them `items` fill.
    #[inline(always)]
    pub fn count<T>(items: &[T]) -> usize {
        size_of_val(items).div_ceil(LINE)
    }

    /// Those from this address on.
    #[inline(always)]
    pub fn at(address: usize) -> Self {
        Lines(address)
    }

    /// Those that are so many words further on.
    #[inline(always)]
    pub(crate) fn after(self, words: usize) -> Self {
        Lines(self.0.wrapping_add(8 * words))
    }

    /// Those after the first `count`.
    #[inline(always)]
    pub fn skip(self, count: usize) -> Self {
        self.after(count * LINE / 8)
    }

    /// Starts loading each of the first 64 that has a bit in `wanted`.
    #[inline(always)]
    pub fn fetch_some(self, mut wanted: u64) {
        while wanted != 0 {
            self.skip(wanted.trailing_zeros() as usize).fetch(0..1);
            wanted &= wanted - 1;
        }
    }

    /// Starts loading a run of them.
    #[inline(always)]
    pub fn fetch(self, lines: Range<usize>) {
        let first = std::ptr::without_provenance::<i8>(self.0);
        lines.for_each(|line| prefetch_address(first.wrapping_add(line * LINE)));
    }
}

#[inline(always)]
fn prefetch_address(address: *const i8) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse2) = fearless_simd::Level::baseline().as_sse2() {
        prefetch_x86(sse2, address);
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn prefetch_x86(_sse2: Sse2, address: *const i8) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address);
    }
);
