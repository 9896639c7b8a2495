//! All that a world holds: entities in blocks, the values that their cells stand for, and who is
//! related to whom.
//!
//! A write marks what it changed, and what follows from that is the next layer's business.

mod audience;
mod block;
mod bond;
mod codec;
mod columns;
mod completions;
mod due;
mod events;
mod favour;
mod field;
mod form;
mod group;
mod heap;
mod layouts;
mod leads;
mod lists;
mod pool;
mod population;
mod reader;
mod referents;
mod relate;
mod relationships;
mod remembered;
mod rosters;
mod rows;
mod run;
mod scattered;
mod seating;
mod shape;
mod share;
mod sparse;
mod spawn;
mod thresholds;
mod values;
mod write;

use sbvm_base::Limit;

pub(crate) use block::{Block, Flag, Notes, Open, REMOTE, add, bits, from_run, remove, to_run};
pub(crate) use codec::{Codec, Dice, check_value_size, is_storable_float, text_size, value_size};
pub(crate) use due::Due;
pub(crate) use events::EventField;
pub(crate) use field::wrong_type;
pub use field::{Element, Field, FieldType};
pub(crate) use form::{Marks, Target};
pub use group::Group;
pub(crate) use heap::may_refer;
pub(crate) use heap::{Contents, Heap, Tagged, is_counted};
pub(crate) use layouts::Layouts;
pub(crate) use leads::Lead;
pub(crate) use population::{Population, Sharing, Untold};
pub(crate) use reader::{Reader, Tools, fuel_for};
pub(crate) use referents::{Referents, prefetched};
pub use relationships::Participant;
pub(crate) use relationships::{Member, Relationships};
pub(crate) use rosters::Rosters;
pub(crate) use run::{MOST_PACKED, Run, span_of};
pub(crate) use seating::Seating;
pub(crate) use shape::{Cause, Direct, Feed, Part, Remote, Sensor, Shape};
pub(crate) use share::Threads;
pub(crate) use spawn::{Overrides, first_value_bytes, halt_of};
pub(crate) use values::FlatLists;
pub(crate) use write::let_go;

use crate::error::Result;
use crate::{Halted, Program};

pub(crate) struct Store {
    pub program: Program,
    pub seed: u64,
    pub population: Population,
    pub relationships: Relationships,
    pub heap: Heap,
    pub rosters: Rosters,
    /// Halts from between ticks, which the host is yet to hear of.
    pub halts: Vec<Halted>,
    pub threads: Threads,
    /// Whether all that a write leads to is left to the tick, which counts it.
    pub is_profiled: bool,
    scratch: values::Scratch,
    remembered: remembered::Remembered,
}

impl Store {
    /// A store without entities, not even the declared ones.
    pub fn new(program: &Program) -> Self {
        Store {
            program: program.clone(),
            seed: 0,
            population: Population::new(program.tables()),
            relationships: Relationships::default(),
            heap: Heap::default(),
            rosters: Rosters::default(),
            halts: Vec::new(),
            threads: Threads::default(),
            is_profiled: false,
            scratch: values::Scratch::default(),
            remembered: remembered::Remembered::default(),
        }
    }

    /// What counts towards [`Limit::WorldBytes`], but for the heap. It depends only on what the
    /// world holds and has held, and is never more for a restored world than for the one saved.
    #[inline]
    pub fn charge(&self) -> u64 {
        self.population.charge() + self.rosters.charge() + self.relationships.bytes()
    }

    /// The bytes that [`Limit::WorldBytes`] leaves.
    pub fn room(&self) -> u64 {
        self.heap_room().saturating_sub(self.heap.charge())
    }

    /// The most that the heap may take in all.
    #[inline]
    pub fn heap_room(&self) -> u64 {
        self.program.limits().get(Limit::WorldBytes).saturating_sub(self.charge())
    }

    /// Refuses `bytes` more if they do not fit.
    pub fn check_room(&self, bytes: u64) -> Result {
        let all = (self.charge() + self.heap.charge()).saturating_add(bytes);
        Ok(self.program.limits().check(Limit::WorldBytes, all)?)
    }

    /// The bytes that it has allocated.
    pub fn bytes(&self) -> u64 {
        let values = self.heap.bytes()
            + self.rosters.bytes()
            + self.remembered.bytes()
            + self.scratch.bytes();
        self.population.bytes() + self.relationships.bytes() + values
    }

    #[inline]
    pub fn codec(&self) -> Codec<'_> {
        Codec::new(&self.program, &self.heap, self.rosters.pool(), self.heap_room())
    }
}
