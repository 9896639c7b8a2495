//! The storage of up to [`LANES`] entities of one kind: columns of cells, and planes of bits.

use std::cell::Cell;

use sbvm_bytecode::{Column, Id, Kind, Number, Part, Tables};
use sbvm_interp::{CROWD, Mask, SOLO, stride};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::Entity;
use crate::entity::Activity;
use crate::field::Target;

/// The runtime's own planes, which come before the kind's.
#[derive(Clone, Copy)]
pub(crate) enum Flag {
    Alive,
    /// Something that its conditions read has changed.
    Stale,
    /// Its brain must be walked.
    BrainAwake,
    /// It has a running action.
    Busy,
    /// That action waits for the host.
    Pending,
    /// Its arcs must be stepped.
    ArcsAwake,
    Paused,
    /// A field that others read has changed.
    Unpublished,
    /// It may hold the state of a schedule block that is over.
    Outdated,
}

const FLAGS: usize = Flag::Outdated as usize + 1;

/// The position in a block of a part's first plane.
#[inline]
pub(crate) fn first_plane(part: &Part) -> usize {
    FLAGS + part.first_plane.get() as usize
}

#[derive(Clone, FromBytes, IntoBytes, Immutable)]
#[repr(C, align(64))]
struct Line([u64; 8]);

/// Words that start on a cache line.
#[derive(Clone, Default)]
pub(crate) struct Words(Box<[Line]>);

impl Words {
    pub fn zeroed(len: usize) -> Self {
        Words(vec![Line([0; 8]); len.div_ceil(8)].into())
    }
}

impl std::ops::Deref for Words {
    type Target = [u64];

    #[inline(always)]
    fn deref(&self) -> &[u64] {
        zerocopy::transmute_ref!(&*self.0)
    }
}

impl std::ops::DerefMut for Words {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u64] {
        zerocopy::transmute_mut!(&mut *self.0)
    }
}

/// Lanes that are ticked only every `period` ticks.
#[derive(Clone)]
pub(crate) struct Pace {
    pub period: u32,
    pub lanes: Mask<CROWD>,
}

/// A block without entities is vacant: it has no storage, and any kind may take its place.
#[derive(Clone)]
pub(crate) struct Block {
    pub kind: Id<Kind>,
    /// [`SOLO`] or [`CROWD`].
    pub words: usize,
    pub planes: Words,
    pub cells: Words,
    /// The read bits of all that has changed for its stale lanes.
    pub changed: u64,
    /// No timer runs out before this time.
    pub alarm: i64,
    pub paces: Vec<Pace>,
}

impl Block {
    pub fn vacant() -> Self {
        let (planes, cells, paces) = Default::default();
        Block { kind: Id::new(0), words: SOLO, planes, cells, changed: 0, alarm: i64::MAX, paces }
    }

    pub fn new(tables: &Tables<'_>, kind: Id<Kind>, words: usize) -> Self {
        let (planes, cells) = Self::extent(&tables[kind], words);
        Block {
            kind,
            words,
            planes: Words::zeroed(planes),
            cells: Words::zeroed(cells),
            ..Block::vacant()
        }
    }

    /// The words of planes and of cells in a block.
    fn extent(kind: &Kind, words: usize) -> (usize, usize) {
        ((FLAGS + kind.planes.get() as usize) * words, kind.columns.get() as usize * stride(words))
    }

    /// The bytes of a block of `kind`, with the copies of the fields that others read.
    pub fn bytes(kind: &Kind, words: usize) -> u64 {
        let (planes, cells) = Self::extent(kind, words);
        let published =
            (kind.exports.len() + usize::from(!kind.exports.is_empty())) * stride(words);
        [planes, cells, published].iter().map(|&words| words.div_ceil(8) as u64 * 64).sum()
    }

    pub fn is_vacant(&self) -> bool {
        self.cells.is_empty()
    }

    #[inline]
    pub fn stride(&self) -> usize {
        stride(self.words)
    }

    #[inline]
    pub fn cell(&self, column: Column, lane: usize) -> u64 {
        self.cells[column.index() * self.stride() + lane]
    }

    #[inline]
    pub fn column_mut(&mut self, column: Column) -> &mut [u64] {
        let stride = self.stride();
        &mut self.cells[column.index() * stride..][..stride]
    }

    /// Whether `entity` is alive here. A free lane's handle is 0.
    #[inline]
    pub fn holds(&self, entity: Entity) -> bool {
        let lane = entity.row().lane;
        lane < self.stride()
            && self.cells.get(lane) == Some(&entity.to_bits())
            && entity.number() != 0
    }

    pub fn entities(&self) -> impl Iterator<Item = Entity> {
        self.flag(Flag::Alive).lanes().filter_map(|lane| Entity::from_bits(self.cells[lane]))
    }

    /// What a lane's running action is, if it has one.
    #[inline]
    pub fn activity(&self, lane: usize) -> Option<Activity> {
        self.has(Flag::Busy, lane).then(|| Activity(self.cell(Column::ACTIVITY, lane)))
    }

    #[inline]
    pub fn bit(&self, plane: usize, lane: usize) -> bool {
        self.planes[plane * self.words + lane / 64] >> (lane % 64) & 1 != 0
    }

    #[inline]
    pub fn set_bit(&mut self, plane: usize, lane: usize, value: bool) {
        let word = &mut self.planes[plane * self.words + lane / 64];
        *word = *word & !(1 << (lane % 64)) | u64::from(value) << (lane % 64);
    }

    #[inline]
    pub fn has(&self, flag: Flag, lane: usize) -> bool {
        self.bit(flag as usize, lane)
    }

    #[inline]
    pub fn set(&mut self, flag: Flag, lane: usize, value: bool) {
        self.set_bit(flag as usize, lane, value);
    }

    pub fn number(&self, part: &Part, number: Number, lane: usize) -> u64 {
        number
            .range()
            .rev()
            .fold(0, |sum, plane| sum << 1 | u64::from(self.bit(first_plane(part) + plane, lane)))
    }

    pub fn set_number(&mut self, part: &Part, number: Number, lane: usize, value: u64) {
        for (bit, plane) in number.range().enumerate() {
            self.set_bit(first_plane(part) + plane, lane, value >> bit & 1 != 0);
        }
    }

    /// The lanes with `flag`; none if the block is vacant.
    #[inline]
    pub fn flag(&self, flag: Flag) -> Mask<CROWD> {
        let plane = self.planes.get(flag as usize * self.words..).unwrap_or_default();
        match self.words {
            SOLO => Mask([plane.first().copied().unwrap_or(0)]).resize(),
            _ => plane.first_chunk().copied().map_or(Mask::EMPTY, Mask),
        }
    }

    pub fn raise(&mut self, flag: Flag, lanes: Mask<CROWD>) {
        let plane = &mut self.planes[flag as usize * self.words..][..self.words];
        plane.iter_mut().zip(lanes.0).for_each(|(word, lanes)| *word |= lanes);
    }

    pub fn take(&mut self, flag: Flag) -> Mask<CROWD> {
        let lanes = self.flag(flag);
        self.planes[flag as usize * self.words..][..self.words].fill(0);
        lanes
    }

    /// Has everything about `lanes` looked at anew.
    pub fn rouse(&mut self, lanes: Mask<CROWD>) {
        for flag in
            [Flag::Stale, Flag::BrainAwake, Flag::ArcsAwake, Flag::Unpublished, Flag::Outdated]
        {
            self.raise(flag, lanes);
        }
        self.changed = u64::MAX;
    }

    /// Writes one field of one lane, and returns whether any code may care.
    #[inline]
    pub fn write(&mut self, target: &Target, lane: usize, cell: u64) -> bool {
        self.column_mut(target.column)[lane] = cell;
        if target.read_bit != 0 {
            self.changed |= target.read_bit;
            self.set(Flag::Stale, lane, true);
        }
        if target.is_exported {
            self.set(Flag::Unpublished, lane, true);
        }
        target.is_observed()
    }

    /// Notes a write to one field of all lanes, and returns whether any code may care.
    pub fn note_column(&mut self, target: &Target) -> bool {
        let alive = self.flag(Flag::Alive);
        if target.read_bit != 0 {
            self.changed |= target.read_bit;
            self.raise(Flag::Stale, alive);
        }
        if target.is_exported {
            self.raise(Flag::Unpublished, alive);
        }
        target.is_observed()
    }

    pub fn set_pace(&mut self, lane: usize, period: u32) {
        self.paces.iter_mut().for_each(|pace| pace.lanes.set(lane, pace.period == period));
        self.paces.retain(|pace| !pace.lanes.is_empty());
        if period > 1 && self.paces.iter().all(|pace| pace.period != period) {
            self.paces.push(Pace { period, lanes: Mask::only(lane) });
        }
    }

    pub fn pace(&self, lane: usize) -> u32 {
        self.paces.iter().find(|pace| pace.lanes.contains(lane)).map_or(1, |pace| pace.period)
    }

    /// Frees a lane. Spawning relies on its planes being clear.
    pub fn clear(&mut self, lane: usize) {
        (0..self.planes.len() / self.words).for_each(|plane| self.set_bit(plane, lane, false));
        self.cells[lane] = 0;
        self.set_pace(lane, 1);
    }
}

/// Planes as masks that an engine and the runtime can both write.
#[inline(always)]
pub(crate) fn share<const W: usize>(planes: &mut Words) -> &[Cell<Mask<W>>] {
    let masks =
        <[Mask<W>]>::mut_from_bytes(planes.0.as_mut_bytes()).expect("a line is whole masks");
    Cell::from_mut(masks).as_slice_of_cells()
}
