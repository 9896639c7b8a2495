//! Records a watched entity's walk: its state before, and after each call on the runtime.

use std::cell::Cell;

use sbvm_bytecode::{Number, Part, Plane};
use sbvm_interp::{Mask, Service, stride};

use crate::Entity;
use crate::block::{Block, first_plane};

/// A walk is not recorded past so many calls or bytes: each call keeps all of the entity's state.
const MOST_CALLS: usize = 1 << 12;
const MOST_BYTES: usize = 64 << 20;

/// One lane's planes and cells at one moment.
pub(super) struct Still {
    planes: Vec<bool>,
    pub cells: Vec<u64>,
}

impl Still {
    fn new<const W: usize>(planes: &[Cell<Mask<W>>], cells: &[u64], lane: usize) -> Self {
        let planes = planes.iter().map(|plane| plane.get().contains(lane)).collect();
        Still { planes, cells: cells[lane..].iter().step_by(stride(W)).copied().collect() }
    }

    pub fn of(block: &Block, lane: usize) -> Self {
        let planes =
            (0..block.planes.len() / block.words).map(|plane| block.bit(plane, lane)).collect();
        Still {
            planes,
            cells: block.cells[lane..].iter().step_by(block.stride()).copied().collect(),
        }
    }

    pub fn bit(&self, part: &Part, plane: Plane) -> bool {
        self.planes[first_plane(part) + plane.index()]
    }

    pub fn number(&self, part: &Part, number: Number) -> u64 {
        number
            .range()
            .rev()
            .fold(0, |sum, plane| sum << 1 | u64::from(self.bit(part, Plane::new(plane))))
    }
}

/// A part's position, a service, and the index of what it served.
pub(crate) type Request = (usize, Service, usize);

pub(crate) struct Call {
    pub(super) request: Request,
    /// A check's answer.
    pub(super) holds: bool,
    pub(super) after: Still,
}

pub(crate) struct Recording {
    pub(super) entity: Entity,
    pub(super) before: Still,
    pub(super) calls: Vec<Call>,
}

impl Recording {
    fn is_too_long(&self) -> bool {
        let still = self.before.planes.len() + size_of_val(&*self.before.cells);
        self.calls.len() > MOST_CALLS || self.calls.len().saturating_mul(still) > MOST_BYTES
    }
}

/// What a walk is replayed from.
#[derive(Clone, Copy)]
pub(super) struct Take<'r> {
    pub before: &'r Still,
    pub after: &'r Still,
    pub calls: &'r [Call],
}

/// One thread's recordings of this tick.
#[derive(Default)]
pub(crate) struct Recorder(Vec<Recording>);

impl Recorder {
    #[cold]
    pub fn begin<const W: usize>(
        &mut self,
        watched: &[Entity],
        block: usize,
        walked: Mask<W>,
        planes: &[Cell<Mask<W>>],
        cells: &[u64],
    ) {
        for &entity in
            watched.iter().filter(|it| it.row().block == block && walked.contains(it.row().lane))
        {
            self.0.push(Recording {
                entity,
                before: Still::new(planes, cells, entity.row().lane),
                calls: Vec::new(),
            });
        }
    }

    /// Notes a service for the lanes that were `asked`, of which it left `left`.
    #[cold]
    pub fn note<const W: usize>(
        &mut self,
        request: Request,
        block: usize,
        (asked, left): (Mask<W>, Mask<W>),
        planes: &[Cell<Mask<W>>],
        cells: &[u64],
    ) {
        for recording in self.0.iter_mut().rev().take_while(|it| it.entity.row().block == block) {
            let lane = recording.entity.row().lane;
            if asked.contains(lane) && !recording.is_too_long() {
                recording.calls.push(Call {
                    request,
                    holds: left.contains(lane),
                    after: Still::new(planes, cells, lane),
                });
            }
        }
    }

    pub fn hand_over(&mut self, to: &mut Vec<Recording>) {
        to.extend(self.0.drain(..).filter(|recording| !recording.is_too_long()));
    }
}
