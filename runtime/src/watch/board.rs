//! Publishes what entities see of each other and of the clock. That changes only between phases,
//! which is why results do not depend on the order of entities or on threads.

use sbvm_bytecode::{Global, GlobalSource, Id, Kind, Packing};
use sbvm_interp::{Face, Mask, Page, Row, Seat, Vectors, WIDE, is_dense, prefetch};

use super::readers::{Readers, Subscription};
use super::view::{clock_cell, member_of};
use crate::Date;
use crate::error::Result;
use crate::store::{Block, Dice, Feed, Flag, Marks, REMOTE, Seating, Shape, Store, bits};

#[derive(Default)]
pub(crate) struct Board {
    pub globals: Vec<u64>,
    /// The globals that follow the clock.
    clocks: Vec<Id<Global>>,
    readers: Readers,
    news: News,
    /// The topics that changed when this tick and the last were published, for the profile.
    pub recent: [u64; 2],
    vectors: Vectors,
}

/// What one round of publishing has found.
#[derive(Default)]
struct News {
    /// The bits of all topics that changed.
    topics: u64,
    /// Each entity with readers for which one did, and that one's bit.
    rows: Vec<(Row, u64)>,
    /// Likewise by block and lane, while their handles are on the way from memory.
    seats: Vec<(Seat, u64)>,
    /// The kinds whose declared entity has written a field that is read by its name.
    named: Vec<Id<Kind>>,
}

impl Board {
    /// A board on which nothing is published yet.
    pub fn new(store: &Store) -> Result<Self> {
        let (codec, globals) = (store.codec(), store.program.tables().globals);
        let constant = |global: &Global| {
            let Some(id) = global.value.get() else { return Ok(0) };
            let cell = codec.instantiate(id, &store.population.declared, &mut Dice::default())?;
            if crate::store::is_counted(codec.tables[id].ty) {
                store.heap.retain(cell, 1);
            }
            Ok(cell)
        };
        let is_clock =
            |&at: &usize| !matches!(globals[at].source, GlobalSource::Value | GlobalSource::Field);
        Ok(Board {
            globals: globals.iter().map(constant).collect::<Result<_>>()?,
            clocks: (0..globals.len()).filter(is_clock).map(Id::new).collect(),
            ..Board::default()
        })
    }

    /// The bytes of the index of readers.
    pub fn bytes(&self) -> u64 {
        self.readers.bytes()
    }

    pub fn reads_clock(&self) -> bool {
        !self.clocks.is_empty()
    }

    pub fn set_clock(&mut self, store: &mut Store, date: &Date<'_>) {
        for at in 0..self.clocks.len() {
            let id = self.clocks[at];
            let cell = clock_cell(store.codec(), store.program.tables()[id].source, date);
            // No hour or minute is negative, so only a name can be in the heap.
            store.heap.retain(cell, 1);
            store.heap.release(self.globals[id.index()]);
            self.set_global(store, id, cell);
        }
    }

    fn set_global(&mut self, store: &mut Store, id: Id<Global>, cell: u64) {
        if std::mem::replace(&mut self.globals[id.index()], cell) == cell {
            return;
        }
        let population = &mut store.population;
        for (shape, bit) in population.layouts.readers_of(id) {
            population.seating.for_each_of(shape, |block, due| {
                block.mark_all(Marks::of_cause(bit), Mask([u64::MAX; WIDE]), due)
            });
        }
    }

    /// Shows what has been written to all who read it, and marks their sensors.
    pub fn publish(&mut self, store: &mut Store) {
        if store.program.tables().exports.is_empty() {
            return;
        }
        let (population, mut news) = (&mut store.population, std::mem::take(&mut self.news));
        let departures = &mut population.departures;
        news.topics = std::mem::take(&mut departures.topics);
        news.rows.extend(departures.rows.drain(..).map(|row| (row, u64::MAX)));
        news.named.append(&mut departures.declared);

        let Seating { blocks, directory, due, .. } = &mut population.seating;
        let (faces, pages) = directory.faces_mut();
        let mut ahead = due.blocks.iter().skip(1);
        for index in due.blocks.iter() {
            if let Some(next) = ahead.next().filter(|&it| blocks[it].notes.unpublished != 0) {
                prefetch_feeds(
                    (&blocks[next], population.layouts.shape(&blocks[next])),
                    &faces[next],
                );
            }
            let block = &mut blocks[index];
            if block.notes.unpublished != 0 {
                let shape = population.layouts.shape(block);
                self.vectors.enable(
                    #[inline(always)]
                    || news.publish((block, shape), (&mut faces[index], pages), self.vectors),
                );
            }
        }
        let row = |(seat, bit): (Seat, _)| (Row::of(faces[seat.block].handles()[seat.lane]), bit);
        news.rows.extend(news.seats.drain(..).map(row));
        drop(ahead);
        self.readers.tell(&news.rows, population);
        poll(&mut population.seating, news.topics);
        self.recent[0] |= news.topics;

        let program = &store.program.clone();
        for kind in news.named.drain(..) {
            for &(id, member) in program.links().globals_of(kind) {
                let cell = member_of(store, store.population.declared[kind.index()], member);
                self.set_global(store, id, cell.unwrap_or(0));
            }
        }
        news.rows.clear();
        self.news = news;
    }

    /// Enters into the index those who have asked during a phase.
    pub fn subscribe(&mut self, store: &mut Store, subscriptions: &mut Vec<Subscription>) {
        self.readers.add(subscriptions, &mut store.population);
        subscriptions.clear();
        // A world's first tick asks for far more than any other.
        subscriptions.shrink_to(store.population.count / 8 + 4096);
    }

    /// Empties the index if it takes room that the world needs. Its readers go loose.
    pub fn make_room(&mut self, store: &mut Store) {
        if self.readers.bytes() == 0 || self.readers.bytes() <= store.room() {
            return;
        }
        self.readers = Readers::default();
        let Seating { blocks, due, .. } = &mut store.population.seating;
        for block in blocks.iter_mut().filter(|block| block.lanes() > 0) {
            let everyone = Mask([u64::MAX; WIDE]);
            for remote in &store.population.layouts.shape(block).remotes {
                block.assign(remote.loose as usize, everyone, everyone);
                block.notes.loose |= remote.topics;
            }
            block.notes.is_polling = true;
            due.polling.set(block.index as usize, true);
        }
    }
}

/// Has the loose lanes that read any of `topics` look again.
fn poll(Seating { blocks, due, .. }: &mut Seating, topics: u64) {
    for index in due.polling.iter().take_while(|_| topics != 0) {
        let block = &mut blocks[index];
        if block.notes.loose & topics != 0 {
            block.notes.polled |= topics;
            block.notes.changed |= REMOTE;
            block.wake(due);
        }
    }
}

/// Starts loading what publishing a block touches.
#[inline]
fn prefetch_feeds((block, shape): (&Block, &Shape), face: &Face) {
    block.prefetch_plane(Flag::Read as usize);
    let mut last = None;
    for feed in shape.feeds.iter().filter(|feed| block.notes.unpublished >> feed.bit & 1 != 0) {
        let published = face.topic(feed.topic);
        published.first().inspect(|&word| prefetch(word));
        if last.replace(feed.bit) != Some(feed.bit) {
            let written = block.plane(shape.unpublished.start + usize::from(feed.bit));
            if !is_dense(written) {
                written.lanes().for_each(|lane| block.columns.prefetch(feed.place, lane));
            }
        }
    }
}

impl News {
    /// Brings a block's face up to date.
    #[inline(always)]
    fn publish(
        &mut self,
        (block, shape): (&mut Block, &Shape),
        (face, pages): (&mut Face, &[Page]),
        vectors: Vectors,
    ) {
        let unpublished = std::mem::take(&mut block.notes.unpublished);
        let written = |bit: usize| block.plane(shape.unpublished.start + bit);
        for feed in shape.feeds.iter().filter(|feed| unpublished >> feed.bit & 1 != 0) {
            let changed = refresh(face, (block, feed), written(feed.bit.into()), vectors);
            if !changed.is_empty() {
                self.topics |= feed.topic.bit();
                for lane in (changed & block.flag(Flag::Read)).lanes() {
                    prefetch(&face.handles()[lane]);
                    self.seats.push((Seat { block: block.index as usize, lane }, feed.topic.bit()));
                }
            }
        }
        if unpublished & shape.named != 0 {
            let lanes =
                bits(unpublished & shape.named).fold(Mask::EMPTY, |all, it| all | written(it));
            let rows = (lanes & block.flag(Flag::Declared)).lanes();
            self.named.extend(rows.map(|lane| pages[Row::of(face.handles()[lane]).page()].kind));
        }
        for bit in bits(unpublished) {
            block.assign(shape.unpublished.start + bit, Mask([u64::MAX; WIDE]), Mask::EMPTY);
        }
    }
}

/// Brings one topic up to date for `lanes`, and returns those for which it changed.
#[inline(always)]
fn refresh(
    face: &mut Face,
    (block, feed): (&Block, &Feed),
    lanes: Mask<WIDE>,
    vectors: Vectors,
) -> Mask<WIDE> {
    let (published, columns) = (face.topic_mut(feed.topic), &block.columns);
    if let Some(test) = feed.test {
        let holds = vectors.test((columns, feed.place), test, lanes);
        let differs = if test.holds(0) { lanes - holds } else { holds };
        let flips = (Mask::of(published) ^ differs) & lanes;
        published.iter_mut().zip(flips.0).for_each(|(word, flips)| *word ^= flips);
        return flips;
    }
    let changed = match feed.place.packing {
        Packing::Word => vectors.copy(columns.words(feed.place.index), lanes, published),
        Packing::Half | Packing::Bit => {
            let mut copy = |&lane: &usize| {
                let cell = columns.get(feed.place, lane);
                std::mem::replace(&mut published[lane], cell) != cell
            };
            lanes.lanes().filter(&mut copy).collect()
        }
    };
    if feed.has_rosters { lanes } else { changed }
}
