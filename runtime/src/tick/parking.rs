//! Walks that wait for the host to answer their starts. A block has only a few for each action, and a
//! call of the host costs more than they do, so several blocks of one shape share the calls.

use std::cell::Cell;

use sbvm_interp::{LANES, Mask, WIDE, Words};

use super::phase::Phase;
use super::progress::Progress;
use super::routes::{LaneStops, MOST_LANES};
use super::starts::Handover;
use super::worker::Worker;
use crate::Host;
use crate::store::Block;

/// So many blocks wait at most, which must all stay in the cache.
const MOST_BLOCKS: usize = 8;
const _: () = assert!(MOST_BLOCKS * MOST_LANES <= LANES);
/// Fewer wait if they would take more masks than this.
const MOST_MASKS: usize = 1024;

pub(super) struct Parked {
    pub block: usize,
    pub progress: Progress<WIDE>,
    /// The lanes that have had their answer, and have more of their route before them.
    pub lane_stops: LaneStops,
}

#[derive(Default)]
pub(super) struct Parking {
    /// The first `count` are in use.
    walks: Vec<Parked>,
    count: usize,
    /// The shape of their blocks.
    shape: u32,
    /// For each walk, a mask for each sensor and the marks of its routes. All are empty between walks.
    masks: Words,
    /// How many of them each has.
    stride: usize,
}

impl Parking {
    pub fn prepare(&mut self, most_sensors: usize, most_marks: usize) {
        let stride = most_sensors + most_marks;
        let room = if most_marks == 0 { 0 } else { (MOST_MASKS / stride).clamp(1, MOST_BLOCKS) };
        if (self.stride, self.walks.len()) != (stride, room) {
            (self.stride, self.masks) = (stride, Words::zeroed(room.max(1) * stride * WIDE));
            let vacant = || Parked {
                block: 0,
                progress: Progress::new(Mask::EMPTY, 0),
                lane_stops: LaneStops::new(),
            };
            self.walks.resize_with(room, vacant);
        }
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.masks) + self.walks.capacity() * size_of::<Parked>()
    }

    /// The masks for the next walk.
    #[inline(always)]
    pub fn free_masks<const W: usize>(&mut self) -> &[Cell<Mask<W>>] {
        &self.masks.share()[self.count * self.stride * WIDE / W..]
    }

    #[inline(always)]
    pub fn park<const W: usize>(&mut self, block: &Block, progress: &Progress<W>) {
        let walk = &mut self.walks[self.count];
        (walk.block, self.shape) = (block.index as usize, block.shape);
        walk.progress.copy_from(progress);
        self.count += 1;
    }

    /// Whether the parked walks must end before that of a block of this shape, if any, begins.
    #[inline(always)]
    pub fn is_closed_to(&self, shape: Option<u32>) -> bool {
        self.count > 0 && (shape != Some(self.shape) || self.count == self.walks.len())
    }
}

impl Phase<'_> {
    /// Ends all parked walks.
    #[inline(never)]
    pub(super) fn unpark(
        &self,
        (first, blocks): (usize, &mut [Block]),
        Worker { walker, parking, workspace }: &mut Worker,
        host: &mut dyn Host,
    ) {
        let shape = &self.around.reader.layouts.shapes[parking.shape as usize];
        let walks = &mut parking.walks[..std::mem::take(&mut parking.count)];
        let (masks, stride) = (parking.masks.share::<WIDE>(), parking.stride);
        workspace.vectors().enable(
            #[inline(always)]
            || {
                // Those that are furthest behind go first, so that they can catch up with the others.
                while let Some(position) =
                    walks.iter().filter_map(|it| it.progress.waits_at()).min()
                {
                    let handover =
                        Handover { phase: self, shape, position, walks, first, blocks, workspace };
                    handover.run((masks, stride), host);
                    for (at, Parked { block, progress, lane_stops }) in walks.iter_mut().enumerate()
                    {
                        if progress.waits_at() != Some(position) {
                            continue;
                        }
                        let (block, masks) = (&mut blocks[*block - first], &masks[at * stride..]);
                        let mut visit = self.open(block, masks, workspace, host);
                        if visit.resume_brain(walker, progress, lane_stops) {
                            self.leave(visit.index, visit.block, visit.resting);
                        }
                    }
                }
            },
        );
    }
}
