//! The index of readers: for each entity, the lanes whose sensors have looked at it.
//!
//! It is only a cache, and learns from what sensors really read, so chains and nested lists need no
//! rules of their own. A reader never removes its edges. It counts up its **epoch** when it enters
//! anew, which kills the old ones; those go when their entity changes, or when their page is full.

use arrayvec::ArrayVec;
use rayon::prelude::*;
use sbvm_interp::{LANES, Row, Seat, prefetch, prefetch_all, prefetch_at};

use crate::store::{Block, Flag, Population, REMOTE, Remote, Seating, fold};

/// Work is done in stages over so many edges, so that their cache misses overlap.
const STAGE: usize = 64;
/// Fewer are not worth waking a thread for.
const MANY_EDGES: usize = 1024;

/// A sensor of one lane has looked at `target`.
#[derive(Clone, Copy)]
pub(crate) struct Subscription {
    pub target: u64,
    pub reader: Reader,
}

#[derive(Clone, Copy)]
pub(crate) struct Reader {
    pub row: Row,
    /// The sensor's position among its shape's remote ones.
    pub remote: u16,
    pub epoch: u8,
    /// The sensor's topics, [folded](fold). Most changes are turned away by this alone.
    pub topics: u8,
}

/// The position of an earlier edge of the same page, or the end of a list.
type Link = u32;
/// Ends the list of a page's first lane. Each lane has an end of its own, which tells a sweep whose
/// an edge is.
const END: Link = UNLINKED - LANES as Link;
/// The link of an edge that is in no list.
const UNLINKED: Link = Link::MAX;

#[derive(Clone, Copy)]
struct Edge {
    reader: Reader,
    next: Link,
}

/// The readers of one page's entities. Edges are only appended, until a sweep packs them.
#[derive(Default)]
struct Lists {
    /// Each lane's newest edge.
    heads: Vec<Link>,
    edges: Vec<Edge>,
}

#[derive(Default)]
pub(crate) struct Readers {
    pages: Vec<Lists>,
    bytes: u64,
    /// Readers that are about to be told.
    staged: Vec<Reader>,
}

impl Lists {
    fn bytes(&self) -> u64 {
        (self.heads.capacity() * size_of::<Link>() + self.edges.capacity() * size_of::<Edge>())
            as u64
    }

    #[inline]
    fn head(&self, lane: usize) -> Link {
        self.heads.get(lane).copied().unwrap_or(END)
    }

    #[inline]
    fn push(&mut self, lane: usize, reader: Reader) {
        let next = std::mem::replace(&mut self.heads[lane], self.edges.len() as Link);
        self.edges.push(Edge { reader, next });
    }

    /// Unlinks the edges of a lane that `takes` wants.
    #[inline]
    fn take(&mut self, lane: usize, mut takes: impl FnMut(Reader) -> bool) {
        let (mut at, mut kept) = (self.head(lane), UNLINKED);
        while let Some(&Edge { reader, next }) = self.edges.get(at as usize) {
            if takes(reader) {
                self.edges[at as usize].next = UNLINKED;
                *self
                    .edges
                    .get_mut(kept as usize)
                    .map_or(&mut self.heads[lane], |it| &mut it.next) = next;
            } else {
                kept = at;
            }
            at = next;
        }
    }

    /// Makes room for an edge from `lane`, and returns the bytes that this adds.
    #[cold]
    fn make_room(&mut self, lane: usize, to_sweep: Option<&Population>) -> u64 {
        let before = self.bytes();
        if self.heads.len() <= lane {
            let lanes = self.heads.len() as Link..(lane as Link + 1).next_power_of_two();
            self.heads.extend(lanes.map(|lane| END + lane));
        }
        match to_sweep {
            _ if self.edges.len() < self.edges.capacity() => {}
            Some(population) => self.sweep(population),
            None => self.edges.reserve_exact(4 + self.edges.len() / 4),
        }
        self.bytes() - before
    }

    /// Drops the dead edges, and leaves room for enough new ones to pay for the next sweep.
    #[cold]
    fn sweep(&mut self, population: &Population) {
        prefetch_all(&self.edges[..self.edges.len().min(LANES * 4)]);
        // Links lead backwards, so one pass hands each list's end on to all its edges.
        let edges = &mut self.edges[..];
        for at in 0..edges.len() {
            edges[at].next = edges[at.min(edges[at].next as usize)].next;
        }
        for &Edge { reader, .. } in &*edges {
            locate(reader, population).inspect(|it| prefetch(epoch_of(reader, (it.0, it.1))));
        }
        // Whether an edge lives is a toss-up, so it must not be a branch.
        let mut kept = 0;
        for at in 0..edges.len() {
            let edge = edges[at];
            edges[kept] = edge;
            kept += usize::from((edge.next != UNLINKED) & is_live(edge.reader, population));
        }
        self.edges.truncate(kept);
        self.heads.iter_mut().zip(END..UNLINKED).for_each(|(head, end)| *head = end);
        for (at, edge) in (0..).zip(&mut self.edges) {
            edge.next = std::mem::replace(&mut self.heads[(edge.next - END) as usize], at);
        }
        let wanted = 2 * self.edges.len() + self.heads.len() / 2 + 1;
        if self.edges.capacity() < wanted {
            self.edges.reserve_exact(wanted + wanted / 4 - self.edges.len());
        }
    }
}

/// The block, the lane and the sensor of a reader, if there is still such a one.
#[inline(always)]
fn locate(reader: Reader, population: &Population) -> Option<(&Block, usize, &Remote)> {
    let (_, seat) = population.seating.directory.seat(reader.row)?;
    let block = &population.seating.blocks[seat.block];
    Some((
        block,
        seat.lane,
        population.layouts.shape(block).remotes.get(usize::from(reader.remote))?,
    ))
}

/// The present epoch of a reader that is in this block and lane.
#[inline(always)]
fn epoch_of(reader: Reader, (block, lane): (&Block, usize)) -> &u8 {
    &block.notes.epochs[block.notes.epoch_at(reader.remote.into(), lane)]
}

/// Whether a reader still counts on its edge.
#[inline(always)]
fn is_live(reader: Reader, population: &Population) -> bool {
    locate(reader, population).is_some_and(|(block, lane, remote)| {
        (*epoch_of(reader, (block, lane)) == reader.epoch)
            & block.bit(remote.watchers as usize, lane)
            & !block.bit(remote.loose as usize, lane)
    })
}

/// Adds the edges that lead from some `pages`, of which the first has the index `first`. Returns the
/// bytes that this takes.
fn link(
    subscriptions: &[Subscription],
    (first, pages): (usize, &mut [Lists]),
    to_sweep: Option<&Population>,
) -> u64 {
    let (mut bytes, page) = (0, |row: Row| row.page().wrapping_sub(first));
    for subscriptions in subscriptions.chunks(STAGE) {
        for row in subscriptions.iter().map(|it| Row::of(it.target)) {
            if let Some(lists) = pages.get(page(row)) {
                prefetch_at(&lists.heads, row.lane());
                prefetch_at(&lists.edges, lists.edges.len());
            }
        }
        for &Subscription { target, reader } in subscriptions {
            let row = Row::of(target);
            let Some(lists) = pages.get_mut(page(row)) else { continue };
            if row.lane() >= lists.heads.len() || lists.edges.len() == lists.edges.capacity() {
                bytes += lists.make_room(row.lane(), to_sweep);
            }
            lists.push(row.lane(), reader);
        }
    }
    bytes
}

impl Readers {
    pub fn bytes(&self) -> u64 {
        self.bytes + (self.pages.capacity() * size_of::<Lists>()) as u64
    }

    /// An edge to the dead costs only a needless test, if another entity gets their row.
    pub fn add(
        &mut self,
        subscriptions: &[Subscription],
        population: &mut Population,
        threads: usize,
    ) {
        let (seating, mut pages) = (&mut population.seating, self.pages.len());
        for subscriptions in subscriptions.chunks(2 * STAGE) {
            let rows = subscriptions.iter().map(|it| Row::of(it.target));
            for row in rows {
                if let Some((_, Seat { block, lane })) = seating.directory.seat(row) {
                    seating.blocks[block].set(Flag::Read, lane, true);
                    pages = pages.max(row.page() + 1);
                }
            }
        }
        self.pages.resize_with(pages, Lists::default);
        // An index that starts empty has no dead edges to look for.
        let to_sweep = (self.bytes != 0).then_some(&*population);
        self.bytes += if threads == 1 || subscriptions.len() < MANY_EDGES {
            link(subscriptions, (0, &mut self.pages), to_sweep)
        } else {
            // Short runs, since the pages of one kind may get all the edges.
            let size = pages.div_ceil(2 * threads).max(1);
            let runs = self.pages.par_chunks_mut(size).enumerate();
            runs.map(|(at, pages)| link(subscriptions, (at * size, pages), to_sweep)).sum()
        };
    }

    /// Marks the readers of these topics of these entities as stale. They will enter anew, if they
    /// still look there.
    pub fn tell(&mut self, changes: &[(Row, u64)], population: &mut Population) {
        for changes in changes.chunks(STAGE) {
            self.prefetch_lists(changes);
            changes.iter().for_each(|&(row, topics)| self.stage(row, topics, population));
            for reader in self.staged.drain(..) {
                if is_live(reader, population)
                    && let Some((block, lane, remote)) = locate(reader, population)
                {
                    let (at, stale) = (block.index as usize, remote.stale as usize);
                    let Seating { blocks, due, .. } = &mut population.seating;
                    blocks[at].set_bit(stale, lane, true);
                    blocks[at].notes.changed |= REMOTE;
                    blocks[at].wake(due);
                }
            }
        }
        self.staged.shrink_to(16 * LANES);
    }

    /// Follows the lists of all these entities abreast, so that their cache misses overlap.
    fn prefetch_lists(&self, changes: &[(Row, u64)]) {
        let lists =
            changes.iter().filter_map(|(row, _)| Some((self.pages.get(row.page())?, row.lane())));
        lists.clone().for_each(|(lists, lane)| prefetch_at(&lists.heads, lane));
        let mut cursors = ArrayVec::<_, STAGE>::new();
        cursors.extend(lists.map(|(lists, lane)| (&lists.edges[..], lists.head(lane))));
        while cursors.len() > 1 {
            let mut kept = 0;
            // A list's end is a toss-up, so it must not be a branch.
            for at in 0..cursors.len() {
                let (edges, link) = cursors[at];
                prefetch_at(edges, if link >= END { 0 } else { link as usize });
                cursors[kept] = (edges, link);
                kept += usize::from(link < END);
            }
            cursors.truncate(kept);
            cursors.iter_mut().for_each(|(edges, link)| *link = edges[*link as usize].next);
        }
    }

    /// Takes out those of an entity's readers that read any of `topics`.
    #[inline]
    fn stage(&mut self, row: Row, topics: u64, population: &mut Population) {
        let Some(lists) = self.pages.get_mut(row.page()) else { return };
        let folded = fold(topics);
        lists.take(row.lane(), |reader| {
            if reader.topics & folded == 0 {
                return false;
            }
            let Some((block, lane, remote)) = locate(reader, population) else { return true };
            let cares = remote.topics & topics != 0;
            if cares {
                prefetch(epoch_of(reader, (block, lane)));
                [remote.watchers, remote.stale, remote.loose]
                    .into_iter()
                    .for_each(|it| block.prefetch_plane(it as usize));
                self.staged.push(reader);
            }
            cares
        });
        if lists.head(row.lane()) >= END
            && let Some((_, seat)) = population.seating.directory.seat(row)
        {
            population.seating.blocks[seat.block].set(Flag::Read, seat.lane, false);
        }
    }
}
