//! The index of readers: for each entity, the lanes whose sensors may look at it.
//!
//! An entity has a list for each set of topics that is read of it, so a change costs only those who
//! read what changed. A reader never removes its edges. It counts up its **epoch** when it joins anew,
//! which kills the old ones; those go when their list is told of a change, or in a sweep.

use arrayvec::ArrayVec;
use sbvm_interp::{Row, Seat, prefetch_at};

use super::edges::Edges;
use crate::store::{Flag, Population, REMOTE, Seating, Untold, bits};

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
    /// Where its lane is stored, and that lane's present epoch.
    #[inline(always)]
    fn locate(self, seating: &Seating) -> Option<(Seat, &u8)> {
        let (_, seat) = seating.directory.seat(self.row)?;
        let notes = &seating.blocks[seat.block].notes;
        Some((seat, notes.epochs.get(notes.epoch_at(self.remote.into(), seat.lane))?))
    }

    /// Marks it as stale if it watches its sensor, and else takes it out of the index. Returns
    /// whether it still needs its edge.
    #[inline(always)]
    fn tell(self, Population { seating, layouts, .. }: &mut Population) -> bool {
        let Some((Seat { block, lane }, _)) = self.locate(seating).filter(|it| *it.1 == self.epoch)
        else {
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

/// The readers of one page's entities.
#[derive(Default)]
struct OfPage {
    /// For each set of topics that is read.
    sets: Vec<Edges>,
    /// For each lane, the [`set_bit`] of each of those in which it may have edges.
    occupied: Vec<u16>,
}

/// Sets that share a bit cost only a needless look.
#[inline(always)]
fn set_bit(position: usize) -> u16 {
    1 << (position % u16::BITS as usize)
}

impl OfPage {
    fn bytes(&self) -> u64 {
        (self.sets.capacity() * size_of::<Edges>() + self.occupied.capacity() * size_of::<u16>())
            as u64
    }

    /// The position of a set of `topics`, in which `lane` is about to get an edge. It adds to `bytes`.
    #[inline(always)]
    fn occupy(&mut self, lane: usize, topics: u64, bytes: &mut u64) -> usize {
        let found = self.sets.iter().position(|it| it.topics == topics);
        let position = found.unwrap_or(self.sets.len());
        if found.is_none() || self.occupied.len() <= lane {
            std::hint::cold_path();
            *bytes -= self.bytes();
            self.sets.reserve_exact(found.is_none().into());
            self.sets.extend(found.is_none().then(|| Edges::new(topics)));
            self.occupied.resize(self.occupied.len().max((lane + 1).next_power_of_two()), 0);
            *bytes += self.bytes();
        }
        self.occupied[lane] |= set_bit(position);
        position
    }

    /// The sets in which `lane` may have readers of any of `topics`.
    #[inline(always)]
    fn concerned(&self, lane: usize, topics: u64) -> impl Iterator<Item = &Edges> {
        let occupied = self.occupied.get(lane).map_or(0, |&it| it.into());
        let sets =
            bits(occupied).flat_map(|bit| self.sets[bit..].iter().step_by(u16::BITS as usize));
        sets.filter(move |it| it.topics & topics != 0)
    }

    /// Keeps, of a lane's readers of any of `topics`, those that `keeps` wants. Returns whether it may
    /// still have any reader.
    #[inline(always)]
    fn retain(&mut self, lane: usize, topics: u64, mut keeps: impl FnMut(Reader) -> bool) -> bool {
        let Some(occupied) = self.occupied.get_mut(lane) else { return false };
        for bit in bits(std::mem::take(occupied).into()) {
            for edges in self.sets[bit..].iter_mut().step_by(u16::BITS as usize) {
                let has_any = edges.topics & topics == 0 || edges.retain(lane, &mut keeps);
                *occupied |= u16::from(has_any) << bit;
            }
        }
        *occupied != 0
    }
}

#[derive(Default)]
pub(crate) struct Readers {
    pages: Vec<OfPage>,
    bytes: u64,
}

impl Readers {
    pub fn bytes(&self) -> u64 {
        self.bytes + (self.pages.capacity() * size_of::<OfPage>()) as u64
    }

    /// An edge from the dead costs only a needless test, if another entity gets their row.
    pub fn add(&mut self, subscriptions: &[Subscription], seating: &mut Seating) {
        // An index that starts empty has no dead edges to look for.
        let (is_new, mut staged) = (self.bytes == 0, ArrayVec::<_, STAGE>::new());
        for subscriptions in subscriptions.chunks(STAGE) {
            for &Subscription { target, .. } in subscriptions {
                self.pages
                    .get(target.page())
                    .inspect(|page| prefetch_at(&page.occupied, target.lane()));
            }
            for &Subscription { target, reader, topics } in subscriptions {
                let Some((_, Seat { block, lane })) = seating.directory.seat(target) else {
                    continue;
                };
                seating.blocks[block].set(Flag::Read, lane, true);
                if self.pages.len() <= target.page() {
                    self.pages.resize_with(target.page() + 1, OfPage::default);
                }
                let page = &mut self.pages[target.page()];
                let at = page.occupy(target.lane(), topics, &mut self.bytes);
                page.sets[at].prefetch(target.lane());
                staged.push((target, at, reader));
            }
            for (target, at, reader) in staged.drain(..) {
                let edges = &mut self.pages[target.page()].sets[at];
                if !edges.has_room(target.lane()) {
                    self.bytes -= edges.bytes();
                    let is_live = |it: Reader| {
                        is_new || it.locate(seating).is_some_and(|(_, &epoch)| epoch == it.epoch)
                    };
                    edges.make_room(target.lane(), is_live);
                    self.bytes += edges.bytes();
                }
                edges.push(target.lane(), reader);
            }
        }
    }

    /// Tells the readers of all that is `untold`.
    pub fn tell(&mut self, untold: &Untold, population: &mut Population) {
        for changes in untold.rows.chunks(STAGE) {
            self.fetch(changes);
            for &(row, topics) in changes {
                let page = self.pages.get_mut(row.page());
                let is_read = page.is_some_and(|it| {
                    it.retain(row.lane(), topics, |reader| reader.tell(population))
                });
                if !is_read && let Some((_, seat)) = population.seating.directory.seat(row) {
                    population.seating.blocks[seat.block].set(Flag::Read, seat.lane, false);
                }
            }
        }
        for &row in &untold.gone {
            let Some(page) = self.pages.get_mut(row.page()) else { continue };
            page.retain(row.lane(), u64::MAX, |reader| {
                reader.tell(population);
                false
            });
        }
    }

    /// Follows the lists that some `changes` concern abreast, so that their cache misses overlap.
    fn fetch(&self, changes: &[(Row, u64)]) {
        for &(row, _) in changes {
            self.pages.get(row.page()).inspect(|page| prefetch_at(&page.occupied, row.lane()));
        }
        let mut cursors = ArrayVec::<_, { 2 * STAGE }>::new();
        for &(row, topics) in changes {
            let Some(page) = self.pages.get(row.page()) else { continue };
            page.concerned(row.lane(), topics).for_each(|edges| {
                edges.prefetch(row.lane());
                _ = cursors.try_push((edges, row.lane() as u32));
            });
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
