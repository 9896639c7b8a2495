//! What instructions are made of.

use std::ops::Range;

use crate::wire::wire;
use crate::{Fact, Id, Member, Type, U16, U32};

wire! {
    /// A register of control code: one bit for each lane of a block.
    pub struct MaskReg(pub U16);

    /// A register of a kernel: one truth value for each lane.
    pub struct FlagReg(pub U16);

    /// A register of a kernel: one 64-bit cell for each lane.
    pub struct ValueReg(pub U16);

    /// One bit of state for each lane, counted from the unit's first plane.
    pub struct Plane(pub U32);

    /// Consecutive planes.
    pub struct Planes {
        /// The first.
        pub first: Plane,
        /// How many.
        pub count: U32,
    }

    /// An unsigned number for each lane, sliced over planes with the lowest bit first.
    pub struct Number {
        /// The lowest bit.
        pub first: Plane,
        /// How many bits. A number of none is 0.
        pub width: u8,
    }

    /// What a node returns once it is no longer running.
    pub enum Outcome {
        /// It failed.
        Failure,
        /// It succeeded.
        Success,
    }

    /// How a cell's bits are read.
    pub enum Class {
        /// As a signed integer, which serves every type but floats.
        Int,
        /// As an IEEE 754 double.
        Float,
    }

    /// Where an [`Operand`] is found.
    pub enum Source {
        /// In a [`ValueReg`].
        Register,
        /// In the field that is bound to one of the unit's inputs.
        Input,
        /// In the table of constants.
        Constant,
        /// In a global of the world.
        Global,
    }

    /// A cell for each lane.
    pub struct Operand {
        /// The kind of place.
        pub source: Source,
        /// Which one.
        pub index: U32,
    }

    /// Integers wrap, and any division by zero gives zero. So does the remainder of floats. `Min` and
    /// `Max` give the right side only if that is less, or greater.
    #[expect(missing_docs, reason = "the names say it")]
    pub enum Operator { Add, Sub, Mul, Div, Rem, Min, Max }

    /// What is computed from one cell.
    pub enum Function {
        /// A float's root, or 0 for a negative one.
        Sqrt,
        /// The float that is nearest to an int.
        Float,
        /// A float's whole part. It saturates, and is 0 for NaN.
        Int,
        /// The float that a coordinate is.
        Widen,
        /// The coordinate that is nearest to a float, or 0 if that is not finite.
        Narrow,
    }

    /// One of a point's coordinates.
    #[expect(missing_docs, reason = "the names say it")]
    pub enum Axis { X, Y, Z }

    /// Only `Ne` holds for a NaN.
    #[expect(missing_docs, reason = "the names say it")]
    pub enum Comparison { Eq, Ne, Lt, Le, Gt, Ge }
}

/// The most registers of one kind that a unit or a kernel may use.
pub const MAX_REGISTERS: usize = 4112;
/// The deepest that `when` may nest.
pub const MAX_WHEN_DEPTH: usize = 8;

impl MaskReg {
    /// Holds the lanes to walk on entry, and those that failed on exit.
    pub const LANES: MaskReg = MaskReg(U16::new(0));
    /// Empty on entry; holds the lanes that succeeded on exit.
    pub const SUCCEEDED: MaskReg = MaskReg(U16::new(1));
    /// The lanes that entered the unit, throughout.
    pub const WALKED: MaskReg = MaskReg(U16::new(2));
    /// Empty on entry; collects the lanes that come to an action which is still running.
    pub const HELD: MaskReg = MaskReg(U16::new(3));
    /// How many registers have a value on entry.
    pub const PRESET: usize = 4;
}

macro_rules! indices {
    ($($name:ident: $word:ident as $primitive:ident),*) => {$(
        impl $name {
            /// The one at `index`.
            #[inline]
            pub const fn new(index: usize) -> Self {
                $name($word::new(index as $primitive))
            }

            /// Its position.
            #[inline]
            pub const fn index(self) -> usize {
                self.0.get() as usize
            }
        }
    )*};
}

indices!(MaskReg: U16 as u16, FlagReg: U16 as u16, ValueReg: U16 as u16, Plane: U32 as u32);

impl Plane {
    /// The plane `steps` further on.
    #[inline]
    pub const fn plus(self, steps: usize) -> Plane {
        Plane::new(self.index() + steps)
    }
}

impl Planes {
    /// The planes at these positions.
    pub fn new(range: Range<usize>) -> Self {
        Planes { first: Plane::new(range.start), count: U32::new(range.len() as u32) }
    }

    /// Their positions.
    #[inline]
    pub fn range(self) -> Range<usize> {
        self.first.index()..self.first.index().saturating_add(self.count.get() as usize)
    }
}

impl Number {
    /// The widest number: a flag and a 32-bit counter.
    pub const MAX_WIDTH: u8 = 33;
    /// No bits at all.
    pub const NONE: Number = Number { first: Plane::new(0), width: 0 };

    /// The one bit in `plane`.
    pub const fn bit(plane: Plane) -> Number {
        Number { first: plane, width: 1 }
    }

    /// All bits but the lowest.
    pub const fn rest(self) -> Number {
        Number { first: self.first.plus(1), width: self.width.saturating_sub(1) }
    }

    /// The positions of its planes, the lowest bit first.
    #[inline]
    pub fn range(self) -> Range<usize> {
        self.first.index()..self.first.index().saturating_add(self.width.into())
    }
}

impl std::ops::Not for Outcome {
    type Output = Outcome;

    fn not(self) -> Outcome {
        match self {
            Outcome::Failure => Outcome::Success,
            Outcome::Success => Outcome::Failure,
        }
    }
}

impl Operand {
    /// The operand at `index` of `source`.
    pub fn new(source: Source, index: usize) -> Self {
        Operand { source, index: U32::new(index as u32) }
    }

    /// Its position within its source.
    #[inline]
    pub fn index(self) -> usize {
        self.index.get() as usize
    }
}

impl Operator {
    /// The result for one pair of cells.
    #[inline(always)]
    pub fn apply(self, class: Class, left: u64, right: u64) -> u64 {
        let (x, y) = (f64::from_bits(left), f64::from_bits(right));
        match (class, self) {
            (Class::Int, Operator::Add) => left.wrapping_add(right),
            (Class::Int, Operator::Sub) => left.wrapping_sub(right),
            (Class::Int, Operator::Mul) => left.wrapping_mul(right),
            (Class::Int, Operator::Div) if right == 0 => 0,
            (Class::Int, Operator::Div) => (left as i64).wrapping_div(right as i64) as u64,
            (Class::Float, Operator::Add) => (x + y).to_bits(),
            (Class::Float, Operator::Sub) => (x - y).to_bits(),
            (Class::Float, Operator::Mul) => (x * y).to_bits(),
            (Class::Float, Operator::Div) if y == 0.0 => 0,
            (Class::Float, Operator::Div) => (x / y).to_bits(),
            (Class::Int, Operator::Rem) => {
                (left as i64).checked_rem(right as i64).unwrap_or(0) as u64
            }
            (Class::Float, Operator::Rem) => 0,
            (Class::Int, Operator::Min) => (left as i64).min(right as i64) as u64,
            (Class::Int, Operator::Max) => (left as i64).max(right as i64) as u64,
            (Class::Float, Operator::Min) => {
                if y < x {
                    right
                } else {
                    left
                }
            }
            (Class::Float, Operator::Max) => {
                if y > x {
                    right
                } else {
                    left
                }
            }
        }
    }
}

impl Function {
    /// The classes of what it takes, and of what it gives.
    pub fn classes(self) -> (Class, Class) {
        match self {
            Function::Sqrt => (Class::Float, Class::Float),
            Function::Float | Function::Widen => (Class::Int, Class::Float),
            Function::Int | Function::Narrow => (Class::Float, Class::Int),
        }
    }

    /// The result for one cell.
    #[inline(always)]
    pub fn apply(self, cell: u64) -> u64 {
        let x = f64::from_bits(cell);
        match self {
            Function::Sqrt => if x < 0.0 { 0.0 } else { x }.sqrt().to_bits(),
            Function::Float => (cell as i64 as f64).to_bits(),
            Function::Int => x as i64 as u64,
            Function::Widen => f64::from(f32::from_bits(cell as u32)).to_bits(),
            Function::Narrow => sbvm_base::point::coordinate(x).to_bits() as i32 as u64,
        }
    }
}

impl Axis {
    /// All, in order.
    pub const ALL: [Axis; 3] = [Axis::X, Axis::Y, Axis::Z];

    /// The type of its cells.
    pub const fn ty(self) -> Type {
        [Type::X, Type::Y, Type::Z][self as usize]
    }
}

impl Comparison {
    /// The comparison that gives the same with its sides swapped.
    pub fn mirrored(self) -> Self {
        match self {
            Comparison::Lt => Comparison::Gt,
            Comparison::Le => Comparison::Ge,
            Comparison::Gt => Comparison::Lt,
            Comparison::Ge => Comparison::Le,
            Comparison::Eq | Comparison::Ne => self,
        }
    }

    /// The result for one pair of cells. It takes no branch on them.
    #[inline(always)]
    pub fn holds(self, class: Class, left: u64, right: u64) -> bool {
        fn order<T: PartialOrd>(a: T, b: T) -> u8 {
            u8::from(a < b) | u8::from(a == b) << 1 | u8::from(a > b) << 2
        }
        let order = match class {
            Class::Int => order(left as i64, right as i64),
            Class::Float => order(f64::from_bits(left), f64::from_bits(right)),
        };
        let orders = match self {
            Comparison::Lt => 0b001,
            Comparison::Le => 0b011,
            Comparison::Eq | Comparison::Ne => 0b010,
            Comparison::Ge => 0b110,
            Comparison::Gt => 0b100,
        };
        (order & orders != 0) != (self == Comparison::Ne)
    }
}

/// What an instruction does with one operand. The verifier and the disassembler know instructions
/// through this alone.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Use {
    Mask(MaskReg),
    NewMask(MaskReg),
    Flag(FlagReg),
    NewFlag(FlagReg),
    /// Read when the instruction's body has run.
    BodyFlag(FlagReg),
    /// The class of the `Value`s and the `NewValue` that follow.
    Class(Class),
    Value(Operand),
    NewValue(ValueReg),
    /// An entity, a list, an object or a position in a list.
    Reference(Operand),
    Plane(Plane),
    Planes(Planes),
    Number(Number),
    /// How many of the next instructions belong to this one.
    Body(U32),
    /// Likewise, run once for each item.
    LoopBody(U32),
    /// Counts enclosing loops from the innermost.
    Loop(U16),
    Member(Id<Member>),
    Fact(Id<Fact>),
    Sensor(U32),
    ActionSite(U32),
    CheckSite(U32),
    /// The two planes of an action.
    SitePlanes(Plane),
    Timer(U32),
    Draw(U32),
    Computation(U32),
    State(U32),
    Node(U32),
    Count(U32),
    Truth(bool),
    Outcome(Outcome),
    Operator(Operator),
    /// It settles the classes of the `Value` and the `NewValue` that follow.
    Function(Function),
    /// The `NewValue` that follows is a float.
    Axis(Axis),
    Comparison(Comparison),
    Type(Type),
}
