//! What one thread needs for a tick. It is allocated once, so that a steady tick allocates nothing.

use std::time::{Duration, Instant};

use sbvm_bytecode::{Id, Image, Type, Unit};
use sbvm_interp::{Cells, Evaluator, Walker};

use crate::Entity;
use crate::explain::Recorder;
use crate::host::{Answers, Request, Writes};
use crate::tier::Heat;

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
    pub walker: Walker,
    pub tools: Tools,
}

/// All of a worker that is used while its walker is.
pub(crate) struct Tools {
    pub evaluator: Evaluator,
    pub entities: Box<Cells>,
    /// For an action's arguments, or a write's value and target.
    pub buffers: Vec<Box<Cells>>,
    pub answers: Answers,
    pub writes: Writes,
    pub fuel: i64,
    pub deferred: Vec<DeferredWrite>,
    pub requests: Vec<(Entity, Request)>,
    pub heat: Heat,
    /// The time spent in each unit, while the world is profiled.
    pub times: Vec<Duration>,
    pub recorder: Recorder,
}

impl Worker {
    pub fn new(image: &Image) -> Self {
        let (needs, units) = (image.needs(), image.tables().units.len());
        let tools = Tools {
            evaluator: Evaluator::new(needs),
            entities: Cells::boxed(),
            buffers: (0..needs.arguments.max(2)).map(|_| Cells::boxed()).collect(),
            answers: Answers::NONE,
            writes: Writes::NONE,
            fuel: 0,
            deferred: Vec::new(),
            requests: Vec::new(),
            heat: Heat::new(units),
            times: vec![Duration::ZERO; units],
            recorder: Recorder::default(),
        };
        Worker { walker: Walker::new(needs), tools }
    }

    /// The bytes of a worker's buffers.
    pub fn bytes(image: &Image) -> u64 {
        let needs = image.needs();
        (needs.arguments + needs.values + needs.loops) as u64 * size_of::<Cells>() as u64
    }
}

impl Tools {
    #[inline]
    pub fn charge(&mut self, unit: Id<Unit>, start: Option<Instant>) {
        if let Some(start) = start {
            self.times[unit.index()] += start.elapsed();
        }
    }
}
