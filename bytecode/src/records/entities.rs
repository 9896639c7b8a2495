//! Kinds of entity: their fields, and the code that is bound to them.

use crate::wire::wire;
use crate::{Enum, Formula, Id, Input, Member, Opt, Span, Str, Type, U32, U64, Unit, Value};

wire! {
    /// What declared a [`Kind`].
    #[expect(missing_docs, reason = "the names say it")]
    pub enum Role { Template, Character, Institution, Location, Relationship, Side }

    /// What entities are spawned from.
    pub struct Kind {
        /// Its unique name.
        pub name: Id<Str>,
        /// Its name behind its module's path.
        pub path: Id<Str>,
        /// What declared it.
        pub role: Role,
        /// Whether a world starts with one such entity. A relationship's sides follow it.
        pub declared: bool,
        /// For a side: the participant's role, or the empty string.
        pub side_role: Id<Str>,
        /// Sorted by key.
        pub fields: Span<Field>,
        /// The fields that others read, sorted by member.
        pub exports: Span<Export>,
        /// Its arcs, then its brain.
        pub parts: Span<Part>,
        /// How many of its parts are arcs.
        pub arcs: U32,
        /// Its schedules.
        pub schedule: Opt<Schedule>,
    }

    /// A kind in the list that is sorted by name.
    pub struct NamedKind(pub Id<Kind>);

    /// What a typed reference may lead to: all that derives from one template or species.
    pub struct Family {
        /// That declaration's name.
        pub name: Id<Str>,
        /// Sorted.
        pub members: Span<Relative>,
    }

    /// A member of a family.
    pub struct Relative(pub Id<Kind>);

    /// What an input stands for: the position of a stored field among its kind's fields, or all
    /// ones for the entity itself.
    pub struct Binding(pub U32);

    /// Where a [`Field`] comes from.
    pub enum Origin {
        /// The source declares it.
        Declared,
        /// Code uses it, and the host is to set it.
        Input,
        /// The compiler added it.
        Hidden,
        /// It is computed, and not stored.
        Derived,
        /// It holds an event until its owner has had a turn.
        Event,
        /// A node keeps a value there.
        Kept,
        /// An arc writes the name of its state there.
        State,
    }

    /// A field of a kind.
    pub struct Field {
        /// See [`Type::key`].
        pub key: U64,
        /// Its name.
        pub name: Id<Str>,
        /// Its type.
        pub ty: Type,
        /// Where it comes from.
        pub origin: Origin,
        /// The enum that limits a symbol.
        pub enumeration: Opt<Enum>,
        /// What limits the references that the host stores there.
        pub family: Opt<Family>,
        /// Its first value, unless that is the cell 0.
        pub initial: Opt<Value>,
        /// How a derived field is computed.
        pub derivation: Opt<Derivation>,
    }

    /// How one kind computes a derived field.
    pub struct Derivation {
        /// The computation.
        pub formula: Formula,
        /// What it reads.
        pub inputs: Span<Input>,
        /// The field of each input.
        pub bindings: Span<Binding>,
    }

    /// A field that is read through references or through its entity's name.
    pub struct Export {
        /// What readers ask for.
        pub member: Id<Member>,
        /// The position of a stored field among its kind's fields.
        pub field: U32,
    }

    /// What a [`Part`] is to its owner.
    #[expect(missing_docs, reason = "the names say it")]
    pub enum Slot { Arc, Critical, High, Schedule, Normal, Low }

    /// A unit, bound to the fields of one kind.
    pub struct Part {
        /// The code.
        pub unit: Id<Unit>,
        /// Its place.
        pub slot: Slot,
        /// In the schedule slot: the position of its block in the kind's schedule.
        pub block: U32,
        /// The field of each of the unit's inputs.
        pub bindings: Span<Binding>,
    }

    /// All of one owner's schedules.
    pub struct Schedule {
        /// The first that matches is the current block.
        pub blocks: Span<Block>,
    }

    /// A span of the day.
    pub struct Block {
        /// The schedule's name.
        pub schedule: Id<Str>,
        /// Its own name, or the empty string.
        pub name: Id<Str>,
        /// Milliseconds since midnight.
        pub start: U32,
        /// Likewise, excluded; below `start` if it spans midnight.
        pub end: U32,
        /// What must hold on the day that it begins.
        pub constraints: Span<Constraint>,
        /// An object.
        pub fields: Id<Value>,
    }

    /// What a [`Constraint`] tests. Of those that follow `Alternatives`, which tests nothing, one weekday
    /// or range of them, one season, one plain month and one single date is enough.
    #[expect(missing_docs, reason = "the names say it")]
    pub enum Period { Season, Weekday, Month, Dates, Alternatives, Weekdays, Date }

    /// The days on which a block applies, in the words of a calendar.
    pub struct Constraint {
        /// What it tests.
        pub period: Period,
        /// The name; or the first and the last weekday; or for dates, the first and the last month.
        pub names: [Id<Str>; 2],
        /// For dates, the first and the last day of the month.
        pub days: [U32; 2],
    }
}

impl Binding {
    /// The entity itself.
    pub const SELF: Binding = Binding(U32::MAX_VALUE);

    /// The field at this position.
    pub const fn new(field: usize) -> Self {
        Binding(U32::new(field as u32))
    }

    /// The position of its field, unless it is [`Binding::SELF`].
    #[inline]
    pub fn field(self) -> Option<usize> {
        (self != Binding::SELF).then_some(self.0.get() as usize)
    }
}
