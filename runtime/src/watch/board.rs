//! Publishes what entities see of each other and of the clock. That changes only between phases,
//! which is why results do not depend on the order of entities or on threads.

use sbvm_bytecode::{Global, GlobalSource, Id};
use sbvm_interp::{Mask, WIDE};

use super::faces::{News, Publisher};
use super::readers::{Readers, Subscription};
use super::view::{clock_cell, member_of};
use crate::Date;
use crate::error::Result;
use crate::store::{Dice, Marks, REMOTE, Seating, Store};

#[derive(Default)]
pub(crate) struct Board {
    pub globals: Vec<u64>,
    /// The globals that follow the clock.
    clocks: Vec<Id<Global>>,
    readers: Readers,
    news: News,
    /// The topics that changed when this tick and the last were published.
    pub recent: [u64; 2],
    publisher: Publisher,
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

    /// How many more edges the index may get. A list that a crowd shares, or lists within lists, have far
    /// more of them than the world has bytes; lanes for which there is no room stay loose.
    pub fn room_for_edges(&self, store: &Store) -> usize {
        const ALWAYS: u64 = 128 << 20;
        const TIMES_THE_WORLD: u64 = 8;
        /// Edges are addressed in 32 bits.
        const MOST: u64 = 8 << 30;
        /// With its subscription, and its share of a list.
        const EDGE_BYTES: u64 = 64;
        let world = store.charge() + store.heap.charge();
        let most = (ALWAYS + TIMES_THE_WORLD * world).min(MOST).min(store.room());
        usize::try_from(most.saturating_sub(self.bytes()) / EDGE_BYTES).unwrap_or(usize::MAX)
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
    pub fn publish(&mut self, store: &mut Store, threads: usize) {
        if store.program.tables().exports.is_empty() && !store.program.links().locates {
            return;
        }
        let (population, mut news) = (&mut store.population, std::mem::take(&mut self.news));
        news.untold.append(&mut population.untold);
        self.publisher.publish(population, threads, &mut news);
        self.readers.tell(&news.untold, population);
        let topics = std::mem::take(&mut news.untold.topics);
        poll(&mut population.seating, topics);
        self.recent[0] |= topics;

        let program = &store.program.clone();
        for kind in news.untold.declared.drain(..) {
            for &(id, member) in program.links().globals_of(kind) {
                let cell = member_of(store, store.population.declared[kind.index()], member);
                self.set_global(store, id, cell.unwrap_or(0));
            }
        }
        news.untold.rows.clear();
        news.untold.gone.clear();
        self.news = news;
    }

    /// Enters into the index those who have asked during a phase.
    pub fn subscribe(&mut self, store: &mut Store, subscriptions: &mut Vec<Subscription>) {
        self.readers.add(subscriptions, &mut store.population.seating);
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
            for remote in &store.population.layouts.shape(block).remotes {
                block.assign(remote.indexed as usize, Mask([u64::MAX; WIDE]), Mask::EMPTY);
                block.notes.loose |= remote.topics;
            }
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
