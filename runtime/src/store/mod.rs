//! All that a world holds: entities in blocks, the values that their cells stand for, and who is
//! related to whom.
//!
//! A write marks what it changed, and what follows from that is the next layer's business.

mod block;
mod census;
mod due;
mod keys;
mod layout;
mod population;
mod relate;
mod relationships;
mod route_balance;
mod rows;
mod run;
mod seating;
mod spawn;
mod values;
mod who;
mod writes;

use sbvm_base::Limit;

pub(crate) use block::{Block, Flag, Notes, Open, REMOTE, add, bits, from_run, remove, to_run};
pub(crate) use due::Due;
pub(crate) use keys::Keys;
pub(crate) use layout::channels::{Forks, Strand, Track, channels_of};
pub(crate) use layout::form::Form;
pub(crate) use layout::layouts::Layouts;
pub(crate) use layout::leads::Lead;
pub(crate) use layout::sensor::{Direct, Remote, Sensor, Test};
pub(crate) use layout::shape::{Cause, Feed, Part, Shape};
pub(crate) use layout::target::{Encoded, Marks, Target};
pub(crate) use population::{Population, Sharing, Untold};
pub use relationships::Participant;
pub(crate) use relationships::{Member, Relationships};
pub(crate) use run::{MOST_PACKED, Run, span_of};
pub(crate) use seating::Seating;
pub(crate) use spawn::{Overrides, first_value_bytes, halt_of};
pub(crate) use values::codec::{
    Codec, Dice, check_value_size, is_storable_float, text_size, value_size,
};
pub(crate) use values::field::wrong_type;
pub use values::field::{Element, Field, FieldType};
pub(crate) use values::heap::may_refer;
pub(crate) use values::heap::{Contents, Heap, Tagged, is_counted};
pub(crate) use values::reader::{Reader, Tools, decode_point, fuel_for};
pub(crate) use values::referents::{Referents, prefetched};
pub(crate) use values::rosters::{Rosters, rewrite_shared};
pub use who::Who;
pub(crate) use who::{ResolvedLists, resolve};
pub(crate) use writes::arrays::Widened;
pub(crate) use writes::completions::Completing;
pub use writes::completions::Completion;
pub(crate) use writes::encoded::FlatLists;
pub(crate) use writes::events::EventField;
pub use writes::group::Group;
pub(crate) use writes::share::{Threads, check_count};
pub(crate) use writes::single::let_go;

use crate::error::Result;
use crate::{Halted, Program};

pub(crate) struct Store {
    pub program: Program,
    pub seed: u64,
    pub population: Population,
    pub relationships: Relationships,
    pub heap: Heap,
    pub rosters: Rosters,
    pub keys: Keys,
    /// Halts from between ticks, which the host is yet to hear of.
    pub halts: Vec<Halted>,
    pub threads: Threads,
    /// Whether all that a write leads to is left to the tick, which counts it.
    pub is_profiled: bool,
    scratch: writes::encoded::Scratch,
    remembered: writes::remembered::Remembered,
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
            keys: Keys::default(),
            halts: Vec::new(),
            threads: Threads::default(),
            is_profiled: false,
            scratch: writes::encoded::Scratch::default(),
            remembered: writes::remembered::Remembered::default(),
        }
    }

    /// What counts towards [`Limit::WorldBytes`], but for the heap. It depends only on what the
    /// world holds and has held, and is never more for a restored world than for the one saved.
    #[inline]
    pub fn charge(&self) -> u64 {
        self.population.charge()
            + self.rosters.charge()
            + self.relationships.bytes()
            + self.keys.charge()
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
        self.population.bytes() + self.relationships.bytes() + values + self.keys.charge()
    }

    #[inline]
    pub fn codec(&self) -> Codec<'_> {
        Codec::new(&self.program, (&self.heap, self.rosters.pool(), &self.keys), self.heap_room())
    }
}
