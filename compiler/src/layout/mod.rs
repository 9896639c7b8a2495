//! Lays out a tree's state. Planes are given out in preorder, so forgetting a subtree clears one
//! run of them.

mod resources;

use std::ops::Range;

use sbvm_bytecode::Outcome;
use sbvm_bytecode::*;
use sbvm_sbir::{self as sbir, Decorator, Measure, Mode, NodeId};

use crate::Result;
use crate::kept::{KeptField, Post};
use crate::lower::Scope;
use crate::term::TermId;
use crate::unit::{Clock, UnitBuilder};

/// Whether each node is made only of tests, or is an `every`.
pub(crate) fn purity(world: &sbir::World) -> Vec<bool> {
    let mut pure: Vec<bool> = Vec::with_capacity(world.nodes.len());
    for node in &world.nodes {
        pure.push(match node {
            sbir::Node::Condition(_) => true,
            sbir::Node::Action { action, .. } => world[*action].is_check(),
            sbir::Node::WaitUntil(_)
            | sbir::Node::Group { .. }
            | sbir::Node::Send { .. }
            | sbir::Node::Wait(_)
            | sbir::Node::Pick { .. }
            | sbir::Node::Set { .. } => false,
            sbir::Node::Decorated { decorator: Decorator::Every(_), .. } => true,
            sbir::Node::Include { child, .. } => pure[child.index()],
            sbir::Node::Choose { children, .. } | sbir::Node::Then { children, .. } => {
                children.iter().all(|child| pure[child.index()])
            }
            sbir::Node::Decorated { decorator, child } => {
                use Decorator::{FailAlways, Find, If, Include, Invert, SucceedAlways};
                matches!(
                    decorator,
                    Include(_) | If(_) | Find { .. } | Invert | SucceedAlways | FailAlways
                ) && pure[child.index()]
            }
        });
    }
    pure
}

/// A node, and what was given out for it.
pub(crate) struct Placed {
    pub node: Node,
    pub is_pure: bool,
    /// The planes of its latch, its state and all below it.
    pub memory: Range<usize>,
    /// The position of its site or draw.
    pub resource: usize,
    pub clock: Clock,
    /// The position of what it works out, but for a duration.
    pub computation: Option<U32>,
    /// For a `find`, an `each` or a watched `set`: whether it would write anything new.
    pub is_stale: Option<TermId>,
    /// For an `on` that reads events: whether any of them, or its echo, is true.
    pub has_heard: Option<TermId>,
    /// For an `each`: whether its list has an item at its position.
    pub has_item: Option<TermId>,
    pub fingerprint: u64,
    /// Whether a lane that has carried it out must be walked on its next tick.
    pub wakes: bool,
    /// Whether it lies under a `together` or a `race`.
    pub is_beside: bool,
}

pub(crate) struct Layout {
    pub nodes: Vec<Placed>,
    pub sites: Vec<Site>,
    pub restarts: Vec<Planes>,
    /// How many planes are forgotten with the tree.
    pub memory: usize,
}

/// What a node's result means to those above it.
#[derive(Clone, Copy)]
struct Place {
    /// The result that its parent remembers.
    remembered: Option<Outcome>,
    is_beside: bool,
    /// It ends the walk in Success, after which everything is forgotten anyway.
    is_final: bool,
    pace: Pace,
}

/// When an `every` above a node walks it.
#[derive(Clone, Copy, PartialEq)]
enum Pace {
    /// There is none.
    Free,
    EachWalk,
    Timed,
}

struct Placer<'u, 'c, 'a> {
    unit: &'u mut UnitBuilder<'c, 'a>,
    layout: Layout,
    /// What each node tests. Sensors get their planes last.
    conditions: Vec<(usize, TermId, sbir::Condition, Scope)>,
    /// The fields that are still to be given to nodes.
    kept: std::slice::Iter<'a, KeptField>,
    /// The position of the tree's root.
    root: usize,
}

impl Layout {
    pub fn new(
        unit: &mut UnitBuilder<'_, '_>,
        (tree, post): (sbir::Tree, Post),
        guard: Option<sbir::Condition>,
    ) -> Result<Self> {
        let layout =
            Layout { nodes: Vec::new(), sites: Vec::new(), restarts: Vec::new(), memory: 0 };
        let kept = unit.compiler.kept.of(tree, post).iter();
        let mut placer =
            Placer { unit, layout, conditions: Vec::new(), kept, root: guard.iter().len() };
        if let Some(guard) = guard {
            placer.begin(NodeKind::Guard, false);
            placer.test(0, guard)?;
        }
        placer.place(
            tree.root,
            Place { remembered: None, is_beside: false, is_final: true, pace: Pace::Free },
        )?;
        placer.end(0);

        let Placer { unit, mut layout, conditions, .. } = placer;
        layout.memory = unit.planes;
        // A cooldown's stamp is never forgotten, so it lies past the memory, with the conditions.
        for placed in layout.nodes.iter().filter(|it| it.node.kind == NodeKind::Cooldown) {
            unit.timers[placed.clock.timer].live = unit.bits(1).first;
        }
        for (at, term, source, scope) in conditions {
            unit.compiler.lowering.scope = scope;
            layout.nodes[at].node.condition = Some(unit.condition_of(term, &source)?).into();
        }
        unit.compiler.lowering.scope = Scope::default();
        Ok(layout)
    }

    /// The positions of a node's children.
    pub fn children(&self, parent: usize) -> impl Iterator<Item = usize> + Clone {
        let after = |at: usize| at + 1 + self.nodes[at].node.descendants.get() as usize;
        let within = move |at: usize| (at < after(parent)).then_some(at);
        std::iter::successors(within(parent + 1), move |&child| within(after(child)))
    }
}

impl Placer<'_, '_, '_> {
    fn begin(&mut self, kind: NodeKind, is_pure: bool) -> usize {
        let node = Node {
            kind,
            name: Id::new(0),
            descendants: U32::ZERO,
            condition: Opt::NONE,
            rounds: U32::ZERO,
            state: Number::NONE,
            latch: Number::NONE,
        };
        let memory = self.unit.planes..self.unit.planes;
        let (resource, clock, computation, is_stale, has_heard, fingerprint) = Default::default();
        let placed = Placed {
            node,
            is_pure,
            memory,
            resource,
            clock,
            computation,
            is_stale,
            has_heard,
            has_item: None,
            fingerprint,
            wakes: false,
            is_beside: false,
        };
        self.layout.nodes.push(placed);
        self.layout.nodes.len() - 1
    }

    fn end(&mut self, at: usize) {
        let descendants = self.layout.nodes.len() - at - 1;
        let placed = &mut self.layout.nodes[at];
        (placed.node.descendants, placed.memory.end) =
            (U32::new(descendants as u32), self.unit.planes);
    }

    fn place(&mut self, id: NodeId, place: Place) -> Result {
        let compiler = &*self.unit.compiler;
        let (world, is_pure) = (compiler.world, compiler.purity[id.index()]);
        let kind = kind(world, id);
        let is_remembered = place.remembered == Some(Outcome::Success)
            && place.pace == Pace::Free
            && !is_pure
            && !remembers_success(kind);
        let is_done_once = is_remembered && !(place.is_final && compiler.optimises());
        let needs_latch = is_done_once
            || (place.remembered == Some(Outcome::Failure) && kind != NodeKind::Action);
        let may_recur = !is_done_once && place.pace != Pace::Timed;
        let at = self.begin(kind, is_pure);
        self.layout.nodes[at].is_beside = place.is_beside;
        self.layout.nodes[at].fingerprint = self.unit.compiler.fingerprints[0][id.index()];
        if needs_latch {
            self.layout.nodes[at].node.latch = self.unit.bits(1);
        }
        match &world[id] {
            sbir::Node::Condition(condition) => self.test(at, *condition)?,
            sbir::Node::Wait(duration) => self.timed(at, *duration)?,
            sbir::Node::WaitUntil(condition) => {
                self.layout.nodes[at].node.state = self.unit.bits(1);
                self.test(at, *condition)?
            }
            sbir::Node::Set { writes, text } => self.set(at, (writes, *text), may_recur)?,
            &sbir::Node::Send { event, to, text } => self.send(at, (event, to, text), may_recur)?,
            sbir::Node::Group { mode, label, children } => {
                self.layout.nodes[at].node.name = self.unit.compiler.pools.optional_string(*label);
                self.group(at, (*mode, children), place)?
            }
            sbir::Node::Decorated { decorator: Decorator::Every(period), child } => {
                self.every(at, *period, *child, place)?
            }
            sbir::Node::Include { name, arguments, child } => {
                self.include(at, *name, arguments)?;
                self.place(*child, Place { remembered: None, ..place })?;
            }
            sbir::Node::Pick { children } => {
                self.pick(at, children)?;
                for &child in children {
                    self.place(child, Place { remembered: None, ..place })?;
                }
            }
            sbir::Node::Action { action, arguments } => self.site(at, *action, arguments)?,
            node @ (sbir::Node::Choose { label, children }
            | sbir::Node::Then { label, children }) => {
                self.layout.nodes[at].node.name = self.unit.compiler.pools.optional_string(*label);
                let in_sequence = matches!(node, sbir::Node::Then { .. });
                for (nth, &child) in children.iter().enumerate() {
                    let decides = !in_sequence || nth + 1 == children.len();
                    self.place(
                        child,
                        Place {
                            remembered: in_sequence.then_some(Outcome::Success),
                            is_final: place.is_final && decides,
                            ..place
                        },
                    )?;
                }
            }
            sbir::Node::Decorated { decorator, child } => {
                use NodeKind::{Each, FailAlways, Find, Forever, Invert, Repeat, RepeatDrawn};
                let outer = self.unit.compiler.lowering.scope;
                self.decorator(at, *decorator)?;
                let passes_success =
                    !matches!(kind, Invert | FailAlways | Forever | Repeat | RepeatDrawn | Each);
                let below = self.unit.planes;
                self.place(
                    *child,
                    Place { remembered: None, is_final: place.is_final && passes_success, ..place },
                )?;
                if matches!(kind, Find | Each) && self.unit.compiler.lowering.has_read_item() {
                    self.layout.nodes[at].node.rounds = U32::new(1);
                }
                self.unit.compiler.lowering.scope = outer;
                if kind == NodeKind::RestartIfInterrupted {
                    self.layout.restarts.push(Planes::new(below..self.unit.planes));
                }
            }
        }
        self.end(at);
        Ok(())
    }

    fn group(&mut self, at: usize, (mode, children): (Mode, &[NodeId]), place: Place) -> Result {
        let forked = Place { remembered: None, is_beside: true, is_final: false, ..place };
        let place = match mode {
            Mode::Together => Place { remembered: Some(Outcome::Success), ..forked },
            Mode::Race => forked,
            Mode::Try => Place { remembered: Some(Outcome::Failure), ..place },
        };
        if mode != Mode::Try {
            self.layout.nodes[at].node.state = self.unit.bits(2);
        }
        children.iter().try_for_each(|&child| self.place(child, place))
    }

    fn every(
        &mut self,
        at: usize,
        period: Option<sbir::Amount>,
        child: NodeId,
        place: Place,
    ) -> Result {
        period.map_or(Ok(()), |period| self.timed(at, period))?;
        let pace = if period.is_some() || place.pace == Pace::Timed {
            Pace::Timed
        } else {
            Pace::EachWalk
        };
        let (planes, conditions) = (self.unit.planes, self.conditions.len());
        self.place(child, Place { remembered: None, is_final: false, pace, ..place })?;
        self.layout.nodes[at].wakes = match pace {
            // One more walk is cheaper than watching a distance until the timer runs out.
            Pace::Timed => self.conditions[conditions..]
                .iter()
                .any(|it| self.unit.compiler.terms.locates(it.1)),
            // The next walk will do again what the child has had to remember.
            _ => self.unit.planes > planes,
        };
        Ok(())
    }
}

/// Whether a node keeps its own Success, so that a `then` need not. Snapshots hold no latch for
/// these, whichever passes ran.
fn remembers_success(kind: NodeKind) -> bool {
    use NodeKind::{Action, Cooldown, Each, Repeat, RepeatDrawn, Retry, Wait, WaitUntil};
    matches!(kind, Action | Repeat | RepeatDrawn | Retry | Cooldown | Wait | WaitUntil | Each)
}

fn kind(world: &sbir::World, id: NodeId) -> NodeKind {
    match world[id] {
        sbir::Node::Condition(_) => NodeKind::Condition,
        sbir::Node::Action { action, .. } if world[action].is_check() => NodeKind::Check,
        sbir::Node::Action { .. } => NodeKind::Action,
        sbir::Node::Choose { .. } => NodeKind::Choose,
        sbir::Node::Then { .. } => NodeKind::Then,
        sbir::Node::Wait(_) => NodeKind::Wait,
        sbir::Node::Set { .. } => NodeKind::Set,
        sbir::Node::WaitUntil(_) => NodeKind::WaitUntil,
        sbir::Node::Send { .. } => NodeKind::Send,
        sbir::Node::Group { mode: Mode::Together, .. } => NodeKind::Together,
        sbir::Node::Group { mode: Mode::Race, .. } => NodeKind::Race,
        sbir::Node::Group { mode: Mode::Try, .. } => NodeKind::Try,
        sbir::Node::Pick { .. } => NodeKind::Pick,
        sbir::Node::Include { .. } => NodeKind::Include,
        sbir::Node::Decorated { decorator, .. } => match decorator {
            Decorator::Include(_) => NodeKind::Include,
            Decorator::If(_) => NodeKind::If,
            Decorator::On(_) => NodeKind::On,
            Decorator::Every(_) => NodeKind::Every,
            Decorator::Invert => NodeKind::Invert,
            Decorator::SucceedAlways => NodeKind::SucceedAlways,
            Decorator::FailAlways => NodeKind::FailAlways,
            Decorator::Forever => NodeKind::Forever,
            Decorator::Repeat(low, high) if low == high => NodeKind::Repeat,
            Decorator::Repeat(..) => NodeKind::RepeatDrawn,
            Decorator::Computed(Measure::Repeat, _) => NodeKind::Repeat,
            Decorator::Retry(_) | Decorator::Computed(Measure::Retry, _) => NodeKind::Retry,
            Decorator::Timeout(_) | Decorator::Computed(Measure::Timeout, _) => NodeKind::Timeout,
            Decorator::CooldownAfter(..)
            | Decorator::Cooldown(_)
            | Decorator::Computed(Measure::Cooldown, _) => NodeKind::Cooldown,
            Decorator::Chance(_) => NodeKind::Chance,
            Decorator::Weight(_) => NodeKind::Weight,
            Decorator::Find { .. } => NodeKind::Find,
            Decorator::Each { .. } => NodeKind::Each,
            Decorator::RestartOn(_) => NodeKind::RestartOn,
            Decorator::RestartIfInterrupted => NodeKind::RestartIfInterrupted,
        },
    }
}
