//! Kinds of entity: their fields, and the code that is bound to them.

use crate::wire::wire;
use crate::{Enum, Formula, Id, Input, Member, Opt, Span, Str, Type, U32, U64, Unit, Value};

wire! {
    /// What declared a [`Kind`].
    #[expect(missing_docs, reason = "the names say it")]
    pub enum Role { Template, Character, Institution, Location, Relationship, Side }

    /// What entities are spawned from. A block of them has, in order:
    ///
    /// - as columns: [`Column::RESERVED`], the stored fields, and each part's state;
    /// - as planes: each part's.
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
        /// The shared state that its conditions read.
        pub signals: Span<Signal>,
        /// Its arcs, then its brain.
        pub parts: Span<Part>,
        /// How many of its parts are arcs.
        pub arcs: U32,
        /// Its schedules.
        pub schedule: Opt<Schedule>,
        /// Columns of a block.
        pub columns: U32,
        /// Planes of all its parts.
        pub planes: U32,
    }

    /// A kind in the list that is sorted by name.
    pub struct NamedKind(pub Id<Kind>);

    /// A column of a block.
    pub struct Column(pub U32);

    /// Where a [`Field`] comes from.
    pub enum Origin {
        /// The source declares it.
        Declared,
        /// Code uses it, and the host is to set it.
        Input,
        /// The compiler added it.
        Hidden,
        /// It is computed, and has no column.
        Derived,
    }

    /// A field of a kind.
    pub struct Field {
        /// The key of its name.
        pub key: U64,
        /// Its name.
        pub name: Id<Str>,
        /// Its type.
        pub ty: Type,
        /// Where it comes from.
        pub origin: Origin,
        /// Whether its column is among its kind's exports.
        pub is_exported: bool,
        /// The enum that limits a symbol.
        pub enumeration: Opt<Enum>,
        /// Where it is stored.
        pub column: Column,
        /// Its first value, unless that is the cell 0.
        pub initial: Opt<Value>,
        /// How a derived field is computed.
        pub derivation: Opt<Derivation>,
        /// Its bit in the read sets of kernels, or 0 if no condition reads it.
        pub read_bit: U64,
    }

    /// How one kind computes a derived field.
    pub struct Derivation {
        /// The computation.
        pub formula: Formula,
        /// What it reads.
        pub inputs: Span<Input>,
        /// The column of each input.
        pub columns: Span<Column>,
    }

    /// A field that is read through references or through its entity's name.
    pub struct Export {
        /// What readers ask for.
        pub member: Id<Member>,
        /// Where it is stored.
        pub column: Column,
    }

    /// Shared state whose change makes conditions stale: a global's position, or a member's
    /// position plus the number of globals.
    pub struct Signal(pub U32);

    /// What a [`Part`] is to its owner.
    #[expect(missing_docs, reason = "the names say it")]
    pub enum Slot { Arc, Critical, High, Schedule, Normal, Low }

    /// A unit, bound to the columns and planes of one kind.
    pub struct Part {
        /// The code.
        pub unit: Id<Unit>,
        /// Its place.
        pub slot: Slot,
        /// In the schedule slot: the position of its block in the kind's schedule.
        pub block: U32,
        /// The column of each of the unit's inputs.
        pub columns: Span<Column>,
        /// The first of its state columns: one for each timer, then one for each draw.
        pub state: Column,
        /// The first of its planes among the kind's.
        pub first_plane: U32,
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

    /// What a [`Constraint`] tests.
    #[expect(missing_docs, reason = "the names say it")]
    pub enum Period { Season, Weekday, Month, Dates }

    /// The days on which a block applies, in the words of a calendar.
    pub struct Constraint {
        /// What it tests.
        pub period: Period,
        /// The name; for dates, the first and the last month.
        pub names: [Id<Str>; 2],
        /// For dates, the first and the last day of the month.
        pub days: [U32; 2],
    }
}

impl Part {
    /// The column of the deadlines of its unit's timer at `index`.
    #[inline]
    pub fn timer_column(&self, index: usize) -> Column {
        Column::new(self.state.index() + index)
    }

    /// The column of the counts of its `unit`'s draw at `index`.
    #[inline]
    pub fn draw_column(&self, unit: &Unit, index: usize) -> Column {
        self.timer_column(unit.timers.len() + index)
    }
}

impl Column {
    /// Holds each lane's handle.
    pub const ENTITY: Column = Column::new(0);
    /// Holds what each lane knows of its running action.
    pub const ACTIVITY: Column = Column::new(1);
    /// How many columns come before the fields.
    pub const RESERVED: usize = 2;

    /// The column at `index`.
    pub const fn new(index: usize) -> Self {
        Column(U32::new(index as u32))
    }

    /// Its position.
    #[inline]
    pub const fn index(self) -> usize {
        self.0.get() as usize
    }
}

impl Signal {
    /// How many of a read set's bits stand for fields. The others stand for signals. Both wrap
    /// around, which only costs a needless evaluation.
    pub const FIELD_BITS: usize = 48;

    /// The signal of the global or, counting on, the member at `index`.
    pub fn new(index: usize) -> Self {
        Signal(U32::new(index as u32))
    }

    /// Its position.
    #[inline]
    pub fn index(self) -> usize {
        self.0.get() as usize
    }

    /// Its bit in read sets.
    pub fn read_bit(self) -> u64 {
        1 << (Self::FIELD_BITS + self.index() % (64 - Self::FIELD_BITS))
    }
}
