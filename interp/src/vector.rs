//! Loops over cells, compiled once for each instruction set and chosen at run time.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x8, i64x8, mask64x8, u64x8};
use sbvm_bytecode::{Class, Comparison, Operator};

use crate::{CROWD, Cells, LANES, Mask};

/// Cells in one vector.
pub(crate) const CHUNK: usize = 8;
const CHUNKS: usize = LANES / CHUNK;
const CHUNKS_PER_WORD: usize = 64 / CHUNK;

/// An operand's cells. A uniform one has just its first chunk, which is read over and over.
#[derive(Clone, Copy)]
pub(crate) struct Stream<'a> {
    cells: &'a [u64; LANES],
    index_mask: usize,
}

impl<'a> Stream<'a> {
    #[inline(always)]
    pub fn varying(cells: &'a [u64; LANES]) -> Self {
        Stream { cells, index_mask: LANES - 1 }
    }

    #[inline(always)]
    pub fn uniform(cell: u64, buffer: &'a mut Cells) -> Self {
        buffer.0[..CHUNK].fill(cell);
        Stream { cells: &buffer.0, index_mask: CHUNK - 1 }
    }

    #[inline(always)]
    pub fn cell(self, slot: usize) -> u64 {
        self.cells[(slot & self.index_mask) % LANES]
    }

    #[inline(always)]
    fn chunk(self, chunk: usize) -> &'a [u64; CHUNK] {
        &self.cells.as_chunks().0[(chunk & (self.index_mask / CHUNK)) % CHUNKS]
    }

    #[inline(always)]
    fn load<S: Simd>(self, simd: S, chunk: usize) -> u64x8<S> {
        u64x8::load_array_ref(simd, self.chunk(chunk))
    }
}

/// Collects a byte of flags from each of the first `chunks` chunks.
#[inline(always)]
fn collect(chunks: usize, test: impl Fn(usize) -> u64) -> Mask<CROWD> {
    let mut flags = Mask::EMPTY;
    if chunks <= CHUNKS_PER_WORD {
        for chunk in 0..chunks {
            flags.0[0] |= test(chunk) << (chunk * CHUNK);
        }
        return flags;
    }
    for (word, bits) in flags.0.iter_mut().enumerate() {
        for chunk in 0..CHUNKS_PER_WORD {
            *bits |= test(word * CHUNKS_PER_WORD + chunk) << (chunk * CHUNK);
        }
    }
    flags
}

#[inline(always)]
pub(crate) fn compare<S: Simd>(
    simd: S,
    (class, comparison): (Class, Comparison),
    [left, right]: [Stream<'_>; 2],
    chunks: usize,
) -> Mask<CROWD> {
    let (a, b) = match comparison {
        Comparison::Gt | Comparison::Ge => (right, left),
        _ => (left, right),
    };
    macro_rules! test {
        ($vector:ident, $method:ident) => {
            collect(
                chunks,
                #[inline(always)]
                |chunk| {
                    let a: $vector<S> = a.load(simd, chunk).bitcast();
                    let b: $vector<S> = b.load(simd, chunk).bitcast();
                    a.$method(b).to_bitmask()
                },
            )
        };
    }
    let flags = match (class, comparison) {
        (Class::Int, Comparison::Eq | Comparison::Ne) => test!(i64x8, simd_eq),
        (Class::Int, Comparison::Lt | Comparison::Gt) => test!(i64x8, simd_lt),
        (Class::Int, Comparison::Le | Comparison::Ge) => test!(i64x8, simd_le),
        (Class::Float, Comparison::Eq | Comparison::Ne) => test!(f64x8, simd_eq),
        (Class::Float, Comparison::Lt | Comparison::Gt) => test!(f64x8, simd_lt),
        (Class::Float, Comparison::Le | Comparison::Ge) => test!(f64x8, simd_le),
    };
    if comparison == Comparison::Ne { Mask::first(LANES) - flags } else { flags }
}

#[inline(always)]
pub(crate) fn arithmetic(
    (class, operator): (Class, Operator),
    [left, right]: [Stream<'_>; 2],
    chunks: usize,
    out: &mut Cells,
) {
    let out = &mut out.0.as_chunks_mut::<CHUNK>().0[..chunks];
    // One loop for each operation, so that each is vectorised.
    macro_rules! loops {
        ($($class:ident: $($operator:ident)*;)*) => {
            match (class, operator) {
                $($((Class::$class, Operator::$operator) => {
                    for (chunk, out) in out.iter_mut().enumerate() {
                        let (a, b) = (*left.chunk(chunk), *right.chunk(chunk));
                        for at in 0..CHUNK {
                            out[at] = Operator::$operator.apply(Class::$class, a[at], b[at]);
                        }
                    }
                })*)*
            }
        };
    }
    loops! {
        Int: Add Sub Mul Div;
        Float: Add Sub Mul Div;
    }
}

#[inline(always)]
fn chunk_mask<S: Simd, const W: usize>(simd: S, mask: &Mask<W>, chunk: usize) -> (mask64x8<S>, u8) {
    let bits = (mask.0[chunk / CHUNKS_PER_WORD % W] >> (chunk % CHUNKS_PER_WORD * CHUNK)) as u8;
    (mask64x8::from_bitmask(simd, bits.into()), bits)
}

#[inline(always)]
pub(crate) fn select<S: Simd>(
    simd: S,
    flags: Mask<CROWD>,
    [yes, no]: [Stream<'_>; 2],
    chunks: usize,
    out: &mut Cells,
) {
    for (chunk, out) in out.0.as_chunks_mut().0[..chunks].iter_mut().enumerate() {
        let (mask, _) = chunk_mask(simd, &flags, chunk);
        mask.select(yes.load(simd, chunk), no.load(simd, chunk)).store_array(out);
    }
}

/// Below this many lanes, visiting each is cheaper than passing over a whole column.
pub(crate) const DENSE: usize = LANES / 8;

#[inline]
pub(crate) fn compress<const W: usize>(
    level: Level,
    cells: &[u64],
    lanes: Mask<W>,
    out: &mut Cells,
) -> usize {
    match cells.first_chunk() {
        Some(cells) if W == CROWD => {
            dispatch!(level, simd => compress_crowd(simd, cells, lanes, out))
        }
        _ => {
            out.0[0] = cells[0];
            lanes.count()
        }
    }
}

#[inline(always)]
fn compress_crowd<S: Simd, const W: usize>(
    simd: S,
    cells: &[u64; LANES],
    lanes: Mask<W>,
    out: &mut Cells,
) -> usize {
    let mut count = 0;
    if lanes.count() < DENSE {
        for lane in lanes.lanes() {
            out.0[count % LANES] = cells[lane % LANES];
            count += 1;
        }
        return count;
    }
    for (chunk, cells) in cells.as_chunks().0.iter().enumerate() {
        let (mask, bits) = chunk_mask(simd, &lanes, chunk);
        u64x8::load_array_ref(simd, cells)
            .compress(mask)
            .store_slice(&mut out.0[count..count + CHUNK]);
        count += bits.count_ones() as usize;
    }
    count
}
