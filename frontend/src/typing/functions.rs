//! Calls: of a `fn`, whose expression is checked in their place, and of the built-in functions.

use sbvm_base::point::POSITION;
use sbvm_sbir::{Expr, Function, Role, Type};

use super::checker::{Checker, Draft, Term, UNSETTLED};
use super::view::{Access, Route, Storage};
use crate::context::Span;
use crate::notes::Hint;
use crate::resolve::{DeclId, Lookup};
use crate::syntax::ast::{self, Category, Field, Name};
use crate::types::{Bound, Ty};

pub(crate) const AXES: [&str; 3] = ["x", "y", "z"];

#[derive(Clone, Copy)]
enum BuiltIn {
    /// It takes so many ints, floats or durations of one type, and gives that type.
    Alike(Function, usize),
    Clamp,
    /// It takes one value of the first type, and gives the second.
    Unary(Function, Type, Type),
    Point,
    Distance,
}

const BUILT_IN: [(&str, BuiltIn); 10] = [
    ("abs", BuiltIn::Alike(Function::Abs, 1)),
    ("clamp", BuiltIn::Clamp),
    ("count", BuiltIn::Unary(Function::Length, Type::List, Type::Int)),
    ("distance", BuiltIn::Distance),
    ("float", BuiltIn::Unary(Function::Float, Type::Int, Type::Float)),
    ("int", BuiltIn::Unary(Function::Int, Type::Float, Type::Int)),
    ("max", BuiltIn::Alike(Function::Max, 2)),
    ("min", BuiltIn::Alike(Function::Min, 2)),
    ("point", BuiltIn::Point),
    ("sqrt", BuiltIn::Unary(Function::Sqrt, Type::Float, Type::Float)),
];

pub(crate) fn built_in_names<'n>() -> impl Iterator<Item = &'n str> {
    BUILT_IN.into_iter().map(|(name, _)| name)
}

impl<'a> Checker<'_, 'a> {
    // Out of line, to keep its locals off the stack of a deep expression.
    #[inline(never)]
    pub fn call(&mut self, name: Name<'a>, arguments: &[Field<'a>], span: Span) -> Option<Term> {
        let names = self.typer.project.names;
        let term = match names.lookup(name, &[Category::Fn]) {
            Lookup::Found(id) => self.inline(id, name, arguments),
            Lookup::Missing
                if let Some(&(_, built_in)) = BUILT_IN.iter().find(|it| it.0 == name.text) =>
            {
                self.built_in(built_in, name, arguments)
            }
            Lookup::Missing => {
                (self.cx.error(name.span, format_args!("function `{name}` is not defined")))
                    .help(format_args!("declare it: `fn {}(...) = ...`", name.last()))
                    .suggest(name.text, names.spellings(&[Category::Fn]).chain(built_in_names()));
                None
            }
            Lookup::Failed => None,
        };
        Some(Term { span, ..term? })
    }

    fn inline(&mut self, id: DeclId, name: Name<'a>, arguments: &[Field<'a>]) -> Option<Term> {
        self.cx.extension(name.span, "a call of a `fn`");
        let (drafts, given) = (self.drafts.len(), self.matched(id, name, arguments)?);
        let sound = given
            .iter()
            .filter(|&&(it, ty)| self.declared_argument(name, it, ty).is_some())
            .count();
        // Each use of a parameter drafts its argument anew.
        self.drafts.truncate(drafts);
        let body = self.typer.project.function_body(id).filter(|_| sound == given.len())?;
        self.typer.included.insert(id);
        let outer = self.bind_parameters(&given);
        let inner = std::mem::replace(&mut self.locals.scope, outer);
        self.in_place_of(name, (body, inner), |checker| checker.expr(body))
    }

    fn built_in(
        &mut self,
        built_in: BuiltIn,
        name: Name<'a>,
        arguments: &[Field<'a>],
    ) -> Option<Term> {
        let counts = match built_in {
            BuiltIn::Alike(_, count) => count..=count,
            BuiltIn::Clamp => 3..=3,
            BuiltIn::Unary(..) => 1..=1,
            BuiltIn::Point => 2..=3,
            BuiltIn::Distance => 2..=2,
        };
        self.typer.project.check_operands(name, arguments, counts)?;
        let mut operands = Vec::with_capacity(3);
        for &Field { value, .. } in arguments {
            let term = self.expr(value)?;
            operands.push(match built_in {
                BuiltIn::Alike(..) | BuiltIn::Clamp => {
                    self.alike(name, operands.first().copied(), term)
                }
                BuiltIn::Unary(_, takes, _) => self.require_operand(name.text, term, takes),
                BuiltIn::Point => self.require_operand(name.text, term, Type::Float),
                BuiltIn::Distance => self.end_of_distance(value, term),
            }?);
        }
        let first = operands[0];
        Some(match built_in {
            BuiltIn::Alike(function, _) => self.apply(function, &operands, first.ty),
            BuiltIn::Clamp => {
                let raised = self.apply(Function::Max, &operands[..2], first.ty);
                self.apply(Function::Min, &[raised, operands[2]], first.ty)
            }
            BuiltIn::Unary(function, _, gives) => self.apply(function, &operands, gives.into()),
            BuiltIn::Point => {
                operands.resize_with(3, || self.draft(Draft::Zero, Type::Float.into(), name.span));
                self.apply(Function::Point, &operands, Type::Point.into())
            }
            BuiltIn::Distance => self.apply(Function::Distance, &operands, Type::Float.into()),
        })
    }

    fn apply(&mut self, function: Function, operands: &[Term], ty: Ty) -> Term {
        let drafts = operands.iter().map(|it| it.draft).collect();
        self.term(Expr::Call { function, operands: drafts, ty: UNSETTLED }, ty, operands[0].span)
    }

    /// An operand that must have the type of the `first`.
    fn alike(&mut self, function: Name<'a>, first: Option<Term>, term: Term) -> Option<Term> {
        match first {
            Some(first) if !self.typer.project.types.unify(first.ty, term.ty) => {
                self.mismatch(["compare", "with"], first, term, first.span.to(term.span))
            }
            _ => self.require_quantity(function.text, term),
        }
    }

    pub fn require_quantity(&mut self, taker: &str, term: Term) -> Option<Term> {
        let types = &mut self.typer.project.types;
        if types.constrain(term.ty, Bound::Ordered) && types.resolve(term.ty) != Type::Time.into() {
            return Some(term);
        }
        self.refuse_operand(taker, "an int, a float or a duration", term, None)
    }

    pub fn require_operand(&mut self, taker: &str, term: Term, ty: Type) -> Option<Term> {
        if self.typer.project.types.unify(term.ty, ty.into()) {
            return Some(term);
        }
        let wanted = self.typer.project.describe(ty.into());
        self.refuse_operand(taker, &wanted, term, Some(ty))
    }

    #[cold]
    fn refuse_operand(
        &mut self,
        taker: &str,
        wanted: &str,
        term: Term,
        ty: Option<Type>,
    ) -> Option<Term> {
        let (owner, project) = (self.for_owner(), &mut self.typer.project);
        let found = project.describe(term.ty);
        (self.cx.error(term.span, format_args!("`{taker}` takes {wanted}, not {found}{owner}")))
            .help("no value is converted to another type, but by `float(...)` and `int(...)`")
            .convert(ty.and_then(|ty| project.conversion(term.span, ty.into())));
        None
    }

    /// A `self` that is written out reads the owner's own field, and so sees what this phase has written.
    fn end_of_distance(&mut self, written: &ast::Expr<'a>, term: Term) -> Option<Term> {
        if !self.typer.project.types.constrain(term.ty, Bound::Placed) {
            return self.refuse_operand("distance", "a point or an entity", term, None);
        }
        if written.as_name().is_none_or(|name| name.text != "self") {
            return Some(term);
        }
        // The empty place keeps an editor from taking `self` for the field.
        let position = Name { text: POSITION, span: Span { end: term.span.start, ..term.span } };
        let stored = self.binding(Access::Own, position).filter(|it| {
            it.route == Route::Own
                && it.ty == Type::Point.into()
                && !matches!(it.storage, Storage::Derived(_))
        });
        if let Some(field) = stored {
            return self.read(field, position, term.span);
        }
        let owner = &self.typer.project.owners[self.owner];
        if self.is_lowering() && (owner.role != Some(Role::Template) || owner.heirs.is_empty()) {
            let message = format!(
                "`{}` stores no point `{POSITION}`, so it is infinitely far from everything",
                owner.name
            );
            self.cx
                .warning(term.span, message)
                .help(format_args!("declare the field: `{POSITION}: point`"));
        }
        Some(term)
    }

    /// Whether `base` is a point, if `member` is read from it.
    pub fn is_point(&mut self, base: Term, member: Name<'a>) -> bool {
        let types = &mut self.typer.project.types;
        match types.resolve(base.ty) {
            Ty::Var(var) => {
                types.bound(var) == Bound::Placed
                    && AXES.contains(&member.text)
                    && types.unify(base.ty, Type::Point.into())
            }
            known => known == Type::Point.into(),
        }
    }

    pub fn coordinate(&mut self, point: Term, name: Name<'a>, span: Span) -> Option<Term> {
        self.cx.hint(name.span, Hint::Member(Type::Point.into()));
        let Some((axis, _)) = (0..).zip(AXES).find(|it| it.1 == name.text) else {
            self.cx
                .error(name.span, format_args!("a point has no `{name}`"))
                .help("it has `x`, `y` and `z`");
            return None;
        };
        Some(Term { span, ..self.apply(Function::Coordinate(axis), &[point], Type::Float.into()) })
    }
}
