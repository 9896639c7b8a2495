//! Control code for the nodes that have state of their own.

use sbvm_bytecode::Instr::*;
use sbvm_bytecode::Outcome::{Failure, Success};
use sbvm_bytecode::{MaskReg, NodeKind, Number, Plane, Planes, U32};

use super::{Emitter, Flow, Keeps, ONE, ZERO};
use crate::Result;
use crate::layout::Placed;
use crate::term::TermId;

impl Emitter<'_, '_, '_> {
    /// Carries out a node's computation, if it has one, in the `lanes` whose `number` is still 0.
    fn compute_on_entry(&mut self, at: usize, lanes: MaskReg, number: Number) -> Result {
        if let Some(computation) = self.layout.nodes[at].computation {
            let fresh = self.take(lanes, number, ZERO)?;
            self.emit([Compute { lanes: fresh, computation }, Merge { dst: lanes, src: fresh }]);
        }
        Ok(())
    }

    /// Brings what a node keeps up to date in the `stale` lanes, which then join `lanes` again.
    pub(super) fn refresh(&mut self, at: usize, stale: MaskReg, lanes: MaskReg) {
        let computation = self.layout.nodes[at].computation;
        self.unit.code.extend(computation.map(|computation| Compute { lanes: stale, computation }));
        self.emit([Merge { dst: lanes, src: stale }]);
    }

    /// Takes those of `lanes` in which a node's computation would write anything new, or may.
    pub(super) fn take_stale(&mut self, at: usize, lanes: MaskReg) -> Result<MaskReg> {
        let Placed { is_stale, computation, .. } = self.layout.nodes[at];
        let Some((is_stale, computation)) = is_stale.zip(computation) else {
            return self.take(lanes, Number::NONE, ZERO);
        };
        let (stale, (sensor, plane)) = (self.empty()?, self.unit.guard(computation, is_stale));
        self.emit([Test { lanes, exit: stale, sensor, plane, keep: false }]);
        Ok(stale)
    }

    fn wake_if_needed(&mut self, at: usize, lanes: MaskReg) {
        self.unit.code.extend(self.layout.nodes[at].wakes.then_some(Wake { lanes }));
    }

    /// Also a `send`.
    pub(super) fn set(&mut self, at: usize, Flow { lanes, .. }: Flow) -> Result<Keeps> {
        let stale = self.take_stale(at, lanes)?;
        self.wake_if_needed(at, stale);
        self.refresh(at, stale, lanes);
        Ok(true)
    }

    pub(super) fn every(&mut self, at: usize, flow: Flow) -> Result<Keeps> {
        let (lanes, clock) = (flow.lanes, self.layout.nodes[at].clock);
        let is_timed =
            self.unit.timers.get(clock.timer).is_some_and(|it| it.node.get() as usize == at);
        let live =
            if is_timed { Number::bit(self.unit.timers[clock.timer].live) } else { Number::NONE };
        self.unit
            .code
            .extend(is_timed.then(|| Retain { lanes, planes: Planes::new(live.range()) }));
        let due = self.take(lanes, live, ZERO)?;
        self.finish_child(at, Flow { lanes: due, ..flow })?;
        self.emit([Forget { lanes: due, planes: self.memory(at + 1) }]);
        self.unit.code.extend(is_timed.then(|| clock.start(due)));
        self.wake_if_needed(at, due);
        self.emit([Merge { dst: lanes, src: due }]);
        Ok(true)
    }

    pub(super) fn restart_on(&mut self, at: usize, flow: Flow) -> Result<Keeps> {
        let stale = self.empty()?;
        self.test(at, Flow { exit: stale, keep: Failure, ..flow })?;
        self.emit([Forget { lanes: stale, planes: self.memory(at + 1) }]);
        let (Placed { node, computation, .. }, image) =
            (&self.layout.nodes[at], &self.unit.compiler.pools.image);
        let clauses = node
            .condition
            .get()
            .map(|it| &image.clauses[image.conditions[it.index()].clauses.range()]);
        match (*computation, clauses) {
            // An event that is sent again for the next tick does not flip its sensor.
            (None, _) => self.emit([Wake { lanes: stale }]),
            (Some(computation), Some(&[only])) => self.unit.clear_on_write(computation, only.plane),
            _ => {}
        }
        self.refresh(at, stale, flow.lanes);
        self.node(at + 1, flow)
    }

    /// Also a `chance`, whose second choice has no child.
    pub(super) fn pick(&mut self, at: usize, flow: Flow) -> Result<Keeps> {
        let (Flow { lanes, exit, .. }, drawn) = (flow, self.layout.nodes[at].node.state);
        self.emit([Retain { lanes, planes: Planes::new(drawn.range()) }]);
        self.compute_on_entry(at, lanes, drawn)?;
        let (succeeded, chosen) = (self.empty()?, self.temporary()?);
        for (value, child) in (1..).map(U32::new).zip(self.layout.children(at)) {
            self.emit([Take { lanes, dst: chosen, number: drawn, value }]);
            self.node(child, Flow { lanes: chosen, ..flow })?;
            self.emit([Merge { dst: succeeded, src: chosen }]);
        }
        self.emit([Merge { dst: exit, src: lanes }, Copy { dst: lanes, src: succeeded }]);
        Ok(true)
    }

    /// Starts a node's timer in the lanes that enter it. Returns its planes, and that of the timer.
    fn start_on_entry(&mut self, at: usize, lanes: MaskReg) -> Result<(Planes, Plane)> {
        let Placed { node, clock, .. } = &self.layout.nodes[at];
        let (entered, live) = (node.state, self.unit.timers[clock.timer].live);
        let planes = Planes::new(entered.first.index()..live.index() + 1);
        self.emit([Retain { lanes, planes }]);
        let fresh = self.take(lanes, entered, ZERO)?;
        self.emit([
            clock.start(fresh),
            Assign { lanes: fresh, number: entered, value: ONE },
            Merge { dst: lanes, src: fresh },
        ]);
        Ok((planes, live))
    }

    pub(super) fn wait(&mut self, at: usize, Flow { lanes, .. }: Flow) -> Result<Keeps> {
        let (_, live) = self.start_on_entry(at, lanes)?;
        let waiting = self.take(lanes, Number::bit(live), ONE)?;
        self.emit([Rest { lanes: waiting }]);
        Ok(true)
    }

    pub(super) fn wait_until(&mut self, at: usize, flow: Flow) -> Result<Keeps> {
        let (lanes, number) = (flow.lanes, self.layout.nodes[at].node.state);
        self.emit([Retain { lanes, planes: Planes::new(number.range()) }]);
        let (remembered, waiting) = (self.take(lanes, number, ONE)?, self.empty()?);
        self.test(at, Flow { exit: waiting, ..flow })?;
        self.emit([
            Rest { lanes: waiting },
            Assign { lanes, number, value: ONE },
            Merge { dst: lanes, src: remembered },
        ]);
        Ok(true)
    }

    pub(super) fn on(&mut self, at: usize, flow: Flow) -> Result<Keeps> {
        let (lanes, running) = (flow.lanes, self.layout.nodes[at].node.state);
        self.emit([Retain { lanes, planes: Planes::new(running.range()) }]);
        let (resumed, entered) = (self.take(lanes, running, ONE)?, self.temporary()?);
        let echo = match self.layout.nodes[at].has_heard {
            Some(has_heard) => Some(self.react(at, flow, (has_heard, resumed))?),
            None => self.test(at, flow).map(|_| None)?,
        };
        self.emit([Copy { dst: entered, src: lanes }, Merge { dst: lanes, src: resumed }]);
        let finished = self.passed_child(at, flow)?;
        self.emit([
            // Those that had resumed do not watch the condition, which their next walk will test.
            Take { lanes: finished, dst: resumed, number: running, value: ONE },
            Wake { lanes: resumed },
            Merge { dst: finished, src: resumed },
        ]);
        if let Some((has_fired, computation)) = echo.zip(self.layout.nodes[at].computation) {
            let fired = self.take(resumed, has_fired, ONE)?;
            self.emit([Compute { lanes: fired, computation }]);
        }
        self.emit([
            Assign { lanes: entered, number: running, value: ONE },
            Assign { lanes: finished, number: running, value: ZERO },
        ]);
        Ok(true)
    }

    /// Tests the condition of an `on` that reads events, and forgets the child where it fires. Returns a
    /// plane that says for which of the `resumed` lanes it has fired too.
    fn react(
        &mut self,
        at: usize,
        flow: Flow,
        (has_heard, resumed): (TermId, MaskReg),
    ) -> Result<Number> {
        let (Flow { lanes, exit, .. }, running) = (flow, self.layout.nodes[at].node.state);
        let (has_heard, has_fired) = (self.unit.decision(has_heard)?, self.unit.bits(1));
        self.emit([Assign { lanes: resumed, number: has_fired, value: ZERO }]);
        self.unit.decide(&has_heard, (resumed, lanes, false), self.next_mask)?;
        let (other, tested) = (self.empty()?, self.temporary()?);
        self.test(at, Flow { exit: other, ..flow })?;
        self.emit([
            Take { lanes: other, dst: tested, number: running, value: ONE },
            Merge { dst: resumed, src: tested },
            Merge { dst: exit, src: other },
            Take { lanes, dst: tested, number: running, value: ONE },
            Assign { lanes: tested, number: has_fired, value: ONE },
            Merge { dst: resumed, src: tested },
            Clear { dst: other },
        ]);
        self.unit.decide(&has_heard, (lanes, other, false), self.next_mask)?;
        self.emit([
            Forget { lanes: other, planes: self.memory(at + 1) },
            // An event that is sent again for the next tick does not flip its sensor.
            Wake { lanes: other },
            Merge { dst: lanes, src: other },
        ]);
        Ok(has_fired)
    }

    /// Keeps the lanes in which the child finished, either way.
    pub(super) fn finish_child(&mut self, at: usize, flow: Flow) -> Result<Keeps> {
        let exit = self.empty()?;
        self.node(at + 1, Flow { exit, ..flow })?;
        self.emit([Merge { dst: flow.lanes, src: exit }]);
        Ok(true)
    }

    pub(super) fn forever(&mut self, at: usize, flow: Flow) -> Result<Keeps> {
        self.finish_child(at, flow)?;
        self.await_round(at, flow.lanes);
        self.emit([
            Forget { lanes: flow.lanes, planes: self.memory(at + 1) },
            Clear { dst: flow.lanes },
        ]);
        Ok(false)
    }

    pub(super) fn repeat(&mut self, at: usize, flow: Flow) -> Result<Keeps> {
        let (lanes, Placed { node, resource, .. }) = (flow.lanes, &self.layout.nodes[at]);
        self.emit([Retain { lanes, planes: Planes::new(node.state.range()) }]);
        let mut counter = node.state;
        if node.kind == NodeKind::RepeatDrawn {
            let drawn = Number::bit(node.state.first);
            let fresh = self.take(lanes, drawn, ZERO)?;
            self.emit([
                Draw { lanes: fresh, draw: U32::new(*resource as u32) },
                Assign { lanes: fresh, number: drawn, value: ONE },
                Merge { dst: lanes, src: fresh },
            ]);
            counter = node.state.rest();
        }
        self.compute_on_entry(at, lanes, counter)?;
        let remembered = self.take(lanes, counter, node.rounds)?;
        self.finish_child(at, flow)?;
        self.emit([
            Forget { lanes, planes: self.memory(at + 1) },
            Increment { lanes, number: counter },
        ]);
        let last_round = self.take(lanes, counter, node.rounds)?;
        self.await_round(at, lanes);
        self.emit([Copy { dst: lanes, src: remembered }, Merge { dst: lanes, src: last_round }]);
        Ok(true)
    }

    pub(super) fn retry(&mut self, at: usize, flow: Flow) -> Result<Keeps> {
        let (Flow { lanes, exit, .. }, node) = (flow, &self.layout.nodes[at].node);
        let (succeeded, failures) = (Number::bit(node.state.first), node.state.rest());
        self.emit([Retain { lanes, planes: Planes::new(node.state.range()) }]);
        let remembered = self.take(lanes, succeeded, ONE)?;
        self.compute_on_entry(at, lanes, failures)?;
        let spent = self.take(lanes, failures, node.rounds)?;
        let failed = self.empty()?;
        self.node(at + 1, Flow { exit: failed, ..flow })?;
        self.emit([
            Assign { lanes, number: succeeded, value: ONE },
            Merge { dst: lanes, src: remembered },
            Merge { dst: exit, src: spent },
            Forget { lanes: failed, planes: self.memory(at + 1) },
            Increment { lanes: failed, number: failures },
            Take { lanes: failed, dst: spent, number: failures, value: node.rounds },
            Merge { dst: exit, src: spent },
        ]);
        self.await_round(at, failed);
        Ok(true)
    }

    pub(super) fn timeout(&mut self, at: usize, flow: Flow) -> Result<Keeps> {
        let (planes, live) = self.start_on_entry(at, flow.lanes)?;
        self.emit([Branch { lanes: flow.lanes, exit: flow.exit, plane: live, keep: true }]);
        let finished = self.passed_child(at, flow)?;
        self.emit([Forget { lanes: finished, planes }]);
        // A walk that comes here again draws again, and so is no repetition.
        if self.layout.nodes[at].clock.is_drawn {
            self.emit([Wake { lanes: finished }]);
        }
        Ok(true)
    }

    pub(super) fn cooldown(&mut self, at: usize, flow: Flow) -> Result<Keeps> {
        let (Flow { lanes, exit, .. }, Placed { node, clock, .. }) = (flow, &self.layout.nodes[at]);
        let (inside, succeeded) = (Number::bit(node.state.first), node.state.rest());
        let live = self.unit.timers[clock.timer].live;
        self.emit([Retain { lanes, planes: Planes::new(node.state.range()) }]);
        let remembered = self.take(lanes, succeeded, ONE)?;
        let resumed = self.take(lanes, inside, ONE)?;
        let [after_failure, after_success] =
            [Failure, Success].map(|it| node.rounds == 1 + it as u32);
        self.emit([Branch { lanes, exit, plane: live, keep: false }]);
        self.unit.code.extend((node.rounds == ZERO).then(|| clock.start(lanes)));
        self.emit([
            Assign { lanes, number: inside, value: ONE },
            Merge { dst: lanes, src: resumed },
        ]);
        let finished = self.passed_child(at, flow)?;
        let mut stamped = if after_success { lanes } else { finished };
        if after_failure {
            stamped = self.temporary()?;
            // Routes know no `remove`.
            self.emit([
                Assign { lanes, number: succeeded, value: ONE },
                Copy { dst: resumed, src: finished },
                Take { lanes: resumed, dst: stamped, number: succeeded, value: ZERO },
            ]);
        }
        self.emit([
            clock.start(stamped),
            Assign { lanes: finished, number: inside, value: ZERO },
            Forget {
                lanes: if after_success { lanes } else { finished },
                planes: self.memory(at + 1),
            },
            Assign { lanes, number: succeeded, value: ONE },
            Merge { dst: lanes, src: remembered },
        ]);
        Ok(true)
    }

    /// Passes the child's outcome on, and returns the mask of the lanes in which it finished.
    fn passed_child(&mut self, at: usize, flow: Flow) -> Result<MaskReg> {
        let finished = self.empty()?;
        self.node(at + 1, Flow { exit: finished, ..flow })?;
        self.emit([
            Merge { dst: flow.exit, src: finished },
            Merge { dst: finished, src: flow.lanes },
        ]);
        Ok(finished)
    }
}
