//! A kernel's comparisons, arithmetic and selections, as vector loops over their operands.

use fearless_simd::prelude::*;
use fearless_simd::{f64x8, i64x8, mask64x8, u64x8};
use sbvm_bytecode::{Class, Comparison, Operator};

use crate::flags::word_of;
use crate::vector::{CHUNK, Chunk, Group, chunk_mask, groups};
use crate::{Cells, Mask, WIDE};

/// An operand's cells. A uniform one has just its first group, which is read over and over.
#[derive(Clone, Copy)]
pub(crate) struct Stream<'a> {
    groups: &'a [Group],
    step: usize,
}

impl<'a> Stream<'a> {
    #[inline(always)]
    pub fn varying(cells: &'a [u64]) -> Self {
        Stream { groups: groups(cells), step: 1 }
    }

    #[inline(always)]
    pub fn uniform(cell: u64, chunks: usize, buffer: &'a mut Cells) -> Self {
        buffer.0.as_chunks_mut().0[..chunks].fill([cell; CHUNK]);
        Stream { groups: groups(&buffer.0), step: 0 }
    }

    #[inline(always)]
    fn group(self, word: usize) -> &'a Group {
        &self.groups[word * self.step]
    }

    #[inline(always)]
    pub fn cell(self, slot: usize) -> u64 {
        self.groups[slot / 64 * self.step].as_flattened()[slot % 64]
    }
}

/// The slots that an instruction must compute: some chunks of each word that has active ones.
#[derive(Clone, Copy)]
pub(crate) struct Extent<const S: usize> {
    pub active: Mask<S>,
    pub chunks: usize,
}

impl<const S: usize> Extent<S> {
    #[inline(always)]
    fn words(self) -> impl Iterator<Item = usize> {
        (0..S).filter(move |&word| self.active.0[word] != 0)
    }

    #[inline(always)]
    fn chunks(self) -> std::ops::Range<usize> {
        0..if S == WIDE { 64 / CHUNK } else { self.chunks.min(64 / CHUNK) }
    }

    /// Collects the flags of each chunk. `load` gives a word's operands.
    #[inline(always)]
    fn collect<V: Simd, T>(
        self,
        simd: V,
        load: impl Fn(usize) -> T,
        test: impl Fn(&T, usize) -> mask64x8<V>,
    ) -> Mask<S> {
        let mut flags = Mask::EMPTY;
        for word in self.words() {
            let operands = load(word);
            if S == WIDE {
                flags.0[word] = word_of(
                    simd,
                    #[inline(always)]
                    |chunk| test(&operands, chunk),
                );
                continue;
            }
            for chunk in self.chunks() {
                flags.0[word] |= test(&operands, chunk).to_bitmask() << (chunk * CHUNK);
            }
        }
        flags
    }
}

#[inline(always)]
pub(crate) fn compare<V: Simd, const S: usize>(
    simd: V,
    test: (Class, Comparison),
    [left, right]: [Stream<'_>; 2],
    extent: Extent<S>,
) -> Mask<S> {
    compare_chunks(
        simd,
        test,
        extent,
        #[inline(always)]
        |word| [left.group(word), right.group(word)],
        #[inline(always)]
        |[a, b], at| [a[at], b[at]],
    )
}

/// An operator that takes no longer than loading its operands does.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Quick {
    Add,
    Sub,
    Mul,
}

impl Quick {
    #[inline(always)]
    pub fn of(operator: Operator) -> Option<Self> {
        match operator {
            Operator::Add => Some(Quick::Add),
            Operator::Sub => Some(Quick::Sub),
            Operator::Mul => Some(Quick::Mul),
            Operator::Div => None,
        }
    }
}

/// `left operator right comparison bound` in one pass, so that all of it overlaps with the loads.
#[inline(always)]
pub(crate) fn compare_result<V: Simd, const S: usize>(
    simd: V,
    (class, operator, comparison): (Class, Quick, Comparison),
    [left, right, bound]: [Stream<'_>; 3],
    extent: Extent<S>,
) -> Mask<S> {
    macro_rules! loops {
        ($($class:ident: $($operator:ident)*;)*) => {
            match (class, operator) {
                $($((Class::$class, Quick::$operator) => compare_chunks(
                    simd,
                    (Class::$class, comparison),
                    extent,
                    #[inline(always)]
                    |word| [left.group(word), right.group(word), bound.group(word)],
                    #[inline(always)]
                    |[a, b, bound], at| {
                        [apply((Class::$class, Operator::$operator), a[at], b[at]), bound[at]]
                    },
                ),)*)*
            }
        };
    }
    loops! {
        Int: Add Sub Mul;
        Float: Add Sub Mul;
    }
}

/// Compares the two `sides` of each chunk. `load` gives what they are made of, for a word.
#[inline(always)]
fn compare_chunks<V: Simd, T, const S: usize>(
    simd: V,
    (class, comparison): (Class, Comparison),
    extent: Extent<S>,
    load: impl Fn(usize) -> T,
    sides: impl Fn(&T, usize) -> [Chunk; 2],
) -> Mask<S> {
    macro_rules! test {
        ($vector:ident, $method:ident) => {
            extent.collect(
                simd,
                load,
                #[inline(always)]
                |operands, at| {
                    let [a, b] = sides(operands, at);
                    let a: $vector<V> = u64x8::load_array(simd, a).bitcast();
                    let b: $vector<V> = u64x8::load_array(simd, b).bitcast();
                    a.$method(b)
                },
            )
        };
    }
    use Comparison::{Eq, Ge, Gt, Le, Lt, Ne};
    let flags = match (class, comparison) {
        (Class::Int, Eq | Ne) => test!(i64x8, simd_eq),
        (Class::Int, Lt | Ge) => test!(i64x8, simd_lt),
        (Class::Int, Gt | Le) => test!(i64x8, simd_gt),
        (Class::Float, Eq | Ne) => test!(f64x8, simd_eq),
        (Class::Float, Lt) => test!(f64x8, simd_lt),
        (Class::Float, Le) => test!(f64x8, simd_le),
        (Class::Float, Gt) => test!(f64x8, simd_gt),
        (Class::Float, Ge) => test!(f64x8, simd_ge),
    };
    let is_negated = matches!((class, comparison), (_, Ne) | (Class::Int, Ge | Le));
    if is_negated { Mask([u64::MAX; S]) - flags } else { flags }
}

#[inline(always)]
fn apply((class, operator): (Class, Operator), mut left: Chunk, right: Chunk) -> Chunk {
    for at in 0..CHUNK {
        left[at] = operator.apply(class, left[at], right[at]);
    }
    left
}

#[inline(always)]
pub(crate) fn arithmetic<const S: usize>(
    (class, operator): (Class, Operator),
    [left, right]: [Stream<'_>; 2],
    extent: Extent<S>,
    out: &mut Cells,
) {
    let out: &mut [Group] = out.0.as_chunks_mut().0.as_chunks_mut().0;
    // One loop for each operation, so that each is vectorised.
    macro_rules! loops {
        ($($class:ident: $($operator:ident)*;)*) => {
            match (class, operator) {
                $($((Class::$class, Operator::$operator) => for word in extent.words() {
                    let (left, right, out) = (left.group(word), right.group(word), &mut out[word]);
                    for chunk in extent.chunks() {
                        out[chunk] =
                            apply((Class::$class, Operator::$operator), left[chunk], right[chunk]);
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
pub(crate) fn select<V: Simd, const S: usize>(
    simd: V,
    flags: Mask<S>,
    [yes, no]: [Stream<'_>; 2],
    extent: Extent<S>,
    out: &mut Cells,
) {
    let out: &mut [Group] = out.0.as_chunks_mut().0.as_chunks_mut().0;
    for word in extent.words() {
        let (yes, no) = (yes.group(word), no.group(word));
        for at in extent.chunks() {
            chunk_mask(simd, flags.0[word], at)
                .select(u64x8::load_array_ref(simd, &yes[at]), u64x8::load_array_ref(simd, &no[at]))
                .store_array(&mut out[word][at]);
        }
    }
}

#[cfg(test)]
mod tests {
    use fearless_simd::{Level, dispatch};

    use super::*;
    use crate::LANES;

    #[test]
    fn a_result_is_compared_as_it_would_be_on_its_own() {
        use Comparison::{Eq, Ge, Gt, Le, Lt, Ne};
        let ints = [i64::MIN, -2, -1, 0, 1, 2, 1 << 32, i64::MAX].map(|it| it as u64);
        let floats = [f64::MIN, -1.0, -0.0, 0.5, 1.0, f64::MAX, f64::INFINITY, f64::NAN];
        let extent = Extent { active: Mask([u64::MAX; WIDE]), chunks: 64 / CHUNK };
        for (class, edges) in [(Class::Int, ints), (Class::Float, floats.map(f64::to_bits))] {
            // The lanes hold every choice of three edges.
            let columns: [Vec<_>; 3] =
                [1, 8, 64].map(|step| (0..LANES).map(|lane| edges[lane / step % 8]).collect());
            let ([a, b, bound], streams) =
                (&columns, columns.each_ref().map(|it| Stream::varying(it)));
            for operator in [Operator::Add, Operator::Sub, Operator::Mul] {
                for comparison in [Eq, Ne, Lt, Le, Gt, Ge] {
                    let holds = |&at: &usize| {
                        comparison.holds(class, operator.apply(class, a[at], b[at]), bound[at])
                    };
                    let test = (class, Quick::of(operator).unwrap(), comparison);
                    assert_eq!(
                        dispatch!(Level::new(), simd => compare_result(simd, test, streams, extent)),
                        (0..LANES).filter(holds).collect(),
                        "{test:?}"
                    );
                }
            }
        }
    }
}
