//! Comparisons of a stored cell with a fixed one, which is what most conditions come down to.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, i64x8};
use sbvm_bytecode::{Class, Comparison, Packing};

use crate::flags::word_of;
use crate::vector::{CHUNK, is_dense};
use crate::{Columns, Mask, Place, Vectors, WIDE};

const SIGN: u64 = 1 << 63;

/// A comparison with a fixed right side.
///
/// Stored floats are finite and have one zero. So for every class and comparison, the cells that
/// pass are one run of the 64-bit numbers taken as a circle, and one loop tests them all.
#[derive(Clone, Copy, Debug)]
pub struct Threshold {
    /// Moves the run's first cell to the least signed number. Most runs start there already.
    shift: i64,
    /// Where that moves its last cell.
    last: i64,
    /// Whether the cells within the run pass, or the others.
    is_within: bool,
}

impl Threshold {
    /// `left comparison right`, for any stored `left`.
    #[inline]
    pub fn new(class: Class, comparison: Comparison, right: u64) -> Self {
        use Comparison::{Eq, Ge, Gt, Le, Lt, Ne};
        let float = (class == Class::Float).then(|| f64::from_bits(right) + 0.0);
        let (right, is_negative) = float.map_or((right, false), |it| (it.to_bits(), it < 0.0));
        let (first, last, is_within) = match comparison {
            _ if float.is_some_and(f64::is_nan) => (right, right, comparison != Ne),
            Eq | Ne => (right, right, comparison == Eq),
            // The bits of negative floats rise as they fall.
            Ge | Lt if is_negative => (0, right, comparison == Ge),
            Le | Gt if is_negative => (right, u64::MAX, comparison == Le),
            Ge | Lt if right == SIGN => (SIGN, SIGN - 1, comparison == Ge),
            Ge | Lt => (SIGN, right.wrapping_sub(1), comparison == Lt),
            Le | Gt => (SIGN, right, comparison == Le),
        };
        let shift = SIGN.wrapping_sub(first);
        Threshold { shift: shift as i64, last: last.wrapping_add(shift) as i64, is_within }
    }

    /// Whether it holds for one cell.
    #[inline(always)]
    pub fn holds(self, cell: u64) -> bool {
        ((cell as i64).wrapping_add(self.shift) > self.last) != self.is_within
    }

    /// Those of a few `lanes` in which it holds for a column.
    #[inline(always)]
    pub fn test_each<const W: usize>(
        self,
        (columns, Place { index, packing }): (&Columns, Place),
        lanes: Mask<W>,
    ) -> Mask<W> {
        match packing {
            Packing::Bit => {
                let set = Mask::of(columns.bits(index)) & lanes;
                let of = |cell, lanes| if self.holds(cell) { lanes } else { Mask::EMPTY };
                of(1, set) | of(0, lanes - set)
            }
            Packing::Half => {
                let cells = columns.halves(index);
                lanes.filter(|lane| self.holds(cells[lane] as u64))
            }
            Packing::Word => {
                let cells = columns.words(index);
                lanes.filter(|lane| self.holds(cells[lane]))
            }
        }
    }

    /// A bit for each of the 64 cells that `chunk` gives.
    #[inline(always)]
    fn test_word<V: Simd>(self, simd: V, chunk: impl Fn(usize) -> [i64; CHUNK]) -> u64 {
        let (shift, last) = (i64x8::splat(simd, self.shift), i64x8::splat(simd, self.last));
        let beyond = match self.shift {
            0 => word_of(
                simd,
                #[inline(always)]
                |at| i64x8::load_array(simd, chunk(at)).simd_gt(last),
            ),
            _ => word_of(
                simd,
                #[inline(always)]
                |at| (i64x8::load_array(simd, chunk(at)) + shift).simd_gt(last),
            ),
        };
        if self.is_within { !beyond } else { beyond }
    }

    #[inline(always)]
    fn test_words<V: Simd>(self, simd: V, cells: &[u64; 64]) -> u64 {
        self.test_word(
            simd,
            #[inline(always)]
            |at| zerocopy::transmute!(cells.as_chunks::<CHUNK>().0[at]),
        )
    }
}

impl std::ops::Not for Threshold {
    type Output = Self;

    fn not(self) -> Self {
        Threshold { is_within: !self.is_within, ..self }
    }
}

impl Vectors {
    /// Those of `lanes` in which a column passes a threshold.
    #[inline(always)]
    pub fn test<const W: usize>(
        self,
        column @ (_, place): (&Columns, Place),
        threshold: Threshold,
        lanes: Mask<W>,
    ) -> Mask<W> {
        match place.packing != Packing::Bit && is_dense(lanes) {
            true => self.test_column(column, threshold, lanes.resize()).resize(),
            false => threshold.test_each(column, lanes),
        }
    }

    #[inline(never)]
    fn test_column(
        self,
        (columns, place): (&Columns, Place),
        threshold: Threshold,
        lanes: Mask<WIDE>,
    ) -> Mask<WIDE> {
        let mut flags = lanes;
        dispatch!(self.0, simd => {
            for (at, word) in flags.0.iter_mut().enumerate().filter(|(_, word)| **word != 0) {
                *word &= if place.packing == Packing::Word {
                    threshold.test_words(simd, &columns.words(place.index).as_chunks().0[at])
                } else {
                    let cells: &[i32; 64] = &columns.halves(place.index).as_chunks().0[at];
                    threshold.test_word(
                        simd,
                        #[inline(always)]
                        |at| cells.as_chunks().0[at].map(i64::from),
                    )
                };
            }
        });
        flags
    }

    /// Has `fill` write a run of a column, 64 cells at a time, and gives each threshold's mask of the
    /// run. The tests cost next to nothing, since they run while `fill` waits for memory.
    #[inline(always)]
    pub fn fill_and_test(
        self,
        run: &mut [u64],
        mut fill: impl FnMut(usize, &mut [u64; 64]),
        tests: &mut [(Threshold, Mask<WIDE>)],
    ) {
        dispatch!(self.0, simd => {
            for (word, cells) in run.as_chunks_mut().0.iter_mut().take(WIDE).enumerate() {
                fill(word, cells);
                for (threshold, holds) in tests.iter_mut() {
                    holds.0[word] = threshold.test_words(simd, cells);
                }
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_threshold_agrees_with_its_comparison_at_every_edge() {
        use Comparison::{Eq, Ge, Gt, Le, Lt, Ne};
        let ints = [i64::MIN, i64::MIN + 1, -2, -1, 0, 1, 2, i64::MAX - 1, i64::MAX];
        let sizes = [f64::from_bits(1), f64::MIN_POSITIVE, 1.0, 1.0_f64.next_up(), f64::MAX];
        let stored: Vec<_> = sizes.into_iter().flat_map(|it| [it, -it]).chain([0.0]).collect();
        let others = [-0.0, f64::INFINITY, f64::NEG_INFINITY, f64::NAN, -f64::NAN];
        let bits = |floats: &[f64]| floats.iter().map(|it| it.to_bits()).collect::<Vec<_>>();
        let ints = ints.map(|it| it as u64).to_vec();
        let floats = [bits(&stored), bits(&others)].concat();
        for (class, lefts, rights) in
            [(Class::Int, &ints, &ints), (Class::Float, &bits(&stored), &floats)]
        {
            for comparison in [Eq, Ne, Lt, Le, Gt, Ge] {
                for (&left, &right) in lefts.iter().flat_map(|l| rights.iter().map(move |r| (l, r)))
                {
                    assert_eq!(
                        Threshold::new(class, comparison, right).holds(left),
                        comparison.holds(class, left, right),
                        "{class:?}: {left:#x} {comparison:?} {right:#x}"
                    );
                }
            }
        }
    }
}
