//! Takes back the writes of a transition or a `set` that a limit has stopped half way, so that no write is made twice.

use sbvm_bytecode::{Type, Write};

use super::visit::{Serving, Visit};
use super::worker::Workspace;
use crate::store::{Target, is_counted};

/// What the listed lanes held before a block's writes.
#[derive(Default)]
pub(super) struct Undo {
    targets: Vec<Target>,
    /// For each target, a cell for each lane.
    cells: Vec<u64>,
    /// How many rosters had been released, and how many writes deferred.
    released: usize,
    deferred: usize,
}

impl<const W: usize> Serving<'_, '_, W> {
    /// Notes what `writes` will overwrite, if any of them can pass a limit, or what `follows` can.
    #[inline(always)]
    pub(super) fn prepare_undo(&mut self, writes: [&[Write]; 2], follows: bool) {
        let tables = self.visit.tables;
        let can_fail = |it: &Write| {
            it.deferred
                || matches!(it.value.ty, Type::List | Type::Point)
                || tables.loops(&it.value)
        };
        if follows || writes.into_iter().flatten().any(can_fail) {
            self.note_cells(writes);
        }
    }

    #[inline(never)]
    fn note_cells(&mut self, writes: [&[Write]; 2]) {
        let Visit { phase, block, workspace, listed, .. } = self.visit;
        let Workspace { undo, effects, deferred, .. } = workspace;
        let form = phase.around.reader.layouts.forms.get(block.shape.form);
        let own = writes.into_iter().flatten().filter(|it| !it.deferred);
        undo.targets.clear();
        undo.targets.extend(own.filter_map(|it| form.for_code(it.key.get(), it.value.ty)));
        undo.targets.sort_unstable_by_key(|target| target.key);
        undo.targets.dedup_by_key(|target| target.key);
        undo.cells.clear();
        for target in &undo.targets {
            undo.cells.extend(listed.lanes().map(|lane| block.columns.get(target.place, lane)));
        }
        (undo.released, undo.deferred) = (effects.released.len(), deferred.len());
    }

    #[cold]
    pub(super) fn undo(&mut self) {
        let Visit { phase, block, workspace, listed, .. } = self.visit;
        let (Workspace { undo, effects, deferred, .. }, heap) =
            (workspace, phase.around.reader.codec.heap);
        for (target, cells) in undo.targets.iter().zip(undo.cells.chunks(listed.count())) {
            for (lane, &old) in listed.lanes().zip(cells) {
                let new = block.columns.replace(target.place, lane, old);
                if is_counted(target.ty) {
                    heap.retain(old, 1);
                    heap.release(new);
                }
            }
        }
        effects.released.truncate(undo.released);
        deferred.truncate(undo.deferred);
    }
}
