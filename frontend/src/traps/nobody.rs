//! The fields of nobody read as zero, so `foe.hp < 30` holds while there is no foe.

use rustc_hash::{FxHashMap, FxHashSet};
use sbvm_base::side::{COUNTERPART, PARTICIPANT, PARTNER, SHARED};
use sbvm_sbir::{
    ArcId, Condition, Decorator, Expr, ExprId, Mode, Node, NodeId, Role, StrId, Value, World,
};

use super::references::{Form, Test, tests};
use super::{Wording, trees};
use crate::context::Span;
use crate::resolve::{FieldSource, OwnerId, Project};
use crate::syntax::ast::{self, ExprKind};
use crate::types::Ty;
use crate::{IndexMap, IndexSet};

/// What a tree, a guard or an arc does with one reference.
#[derive(Default)]
struct Uses {
    /// Thresholds that nothing guards, each with the reference as it is written there, if it is.
    suspects: IndexSet<(Span, Option<Span>)>,
    /// Whether any test of it fails for nobody.
    is_required: bool,
    habit: Habit,
}

/// How conditions treat a reference.
#[derive(Clone, Copy, Default)]
struct Habit {
    /// The first that goes through it.
    first: Option<Span>,
    /// Whether another does too.
    is_common: bool,
    /// Whether any asks if it is there.
    is_doubted: bool,
}

impl Habit {
    fn add(&mut self, more: Habit) {
        self.first = self.first.or(more.first);
        self.is_common |= more.is_common || self.first != more.first;
        self.is_doubted |= more.is_doubted;
    }
}

type References = IndexMap<StrId, Uses>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Code {
    Tree(NodeId),
    Guard(Condition),
    Arc(ArcId),
}

pub(super) fn warn<'a>(project: &Project<'a>, world: &World, wording: &Wording<'a>) {
    let mut surveys: FxHashMap<Code, References> = FxHashMap::default();
    let mut passive = FxHashMap::default();
    for owner in project.owners.kinds().into_iter().filter(|&it| !is_abstract(project, it)) {
        let kind = &world[owner.kind()];
        let mut codes: Vec<_> = kind.arcs.iter().map(|&arc| (Code::Arc(arc), None)).collect();
        for (root, when) in trees(world, kind) {
            codes.extend(when.map(|when| (Code::Guard(when), None)));
            codes.push((Code::Tree(root), when.map(Code::Guard)));
        }
        let mut habits: FxHashMap<StrId, Habit> = FxHashMap::default();
        for &(code, _) in &codes {
            for (&name, uses) in
                &*surveys.entry(code).or_insert_with(|| Survey::of(code, world, wording))
            {
                habits.entry(name).or_default().add(uses.habit);
            }
        }
        for (code, guard) in codes {
            let mut references = surveys.remove(&code).unwrap_or_default();
            for (&name, uses) in references.iter_mut().filter(|(_, it)| !it.suspects.is_empty()) {
                let guard = guard.and_then(|it| surveys[&it].get(&name));
                let Some(ty) = empty_reference(project, world, owner, &world[name]) else {
                    continue;
                };
                // Whoever goes by a home or a workplace throughout takes that for granted.
                let is_granted = habits[&name].is_common
                    && !habits[&name].is_doubted
                    && *passive.entry(ty).or_insert_with(|| is_passive(project, ty));
                if !is_granted && !guard.is_some_and(|it| it.is_required) {
                    report(project, &world[name], std::mem::take(&mut uses.suspects));
                }
            }
            surveys.insert(code, references);
        }
    }
}

/// Whether it is a template that has declared entities, which show how it is filled.
fn is_abstract(project: &Project<'_>, owner: OwnerId) -> bool {
    let owners = &project.owners;
    owners[owner].heirs.iter().any(|&heir| owners[heir].role != Some(Role::Template))
}

/// The type of a reference, if that starts as nobody.
fn empty_reference(project: &Project<'_>, world: &World, owner: OwnerId, name: &str) -> Option<Ty> {
    let owner = &project.owners[owner];
    let Some(field) = owner.fields.get(name) else { return owner.inputs.get(name).map(|it| it.ty) };
    let is_empty = match field.source {
        // The host fills the references of a relationship's side as it adds that.
        FieldSource::Zero => ![SHARED, PARTNER, PARTICIPANT, COUNTERPART].contains(&name),
        FieldSource::Value(value) => world[value] == Value::Nobody,
        FieldSource::Derived(..) => false,
    };
    is_empty.then_some(field.ty)
}

/// Whether a reference leads only to what has no behavior.
fn is_passive(project: &Project<'_>, reference: Ty) -> bool {
    let owners = &project.owners;
    let is_idle = |it: OwnerId| owners[it].links.is_empty() && owners[it].schedules.is_empty();
    project.types.family(reference).is_some_and(|head| owners.family(head).all(is_idle))
}

fn report(project: &Project<'_>, field: &str, suspects: IndexSet<(Span, Option<Span>)>) {
    let cx = project.cx;
    for (span, written) in suspects {
        let reference = written.map_or(field, |it| cx.text(it));
        let message =
            format!("this also holds while `{reference}` is nobody, whose fields read as zero");
        cx.warning(span, message)
            .write(span, format_args!("alive({reference}) and {}", cx.text(span)));
    }
}

struct Survey<'s, 'a> {
    world: &'s World,
    wording: &'s Wording<'a>,
    /// The references that cannot be nobody where the walk has got to.
    guarded: IndexSet<StrId>,
    references: References,
}

impl<'s, 'a> Survey<'s, 'a> {
    fn of(code: Code, world: &'s World, wording: &'s Wording<'a>) -> References {
        let (guarded, references) = Default::default();
        let mut survey = Survey { world, wording, guarded, references };
        match code {
            Code::Tree(root) => _ = survey.node(root),
            Code::Guard(when) => _ = survey.condition(when),
            Code::Arc(arc) => {
                let transitions = world[arc].states.iter().flat_map(|state| &state.transitions);
                transitions.for_each(|it| _ = survey.condition(it.when));
                // One transition may guard a whole state.
                for uses in survey.references.values_mut().filter(|it| it.habit.is_doubted) {
                    uses.suspects.clear();
                }
            }
        }
        survey.references
    }

    /// Returns the tests that the node and those below it make.
    fn node(&mut self, id: NodeId) -> Vec<Test> {
        let (node, outer) = (&self.world[id], self.guarded.len());
        let mut tests = match *node {
            Node::WaitUntil(it)
            | Node::Condition(it)
            | Node::Decorated {
                decorator:
                    Decorator::If(it) | Decorator::On(it) | Decorator::Find { search: it, .. },
                ..
            } => self.condition(it),
            _ => Vec::new(),
        };
        self.guard(&tests, false);
        for &child in node.children() {
            let mut below = self.node(child);
            match node {
                Node::Then { .. } | Node::Group { mode: Mode::Together, .. } => {
                    self.guard(&below, false)
                }
                // An earlier branch has taken the case of nobody.
                Node::Choose { .. } | Node::Group { mode: Mode::Try, .. } => {
                    let presence: Vec<_> =
                        below.iter().copied().filter(|it| it.form == Form::Presence).collect();
                    self.guard(&presence, true);
                }
                Node::Decorated { decorator: Decorator::Invert, .. } => {
                    below.iter_mut().for_each(|it| it.holds_for_nobody ^= true)
                }
                _ => {}
            }
            tests.append(&mut below);
        }
        self.guarded.truncate(outer);
        tests
    }

    fn guard(&mut self, tests: &[Test], holds_for_nobody: bool) {
        let telling = tests.iter().filter(|it| it.holds_for_nobody == holds_for_nobody);
        self.guarded.extend(telling.map(|it| it.reference));
    }

    fn condition(&mut self, condition: Condition) -> Vec<Test> {
        let (written, mut parts) = (self.wording.of(condition).expr, Vec::new());
        self.split(&written, condition.expr, &mut parts);
        let excuses = |test: &&Test| test.form == Form::Presence || !test.holds_for_nobody;
        let excused: FxHashSet<_> =
            parts.iter().map(|it| &it.1).filter(excuses).map(|it| it.reference).collect();
        for &(part, Test { reference, holds_for_nobody, form }) in &parts {
            let uses = self.references.entry(reference).or_default();
            let (first, is_doubted) = (Some(written.span), form == Form::Presence);
            uses.habit.add(Habit { first, is_common: false, is_doubted });
            uses.is_required |= !holds_for_nobody;
            if form == Form::Threshold
                && !excused.contains(&reference)
                && !self.guarded.contains(&reference)
            {
                uses.suspects.insert((part.span, written_reference(part)));
            }
        }
        parts.into_iter().map(|(_, test)| test).collect()
    }

    /// Adds the tests of each operand of `and` and `or`, with that operand.
    fn split<'e>(
        &self,
        written: &'e ast::Expr<'a>,
        expr: ExprId,
        parts: &mut Vec<(&'e ast::Expr<'a>, Test)>,
    ) {
        match (written.kind, &self.world[expr]) {
            (ExprKind::All(sources), Expr::All(operands))
            | (ExprKind::Any(sources), Expr::Any(operands)) => {
                sources.iter().zip(operands).for_each(|(source, &it)| self.split(source, it, parts))
            }
            _ => tests(self.world, expr, false, &mut |test| parts.push((written, test))),
        }
    }
}

/// What stands before the dot, if just one side of a comparison has a dot.
fn written_reference(part: &ast::Expr<'_>) -> Option<Span> {
    let base = |it: &ast::Expr<'_>| match it.kind {
        ExprKind::Member(base, _) if !base.as_name().is_some_and(ast::Name::means_owner) => {
            Some(base.span)
        }
        _ => None,
    };
    let ExprKind::Compare(_, left, right) = part.kind else { return None };
    base(left).xor(base(right))
}
