//! What kernels cannot read in place: the heap, and between ticks the world as it is.

use sbvm_bytecode::{Axis, Global, GlobalSource, Id, Member, Type};
use sbvm_interp::Outside;

use crate::store::{Codec, Reader, Store};
use crate::{Calendar, Date, Entity};

/// Lists and objects. During a phase all else is published.
#[derive(Clone, Copy)]
pub(crate) struct Interned<'a>(pub Codec<'a>);

impl sbvm_interp::Store for Interned<'_> {
    fn global(&self, _: Id<Global>) -> u64 {
        0
    }

    fn member(&self, base: u64, member: Id<Member>) -> u64 {
        self.0.heap.member(base, &self.0.tables[member])
    }

    fn locate(&self, _: u64, _: Axis) -> f32 {
        f32::INFINITY
    }

    fn length(&self, list: u64) -> usize {
        self.0.heap.list(list).len()
    }

    fn item(&self, list: u64, index: usize, ty: Type) -> u64 {
        self.0.heap.item(list, index, ty)
    }

    fn found(&self, list: u64, index: usize, ty: Type) -> u64 {
        self.0.found(list, index, ty)
    }
}

/// The world between ticks, at the time `now`.
pub(crate) struct Present<'a> {
    pub store: &'a Store,
    /// Of these, the constants are read.
    pub globals: &'a [u64],
    pub calendar: &'a Calendar,
    pub now: i64,
}

impl Present<'_> {
    #[inline]
    pub fn reader(&self) -> Reader<'_> {
        let (codec, population) = (self.store.codec(), &self.store.population);
        Reader {
            codec,
            layouts: &population.layouts,
            directory: &population.seating.directory,
            outside: Outside { published: None, pool: codec.pool, store: self },
        }
    }
}

/// What an entity's exported member holds now.
pub(super) fn member_of(store: &Store, handle: u64, member: Id<Member>) -> Option<u64> {
    let (tables, population) = (store.program.tables(), &store.population);
    let (page, seat) = population.seating.directory.find(handle)?;
    let exports = &tables[tables[page.kind].exports];
    let at = exports.binary_search_by_key(&member.index(), |it| it.member.index()).ok()?;
    let target = population.layouts.form(page).target(exports[at].field.get() as usize);
    Some(population.seating.blocks[seat.block].columns.get(target.place, seat.lane))
}

impl sbvm_interp::Store for Present<'_> {
    fn global(&self, id: Id<Global>) -> u64 {
        let global = &self.store.program.tables()[id];
        match (global.source, global.kind.get().zip(global.member.get())) {
            (_, Some((kind, member))) => {
                self.member(self.store.population.declared[kind.index()], member)
            }
            (GlobalSource::Value, _) => self.globals[id.index()],
            (clock, _) => clock_cell(self.store.codec(), clock, &self.calendar.date_at(self.now)),
        }
    }

    fn member(&self, base: u64, member: Id<Member>) -> u64 {
        let of_object = || Interned(self.store.codec()).member(base, member);
        member_of(self.store, base, member).unwrap_or_else(of_object)
    }

    fn locate(&self, base: u64, axis: Axis) -> f32 {
        let found = self.store.population.block(Entity::of(base)).ok();
        let cells = found
            .and_then(|(block, shape, lane)| Some(block.columns.point(shape.position?.0, lane)));
        cells.map_or(f32::INFINITY, |cells| f32::from_bits(cells[axis as usize] as u32))
    }

    fn length(&self, list: u64) -> usize {
        self.store.heap.list(list).len()
    }

    fn item(&self, list: u64, index: usize, ty: Type) -> u64 {
        self.store.heap.item(list, index, ty)
    }

    fn found(&self, list: u64, index: usize, ty: Type) -> u64 {
        self.store.codec().found(list, index, ty)
    }
}

pub(crate) fn clock_cell(codec: Codec<'_>, source: GlobalSource, date: &Date<'_>) -> u64 {
    let name = |name| codec.unbounded().add_text(name).unwrap_or(0);
    match source {
        GlobalSource::Hour => date.time.0 as u64 / 3_600_000,
        GlobalSource::Minute => date.time.0 as u64 / 60_000 % 60,
        GlobalSource::Day => name(date.weekday),
        GlobalSource::Month => name(date.month),
        GlobalSource::Season => name(date.season),
        GlobalSource::Value | GlobalSource::Field => 0,
    }
}
