//! Prefetches what the next blocks' visits will touch, so that their cache misses overlap.
//!
//! It takes two steps, since a block's flags must have arrived before they can tell which of its
//! cells are needed.

use sbvm_interp::{NARROW, prefetch};

use super::phase::{Phase, Stage};
use crate::store::{Block, Flag};

const CELLS_PER_LINE: usize = 8;
/// More lines than this would not wait in the cache until they are used.
const MOST_LINES: usize = 128;

#[inline]
fn lines(words: &[u64]) {
    words.iter().step_by(CELLS_PER_LINE).take(MOST_LINES).for_each(prefetch);
}

impl Phase<'_> {
    /// The first step, for the block after next.
    #[inline]
    pub(super) fn fetch_planes(&self, block: &Block) {
        if self.stage == Stage::Brains {
            lines(&block.planes);
        }
    }

    /// The second step, for the next block.
    #[inline]
    pub(super) fn fetch_cells(&self, block: &Block) {
        let reader = &self.around.reader;
        if self.stage == Stage::Arcs || block.words() == NARROW {
            return;
        }
        let handles = reader.directory.faces()[block.index as usize].handles();
        let awake = block.flag(Flag::BrainAwake);
        match awake.count() > handles.len() / CELLS_PER_LINE {
            true => lines(handles),
            false => awake.lanes().for_each(|lane| prefetch(&handles[lane])),
        }
    }
}
