//! A unit's sensors, bound to a shape's columns and planes.

use sbvm_bytecode::{Class, Comparison, Op, Operand, Operator, Packing, Source, Span, Tables};
use sbvm_interp::{Bound, Columns, Mask, Place, Threshold};

use crate::store::block::{Flag, REMOTE};

/// A sensor of one part.
pub(crate) struct Sensor {
    /// The bits of the causes that it reads, and [`REMOTE`] if it follows references.
    pub reads: u64,
    pub code: Span<Op>,
    pub part: u32,
    /// The plane of the lanes that watch it.
    pub watchers: u32,
    /// The first plane that it puts.
    pub first_plane: u32,
    /// The flag that a flip raises.
    pub wakes: Flag,
    pub test: Test,
}

/// What a sensor does. Most are one comparison, which needs no engine.
#[derive(Clone, Copy)]
pub(crate) enum Test {
    Direct(Direct),
    /// The result of an operator on two columns of words, against a constant.
    Combined {
        class: Class,
        operator: Operator,
        comparison: Comparison,
        columns: [u32; 2],
        constant: u64,
    },
    Kernel {
        /// Its position in [`Shape::remotes`](super::shape::Shape::remotes).
        remote: Option<u32>,
        /// Whether it puts one plane, and is costly and gives the same for all lanes.
        is_uniform: bool,
        /// Whether [each instruction is](Op::is_flat).
        is_flat: bool,
        first_column: Option<Place>,
    },
}

/// A column against a constant.
#[derive(Clone, Copy)]
pub(crate) struct Direct {
    pub place: Place,
    pub threshold: Threshold,
}

impl Sensor {
    #[inline(always)]
    pub fn direct(&self) -> Option<Direct> {
        if let Test::Direct(direct) = self.test { Some(direct) } else { None }
    }

    /// See [`Test::Kernel`].
    #[inline(always)]
    pub fn remote(&self) -> Option<u32> {
        if let Test::Kernel { remote, .. } = self.test { remote } else { None }
    }

    /// Likewise.
    #[inline(always)]
    pub fn is_uniform(&self) -> bool {
        matches!(self.test, Test::Kernel { is_uniform: true, .. })
    }

    /// Whether it reads only columns, globals and constants, and is cheap enough for any lane to run.
    #[inline(always)]
    pub fn is_flat(&self) -> bool {
        !matches!(self.test, Test::Kernel { is_flat: false, .. })
    }

    /// The first column that it reads, which is worth prefetching. Later ones may well not be read.
    #[inline(always)]
    pub fn first_column(&self) -> Option<Place> {
        match self.test {
            Test::Direct(Direct { place, .. }) => Some(place),
            Test::Combined { columns: [index, _], .. } => {
                Some(Place { index, packing: Packing::Word })
            }
            Test::Kernel { first_column, .. } => first_column,
        }
    }

    /// Those of the `changed` causes that it has yet to see; see [`Notes::tested`](crate::store::Notes::tested).
    #[inline(always)]
    pub fn news(&self, changed: u64, tested: u64) -> u64 {
        self.reads & if self.direct().is_some() { changed & !tested } else { changed }
    }
}

impl Test {
    pub fn new((tables, code): (&Tables<'_>, &[Op]), bound: &Bound, remote: Option<u32>) -> Self {
        let first_input = code.iter().flat_map(Op::operands).find(|it| it.source == Source::Input);
        let puts = code.iter().filter(|op| matches!(op, Op::Put { .. })).count();
        Test::of_comparison((tables, code), bound).unwrap_or(Test::Kernel {
            remote,
            is_uniform: Op::are_uniform(code) && puts == 1,
            is_flat: code.iter().all(Op::is_flat),
            first_column: first_input.map(|input| bound.places()[input.index()]),
        })
    }

    fn of_comparison((tables, code): (&Tables<'_>, &[Op]), bound: &Bound) -> Option<Self> {
        let place = |it: Operand| (it.source == Source::Input).then(|| bound.places()[it.index()]);
        let column = |it| place(it).filter(|it| it.packing == Packing::Word).map(|it| it.index);
        let [ref before @ .., Op::Compare { class, comparison, left, right, .. }, Op::Put { .. }] =
            *code
        else {
            return None;
        };
        let constant =
            (right.source == Source::Constant).then(|| tables.constants[right.index()].0.get())?;
        match *before {
            [] => {
                let threshold = Threshold::new(class, comparison, constant);
                Some(Test::Direct(Direct { place: place(left)?, threshold }))
            }
            // The verifier has seen to it that this is the register, and of this class.
            [Op::Arithmetic { operator, left: a, right: b, .. }]
                if left.source == Source::Register =>
            {
                let columns = [column(a)?, column(b)?];
                Some(Test::Combined { class, operator, comparison, columns, constant })
            }
            _ => None,
        }
    }

    /// Those of a few `lanes` in which it holds, unless it needs an engine.
    #[inline(always)]
    pub fn run<const W: usize>(&self, columns: &Columns, lanes: Mask<W>) -> Option<Mask<W>> {
        match *self {
            Test::Direct(Direct { place, threshold }) => {
                Some(threshold.test_each((columns, place), lanes))
            }
            Test::Combined { class, operator, comparison, columns: [a, b], constant } => {
                let (a, b) = (columns.words(a), columns.words(b));
                Some(lanes.filter(
                    #[inline(always)]
                    |lane| {
                        comparison.holds(class, operator.apply(class, a[lane], b[lane]), constant)
                    },
                ))
            }
            Test::Kernel { .. } => None,
        }
    }
}

/// A sensor that follows references.
pub(crate) struct Remote {
    /// The bits of the topics that it reads.
    pub topics: u64,
    /// The bits of the causes that decide whom it may look at; and [`REMOTE`] if others' fields do too.
    pub sources: u64,
    /// The plane of the lanes that watch it.
    pub watchers: u32,
    /// The plane of the lanes for which a topic may have changed.
    pub stale: u32,
    /// The plane of the lanes that are in the index of readers. The other watchers are loose.
    pub indexed: u32,
    /// Whether it reads positions. Those change all the time, so its watchers are always loose.
    pub locates: bool,
}

impl Remote {
    /// Whether it may follow a reference that it has read through another.
    #[inline(always)]
    pub fn is_chained(&self) -> bool {
        self.sources & REMOTE != 0
    }
}
