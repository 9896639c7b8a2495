//! The index of readers: for each entity, the lanes whose sensors may look at it.
//!
//! An entity has a list for each set of topics that is read of it, so a change costs only those who
//! read what changed. A reader never removes its edges. It counts up its **epoch** when it joins anew,
//! which kills the old ones; those go when their list is told of a change, or in a sweep.

use arrayvec::ArrayVec;
use sbvm_interp::{Row, Seat, prefetch_at};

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

    /// Starts loading what [`Reader::seat`] reads.
    #[inline(always)]
    fn prefetch(self, seating: &Seating) {
        if let Some((_, seat)) = seating.directory.seat(self.row) {
            let notes = &seating.blocks[seat.block].notes;
            prefetch_at(&notes.epochs, notes.epoch_at(self.remote.into(), seat.lane));
        }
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
    pages: Vec<Edges>,
    bytes: u64,
}

impl Readers {
    pub fn bytes(&self) -> u64 {
        self.bytes + (self.pages.capacity() * size_of::<Edges>()) as u64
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
                if self.pages.len() <= target.page() {
                    self.pages.resize_with(target.page() + 1, Edges::default);
                }
                let edges = &mut self.pages[target.page()];
                edges.prefetch(target.lane());
                staged.push((target.page(), edges.list(target.lane(), topics), reader));
            }
            for (page, list, reader) in staged.drain(..) {
                let edges = &mut self.pages[page];
                if !edges.has_room(list) {
                    self.bytes -= edges.bytes();
                    edges.make_room(list, |it| is_new || it.seat(seating).is_some());
                    self.bytes += edges.bytes();
                }
                edges.push(list, reader);
            }
        }
    }

    /// Tells the readers of all that is `untold`.
    pub fn tell(&mut self, untold: &Untold, population: &mut Population) {
        for (changes, are_alive) in [(&untold.rows, true), (&untold.gone, false)] {
            for changes in changes.chunks(STAGE) {
                self.fetch(changes, &population.seating);
                for &(row, topics) in changes {
                    let keeps = |reader: Reader| reader.tell(population) & are_alive;
                    let edges = self.pages.get_mut(row.page());
                    if !edges.is_some_and(|it| it.retain(row.lane(), topics, keeps))
                        && let Some((_, seat)) = population.seating.directory.seat(row)
                    {
                        population.seating.blocks[seat.block].set(Flag::Read, seat.lane, false);
                    }
                }
            }
        }
    }

    /// Follows the lists that some `changes` concern abreast, so that their cache misses overlap.
    fn fetch(&self, changes: &[(Row, u64)], seating: &Seating) {
        let pages = changes
            .iter()
            .filter_map(|&(row, it)| Some((self.pages.get(row.page())?, row.lane(), it)));
        pages.clone().for_each(|(edges, lane, _)| edges.prefetch(lane));
        let mut cursors = ArrayVec::<_, { 2 * STAGE }>::new();
        for (edges, lane, topics) in pages {
            edges
                .lists(lane, topics)
                .for_each(|list| _ = cursors.try_push((edges, edges.head(list))));
        }
        while cursors.len() > 1 {
            let mut kept = 0;
            // A list's end is a toss-up, so it must not be a branch.
            for at in 0..cursors.len() {
                let (edges, link) = cursors[at];
                cursors[kept] = (edges, link);
                kept += usize::from(edges.prefetch_edge(link));
            }
            cursors.truncate(kept);
            for (edges, link) in &mut cursors {
                let (reader, next) = edges.edge(*link);
                reader.prefetch(seating);
                *link = next;
            }
        }
    }
}
