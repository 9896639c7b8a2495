//! Who is alive, and which handles they have.
//!
//! A new entity takes the lowest free lane of its kind's lowest page with room. That depends only on
//! who is alive, so a restored world gives out the same handles as one that never stopped.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use sbvm_base::Limit;
use sbvm_bytecode::{Id, Kind, Tables};
use sbvm_interp::{Columns, LANES, Mask, Page, Positions, Row, Seat, Seats, Topic, WIDE};

use super::block::{Block, Flag, from_run, to_run};
use super::census::Census;
use super::layout::layouts::Layouts;
use super::layout::shape::Shape;
use super::run::{MOST_PACKED, Run, free_rows};
use super::seating::Seating;
use crate::entity::{MAX_NUMBER, MAX_PAGES};
use crate::error::Result;
use crate::{Entity, Error, ErrorKind, Program};

/// Whether a page may be given more entities.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Sharing {
    #[default]
    Crowd,
    /// It is a declared entity's alone.
    Declared,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Tenancy {
    pub count: u16,
    pub sharing: Sharing,
    /// Changes when any of its entities goes, and is the same for no two pages of a process.
    pub stamp: u64,
}

fn new_stamp() -> u64 {
    static LAST: AtomicU64 = AtomicU64::new(0);
    LAST.fetch_add(1, Relaxed) + 1
}

/// What has changed in faces since readers were last told.
#[derive(Default)]
pub(crate) struct Untold {
    /// Those who may have had readers, and the bits of their topics.
    pub rows: Vec<(Row, u64)>,
    /// Likewise of the despawned, for whom all have changed.
    pub gone: Vec<(Row, u64)>,
    /// The bits of the topics that now read otherwise.
    pub topics: u64,
    /// The kinds whose declared entity has gone, or has written a field that is read by its name.
    pub declared: Vec<Id<Kind>>,
}

impl Untold {
    /// Takes all that `other` holds.
    pub fn append(&mut self, other: &mut Untold) {
        self.topics |= std::mem::take(&mut other.topics);
        self.rows.append(&mut other.rows);
        self.gone.append(&mut other.gone);
        self.declared.append(&mut other.declared);
    }
}

pub(crate) struct Population {
    pub seating: Seating,
    pub layouts: Layouts,
    pub census: Census,
    /// For each page.
    pub tenancies: Vec<Tenancy>,
    vacant: BTreeSet<u32>,
    /// The handle of each kind's declared entity, alive or not; 0 for a template.
    pub declared: Vec<u64>,
    pub untold: Untold,
    pub count: usize,
    /// The spawn number that was given out last.
    pub last_number: u64,
    /// What its runs count towards [`Limit::WorldBytes`] and [`Limit::TickWork`].
    costs: Costs,
}

#[derive(Clone, Copy, Default)]
struct Costs {
    bytes: u64,
    work: u64,
}

type TakeRun = fn(&mut Seating, (u32, &Shape), usize) -> (usize, usize);

/// What a page number costs, vacant or not. Stored worlds must go on fitting, so it follows no layout.
const PAGE_BYTES: u64 = 48;

/// A page moves to a shorter run once only one in so many of its lanes is taken.
const THIN: usize = 4;

impl Population {
    pub fn new(tables: &Tables<'_>) -> Self {
        Population {
            seating: Seating::default(),
            layouts: Layouts::new(tables),
            census: Census::new(tables.kinds.len()),
            tenancies: Vec::new(),
            vacant: BTreeSet::new(),
            declared: vec![0; tables.kinds.len()],
            untold: Untold::default(),
            count: 0,
            last_number: 0,
            costs: Costs::default(),
        }
    }

    /// What it counts towards [`Limit::WorldBytes`]: each run's share of a full block, whatever block
    /// it is in. That is why no restore can make it more.
    #[inline]
    pub fn charge(&self) -> u64 {
        self.costs.bytes
            + self.layouts.charge
            + self.tenancies.len() as u64 * PAGE_BYTES
            + self.seating.directory.positions.charge()
    }

    pub fn bytes(&self) -> u64 {
        let kinds = self.census.bytes() + size_of_val(&self.declared[..]);
        let pages = self.tenancies.capacity() * size_of::<Tenancy>();
        let untold =
            (self.untold.rows.capacity() + self.untold.gone.capacity()) * size_of::<(Row, u64)>();
        self.seating.bytes() + self.layouts.bytes() + (kinds + pages + untold) as u64
    }

    /// Gives back the room that its lists have to grow.
    pub fn shrink_to_fit(&mut self) {
        self.tenancies.shrink_to_fit();
        self.seating.shrink_to_fit();
        self.layouts.shrink_to_fit();
    }

    /// The page and the seat of an entity that is alive.
    #[inline(always)]
    pub fn find(&self, entity: Entity) -> Result<(&Page, Seat)> {
        self.seating.directory.find(entity.to_bits()).ok_or_else(|| Error::stale(entity))
    }

    /// Its page, its block's columns, and its lane there.
    #[inline]
    pub fn cells(&self, entity: Entity) -> Result<(&Page, &Columns, usize)> {
        let (page, seat) = self.find(entity)?;
        Ok((page, &self.seating.blocks[seat.block].columns, seat.lane))
    }

    /// Its block, that block's shape, and its lane there.
    #[inline]
    pub fn block(&self, entity: Entity) -> Result<(&Block, &Shape, usize)> {
        let (_, seat) = self.find(entity)?;
        let block = &self.seating.blocks[seat.block];
        Ok((block, self.layouts.shape(block), seat.lane))
    }

    /// Likewise, to change it in a way that the next tick must look at.
    pub fn touch(&mut self, entity: Entity) -> Result<(&mut Block, &Shape, usize)> {
        let (_, seat) = self.find(entity)?;
        let block = &mut self.seating.blocks[seat.block];
        block.wake(&self.seating.due);
        let shape = self.layouts.shape(block);
        Ok((block, shape, seat.lane))
    }

    #[inline]
    pub fn page(&self, index: usize) -> &Page {
        &self.seating.directory.pages()[index]
    }

    /// The handle in each lane of a page's run, or 0.
    #[inline]
    pub fn handles(&self, page: &Page) -> &[u64] {
        &self.seating.directory.faces()[page.block as usize].handles()[page.run()]
    }

    /// Likewise for the page at `index`, to write before [`Population::enliven`].
    pub fn handles_mut(&mut self, index: usize) -> &mut [u64] {
        let (faces, Seats { pages, .. }) = self.seating.directory.faces_mut();
        &mut faces[pages[index].block as usize].handles_mut()[pages[index].run()]
    }

    /// The lanes of those of a page's rows that are taken.
    pub fn rows(&self, page: &Page) -> Mask<WIDE> {
        if !page.is_packed() {
            return from_run(
                self.seating.blocks[page.block as usize].flag(Flag::Alive),
                page.run(),
            );
        }
        self.handles(page).iter().filter(|&&it| it != 0).map(|&it| Row::of(it).lane()).collect()
    }

    /// The entities of one kind, by row.
    pub fn entities_of(&self, kind: Id<Kind>) -> impl Iterator<Item = Entity> {
        let handles = self.census.pages(kind).flat_map(|page| self.handles(self.page(page)));
        handles.filter_map(|&handle| Entity::from_bits(handle))
    }

    /// What a run of `len` lanes costs.
    fn costs(&self, program: &Program, (kind, form): (Id<Kind>, u32), len: usize) -> Costs {
        let full = Block::charge(self.layouts.shape_of(form).1, LANES);
        Costs {
            bytes: full.div_ceil(LANES as u64) * len as u64,
            work: program.image().work(kind) * len.div_ceil(64) as u64,
        }
    }

    /// Refuses `count` more entities if there are no handles for them, or if they are too many or
    /// too much work. Returns the bytes that they would add.
    pub fn check_growth(
        &self,
        program: &Program,
        kind @ (id, _): (Id<Kind>, u32),
        (count, sharing): (usize, Sharing),
    ) -> Result<u64> {
        program
            .limits()
            .check(Limit::Entities, (self.count as u64).saturating_add(count as u64))?;
        let (mut more, mut homeless) = (Costs::default(), count);
        let mut grow = |from, to, times: usize| {
            let [from, to] = [from, to].map(|len| self.costs(program, kind, len));
            let add = |sum: u64, it: u64| sum.saturating_add(it.saturating_mul(times as u64));
            more.bytes = add(more.bytes, to.bytes - from.bytes);
            more.work = add(more.work, to.work - from.work);
        };
        for page in self.census.pages_with_room(id).filter(|_| sharing == Sharing::Crowd) {
            let (has, page) = (usize::from(self.tenancies[page].count), self.page(page));
            let (taken, len) = (homeless.min(LANES - has), page.len.into());
            let is_unpacked = page.is_packed() && has + taken > MOST_PACKED;
            grow(len, if is_unpacked { LANES } else { Run::spanning(has + taken).len.max(len) }, 1);
            homeless -= taken;
            if homeless == 0 {
                break;
            }
        }
        let pages = homeless.div_ceil(LANES);
        match pages {
            // Those who fill other pages first count towards the size of the kind.
            1 => grow(0, self.first_run(id, (count, sharing)).len, 1),
            _ => grow(0, LANES, pages),
        }
        program.limits().check(Limit::TickWork, self.costs.work.saturating_add(more.work))?;
        let new_pages = pages.saturating_sub(self.vacant.len());
        let most = if program.links().locates { Positions::MAX_NUMBER } else { MAX_NUMBER };
        if new_pages > MAX_PAGES - self.tenancies.len()
            || self.last_number.saturating_add(count as u64) > most
        {
            let message = "this world has run out of entity handles";
            return Err(Error::new(ErrorKind::Limit(Limit::Entities), message));
        }
        let spots =
            self.layouts.shape_of(kind.1).1.position.map_or(0, |_| Positions::most_growth(count));
        Ok(more.bytes.saturating_add(spots).saturating_add(new_pages as u64 * PAGE_BYTES))
    }

    /// Refuses a run for a restored page if it is too much work. Returns the bytes that it would add.
    pub fn check_page(
        &self,
        program: &Program,
        kind: (Id<Kind>, u32),
        (index, Run { len, .. }): (usize, Run),
    ) -> Result<u64> {
        let more = self.costs(program, kind, len);
        program.limits().check(Limit::TickWork, self.costs.work.saturating_add(more.work))?;
        Ok(more.bytes + (index + 1).saturating_sub(self.tenancies.len()) as u64 * PAGE_BYTES)
    }

    /// The run of a new page for `count` entities. A kind that has filled one gets whole blocks.
    fn first_run(&self, kind: Id<Kind>, (count, sharing): (usize, Sharing)) -> Run {
        let is_large = sharing == Sharing::Crowd && self.census.count(kind) + count > LANES;
        Run::spanning(if is_large { LANES } else { count })
    }

    /// Gives handles to at most `count` new entities, all in one page. Returns the page, and their
    /// lanes in its block.
    pub fn admit(
        &mut self,
        program: &Program,
        kind @ (id, _): (Id<Kind>, u32),
        (count, sharing): (usize, Sharing),
    ) -> (usize, Mask<WIDE>) {
        let index = self.census.pages_with_room(id).next().filter(|_| sharing == Sharing::Crowd);
        let index = index.unwrap_or_else(|| {
            let index = self.vacant.first().map_or(self.tenancies.len(), |&page| page as usize);
            let page = (index, self.first_run(id, (count, sharing)));
            self.open_page(program, kind, page, (sharing, Seating::take_run));
            index
        });
        let taken = self.rows(self.page(index));
        let rows = free_rows(taken, count);
        if !(rows - self.seating.directory.seated(self.page(index))).is_empty() {
            self.reseat(program, index, Run::of(taken | rows).with_room_to_grow());
        }
        let mut lanes = Mask::EMPTY;
        for row in rows.lanes().map(|lane| Row::new(index, lane)) {
            self.last_number += 1;
            let (page, seat) = self.seating.directory.seat_of_living(row);
            let position = seat.lane - page.run().start;
            self.handles_mut(index)[position] = Entity::new(self.last_number, row).to_bits();
            lanes.insert(position);
        }
        (index, self.enliven(index, lanes))
    }

    /// Moves a page to another run.
    fn reseat(&mut self, program: &Program, index: usize, run: Run) {
        let page = *self.page(index);
        let [old, new] =
            [page.len.into(), run.len].map(|len| self.costs(program, (page.kind, page.form), len));
        self.costs.bytes = self.costs.bytes - old.bytes + new.bytes;
        self.costs.work = self.costs.work - old.work + new.work;
        self.seating.reseat(self.layouts.shape_of(page.form), index, run);
    }

    /// Moves a page that has become thin to a shorter run, so that its holes cost nothing.
    pub fn shrink(&mut self, program: &Program, index: usize) {
        let (page, count) = (self.page(index), usize::from(self.tenancies[index].count));
        if count > 0 && count * THIN <= page.len.into() {
            self.reseat(program, index, Run::of(self.rows(page)));
        }
    }

    /// Makes an empty page at `index`, which is vacant or past the end, with a `run` that `take` finds.
    pub fn open_page(
        &mut self,
        program: &Program,
        (kind, form): (Id<Kind>, u32),
        (index, Run { len, packed }): (usize, Run),
        (sharing, take): (Sharing, TakeRun),
    ) {
        self.vacant.extend(self.tenancies.len() as u32..index as u32);
        self.vacant.remove(&(index as u32));
        self.tenancies.resize(self.tenancies.len().max(index + 1), Tenancy::default());
        self.tenancies[index] = Tenancy { count: 0, sharing, stamp: new_stamp() };
        let (block, base) = take(&mut self.seating, self.layouts.shape_of(form), len);
        self.seating.directory.set_page(
            index,
            Page::new((kind, form), block, base..base + len),
            packed,
        );
        let costs = self.costs(program, (kind, form), len);
        self.costs.bytes += costs.bytes;
        self.costs.work += costs.work;
    }

    /// Counts `lanes` of a page's run, which have their handles, as alive. Returns them as the block's.
    pub fn enliven(&mut self, index: usize, lanes: Mask<WIDE>) -> Mask<WIDE> {
        let (page, count) = (*self.page(index), lanes.count());
        let (lanes, tenancy) = (to_run(lanes, page.base.into()), &mut self.tenancies[index]);
        let Seating { blocks, directory, due, .. } = &mut self.seating;
        let block = &mut blocks[page.block as usize];
        block.greet(self.layouts.shape(block), lanes, due);
        if tenancy.sharing == Sharing::Declared {
            block.raise(Flag::Declared, lanes);
        }
        // A hollow block's columns will come with their handles.
        let is_hollow = block.columns.counts() == Default::default();
        if let Some(place) = self.layouts.shape(block).identity.filter(|_| !is_hollow) {
            let handles = directory.faces()[page.block as usize].handles();
            lanes.lanes().for_each(|lane| _ = block.columns.replace(place, lane, handles[lane]));
        }
        for lane in lanes.lanes().take_while(|_| self.layouts.shape(block).position.is_some()) {
            let handle = directory.faces()[page.block as usize].handles()[lane];
            directory.positions.add(handle);
        }
        self.count += count;
        self.census.recount((page.kind, index), tenancy, usize::from(tenancy.count) + count);
        lanes
    }

    /// Frees the row of an entity whose values have been let go. Returns whether that left its page
    /// vacant.
    pub fn release(&mut self, program: &Program, row: Row) -> bool {
        let (&page, Seat { lane, .. }) = self.seating.directory.seat_of_living(row);
        let (index, (_, shape)) = (row.page(), self.layouts.shape_of(page.form));
        let block = &mut self.seating.blocks[page.block as usize];
        self.untold.gone.extend(block.has(Flag::Read, lane).then_some((row, u64::MAX)));
        self.untold.declared.extend(block.has(Flag::Declared, lane).then_some(page.kind));
        block.clear(shape, lane);
        if shape.position.is_some() {
            self.seating.directory.positions.remove(row);
            self.untold.topics |= Topic::POSITIONS;
        }
        let face = &mut self.seating.directory.faces_mut().0[page.block as usize];
        face.handles_mut()[lane] = 0;
        for feed in &shape.feeds {
            let (word, bits) =
                if feed.test.is_some() { (lane / 64, 1 << (lane % 64)) } else { (lane, !0) };
            let word = &mut face.topic_mut(feed.topic)[word];
            self.untold.topics |= if *word & bits != 0 { feed.topic.bit() } else { 0 };
            *word &= !bits;
        }

        let tenancy = &mut self.tenancies[index];
        self.census.recount((page.kind, index), tenancy, usize::from(tenancy.count) - 1);
        (tenancy.stamp, self.count) = (new_stamp(), self.count - 1);
        let is_vacant = tenancy.count == 0;
        if is_vacant {
            self.seating.directory.set_page(index, Page::VACANT, None);
            self.seating.free_run(shape, &page);
            shape.position.inspect(|_| self.seating.directory.positions.vacate(index));
            self.vacant.insert(index as u32);
            let costs = self.costs(program, (page.kind, page.form), page.len.into());
            self.costs.bytes -= costs.bytes;
            self.costs.work -= costs.work;
        }
        self.shrink(program, index);
        is_vacant
    }
}
