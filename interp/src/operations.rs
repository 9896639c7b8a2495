//! A kernel's comparisons, arithmetic and selections: vector loops over many slots, and plain ones over few.

use fearless_simd::prelude::*;
use fearless_simd::{dispatch, f64x8, i64x8, u64x8};
use sbvm_bytecode::{Class, Comparison, Function, Operator};

use crate::flags::word_of;
use crate::vector::{CHUNK, Chunk, Group, chunk_mask, groups};
use crate::{Cells, Mask, Vectors, WIDE};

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
    pub fn uniform(cell: u64, count: usize, buffer: &'a mut Cells) -> Self {
        buffer.0.as_chunks_mut().0[..count.div_ceil(CHUNK)].fill([cell; CHUNK]);
        Stream { groups: groups(&buffer.0), step: 0 }
    }

    #[inline(always)]
    fn group(self, word: usize) -> &'a Group {
        &self.groups[word * self.step]
    }

    /// The cells of the first slots.
    #[inline(always)]
    fn first(self, count: usize) -> impl DoubleEndedIterator<Item = u64> + ExactSizeIterator {
        self.groups[0].as_flattened()[..count].iter().copied()
    }

    #[inline(always)]
    pub fn cell(self, slot: usize) -> u64 {
        self.groups[slot / 64 * self.step].as_flattened()[slot % 64]
    }
}

/// The slots that an instruction must compute.
#[derive(Clone, Copy)]
pub(crate) struct Extent<const S: usize> {
    pub vectors: Vectors,
    pub active: Mask<S>,
    /// How many slots each word has.
    pub count: usize,
}

/// The words of a mask that have any slot.
#[inline(always)]
fn words(active: &Mask<WIDE>) -> impl Iterator<Item = usize> {
    (0..WIDE).filter(|&word| active.0[word] != 0)
}

#[inline(never)]
pub(crate) fn compare<const S: usize>(
    test @ (class, comparison): (Class, Comparison),
    [left, right]: [Stream<'_>; 2],
    Extent { vectors, active, count }: Extent<S>,
) -> Mask<S> {
    if S != WIDE {
        let pairs = left.first(count).zip(right.first(count));
        let flags =
            pairs.rfold(0, |all, (a, b)| 2 * all + u64::from(comparison.holds(class, a, b)));
        return Mask([flags; S]);
    }
    dispatch!(vectors.0, simd => compare_chunks(
        simd,
        test,
        active.resize(),
        #[inline(always)]
        |word| [left.group(word), right.group(word)],
        #[inline(always)]
        |[a, b], at| [a[at], b[at]],
    ))
    .resize()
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
            Operator::Div | Operator::Rem | Operator::Min | Operator::Max => None,
        }
    }
}

/// `left operator right comparison bound` in one pass, so that all of it overlaps with the loads.
#[inline(never)]
pub(crate) fn compare_result(
    vectors: Vectors,
    (class, operator, comparison): (Class, Quick, Comparison),
    [left, right, bound]: [Stream<'_>; 3],
    active: Mask<WIDE>,
) -> Mask<WIDE> {
    macro_rules! loops {
        ($($class:ident: $($operator:ident)*;)*) => {
            match (class, operator) {
                $($((Class::$class, Quick::$operator) => dispatch!(vectors.0, simd => compare_chunks(
                    simd,
                    (Class::$class, comparison),
                    active,
                    #[inline(always)]
                    |word| [left.group(word), right.group(word), bound.group(word)],
                    #[inline(always)]
                    |[a, b, bound], at| {
                        [apply((Class::$class, Operator::$operator), a[at], b[at]), bound[at]]
                    },
                )),)*)*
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
fn compare_chunks<V: Simd, T>(
    simd: V,
    (class, comparison): (Class, Comparison),
    active: Mask<WIDE>,
    load: impl Fn(usize) -> T,
    sides: impl Fn(&T, usize) -> [Chunk; 2],
) -> Mask<WIDE> {
    let mut flags = Mask::EMPTY;
    macro_rules! test {
        ($vector:ident, $method:ident) => {
            for word in words(&active) {
                let operands = load(word);
                flags.0[word] = word_of(
                    simd,
                    #[inline(always)]
                    |at| {
                        let [a, b] = sides(&operands, at);
                        let a: $vector<V> = u64x8::load_array(simd, a).bitcast();
                        let b: $vector<V> = u64x8::load_array(simd, b).bitcast();
                        a.$method(b)
                    },
                );
            }
        };
    }
    use Comparison::{Eq, Ge, Gt, Le, Lt, Ne};
    match (class, comparison) {
        (Class::Int, Eq | Ne) => test!(i64x8, simd_eq),
        (Class::Int, Lt | Ge) => test!(i64x8, simd_lt),
        (Class::Int, Gt | Le) => test!(i64x8, simd_gt),
        (Class::Float, Eq | Ne) => test!(f64x8, simd_eq),
        (Class::Float, Lt) => test!(f64x8, simd_lt),
        (Class::Float, Le) => test!(f64x8, simd_le),
        (Class::Float, Gt) => test!(f64x8, simd_gt),
        (Class::Float, Ge) => test!(f64x8, simd_ge),
    }
    let is_negated = matches!((class, comparison), (_, Ne) | (Class::Int, Ge | Le));
    if is_negated { Mask([u64::MAX; WIDE]) - flags } else { flags }
}

#[inline(always)]
fn apply((class, operator): (Class, Operator), mut left: Chunk, right: Chunk) -> Chunk {
    for at in 0..CHUNK {
        left[at] = operator.apply(class, left[at], right[at]);
    }
    left
}

#[inline(never)]
pub(crate) fn arithmetic<const S: usize>(
    (class, operator): (Class, Operator),
    [left, right]: [Stream<'_>; 2],
    Extent { vectors, active, count }: Extent<S>,
    out: &mut Cells,
) {
    let out: &mut [Group] = out.0.as_chunks_mut().0.as_chunks_mut().0;
    if S != WIDE {
        let pairs = left.first(count).zip(right.first(count));
        let out = out[0].as_flattened_mut().iter_mut();
        return out.zip(pairs).for_each(|(out, (a, b))| *out = operator.apply(class, a, b));
    }
    // One loop for each operation, so that each is vectorised.
    macro_rules! loops {
        ($($class:ident: $($operator:ident)*;)*) => {
            match (class, operator) {
                $($((Class::$class, Operator::$operator) => for word in words(&active.resize()) {
                    let pairs = left.group(word).iter().zip(right.group(word));
                    for (out, (&a, &b)) in out[word].iter_mut().zip(pairs) {
                        *out = apply((Class::$class, Operator::$operator), a, b);
                    }
                })*)*
            }
        };
    }
    dispatch!(vectors.0, _ => loops! { Int: Add Sub Mul Div Rem Min Max; Float: Add Sub Mul Div Rem Min Max; })
}

#[inline(never)]
pub(crate) fn function<const S: usize>(
    function: Function,
    cells: Stream<'_>,
    Extent { vectors, active, count }: Extent<S>,
    out: &mut Cells,
) {
    if S != WIDE {
        return out
            .0
            .iter_mut()
            .zip(cells.first(count))
            .for_each(|(out, cell)| *out = function.apply(cell));
    }
    macro_rules! loops {
        ($($function:ident)*) => {
            match function {
                $(Function::$function => for word in words(&active.resize()) {
                    let pairs = out.0[64 * word..].iter_mut().zip(cells.group(word).as_flattened());
                    pairs.for_each(|(out, &cell)| *out = Function::$function.apply(cell));
                })*
            }
        };
    }
    dispatch!(vectors.0, _ => loops!(Sqrt Float Int Widen Narrow))
}

#[inline(never)]
pub(crate) fn select<const S: usize>(
    flags: Mask<S>,
    [yes, no]: [Stream<'_>; 2],
    Extent { vectors, active, count }: Extent<S>,
    out: &mut Cells,
) {
    if S != WIDE {
        for (slot, (yes, no)) in yes.first(count).zip(no.first(count)).enumerate() {
            out.0[slot] = std::hint::select_unpredictable(flags.contains(slot), yes, no);
        }
        return;
    }
    let out: &mut [Group] = out.0.as_chunks_mut().0.as_chunks_mut().0;
    dispatch!(vectors.0, simd => for word in words(&active.resize()) {
        let (yes, no) = (yes.group(word), no.group(word));
        for at in 0..64 / CHUNK {
            chunk_mask(simd, flags.0[word % S], at)
                .select(u64x8::load_array_ref(simd, &yes[at]), u64x8::load_array_ref(simd, &no[at]))
                .store_array(&mut out[word][at]);
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::LANES;

    #[test]
    fn a_result_is_compared_as_it_would_be_on_its_own() {
        use Comparison::{Eq, Ge, Gt, Le, Lt, Ne};
        let ints = [i64::MIN, -2, -1, 0, 1, 2, 1 << 32, i64::MAX].map(|it| it as u64);
        let floats = [f64::MIN, -1.0, -0.0, 0.5, 1.0, f64::MAX, f64::INFINITY, f64::NAN];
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
                        compare_result(Vectors::default(), test, streams, Mask::first(LANES)),
                        (0..LANES).filter(holds).collect(),
                        "{test:?}"
                    );
                }
            }
        }
    }
}
