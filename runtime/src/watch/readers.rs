//! The index of readers: for each entity, the lanes whose sensors may look at it.
//!
//! An entity has a list for each set of topics that is read of it, so a change costs only those who
//! read what changed. A reader never removes its edges. It counts up its **epoch** when it joins anew,
//! which kills the old ones; those go when their list is told of a change, or in a sweep.

use arrayvec::ArrayVec;
use sbvm_interp::{Row, Seat};

use super::edges::Edges;
use crate::store::{Flag, Population, REMOTE, Seating, Untold};

/// Work is done in stages over so many entities, so that their cache misses overlap.
const STAGE: usize = 64;

/// A sensor of one lane may read these `topics` of `target`.
#[derive(Clone, Copy)]
pub(crate) struct Subscription {
    pub target: Row,
    pub reader: Reader,
    pub topics: u64,
}

#[derive(Clone, Copy)]
pub(crate) struct Reader {
    pub row: Row,
    /// The sensor's position among its shape's remote ones.
    pub remote: u16,
    pub epoch: u8,
}

impl Reader {
    /// Where its lane is stored, unless that has joined anew since.
    #[inline(always)]
    fn seat(self, seating: &Seating) -> Option<Seat> {
        let (_, seat) = seating.directory.seat(self.row)?;
        let notes = &seating.blocks[seat.block].notes;
        let epoch = notes.epochs.get(notes.epoch_at(self.remote.into(), seat.lane))?;
        (*epoch == self.epoch).then_some(seat)
    }

    /// Marks it as stale if it watches its sensor, and else takes it out of the index. Returns
    /// whether it still needs its edge.
    #[inline(always)]
    fn tell(self, Population { seating, layouts, .. }: &mut Population) -> bool {
        let Some(Seat { block, lane }) = self.seat(seating) else {
            return false;
        };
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

#[derive(Default)]
pub(crate) struct Readers {
    /// For each page, the edges for each set of topics that is read of it.
    pages: Vec<Vec<Edges>>,
    bytes: u64,
}

impl Readers {
    pub fn bytes(&self) -> u64 {
        self.bytes + (self.pages.capacity() * size_of::<Vec<Edges>>()) as u64
    }

    /// An edge from the dead costs only a needless test, if another entity gets their row.
    pub fn add(&mut self, subscriptions: &[Subscription], seating: &mut Seating) {
        // An index that starts empty has no dead edges to look for.
        let (is_new, mut staged) = (self.bytes == 0, ArrayVec::<_, STAGE>::new());
        for subscriptions in subscriptions.chunks(STAGE) {
            for &Subscription { target, reader, topics } in subscriptions {
                let Some((_, Seat { block, lane })) = seating.directory.seat(target) else {
                    continue;
                };
                seating.blocks[block].set(Flag::Read, lane, true);
                let at = self.position(target.page(), topics);
                self.pages[target.page()][at].prefetch(target.lane());
                staged.push((target, at, reader));
            }
            for (target, at, reader) in staged.drain(..) {
                let edges = &mut self.pages[target.page()][at];
                if !edges.has_room(target.lane()) {
                    self.bytes -= edges.bytes();
                    edges.make_room(target.lane(), |it| is_new || it.seat(seating).is_some());
                    self.bytes += edges.bytes();
                }
                edges.push(target.lane(), reader);
            }
        }
    }

    /// The position among a page's edges of those for `topics`, which are added if there are none.
    #[inline(always)]
    fn position(&mut self, page: usize, topics: u64) -> usize {
        if self.pages.len() <= page {
            self.pages.resize_with(page + 1, Vec::new);
        }
        let sets = &mut self.pages[page];
        sets.iter().position(|it| it.topics == topics).unwrap_or_else(|| {
            sets.reserve_exact(1);
            sets.push(Edges::new(topics));
            self.bytes += size_of::<Edges>() as u64;
            sets.len() - 1
        })
    }

    /// Tells the readers of all that is `untold`.
    pub fn tell(&mut self, untold: &Untold, population: &mut Population) {
        for changes in untold.rows.chunks(STAGE) {
            self.fetch(changes);
            for &(row, topics) in changes {
                let is_read = self.retain(row, topics, |reader| reader.tell(population));
                if !is_read && let Some((_, seat)) = population.seating.directory.seat(row) {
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

    /// Keeps, of a row's readers of any of `topics`, those that `keeps` wants. Returns whether it
    /// still has any reader.
    #[inline(always)]
    fn retain(&mut self, row: Row, topics: u64, mut keeps: impl FnMut(Reader) -> bool) -> bool {
        let Some(sets) = self.pages.get_mut(row.page()) else { return false };
        let mut has_kept = false;
        for edges in sets.iter_mut().filter(|it| it.topics & topics != 0) {
            has_kept |= edges.retain(row.lane(), &mut keeps);
        }
        has_kept || sets.iter().any(|edges| edges.has_any(row.lane()))
    }

    /// Follows the lists that some `changes` concern abreast, so that their cache misses overlap.
    fn fetch(&self, changes: &[(Row, u64)]) {
        let mut cursors = ArrayVec::<_, { 2 * STAGE }>::new();
        for &(row, topics) in changes {
            let Some(sets) = self.pages.get(row.page()) else { continue };
            for edges in sets.iter().filter(|it| it.topics & topics != 0) {
                edges.prefetch(row.lane());
                _ = cursors.try_push((edges, row.lane() as u32));
            }
        }
        cursors.iter_mut().for_each(|(edges, at)| *at = edges.head(*at as usize));
        while cursors.len() > 1 {
            let mut kept = 0;
            // A list's end is a toss-up, so it must not be a branch.
            for at in 0..cursors.len() {
                let (edges, link) = cursors[at];
                cursors[kept] = (edges, link);
                kept += usize::from(edges.prefetch_edge(link));
            }
            cursors.truncate(kept);
            cursors.iter_mut().for_each(|(edges, link)| *link = edges.next(*link));
        }
    }
}
