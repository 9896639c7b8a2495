//! The tables of an image: read in place through [`Tables`], written through [`Builder`].

use std::ops::Index;

use sbvm_base::envelope::Format;
use zerocopy::{FromBytes, Immutable, IntoBytes, TryFromBytes};

use crate::records::*;
use crate::verify::{Fault, VerifyError};
use crate::{Axis, Id, Instr, Op, Planes, Span, U64};

pub(crate) trait Encode {
    fn encode(&self, out: &mut Vec<u8>);
}

/// A type that has a table of its own.
pub trait Record: Copy + 'static {
    /// The table's name.
    const TABLE: &'static str;

    /// Its table in an image.
    fn table<'a>(tables: &Tables<'a>) -> &'a [Self];

    /// Its table in an image under construction.
    fn table_mut(builder: &mut Builder) -> &mut Vec<Self>;
}

macro_rules! tables {
    (
        records { $($record_table:ident: $record:ty,)* }
        instructions { $($code_table:ident: $instruction:ty,)* }
    ) => {
        $(impl Encode for $record {
            fn encode(&self, out: &mut Vec<u8>) {
                out.extend_from_slice(self.as_bytes());
            }
        })*
        tables!($($record_table: $record,)* $($code_table: $instruction,)*);
    };
    ($($table:ident: $record:ty,)*) => {
        /// A view of an image. The payload is each table's size in bytes, then the tables back to
        /// back, so none can overlap another.
        #[derive(Clone, Copy, Debug)]
        #[expect(missing_docs, reason = "the records are described")]
        pub struct Tables<'a> {
            $(pub $table: &'a [$record],)*
            text: &'a str,
        }

        /// An image under construction.
        #[derive(Clone, Debug, Default)]
        #[expect(missing_docs, reason = "the records are described")]
        pub struct Builder {
            $(pub $table: Vec<$record>,)*
            pub text: String,
        }

        const LAYOUT: &[(&str, usize)] =
            &[$((stringify!($table), size_of::<$record>()),)* ("text", 1)];

        const TABLE_COUNT: usize = LAYOUT.len();

        impl<'a> Tables<'a> {
            /// Splits `payload` into tables, and checks opcodes, enums and UTF-8.
            pub(crate) fn parse(payload: &'a [u8], version: u32) -> Result<Self, VerifyError> {
                let names = || layout(version).map(|it| it.0);
                let mut sections = names().zip(split(payload, names())?).peekable();
                Self::from_sections(|name| sections.next_if(|it| it.0 == name).unwrap_or_default().1)
            }

            /// Likewise from the bytes of each table, which are asked for by name and in order.
            pub(crate) fn from_sections(
                mut section: impl FnMut(&'static str) -> &'a [u8],
            ) -> Result<Self, VerifyError> {
                Ok(Tables {
                    $($table: records(<$record>::TABLE, section(<$record>::TABLE))?,)*
                    text: str::from_utf8(section("text"))
                        .map_err(|_| VerifyError::of_table("text", Fault::Encoding))?,
                })
            }

            /// A copy that can be changed and written again.
            pub fn to_builder(&self) -> Builder {
                Builder { $($table: self.$table.to_vec(),)* text: self.text.to_owned() }
            }
        }

        impl Builder {
            /// The bytes of the image.
            pub fn finish(&self) -> Vec<u8> {
                Format::Image.seal(&self.payload())
            }

            pub(crate) fn payload(&self) -> Vec<u8> {
                let sizes = [$(size_of_val(&self.$table[..]),)* self.text.len()];
                let mut payload = Vec::with_capacity(8 * TABLE_COUNT + sizes.iter().sum::<usize>());
                payload.extend(sizes.iter().flat_map(|&size| (size as u64).to_le_bytes()));
                $(self.$table.iter().for_each(|record| record.encode(&mut payload));)*
                payload.extend_from_slice(self.text.as_bytes());
                payload
            }
        }

        $(impl Record for $record {
            const TABLE: &'static str = stringify!($table);

            #[inline]
            fn table<'a>(tables: &Tables<'a>) -> &'a [Self] {
                tables.$table
            }

            fn table_mut(builder: &mut Builder) -> &mut Vec<Self> {
                &mut builder.$table
            }
        })*
    };
}

tables! {
    records {
        strings: Str,
        names: Name,
        constants: Constant,
        values: Value,
        items: Item,
        enums: Enum,
        members: Member,
        facts: Fact,
        globals: Global,
        actions: Action,
        parameters: Parameter,
        signatures: Signature,
        events: Event,
        kinds: Kind,
        kinds_by_name: NamedKind,
        families: Family,
        relatives: Relative,
        fields: Field,
        derivations: Derivation,
        exports: Export,
        parts: Part,
        bindings: Binding,
        schedules: Schedule,
        blocks: Block,
        constraints: Constraint,
        units: Unit,
        inputs: Input,
        sensors: Sensor,
        sites: Site,
        arguments: Argument,
        timers: Timer,
        draws: Draw,
        computations: Computation,
        formulas: Formula,
        restarts: Planes,
        states: State,
        writes: Write,
        nodes: Node,
        fingerprints: Fingerprint,
        conditions: Condition,
        clauses: Clause,
        reads: Read,
        transitions: Transition,
        prose: Prose,
    }
    instructions {
        instrs: Instr,
        ops: Op,
    }
}

/// Each table's name and the bytes of one of its records, in the order of a file of version 2 or later.
pub fn layout(version: u32) -> impl Iterator<Item = (&'static str, usize)> + Clone {
    LAYOUT.iter().copied().filter(move |it| version > 2 || it.0 != Fingerprint::TABLE)
}

/// The bytes of each of the tables with these `names`.
pub(crate) fn split(
    payload: &[u8],
    names: impl Iterator<Item = &'static str> + Clone,
) -> Result<impl Iterator<Item = &[u8]>, VerifyError> {
    let misfit = |table| VerifyError::of_table(table, Fault::Section);
    let (sizes, mut rest) = <[U64]>::ref_from_prefix_with_elems(payload, names.clone().count())
        .map_err(|_| misfit("sizes"))?;
    let left = sizes.iter().zip(names).try_fold(rest.len() as u64, |left, (size, name)| {
        left.checked_sub(size.get()).ok_or(misfit(name))
    })?;
    if left != 0 {
        return Err(misfit("sizes"));
    }
    Ok(sizes.iter().filter_map(move |size| rest.split_off(..size.get() as usize)))
}

pub(crate) fn records<'a, T: TryFromBytes + Immutable>(
    table: &'static str,
    bytes: &'a [u8],
) -> Result<&'a [T], VerifyError> {
    <[T]>::try_ref_from_bytes(bytes).map_err(|_| VerifyError::of_table(table, Fault::Encoding))
}

impl<T: Record> Index<Id<T>> for Tables<'_> {
    type Output = T;

    #[inline]
    fn index(&self, id: Id<T>) -> &T {
        &T::table(self)[id.index()]
    }
}

impl<T: Record> Index<Span<T>> for Tables<'_> {
    type Output = [T];

    #[inline]
    fn index(&self, span: Span<T>) -> &[T] {
        &T::table(self)[span.range()]
    }
}

impl<'a> Tables<'a> {
    pub(crate) fn try_text(&self, string: Str) -> Option<&'a str> {
        self.text.get(string.0.range())
    }

    /// The text of a string.
    #[inline]
    pub fn text(&self, id: Id<Str>) -> &'a str {
        &self.text[self[id].0.range()]
    }

    /// Whether a string has this text.
    #[inline(always)]
    pub fn is_text(&self, id: Id<Str>, text: &str) -> bool {
        *text.as_bytes() == self.text.as_bytes()[self[id].0.range()]
    }

    /// The string with this text.
    pub fn find_string(&self, text: &str) -> Option<Id<Str>> {
        let found = self.strings.binary_search_by(|string| self.text[string.0.range()].cmp(text));
        found.ok().map(Id::new)
    }

    /// The kind with this name.
    pub fn find_kind_named(&self, name: &str) -> Option<Id<Kind>> {
        let (name, named) = (self.find_string(name)?.index(), self.kinds_by_name);
        named
            .binary_search_by_key(&name, |kind| self[kind.0].name.index())
            .ok()
            .map(|at| named[at].0)
    }

    /// The kind with this name or path.
    pub fn find_kind(&self, name: &str) -> Option<Id<Kind>> {
        self.find_kind_named(name).or_else(|| {
            let path = self.find_string(name)?;
            self.kinds.iter().position(|kind| kind.path == path).map(Id::new)
        })
    }

    /// The field of `kind` whose name has this key.
    #[inline]
    pub fn find_field(&self, kind: &Kind, key: u64) -> Option<&'a Field> {
        let fields = &self.fields[kind.fields.range()];
        fields.binary_search_by_key(&key, |field| field.key.get()).ok().map(|at| &fields[at])
    }

    /// The positions among a kind's fields of a point's three, if it has a point whose name has this key.
    pub fn find_point(&self, kind: &Kind, name: u64) -> Option<[usize; 3]> {
        let fields = &self[kind.fields];
        let [x, y, z] = Axis::ALL.map(Axis::ty).map(|ty| {
            let found = fields.binary_search_by_key(&ty.key(name), |field| field.key.get());
            found.ok().filter(|&at| fields[at].ty == ty)
        });
        Some([x?, y?, z?])
    }

    /// A tree's name, and the names of the nodes above one of its sites.
    pub fn path_to(&self, unit: &Unit, site: &Site) -> Vec<&'a str> {
        let (nodes, target) = (&self[unit.nodes], site.node.get() as usize);
        let (mut path, mut at) = (vec![self.text(unit.name)], 0);
        while at < target {
            let node = &nodes[at];
            let is_above = target <= at + node.descendants.get() as usize;
            use NodeKind::{Choose, Include, Race, Then, Together, Try};
            // A block that gives its behavior arguments includes it in a tree of the same name.
            let is_repeated = at == 0 && node.kind == Include && node.name == unit.name;
            if is_above
                && !is_repeated
                && matches!(node.kind, Choose | Then | Together | Race | Try | Include)
            {
                path.extend(Some(self.text(node.name)).filter(|name| !name.is_empty()));
            }
            at += 1 + if is_above { 0 } else { node.descendants.get() as usize };
        }
        path
    }

    /// Whether one of a unit's timers is a `timeout`'s.
    pub fn is_timeout(&self, unit: &Unit, timer: &Timer) -> bool {
        self[unit.nodes]
            .get(timer.node.get() as usize)
            .is_some_and(|it| it.kind == NodeKind::Timeout)
    }

    /// All that a unit's `on enter` blocks, `on exit` blocks and `set` nodes write.
    pub fn writes_of(&self, unit: &Unit) -> impl Iterator<Item = &Write> + use<'_> {
        let sets = self[unit.computations].iter().map(Computation::writes);
        self[unit.states].iter().map(|state| state.writes).chain(sets).flat_map(|it| &self[it])
    }

    /// Whether a formula goes over the items of a list, and so may run into a limit.
    pub fn loops(&self, formula: &Formula) -> bool {
        self[formula.code].iter().any(Op::is_loop)
    }

    /// All values that a unit computes for many lanes at once: of arguments, writes and nodes.
    pub fn formulas_of(&self, unit: &Unit) -> impl Iterator<Item = &Formula> {
        let arguments = self[unit.sites].iter().flat_map(|site| &self[site.arguments]);
        let computations = self[unit.computations].iter().filter(|it| it.method != Method::Show);
        let of_nodes = computations.flat_map(|it| &self[it.values]);
        let of_writes = self.writes_of(unit).flat_map(|write| [&write.target, &write.value]);
        of_writes.chain(arguments.map(|argument| &argument.value)).chain(of_nodes)
    }

    /// The event whose name has this key.
    #[inline]
    pub fn find_event(&self, key: u64) -> Option<&'a Event> {
        self.events.binary_search_by_key(&key, |it| it.key.get()).ok().map(|at| &self.events[at])
    }

    /// Whether a kind is among a family.
    #[inline]
    pub fn is_among(&self, kind: Id<Kind>, family: Id<Family>) -> bool {
        self[self[family].members].binary_search_by_key(&kind.index(), |it| it.0.index()).is_ok()
    }

    /// The state that an arc is in while [`Unit::current`] holds this number.
    pub fn state(&self, arc: &Unit, number: u64) -> Option<&'a State> {
        self.states[arc.states.range()].get(usize::try_from(number.checked_sub(1)?).ok()?)
    }

    /// A kind's arcs, and its brain.
    #[inline]
    pub fn arcs_and_brain(&self, kind: &Kind) -> (&'a [Part], &'a [Part]) {
        self.parts[kind.parts.range()].split_at(kind.arcs.get() as usize)
    }
}

impl Builder {
    /// Appends one record to its table.
    pub fn push<T: Record>(&mut self, record: T) -> Id<T> {
        let table = T::table_mut(self);
        table.push(record);
        Id::new(table.len() - 1)
    }

    /// Appends records to their table.
    pub fn extend<T: Record>(&mut self, records: impl IntoIterator<Item = T>) -> Span<T> {
        let table = T::table_mut(self);
        let start = table.len();
        table.extend(records);
        Span::new(start, table.len() - start)
    }
}
