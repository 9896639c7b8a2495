//! The names that code gives: the items of quantifiers and `find` nodes, and parameters.
//!
//! A behavior with parameters is checked anew at each `include`, and a `fn` at each call. Each use of
//! a parameter checks the argument again, among the names that were known where it was written.

use sbvm_base::Limit;
use sbvm_sbir::Expr;

use super::checker::{Checker, Draft, Term, UNSETTLED};
use super::items::Search;
use crate::context::Span;
use crate::resolve::DeclId;
use crate::syntax::ast::{self, Field, Name};
use crate::types::Ty;

/// The names that are known somewhere: the position of the innermost among the [`Locals`].
#[derive(Clone, Copy, Default)]
pub(super) struct Scope(Option<usize>);

#[derive(Clone, Copy)]
pub(super) enum Local<'a> {
    /// The item of the `find` that has so many others around it.
    Found(u32),
    /// Likewise of a quantifier.
    Item(u32),
    /// Its argument, unless the declaration is checked on its own.
    Parameter(Option<(&'a ast::Expr<'a>, Scope)>),
}

#[derive(Default)]
pub(super) struct Locals<'a> {
    /// Each with its name and its type, and the scope that it was added to.
    all: Vec<(&'a str, Ty, Local<'a>, Scope)>,
    pub scope: Scope,
    /// How many `find` nodes are around the node at hand.
    pub finds: u32,
    /// How many quantifiers are around the expression at hand.
    quantifiers: u32,
    /// The `find` that comes next, within a behavior.
    pub search: Option<Search>,
    /// The height of what is being checked in place of parameters and calls.
    height: u64,
}

impl<'a> Locals<'a> {
    pub fn add(&mut self, name: &'a str, ty: Ty, local: Local<'a>) {
        self.all.push((name, ty, local, self.scope));
        self.scope = Scope(Some(self.all.len() - 1));
    }

    /// The positions of those that are known, from the innermost.
    fn outwards(&self) -> impl Iterator<Item = usize> {
        std::iter::successors(self.scope.0, |&at| self.all[at].3.0)
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.outwards().map(|at| self.all[at].0)
    }
}

impl<'a> Checker<'_, 'a> {
    pub fn local(&mut self, name: Name<'a>) -> Option<(Ty, Local<'a>)> {
        let (all, outwards) = (&self.locals.all, self.locals.outwards());
        let mut looks = 0;
        let found = outwards.inspect(|_| looks += 1).map(|at| all[at]).find(|it| it.0 == name.text);
        self.steps += looks / 16;
        found.map(|(_, ty, local, _)| (ty, local))
    }

    /// Names the parameters of a declaration that is checked on its own.
    pub fn name_parameters(&mut self, id: DeclId) {
        for (&name, &ty) in &self.typer.project.parameters[&id] {
            self.locals.add(name, ty, Local::Parameter(None));
        }
    }

    /// Gives parameters their arguments, and hides all other names. Returns the scope of the arguments.
    pub fn bind_parameters(&mut self, given: &[(Field<'a>, Ty)]) -> Scope {
        let outer = std::mem::take(&mut self.locals.scope);
        for &(Field { name, value }, ty) in given {
            self.locals.add(name.text, ty, Local::Parameter(Some((value, outer))));
        }
        outer
    }

    /// Runs `check` within a quantifier.
    pub fn with_item<T>(
        &mut self,
        (name, ty): (&'a str, Ty),
        check: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = self.locals.scope;
        self.locals.add(name, ty, Local::Item(self.locals.quantifiers));
        self.locals.quantifiers += 1;
        let checked = check(self);
        self.locals.quantifiers -= 1;
        self.locals.scope = outer;
        checked
    }

    pub fn read_local(&mut self, name: Name<'a>, (ty, local): (Ty, Local<'a>)) -> Option<Term> {
        let (argument, scope) = match local {
            Local::Found(level) => {
                let depth = self.locals.finds - 1 - level;
                return Some(self.term(Expr::Found { depth, ty: UNSETTLED }, ty, name.span));
            }
            Local::Item(level) => {
                let depth = self.locals.quantifiers - 1 - level;
                return Some(self.term(Expr::Item { depth, ty: UNSETTLED }, ty, name.span));
            }
            Local::Parameter(None) => return Some(self.draft(Draft::Zero, ty, name.span)),
            Local::Parameter(Some(given)) => given,
        };
        let term = self.in_place_of(name, (argument, scope), |checker| checker.given(argument, ty));
        let term = term.filter(|term| self.typer.project.types.unify(term.ty, ty))?;
        Some(Term { ty, ..term })
    }

    /// Checks the expression that `name` stands for, among the names of `scope`.
    pub fn in_place_of(
        &mut self,
        name: Name<'a>,
        (expr, scope): (&ast::Expr<'a>, Scope),
        check: impl FnOnce(&mut Self) -> Option<Term>,
    ) -> Option<Term> {
        let (height, steps) = (self.locals.height + u64::from(expr.height), self.steps);
        let what = "the expression, with its arguments written out, nests too deeply";
        self.cx.within(Limit::ExpressionDepth, height, name.span, what)?;
        let outer = (std::mem::replace(&mut self.locals.scope, scope), self.locals.height);
        self.locals.height = height;
        let term = check(self);
        (self.locals.scope, self.locals.height) = outer;
        self.pay_since(steps, name.span)?;
        Some(Term { span: name.span, ..term? })
    }

    /// Charges the steps since there were `steps` at once: parameters can multiply them without end.
    pub fn pay_since(&mut self, steps: usize, span: Span) -> Option<()> {
        let spent = 1 + std::mem::replace(&mut self.steps, steps) - steps;
        self.typer.charge(spent, span)
    }
}
