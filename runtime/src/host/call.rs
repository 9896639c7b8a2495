//! What an action and a check have in common.

use std::ops::Range;

use sbvm_bytecode::{self as bytecode, Axis, Id, Kind, Packing, Site, Type, Unit};
use sbvm_interp::{Cells, Columns, Mask, Page, Roster, Seat, WIDE};
use zerocopy::{FromBytes, Immutable};

use super::answers::Answers;
use crate::action::Channel;
use crate::entity::Activity;
use crate::error::Result;
use crate::store::{
    Block, Codec, Due, EventField, Marks, Overrides, Reader, ResolvedLists, Target, Tools,
    decode_point, is_counted, let_go, wrong_type,
};
use crate::{Entity, Error, Field, FieldType, Key, Millis, Ticket, Value};

/// What an action asks to happen after the tick.
pub(crate) enum Request {
    Spawn(Id<Kind>, Overrides),
    Despawn(Entity),
    Send(Entity, EventField),
    /// An event for the entity that asks, and not for its sides of relationships.
    Echo(EventField),
}

/// What actions and arcs have done that their block or the world does not know of yet.
pub(crate) struct Effects {
    /// The bits of the causes and of the exports that were written, and the lanes.
    pub written: (u64, u64),
    pub lanes: Mask<WIDE>,
    /// Rosters that were overwritten. Others may read them until the phase ends.
    pub released: Vec<Roster>,
    /// The lists of entities that have been written to the heap for want of a roster: whose, and the field's key.
    pub unsettled: Vec<(Entity, u64)>,
    pub handles: Vec<u64>,
    pub lists: ResolvedLists,
    /// Each request, with the entity that made it.
    pub requests: Vec<(Entity, Request)>,
}

impl Effects {
    pub fn new() -> Self {
        let (released, unsettled, handles, lists, requests) = Default::default();
        Effects {
            written: (0, 0),
            lanes: Mask::EMPTY,
            released,
            unsettled,
            handles,
            lists,
            requests,
        }
    }

    /// Writes one lane's field during a phase. The cell is no roster.
    #[inline(always)]
    pub fn write(
        &mut self,
        (columns, lane): (&mut Columns, usize),
        target: &Target,
        cell: u64,
        codec: Codec<'_>,
    ) {
        if self.store((columns, lane), target, cell, codec) {
            self.mark(target, lane);
        }
    }

    #[inline(always)]
    pub fn mark(&mut self, target: &Target, lane: usize) {
        let (cause, export) = target.marks.bits();
        self.written = (self.written.0 | cause, self.written.1 | export);
        self.lanes.insert(lane);
    }

    /// As [`Effects::write`], but it only returns whether the lane must be marked.
    #[inline(always)]
    pub fn store(
        &mut self,
        (columns, lane): (&mut Columns, usize),
        target: &Target,
        cell: u64,
        codec: Codec<'_>,
    ) -> bool {
        // A store that needs no old value does not wait for the cache.
        if target.marks == Marks::NONE
            && target.place.packing == Packing::Word
            && !is_counted(target.ty)
        {
            columns.words_mut(target.place.index)[lane] = cell;
            return false;
        }
        let old = columns.replace(target.place, lane, cell);
        if old != cell && is_counted(target.ty) {
            codec.heap.retain(cell, 1);
            let_go(target, old, codec.heap, |roster| self.released.push(roster));
        }
        old != cell
    }
}

/// An argument that refers to an entity or to nobody, as [`Batch::slice`](crate::Batch::slice)
/// gives it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, FromBytes, Immutable)]
#[repr(transparent)]
pub struct Reference(u64);

impl Reference {
    /// The entity, which may have been despawned.
    #[inline]
    pub fn entity(self) -> Option<Entity> {
        Entity::from_bits(self.0)
    }
}

/// A type that a batch has its arguments in already: `i64`, `f64`, [`Millis`] or [`Reference`].
pub trait Argument: InPlace {}

impl<T: InPlace> Argument for T {}

/// What seals [`Argument`].
pub trait InPlace: Sized {
    /// The type that takes the same arguments.
    #[doc(hidden)]
    type Like: FieldType;

    #[doc(hidden)]
    fn cast(cells: &[u64]) -> &[Self];
}

macro_rules! in_place {
    ($($ty:ty: $like:ty),*) => {$(
        impl InPlace for $ty {
            type Like = $like;

            #[inline]
            fn cast(cells: &[u64]) -> &[Self] {
                zerocopy::transmute_ref!(cells)
            }
        }
    )*};
}

in_place!(i64: i64, f64: f64, Millis: Millis, Reference: Option<Entity>);

/// Where a call's entities are stored.
pub(crate) enum Whereabouts<'a> {
    /// In the block that is being visited.
    Visited(&'a mut Columns),
    /// In any of these, of which the first has the index `first`.
    Blocks { first: usize, blocks: &'a mut [Block], due: &'a Due },
}

/// One argument of a call's entities.
#[derive(Clone, Copy)]
struct Column<'a> {
    ty: Type,
    /// Its buffer, and those after it.
    buffers: &'a [Box<Cells>],
    first: usize,
    codec: Codec<'a>,
}

impl<'a> Column<'a> {
    #[inline(always)]
    fn cells(self, count: usize) -> &'a [u64] {
        &self.buffers[0].0[self.first..][..count]
    }

    #[inline(always)]
    fn value<T: FieldType>(self, index: usize) -> T {
        let cell = |buffer: usize| self.buffers[buffer].0[self.first + index];
        match T::fits(Type::X) && self.ty == Type::X {
            true => decode_point([0, 1, 2].map(cell), self.codec),
            false => decode(self.ty, cell(0), self.codec),
        }
    }
}

/// An argument's cell, which may be of an item that a `find` has found.
#[inline(always)]
fn decode<T: FieldType>(ty: Type, cell: u64, codec: Codec<'_>) -> T {
    if T::fits(Type::Record) {
        return T::decode(ty, cell, codec);
    }
    let item = codec.tagged(ty, cell);
    T::decode(item.ty, item.cell, codec)
}

pub(crate) struct Call<'a> {
    pub reader: &'a Reader<'a>,
    pub unit: &'a Unit,
    pub site: &'a Site,
    pub action: &'a bytecode::Action,
    pub arguments: &'a [bytecode::Argument],
    /// What this tick's tickets are made from.
    pub activity: Activity,
    pub channel: Channel,
    pub may_be_watched: bool,
    pub entities: &'a [Entity],
    pub answers: &'a mut Answers,
    /// For each argument, a cell for each entity.
    pub values: &'a [Box<Cells>],
    /// The first entity's position in `answers` and `values`.
    pub first: usize,
    pub whereabouts: Whereabouts<'a>,
    pub tools: &'a mut Tools,
    pub effects: &'a mut Effects,
}

impl<'a> Call<'a> {
    /// Makes it a call for some of `all` its entities.
    #[inline(always)]
    pub fn narrow(&mut self, all: &'a [Entity], positions: Range<usize>) {
        (self.first, self.entities) = (positions.start, &all[positions]);
    }

    /// Takes back all that the host has answered.
    #[cold]
    pub fn fail(&mut self) {
        self.answers.fail(self.first..self.first + self.entities.len());
    }

    pub fn name(&self) -> &'a str {
        self.reader.codec.tables.text(self.action.name)
    }

    #[inline(always)]
    pub fn seat(&self, index: usize) -> (&'a Page, Seat) {
        self.reader.directory.seat_of_living(self.entities[index].row())
    }

    #[inline(always)]
    fn column(&self, argument: usize) -> Column<'a> {
        let (ty, buffers) = (self.arguments[argument].value.ty, &self.values[argument..]);
        Column { ty, buffers, first: self.first, codec: self.reader.codec }
    }

    #[inline]
    pub fn keys(&self) -> impl ExactSizeIterator<Item = Option<Key>> + use<'a> {
        let keys = self.reader.codec.keys;
        self.entities.iter().map(|entity| keys.of_row(entity.row()))
    }

    #[inline]
    pub fn tickets(&self) -> impl ExactSizeIterator<Item = Ticket> + use<'a> {
        let activity = self.activity;
        self.entities.iter().map(move |entity| activity.ticket(entity.row()))
    }

    /// An argument that is a `T`; or that is a record, and holds a `T` for each of
    /// the entities that are `asked` about.
    #[inline(always)]
    fn find<T: FieldType>(&self, name: &str, asked: Option<Range<usize>>) -> Result<Column<'a>> {
        let tables = self.reader.codec.tables;
        // A loop, so that a literal name is compared inline.
        let mut found = None;
        for (at, argument) in self.arguments.iter().enumerate() {
            if tables.is_text(argument.name, name) {
                found = Some(at);
                break;
            }
        }
        match found {
            Some(at) if T::fits(self.arguments[at].value.ty) => Ok(self.column(at)),
            Some(at) if asked.is_some_and(|asked| self.holds(at, asked, T::fits)) => {
                Ok(self.column(at))
            }
            found => Err(self.refusal(name, found, T::NAME)),
        }
    }

    #[cold]
    fn holds(&self, argument: usize, asked: Range<usize>, fits: fn(Type) -> bool) -> bool {
        let fits = |&cell: &u64| fits(self.reader.codec.tagged(Type::Record, cell).ty);
        self.arguments[argument].value.ty == Type::Record
            && self.column(argument).cells(self.entities.len())[asked].iter().all(fits)
    }

    #[cold]
    fn refusal(&self, name: &str, found: Option<usize>, wanted: &str) -> Error {
        let names = self.arguments.iter().map(|it| self.reader.codec.tables.text(it.name));
        match found {
            Some(at) => wrong_type(name, self.arguments[at].value.ty, wanted),
            None => Error::unknown("argument", name, names),
        }
    }

    #[inline(always)]
    pub fn argument<T: FieldType>(&self, index: usize, name: &str) -> Result<T> {
        assert!(index < self.entities.len(), "there is no entity at {index}");
        self.find::<T>(name, Some(index..index + 1)).map(|column| column.value(index))
    }

    #[inline]
    pub fn slice<T: Argument>(&self, name: &str) -> Result<&'a [T]> {
        self.find::<T::Like>(name, None).map(|column| T::cast(column.cells(self.entities.len())))
    }

    #[inline]
    pub fn values<T: FieldType>(
        &self,
        name: &str,
    ) -> Result<impl ExactSizeIterator<Item = T> + use<'a, T>> {
        let column = self.find::<T>(name, Some(0..self.entities.len()))?;
        Ok((0..self.entities.len()).map(move |index| column.value(index)))
    }

    #[inline]
    pub fn texts(&self, name: &str) -> Result<impl ExactSizeIterator<Item = &'a str> + use<'a>> {
        let column @ Column { ty, codec, .. } =
            self.find::<String>(name, Some(0..self.entities.len()))?;
        Ok(column
            .cells(self.entities.len())
            .iter()
            .map(move |&cell| codec.text(codec.tagged(ty, cell).cell)))
    }

    pub fn arguments(
        &self,
        index: usize,
    ) -> impl ExactSizeIterator<Item = (&'a str, Value)> + use<'a> {
        assert!(index < self.entities.len(), "there is no entity at {index}");
        let (codec, arguments, values, first, mut at) =
            (self.reader.codec, self.arguments, self.values, self.first, 0);
        (0..arguments.iter().filter(|it| !it.value.ty.follows()).count()).map(move |_| {
            let (name, ty, buffers) = (arguments[at].name, arguments[at].value.ty, &values[at..]);
            at += if ty == Type::X { Axis::ALL.len() } else { 1 };
            (codec.tables.text(name), Column { ty, buffers, first, codec }.value(index))
        })
    }

    #[inline]
    pub fn get<T: FieldType>(&mut self, index: usize, field: Field<T>) -> Result<T> {
        let (page, Seat { block, lane }) = self.seat(index);
        let columns = match &self.whereabouts {
            Whereabouts::Visited(columns) => &**columns,
            Whereabouts::Blocks { first, blocks, .. } => &blocks[block - first].columns,
        };
        self.reader.get((page, columns, lane), field, Some(self.tools))
    }
}
