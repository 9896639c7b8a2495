//! Loops over cells, compiled once for each instruction set and chosen at run time.

use std::cell::Cell;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, i64x8, mask64x8, u8x64, u64x8};

use crate::{Cells, LANES, Mask, WIDE};

/// Cells in one vector.
pub(crate) const CHUNK: usize = 8;
pub(crate) type Chunk = [u64; CHUNK];
/// The cells that one word of a mask stands for.
pub(crate) type Group = [Chunk; 64 / CHUNK];

/// Below this many lanes, visiting each is cheaper than passing over a whole column.
pub const DENSE: usize = 33;
// Runs are powers of two, so one with a dense mask is whole groups; and a sparse mask fits one word.
const _: () = assert!(DENSE > 32 && DENSE <= 64);

#[inline(always)]
pub(crate) fn groups(cells: &[u64]) -> &[Group] {
    cells.as_chunks().0.as_chunks().0
}

#[inline(always)]
pub(crate) fn chunk_mask<V: Simd>(simd: V, word: u64, chunk: usize) -> mask64x8<V> {
    mask64x8::from_bitmask(simd, word >> (chunk * CHUNK) & 0xff)
}

/// The widest vectors that the processor has.
#[derive(Clone, Copy)]
pub struct Vectors(pub(crate) Level);

impl Default for Vectors {
    fn default() -> Self {
        Vectors(Level::new())
    }
}

impl Vectors {
    /// Copies the cells of many `lanes` to the start of `out`, and returns how many they are.
    #[inline(never)]
    pub fn compress(self, cells: &[u64], lanes: Mask<WIDE>, out: &mut Cells) -> usize {
        dispatch!(self.0, simd => compress(simd, cells, lanes, out))
    }

    /// Copies the cells of many `lanes` from one column to another, and returns those that differed.
    #[inline(never)]
    pub fn copy(self, from: &[u64], lanes: Mask<WIDE>, to: &mut [u64]) -> Mask<WIDE> {
        dispatch!(self.0, simd => copy(simd, from, lanes, to))
    }

    /// The lanes whose byte has `bit`.
    #[inline(never)]
    pub fn lanes_with(self, bytes: &[u8; LANES], bit: u8) -> Mask<WIDE> {
        dispatch!(self.0, simd => lanes_with(simd, bytes, bit))
    }

    /// Those of a word's `lanes` whose deadline has come, and the earliest of the others' deadlines.
    #[inline(always)]
    pub fn expire(self, deadlines: &[u64], mut lanes: u64, now: i64) -> (u64, i64) {
        const MANY: u32 = 12;
        #[inline(never)]
        fn many(level: Level, deadlines: &Group, lanes: u64, now: i64) -> (u64, i64) {
            dispatch!(level, simd => expire(simd, deadlines, lanes, now))
        }
        if let Some(group) = groups(deadlines).first().filter(|_| lanes.count_ones() >= MANY) {
            return many(self.0, group, lanes, now);
        }
        let (mut expired, mut earliest) = (0, i64::MAX);
        while lanes != 0 {
            let lane = lanes.trailing_zeros();
            let deadline = deadlines[lane as usize] as i64;
            expired |= u64::from(deadline <= now) << lane;
            earliest = earliest.min(if deadline <= now { i64::MAX } else { deadline });
            lanes &= lanes - 1;
        }
        (expired, earliest)
    }

    /// Clears `planes` in `lanes`, and returns those of them that were set in any.
    #[inline(always)]
    pub fn forget<const W: usize>(self, planes: &[Cell<Mask<W>>], lanes: Mask<W>) -> Mask<W> {
        /// Inlined, or on plain words, it is split into odd pieces along with its caller's masks.
        #[inline(never)]
        fn wide<const W: usize>(level: Level, planes: &[Cell<Mask<W>>], lanes: &mut Mask<W>) {
            dispatch!(level, simd => forget(simd, planes, lanes))
        }
        if W == WIDE {
            let mut remembered = lanes;
            wide(self.0, planes, &mut remembered);
            return remembered;
        }
        planes.iter().fold(Mask::EMPTY, |any, plane| any | plane.replace(plane.get() - lanes))
            & lanes
    }

    /// Runs `work` with AVX2, if there is that, for all that is inlined into it. Work on masks gains
    /// too little from the other levels to be compiled for each.
    #[inline(always)]
    pub fn enable<T>(self, work: impl FnOnce() -> T) -> T {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        if let Some(avx2) = self.0.as_avx2() {
            return avx2.vectorize(work);
        }
        #[cfg_attr(target_arch = "x86_64", cold)]
        #[inline(never)]
        fn plainly<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        plainly(work)
    }

    /// Likewise for work on masks of `W` words. A narrow one gains nothing from vectors.
    #[inline(always)]
    pub fn enable_for<const W: usize, T>(self, work: impl FnOnce() -> T) -> T {
        if W == WIDE { self.enable(work) } else { work() }
    }
}

/// Whether passing over whole columns beats visiting each of `lanes`.
#[inline(always)]
pub fn is_dense<const W: usize>(lanes: Mask<W>) -> bool {
    W == WIDE && lanes.count() >= DENSE
}

#[inline(always)]
fn compress<V: Simd>(simd: V, cells: &[u64], lanes: Mask<WIDE>, out: &mut Cells) -> usize {
    let mut count = 0;
    for (group, mut word) in groups(cells).iter().zip(lanes.0) {
        let end = count + word.count_ones() as usize;
        if word == u64::MAX {
            out.0[count..end].copy_from_slice(group.as_flattened());
        } else if !can_compress(simd) {
            // Four at a time, and past the end, so that the loop's exit is seldom mispredicted.
            for at in (count..end).step_by(4) {
                for slot in at..at + 4 {
                    out.0[slot.min(LANES - 1)] =
                        group.as_flattened()[word.trailing_zeros() as usize % 64];
                    word &= word.wrapping_sub(1);
                }
            }
        } else {
            for (at, cells) in group.iter().enumerate() {
                u64x8::load_array_ref(simd, cells)
                    .compress(chunk_mask(simd, word, at))
                    .store_slice(&mut out.0[count..count + CHUNK]);
                count += (word >> (at * CHUNK) & 0xff).count_ones() as usize;
            }
        }
        count = end;
    }
    count
}

#[inline(always)]
fn lanes_with<V: Simd>(simd: V, bytes: &[u8; LANES], bit: u8) -> Mask<WIDE> {
    let (bit, mut lanes) = (u8x64::splat(simd, bit), Mask::EMPTY);
    for (word, bytes) in lanes.0.iter_mut().zip(bytes.as_chunks().0) {
        *word = (u8x64::load_array_ref(simd, bytes) & bit).simd_eq(bit).to_bitmask();
    }
    lanes
}

#[inline(always)]
fn expire<V: Simd>(simd: V, deadlines: &Group, lanes: u64, now: i64) -> (u64, i64) {
    let (now, never) = (i64x8::splat(simd, now), i64x8::splat(simd, i64::MAX));
    let (mut later, mut earliest) = (0, never);
    for (at, cells) in deadlines.iter().enumerate() {
        let deadlines: i64x8<V> = u64x8::load_array_ref(simd, cells).bitcast();
        let are_later = deadlines.simd_gt(now) & chunk_mask(simd, lanes, at);
        earliest = earliest.min(are_later.select(deadlines, never));
        later |= are_later.to_bitmask() << (at * CHUNK);
    }
    (lanes & !later, <[i64; CHUNK]>::from(earliest).into_iter().fold(i64::MAX, i64::min))
}

#[inline(always)]
fn forget<V: Simd, const W: usize>(simd: V, planes: &[Cell<Mask<W>>], lanes: &mut Mask<W>) {
    let (forgotten, mut any) = (u64x8::load_array(simd, lanes.resize().0), u64x8::splat(simd, 0));
    for plane in planes {
        let old = u64x8::load_array(simd, plane.get().resize().0);
        any |= old;
        plane.set(Mask::<WIDE>((old & !forgotten).into()).resize());
    }
    *lanes = Mask::<WIDE>((any & forgotten).into()).resize();
}

/// Whether compressing a vector is one instruction.
#[inline(always)]
fn can_compress<V: Simd>(simd: V) -> bool {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    return simd.level().as_avx512().is_some();
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    {
        let _ = simd;
        false
    }
}

#[inline(always)]
fn copy<V: Simd>(simd: V, from: &[u64], lanes: Mask<WIDE>, to: &mut [u64]) -> Mask<WIDE> {
    let mut changed = Mask::EMPTY;
    let to: &mut [Group] = to.as_chunks_mut().0.as_chunks_mut().0;
    for (word, (from, to)) in groups(from).iter().zip(to).take(WIDE).enumerate() {
        for (at, (from, to)) in from.iter().zip(to).enumerate() {
            let (new, old) = (u64x8::load_array_ref(simd, from), u64x8::load_array_ref(simd, to));
            changed.0[word] |= (!new.simd_eq(old).to_bitmask() & 0xff) << (at * CHUNK);
            chunk_mask(simd, lanes.0[word], at).select(new, old).store_array(to);
        }
    }
    changed & lanes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn deadlines_expire_alike_for_few_lanes_and_for_many() {
        let edges = [i64::MIN, -1, 0, 6, 7, 8, 90, i64::MAX];
        let deadlines: Vec<_> = (0..64).map(|lane| edges[lane * lane / 3 % 8] as u64).collect();
        for step in [1, 2, 3, 5, 6, 7, 200] {
            for now in edges {
                let lanes = (0..64).step_by(step);
                let expired = lanes.clone().filter(|&lane| deadlines[lane] as i64 <= now);
                let later = lanes.clone().map(|lane| deadlines[lane] as i64).filter(|&it| it > now);
                assert_eq!(
                    Vectors::default().expire(&deadlines, lanes.map(|it| 1 << it).sum(), now),
                    (expired.map(|it| 1 << it).sum(), later.min().unwrap_or(i64::MAX))
                );
            }
        }
    }
}
