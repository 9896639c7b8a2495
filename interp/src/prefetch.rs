//! Asks for memory before it is needed. A large crowd is bound by cache misses, not by arithmetic.
//!
//! A prefetch reads nothing and cannot fault, so it needs neither a borrow nor a check of bounds.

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
    let first = items.as_ptr().cast::<i8>();
    (0..(first.addr() % LINE + size_of_val(items)).div_ceil(LINE))
        .for_each(|line| prefetch_address(first.wrapping_add(line * LINE)));
}

/// Likewise for the first and the last of a run of them, which may well be in two cache lines.
#[inline(always)]
pub fn prefetch_ends<T>(items: &[T], start: usize, len: usize) {
    prefetch_at(items, start);
    prefetch_at(items, start + len.saturating_sub(1));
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
