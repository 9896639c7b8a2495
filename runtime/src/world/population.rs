//! The blocks of a world, and which of their lanes are taken.
//!
//! A new entity takes the lowest free lane of the lowest block with room. That depends only on who
//! is alive, so a restored world gives out the same handles as one that never stopped.

use std::collections::BTreeSet;

use sbvm_base::{Limit, Limits};
use sbvm_bytecode::{Column, Id, Image, Kind, Tables};
use sbvm_interp::{CROWD, LANES, Mask, prefetch};

use crate::block::{Block, Flag};
use crate::entity::{MAX_BLOCKS, MAX_NUMBER, Row};
use crate::error::Result;
use crate::visit::AT_ONCE;
use crate::{Entity, Error, ErrorKind};

#[derive(Clone, Default)]
pub(crate) struct Family {
    /// The blocks of one kind.
    pub blocks: BTreeSet<usize>,
    /// Those that are crowds and not full.
    with_room: BTreeSet<usize>,
    pub count: usize,
    /// What each word of its blocks' masks counts towards [`Limit::TickWork`].
    work: u64,
}

pub(crate) struct Population {
    pub blocks: Vec<Block>,
    /// When each block must next be visited. It is apart from the blocks, so that a tick in which
    /// all wait reads 8 bytes for each.
    pub due: Vec<i64>,
    pub families: Vec<Family>,
    /// The handle of each kind's declared entity, alive or not; 0 for a template.
    pub declared: Vec<u64>,
    /// The kinds and widths of the blocks that were made since the last tick.
    pub fresh: BTreeSet<(usize, usize)>,
    vacant: BTreeSet<usize>,
    pub count: usize,
    pub bytes: u64,
    work: u64,
    /// The spawn number that was given out last.
    pub last_number: u64,
}

impl Population {
    pub fn new(image: &Image) -> Self {
        let (blocks, due, fresh, vacant) = Default::default();
        let kinds = image.tables().kinds.len();
        let family = |at| Family { work: image.work(Id::new(at)), ..Family::default() };
        let (families, declared) = ((0..kinds).map(family).collect(), vec![0; kinds]);
        Population {
            blocks,
            due,
            families,
            declared,
            fresh,
            vacant,
            count: 0,
            bytes: 0,
            work: 0,
            last_number: 0,
        }
    }

    /// The block of an entity that is alive.
    #[inline]
    pub fn block(&self, entity: Entity) -> Result<&Block> {
        self.blocks
            .get(entity.row().block)
            .filter(|block| block.holds(entity))
            .ok_or_else(|| stale(entity))
    }

    /// Likewise, to change it in a way that the next tick must look at.
    #[inline]
    pub fn touch(&mut self, entity: Entity) -> Result<&mut Block> {
        self.block(entity)?;
        self.due[entity.row().block] = AT_ONCE;
        Ok(&mut self.blocks[entity.row().block])
    }

    /// Starts loading some cells and flags of a row, if there is one.
    #[inline(always)]
    pub fn prefetch<const N: usize>(&self, row: Row, columns: [Column; 2], flags: [Flag; N]) {
        if let Some(block) = self.blocks.get(row.block) {
            let cells =
                columns.map(|column| block.cells.get(column.index() * block.stride() + row.lane));
            let flags = flags.map(|flag| block.planes.get(flag as usize * block.words));
            cells.into_iter().chain(flags).flatten().for_each(prefetch);
        }
    }

    /// The blocks that one kind has been spawned into, in order.
    pub fn crowds(&self, kind: Id<Kind>) -> impl Iterator<Item = &Block> + Clone {
        self.families[kind.index()].blocks.iter().map(|&at| &self.blocks[at])
    }

    /// Refuses `count` more entities of `kind` if they, and `other_bytes`, would not fit.
    pub fn check_room(
        &self,
        tables: &Tables<'_>,
        limits: &Limits,
        (kind, words): (Id<Kind>, usize),
        count: usize,
        other_bytes: u64,
    ) -> Result {
        limits.check(Limit::Entities, (self.count as u64).saturating_add(count as u64))?;
        let mut homeless = count;
        let with_room = self.families[kind.index()].with_room.iter().filter(|_| words == CROWD);
        for &at in with_room.take(count) {
            homeless = homeless.saturating_sub(LANES - self.blocks[at].flag(Flag::Alive).count());
        }
        let blocks = homeless.div_ceil(sbvm_interp::stride(words));
        let bytes = Block::bytes(&tables[kind], words).saturating_mul(blocks as u64);
        limits.check(
            Limit::WorldBytes,
            self.bytes.saturating_add(bytes).saturating_add(other_bytes),
        )?;
        self.check_work(limits, kind, blocks * words)?;
        let has_handles = blocks <= MAX_BLOCKS - self.blocks.len() + self.vacant.len()
            && self.last_number.saturating_add(count as u64) <= MAX_NUMBER;
        let exhausted = || {
            Error::new(
                ErrorKind::Limit(Limit::Entities),
                "this world has run out of entity handles",
            )
        };
        has_handles.then_some(()).ok_or_else(exhausted)
    }

    /// Refuses more blocks of `kind`, with so many `words` in all, if a tick could take too long.
    pub fn check_work(&self, limits: &Limits, kind: Id<Kind>, words: usize) -> Result {
        let more = self.families[kind.index()].work.saturating_mul(words as u64);
        Ok(limits.check(Limit::TickWork, self.work.saturating_add(more))?)
    }

    /// Gives handles to at most `count` new entities, all in one block.
    pub fn admit(
        &mut self,
        tables: &Tables<'_>,
        (kind, words): (Id<Kind>, usize),
        count: usize,
    ) -> (usize, Mask<CROWD>) {
        let with_room =
            self.families[kind.index()].with_room.first().copied().filter(|_| words == CROWD);
        let index = with_room.unwrap_or_else(|| {
            let index = self.vacant.first().copied().unwrap_or(self.blocks.len());
            self.place(tables, index, (kind, words));
            index
        });
        let block = &mut self.blocks[index];
        let mut lanes = Mask::EMPTY;
        for lane in (Mask::first(block.stride()) - block.flag(Flag::Alive)).lanes().take(count) {
            self.last_number += 1;
            block.cells[lane] = Entity::new(self.last_number, Row { block: index, lane }).to_bits();
            lanes.insert(lane);
        }
        self.enliven(index, lanes);
        (index, lanes)
    }

    /// Makes an empty block at `index`, which is vacant or past the end.
    pub fn place(&mut self, tables: &Tables<'_>, index: usize, (kind, words): (Id<Kind>, usize)) {
        if self.blocks.len() <= index {
            self.vacant.extend(self.blocks.len()..index);
            self.blocks.resize_with(index + 1, Block::vacant);
            self.due.resize(index + 1, i64::MAX);
        }
        self.vacant.remove(&index);
        self.blocks[index] = Block::new(tables, kind, words);
        self.bytes += Block::bytes(&tables[kind], words);
        self.work += self.families[kind.index()].work * words as u64;
        self.families[kind.index()].blocks.insert(index);
        self.fresh.insert((kind.index(), words));
    }

    /// Counts `lanes`, which have their handles, as alive.
    pub fn enliven(&mut self, index: usize, lanes: Mask<CROWD>) {
        let block = &mut self.blocks[index];
        block.raise(Flag::Alive, lanes);
        block.rouse(lanes);
        self.due[index] = AT_ONCE;
        self.count += lanes.count();
        let Family { with_room, count, .. } = &mut self.families[block.kind.index()];
        *count += lanes.count();
        match block.flag(Flag::Alive).count() < block.stride() {
            true => with_room.insert(index),
            false => with_room.remove(&index),
        };
    }

    /// Frees a row, and returns whether that left its block vacant.
    pub fn release(&mut self, tables: &Tables<'_>, Row { block: index, lane }: Row) -> bool {
        let block = &mut self.blocks[index];
        block.clear(lane);
        self.count -= 1;
        let family = &mut self.families[block.kind.index()];
        family.count -= 1;
        if !block.flag(Flag::Alive).is_empty() {
            family.with_room.insert(index);
            return false;
        }
        family.with_room.remove(&index);
        family.blocks.remove(&index);
        self.bytes -= Block::bytes(&tables[block.kind], block.words);
        self.work -= family.work * block.words as u64;
        (*block, self.due[index]) = (Block::vacant(), i64::MAX);
        self.vacant.insert(index)
    }
}

#[cold]
fn stale(entity: Entity) -> Error {
    Error::new(
        ErrorKind::StaleEntity,
        format!("{entity:?} has been despawned, or is not of this world"),
    )
}
