//! What one thread needs for a tick. It is allocated once, so that a steady tick allocates nothing.

use sbvm_bytecode::Type;
use sbvm_interp::{Cells, LANES, Mask, Sorted, Vectors, WIDE, Walker};

use super::listing::Listing;
use super::parking::Parking;
use super::recording::Recorder;
use super::starts::Starter;
use super::undo::Undo;
use crate::host::{Answers, Effects};
use crate::stopwatch::Stopwatch;
use crate::store::{Part, Population};
use crate::tier::Tier;
use crate::watch::Senser;
use crate::{Entity, Program};

/// An `on enter` write to another entity, which lands when the phase ends.
pub(crate) struct DeferredWrite {
    pub writer: Entity,
    /// Orders one writer's writes, since a stable sort would allocate.
    pub sequence: usize,
    pub target: u64,
    pub key: u64,
    pub ty: Type,
    pub cell: u64,
}

/// Aligned so that no two threads write to one cache line.
#[repr(align(128))]
pub(crate) struct Worker {
    pub(super) walker: Walker,
    pub(super) parking: Parking,
    pub workspace: Workspace,
}

/// All of a worker that is used while its walker is.
pub(crate) struct Workspace {
    pub senser: Senser,
    pub(super) listing: Listing,
    pub(super) starters: Box<[Starter; LANES]>,
    pub(super) sorted: Sorted,
    /// For an action's arguments, or a write's value and target.
    pub(super) buffers: Vec<Box<Cells>>,
    pub(super) answers: Answers,
    pub(super) effects: Effects,
    /// The lanes that have entered a state in this step of an arc.
    pub(super) entered: Mask<WIDE>,
    pub(super) deferred: Vec<DeferredWrite>,
    pub(super) undo: Undo,
    /// Whether code would have written more in this tick than the world has room for.
    pub(super) is_out_of_room: bool,
    /// The position of an instant action that the host has not ended at once in this tick.
    pub(super) unfinished: Option<usize>,
    pub(super) recorder: Recorder,
}

impl Worker {
    pub(super) fn new(program: &Program) -> Self {
        let needs = program.image().needs();
        let workspace = Workspace {
            senser: Senser::new(program),
            listing: Listing::new(),
            starters: Box::new([Starter::default(); LANES]),
            sorted: Sorted::EMPTY,
            buffers: (0..needs.arguments.max(2)).map(|_| Cells::boxed()).collect(),
            answers: Answers::new(),
            effects: Effects::new(),
            entered: Mask::EMPTY,
            deferred: Vec::new(),
            undo: Undo::default(),
            is_out_of_room: false,
            unfinished: None,
            recorder: Recorder::default(),
        };
        Worker { walker: Walker::new(needs), parking: Parking::default(), workspace }
    }

    pub(super) fn prepare(&mut self, fuel: i64, population: &Population, tier: &Tier) {
        let Workspace { senser, is_out_of_room, .. } = &mut self.workspace;
        (senser.tools.fuel, senser.tools.has_run_out, *is_out_of_room) = (fuel, false, false);
        self.parking.prepare(population.layouts.most_sensors, tier.most_marks);
    }

    /// The bytes of those buffers of a worker that grow with the program.
    pub(super) fn buffer_bytes(program: &Program) -> u64 {
        let needs = program.image().needs();
        (needs.arguments + needs.values + 3 * needs.loops) as u64 * size_of::<Cells>() as u64
    }

    pub fn bytes(&self, program: &Program) -> u64 {
        const FIXED_BUFFERS: usize = 6;
        let deferred = self.workspace.deferred.capacity() * size_of::<DeferredWrite>();
        let own = FIXED_BUFFERS * size_of::<Cells>() + self.parking.bytes() + deferred;
        Worker::buffer_bytes(program) + self.workspace.senser.bytes() + own as u64
    }
}

impl Workspace {
    #[inline(always)]
    pub(super) fn vectors(&self) -> Vectors {
        self.senser.tools.evaluator.vectors
    }

    /// Counts the time since `start`, if there is one, towards a part's unit.
    #[inline(always)]
    pub(super) fn note_time(&mut self, part: &Part, start: Option<Stopwatch>) {
        if let Some(start) = start {
            self.senser.times[part.unit.index()] += start.elapsed();
        }
    }
}
