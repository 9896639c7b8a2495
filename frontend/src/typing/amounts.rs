//! The counts, durations, odds and weights of nodes.

use sbvm_sbir::{Amount, Decorator, Measure, Type};

use super::checker::{Checker, Source};
use crate::syntax::ast::{self, ExprKind, Literal};
use crate::types::{Bound, Ty};

impl<'a> Checker<'_, 'a> {
    pub fn repeat(&mut self, count: &'a ast::Expr<'a>) -> Option<Decorator> {
        let (low, high) = match self.through_const(count).kind {
            ExprKind::Range(low, high) => {
                let bound = |it| self.typer.project.literal_of(it).map(ExprKind::Literal);
                (bound(low)?, bound(high)?)
            }
            exact @ ExprKind::Literal(_) => (exact, exact),
            _ => return self.computed(("repeat", Measure::Repeat), count, Type::Int),
        };
        let (low, high) =
            (self.count("repeat", 0, low, count)?, self.count("repeat", 0, high, count)?);
        if low > high {
            self.cx
                .error(count.span, "this range starts above its end")
                .help(format_args!("write `{high}..{low}`"));
            return None;
        }
        Some(Decorator::Repeat(low, high))
    }

    pub fn retry(&mut self, count: &'a ast::Expr<'a>) -> Option<Decorator> {
        match self.through_const(count).kind {
            exact @ ExprKind::Literal(_) => {
                self.count("retry", 1, exact, count).map(Decorator::Retry)
            }
            _ => self.computed(("retry", Measure::Retry), count, Type::Int),
        }
    }

    fn count(
        &self,
        keyword: &str,
        least: u32,
        count: ExprKind<'a>,
        argument: &ast::Expr<'a>,
    ) -> Option<u32> {
        if let ExprKind::Literal(Literal::Int(count)) = count
            && let Ok(count) = u32::try_from(count)
            && count >= least
        {
            return Some(count);
        }
        (self.cx.error(
            argument.span,
            format_args!("`{keyword}` needs a whole number from {least} to {}", u32::MAX),
        ))
        .help(format_args!("write the number itself: `{keyword}(3)`"));
        None
    }

    pub fn timeout(&mut self, duration: &'a ast::Expr<'a>) -> Option<Decorator> {
        match self.literal_duration("timeout", duration)? {
            Some(millis) => Some(Decorator::Timeout(millis)),
            None => self.computed(("timeout", Measure::Timeout), duration, Type::Duration),
        }
    }

    pub fn cooldown(&mut self, duration: &'a ast::Expr<'a>) -> Option<Decorator> {
        match self.literal_duration("cooldown", duration)? {
            Some(millis) => Some(Decorator::Cooldown(millis)),
            None => self.computed(("cooldown", Measure::Cooldown), duration, Type::Duration),
        }
    }

    pub fn duration(&mut self, keyword: &str, duration: &'a ast::Expr<'a>) -> Option<Amount> {
        self.literal_duration(keyword, duration)?;
        let source = self.source(duration, |checker| checker.expr(duration));
        self.amount((keyword, Type::Duration), source, duration)
    }

    /// The milliseconds of an argument, if it is a literal.
    fn literal_duration(
        &mut self,
        keyword: &str,
        argument: &'a ast::Expr<'a>,
    ) -> Option<Option<i64>> {
        match self.through_const(argument).kind {
            ExprKind::Literal(Literal::Duration(duration @ 1..)) => return Some(Some(duration)),
            ExprKind::Literal(_) => {}
            _ => return Some(None),
        }
        let example = if keyword == "after" { " 30s" } else { "(30s)" };
        (self.cx.error(argument.span, format_args!("`{keyword}` needs a duration above zero")))
            .help(format_args!("write a number and its unit: `{keyword}{example}`"));
        None
    }

    pub fn odds(&mut self, odds: &'a ast::Expr<'a>) -> Option<Amount> {
        if let ExprKind::Literal(literal) = self.through_const(odds).kind
            && !matches!(literal, Literal::Float(0.0..=1.0))
        {
            (self.cx.error(odds.span, "`chance` needs a float from 0.0 to 1.0"))
                .help("one in four is `chance(0.25)`");
            return None;
        }
        let source = self.expr(odds).map(Source::Term);
        self.amount(("chance", Type::Float), source, odds)
    }

    pub fn weight(&mut self, weight: &'a ast::Expr<'a>) -> Option<Amount> {
        if let ExprKind::Literal(literal) = self.through_const(weight).kind
            && !matches!(literal, Literal::Int(0..) | Literal::Float(0.0..))
        {
            (self.cx.error(weight.span, "`weight` needs a number that is not negative"))
                .help("a child of `weight(3)` is drawn three times as often as one without");
            return None;
        }
        let term = self.expr(weight);
        let types = &mut self.typer.project.types;
        let ty = match term.map(|term| types.resolve(term.ty)) {
            Some(Ty::Known(Type::Int, _)) => Type::Int,
            // Other uses may yet make an input an int.
            Some(open @ Ty::Var(_))
                if types.constrain(open, Bound::Ordered) && !self.is_lowering() =>
            {
                return self.finish(weight.span).and(None);
            }
            _ => Type::Float,
        };
        self.amount(("weight", ty), term.map(Source::Term), weight)
    }

    fn computed(
        &mut self,
        (keyword, measure): (&str, Measure),
        argument: &'a ast::Expr<'a>,
        ty: Type,
    ) -> Option<Decorator> {
        self.cx.extension(argument.span, format_args!("a computed argument of `{keyword}`"));
        let source = self.source(argument, |checker| checker.expr(argument));
        Some(Decorator::Computed(measure, self.amount((keyword, ty), source, argument)?))
    }

    /// Ends an `argument`, which has given `source` unless it has an error.
    fn amount(
        &mut self,
        (keyword, ty): (&str, Type),
        source: Option<Source>,
        argument: &ast::Expr<'a>,
    ) -> Option<Amount> {
        let source = source.filter(|source| {
            let (owner, project) = (self.for_owner(), &mut self.typer.project);
            let agrees = project.types.unify(source.ty(), ty.into());
            if !agrees {
                let (expected, found) =
                    (project.describe(ty.into()), project.describe(source.ty()));
                (self.cx.error(
                    argument.span,
                    format_args!("`{keyword}` takes {expected}, not {found}{owner}"),
                ))
                .help("no value is converted to another type")
                .convert(project.conversion(argument.span, ty.into()));
            }
            agrees
        });
        let value = self.finish(argument.span)?.formula(source?);
        Some(Amount { value, text: self.text_of(argument) })
    }
}
