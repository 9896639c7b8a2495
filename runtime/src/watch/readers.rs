//! The index of readers: for each entity, the lanes whose sensors have looked at it.
//!
//! It is only a cache, and learns from what sensors really read, so chains and nested lists need no
//! rules of their own. A reader never removes its edges. It counts up its **epoch** when it enters
//! anew, which kills the old ones; those go when their entity changes, or when a sweep passes.

use sbvm_interp::{LANES, Row};

use crate::store::{Block, Flag, Population, REMOTE, Remote, Seating};

/// What sweeping an edge costs, where passing a lane costs 1.
const EDGE_COST: i32 = 16;
/// Each new edge pays for sweeping two. Then about half of all are dead at most.
const EDGE_PAYS: i32 = 2 * EDGE_COST;
/// Credit is capped, so that no one edge pays for a long sweep.
const MOST_CREDIT: i32 = 64 * EDGE_COST;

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

/// A set of topics in eight bits.
#[inline]
pub(crate) fn fold(topics: u64) -> u8 {
    // Facts have the odd bits, so the upper half is moved onto the even ones.
    let half = |bits: u64| bits.to_le_bytes().into_iter().fold(0, |all: u8, byte| all | byte);
    const LOW: u64 = 0x00ff_00ff_00ff_00ff;
    half(topics & LOW) | half(topics & !LOW).rotate_right(1)
}

/// A position among a page's edges, or none.
type Link = u32;
const END: Link = Link::MAX;

#[derive(Clone, Copy)]
struct Edge {
    reader: Reader,
    next: Link,
}

/// The readers of one page's entities.
struct Lists {
    /// Each lane's first edge.
    heads: Vec<Link>,
    edges: Vec<Edge>,
    free: Link,
    /// The next lane to sweep, and how much sweeping is paid for.
    cursor: u16,
    credit: i32,
}

#[derive(Default)]
pub(crate) struct Readers {
    pages: Vec<Lists>,
    bytes: u64,
}

impl Lists {
    fn new() -> Self {
        Lists { heads: Vec::new(), edges: Vec::new(), free: END, cursor: 0, credit: 0 }
    }

    fn bytes(&self) -> u64 {
        (self.heads.capacity() * size_of::<Link>() + self.edges.capacity() * size_of::<Edge>())
            as u64
    }

    fn push(&mut self, lane: usize, reader: Reader) {
        if self.heads.len() <= lane {
            self.heads.resize((lane + 1).next_power_of_two().min(LANES), END);
        }
        let edge = Edge { reader, next: self.heads[lane] };
        self.heads[lane] = match self.free {
            END => {
                if self.edges.len() == self.edges.capacity() {
                    self.edges.reserve_exact(4 + self.edges.len() / 4);
                }
                self.edges.push(edge);
                self.edges.len() as Link - 1
            }
            free => {
                self.free = std::mem::replace(&mut self.edges[free as usize], edge).next;
                free
            }
        };
    }

    /// Keeps the edges of a lane that `keeps` wants. Returns how many it looked at.
    #[inline]
    fn retain(&mut self, lane: usize, mut keeps: impl FnMut(Reader) -> bool) -> i32 {
        let (mut at, mut kept, mut count) =
            (self.heads.get(lane).copied().unwrap_or(END), END, 0_i32);
        while let Some(&Edge { reader, next }) = self.edges.get(at as usize) {
            if keeps(reader) {
                kept = at;
            } else {
                *self
                    .edges
                    .get_mut(kept as usize)
                    .map_or(&mut self.heads[lane], |it| &mut it.next) = next;
                self.edges[at as usize].next = std::mem::replace(&mut self.free, at);
            }
            (at, count) = (next, count.saturating_add(1));
        }
        count
    }
}

/// The block, the lane and the sensor of a reader that still counts on its edge.
#[inline]
fn live(reader: Reader, population: &Population) -> Option<(usize, usize, &Remote)> {
    let (_, seat) = population.seating.directory.seat(reader.row)?;
    let block = &population.seating.blocks[seat.block];
    let remote = population.layouts.shape(block).remotes.get(usize::from(reader.remote))?;
    let epoch = block.notes.epochs[Block::epoch_at(block.lanes(), reader.remote.into(), seat.lane)];
    let is_live = epoch == reader.epoch
        && block.bit(remote.watchers as usize, seat.lane)
        && !block.bit(remote.loose as usize, seat.lane);
    is_live.then_some((seat.block, seat.lane, remote))
}

impl Readers {
    pub fn bytes(&self) -> u64 {
        self.bytes + (self.pages.capacity() * size_of::<Lists>()) as u64
    }

    pub fn add(&mut self, subscriptions: &[Subscription], population: &mut Population) {
        // An index that starts empty has no dead edges to look for.
        let sweeps = self.bytes != 0;
        for &Subscription { target, reader } in subscriptions {
            // The dead never change.
            let Some((_, seat)) = population.seating.directory.find(target) else { continue };
            population.seating.blocks[seat.block].set(Flag::Read, seat.lane, true);
            let row = Row::of(target);
            self.pages.resize_with(self.pages.len().max(row.page() + 1), Lists::new);
            let lists = &mut self.pages[row.page()];
            let before = lists.bytes();
            if sweeps {
                lists.sweep(population);
            }
            lists.push(row.lane(), reader);
            self.bytes += lists.bytes() - before;
        }
    }

    /// Marks the readers of these topics of these entities as stale. They will enter anew, if they
    /// still look there.
    pub fn tell(&mut self, changes: &[(Row, u64)], population: &mut Population) {
        for &(row, topics) in changes {
            let Some(lists) = self.pages.get_mut(row.page()) else { continue };
            let folded = fold(topics);
            lists.retain(row.lane(), |reader| {
                if reader.topics & folded == 0 {
                    return true;
                }
                let Some((block, lane, remote)) = live(reader, population) else { return false };
                let (stale, cares) = (remote.stale as usize, remote.topics & topics != 0);
                if cares {
                    let Seating { blocks, due, .. } = &mut population.seating;
                    blocks[block].set_bit(stale, lane, true);
                    blocks[block].notes.changed |= REMOTE;
                    blocks[block].wake(due);
                }
                !cares
            });
            if lists.heads.get(row.lane()).is_none_or(|&head| head == END)
                && let Some((_, seat)) = population.seating.directory.seat(row)
            {
                population.seating.blocks[seat.block].set(Flag::Read, seat.lane, false);
            }
        }
    }
}

impl Lists {
    /// Looks for a dead edge to use again, as far as that is paid for.
    fn sweep(&mut self, population: &Population) {
        self.credit = (self.credit + EDGE_PAYS).min(MOST_CREDIT);
        while self.credit > 0 && self.free == END && !self.edges.is_empty() {
            let lane = usize::from(self.cursor) % self.heads.len();
            self.cursor = lane as u16 + 1;
            let swept = self.retain(lane, |reader| live(reader, population).is_some());
            self.credit -= swept.saturating_mul(EDGE_COST).saturating_add(1);
        }
    }
}
