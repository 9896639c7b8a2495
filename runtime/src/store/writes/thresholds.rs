//! Tests the watched thresholds on a column as it is written, while it is in the cache.

use arrayvec::ArrayVec;
use sbvm_interp::{Mask, Page, Threshold, WIDE};

use crate::store::block::{Block, Flag, Notes, REMOTE, to_run};
use crate::store::due::Due;
use crate::store::layout::sensor::{Direct, Sensor};
use crate::store::layout::shape::Shape;
use crate::store::layout::target::Target;

/// The most thresholds that are tested as one column is written.
const MOST_TESTS: usize = 8;

/// The planes that a sensor of one threshold works on.
pub(crate) struct Planes {
    pub result: usize,
    pub watchers: usize,
    pub awake: usize,
}

impl Planes {
    #[inline]
    pub fn of(sensor: &Sensor) -> Self {
        Planes {
            result: sensor.first_plane as usize,
            watchers: sensor.watchers as usize,
            awake: sensor.wakes as usize,
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, block: &Block) {
        [self.result, self.watchers, self.awake]
            .into_iter()
            .for_each(|it| block.prefetch_plane(it));
    }
}

/// The watched thresholds on a field, which are mostly the same for page after page.
#[derive(Default)]
pub(crate) struct Tests {
    /// The form that they were found for, and which of its `readers` were watched.
    found_for: Option<(u32, u64)>,
    /// Those of the first 64 sensors that read the field, and those of them that are tested.
    readers: u64,
    tested: u64,
    /// Each with the lanes of the last page that passed it.
    pub thresholds: ArrayVec<(Threshold, Mask<WIDE>), MOST_TESTS>,
    planes: ArrayVec<Planes, MOST_TESTS>,
    /// Whether no other watched sensor reads the field.
    are_all: bool,
}

impl Tests {
    /// Lists those of a page, and returns false if they had better wait for the tick.
    #[inline(always)]
    pub fn find(&mut self, (block, shape): (&Block, &Shape), page: &Page, target: &Target) -> bool {
        let is_known = matches!(block.notes.watched[..],
            [watched] if self.found_for == Some((page.form, watched & self.readers)));
        is_known || self.find_anew((block, shape), page.form, target)
    }

    #[inline(never)]
    fn find_anew(&mut self, (block, shape): (&Block, &Shape), form: u32, target: &Target) -> bool {
        let cause = target.marks.bits().0;
        (self.found_for, self.readers) = (None, shape.audience.sensors(cause));
        (self.tested, self.are_all) = (0, true);
        self.thresholds.clear();
        self.planes.clear();
        for index in block.notes.watched_for(shape, cause) {
            let sensor = &shape.sensors[index];
            match sensor.direct() {
                _ if sensor.reads & cause == 0 => {}
                None => self.are_all = false,
                Some(it) if it.place != target.place || self.planes.is_full() => return false,
                Some(Direct { threshold, .. }) => {
                    self.tested |= Notes::bit_of(index);
                    self.thresholds.push((threshold, Mask::EMPTY));
                    self.planes.push(Planes::of(sensor));
                }
            }
        }
        self.found_for = block.notes.watched.first().map(|watched| (form, watched & self.readers));
        true
    }

    /// Starts loading what [`Tests::take_in`] touches.
    #[inline(always)]
    pub fn prefetch(&self, block: &Block) {
        self.planes.iter().for_each(|planes| planes.prefetch(block));
    }

    /// Takes in what they have found of `lanes`, and leaves the write to any other sensors.
    #[inline(always)]
    pub fn take_in(
        &self,
        (block, page): (&mut Block, &Page),
        (target, lanes): (&Target, Mask<WIDE>),
        due: &Due,
    ) {
        let mut woken = Mask::EMPTY;
        let is_all = (lanes ^ block.flag(Flag::Alive)).is_empty();
        let exact = block.notes.disturb(self.readers);
        block.notes.exact |= self.tested & if is_all { u64::MAX } else { exact };
        for (&(_, holds), planes) in self.thresholds.iter().zip(&self.planes) {
            let holds = to_run(holds, page.base.into());
            let flips = (block.plane(planes.result) ^ holds) & lanes;
            let wakes = flips & block.plane(planes.watchers);
            block.assign(planes.result, lanes, holds);
            block.assign(planes.awake, wakes, wakes);
            woken |= wakes;
        }
        if !block.notes.is_due && !woken.is_empty() {
            block.wake(due);
        }
        let untested = block.notes.changed & !block.notes.tested;
        let marks = if self.are_all { target.marks.without_cause() } else { target.marks };
        block.mark_all(marks, lanes, due);
        block.notes.tested = block.notes.changed & !untested & !REMOTE;
    }
}
