//! The state of checking one unit for one owner, and the lowering of its expressions.

use sbvm_base::Limit;
use sbvm_sbir::{Condition, Expr, ExprId, Formula, StrId, Type, ValueId};

use super::inputs::Needs;
use super::locals::Locals;
use super::memo::{Outcome, Unit};
use super::view::{Answer, Query};
use super::{Stage, Typer};
use crate::IndexMap;
use crate::context::{Context, Span};
use crate::resolve::{DeclId, OwnerId};
use crate::syntax::ast::{self, ExprKind};
use crate::syntax::fold_white_space;
use crate::types::Ty;

/// Its methods give `None` after reporting an error. Those that give SBIR also do while inferring.
pub(super) struct Checker<'t, 'a> {
    pub typer: &'t mut Typer<'a>,
    pub cx: &'a Context<'a>,
    /// For messages and for [`Self::ask`]; a result must not depend on it otherwise.
    pub owner: OwnerId,
    /// The declaration that the arc at hand attaches to.
    pub home: Option<DeclId>,
    pub asked: IndexMap<Query<'a>, Answer>,
    pub needs: Needs<'a>,
    /// Whether the result could differ if the owner's references led to other entities.
    pub targets_matter: bool,
    pub steps: usize,
    /// What quantifiers, `find` nodes and parameters have named.
    pub locals: Locals<'a>,
    /// Whether the unit is a derived field.
    pub is_derived: bool,
    /// Variables, each with the type that it takes if its expression says nothing.
    pub fallbacks: Vec<(Ty, Ty)>,
    /// The expression at hand, operands first. Its types are not final, so it is not in SBIR yet.
    pub drafts: Vec<(Draft, Ty)>,
}

pub(super) enum Draft {
    /// Operands are positions among the drafts, and `ty` is [`UNSETTLED`].
    Expr(Expr),
    /// The zero of whatever its type turns out to be.
    Zero,
}

/// Stands for a draft's type until it is lowered.
pub(super) const UNSETTLED: Type = Type::Bool;

/// A checked expression.
#[derive(Clone, Copy)]
pub(super) struct Term {
    pub draft: ExprId,
    pub ty: Ty,
    pub span: Span,
}

/// An argument, a node's amount, or the value of a write.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Term(Term),
    Draw(ValueId, Ty),
}

impl Source {
    pub fn ty(self) -> Ty {
        match self {
            Source::Term(Term { ty, .. }) | Source::Draw(_, ty) => ty,
        }
    }
}

/// Where each draft went in SBIR.
pub(super) struct Lowered(Vec<ExprId>);

impl Lowered {
    pub fn expr(&self, term: Term) -> ExprId {
        self.0[term.draft.index()]
    }

    pub fn formula(&self, source: Source) -> Formula {
        match source {
            Source::Term(term) => Formula::Expr(self.expr(term)),
            Source::Draw(range, _) => Formula::Draw(range),
        }
    }

    fn patch(&self, expr: &mut Expr, settled: Type) {
        let relocate = |operand: &mut ExprId| *operand = self.0[operand.index()];
        match expr {
            Expr::Literal(_) | Expr::This | Expr::Clock(_) | Expr::After(_) => {}
            Expr::Field { ty, .. }
            | Expr::Derived { ty, .. }
            | Expr::Item { ty, .. }
            | Expr::Found { ty, .. } => *ty = settled,
            Expr::Member { base, ty, .. } => {
                relocate(base);
                *ty = settled;
            }
            Expr::Arithmetic { first, steps, ty } => {
                steps.iter_mut().map(|(_, operand)| operand).chain([first]).for_each(relocate);
                *ty = settled;
            }
            Expr::Not(operand) | Expr::Alive(operand) => relocate(operand),
            Expr::Compare { left, right, .. }
            | Expr::Quantified { list: left, body: right, .. } => {
                [left, right].into_iter().for_each(relocate);
            }
            Expr::Call { operands, ty, .. } => {
                operands.iter_mut().for_each(relocate);
                *ty = settled;
            }
            Expr::If { condition, yes, no, ty } => {
                [condition, yes, no].into_iter().for_each(relocate);
                *ty = settled;
            }
            Expr::Least { list, body, key } => [list, body, key].into_iter().for_each(relocate),
            Expr::All(operands) | Expr::Any(operands) => operands.iter_mut().for_each(relocate),
        }
    }
}

impl<'t, 'a> Checker<'t, 'a> {
    pub fn new(typer: &'t mut Typer<'a>, owner: OwnerId) -> Self {
        Checker {
            cx: typer.project.cx,
            typer,
            owner,
            home: None,
            asked: IndexMap::default(),
            needs: Needs::default(),
            targets_matter: false,
            steps: 0,
            locals: Locals::default(),
            is_derived: false,
            fallbacks: Vec::new(),
            drafts: Vec::new(),
        }
    }

    pub fn unit(&mut self, unit: Unit<'a>) -> Outcome {
        self.is_derived = matches!(unit, Unit::Derived(_));
        let outcome = match unit {
            Unit::Behavior(id) => self.behavior(id).map(Outcome::Tree),
            Unit::Call(node) => self.tree(node.head, std::slice::from_ref(node)).map(Outcome::Tree),
            Unit::Arc(id) => self.arc(id).map(Outcome::Arc),
            Unit::Function(id) => {
                self.name_parameters(id);
                let body = self.typer.project.function_body(id);
                body.and_then(|body| self.expr(body).and(self.finish(body.span))).and(None)
            }
            Unit::Guard(expr) => self.condition(expr).map(Outcome::Guard),
            Unit::Derived(expr) => self.expr(expr).map(|term| {
                self.targets_matter |= matches!(term.ty, Ty::Known(Type::Entity | Type::List, _));
                Outcome::Derived(term.ty, self.finish(expr.span).map(|lowered| lowered.expr(term)))
            }),
        };
        outcome.unwrap_or(Outcome::Nothing)
    }

    pub fn ask(&mut self, query: Query<'a>) -> Answer {
        *self.asked.entry(query).or_insert_with(|| self.typer.answer(self.owner, query))
    }

    pub fn is_lowering(&self) -> bool {
        self.typer.stage == Stage::Lower
    }

    pub fn draft(&mut self, draft: Draft, ty: Ty, span: Span) -> Term {
        self.steps += 1;
        self.drafts.push((draft, ty));
        Term { draft: ExprId(self.drafts.len() as u32 - 1), ty, span }
    }

    pub fn term(&mut self, expr: Expr, ty: impl Into<Ty>, span: Span) -> Term {
        self.draft(Draft::Expr(expr), ty.into(), span)
    }

    /// Ends the expressions at `span`, whose types can no longer change.
    pub fn finish(&mut self, span: Span) -> Option<Lowered> {
        let (is_lowering, project) = (self.is_lowering(), &mut self.typer.project);
        for (var, fallback) in self.fallbacks.drain(..) {
            // Where the uses rule the fallback out, they decide.
            let _ = project.types.unify(var, fallback);
        }
        let drafts = self.drafts.drain(..);
        if !is_lowering {
            return None;
        }
        let mut lowered = Lowered(Vec::with_capacity(drafts.len()));
        for (draft, ty) in drafts {
            let ty = project.types.settle(ty);
            let mut expr = match draft {
                Draft::Expr(expr) => expr,
                Draft::Zero => Expr::Literal(project.zero(ty)?),
            };
            lowered.patch(&mut expr, ty);
            let id = project.tables.expr(expr);
            let what = "the expression, with its derived fields,";
            self.cx.fits(project.tables.exprs[id.index()], Limit::ExpressionDepth, span, what)?;
            lowered.0.push(id);
        }
        Some(lowered)
    }

    pub fn condition(&mut self, expr: &'a ast::Expr<'a>) -> Option<Condition> {
        let term = self.boolean(expr);
        self.finish_as_condition(term, expr)
    }

    /// Ends `expr`, which has given `term` unless it has an error.
    pub fn finish_as_condition(
        &mut self,
        term: Option<Term>,
        expr: &ast::Expr<'a>,
    ) -> Option<Condition> {
        let id = self.finish(expr.span)?.expr(term?);
        Some(self.placed(id, expr))
    }

    /// `id`, with the text and the place of `expr`.
    pub fn placed(&mut self, id: ExprId, expr: &ast::Expr<'a>) -> Condition {
        let (cx, tables) = (self.cx, &mut self.typer.project.tables);
        let placed = self.typer.conditions.entry(expr.span).or_insert_with(|| {
            let file = &cx.files[expr.span.file];
            let (line, column) = file.line_and_column(expr.span.start as usize);
            let text = tables.string(&fold_white_space(cx.text(expr.span)));
            let placed =
                Condition { expr: id, text, file: tables.string(file.path()), line, column };
            self.typer.wording.add(placed, *expr);
            placed
        });
        Condition { expr: id, ..*placed }
    }

    pub fn text_of(&mut self, expr: &ast::Expr<'a>) -> StrId {
        self.placed(ExprId(0), expr).text
    }

    /// A range that is drawn anew each time, if `expr` is a range, or else what `otherwise` gives.
    pub fn source(
        &mut self,
        expr: &'a ast::Expr<'a>,
        otherwise: impl FnOnce(&mut Self) -> Option<Term>,
    ) -> Option<Source> {
        match self.through_const(expr) {
            range @ ast::Expr { kind: ExprKind::Range(..), .. } => {
                self.constant(range).map(|range| Source::Draw(range.value, range.ty))
            }
            _ => otherwise(self).map(Source::Term),
        }
    }

    /// Says whose fields are meant, since code can be right for one owner and wrong for another.
    pub fn for_owner(&self) -> String {
        match self.typer.project.owners[self.owner].name {
            "" => String::new(),
            name => format!(" (for `{name}`)"),
        }
    }
}
