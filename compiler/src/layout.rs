//! Lays out a tree's state. Planes are given out in preorder, so forgetting a subtree clears one
//! run of them.

use std::ops::Range;

use sbvm_bytecode::*;
use sbvm_sbir::{self as sbir, Decorator, NodeId};

use crate::Result;
use crate::unit::UnitBuilder;

/// Whether each node is made only of tests.
pub(crate) fn purity(world: &sbir::World) -> Vec<bool> {
    let mut pure: Vec<bool> = Vec::with_capacity(world.nodes.len());
    for node in &world.nodes {
        pure.push(match node {
            sbir::Node::Condition(_) => true,
            sbir::Node::Action { action, .. } => world[*action].is_check,
            sbir::Node::Choose { children, .. } | sbir::Node::Then { children, .. } => {
                children.iter().all(|child| pure[child.index()])
            }
            sbir::Node::Decorated { decorator, child } => {
                use Decorator::{FailAlways, If, Include, Invert, SucceedAlways};
                matches!(decorator, Include(_) | If(_) | Invert | SucceedAlways | FailAlways)
                    && pure[child.index()]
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
    /// The position of its site, timer or draw.
    pub resource: usize,
}

pub(crate) struct Layout {
    pub nodes: Vec<Placed>,
    pub sites: Vec<Site>,
    pub timers: Vec<Timer>,
    /// How many planes are forgotten with the tree.
    pub memory: usize,
}

/// What a node's Success means to those above it.
#[derive(Clone, Copy)]
struct Place {
    in_sequence: bool,
    /// It ends the walk in Success, after which everything is forgotten anyway.
    is_final: bool,
}

struct Placer<'u, 'c, 'a> {
    unit: &'u mut UnitBuilder<'c, 'a>,
    layout: Layout,
    conditions: Vec<(usize, sbir::Condition)>,
    /// The position of the tree's root.
    root: usize,
}

impl Layout {
    pub fn new(
        unit: &mut UnitBuilder<'_, '_>,
        root: NodeId,
        guard: Option<sbir::Condition>,
    ) -> Result<Self> {
        let layout = Layout { nodes: Vec::new(), sites: Vec::new(), timers: Vec::new(), memory: 0 };
        let mut placer = Placer { unit, layout, conditions: Vec::new(), root: guard.iter().len() };
        if let Some(guard) = guard {
            placer.begin(NodeKind::Guard, false);
            placer.conditions.push((0, guard));
        }
        placer.place(root, Place { in_sequence: false, is_final: true })?;
        placer.end(0);

        let Placer { unit, mut layout, conditions, .. } = placer;
        layout.memory = unit.planes;
        // A cooldown's stamp is never forgotten, so it lies past the memory, with the conditions.
        for timer in &mut layout.timers {
            if layout.nodes[timer.node.get() as usize].node.kind == NodeKind::Cooldown {
                timer.live = unit.bits(1).first;
            }
        }
        for (at, condition) in conditions {
            layout.nodes[at].node.condition = Some(unit.condition(&condition)?).into();
        }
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
        self.layout.nodes.push(Placed { node, is_pure, memory, resource: 0 });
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
        let is_remembered = place.in_sequence && !is_pure && !remembers_success(world, id);
        let needs_latch = is_remembered && !(place.is_final && compiler.optimises());
        let at = self.begin(kind(world, id), is_pure);
        if needs_latch {
            self.layout.nodes[at].node.latch = self.unit.bits(1);
        }
        match &world[id] {
            sbir::Node::Condition(condition) => self.conditions.push((at, *condition)),
            sbir::Node::Action { action, arguments } => self.site(at, *action, arguments)?,
            node @ (sbir::Node::Choose { label, children }
            | sbir::Node::Then { label, children }) => {
                self.layout.nodes[at].node.name = self.unit.compiler.pools.optional_string(*label);
                let in_sequence = matches!(node, sbir::Node::Then { .. });
                for (nth, &child) in children.iter().enumerate() {
                    let decides = !in_sequence || nth + 1 == children.len();
                    self.place(child, Place { in_sequence, is_final: place.is_final && decides })?;
                }
            }
            sbir::Node::Decorated { decorator, child } => {
                use Decorator::{FailAlways, Forever, Invert, Repeat};
                self.decorator(at, *decorator);
                let passes_success =
                    !matches!(decorator, Invert | FailAlways | Forever | Repeat(..));
                self.place(
                    *child,
                    Place { in_sequence: false, is_final: place.is_final && passes_success },
                )?;
            }
        }
        self.end(at);
        Ok(())
    }

    #[inline(never)]
    fn site(
        &mut self,
        at: usize,
        action: sbir::ActionId,
        sources: &[(sbir::StrId, sbir::Formula)],
    ) -> Result {
        let mut arguments = Vec::with_capacity(sources.len());
        for (nth, &(name, formula)) in sources.iter().enumerate() {
            let value = self.unit.formula(formula, (at - self.root, nth))?;
            arguments.push(Argument { name: self.unit.compiler.pools.string(name), value });
        }
        let source = &self.unit.compiler.world[action];
        let state = self.unit.bits(if source.is_check { 0 } else { 2 });
        let pools = &mut self.unit.compiler.pools;
        let placed = &mut self.layout.nodes[at];
        (placed.node.name, placed.node.state) = (pools.string(source.name), state);
        placed.resource = self.layout.sites.len();
        let (action, arguments) = (pools.action(action), pools.image.extend(arguments));
        self.layout.sites.push(Site {
            action,
            plane: state.first,
            node: U32::new(at as u32),
            arguments,
        });
        Ok(())
    }

    #[inline(never)]
    fn decorator(&mut self, at: usize, decorator: Decorator) {
        let Placer { unit, layout: Layout { nodes, timers, .. }, .. } = self;
        let Placed { node, resource, .. } = &mut nodes[at];
        let mut flag_and_counter = |most| {
            let flag = unit.bits(1);
            Number { width: 1 + unit.number(most).width, ..flag }
        };
        let mut timer = |millis: i64, live| {
            *resource = timers.len();
            timers.push(Timer {
                duration: U64::new(millis as u64),
                live,
                node: U32::new(at as u32),
            });
        };
        match decorator {
            Decorator::Include(name) => node.name = unit.compiler.pools.string(name),
            Decorator::If(condition) => self.conditions.push((at, condition)),
            Decorator::On(condition) => {
                node.state = unit.bits(1);
                self.conditions.push((at, condition));
            }
            Decorator::Repeat(low, high) if low == high => {
                (node.rounds, node.state) = (high.into(), unit.number(high))
            }
            Decorator::Repeat(low, high) => {
                (node.rounds, node.state) = (high.into(), flag_and_counter(high));
                let range = unit.compiler.pools.int_range(low, high);
                *resource = unit.draw((at - self.root, 0), range, node.state.rest()).index();
            }
            Decorator::Retry(tries) => {
                (node.rounds, node.state) = (tries.into(), flag_and_counter(tries))
            }
            Decorator::Timeout(millis) => {
                node.state = unit.bits(1);
                timer(millis, unit.bits(1).first);
            }
            Decorator::Cooldown(millis) => {
                node.state = unit.bits(2);
                timer(millis, Plane::new(0));
            }
            Decorator::Invert
            | Decorator::SucceedAlways
            | Decorator::FailAlways
            | Decorator::Forever => {}
        }
    }
}

/// Whether a node keeps its own Success, so that a `then` need not. Snapshots hold no latch for
/// these, whichever passes ran.
fn remembers_success(world: &sbir::World, id: NodeId) -> bool {
    use NodeKind::{Action, Cooldown, Repeat, RepeatDrawn, Retry};
    matches!(kind(world, id), Action | Repeat | RepeatDrawn | Retry | Cooldown)
}

fn kind(world: &sbir::World, id: NodeId) -> NodeKind {
    match world[id] {
        sbir::Node::Condition(_) => NodeKind::Condition,
        sbir::Node::Action { action, .. } if world[action].is_check => NodeKind::Check,
        sbir::Node::Action { .. } => NodeKind::Action,
        sbir::Node::Choose { .. } => NodeKind::Choose,
        sbir::Node::Then { .. } => NodeKind::Then,
        sbir::Node::Decorated { decorator, .. } => match decorator {
            Decorator::Include(_) => NodeKind::Include,
            Decorator::If(_) => NodeKind::If,
            Decorator::On(_) => NodeKind::On,
            Decorator::Invert => NodeKind::Invert,
            Decorator::SucceedAlways => NodeKind::SucceedAlways,
            Decorator::FailAlways => NodeKind::FailAlways,
            Decorator::Forever => NodeKind::Forever,
            Decorator::Repeat(low, high) if low == high => NodeKind::Repeat,
            Decorator::Repeat(..) => NodeKind::RepeatDrawn,
            Decorator::Retry(_) => NodeKind::Retry,
            Decorator::Timeout(_) => NodeKind::Timeout,
            Decorator::Cooldown(_) => NodeKind::Cooldown,
        },
    }
}
