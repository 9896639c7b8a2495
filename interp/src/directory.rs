//! Leads from a handle to its entity, and to what others may read of it.
//!
//! A handle names a **page** and a lane of it. The page occupies a run of some block's lanes, and
//! may move to another run while its handles stay; one with few entities is [`Packed`] into a short
//! one. Each block has a **face**: its handles, and the
//! values and facts that it exports, as they were when the phase began. Nothing here changes during
//! a phase, so all threads read it.
//!
//! Machine code reads these records in place, and rests on what their constructors check.

use std::mem::offset_of;
use std::sync::Arc;

use sbvm_bytecode::{Fact, Id, Kind, Member};

use crate::{LANES, Mask, Packed, Positions, WIDE, Words, mask_words};

/// The low bits of a handle, which are its [`Row`].
pub const ROW_BITS: u32 = 30;

/// A lane of a page. An entity keeps its row for life.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Row(u32);

impl Row {
    /// This lane of this page.
    #[inline]
    pub fn new(page: usize, lane: usize) -> Self {
        Row::of((page * LANES + lane) as u64)
    }

    /// The row that a handle or a ticket names.
    #[inline(always)]
    pub fn of(bits: u64) -> Self {
        Row(bits as u32 & ((1 << ROW_BITS) - 1))
    }

    /// Its page.
    #[inline(always)]
    pub fn page(self) -> usize {
        self.0 as usize / LANES
    }

    /// Its lane in the page.
    #[inline(always)]
    pub fn lane(self) -> usize {
        self.0 as usize % LANES
    }

    /// Its bits in a handle.
    #[inline(always)]
    pub fn bits(self) -> u64 {
        self.0.into()
    }
}

/// A lane of a block: where a row is stored for now.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Seat {
    /// The block.
    pub block: usize,
    /// Its lane.
    pub lane: usize,
}

/// Where the entities of one kind that share a page number are stored.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Page {
    /// The block.
    pub block: u32,
    /// The block's lane for the page's first.
    pub base: u16,
    /// How many lanes it has room for; 0 if it is vacant.
    pub len: u16,
    /// Whose page it is.
    pub kind: Id<Kind>,
    /// What the runtime knows the kind's fields by.
    pub form: u32,
    /// Its position in [`Directory::packed`] plus 1; or 0 if each row is at its lane of the run.
    packed: u32,
}

impl Page {
    /// A page without entities.
    pub const VACANT: Page = Page::new((Id::new(0), 0), 0, 0..0);
    /// Where its `u32` position among the packed ones is.
    pub const PACKED: usize = offset_of!(Page, packed);

    /// A page of a kind and a form, in a `run` of a block's lanes.
    pub const fn new(
        (kind, form): (Id<Kind>, u32),
        block: usize,
        run: std::ops::Range<usize>,
    ) -> Self {
        let (base, len) = (run.start as u16, (run.end - run.start) as u16);
        Page { block: block as u32, base, len, kind, form, packed: 0 }
    }

    /// Whether only some of its rows have a seat.
    #[inline(always)]
    pub fn is_packed(&self) -> bool {
        self.packed != 0
    }

    /// The block's lanes that it occupies.
    #[inline]
    pub fn run(&self) -> std::ops::Range<usize> {
        self.base.into()..usize::from(self.base) + usize::from(self.len)
    }

    /// The seat at a position in its run.
    #[inline(always)]
    pub fn seat(&self, position: usize) -> Seat {
        Seat { block: self.block as usize, lane: usize::from(self.base) + position }
    }
}

/// Something that one entity reads of another: a member's value, or a fact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Topic(usize);

impl Topic {
    /// The bit that all [`Positions`] have in a set of topics.
    pub const POSITIONS: u64 = 1 << 63;

    /// A member's value.
    #[inline(always)]
    pub fn value(member: Id<Member>) -> Self {
        Topic(2 * member.index())
    }

    /// A fact.
    #[inline(always)]
    pub fn fact(fact: Id<Fact>) -> Self {
        Topic(2 * fact.index() + 1)
    }

    /// Its position among all topics.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0
    }

    /// Its bit in a set of topics. Topics that share one cost only a needless evaluation.
    #[inline]
    pub fn bit(self) -> u64 {
        1 << (self.0 % 64)
    }
}

/// Which topics a face has, and where.
#[derive(Debug)]
pub struct Exposure {
    /// For each topic, its position among the values or among the facts, from 1; or 0.
    positions: Box<[u32]>,
    counts: [usize; 2],
}

impl Exposure {
    /// Numbers the values among `topics`, and the facts, in order.
    pub fn new(topics: &[Topic]) -> Self {
        let mut positions = vec![0; topics.iter().max().map_or(0, |last| last.0 + 1)];
        let mut counts = [0; 2];
        for topic in topics {
            counts[topic.0 % 2] += 1;
            positions[topic.0] = counts[topic.0 % 2] as u32;
        }
        Exposure { positions: positions.into(), counts }
    }

    /// The position of a fact's plane among those of a face's facts.
    #[inline]
    pub fn fact_plane(&self, fact: Topic) -> Option<usize> {
        self.position(fact).map(|it| it - 1)
    }

    /// The bytes that it takes.
    pub fn bytes(&self) -> u64 {
        (size_of::<Self>() + size_of_val(&*self.positions)) as u64
    }

    /// The bytes of a face of so many lanes.
    pub fn face_bytes(&self, lanes: usize) -> u64 {
        Words::bytes(self.face_words(lanes))
    }

    fn face_words(&self, lanes: usize) -> usize {
        (1 + self.counts[0]) * lanes + self.counts[1] * mask_words(lanes)
    }

    #[inline(always)]
    fn position(&self, topic: Topic) -> Option<usize> {
        self.positions.get(topic.0).map(|&it| it as usize).filter(|&it| it != 0)
    }
}

/// What can be seen of a block from outside: a column of handles, one for each value, and a plane
/// for each fact. A free lane is zero throughout, so a fact's bit tells whether it *differs* from
/// the fact about a zero value.
#[repr(C)]
pub struct Face {
    lanes: usize,
    address: usize,
    /// The word at which the facts start.
    first_fact: usize,
    positions_address: usize,
    positions_len: usize,
    words: Words,
    exposure: Arc<Exposure>,
}

impl Face {
    /// Where its count of lanes is.
    pub const LANES: usize = offset_of!(Face, lanes);
    /// Where the address of its words is.
    pub const ADDRESS: usize = offset_of!(Face, address);
    /// Where the position of its first fact's word is.
    pub const FIRST_FACT: usize = offset_of!(Face, first_fact);
    /// Where the address of its exposure's `u32` positions is.
    pub const POSITIONS: usize = offset_of!(Face, positions_address);
    /// Where their count is.
    pub const POSITIONS_LEN: usize = offset_of!(Face, positions_len);

    /// A face in which all lanes are free.
    pub fn new(exposure: Arc<Exposure>, lanes: usize) -> Self {
        assert!(lanes <= LANES);
        let words = Words::zeroed(exposure.face_words(lanes));
        Face {
            lanes,
            address: words.as_ptr().expose_provenance(),
            first_fact: (1 + exposure.counts[0]) * lanes,
            positions_address: exposure.positions.as_ptr().expose_provenance(),
            positions_len: exposure.positions.len(),
            words,
            exposure,
        }
    }

    /// Each lane's handle, or 0.
    #[inline(always)]
    pub fn handles(&self) -> &[u64] {
        &self.words[..self.lanes]
    }

    /// Where one of them is, for a lane that it has.
    #[inline(always)]
    pub fn handle(&self, lane: usize) -> Option<&u64> {
        self.words.get(lane)
    }

    /// Each lane's handle, to write.
    #[inline]
    pub fn handles_mut(&mut self) -> &mut [u64] {
        &mut self.words[..self.lanes]
    }

    #[inline(always)]
    fn range(&self, topic: Topic) -> Option<std::ops::Range<usize>> {
        let (position, words) = (self.exposure.position(topic)?, mask_words(self.lanes));
        Some(match topic.0 % 2 {
            0 => position * self.lanes..(position + 1) * self.lanes,
            _ => self.first_fact + (position - 1) * words..self.first_fact + position * words,
        })
    }

    /// A value's column or a fact's plane; empty if it has no such topic.
    #[inline(always)]
    pub fn topic(&self, topic: Topic) -> &[u64] {
        self.range(topic).map_or(&[], |range| &self.words[range])
    }

    /// Likewise, to write.
    #[inline]
    pub fn topic_mut(&mut self, topic: Topic) -> &mut [u64] {
        self.range(topic).map_or(&mut [], |range| &mut self.words[range])
    }

    /// The planes of all facts; see [`Exposure::fact_plane`].
    #[inline(always)]
    pub fn facts_mut(&mut self) -> &mut [u64] {
        &mut self.words[self.first_fact..]
    }
}

/// Where each row is stored.
#[derive(Clone, Copy)]
pub struct Seats<'a> {
    /// Each page.
    pub pages: &'a [Page],
    /// Where entities are.
    pub positions: &'a Positions,
    packed: &'a [Packed],
}

impl<'a> Seats<'a> {
    /// A row's page and seat, if the page has room for it.
    #[inline(always)]
    pub fn find(self, row: Row) -> Option<(&'a Page, Seat)> {
        let (page, mut position) = (self.pages.get(row.page())?, row.lane());
        if page.is_packed() {
            std::hint::cold_path();
            position = self.packed[page.packed as usize - 1].position(position)?;
        }
        (position < page.len.into()).then(|| (page, page.seat(position)))
    }
}

/// All pages, and the face of each block.
#[derive(Default)]
pub struct Directory {
    /// Where entities are.
    pub positions: Positions,
    pages: Vec<Page>,
    faces: Vec<Face>,
    packed: Vec<Packed>,
    /// The [`Page::packed`] of those of them that no page has.
    unused: Vec<u32>,
}

impl Directory {
    /// Each page. One that is not vacant names one of [`Directory::faces`].
    #[inline(always)]
    pub fn pages(&self) -> &[Page] {
        &self.pages
    }

    /// The seats of the pages that are packed. Each of those names one of these.
    #[inline(always)]
    pub fn packed(&self) -> &[Packed] {
        &self.packed
    }

    /// Each block's face.
    #[inline(always)]
    pub fn faces(&self) -> &[Face] {
        &self.faces
    }

    /// Likewise, to change, beside the pages.
    #[inline]
    pub fn faces_mut(&mut self) -> (&mut [Face], Seats<'_>) {
        (
            &mut self.faces,
            Seats { pages: &self.pages, packed: &self.packed, positions: &self.positions },
        )
    }

    /// Adds a face.
    pub fn push_face(&mut self, face: Face) {
        self.faces.push(face);
    }

    /// Sets a page, adding vacant ones up to it. With `rows`, it is packed and only they have seats.
    pub fn set_page(&mut self, index: usize, page: Page, rows: Option<Mask<WIDE>>) {
        assert!(page.len == 0 || (page.block as usize) < self.faces.len());
        if self.pages.len() <= index {
            self.pages.resize(index + 1, Page::VACANT);
        }
        self.unused.extend(Some(self.pages[index].packed).filter(|&it| it != 0));
        let packed = rows.map(Packed::new).map_or(0, |seats| match self.unused.pop() {
            Some(at) => {
                self.packed[at as usize - 1] = seats;
                at
            }
            None => {
                self.packed.push(seats);
                self.packed.len() as u32
            }
        });
        self.pages[index] = Page { packed, ..page };
    }

    /// The lanes of those of a page's rows that have a seat.
    pub fn seated(&self, page: &Page) -> Mask<WIDE> {
        let packed = page.packed.checked_sub(1).map(|at| self.packed[at as usize].rows());
        packed.unwrap_or(Mask::first(page.len.into()))
    }

    /// Gives back the room that its lists have to grow.
    pub fn shrink_to_fit(&mut self) {
        self.pages.shrink_to_fit();
        self.faces.shrink_to_fit();
    }

    /// The bytes of its lists, without the faces' words.
    pub fn bytes(&self) -> u64 {
        (self.pages.capacity() * size_of::<Page>()
            + self.faces.capacity() * size_of::<Face>()
            + self.packed.capacity() * size_of::<Packed>()) as u64
            + self.positions.bytes()
    }

    /// A row's page and seat, if the page has room for it.
    #[inline(always)]
    pub fn seat(&self, row: Row) -> Option<(&Page, Seat)> {
        Seats { pages: &self.pages, packed: &self.packed, positions: &self.positions }.find(row)
    }

    /// Likewise for the row of an entity that is known to be alive.
    #[inline(always)]
    pub fn seat_of_living(&self, row: Row) -> (&Page, Seat) {
        self.seat(row).expect("who is alive has a seat")
    }

    /// The page and the seat of an entity that is alive.
    #[inline(always)]
    pub fn find(&self, handle: u64) -> Option<(&Page, Seat)> {
        self.seat(Row::of(handle))
            .filter(|(_, seat)| self.faces[seat.block].words[seat.lane] == handle && handle != 0)
    }

    /// A row's page, and where its handle is kept.
    #[inline(always)]
    pub fn slot(&self, row: Row) -> Option<(&Page, &u64)> {
        let (page, seat) = self.seat(row)?;
        Some((page, self.faces.get(seat.block)?.handle(seat.lane)?))
    }

    /// The handle in a row, or 0.
    #[inline]
    pub fn handle(&self, row: Row) -> u64 {
        self.slot(row).map_or(0, |(_, &handle)| handle)
    }

    /// An entity's published member, or 0.
    #[inline(always)]
    pub fn value(&self, handle: u64, member: Id<Member>) -> u64 {
        let Some((_, Seat { block, lane })) = self.find(handle) else { return 0 };
        self.faces[block].topic(Topic::value(member)).get(lane).copied().unwrap_or(0)
    }

    /// Whether a published fact about an entity differs from that about a zero value.
    #[inline(always)]
    pub(crate) fn fact_differs(&self, handle: u64, fact: Id<Fact>) -> bool {
        let Some((_, Seat { block, lane })) = self.seat(Row::of(handle)) else { return false };
        let face = &self.faces[block];
        // The plane is far more often in the cache than the handle, so it comes first.
        face.topic(Topic::fact(fact))
            .get(lane / 64)
            .is_some_and(|word| word >> (lane % 64) & 1 != 0)
            && face.words[lane] == handle
            && handle != 0
    }
}
