//! Control code for `together` and `race`.

use sbvm_bytecode::Instr::{Copy, Forget, Halt, Merge, Remove, Wake};
use sbvm_bytecode::Outcome::Success;
use sbvm_bytecode::{MaskReg, NodeKind, Planes, Stage, U32};

use super::{Emitter, Flow, Keeps};
use crate::Result;

/// The lanes in which a fork has finished.
struct Finished {
    all: MaskReg,
    succeeded: MaskReg,
    failed: MaskReg,
    /// Those that stopped before the first child that is not pure.
    early: MaskReg,
}

impl Emitter<'_, '_, '_> {
    pub(super) fn fork(&mut self, at: usize, flow: Flow) -> Result<Keeps> {
        let (nodes, remembered) = (&self.layout.nodes, self.take_finished(at, flow)?);
        let is_race = nodes[at].node.kind == NodeKind::Race;
        // A `race` marks the lanes in which a child succeeds, and a `together` those in which one runs on.
        let (going, marked) = (flow.lanes, self.empty()?);
        let (failed, early) = (self.empty()?, self.temporary()?);
        let first_work = self.layout.children(at).find(|&child| !nodes[child].is_pure);
        let own = self.temporary()?;
        for child in self.layout.children(at) {
            if Some(child) == first_work {
                self.emit([Copy { dst: early, src: failed }]);
                self.unit.code.extend(is_race.then_some(Merge { dst: early, src: marked }));
            }
            self.emit([Copy { dst: own, src: going }]);
            self.node(child, Flow { lanes: own, exit: failed, keep: Success })?;
            self.emit([Remove { dst: going, src: failed }]);
            if is_race {
                self.emit([Remove { dst: going, src: own }, Merge { dst: marked, src: own }]);
            } else {
                // What is in neither mask is Running.
                self.emit([
                    Remove { dst: going, src: own },
                    Merge { dst: marked, src: going },
                    Merge { dst: going, src: own },
                ]);
            }
        }
        let (running, succeeded) = if is_race { (going, marked) } else { (marked, going) };
        if !is_race {
            self.emit([
                Remove { dst: running, src: failed },
                Remove { dst: succeeded, src: running },
            ]);
        }
        self.set_stage(at, running, Stage::Running);
        self.emit([Copy { dst: own, src: succeeded }, Merge { dst: own, src: failed }]);
        self.unit.code.extend(first_work.is_none().then_some(Copy { dst: early, src: own }));
        self.finish_fork((at, first_work), Finished { all: own, succeeded, failed, early });
        self.unit.code.extend(is_race.then_some(Copy { dst: going, src: succeeded }));
        self.emit([Merge { dst: flow.exit, src: failed }, Merge { dst: going, src: remembered }]);
        Ok(true)
    }

    /// Halts and forgets all under a fork that has finished. It uses up the mask of all those lanes.
    fn finish_fork(
        &mut self,
        (at, first_work): (usize, Option<usize>),
        Finished { all: finished, succeeded, failed, early }: Finished,
    ) {
        let nodes = &self.layout.nodes;
        let below = nodes[at + 1].memory.start..nodes[at].memory.end;
        let skip = self.unit.begin_skip(finished, Planes::new(0..0));
        self.emit([
            Halt { lanes: finished, node: U32::new(at as u32) },
            Forget { lanes: finished, planes: Planes::new(below.clone()) },
        ]);
        self.set_stage(at, succeeded, Stage::Succeeded);
        self.set_stage(at, failed, Stage::Failed);
        self.set_stage(at, early, Stage::Fresh);
        // A `wait` that was cut off must not let a lane sleep, and nor must an `every` that is due again.
        let leading_end = first_work.map_or(below.end, |it| nodes[it].memory.start);
        self.unit
            .code
            .extend((leading_end == below.start).then_some(Remove { dst: finished, src: early }));
        self.emit([Wake { lanes: finished }]);
        self.unit.end_skip(skip);
    }
}
