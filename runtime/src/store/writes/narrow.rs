//! Tests what has been written to narrow blocks. A column that is written for a cast has such a block for
//! each tree. In most of those nobody wakes, so they are spared a visit.
//!
//! Each has sensors and planes of its own, so that is done in stages.

use arrayvec::ArrayVec;
use sbvm_interp::{Mask, NARROW, prefetch_all};

use super::share::{STAGE, Share};
use super::thresholds::Planes;
use crate::store::block::add;
use crate::store::{Marks, Sensor, Shape};

/// Lanes of one of a share's blocks, in which a field has been written.
pub(super) struct Written<'a> {
    pub at: usize,
    pub shape: &'a Shape,
    pub marks: Marks,
    pub lanes: Mask<NARROW>,
}

impl Share<'_> {
    #[inline(never)]
    pub(super) fn test_narrow(&mut self, all: &[Written<'_>]) {
        self.vectors.enable(
            #[inline(always)]
            || {
                let mut staged = ArrayVec::<_, { 4 * STAGE }>::new();
                for written @ Written { shape, marks, lanes, .. } in all {
                    let (block, mut left) = (&mut self.blocks[written.at], marks.without_cause());
                    for index in block.notes.watched_for(shape, marks.bits().0) {
                        prefetch_all(&shape.sensors[index..=index]);
                        if staged.try_push((&shape.sensors[index], written)).is_err() {
                            left = *marks;
                        }
                    }
                    block.mark_all(left, lanes.resize(), self.due);
                }
                staged
                    .iter()
                    .for_each(|(sensor, it)| Planes::of(sensor).prefetch(&self.blocks[it.at]));
                staged.iter().for_each(|&(sensor, written)| self.test(sensor, written));
            },
        )
    }

    #[inline(always)]
    fn test(&mut self, sensor: &Sensor, &Written { at, marks, lanes, .. }: &Written<'_>) {
        let block = &mut self.blocks[at];
        let Some(holds) = sensor.test.run(&block.columns, lanes) else {
            return block.mark_all(marks, lanes.resize(), self.due);
        };
        let (Planes { result, watchers, awake }, planes) =
            (Planes::of(sensor), block.planes.share());
        let flips = (planes[result].get() ^ holds) & lanes & planes[watchers].get();
        if !flips.is_empty() {
            planes[result].set(planes[result].get() ^ flips);
            add(&planes[awake], flips);
            block.wake(self.due);
        }
    }
}
