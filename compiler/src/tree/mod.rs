//! Control code for a behavior tree.
//!
//! A node's code takes a mask of lanes in place. When it ends, the mask holds the lanes with one
//! outcome, those with the other have been added to an exit mask, and running lanes are gone:
//! only a `together` or a `race` has to see them, and it knows which lanes it gave its child.

mod decorators;
mod forks;
mod lists;

use sbvm_bytecode::Instr::*;
use sbvm_bytecode::Outcome::{Failure, Success};
use sbvm_bytecode::{
    Fingerprint, Id, MaskReg, NodeKind, Number, Outcome, Planes, Stage, U32, Unit,
};
use sbvm_sbir as sbir;

use crate::kept::Post;
use crate::layout::{Layout, Placed};
use crate::unit::UnitBuilder;
use crate::{Compiler, Result};

/// Fewer nodes are cheaper to run on no lanes than to jump over.
const WORTH_SKIPPING: usize = 2;
/// Fewer planes are cheaper to clear on every walk than to keep track of.
const WORTH_TRACKING: usize = 24;

pub(crate) fn compile(
    compiler: &mut Compiler<'_>,
    (tree, post): (sbir::Tree, Post),
    guard: Option<sbir::Condition>,
) -> Result<Id<Unit>> {
    let [fingerprint, outline] = compiler.fingerprints.each_ref().map(|it| it[tree.root.index()]);
    let mut unit = UnitBuilder::new(compiler, tree.name);
    let layout = Layout::new(&mut unit, (tree, post), guard)?;
    let mut emitter = Emitter { unit: &mut unit, layout: &layout, next_mask: MaskReg::PRESET };
    emitter.node(0, Flow { lanes: MaskReg::LANES, exit: MaskReg::SUCCEEDED, keep: Failure })?;

    let image = &mut unit.compiler.pools.image;
    let nodes = image.extend(layout.nodes.iter().map(|placed| placed.node));
    image.extend(layout.nodes.iter().map(|placed| Fingerprint(placed.fingerprint.into())));
    let (sites, restarts) = (image.extend(layout.sites), image.extend(layout.restarts));
    unit.finish(|unit| {
        (unit.nodes, unit.sites, unit.restarts) = (nodes, sites, restarts);
        (unit.fingerprint, unit.outline) = (fingerprint.into(), outline.into());
        unit.memory = U32::new(layout.memory as u32);
    })
}

/// Where a node's lanes come from and go to.
#[derive(Clone, Copy)]
struct Flow {
    lanes: MaskReg,
    exit: MaskReg,
    /// The outcome that stays in `lanes`.
    keep: Outcome,
}

/// Whether any lane can stay. What follows a node that keeps none is a dead branch.
type Keeps = bool;

type Emit<E> = fn(&mut E, usize, Flow) -> Result<Keeps>;

struct Emitter<'e, 'c, 'a> {
    unit: &'e mut UnitBuilder<'c, 'a>,
    layout: &'e Layout,
    next_mask: usize,
}

const ZERO: U32 = U32::ZERO;
const ONE: U32 = U32::new(1);

fn number_of(stage: Stage) -> U32 {
    U32::new(stage as u32)
}

impl Emitter<'_, '_, '_> {
    fn emit<const N: usize>(&mut self, code: [sbvm_bytecode::Instr; N]) {
        self.unit.code.extend(code);
    }

    /// A register that is free until the current node ends.
    fn temporary(&mut self) -> Result<MaskReg> {
        self.next_mask += 1;
        self.unit.mask(self.next_mask - 1)
    }

    fn empty(&mut self) -> Result<MaskReg> {
        self.temporary().inspect(|&dst| self.emit([Clear { dst }]))
    }

    fn take(&mut self, lanes: MaskReg, number: Number, value: U32) -> Result<MaskReg> {
        self.temporary().inspect(|&dst| self.emit([Take { lanes, dst, number, value }]))
    }

    /// Retains a node's [`Stage`], and sends the lanes on that remember a Failure. Takes those that
    /// remember a Success.
    fn take_finished(&mut self, at: usize, Flow { lanes, exit, .. }: Flow) -> Result<MaskReg> {
        let stage = self.layout.nodes[at].node.state;
        self.emit([Retain { lanes, planes: Planes::new(stage.range()) }]);
        let taken = self.take(lanes, stage, number_of(Stage::Failed))?;
        let value = number_of(Stage::Succeeded);
        self.emit([
            Merge { dst: exit, src: taken },
            Take { lanes, dst: taken, number: stage, value },
        ]);
        Ok(taken)
    }

    fn set_stage(&mut self, at: usize, lanes: MaskReg, stage: Stage) {
        self.emit([Assign {
            lanes,
            number: self.layout.nodes[at].node.state,
            value: number_of(stage),
        }]);
    }

    /// Leaves `lanes` Running until their next round. On their own they stay awake for that, but beside
    /// an action or a `wait` they would sleep.
    fn await_round(&mut self, at: usize, lanes: MaskReg) {
        self.unit.code.extend(self.layout.nodes[at].is_beside.then_some(Wake { lanes }));
    }

    fn memory(&self, at: usize) -> Planes {
        Planes::new(self.layout.nodes[at].memory.clone())
    }

    /// Starts code that is jumped over if it has no lanes, and whose `planes` are then forgotten.
    /// If those are many, a plane notes who has none of them, so that an unreached branch is free.
    fn begin_skip(&mut self, lanes: MaskReg, planes: Planes) -> Result<Option<usize>> {
        if planes.range().len() < WORTH_TRACKING || !self.unit.would_skip(lanes) {
            return Ok(self.unit.begin_skip(lanes, planes));
        }
        let (number, none) = (self.unit.bits(1), Planes::new(0..0));
        let (walked, left) = (self.unit.mask(self.next_mask)?, self.unit.mask(self.next_mask + 1)?);
        self.emit([
            Assign { lanes, number, value: ONE },
            Copy { dst: walked, src: MaskReg::WALKED },
            Take { lanes: walked, dst: left, number, value: ZERO },
            Skip { lanes: left, planes: none, body: U32::new(2) },
            Forget { lanes: left, planes },
            Assign { lanes: left, number, value: ONE },
            Assign { lanes, number, value: ZERO },
        ]);
        Ok(self.unit.begin_skip(lanes, none))
    }

    fn node(&mut self, at: usize, flow: Flow) -> Result<Keeps> {
        let outer_masks = self.next_mask;
        let node = &self.layout.nodes[at].node;
        let is_large = at > 0 && node.descendants.get() as usize >= WORTH_SKIPPING;
        let skip = if is_large { self.begin_skip(flow.lanes, self.memory(at))? } else { None };
        let keeps = match node.latch.width {
            0 => self.unlatched(at, flow)?,
            _ => self.latched(at, flow)?,
        };
        self.unit.end_skip(skip);
        self.next_mask = outer_masks;
        Ok(keeps || !self.unit.compiler.optimises())
    }

    /// A child whose parent remembers it as a whole, once it has the outcome that stays in its lanes.
    fn latched(&mut self, at: usize, flow: Flow) -> Result<Keeps> {
        let (lanes, number) = (flow.lanes, self.layout.nodes[at].node.latch);
        self.emit([Retain { lanes, planes: Planes::new(number.range()) }]);
        let remembered = self.take(lanes, number, ONE)?;
        let keeps = self.unlatched(at, flow)?;
        self.emit([Assign { lanes, number, value: ONE }, Merge { dst: lanes, src: remembered }]);
        Ok(keeps)
    }

    fn unlatched(&mut self, at: usize, flow: Flow) -> Result<Keeps> {
        let Placed { node, resource, is_beside, .. } = &self.layout.nodes[at];
        let (Flow { lanes, exit, keep }, site) = (flow, U32::new(*resource as u32));
        let (natural, emit): (Outcome, Emit<Self>) = match node.kind {
            NodeKind::Condition => return self.test(at, flow),
            NodeKind::Action => {
                let planes = node.state.first;
                self.emit([match is_beside {
                    true => ActBeside { lanes, exit, site, planes, keep },
                    false => Act { lanes, exit, site, planes, keep },
                }]);
                return Ok(true);
            }
            NodeKind::Check => {
                self.emit([Check { lanes, exit, site, keep }]);
                return Ok(true);
            }
            NodeKind::Include | NodeKind::Weight | NodeKind::RestartIfInterrupted => {
                return self.node(at + 1, flow);
            }
            NodeKind::Invert => return self.node(at + 1, Flow { keep: !keep, ..flow }),
            NodeKind::RestartOn => return self.restart_on(at, flow),
            NodeKind::Forever => return self.forever(at, flow),
            NodeKind::Choose | NodeKind::Try => (Failure, Self::children),
            NodeKind::Together | NodeKind::Race => (Success, Self::fork),
            NodeKind::Each => (Success, Self::each),
            NodeKind::WaitUntil => (Success, Self::wait_until),
            NodeKind::Then => (Success, Self::children),
            NodeKind::If | NodeKind::Guard => (Success, Self::guarded),
            NodeKind::Find => (Success, Self::find),
            NodeKind::Wait => (Success, Self::wait),
            NodeKind::Set | NodeKind::Send => (Success, Self::set),
            NodeKind::Every => (Success, Self::every),
            NodeKind::Chance | NodeKind::Pick => (Success, Self::pick),
            NodeKind::On => (Success, Self::on),
            NodeKind::SucceedAlways => (Success, Self::finish_child),
            NodeKind::FailAlways => (Failure, Self::finish_child),
            NodeKind::Repeat | NodeKind::RepeatDrawn => (Success, Self::repeat),
            NodeKind::Retry => (Success, Self::retry),
            NodeKind::Timeout => (Success, Self::timeout),
            NodeKind::Cooldown => (Success, Self::cooldown),
        };
        if keep == natural {
            return emit(self, at, flow);
        }
        let others = self.empty()?;
        emit(self, at, Flow { lanes, exit: others, keep: natural })?;
        self.emit([Merge { dst: exit, src: lanes }, Copy { dst: lanes, src: others }]);
        Ok(true)
    }

    fn test(&mut self, at: usize, flow: Flow) -> Result<Keeps> {
        let Some(condition) = self.layout.nodes[at].node.condition.get() else { return Ok(true) };
        self.unit.branch(condition, (flow.lanes, flow.exit, flow.keep == Success), self.next_mask)
    }

    fn guarded(&mut self, at: usize, flow: Flow) -> Result<Keeps> {
        Ok(self.test(at, flow)? && self.node(at + 1, flow)?)
    }

    fn children(&mut self, at: usize, flow: Flow) -> Result<Keeps> {
        let nodes = &self.layout.nodes;
        let end = at + 1 + nodes[at].node.descendants.get() as usize;
        // Leading tests often turn all lanes away, and then the rest is jumped over as one.
        let first_work = self.layout.children(at).find(|&child| !nodes[child].is_pure);
        let (mut skip, mut keeps) = (None, true);
        for child in self.layout.children(at) {
            if Some(child) == first_work && child > at + 1 && end - child >= WORTH_SKIPPING {
                let rest = Planes::new(nodes[child].memory.start..nodes[at].memory.end);
                skip = self.begin_skip(flow.lanes, rest)?;
            }
            keeps = keeps && self.node(child, flow)?;
        }
        self.unit.end_skip(skip);
        Ok(keeps)
    }
}
