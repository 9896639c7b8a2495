//! What an action and a check have in common.

use std::ops::Range;

use sbvm_bytecode::{self as bytecode, Id, Kind, Packing, Site, Type, Unit};
use sbvm_interp::{Cells, Columns, Mask, Page, Roster, Seat, WIDE};
use zerocopy::{FromBytes, Immutable};

use super::answers::Answers;
use crate::entity::Activity;
use crate::error::Result;
use crate::store::{
    Block, Codec, Due, EventField, Marks, Overrides, Reader, Target, Tools, is_counted, let_go,
    wrong_type,
};
use crate::{Entity, Error, Field, FieldType, Millis, Value};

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
    /// Each request, with the entity that made it.
    pub requests: Vec<(Entity, Request)>,
}

impl Effects {
    pub fn new() -> Self {
        Effects { written: (0, 0), lanes: Mask::EMPTY, released: Vec::new(), requests: Vec::new() }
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
            let (cause, export) = target.marks.bits();
            self.written = (self.written.0 | cause, self.written.1 | export);
            self.lanes.insert(lane);
        }
    }

    /// Likewise, but it only returns whether the lane must be marked.
    #[inline(always)]
    fn store(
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
    fn seat(&self, index: usize) -> (&'a Page, Seat) {
        self.reader.directory.seat_of_living(self.entities[index].row())
    }

    #[inline(always)]
    fn cells(&self, argument: usize) -> &'a [u64] {
        &self.values[argument].0[self.first..][..self.entities.len()]
    }

    /// The type and the cells of an argument that is a `T`; or that is a record, and holds a `T` for each of
    /// the entities that are `asked` about.
    #[inline(always)]
    fn find<T: FieldType>(
        &self,
        name: &str,
        asked: Option<Range<usize>>,
    ) -> Result<(Type, &'a [u64])> {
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
            Some(at) if T::fits(self.arguments[at].value.ty) => {
                Ok((self.arguments[at].value.ty, self.cells(at)))
            }
            Some(at) if asked.is_some_and(|asked| self.holds(at, asked, T::fits)) => {
                Ok((Type::Record, self.cells(at)))
            }
            found => Err(self.refusal(name, found, T::NAME)),
        }
    }

    #[cold]
    fn holds(&self, argument: usize, asked: Range<usize>, fits: fn(Type) -> bool) -> bool {
        let fits = |&cell: &u64| fits(self.reader.codec.tagged(Type::Record, cell).ty);
        self.arguments[argument].value.ty == Type::Record
            && self.cells(argument)[asked].iter().all(fits)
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
        self.find::<T>(name, Some(index..index + 1))
            .map(|(ty, cells)| decode(ty, cells[index], self.reader.codec))
    }

    #[inline]
    pub fn slice<T: Argument>(&self, name: &str) -> Result<&'a [T]> {
        self.find::<T::Like>(name, None).map(|(_, cells)| T::cast(cells))
    }

    #[inline]
    pub fn values<T: FieldType>(
        &self,
        name: &str,
    ) -> Result<impl ExactSizeIterator<Item = T> + use<'a, T>> {
        let ((ty, cells), codec) =
            (self.find::<T>(name, Some(0..self.entities.len()))?, self.reader.codec);
        Ok(cells.iter().map(move |&cell| decode(ty, cell, codec)))
    }

    #[inline]
    pub fn texts(&self, name: &str) -> Result<impl ExactSizeIterator<Item = &'a str> + use<'a>> {
        let ((ty, cells), codec) =
            (self.find::<String>(name, Some(0..self.entities.len()))?, self.reader.codec);
        Ok(cells.iter().map(move |&cell| codec.text(codec.tagged(ty, cell).cell)))
    }

    pub fn arguments(
        &self,
        index: usize,
    ) -> impl ExactSizeIterator<Item = (&'a str, Value)> + use<'a> {
        let (codec, batch) = (self.reader.codec, self.first..self.first + self.entities.len());
        let decode = move |(argument, cells): (&bytecode::Argument, &Cells)| {
            let cell = cells.0[batch.clone()][index];
            (codec.tables.text(argument.name), codec.decode(argument.value.ty, cell))
        };
        self.arguments.iter().zip(self.values.iter().map(|cells| &**cells)).map(decode)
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

    #[inline]
    pub fn set<T: FieldType>(&mut self, index: usize, field: Field<T>, value: &T) -> Result {
        let ((page, Seat { block, lane }), codec) = (self.seat(index), self.reader.codec);
        let form = self.reader.layouts.form(page);
        let target = form.to_write::<T>((codec.program, page.kind), field.to_bits())?;
        let cell = target.encode(value, codec)?;
        if T::may_refer() {
            self.reader.referents().check(target, value)?;
        }
        match &mut self.whereabouts {
            Whereabouts::Visited(columns) => {
                self.effects.write((columns, lane), target, cell, codec)
            }
            Whereabouts::Blocks { first, blocks, due } => {
                let block = &mut blocks[block - *first];
                if self.effects.store((&mut block.columns, lane), target, cell, codec) {
                    block.mark(target.marks, lane, due);
                }
            }
        }
        Ok(())
    }
}
