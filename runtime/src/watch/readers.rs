//! The index of readers: for each entity, the lanes whose sensors may look at it.
//!
//! An entity has a list for each set of topics that is read of it, so a change costs only those who
//! read what changed. A reader never removes its edges. It counts up its **epoch** when it joins anew,
//! which kills the old ones; those go when their list is told of a change, or is full.

use rustc_hash::FxHashMap;
use sbvm_interp::{Row, Seat, prefetch, prefetch_at};
use zerocopy::{FromBytes, IntoBytes, transmute};

use crate::store::{ByRow, Flag, Pool, Population, REMOTE, Seating, Untold};

/// Work is done in stages over so many entities, so that their cache misses overlap.
const STAGE: usize = 64;

/// A sensor of one lane may read these `topics` of `target`.
#[derive(Clone, Copy)]
pub(crate) struct Subscription {
    pub target: Row,
    pub reader: Reader,
    pub topics: u64,
}

#[derive(Clone, Copy, FromBytes, IntoBytes)]
#[repr(C)]
pub(crate) struct Reader {
    row: u32,
    /// The sensor's position among its shape's remote ones.
    remote: u16,
    epoch: u16,
}

impl Reader {
    pub(super) fn new(row: Row, remote: u16, epoch: u8) -> Self {
        Reader { row: row.bits() as u32, remote, epoch: epoch.into() }
    }

    /// Where it is stored, unless it has joined anew since.
    #[inline(always)]
    fn seat(self, seating: &Seating) -> Option<Seat> {
        let (_, seat) = seating.directory.seat(Row::of(self.row.into()))?;
        let notes = &seating.blocks[seat.block].notes;
        let epoch = notes.epochs.get(notes.epoch_at(self.remote.into(), seat.lane))?;
        (u16::from(*epoch) == self.epoch).then_some(seat)
    }

    /// Marks it as stale if it watches its sensor, and else takes it out of the index. Returns
    /// whether it still needs its edge.
    #[inline(always)]
    fn tell(self, Population { seating, layouts, .. }: &mut Population) -> bool {
        let Some(Seat { block, lane }) = self.seat(seating) else { return false };
        let block = &mut seating.blocks[block];
        let Some(remote) = layouts.shape(block).remotes.get(usize::from(self.remote)) else {
            return false;
        };
        if !(block.bit(remote.indexed as usize, lane) & block.bit(remote.watchers as usize, lane)) {
            block.set_bit(remote.indexed as usize, lane, false);
            return false;
        }
        block.set_bit(remote.stale as usize, lane, true);
        block.notes.changed |= REMOTE;
        block.wake(&seating.due);
        true
    }
}

/// Where a list's readers start in the pool, just after its header; or 0 for no list.
type Link = u32;

/// The header of a list.
#[derive(Clone, Copy, FromBytes, IntoBytes)]
#[repr(C)]
struct List {
    /// The position of its topics in [`Readers::topics`].
    topics: u32,
    /// The same entity's next list.
    next: Link,
    len: u32,
    /// The words of its run, with the header's.
    capacity: u32,
}

const HEADER: u32 = 2;

#[derive(Default)]
pub(crate) struct Readers {
    /// Each entity's first list.
    heads: ByRow<Link>,
    pool: Pool,
    /// Each set of topics that is read, and its position among those.
    topics: Vec<u64>,
    positions: FxHashMap<u64, u32>,
}

impl Readers {
    pub fn bytes(&self) -> u64 {
        self.heads.bytes() + self.pool.bytes() + 32 * self.topics.len() as u64
    }

    /// An edge from the dead costs only a needless test, if another entity gets their row.
    pub fn add(&mut self, subscriptions: &[Subscription], seating: &mut Seating) {
        // An index that starts empty has no dead edges to look for.
        let (may_have_dead, mut last) = (!self.pool.is_empty(), (0, 0));
        for subscriptions in subscriptions.chunks(STAGE) {
            self.fetch(subscriptions.iter().map(|it| it.target));
            for &Subscription { target, reader, topics } in subscriptions {
                let Some((_, Seat { block, lane })) = seating.directory.seat(target) else {
                    continue;
                };
                seating.blocks[block].set(Flag::Read, lane, true);
                if last.0 != topics {
                    last = (topics, self.position_of(topics));
                }
                self.push((target, last.1), reader, may_have_dead.then_some(seating));
            }
        }
    }

    /// Tells the readers of all that is `untold`.
    pub fn tell(&mut self, untold: &Untold, population: &mut Population) {
        for changes in untold.rows.chunks(STAGE) {
            self.fetch(changes.iter().map(|&(row, _)| row));
            for &(row, topics) in changes {
                self.retain(row, topics, |reader| reader.tell(population));
                if self.heads.get(row) == 0
                    && let Some((_, seat)) = population.seating.directory.seat(row)
                {
                    population.seating.blocks[seat.block].set(Flag::Read, seat.lane, false);
                }
            }
        }
        for &row in &untold.gone {
            self.retain(row, u64::MAX, |reader| {
                reader.tell(population);
                false
            });
        }
    }

    /// Starts loading the first list of each of `rows`.
    #[inline(always)]
    fn fetch(&self, rows: impl Iterator<Item = Row> + Clone) {
        rows.clone().filter_map(|row| self.heads.find(row)).for_each(prefetch);
        rows.for_each(|row| prefetch_at(&self.pool, self.heads.get(row) as usize));
    }

    fn position_of(&mut self, topics: u64) -> u32 {
        *self.positions.entry(topics).or_insert_with(|| {
            self.topics.push(topics);
            self.topics.len() as u32 - 1
        })
    }

    #[inline(always)]
    fn list(&self, at: Link) -> List {
        let header = &self.pool[(at - HEADER) as usize..at as usize];
        transmute!([header[0], header[1]])
    }

    #[inline(always)]
    fn set_list(&mut self, at: Link, list: List) {
        let header: [u64; HEADER as usize] = transmute!(list);
        self.pool[(at - HEADER) as usize..at as usize].copy_from_slice(&header);
    }

    /// Makes `next` follow a row's list `before`, or be its first.
    fn link(&mut self, (row, before): (Row, Link), next: Link) {
        match before {
            0 => *self.heads.get_mut(row) = next,
            _ => self.set_list(before, List { next, ..self.list(before) }),
        }
    }

    /// Adds a reader to a row's list for some topics. A full one first drops the dead, if it is given
    /// the means, and then leaves room for enough new ones to pay for doing so again.
    #[inline(always)]
    fn push(&mut self, (row, topics): (Row, u32), reader: Reader, seating: Option<&Seating>) {
        let (mut before, mut at) = (0, self.heads.get(row));
        while at != 0 && self.list(at).topics != topics {
            (before, at) = (at, self.list(at).next);
        }
        let mut list = if at == 0 {
            List { topics, next: 0, len: 0, capacity: HEADER }
        } else {
            self.list(at)
        };
        if HEADER + list.len == list.capacity {
            if let Some(seating) = seating {
                list.len = self.sift((at, list), |reader| reader.seat(seating).is_some());
            }
            if at == 0 || HEADER + 2 * list.len > list.capacity {
                let longer = self.pool.allocate(2 * list.capacity as usize) + HEADER;
                if at != 0 {
                    self.pool.copy_within(at as usize..(at + list.len) as usize, longer as usize);
                    self.pool.release(at - HEADER, list.capacity as usize);
                }
                (at, list.capacity) = (longer, 2 * list.capacity);
                self.link((row, before), at);
            }
        }
        self.pool[(at + list.len) as usize] = transmute!(reader);
        self.set_list(at, List { len: list.len + 1, ..list });
    }

    /// Keeps, of a row's readers of any of `topics`, those that `keeps` wants.
    #[inline(always)]
    fn retain(&mut self, row: Row, topics: u64, mut keeps: impl FnMut(Reader) -> bool) {
        let (mut before, mut at) = (0, self.heads.get(row));
        while at != 0 {
            let mut list = self.list(at);
            if self.topics[list.topics as usize] & topics != 0 {
                list.len = self.sift((at, list), &mut keeps);
                self.set_list(at, list);
            }
            if list.len == 0 {
                self.pool.release(at - HEADER, list.capacity as usize);
                self.link((row, before), list.next);
            } else {
                before = at;
            }
            at = list.next;
        }
    }

    /// Moves the readers that `keeps` wants to the front of a list, and returns how many they are.
    #[inline(always)]
    fn sift(&mut self, (at, list): (Link, List), mut keeps: impl FnMut(Reader) -> bool) -> u32 {
        let (readers, mut kept) = (&mut self.pool[at as usize..][..list.len as usize], 0);
        for at in 0..readers.len() {
            // Whether an edge lives is a toss-up, so it must not be a branch.
            readers[kept] = readers[at];
            kept += usize::from(keeps(transmute!(readers[at])));
        }
        kept as u32
    }
}
