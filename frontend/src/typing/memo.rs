//! Checks a unit once for all the owners that look alike to it.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use sbvm_sbir::{ArcId, Condition, ExprId, NodeId};

use super::Typer;
use super::checker::Checker;
use super::inputs::Needs;
use super::view::{Answer, Query};
use crate::IndexSet;
use crate::context::Span;
use crate::resolve::{DeclId, Names, OwnerId};
use crate::syntax::ast::{Expr, Node};
use crate::types::Ty;

/// Code that is typed for an owner.
#[derive(Clone, Copy)]
pub(super) enum Unit<'a> {
    Behavior(DeclId),
    Arc(DeclId),
    /// A block's `action:` with arguments.
    Call(&'a Node<'a>),
    /// One that nothing calls.
    Function(DeclId),
    Guard(&'a Expr<'a>),
    Derived(&'a Expr<'a>),
}

impl Unit<'_> {
    /// Tells it from every other unit.
    pub fn span(self, names: &Names) -> Span {
        match self {
            Unit::Behavior(id) | Unit::Arc(id) | Unit::Function(id) => names[id].name.span,
            Unit::Guard(expr) | Unit::Derived(expr) => expr.span,
            Unit::Call(node) => node.head.span,
        }
    }
}

/// What a unit becomes. Nothing is lowered while inferring, or after an error.
#[derive(Clone, Copy)]
pub(super) enum Outcome {
    Nothing,
    Tree(NodeId),
    Arc(ArcId),
    Guard(Condition),
    Derived(Ty, Option<ExprId>),
}

#[derive(Default)]
pub(super) struct Memo<'a> {
    /// All that the unit has asked of any owner.
    queries: IndexSet<Query<'a>>,
    /// Results that hold whomever the owner refers to, by its answers without their targets.
    /// Most characters have a home or a friend of their own, and could share nothing otherwise.
    general: Results<'a>,
    /// All other results, by the answers to `queries`.
    exact: Results<'a>,
}

type Results<'a> = FxHashMap<Vec<Answer>, Rc<(Outcome, Needs<'a>)>>;

impl<'a> Typer<'a> {
    /// Types `unit` for `owner`, and gives the owner the inputs that it needs.
    pub(super) fn instance(&mut self, owner: OwnerId, unit: Unit<'a>) -> Outcome {
        let span = unit.span(self.project.names);
        let mut memo = self.memos.remove(&span).unwrap_or_default();
        let result = self.recall_or_check(&mut memo, owner, unit);
        self.memos.insert(span, memo);
        let Some((outcome, needs)) = result.as_deref() else { return Outcome::Nothing };
        let mut copies = FxHashMap::default();
        self.supply(owner, needs, &mut copies);
        match *outcome {
            Outcome::Derived(ty, value) => {
                Outcome::Derived(self.project.types.copy(ty, &mut copies), value)
            }
            outcome => outcome,
        }
    }

    fn recall_or_check(
        &mut self,
        memo: &mut Memo<'a>,
        owner: OwnerId,
        unit: Unit<'a>,
    ) -> Option<Rc<(Outcome, Needs<'a>)>> {
        let span = unit.span(self.project.names);
        self.charge(1 + memo.queries.len(), span)?;
        let mut answers: Vec<_> =
            memo.queries.iter().map(|&query| self.answer(owner, query)).collect();
        let general = memo.general.get(&self.without_targets(&answers));
        if let Some(result) = general.or_else(|| memo.exact.get(&answers)) {
            self.charge(result.1.undecided.len() + result.1.items.len(), span)?;
            return Some(Rc::clone(result));
        }
        let mut checker = Checker::new(self, owner);
        let outcome = checker.unit(unit);
        let Checker { asked, needs, targets_matter, steps, .. } = checker;
        for (query, answer) in asked {
            match memo.queries.insert_full(query) {
                (at, false) => answers[at] = answer,
                (_, true) => answers.push(answer),
            }
        }
        let result = Rc::new((outcome, needs));
        match targets_matter {
            true => memo.exact.insert(answers, Rc::clone(&result)),
            false => memo.general.insert(self.without_targets(&answers), Rc::clone(&result)),
        };
        self.charge(steps, span).map(|()| result)
    }

    fn without_targets(&mut self, answers: &[Answer]) -> Vec<Answer> {
        let mut answers = answers.to_vec();
        for answer in &mut answers {
            if let Answer::Field(field) = answer {
                field.ty = self.project.types.without_targets(field.ty);
            }
        }
        answers
    }

    /// Counts work towards the program's size. Both stages do the same work, so each counts half.
    pub(super) fn charge(&self, steps: usize, span: Span) -> Option<()> {
        self.project.cx.spend(steps.div_ceil(2), span)
    }
}
