//! Strings, lists and objects. Each is stored once and never changed, so that a cell can stand for
//! it and structural equality is equality of cells.
//!
//! Entries count the cells that hold them, and never move. So shedding garbage costs what the
//! garbage does, and nothing else notices it.

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use hashbrown::HashTable;
use sbvm_bytecode::{Member, Type};

/// What an entry costs besides its contents: its slot, its place in the index, and their slack.
pub(crate) const ENTRY_BYTES: u64 = 96;

/// A cell that knows its type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Tagged {
    pub ty: Type,
    pub cell: u64,
}

impl Tagged {
    /// Tells a record's entity from its object.
    pub fn new(ty: Type, cell: u64) -> Self {
        match ty {
            Type::Record if slot_of(cell).is_some() => Tagged { ty: Type::Object, cell },
            Type::Record => Tagged { ty: Type::Entity, cell },
            _ => Tagged { ty, cell },
        }
    }

    #[inline]
    fn read_as(self, ty: Type) -> u64 {
        if ty.admits(self.ty) { self.cell } else { 0 }
    }
}

/// Whether cells of this type may point into the heap.
#[inline]
pub(crate) fn is_counted(ty: Type) -> bool {
    matches!(ty, Type::Text | Type::Symbol | Type::List | Type::Object | Type::Record | Type::Point)
}

/// Whether a value of this type may lead to an entity.
pub(crate) fn may_refer(ty: Type) -> bool {
    matches!(ty, Type::Entity | Type::List | Type::Object | Type::Record)
}

/// An entry's cell is the complement of its slot: negative, and whole in 32 bits.
#[inline]
fn slot_of(cell: u64) -> Option<usize> {
    (!cell <= i32::MAX as u64).then_some(!cell as usize)
}

/// Never empty: an empty one is the cell 0.
enum Entry {
    Text(Box<str>),
    List(Box<[Tagged]>),
    Object(Box<[(u64, Tagged)]>),
}

/// What an entry holds.
#[derive(Clone, Copy, PartialEq, Hash)]
pub(crate) enum Contents<'a> {
    Text(&'a str),
    List(&'a [Tagged]),
    /// Sorted by the cell of the name.
    Object(&'a [(u64, Tagged)]),
}

impl Entry {
    #[inline]
    fn contents(&self) -> Contents<'_> {
        match self {
            Entry::Text(text) => Contents::Text(text),
            Entry::List(items) => Contents::List(items),
            Entry::Object(members) => Contents::Object(members),
        }
    }
}

impl Contents<'_> {
    fn size(self) -> u64 {
        match self {
            Contents::Text(text) => text.len() as u64,
            Contents::List(items) => size_of_val(items) as u64,
            Contents::Object(members) => size_of_val(members) as u64,
        }
    }

    /// Visits the cells in it that may point into the heap.
    fn for_each_counted(self, visit: impl FnMut(u64)) {
        let counted = |it: &Tagged| is_counted(it.ty).then_some(it.cell);
        match self {
            Contents::Text(_) => {}
            Contents::List(items) => items.iter().filter_map(counted).for_each(visit),
            Contents::Object(members) => members
                .iter()
                .flat_map(|(name, it)| counted(it).into_iter().chain([*name]))
                .for_each(visit),
        }
    }
}

#[derive(Default)]
struct Slot {
    entry: OnceLock<Entry>,
    uses: AtomicU64,
    /// Whether it is in [`Index::unused`].
    is_listed: AtomicBool,
}

#[derive(Default)]
struct Index {
    /// Each entry's slot and hash.
    slots: HashTable<(u32, u32)>,
    vacant: Vec<u32>,
    /// Entries that have had no use at some time since the last sweep.
    unused: Vec<u32>,
}

/// Threads read without locks while actions add to it. Entries go only in [`Heap::sweep`].
#[derive(Default)]
pub(crate) struct Heap {
    slots: boxcar::Vec<Slot>,
    index: Mutex<Index>,
    hasher: RandomState,
    charge: AtomicU64,
}

/// The table takes its buckets from a hash's low bits, and its tags from the high ones.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Heap {
    /// What its entries count towards the world's limit.
    #[inline]
    pub fn charge(&self) -> u64 {
        self.charge.load(Relaxed)
    }

    pub fn bytes(&self) -> u64 {
        self.charge() + self.index().vacant.len() as u64 * ENTRY_BYTES
    }

    fn index(&self) -> MutexGuard<'_, Index> {
        self.index.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    fn slot(&self, cell: u64) -> Option<&Slot> {
        self.slots.get(slot_of(cell)?)
    }

    #[inline]
    pub fn get(&self, cell: u64) -> Option<Contents<'_>> {
        self.slot(cell)?.entry.get().map(Entry::contents)
    }

    /// The cell of `contents`, unless they are new and would take the heap past `room`. They stay
    /// until the next sweep, and longer if they are [retained](Heap::retain).
    pub fn intern(&self, contents: Contents<'_>, room: u64) -> Option<u64> {
        if contents.size() == 0 {
            return Some(0);
        }
        let (hash, mut index) = (self.hasher.hash_one(contents) as u32, self.index());
        let is_same = |&(slot, _): &(u32, u32)| self.get(!u64::from(slot)) == Some(contents);
        if let Some(&(slot, _)) = index.slots.find(spread(hash), is_same) {
            return Some(!u64::from(slot));
        }
        let bytes = contents.size() + ENTRY_BYTES;
        if self.charge() + bytes > room || index.slots.len() >= i32::MAX as usize {
            return None;
        }
        self.charge.fetch_add(bytes, Relaxed);
        let slot = index.vacant.pop().unwrap_or_else(|| self.slots.push(Slot::default()) as u32);
        self.slots[slot as usize].entry.get_or_init(|| match contents {
            Contents::Text(text) => Entry::Text(text.into()),
            Contents::List(items) => Entry::List(items.into()),
            Contents::Object(members) => Entry::Object(members.into()),
        });
        contents.for_each_counted(|cell| self.retain(cell, 1));
        self.slots[slot as usize].is_listed.store(true, Relaxed);
        index.unused.push(slot);
        index.slots.insert_unique(spread(hash), (slot, hash), |&(_, hash)| spread(hash));
        Some(!u64::from(slot))
    }

    /// Counts more holders of a cell whose type [is counted](is_counted).
    #[inline]
    pub fn retain(&self, cell: u64, holders: usize) {
        if let Some(slot) = self.slot(cell) {
            slot.uses.fetch_add(holders as u64, Relaxed);
        }
    }

    /// Counts one less.
    #[inline]
    pub fn release(&self, cell: u64) {
        if let Some(slot) = self.slot(cell)
            && slot.uses.fetch_sub(1, Relaxed) == 1
            && !slot.is_listed.swap(true, Relaxed)
        {
            self.index().unused.push(!cell as u32);
        }
    }

    /// Drops the entries that nothing holds, and returns whether there were any.
    pub fn sweep(&mut self) -> bool {
        let before = self.charge();
        loop {
            let index = self.index.get_mut().unwrap_or_else(PoisonError::into_inner);
            let Some(at) = index.unused.pop() else { return self.charge() < before };
            let slot = self.slots.get_mut(at as usize).expect("a listed slot was pushed");
            *slot.is_listed.get_mut() = false;
            let Some(entry) = (*slot.uses.get_mut() == 0).then(|| slot.entry.take()).flatten()
            else {
                continue;
            };
            let hash = spread(self.hasher.hash_one(entry.contents()) as u32);
            if let Ok(found) = index.slots.find_entry(hash, |&(slot, _)| slot == at) {
                found.remove();
            }
            index.vacant.push(at);
            *self.charge.get_mut() -= entry.contents().size() + ENTRY_BYTES;
            entry.contents().for_each_counted(|cell| self.release(cell));
        }
    }

    #[inline]
    pub fn list(&self, cell: u64) -> &[Tagged] {
        if let Some(Contents::List(items)) = self.get(cell) { items } else { &[] }
    }

    #[inline]
    pub fn object(&self, cell: u64) -> &[(u64, Tagged)] {
        if let Some(Contents::Object(members)) = self.get(cell) { members } else { &[] }
    }

    #[inline]
    pub fn item(&self, list: u64, index: usize, ty: Type) -> u64 {
        self.list(list).get(index).map_or(0, |item| item.read_as(ty))
    }

    #[inline]
    pub fn member(&self, base: u64, member: &Member) -> u64 {
        let found = match self.get(base) {
            Some(Contents::Object(members)) => {
                let at =
                    members.binary_search_by_key(&(member.name.index() as u64), |&(name, _)| name);
                at.ok().map(|at| members[at].1)
            }
            // A point's coordinates are its nameless members.
            _ => (member.name.index() == 0).then_some(Tagged { ty: Type::Point, cell: base }),
        };
        found.map_or(0, |it| match member.ty.axis() {
            Some(axis) => self.item(it.read_as(Type::Point), axis as usize, member.ty),
            None => it.read_as(member.ty),
        })
    }
}
