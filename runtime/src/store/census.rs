//! How many entities each kind has, and in which pages.

use std::collections::BTreeSet;

use sbvm_bytecode::{Id, Kind};
use sbvm_interp::LANES;

use super::population::{Sharing, Tenancy};

/// Pages, each after its kind. Most kinds of a large cast have one page, so they have no list of their own.
type Pages = BTreeSet<(u32, u32)>;

pub(crate) struct Census {
    counts: Vec<u32>,
    pages: Pages,
    /// Those that are a crowd's and not full.
    with_room: Pages,
}

fn pages_of(all: &Pages, kind: Id<Kind>) -> impl Iterator<Item = usize> + Clone {
    let kind = kind.index() as u32;
    all.range((kind, 0)..=(kind, u32::MAX)).map(|&(_, page)| page as usize)
}

impl Census {
    pub fn new(kinds: usize) -> Self {
        Census { counts: vec![0; kinds], pages: Pages::new(), with_room: Pages::new() }
    }

    pub fn bytes(&self) -> usize {
        /// With its share of a node that is half full.
        const ENTRY: usize = 18;
        size_of_val(&self.counts[..]) + ENTRY * (self.pages.len() + self.with_room.len())
    }

    pub fn count(&self, kind: Id<Kind>) -> usize {
        self.counts[kind.index()] as usize
    }

    /// A kind's pages, in order.
    pub fn pages(&self, kind: Id<Kind>) -> impl Iterator<Item = usize> + Clone {
        pages_of(&self.pages, kind)
    }

    /// Those of them that can take another entity.
    pub fn pages_with_room(&self, kind: Id<Kind>) -> impl Iterator<Item = usize> {
        pages_of(&self.with_room, kind)
    }

    /// Gives a kind's page another `count` of entities.
    pub fn recount(
        &mut self,
        (kind, page): (Id<Kind>, usize),
        tenancy: &mut Tenancy,
        count: usize,
    ) {
        let before = usize::from(std::mem::replace(&mut tenancy.count, count as u16));
        self.counts[kind.index()] = (self.count(kind) + count - before) as u32;
        let room = if tenancy.sharing == Sharing::Crowd { LANES } else { 0 };
        let entry = (kind.index() as u32, page as u32);
        for (set, counts) in [(&mut self.pages, 1..usize::MAX), (&mut self.with_room, 1..room)] {
            match (counts.contains(&before), counts.contains(&count)) {
                (false, true) => _ = set.insert(entry),
                (true, false) => _ = set.remove(&entry),
                _ => {}
            }
        }
    }
}
