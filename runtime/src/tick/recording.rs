//! Records an entity's walk: its state before, and after each call on the runtime.

use sbvm_bytecode::{Number, Plane, Slot};
use sbvm_interp::{Columns, Mask, Seat, Service};

use crate::Entity;
use crate::store::{Block, Flag, Open, Part, Shape};

/// A walk is not recorded past so many steps or bytes: each step keeps all of the entity's state.
const MOST_STEPS: usize = 1 << 12;
const MOST_BYTES: u64 = 64 << 20;

/// One lane's planes and cells at one moment.
pub(crate) struct Moment {
    planes: Vec<bool>,
    /// The planes just before the next step, when they held what its walk had sensed meanwhile.
    sensed: Vec<bool>,
    pub columns: Columns,
}

fn planes_of<const W: usize>(block: &Open<'_, W>, lane: usize) -> Vec<bool> {
    block.planes[..block.shape.planes].iter().map(|plane| plane.get().contains(lane)).collect()
}

impl Moment {
    fn new(mut planes: Vec<bool>, (shape, columns): (&Shape, &Columns), lane: usize) -> Self {
        // An earlier day's progress is as good as forgotten.
        if planes[Flag::Expired as usize] {
            for part in shape.parts.iter().filter(|part| part.slot == Slot::Schedule) {
                planes[part.memory.clone()].fill(false);
            }
        }
        Moment { sensed: planes.clone(), planes, columns: columns.extract(lane) }
    }

    pub fn of(block: &Block, shape: &Shape, lane: usize) -> Self {
        let planes = (0..shape.planes).map(|plane| block.bit(plane, lane));
        Moment::new(planes.collect(), (shape, &block.columns), lane)
    }

    pub fn bit(&self, part: &Part, plane: Plane) -> bool {
        self.planes[part.planes + plane.index()]
    }

    pub fn number(&self, part: &Part, number: Number) -> u64 {
        let planes = number.range().rev();
        planes.fold(0, |sum, plane| sum << 1 | u64::from(self.bit(part, Plane::new(plane))))
    }

    /// What a sensor had put in `plane`, if the lane watched it.
    pub fn sensed(
        &self,
        (shape, part): (&Shape, &Part),
        sensor: usize,
        plane: Plane,
    ) -> Option<bool> {
        self.sensed[shape.watchers(part.sensors.start + sensor)]
            .then(|| self.sensed[part.planes + plane.index()])
    }
}

/// A watched entity, and where it is during this tick.
#[derive(Clone, Copy)]
pub(crate) struct Watched {
    pub entity: Entity,
    pub seat: Seat,
}

impl Watched {
    /// Those of `all`, which are sorted by block, that are in one.
    #[inline(always)]
    pub fn in_block(all: &[Watched], block: usize) -> &[Watched] {
        let rest = &all[all.partition_point(|it| it.seat.block < block)..];
        &rest[..rest.iter().take_while(|it| it.seat.block == block).count()]
    }
}

/// A part's position, a service, and the index of what it served.
type Request = (usize, Service, usize);

/// A call on the runtime.
pub(crate) struct Step {
    pub request: Request,
    /// A check's answer.
    pub holds: bool,
    pub after: Moment,
}

pub(crate) struct Recording {
    pub entity: Entity,
    seat: Seat,
    pub before: Moment,
    pub steps: Vec<Step>,
}

impl Recording {
    fn is_too_long(&self) -> bool {
        let moment = 2 * self.before.planes.len() as u64 + self.before.columns.counts().bytes(1);
        self.steps.len() > MOST_STEPS || moment.saturating_mul(self.steps.len() as u64) > MOST_BYTES
    }
}

/// One thread's recordings of this tick.
#[derive(Default)]
pub(super) struct Recorder(Vec<Recording>);

impl Recorder {
    #[cold]
    pub fn begin<const W: usize>(
        &mut self,
        watched: &[Watched],
        walked: Mask<W>,
        block: &Open<'_, W>,
    ) {
        for &Watched { entity, seat } in watched {
            if walked.contains(seat.lane) {
                let before = Moment::new(
                    planes_of(block, seat.lane),
                    (block.shape, block.columns),
                    seat.lane,
                );
                self.0.push(Recording { entity, seat, before, steps: Vec::new() });
            }
        }
    }

    /// The recordings of some `lanes` of the block that is being visited.
    fn of<const W: usize>(
        &mut self,
        block: usize,
        lanes: Mask<W>,
    ) -> impl Iterator<Item = &mut Recording> {
        let here = self.0.iter_mut().rev().take_while(move |it| it.seat.block == block);
        here.filter(move |it| lanes.contains(it.seat.lane) && !it.is_too_long())
    }

    /// Notes what `lanes` have sensed since their last step.
    #[cold]
    pub fn note_sensors<const W: usize>(
        &mut self,
        index: usize,
        lanes: Mask<W>,
        block: &Open<'_, W>,
    ) {
        for Recording { seat, before, steps, .. } in self.of(index, lanes) {
            steps.last_mut().map_or(before, |step| &mut step.after).sensed =
                planes_of(block, seat.lane);
        }
    }

    /// Notes a service for the lanes that were `asked`, of which it left `left`.
    #[cold]
    pub fn note<const W: usize>(
        &mut self,
        request: Request,
        index: usize,
        (asked, left): (Mask<W>, Mask<W>),
        block: &Open<'_, W>,
    ) {
        for Recording { seat: Seat { lane, .. }, steps, .. } in self.of(index, asked) {
            let after = Moment::new(planes_of(block, *lane), (block.shape, block.columns), *lane);
            steps.push(Step { request, holds: left.contains(*lane), after });
        }
    }

    pub fn hand_over(&mut self, to: &mut Vec<Recording>) {
        to.extend(self.0.drain(..).filter(|recording| !recording.is_too_long()));
    }
}
