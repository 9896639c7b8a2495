//! Gives pages their runs of lanes. A run is a power of two, and aligned to its length.
//!
//! Pages of one shape share blocks. A shape's first block is as small as its first page, and later
//! ones grow with it, so a small population gets a small block and a large one full blocks.

use std::collections::BTreeSet;
use std::ops::Range;

use sbvm_interp::{Columns, Counts, DENSE, Directory, Face, LANES, Mask, Page, Row, WIDE};

use super::block::{Block, Flag, run_mask};
use super::due::Due;
use super::layout::shape::Shape;
use super::run::Run;

#[derive(Default)]
pub(crate) struct Seating {
    pub directory: Directory,
    pub blocks: Vec<Block>,
    pub due: Due,
    /// Each shape with each of its blocks.
    by_shape: BTreeSet<(u32, u32)>,
    /// The shape, the longest free run and the index of each block that has one.
    with_room: BTreeSet<(u32, u32, u32)>,
    vacant: BTreeSet<u32>,
    /// For each shape, the lanes of its blocks and the lanes that are about to be asked for.
    demand: Vec<(usize, usize)>,
    /// The shapes and mask widths of the blocks that were made since the last tick.
    pub fresh: BTreeSet<(u32, u32)>,
    block_bytes: u64,
}

/// Entities on their way from one block to another, or within one.
struct Move {
    from: usize,
    to: usize,
    lanes: Mask<WIDE>,
    /// For each of those, its new lane.
    targets: [u16; LANES],
}

impl Move {
    fn pairs(&self) -> impl Iterator<Item = (usize, usize)> {
        self.lanes.lanes().map(|lane| (lane, self.targets[lane].into()))
    }

    /// The new lanes of those of `lanes` that move.
    fn moved(&self, lanes: Mask<WIDE>) -> Mask<WIDE> {
        (lanes & self.lanes).lanes().map(|lane| usize::from(self.targets[lane])).collect()
    }
}

/// The start of the first free run of `len` lanes.
fn find_run(block: &Block, len: usize) -> Option<usize> {
    let taken = block.flag(Flag::Taken);
    let is_free = |&start: &usize| match len {
        64.. => taken.0[start / 64..][..len / 64].iter().all(|&word| word == 0),
        _ => taken.0[start / 64] >> (start % 64) & ((1 << len) - 1) == 0,
    };
    let first = (Mask::<WIDE>::first(block.lanes()) - taken).lanes().next()?;
    (first.next_multiple_of(len)..(block.lanes() + 1).saturating_sub(len))
        .step_by(len)
        .find(is_free)
}

fn room_of(block: &Block) -> Option<(u32, u32, u32)> {
    let lens = (0..=LANES.ilog2()).map(|power| 1 << power);
    let longest = lens.take_while(|&len| find_run(block, len).is_some()).last()?;
    Some((block.shape, longest as u32, block.index))
}

impl Seating {
    pub fn bytes(&self) -> u64 {
        let lists = self.blocks.capacity() * (size_of::<Block>() + Due::BYTES)
            + 16 * (self.by_shape.len() + self.with_room.len() + self.demand.capacity());
        self.block_bytes + self.directory.bytes() + lists as u64
    }

    pub fn shrink_to_fit(&mut self) {
        self.blocks.shrink_to_fit();
        self.directory.shrink_to_fit();
    }

    /// Calls `visit` for each block of a shape.
    pub fn for_each_of(&mut self, shape: u32, mut visit: impl FnMut(&mut Block, &Due)) {
        for &(_, block) in self.by_shape.range((shape, 0)..=(shape, u32::MAX)) {
            visit(&mut self.blocks[block as usize], &self.due);
        }
    }

    /// Says that `lanes` of a shape are about to be asked for, so that they get few blocks.
    pub fn expect(&mut self, shape: u32, lanes: usize) {
        self.demand_of(shape).1 += lanes;
    }

    fn demand_of(&mut self, shape: u32) -> &mut (usize, usize) {
        self.demand.resize(self.demand.len().max(shape as usize + 1), (0, 0));
        &mut self.demand[shape as usize]
    }

    /// Takes a run of `len` lanes, and returns its block and its start.
    pub fn take_run(&mut self, (id, shape): (u32, &Shape), len: usize) -> (usize, usize) {
        let fitting = self.with_room.range((id, len as u32, 0)..=(id, u32::MAX, u32::MAX)).next();
        let index = match fitting {
            Some(&(_, _, block)) => block as usize,
            None => {
                let &mut (has, expected) = self.demand_of(id);
                let lanes = len.max(has).max(expected).min(LANES);
                let lanes = if lanes < DENSE { lanes } else { lanes.next_power_of_two() };
                self.add_block((id, shape), Columns::new(shape.counts, lanes))
            }
        };
        let expected = &mut self.demand_of(id).1;
        *expected = expected.saturating_sub(len);
        self.take_from(index, len)
    }

    /// Likewise for a whole block of its own, which has no columns until it is handed some.
    pub fn take_hollow_block(&mut self, shape: (u32, &Shape), len: usize) -> (usize, usize) {
        let index = self.add_block(shape, Columns::new(Counts::default(), len));
        self.take_from(index, len)
    }

    fn take_from(&mut self, index: usize, len: usize) -> (usize, usize) {
        let start = find_run(&self.blocks[index], len).expect("the block has room");
        self.set_taken(index, start..start + len, true);
        (index, start)
    }

    /// Frees the run of a page whose lanes are clear.
    pub fn free_run(&mut self, shape: &Shape, page: &Page) {
        let index = page.block as usize;
        self.set_taken(index, page.run(), false);
        if self.blocks[index].flag(Flag::Taken).is_empty() {
            let block = std::mem::take(&mut self.blocks[index]);
            room_of(&block).inspect(|room| _ = self.with_room.remove(room));
            self.by_shape.remove(&(block.shape, block.index));
            self.demand_of(block.shape).0 -= block.lanes();
            self.block_bytes -= Block::bytes(shape, block.lanes());
            self.directory.faces_mut().0[index] = Face::new(shape.exposure.clone(), 0);
            self.due.forget(index);
            self.vacant.insert(block.index);
        }
    }

    fn set_taken(&mut self, index: usize, run: Range<usize>, is_taken: bool) {
        let (block, lanes) = (&mut self.blocks[index], run_mask(run));
        room_of(block).inspect(|room| _ = self.with_room.remove(room));
        block.assign(Flag::Taken as usize, lanes, if is_taken { lanes } else { Mask::EMPTY });
        self.with_room.extend(room_of(block));
    }

    fn add_block(&mut self, (id, shape): (u32, &Shape), columns: Columns) -> usize {
        let lanes = columns.lanes();
        let face = Face::new(shape.exposure.clone(), lanes);
        let index = self.vacant.pop_first().map_or(self.blocks.len(), |index| index as usize);
        let block = Block::new(index, (id, shape), columns);
        self.fresh.insert((id, block.words() as u32));
        if index == self.blocks.len() {
            self.blocks.push(block);
            self.directory.push_face(face);
            self.due.add_block();
        } else {
            (self.blocks[index], self.directory.faces_mut().0[index]) = (block, face);
        }
        self.by_shape.insert((id, index as u32));
        self.demand_of(id).0 += lanes;
        self.block_bytes += Block::bytes(shape, lanes);
        index
    }

    /// Sets the tick period of some `lanes` of a block. Turns are staggered by row, so they stay as they
    /// are wherever an entity is stored.
    pub fn set_period(&mut self, block: usize, lanes: Mask<WIDE>, period: u32) {
        let (handles, block) = (self.directory.faces()[block].handles(), &mut self.blocks[block]);
        let stagger = |lane: usize| {
            let row = Row::of(handles[lane]);
            (row.page() + row.lane()) as i64 - lane as i64
        };
        let mut left = lanes;
        while let Some(first) = left.lanes().next().map(stagger) {
            let alike = left.lanes().take_while(|&lane| stagger(lane) == first).collect();
            block.set_pace(first, alike, period);
            left -= alike;
        }
    }

    /// Moves a page, with all that is known of its entities, to another run.
    pub fn reseat(&mut self, (id, shape): (u32, &Shape), index: usize, run: Run) {
        let old = self.directory.pages()[index];
        let (block, base) = self.take_run((id, shape), run.len);
        self.directory.set_page(
            index,
            Page::new((old.kind, old.form), block, base..base + run.len),
            run.packed,
        );
        let (from, left) = (old.block as usize, run_mask(old.run()));
        let mut moving = Move {
            from,
            to: block,
            lanes: self.blocks[from].flag(Flag::Alive) & left,
            targets: [0; LANES],
        };
        for lane in moving.lanes.lanes() {
            let row = Row::of(self.directory.faces()[from].handles()[lane]);
            moving.targets[lane] = self.directory.seat_of_living(row).1.lane as u16;
        }
        self.move_face(shape, &moving);
        self.move_cells(shape, &moving);
        self.move_planes(shape, &moving, left);
        self.free_run(shape, &old);
    }

    fn move_face(&mut self, shape: &Shape, moving @ &Move { from, to, .. }: &Move) {
        let faces = self.directory.faces_mut().0;
        for (lane, target) in moving.pairs() {
            faces[to].handles_mut()[target] = std::mem::take(&mut faces[from].handles_mut()[lane]);
            for feed in &shape.feeds {
                let source = faces[from].topic_mut(feed.topic);
                if feed.test.is_none() {
                    faces[to].topic_mut(feed.topic)[target] = std::mem::take(&mut source[lane]);
                    continue;
                }
                let bit = source[lane / 64] >> (lane % 64) & 1;
                source[lane / 64] ^= bit << (lane % 64);
                faces[to].topic_mut(feed.topic)[target / 64] |= bit << (target % 64);
            }
        }
    }

    fn move_cells(&mut self, shape: &Shape, moving @ &Move { from, to, .. }: &Move) {
        let blocks = &mut self.blocks;
        for (lane, target) in moving.pairs() {
            for place in shape.counts.places() {
                let cell = blocks[from].columns.replace(place, lane, 0);
                blocks[to].columns.replace(place, target, cell);
            }
            for remote in 0..shape.remotes.len() {
                let [old, new] = [lane, target].map(|lane| blocks[to].notes.epoch_at(remote, lane));
                blocks[to].notes.epochs[new] = blocks[from].notes.epochs[old];
            }
        }
    }

    /// It clears the lanes that are `left`, with or without an entity.
    fn move_planes(
        &mut self,
        shape: &Shape,
        moving @ &Move { from, to, .. }: &Move,
        left: Mask<WIDE>,
    ) {
        for plane in (0..shape.planes).filter(|&plane| plane != Flag::Taken as usize) {
            let lanes = moving.moved(self.blocks[from].plane(plane));
            self.blocks[from].assign(plane, left, Mask::EMPTY);
            self.blocks[to].assign(plane, lanes, lanes);
        }
        for pace in self.blocks[from].paces.clone() {
            self.set_period(to, moving.moved(pace.lanes), pace.period);
        }
        let blocks = &mut self.blocks;
        blocks[from].set_pace(0, left, 1);
        blocks[to].notes.alarms.fill(i64::MIN);
        if let Ok([from, to]) = blocks.get_disjoint_mut([from, to]) {
            let (theirs, ours) = (&from.notes, &mut to.notes);
            (ours.exact, ours.calm, ours.tested) = (0, 0, 0);
            ours.changed |= theirs.changed;
            ours.has_events |= theirs.has_events;
            ours.unpublished |= theirs.unpublished;
            ours.polled |= theirs.polled;
            ours.loose |= theirs.loose;
            ours.alarm = ours.alarm.min(theirs.alarm);
            ours.watched.iter_mut().zip(&theirs.watched).for_each(|(ours, it)| *ours |= it);
            self.due.polling.set(to.index as usize, true);
            to.wake(&self.due);
        }
    }
}
