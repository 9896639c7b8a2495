//! Checks that each kind stores the fields that its behavior uses, and sizes the program.
//!
//! Many kinds share one tree, so the fields that it uses are gathered once, and each owner only
//! looks them up. Work is charged to [`Limit::ProgramSize`] before it is done.

use std::ops::Range;

use sbvm_base::{Limit, LimitExceeded};

use super::{Checker, Marks};
use crate::{
    ArcId, Cause, Error, Expr, ExprId, Formula, Kind, Node, NodeId, ScheduleId, Slot, Source,
    StrId, Table, Type, World,
};

/// Runs last: it relies on all that `checker` has proven.
pub(super) fn check(checker: &Checker) -> Result<(), Error> {
    let mut program = Program::new(checker);
    let mut stored = FieldSet::new(checker.world);
    for (index, kind) in checker.world.kinds.iter().enumerate() {
        program.charge_declarations(kind)?;
        stored.clear();
        for field in kind.fields.iter().filter(|it| !matches!(it.source, Source::Derived(_))) {
            stored.insert((field.name, field.ty));
        }
        for part in parts(kind) {
            let span = program.uses_of(part)?;
            if let Some(&(name, ty)) = program.uses[span].iter().find(|&&it| !stored.contains(it)) {
                return Err(Cause::MissingField { name, ty }.at(Table::Kinds, index));
            }
        }
    }
    Ok(())
}

/// A field that the owner must store.
type FieldUse = (StrId, Type);

/// Behavior that kinds can share.
#[derive(Clone, Copy)]
enum Part {
    Expr(ExprId),
    Node(NodeId),
    Schedule(ScheduleId),
    Arc(ArcId),
}

impl Part {
    /// Numbers the entries of the four tables consecutively.
    fn number(self, world: &World) -> usize {
        let (exprs, nodes) = (world.exprs.len(), world.nodes.len());
        match self {
            Part::Expr(id) => id.index(),
            Part::Node(id) => exprs + id.index(),
            Part::Schedule(id) => exprs + nodes + id.index(),
            Part::Arc(id) => exprs + nodes + world.schedules.len() + id.index(),
        }
    }

    fn count(world: &World) -> usize {
        world.exprs.len() + world.nodes.len() + world.schedules.len() + world.arcs.len()
    }
}

fn parts(kind: &Kind) -> impl Iterator<Item = Part> {
    let derived = kind.fields.iter().filter_map(|field| match field.source {
        Source::Derived(expr) => Some(Part::Expr(expr)),
        _ => None,
    });
    let slots = kind.brain.iter().flat_map(|&slot| match slot {
        Slot::Link { tree, when, .. } => {
            [Some(Part::Node(tree.root)), when.map(|when| Part::Expr(when.expr))]
        }
        Slot::Schedule(schedule) => [Some(Part::Schedule(schedule)), None],
    });
    derived.chain(slots.flatten()).chain(kind.arcs.iter().copied().map(Part::Arc))
}

/// The parts that have been reached so far.
struct Program<'a> {
    checker: &'a Checker<'a>,
    size: u64,
    /// The fields that each reached part uses, one part after another.
    uses: Vec<FieldUse>,
    /// By [`Part::number`]: where a part's fields lie in `uses`.
    spans: Vec<Option<Range<usize>>>,
    /// What the part being gathered has visited, and has found.
    visited: Marks,
    found: FieldSet,
}

impl<'a> Program<'a> {
    fn new(checker: &'a Checker<'a>) -> Self {
        let parts = Part::count(checker.world);
        Program {
            checker,
            size: 0,
            uses: Vec::new(),
            spans: vec![None; parts],
            visited: Marks::new(parts),
            found: FieldSet::new(checker.world),
        }
    }

    fn charge(&mut self, amount: u64) -> Result<(), LimitExceeded> {
        self.size = self.size.saturating_add(amount);
        self.checker.limits.check(Limit::ProgramSize, self.size)
    }

    fn charge_declarations(&mut self, kind: &Kind) -> Result<(), LimitExceeded> {
        self.charge((1 + kind.brain.len() + kind.arcs.len()) as u64)?;
        kind.fields.iter().try_for_each(|field| match field.source {
            Source::Value(value) => self.charge(self.checker.values[value.index()].extent.size),
            _ => self.charge(1),
        })
    }

    /// Where the fields that `part` uses lie in `uses`. The caller has paid to go through them.
    fn uses_of(&mut self, part: Part) -> Result<Range<usize>, LimitExceeded> {
        let number = part.number(self.checker.world);
        let span = match self.spans[number].clone() {
            Some(span) => span,
            None => self.gather(part)?,
        };
        self.spans[number] = Some(span.clone());
        self.charge(span.len() as u64)?;
        Ok(span)
    }

    fn gather(&mut self, part: Part) -> Result<Range<usize>, LimitExceeded> {
        let checker = self.checker;
        let (mut roots, mut known) = (Vec::new(), Vec::new());
        match part {
            Part::Expr(expr) => self.add_expr(expr, &mut roots)?,
            Part::Node(node) => {
                self.charge(checker.nodes[node.index()].extent.size)?;
                roots.push(part);
            }
            Part::Schedule(schedule) => {
                for block in &checker.world[schedule].blocks {
                    self.charge(checker.values[block.fields.index()].extent.size)?;
                    self.charge(block.constraints.len() as u64)?;
                    if let Some(tree) = block.tree {
                        let span = self.uses_of(Part::Node(tree.root))?;
                        known.extend_from_slice(&self.uses[span]);
                    }
                }
            }
            Part::Arc(arc) => {
                for state in &checker.world[arc].states {
                    self.charge(1 + state.all_writes().count() as u64)?;
                    for write in state.all_writes() {
                        match write.target {
                            Some(target) => self.add_expr(target, &mut roots)?,
                            None => known.push((write.field, write.ty)),
                        }
                        if let Formula::Expr(value) = write.value {
                            self.add_expr(value, &mut roots)?;
                        }
                    }
                    for transition in &state.transitions {
                        self.add_expr(transition.when.expr, &mut roots)?;
                    }
                }
            }
        }
        Ok(self.collect(roots, known))
    }

    fn add_expr(&mut self, expr: ExprId, roots: &mut Vec<Part>) -> Result<(), LimitExceeded> {
        roots.push(Part::Expr(expr));
        self.charge(self.checker.expr_size(expr))
    }

    /// Appends to `uses` the distinct fields that are in `fields` or are read below `pending`.
    fn collect(&mut self, mut pending: Vec<Part>, mut fields: Vec<FieldUse>) -> Range<usize> {
        let world = self.checker.world;
        self.visited.clear();
        while let Some(part) = pending.pop() {
            if !self.visited.insert(part.number(world)) {
                continue;
            }
            if let Part::Node(node) = part {
                push_children(&world[node], &mut pending);
                if let Node::Set { writes, .. } = &world[node] {
                    fields.extend(writes.iter().map(|write| (write.field, write.ty)));
                }
            } else if let Part::Expr(expr) = part {
                match world[expr] {
                    Expr::Field { name, ty } => fields.push((name, ty)),
                    ref other => pending.extend(other.operands().into_iter().map(Part::Expr)),
                }
            }
        }
        self.found.clear();
        let start = self.uses.len();
        self.uses.extend(fields.into_iter().filter(|&field| self.found.insert(field)));
        start..self.uses.len()
    }
}

fn push_children(node: &Node, pending: &mut Vec<Part>) {
    pending.extend(node.children().iter().copied().map(Part::Node));
    pending.extend(node.formulas().filter_map(|formula| match formula {
        Formula::Expr(expr) => Some(Part::Expr(expr)),
        Formula::Draw(_) => None,
    }));
}

/// Fields by name. A name keeps the type that it was last inserted with.
struct FieldSet {
    names: Marks,
    types: Vec<Type>,
}

impl FieldSet {
    fn new(world: &World) -> Self {
        let strings = world.strings.len();
        FieldSet { names: Marks::new(strings), types: vec![Type::Bool; strings] }
    }

    fn clear(&mut self) {
        self.names.clear();
    }

    /// Returns whether the set did not hold `field`.
    fn insert(&mut self, (name, ty): FieldUse) -> bool {
        let previous = std::mem::replace(&mut self.types[name.index()], ty);
        self.names.insert(name.index()) || previous != ty
    }

    fn contains(&self, (name, ty): FieldUse) -> bool {
        self.names.contains(name.index()) && self.types[name.index()] == ty
    }
}
