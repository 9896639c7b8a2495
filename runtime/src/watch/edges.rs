//! The edges from the entities of one page to those who read them.
//!
//! Each entity has a linked list for each *set* of topics that is read of the page, and the heads of
//! those lie side by side. Edges are only appended, until a sweep packs them, so adding one touches no
//! more than a list's head.

use sbvm_interp::{LANES, prefetch_all, prefetch_at};
use smallvec::SmallVec;

use super::readers::Reader;

/// The position of an earlier edge, or the end of a list.
pub(super) type Link = u32;

/// Links from here on are ends. Each list has an end of its own, which tells a sweep whose an edge is.
const END: Link = 1 << 31;
/// The link of an edge that is in no list.
const UNLINKED: Link = Link::MAX;
/// Further sets share the last one's lists, which costs only needless tests.
const MOST_SETS: usize = 256;

#[derive(Clone, Copy)]
struct Edge {
    reader: Reader,
    next: Link,
}

/// The readers of one set of topics of one lane.
#[derive(Clone, Copy)]
pub(super) struct List {
    lane: u16,
    set: u16,
}

impl List {
    fn end(self) -> Link {
        END + Link::from(self.set) * LANES as Link + Link::from(self.lane)
    }

    fn ending_at(end: Link) -> Self {
        let position = (end - END) as usize;
        List { lane: (position % LANES) as u16, set: (position / LANES) as u16 }
    }
}

#[derive(Default)]
pub(super) struct Edges {
    /// The bits of each set's topics.
    sets: SmallVec<[u64; 4]>,
    /// For each lane, the newest edge of each of its `stride` lists.
    heads: Vec<Link>,
    stride: usize,
    edges: Vec<Edge>,
}

impl Edges {
    /// The bytes that it has allocated.
    pub fn bytes(&self) -> u64 {
        (self.heads.capacity() * size_of::<Link>() + self.edges.capacity() * size_of::<Edge>())
            as u64
    }

    /// A lane's list for just these `topics`.
    #[inline]
    pub fn list(&mut self, lane: usize, topics: u64) -> List {
        let set = self.sets.iter().position(|&it| it == topics).unwrap_or_else(|| {
            self.sets.extend((self.sets.len() < MOST_SETS).then_some(0));
            let last = self.sets.len() - 1;
            self.sets[last] |= topics;
            last
        });
        List { lane: lane as u16, set: set as u16 }
    }

    /// A lane's lists for any of `topics`.
    #[inline]
    pub fn lists(&self, lane: usize, topics: u64) -> impl Iterator<Item = List> {
        (0..self.sets.len()).filter_map(move |set| self.list_at(lane, set, topics))
    }

    #[inline]
    fn list_at(&self, lane: usize, set: usize, topics: u64) -> Option<List> {
        let has_head = set < self.stride && lane * self.stride < self.heads.len();
        (self.sets[set] & topics != 0 && has_head)
            .then_some(List { lane: lane as u16, set: set as u16 })
    }

    #[inline]
    fn position(&self, list: List) -> usize {
        usize::from(list.lane) * self.stride + usize::from(list.set)
    }

    #[inline]
    pub fn head(&self, list: List) -> Link {
        self.heads[self.position(list)]
    }

    /// An edge's reader, and what follows it.
    #[inline]
    pub fn edge(&self, link: Link) -> (Reader, Link) {
        let Edge { reader, next } = self.edges[link as usize];
        (reader, next)
    }

    /// Starts loading a lane's heads.
    #[inline]
    pub fn prefetch(&self, lane: usize) {
        prefetch_at(&self.heads, lane * self.stride);
    }

    /// Likewise an edge. Returns whether there is one.
    #[inline]
    pub fn prefetch_edge(&self, link: Link) -> bool {
        prefetch_at(&self.edges, if link < END { link as usize } else { 0 });
        link < END
    }

    #[inline]
    pub fn has_room(&self, list: List) -> bool {
        usize::from(list.set) < self.stride
            && self.position(list) < self.heads.len()
            && self.edges.len() < self.edges.capacity()
    }

    #[inline]
    pub fn push(&mut self, list: List, reader: Reader) {
        let position = self.position(list);
        let next = std::mem::replace(&mut self.heads[position], self.edges.len() as Link);
        self.edges.push(Edge { reader, next });
    }

    /// Unlinks those of a lane's readers of any of `topics` that `keeps` does not want. Returns whether it
    /// still has any reader.
    #[inline]
    pub fn retain(
        &mut self,
        lane: usize,
        topics: u64,
        mut keeps: impl FnMut(Reader) -> bool,
    ) -> bool {
        for set in 0..self.sets.len() {
            let Some(head) = self.list_at(lane, set, topics).map(|it| self.position(it)) else {
                continue;
            };
            let (mut at, mut kept) = (self.heads[head], UNLINKED);
            while let Some(&Edge { reader, next }) = self.edges.get(at as usize) {
                if keeps(reader) {
                    kept = at;
                } else {
                    self.edges[at as usize].next = UNLINKED;
                    let before = self.edges.get_mut(kept as usize);
                    *before.map_or(&mut self.heads[head], |it| &mut it.next) = next;
                }
                at = next;
            }
        }
        let heads = self.heads.get(lane * self.stride..(lane + 1) * self.stride);
        heads.unwrap_or_default().iter().fold(false, |any, &head| any | (head < END))
    }

    /// Makes room for an edge in `list`. It drops the edges that are not `is_live`, and leaves room for
    /// enough new ones to pay for the next sweep.
    #[cold]
    pub fn make_room(&mut self, list: List, is_live: impl Fn(Reader) -> bool) {
        prefetch_all(&self.edges[..self.edges.len().min(LANES * 4)]);
        // Links lead backwards, so one pass hands each list's end on to all its edges.
        let (edges, mut kept) = (&mut self.edges[..], 0);
        for at in 0..edges.len() {
            edges[at].next = edges[at.min(edges[at].next as usize)].next;
        }
        // Whether an edge lives is a toss-up, so it must not be a branch.
        for at in 0..edges.len() {
            let edge = edges[at];
            edges[kept] = edge;
            kept += usize::from((edge.next != UNLINKED) & is_live(edge.reader));
        }
        self.edges.truncate(kept);

        let lanes = (self.heads.len() / self.stride.max(1)).max(usize::from(list.lane) + 1);
        let (lanes, stride) = (lanes.next_power_of_two(), self.sets.len().next_power_of_two());
        self.stride = stride;
        self.heads.resize(lanes * stride, END);
        for (lane, heads) in (0..).zip(self.heads.chunks_exact_mut(stride)) {
            (0..).zip(heads).for_each(|(set, head)| *head = List { lane, set }.end());
        }
        for at in 0..kept {
            let position = self.position(List::ending_at(self.edges[at].next));
            self.edges[at].next = std::mem::replace(&mut self.heads[position], at as Link);
        }
        let wanted = 2 * kept + self.heads.len() / 8 + 1;
        if self.edges.capacity() < wanted {
            self.edges.reserve_exact(wanted + wanted / 4 - kept);
        }
    }
}
