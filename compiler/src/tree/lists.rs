//! Control code for the nodes that keep an item of a list.

use sbvm_bytecode::Instr::{Compute, Copy, Forget, Merge};
use sbvm_bytecode::{MaskReg, Stage, U32};

use super::{Emitter, Flow, Keeps, ONE, number_of};
use crate::Result;
use crate::layout::Placed;

impl Emitter<'_, '_, '_> {
    pub(super) fn find(&mut self, at: usize, flow: Flow) -> Result<Keeps> {
        if !self.test(at, flow)? {
            return Ok(false);
        }
        self.keep_item(at, flow.lanes)?;
        self.node(at + 1, flow)
    }

    pub(super) fn each(&mut self, at: usize, flow: Flow) -> Result<Keeps> {
        let (lanes, Placed { node, computation, has_item, .. }) =
            (flow.lanes, &self.layout.nodes[at]);
        let (keep, has_item) = computation.zip(*has_item).expect("an `each` has both");
        let [reset, advance] = [1, 2].map(|nth| U32::new(keep.get() + nth));
        let done = self.take_finished(at, flow)?;
        let fresh = self.take(lanes, node.state, number_of(Stage::Fresh))?;
        self.emit([Compute { lanes: fresh, computation: reset }]);
        self.set_stage(at, fresh, Stage::Running);
        self.emit([Merge { dst: lanes, src: fresh }]);
        self.test(at, Flow { exit: done, ..flow })?;
        self.keep_item(at, lanes)?;
        let failed = self.empty()?;
        self.node(at + 1, Flow { exit: failed, ..flow })?;
        self.set_stage(at, failed, Stage::Failed);
        self.emit([
            Merge { dst: flow.exit, src: failed },
            Forget { lanes: failed, planes: self.memory(at + 1) },
            // In this order, a lane that a limit stops does not do its item twice.
            Compute { lanes, computation: advance },
            Forget { lanes, planes: self.memory(at + 1) },
        ]);
        let has_item = self.unit.decision(has_item)?;
        self.unit.decide(&has_item, (lanes, done, true), self.next_mask)?;
        self.await_round(at, lanes);
        self.set_stage(at, done, Stage::Succeeded);
        self.emit([Copy { dst: lanes, src: done }]);
        Ok(true)
    }

    /// Brings the item up to date, and restarts a child that reads it where it has changed.
    fn keep_item(&mut self, at: usize, lanes: MaskReg) -> Result {
        let stale = self.take_stale(at, lanes)?;
        if self.layout.nodes[at].node.rounds == ONE {
            self.emit([Forget { lanes: stale, planes: self.memory(at + 1) }]);
        }
        self.refresh(at, stale, lanes);
        Ok(())
    }
}
