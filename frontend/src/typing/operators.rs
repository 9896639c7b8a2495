//! Comparisons and arithmetic. Nothing is converted from one type to another.

use sbvm_sbir::{Clock, Comparison, Expr, Operator, Type, Value};

use super::arithmetic::{infer, is_ambiguous};
use super::checker::{Checker, Draft, Term, UNSETTLED};
use super::expressions::Meaning;
use crate::context::Span;
use crate::resolve::NOBODY;
use crate::resolve::calendar::Period;
use crate::syntax::ast::{self, ExprKind, Literal};
use crate::types::{Bound, Ty};

impl<'a> Checker<'_, 'a> {
    pub fn comparison(
        &mut self,
        comparison: Comparison,
        left: &'a ast::Expr<'a>,
        right: &'a ast::Expr<'a>,
        span: Span,
    ) -> Option<Term> {
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
        let field = match left.kind {
            ExprKind::Name(name) | ExprKind::Member(_, name) => Some(name.text),
            _ => None,
        };
        let (left, right) =
            if is_equality && self.is_undeclared_nobody(left)? && !self.is_undeclared(right)? {
                let right = self.expr(right)?;
                let is_empty = self.typer.is_reference(right.ty);
                (if is_empty { self.nobody(left.span) } else { self.expr(left)? }, right)
            } else if is_equality && let Some(reversed) = self.state_on_the_right(left, right) {
                reversed?
            } else {
                let left = self.expr(left)?;
                let right = match is_equality {
                    true => self
                        .state_meeting(left, right)
                        .unwrap_or_else(|| self.counterpart(right, left.ty)),
                    false => self.expr(right),
                };
                (left, right?)
            };
        field.into_iter().for_each(|it| self.typer.project.symbols.compare(right.span, it));
        self.check_comparable(left, right, is_equality, span)?;
        Some(self.term(
            Expr::Compare { comparison, left: left.draft, right: right.draft },
            Type::Bool,
            span,
        ))
    }

    fn is_undeclared_nobody(&mut self, expr: &ast::Expr<'a>) -> Option<bool> {
        Some(expr.as_name().is_some_and(|name| name.text == NOBODY) && self.is_undeclared(expr)?)
    }

    pub fn is_undeclared(&mut self, expr: &ast::Expr<'a>) -> Option<bool> {
        let Some(name) = expr.as_name().filter(|name| !name.is_qualified()) else {
            return Some(false);
        };
        self.meaning(name).map(|meaning| matches!(meaning, Meaning::Undeclared))
    }

    // Out of line, to keep its locals off the stack of a deep expression.
    #[inline(never)]
    fn check_comparable(
        &mut self,
        left: Term,
        right: Term,
        is_equality: bool,
        span: Span,
    ) -> Option<()> {
        if !self.typer.project.types.unify(left.ty, right.ty) {
            return self.mismatch(["compare", "with"], left, right, span);
        }
        if !is_equality && !self.typer.project.types.constrain(left.ty, Bound::Ordered) {
            let found = self.typer.project.describe(left.ty);
            (self.cx.error(
                span,
                format_args!("values of type {found} have no order{}", self.for_owner()),
            ))
            .help("only numbers, times and durations do; test with `==` or `!=`");
            return None;
        }
        for (named, other) in [(left, right), (right, left)] {
            self.check_variant(named, other.ty)?;
            self.fold_calendar_name(named, other);
        }
        Some(())
    }

    #[cold]
    pub fn mismatch<T>(
        &mut self,
        [verb, preposition]: [&str; 2],
        left: Term,
        right: Term,
        span: Span,
    ) -> Option<T> {
        let (owner, hours) =
            (self.for_owner(), self.as_hours(left, right).or(self.as_hours(right, left)));
        let project = &mut self.typer.project;
        let (left_type, right_type) = (project.describe(left.ty), project.describe(right.ty));
        let fix = hours
            .or_else(|| project.conversion(right.span, left.ty))
            .or_else(|| project.conversion(left.span, right.ty));
        let message = format!("cannot {verb} {left_type} {preposition} {right_type}{owner}");
        (self.cx.error(span, message))
            .help("no value is converted; give both sides one type, such as `1.0` and `0.5`")
            .convert(fix);
        None
    }

    /// How to write a `time` that meets `hour`, if it is a whole hour.
    fn as_hours(&self, hour: Term, time: Term) -> Option<(Span, String)> {
        let Draft::Expr(Expr::Clock(Clock::Hour)) = self.drafts[hour.draft.index()].0 else {
            return None;
        };
        let hours: u32 = self.cx.text(time.span).strip_suffix(":00")?.parse().ok()?;
        Some((time.span, hours.to_string()))
    }

    /// The name that `term` spells out, if it is a symbol.
    fn spelled_symbol(&self, term: Term) -> Option<&str> {
        let (Draft::Expr(Expr::Literal(value)), _) = self.drafts[term.draft.index()] else {
            return None;
        };
        self.typer.project.tables.symbol_at(value)
    }

    /// A symbol that meets an enum must be among its variants.
    pub fn check_variant(&mut self, term: Term, other: Ty) -> Option<()> {
        match (self.typer.project.types.resolve(other), self.spelled_symbol(term)) {
            (Ty::Known(Type::Enum(id), _), Some(name)) => {
                self.typer.project.enums.require_variant(id, name, term.span)
            }
            _ => Some(()),
        }
    }

    /// A symbol that meets the clock is spelled as the clock spells it.
    fn fold_calendar_name(&mut self, term: Term, other: Term) {
        let period = match self.drafts[other.draft.index()].0 {
            Draft::Expr(Expr::Clock(Clock::Day)) => Period::Weekday,
            Draft::Expr(Expr::Clock(Clock::Month)) => Period::Month,
            Draft::Expr(Expr::Clock(Clock::Season)) => Period::Season,
            _ => return,
        };
        let Some(name) = self.spelled_symbol(term).map(str::to_owned) else { return };
        self.typer.project.symbols.excuse(term.span);
        let folded = self.typer.project.calendar_name(period, &name, term.span);
        let value = self.typer.project.tables.value(Value::Symbol(folded));
        self.drafts[term.draft.index()].0 = Draft::Expr(Expr::Literal(value));
    }

    pub fn negation(&mut self, operand: &'a ast::Expr<'a>, span: Span) -> Option<Term> {
        let operand = self.expr(operand)?;
        let project = &mut self.typer.project;
        if !project.types.constrain(operand.ty, Bound::Ordered)
            || project.types.resolve(operand.ty) == Type::Time.into()
        {
            let found = project.describe(operand.ty);
            self.cx
                .error(span, format_args!("cannot negate {found}{}", self.for_owner()))
                .help("`-` is for numbers and durations");
            return None;
        }
        let first = self.draft(Draft::Zero, operand.ty, span).draft;
        let steps = vec![(Operator::Subtract, operand.draft)];
        Some(self.term(Expr::Arithmetic { first, steps, ty: UNSETTLED }, operand.ty, span))
    }

    pub fn arithmetic(
        &mut self,
        first: &'a ast::Expr<'a>,
        rest: &[(Operator, &'a ast::Expr<'a>)],
        span: Span,
    ) -> Option<Term> {
        let mut so_far = self.expr(first)?;
        let mut steps = Vec::with_capacity(rest.len());
        for &(operator, operand) in rest {
            let right = self.expr(operand)?;
            so_far = self.step(so_far, operator, right, operand)?;
            steps.push((operator, right.draft));
        }
        Some(self.term(
            Expr::Arithmetic { first: so_far.draft, steps, ty: UNSETTLED },
            so_far.ty,
            span,
        ))
    }

    // Out of line, to keep its locals off the stack of a deep expression.
    #[inline(never)]
    fn step(
        &mut self,
        left: Term,
        operator: Operator,
        right: Term,
        written: &'a ast::Expr<'a>,
    ) -> Option<Term> {
        let is_zero = |expr: &ast::Expr<'_>| {
            matches!(
                expr.kind,
                ExprKind::Literal(Literal::Int(0) | Literal::Float(0.0) | Literal::Duration(0))
            )
        };
        if operator == Operator::Divide && is_zero(written) {
            self.cx.error(right.span, "division by zero").help("divide by something else");
            return None;
        }
        if operator == Operator::Divide && is_zero(self.const_behind(written)) {
            (self
                .cx
                .warning(right.span, "this `const` is zero, so the division always gives zero"))
            .help("give it another value, or divide by something else");
        }
        if operator == Operator::Remainder {
            self.require_operand("%", left, Type::Int)?;
            self.require_operand("%", right, Type::Int)?;
        }
        let span = left.span.to(right.span);
        if let Some(ty) = self.result_type(left.ty, operator, right.ty) {
            return Some(Term { ty, span, ..left });
        }
        match operator {
            Operator::Add => self.mismatch(["add", "and"], left, right, span),
            Operator::Subtract => self.mismatch(["subtract", "from"], right, left, span),
            Operator::Multiply => self.mismatch(["multiply", "by"], left, right, span),
            Operator::Divide | Operator::Remainder => {
                self.mismatch(["divide", "by"], left, right, span)
            }
        }
    }

    fn result_type(&mut self, left: Ty, operator: Operator, right: Ty) -> Option<Ty> {
        let (is_unused, typer) = (self.is_unused(), &mut *self.typer);
        if is_unused && is_ambiguous(&mut typer.project.types, left, operator, right) {
            typer.postponed.postpone(&mut typer.project.types, left, operator, right)
        } else {
            infer(&mut typer.project.types, left, operator, right)
        }
    }
}
