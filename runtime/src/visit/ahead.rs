//! Prefetches what the next blocks' visits will touch, so that their cache misses overlap.
//!
//! It takes two steps, since a block's flags must have arrived before they can tell which of its
//! cells are needed.

use sbvm_bytecode::Column;
use sbvm_interp::{CROWD, LANES, Mask, SOLO, prefetch};

use super::{Phase, Stage, is_current};
use crate::block::{Block, Flag};

const CELLS_PER_LINE: usize = 8;
/// More lines than this would not wait in the cache until they are used.
const MOST_LINES: usize = 128;

fn lines(words: &[u64]) {
    words.iter().step_by(CELLS_PER_LINE).take(MOST_LINES).for_each(prefetch);
}

fn cells(block: &Block, column: Column, lanes: Mask<CROWD>, is_dense: bool) {
    let cells = &block.cells[column.index() * LANES..][..LANES];
    match is_dense {
        true => lines(cells),
        false => lanes.lanes().for_each(|lane| prefetch(&cells[lane % LANES])),
    }
}

impl Phase<'_> {
    /// The first step, for the block after next.
    #[inline]
    pub(super) fn fetch_planes(&self, block: &Block) {
        lines(&block.planes);
        if block.words == SOLO && !block.is_vacant() {
            lines(&block.cells);
            prefetch(&self.view.codec.tables[block.kind]);
        }
    }

    /// The second step, for the next block.
    #[inline]
    pub(super) fn fetch_cells(&self, block: &Block) {
        let (tables, kind) = (self.view.codec.tables, &self.view.codec.tables[block.kind]);
        if block.words == SOLO || (self.stage == Stage::Arcs && kind.arcs == 0) {
            return;
        }
        let is_dense = |lanes: Mask<CROWD>| lanes.count() > LANES / CELLS_PER_LINE;
        if self.stage == Stage::Brains && kind.parts.len() > kind.arcs.get() as usize {
            let awake = block.flag(Flag::BrainAwake);
            cells(block, Column::ENTITY, awake, is_dense(awake));
        }
        if block.changed != 0 {
            let parts = tables[kind.parts]
                .iter()
                .filter(|part| is_current(part, self.agenda.current(kind)));
            let reads =
                parts.flat_map(|part| &tables[tables[part.unit].sensors]).map(|it| it.reads.get());
            let read =
                reads.filter(|reads| reads & block.changed != 0).fold(0, |all, reads| all | reads);
            let stale = block.flag(Flag::Stale);
            let is_dense = is_dense(stale);
            for field in
                tables[kind.fields].iter().filter(|field| field.read_bit.get() & read != 0).take(8)
            {
                cells(block, field.column, stale, is_dense);
            }
        }
    }
}
