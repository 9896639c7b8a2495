//! Prefetches what the next blocks' visits will touch, so that their cache misses overlap.
//!
//! It takes steps, since a block's notes tell which of its planes are needed, and those which cells.

use sbvm_bytecode::Source;
use sbvm_interp::{Mask, NARROW, WIDE, is_dense, prefetch, prefetch_all};

use super::phase::{Phase, Stage};
use crate::store::{Block, Flag, Part, REMOTE, Sensor, Shape, bits};

/// Of a larger part, most planes are of branches that nobody reaches.
const MOST_PLANES: usize = 64;
/// A sensor's later instructions may well not run.
const MOST_OPS: usize = 4;

impl Phase<'_> {
    /// Takes a step for each of the next three blocks.
    #[inline(always)]
    pub(super) fn fetch(&self, [next, second, third]: [Option<&Block>; 3]) {
        if let Some(block) = third {
            prefetch(&block.columns);
            prefetch(&block.planes);
            prefetch(&block.notes.changed);
            prefetch(&block.notes.watched);
            prefetch(&self.around.reader.directory.faces()[block.index as usize]);
        }
        if let Some((block, shape)) = self.visited(second) {
            self.fetch_planes(block, shape);
        }
        if let Some((block, shape)) = self.visited(next).filter(|it| it.0.words() != NARROW) {
            self.fetch_cells(block, shape);
        }
    }

    /// The parts that this stage runs.
    #[inline(always)]
    fn parts<'s>(&self, shape: &'s Shape) -> &'s [Part] {
        let (arcs, brain) = shape.parts.split_at(shape.arcs);
        if self.stage == Stage::Arcs { arcs } else { brain }
    }

    #[inline(always)]
    fn visited<'b>(&self, block: Option<&'b Block>) -> Option<(&'b Block, &Shape)> {
        let shape = self.around.reader.layouts.shape(block?);
        block.zip(Some(shape)).filter(|_| !self.parts(shape).is_empty())
    }

    #[inline(always)]
    fn fetch_planes(&self, block: &Block, shape: &Shape) {
        if block.words() == NARROW {
            return prefetch_all(&block.planes[..block.planes.len().min(WIDE * MOST_PLANES)]);
        }
        let planes: &[[u64; WIDE]] = block.planes.as_chunks().0;
        prefetch_all(&planes[..Flag::Read as usize]);
        bits(block.notes.changed & !REMOTE).for_each(|bit| prefetch(&planes[Flag::COUNT + bit]));
        let current = self.agenda.current(&self.around.reader.codec.tables[shape.kind]);
        for part in self.parts(shape).iter().filter(|part| part.is_current(current)) {
            if part.end - part.planes <= MOST_PLANES {
                prefetch_all(&planes[part.planes..part.end]);
            }
        }
    }

    #[inline(always)]
    fn fetch_cells(&self, block: &Block, shape: &Shape) {
        let reader = &self.around.reader;
        let handles = reader.directory.faces()[block.index as usize].handles();
        let awake =
            block.flag(if self.stage == Stage::Arcs { Flag::ArcsAwake } else { Flag::BrainAwake });
        if is_dense(awake) {
            prefetch_all(handles);
        } else if self.stage == Stage::Brains {
            let activities = block.columns.words(shape.activity);
            for lane in awake.lanes() {
                prefetch(&handles[lane]);
                prefetch(&activities[lane]);
            }
        }
        if block.notes.changed == 0 {
            return;
        }
        let mut fetched = None;
        for sensor in block.notes.watched().map(|at| &shape.sensors[at]) {
            let causes = sensor.reads & block.notes.changed;
            // Thresholds on one field come in a row.
            let column = sensor.direct.map(|it| it.place);
            if causes != 0
                && (column.is_none() || std::mem::replace(&mut fetched, column) != column)
            {
                self.fetch_inputs((block, shape, handles), sensor, causes);
            }
        }
    }

    /// Fetches what a sensor reads of the lanes that `causes` have it run for.
    #[inline(always)]
    fn fetch_inputs(
        &self,
        (block, shape, handles): (&Block, &Shape, &[u64]),
        sensor: &Sensor,
        causes: u64,
    ) {
        let mut lanes = Mask::<WIDE>::EMPTY;
        for bit in bits(causes & !REMOTE) {
            lanes |= block.plane(Flag::COUNT + bit);
        }
        if let Some(remote) = sensor.remote {
            lanes |= block.plane(shape.remotes[remote as usize].stale as usize);
        }
        if sensor.direct.is_none() {
            lanes &= block.plane(sensor.watchers as usize);
        }
        if lanes.is_empty() {
            return;
        }
        // The processor follows a whole column by itself, once it has been shown the start.
        let lanes = if is_dense(lanes) { Mask([0x0101_0101_0101_0101]).resize() } else { lanes };
        if let Some(direct) = sensor.direct {
            return lanes.lanes().for_each(|lane| block.columns.prefetch(direct.place, lane));
        }
        let (code, places) = (
            &self.around.reader.codec.tables[sensor.code],
            shape.parts[sensor.part as usize].bound.places(),
        );
        for op in code.iter().take(MOST_OPS) {
            for input in op.operands().filter(|it| it.source == Source::Input) {
                lanes.lanes().for_each(|lane| block.columns.prefetch(places[input.index()], lane));
            }
        }
        if let Some(remote) = sensor.remote {
            for lane in lanes.lanes() {
                prefetch(&handles[lane]);
                prefetch(
                    &block.notes.epochs[Block::epoch_at(block.lanes(), remote as usize, lane)],
                );
            }
        }
    }
}
