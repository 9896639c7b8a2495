//! Strings, types and constants.

use crate::wire::wire;
use crate::{Axis, Class, Comparison, Function, Id, Kind, Opt, Span, U32, U64};

wire! {
    /// A string, as a run of the text table. Strings are distinct and sorted; the first is empty.
    pub struct Str(pub Span<u8>);

    /// A string in a list of names.
    pub struct Name(pub Id<Str>);

    /// A cell that code names as an operand.
    pub struct Constant(pub U64);

    /// What a cell holds. In every type, the cell 0 is the zero value.
    pub enum Type {
        /// 0 or 1.
        Bool,
        /// Two's complement.
        Int,
        /// IEEE 754 bits.
        Float,
        /// Milliseconds since midnight.
        Time,
        /// Milliseconds.
        Duration,
        /// A string's id.
        Text,
        /// The id of a name's string.
        Symbol,
        /// A handle.
        Entity,
        /// A roster, or a reference into the world's heap.
        List,
        /// A reference into that heap.
        Object,
        /// An entity or an object.
        Record,
        /// A point within a list or an object: a reference into the heap, to a list of its coordinates.
        Point,
        /// The bits of a point's first coordinate, with their sign. Elsewhere a point takes three fields,
        /// arguments or writes of one name.
        X,
        /// Of its second.
        Y,
        /// Of its third.
        Z,
    }

    /// A constant, or a recipe for one where it holds a range.
    pub struct Value {
        /// Its type.
        pub ty: Type,
        /// Whether it is a range, or holds one.
        pub varies: bool,
        /// Its cell; a range's low bound; or the id of an entity's kind, which is all ones for nobody.
        pub low: U64,
        /// A range's high bound; or a point's third coordinate, whose first two are the halves of `low`.
        pub high: U64,
        /// A list's items or an object's members, whose values come earlier in the table.
        pub items: Span<Item>,
        /// How many values it is, written out, plus the [`Str::size`] of its strings and names.
        pub size: U32,
        /// How deep it nests; 1 without items.
        pub depth: U32,
    }

    /// An item of a list, or a member of an object.
    pub struct Item {
        /// A member's name. An object's members are sorted by it.
        pub name: Id<Str>,
        /// Its value.
        pub value: Id<Value>,
    }

    /// An enum.
    pub struct Enum {
        /// Its name.
        pub name: Id<Str>,
        /// At least one.
        pub variants: Span<Name>,
    }

    /// A name and type that code reads through a reference.
    pub struct Member {
        /// The member's or the field's name.
        pub name: Id<Str>,
        /// What it is read as.
        pub ty: Type,
    }

    /// A member compared with a constant. Each entity that has the member keeps the result as one
    /// bit, so that readers need not hear of a write unless it flips.
    pub struct Fact {
        /// The left side.
        pub member: Id<Member>,
        /// How they are compared.
        pub comparison: Comparison,
        /// The right side.
        pub constant: U64,
    }

    /// What a [`Global`] holds.
    #[expect(missing_docs, reason = "the names say it")]
    pub enum GlobalSource { Value, Field, Hour, Minute, Day, Month, Season }

    /// A cell that is the same for all entities throughout a phase.
    pub struct Global {
        /// What it holds.
        pub source: GlobalSource,
        /// For `Value`: a constant whose cell only a world can know.
        pub value: Opt<Value>,
        /// For `Field`: the declared entity.
        pub kind: Opt<Kind>,
        /// For `Field`: its field.
        pub member: Opt<Member>,
    }
}

impl Value {
    /// The `low` of the empty reference.
    pub const NOBODY: u64 = u64::MAX;

    /// The cells of a point's coordinates.
    pub fn coordinates(&self) -> [u64; 3] {
        [self.low.get(), self.low.get() >> 32, self.high.get()].map(|bits| bits as i32 as u64)
    }

    /// The kind whose declared entity it refers to, if it does.
    pub fn referent(&self) -> Option<Id<Kind>> {
        let low = self.low.get();
        (self.ty == Type::Entity && low != Value::NOBODY).then(|| Id::new(low as usize))
    }
}

impl Str {
    /// What each use adds to a size, since a use may be a copy. A name of ordinary length is free.
    pub fn size(self) -> u32 {
        self.0.len() as u32 / 32
    }
}

/// How much of a cell is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Packing {
    /// All 64 bits.
    Word,
    /// The low 32, which are read with their sign.
    Half,
    /// Whether it is other than 0.
    Bit,
}

impl Fact {
    /// Whether it holds where the member, which is of this class, is `cell`.
    #[inline]
    pub fn holds(self, class: Class, cell: u64) -> bool {
        self.comparison.holds(class, cell, self.constant.get())
    }
}

impl Type {
    /// How a column stores cells of this type.
    #[inline]
    pub fn packing(self) -> Packing {
        match self {
            Type::Bool => Packing::Bit,
            Type::Text | Type::Symbol | Type::X | Type::Y | Type::Z => Packing::Half,
            _ => Packing::Word,
        }
    }

    /// The type that is stored as this byte.
    #[inline]
    pub fn from_code(code: u8) -> Option<Type> {
        zerocopy::TryFromBytes::try_read_from_bytes(&[code]).ok()
    }

    /// Which coordinate it is, if any.
    #[inline(always)]
    pub fn axis(self) -> Option<Axis> {
        Axis::ALL.get((self as usize).wrapping_sub(Type::X as usize)).copied()
    }

    /// Whether it is a coordinate that goes with the one before it.
    #[inline(always)]
    pub fn follows(self) -> bool {
        matches!(self, Type::Y | Type::Z)
    }

    /// The key of a field of this type, whose name has the key `name`.
    #[inline(always)]
    pub fn key(self, name: u64) -> u64 {
        if self.follows() { sbvm_base::hash::combine(name, self as u64) } else { name }
    }

    /// How code reads cells of this type.
    pub fn class(self) -> Class {
        if self == Type::Float { Class::Float } else { Class::Int }
    }

    /// Whether a cell of type `stored` is read as itself, and not as zero, through this type.
    #[inline]
    pub fn admits(self, stored: Type) -> bool {
        use Type::{Entity, Object, Record};
        self == stored
            || matches!((self, stored), (Record, Entity | Object) | (Entity | Object, Record))
    }
}

/// Whether a cell is a coordinate that can be stored.
#[inline]
pub fn is_coordinate(cell: u64) -> bool {
    Function::Narrow.apply(Function::Widen.apply(cell)) == cell
}
