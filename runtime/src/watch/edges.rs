//! The edges from the entities of one page to those who read one set of topics of them.
//!
//! Each entity has a linked list. Edges are only appended, until a sweep packs them, so adding one
//! touches no more than a list's head.

use sbvm_interp::{LANES, prefetch_all, prefetch_at};

use super::readers::Reader;

/// The position of an earlier edge, or the end of a list.
pub(super) type Link = u32;
/// Ends the list of the first lane. Each lane has an end of its own, which tells a sweep whose an edge is.
const END: Link = UNLINKED - LANES as Link;
/// The link of an edge that is in no list.
const UNLINKED: Link = Link::MAX;

#[derive(Clone, Copy)]
struct Edge {
    reader: Reader,
    next: Link,
}

pub(super) struct Edges {
    pub topics: u64,
    /// Each lane's newest edge.
    heads: Vec<Link>,
    edges: Vec<Edge>,
}

impl Edges {
    pub fn new(topics: u64) -> Self {
        Edges { topics, heads: Vec::new(), edges: Vec::new() }
    }

    /// The bytes that it has allocated.
    pub fn bytes(&self) -> u64 {
        (self.heads.capacity() * size_of::<Link>() + self.edges.capacity() * size_of::<Edge>())
            as u64
    }

    #[inline]
    pub fn head(&self, lane: usize) -> Link {
        self.heads.get(lane).copied().unwrap_or(END)
    }

    #[inline]
    pub fn has_any(&self, lane: usize) -> bool {
        self.head(lane) < END
    }

    /// What follows an edge.
    #[inline]
    pub fn next(&self, link: Link) -> Link {
        self.edges[link as usize].next
    }

    /// Starts loading a lane's head.
    #[inline]
    pub fn prefetch(&self, lane: usize) {
        prefetch_at(&self.heads, lane);
    }

    /// Likewise an edge. Returns whether there is one.
    #[inline]
    pub fn prefetch_edge(&self, link: Link) -> bool {
        prefetch_at(&self.edges, if link < END { link as usize } else { 0 });
        link < END
    }

    #[inline]
    pub fn has_room(&self, lane: usize) -> bool {
        lane < self.heads.len() && self.edges.len() < self.edges.capacity()
    }

    #[inline]
    pub fn push(&mut self, lane: usize, reader: Reader) {
        let next = std::mem::replace(&mut self.heads[lane], self.edges.len() as Link);
        self.edges.push(Edge { reader, next });
    }

    /// Unlinks those of a lane's edges that `keeps` does not want, and returns whether any is left.
    #[inline]
    pub fn retain(&mut self, lane: usize, mut keeps: impl FnMut(Reader) -> bool) -> bool {
        let (mut at, mut kept) = (self.head(lane), UNLINKED);
        while let Some(&Edge { reader, next }) = self.edges.get(at as usize) {
            if keeps(reader) {
                kept = at;
            } else {
                self.edges[at as usize].next = UNLINKED;
                *self
                    .edges
                    .get_mut(kept as usize)
                    .map_or(&mut self.heads[lane], |it| &mut it.next) = next;
            }
            at = next;
        }
        kept != UNLINKED
    }

    /// Makes room for an edge from `lane`. If it is full, it drops the edges that are not `is_live`, and
    /// leaves room for enough new ones to pay for the next sweep.
    #[cold]
    pub fn make_room(&mut self, lane: usize, is_live: impl Fn(Reader) -> bool) {
        self.heads.extend(
            (self.heads.len()..(lane + 1).next_power_of_two()).map(|lane| END + lane as Link),
        );
        if self.edges.len() < self.edges.capacity() {
            return;
        }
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
        self.heads.iter_mut().zip(END..UNLINKED).for_each(|(head, end)| *head = end);
        for (at, edge) in (0..).zip(&mut self.edges) {
            edge.next = std::mem::replace(&mut self.heads[(edge.next - END) as usize], at);
        }
        let wanted = 2 * kept + self.heads.len() / 8 + 1;
        if self.edges.capacity() < wanted {
            self.edges.reserve_exact(wanted + wanted / 4 - kept);
        }
    }
}
