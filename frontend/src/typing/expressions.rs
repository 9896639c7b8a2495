//! Expressions, and what the names in them mean.

use sbvm_base::hidden::EVENT_SUFFIX;
use sbvm_sbir::{Clock, Expr, ExprId, Quantifier, Type};

use super::checker::{Checker, Term, UNSETTLED};
use super::inputs::Undecided;
use super::items::Search;
use super::locals::Local;
use super::view::{Access, Storage};
use crate::context::Span;
use crate::notes::Hint;
use crate::resolve::{Constant, Lookup, NOBODY, VALUES};
use crate::syntax::ast::{self, Category, ExprKind, Name};
use crate::types::{Bound, Ty};

pub(super) const READINGS: [(&str, (Clock, Type)); 5] = [
    ("hour", (Clock::Hour, Type::Int)),
    ("minute", (Clock::Minute, Type::Int)),
    ("day", (Clock::Day, Type::Symbol)),
    ("month", (Clock::Month, Type::Symbol)),
    ("season", (Clock::Season, Type::Symbol)),
];

pub(super) fn clock(name: &str) -> Option<(Clock, Type)> {
    READINGS.iter().find(|(word, _)| *word == name).map(|&(_, reading)| reading)
}

/// What a name turns out to be among variables, declared fields and entities.
pub(super) enum Meaning {
    Declared(Term),
    Undeclared,
}

impl<'a> Checker<'_, 'a> {
    pub fn expr(&mut self, expr: &'a ast::Expr<'a>) -> Option<Term> {
        let span = expr.span;
        match expr.kind {
            ExprKind::Name(name) if !name.is_qualified() => self.name(name),
            ExprKind::Name(name) if let Some(event) = self.event(name) => event,
            ExprKind::Name(name) if let Some(state) = self.own_state(Access::Bare, name, span) => {
                state
            }
            ExprKind::Alive(reference) => self.alive(reference, span),
            ExprKind::Call(name, arguments) => self.call(name, arguments, span),
            ExprKind::If(parts) => self.conditional(parts, span, None),
            ExprKind::Member(base, name) => self.member(base, name, span),
            ExprKind::Not(operand) => self.inverse(operand, span),
            ExprKind::Negate(operand) => self.negation(operand, span),
            ExprKind::Arithmetic(first, steps) => self.arithmetic(first, steps, span),
            ExprKind::Compare(comparison, left, right) => {
                self.comparison(comparison, left, right, span)
            }
            ExprKind::All(operands) => self.junction(Expr::All, operands, span),
            ExprKind::Any(operands) => self.junction(Expr::Any, operands, span),
            ExprKind::Quantified { quantifier, variable, list, body } => {
                let variable = (variable.text, None);
                self.quantified(quantifier, variable, list, (body, None), span)
                    .map(|(term, _)| term)
            }
            _ => self.literal(expr, span),
        }
    }

    pub fn boolean(&mut self, expr: &'a ast::Expr<'a>) -> Option<Term> {
        let term = self.expr(expr)?;
        self.require(term, Type::Bool, "a condition", "compare it with something")
    }

    fn inverse(&mut self, operand: &'a ast::Expr<'a>, span: Span) -> Option<Term> {
        let operand = self.expr(operand)?;
        self.require(
            operand,
            Type::Bool,
            "a condition",
            "`not` binds tightly: write `not (a < b)`",
        )?;
        Some(self.term(Expr::Not(operand.draft), Type::Bool, span))
    }

    fn alive(&mut self, reference: &'a ast::Expr<'a>, span: Span) -> Option<Term> {
        let reference = self.expr(reference)?;
        let types = &mut self.typer.project.types;
        // An input may yet turn out to be read as an entity or as a record.
        if !matches!(types.resolve(reference.ty), Ty::Var(_))
            || !types.constrain(reference.ty, Bound::HasMembers)
        {
            self.require(reference, Type::Entity, "a reference", "only an entity can be alive")?;
        }
        Some(self.term(Expr::Alive(reference.draft), Type::Bool, span))
    }

    pub fn require(&mut self, term: Term, ty: Type, what: &str, help: &str) -> Option<Term> {
        if self.typer.project.types.unify(term.ty, ty.into()) {
            return Some(term);
        }
        let found = self.typer.project.describe(term.ty);
        self.cx
            .error(term.span, format_args!("expected {what}, found {found}{}", self.for_owner()))
            .help(help);
        None
    }

    fn junction(
        &mut self,
        join: fn(Vec<ExprId>) -> Expr,
        operands: &[&'a ast::Expr<'a>],
        span: Span,
    ) -> Option<Term> {
        let mut drafts = Vec::new();
        for operand in operands {
            drafts.extend(self.boolean(operand).map(|term| term.draft));
        }
        (drafts.len() == operands.len()).then(|| self.term(join(drafts), Type::Bool, span))
    }

    /// `expected` is the type that its place calls for, if any does.
    pub fn conditional(
        &mut self,
        [condition, yes, no]: [&'a ast::Expr<'a>; 3],
        span: Span,
        expected: Option<Ty>,
    ) -> Option<Term> {
        let condition = self.boolean(condition)?;
        let [yes, no] = match expected {
            Some(expected) => [self.branch(yes, expected)?, self.branch(no, expected)?],
            None if self.is_undeclared(yes)? && !self.is_undeclared(no)? => {
                let no = self.expr(no)?;
                [self.branch(yes, no.ty)?, no]
            }
            None => {
                let yes = self.expr(yes)?;
                [yes, self.branch(no, yes.ty)?]
            }
        };
        let types = &mut self.typer.project.types;
        if !types.unify(yes.ty, no.ty) {
            return self.mismatch(["choose between", "and"], yes, no, span);
        }
        let ty = types.join([yes.ty, no.ty]).unwrap_or(yes.ty);
        let expr =
            Expr::If { condition: condition.draft, yes: yes.draft, no: no.draft, ty: UNSETTLED };
        Some(self.term(expr, ty, span))
    }

    fn branch(&mut self, value: &'a ast::Expr<'a>, expected: Ty) -> Option<Term> {
        let term = self.written(value, expected)?;
        self.check_variant(term, expected).and(self.check_family(term, expected)).map(|()| term)
    }

    /// Also returns the type of its items. Only a `find` has a `key`.
    pub fn quantified(
        &mut self,
        quantifier: Quantifier,
        (variable, search): (&'a str, Option<Search>),
        list: &'a ast::Expr<'a>,
        (body, key): (&'a ast::Expr<'a>, Option<&'a ast::Expr<'a>>),
        span: Span,
    ) -> Option<(Term, Ty)> {
        let list = self.expr(list)?;
        self.require(
            list,
            Type::List,
            "a list",
            "`forall`, `exists`, `count`, `find` and `each` go over the items of a list",
        )?;
        let item = self.typer.project.types.item(list.ty).unwrap_or_else(|| self.open_item(search));
        let (body, key) = self.with_item((variable, item), |checker| {
            (checker.boolean(body), key.map(|key| checker.key(key)))
        });
        let (list, body) = (list.draft, body?.draft);
        let expr = match key {
            Some(key) => Expr::Least { list, body, key: key?.draft },
            None => Expr::Quantified { quantifier, list, body },
        };
        let ty = if quantifier == Quantifier::Count { Type::Int } else { Type::Bool };
        Some((self.term(expr, ty, span), item))
    }

    fn key(&mut self, key: &'a ast::Expr<'a>) -> Option<Term> {
        self.cx.extension(key.span, "`by:`");
        let key = self.expr(key)?;
        self.require_quantity("by:", key)
    }

    pub fn constant(&mut self, expr: &'a ast::Expr<'a>) -> Option<Constant> {
        let project = &mut self.typer.project;
        if let ExprKind::Literal(literal) = expr.kind
            && !matches!(literal, ast::Literal::Text(_))
        {
            return Some(project.literal(literal));
        }
        let plain = ast::Expr { parenthesized: false, ..*expr };
        *self.typer.constants.entry(expr.span).or_insert_with(|| project.constant(&plain, None))
    }

    fn literal(&mut self, expr: &'a ast::Expr<'a>, span: Span) -> Option<Term> {
        let constant = self.constant(expr)?;
        if self.typer.project.tables.facts(constant.value).has_range {
            (self.cx.error(span, "a range cannot stand inside an expression or a value here"))
                .help("only fields, whole arguments and whole writes can draw from one");
            return None;
        }
        Some(self.term(Expr::Literal(constant.value), constant.ty, span))
    }

    /// Whether a quantifier, a `find` or a parameter has this name.
    pub fn is_variable(&mut self, name: Name<'a>) -> bool {
        self.local(name).is_some()
    }

    /// The literal or the range that `expr` stands for as a `const` or a parameter; or else `expr`.
    pub fn through_const(&mut self, expr: &'a ast::Expr<'a>) -> &'a ast::Expr<'a> {
        let (mut value, scope) = (expr, self.locals.scope);
        while let Some((_, Local::Parameter(Some(given)))) =
            value.as_name().and_then(|it| self.local(it))
        {
            (value, self.locals.scope) = given;
        }
        let value = self.const_behind(value);
        self.locals.scope = scope;
        if matches!(value.kind, ExprKind::Literal(_) | ExprKind::Range(..)) { value } else { expr }
    }

    /// The value of the `const` that `expr` names, if no variable or field hides it; or else `expr`.
    pub fn const_behind(&mut self, expr: &'a ast::Expr<'a>) -> &'a ast::Expr<'a> {
        let names = self.typer.project.names;
        let name = expr.as_name().filter(|it| names.exists(it.last(), &[Category::Const]));
        let is_visible = name.is_some_and(|name| {
            !self.is_variable(name)
                && self.binding(Access::Bare, name).is_none_or(|it| it.storage == Storage::Input)
        });
        if is_visible { self.typer.project.through_const(expr) } else { expr }
    }

    fn name(&mut self, name: Name<'a>) -> Option<Term> {
        match self.meaning(name)? {
            Meaning::Declared(term) => Some(term),
            Meaning::Undeclared => self.undeclared(name),
        }
    }

    pub fn meaning(&mut self, name: Name<'a>) -> Option<Meaning> {
        let term = if let Some(local) = self.local(name) {
            self.read_local(name, local)?
        } else if name.text == "self" {
            self.term(Expr::This, Type::Entity, name.span)
        } else if name.text == "other" {
            self.cx
                .error(name.span, "`other` is not a value")
                .help("name one of its fields: `other.trust`");
            return None;
        } else if let Some(field) =
            self.binding(Access::Bare, name).filter(|field| field.storage != Storage::Input)
        {
            self.read(field, name, name.span)?
        } else {
            let project = &mut self.typer.project;
            let entity = match project.names.lookup(name, VALUES) {
                Lookup::Found(id) if project.names[id].category == Category::Const => {
                    self.cx.extension(name.span, "a `const`");
                    let value = project.const_value(id)?;
                    return self.literal(value, name.span).map(Meaning::Declared);
                }
                Lookup::Found(id) => project.entity(id, name)?,
                Lookup::Missing => {
                    return self
                        .event(name)
                        .map_or(Some(Meaning::Undeclared), |it| it.map(Meaning::Declared));
                }
                Lookup::Failed => return None,
            };
            self.term(Expr::Literal(entity.value), entity.ty, name.span)
        };
        Some(Meaning::Declared(term))
    }

    /// A variant, a reading of the clock, an arc's state, or else an input.
    pub fn undeclared(&mut self, name: Name<'a>) -> Option<Term> {
        if self.is_variant(name) {
            return Some(self.symbol(name, Type::Symbol.into()));
        }
        if let Some((reading, ty)) = clock(name.text) {
            return Some(self.term(Expr::Clock(reading), ty, name.span));
        }
        if let Some(state) = self.own_state(Access::Bare, name, name.span) {
            return state;
        }
        let input = self.field_or_input(Access::Bare, name);
        self.read(input, name, name.span)
    }

    pub fn is_variant(&self, name: Name<'a>) -> bool {
        self.typer.project.enums.type_of_variant(name.text).is_some()
    }

    pub fn is_unused(&self) -> bool {
        self.owner == self.typer.project.owners.nobody()
    }

    /// Whether code that nobody uses names what would be a field if someone did.
    fn may_be_field(&self, name: Name<'a>) -> bool {
        self.is_unused() && self.typer.declarations.has(name.text)
    }

    /// A read of the event that `name` means, if it means one. To its owner it is an input.
    pub fn event(&mut self, name: Name<'a>) -> Option<Option<Term>> {
        let Lookup::Found(_) = self.typer.project.names.lookup(name, &[Category::Event]) else {
            return None;
        };
        if self.is_derived {
            (self
                .cx
                .error(name.span, format_args!("a derived field cannot read the event `{name}`")))
            .help("test it in a behavior or a life arc");
            return Some(None);
        }
        self.cx.extension(name.span, "an event");
        let text = self.cx.arena.alloc_str(&format!("{}{EVENT_SUFFIX}", name.last()));
        let stored = Name { text, ..name };
        let input = self.field_or_input(Access::Own, stored);
        let is_bool = self.typer.project.types.unify(input.ty, Type::Bool.into());
        Some(self.read(input, stored, name.span).filter(|_| is_bool))
    }

    pub fn nobody(&mut self, span: Span) -> Term {
        let nobody = self.typer.project.nobody(span);
        self.term(Expr::Literal(nobody.value), nobody.ty, span)
    }

    pub fn symbol(&mut self, name: Name<'a>, ty: Ty) -> Term {
        // Before that, it may yet turn out to be an input.
        if self.is_lowering() {
            self.typer.project.symbols.mention(name);
        }
        let value = self.typer.project.tables.symbol(name.text);
        self.term(Expr::Literal(value), ty, name.span)
    }

    /// An action's argument. A bare name is a symbol there, as in a field, unless other uses make
    /// it an input; so until those are all known, it has no term.
    pub fn passed(&mut self, expr: &'a ast::Expr<'a>) -> Option<Term> {
        let Some(name) = expr.as_bare_name() else { return self.expr(expr) };
        match self.meaning(name)? {
            Meaning::Declared(term) => Some(term),
            _ if self.is_variant(name) || clock(name.text).is_some() => self.undeclared(name),
            _ if !self.is_lowering() => None,
            _ if self.binding(Access::Bare, name).is_some() => self.undeclared(name),
            _ => Some(self.symbol(name, Type::Symbol.into())),
        }
    }

    /// What is compared with, or written to, a `left`. There an undeclared name can be a symbol.
    pub fn counterpart(&mut self, expr: &'a ast::Expr<'a>, left: Ty) -> Option<Term> {
        if let ExprKind::If(parts) = expr.kind {
            return self.conditional(parts, expr.span, Some(left));
        }
        let Some(name) = expr.as_bare_name() else { return self.expr(expr) };
        self.cx.hint(name.span, Hint::Value(left));
        if let Meaning::Declared(term) = self.meaning(name)? {
            return Some(term);
        }
        if name.text == NOBODY && self.typer.is_reference(left) {
            return Some(self.nobody(name.span));
        }
        if !self.typer.may_be_symbol(left) || self.may_be_field(name) {
            return self.undeclared(name);
        }
        let is_open = matches!(self.typer.project.types.resolve(left), Ty::Var(_));
        if is_open && !self.is_lowering() && !self.is_variant(name) {
            self.needs.undecided.push(Undecided { left, name });
            return Some(self.symbol(name, left));
        }
        Some(self.symbol(name, Type::Symbol.into()))
    }
}
