//! What entities see of each other and of the clock. It changes only between phases, which is why
//! results do not depend on the order of entities or on threads.

use sbvm_bytecode::{Column, Global, GlobalSource, Id, Kind, Member, Signal, Tables, Type};
use sbvm_interp::{Store, stride};

use crate::block::{Block, Flag, Words};
use crate::entity::Row;
use crate::heap::{Codec, Dice, HEAP};
use crate::{Calendar, Date, Entity};

/// A block's handles and exported fields, as they were when the phase began.
#[derive(Clone)]
struct Published {
    kind: Id<Kind>,
    stride: usize,
    cells: Words,
}

#[derive(Default)]
pub(crate) struct Shared {
    pub globals: Vec<u64>,
    /// The globals that follow the clock, and those that follow a field.
    clocks: Vec<Id<Global>>,
    fields: Vec<Id<Global>>,
    published: Vec<Option<Published>>,
    /// The signals that changed since their readers were last told.
    raised: Vec<bool>,
    pub any_raised: bool,
}

impl Shared {
    /// Shared state in which nothing is published yet.
    pub fn new(codec: Codec<'_>, declared: &[u64]) -> Self {
        let globals = codec.tables.globals;
        let constant = |it: &Global| {
            it.value.get().map_or(0, |id| codec.instantiate(id, declared, &mut Dice::default()))
        };
        let ids = |wanted: fn(GlobalSource) -> bool| {
            (0..globals.len()).filter(|&at| wanted(globals[at].source)).map(Id::new).collect()
        };
        Shared {
            globals: globals.iter().map(constant).collect(),
            clocks: ids(|source| !matches!(source, GlobalSource::Value | GlobalSource::Field)),
            fields: ids(|source| source == GlobalSource::Field),
            published: Vec::new(),
            raised: vec![false; globals.len() + codec.tables.members.len()],
            any_raised: false,
        }
    }

    fn set_global(&mut self, id: Id<Global>, cell: u64) {
        if std::mem::replace(&mut self.globals[id.index()], cell) != cell {
            (self.raised[id.index()], self.any_raised) = (true, true);
        }
    }

    fn raise_member(&mut self, member: Id<Member>) {
        (self.raised[self.globals.len() + member.index()], self.any_raised) = (true, true);
    }

    pub fn reads_clock(&self) -> bool {
        !self.clocks.is_empty()
    }

    pub fn set_clock(&mut self, codec: Codec<'_>, date: &Date<'_>) {
        for at in 0..self.clocks.len() {
            let id = self.clocks[at];
            self.set_global(id, clock_cell(codec, codec.tables[id].source, date));
        }
    }

    /// Copies the changed lanes of a block's exported fields.
    pub fn publish(&mut self, tables: &Tables<'_>, index: usize, block: &mut Block) {
        let lanes = block.take(Flag::Unpublished);
        let (exports, stride) = (&tables[tables[block.kind].exports], stride(block.words));
        if exports.is_empty() || lanes.is_empty() {
            return;
        }
        if self.published.len() <= index {
            self.published.resize(index + 1, None);
        }
        let fresh = || Published {
            kind: block.kind,
            stride,
            cells: Words::zeroed((1 + exports.len()) * stride),
        };
        let mut copy = self.published[index].take().unwrap_or_else(fresh);
        let (handles, columns) = copy.cells.split_at_mut(stride);
        lanes.lanes().for_each(|lane| handles[lane] = block.cell(Column::ENTITY, lane));
        for (export, column) in exports.iter().zip(columns.chunks_mut(stride)) {
            let mut differences = 0;
            for lane in lanes.lanes() {
                let cell = block.cell(export.column, lane);
                differences |= std::mem::replace(&mut column[lane], cell) ^ cell;
            }
            if differences != 0 {
                self.raise_member(export.member);
            }
        }
        self.published[index] = Some(copy);
    }

    /// Has a despawned entity read as zero values. The last of a block takes the copy with it.
    pub fn withdraw(&mut self, tables: &Tables<'_>, Row { block, lane }: Row, was_last: bool) {
        let Some(mut copy) = self.published.get_mut(block).and_then(Option::take) else { return };
        let exports = &tables[tables[copy.kind].exports];
        (0..=exports.len()).for_each(|column| copy.cells[column * copy.stride + lane] = 0);
        exports.iter().for_each(|export| self.raise_member(export.member));
        self.published[block] = (!was_last).then_some(copy);
    }

    /// Brings the globals that follow a declared entity's field up to date.
    pub fn refresh_fields(&mut self, tables: &Tables<'_>, declared: &[u64]) {
        for at in 0..self.fields.len() {
            let id = self.fields[at];
            if let Some((kind, member)) = tables[id].kind.get().zip(tables[id].member.get())
                && self.raised[self.globals.len() + member.index()]
            {
                self.set_global(
                    id,
                    self.field(tables, declared[kind.index()], member).unwrap_or(0),
                );
            }
        }
    }

    /// The read bits of the raised signals among `signals`.
    pub fn raised_bits(&self, signals: &[Signal]) -> u64 {
        signals
            .iter()
            .filter(|signal| self.raised[signal.index()])
            .fold(0, |bits, it| bits | it.read_bit())
    }

    pub fn lower_signals(&mut self) {
        self.raised.fill(false);
        self.any_raised = false;
    }

    #[inline]
    fn field(&self, tables: &Tables<'_>, entity: u64, member: Id<Member>) -> Option<u64> {
        let Row { block, lane } = Row::of(entity);
        let Published { kind, stride, cells } = self.published.get(block)?.as_ref()?;
        (lane < *stride && cells[lane] == entity).then_some(())?;
        Some(cells[(1 + export_position(tables, *kind, member)?) * stride + lane])
    }
}

#[inline]
fn export_position(tables: &Tables<'_>, kind: Id<Kind>, member: Id<Member>) -> Option<usize> {
    tables[tables[kind].exports]
        .binary_search_by_key(&member.index(), |export| export.member.index())
        .ok()
}

pub(crate) fn clock_cell(codec: Codec<'_>, source: GlobalSource, date: &Date<'_>) -> u64 {
    match source {
        GlobalSource::Hour => date.time.0 as u64 / 3_600_000,
        GlobalSource::Minute => date.time.0 as u64 / 60_000 % 60,
        GlobalSource::Day => codec.add_text(date.weekday),
        GlobalSource::Month => codec.add_text(date.month),
        GlobalSource::Season => codec.add_text(date.season),
        GlobalSource::Value | GlobalSource::Field => 0,
    }
}

/// Where entities' fields and the clock are read from.
#[derive(Clone, Copy)]
pub(crate) enum Moment<'a> {
    /// Within a tick: as the phase began.
    PhaseStart,
    /// Between ticks: as they are.
    Present { blocks: &'a [Block], declared: &'a [u64], calendar: &'a Calendar, now: i64 },
}

/// The world, as kernels read it.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub codec: Codec<'a>,
    pub shared: &'a Shared,
    pub moment: Moment<'a>,
}

impl Store for View<'_> {
    fn global(&self, id: Id<Global>) -> u64 {
        let Moment::Present { declared, calendar, now, .. } = self.moment else {
            return self.shared.globals[id.index()];
        };
        let global = &self.codec.tables[id];
        match (global.source, global.kind.get().zip(global.member.get())) {
            (_, Some((kind, member))) => self.member(declared[kind.index()], member),
            (GlobalSource::Value, _) => self.shared.globals[id.index()],
            (clock, _) => clock_cell(self.codec, clock, &calendar.date_at(now)),
        }
    }

    fn member(&self, base: u64, member: Id<Member>) -> u64 {
        let tables = self.codec.tables;
        let present = |blocks: &[Block]| {
            let entity = Entity::from_bits(base)?;
            let block = blocks.get(entity.row().block).filter(|block| block.holds(entity))?;
            let export =
                &tables[tables[block.kind].exports][export_position(tables, block.kind, member)?];
            Some(block.cell(export.column, entity.row().lane))
        };
        match self.moment {
            _ if base & HEAP != 0 => self.codec.heap.member(base, &tables[member]),
            Moment::PhaseStart => self.shared.field(tables, base, member).unwrap_or(0),
            Moment::Present { blocks, .. } => present(blocks).unwrap_or(0),
        }
    }

    fn length(&self, list: u64) -> usize {
        self.codec.heap.list(list).len()
    }

    fn item(&self, list: u64, index: usize, ty: Type) -> u64 {
        self.codec.heap.item(list, index, ty)
    }
}
