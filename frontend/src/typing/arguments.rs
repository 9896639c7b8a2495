//! What actions and included behaviors are given.

use sbvm_sbir::{Action, ActionId, Expr, Formula, Node, Signature, StrId, Type};

use super::Typer;
use super::checker::{Checker, Draft, Source, Term};
use super::expressions::{Meaning, clock};
use super::view::{Access, Answer, Query};
use crate::notes::Hint;
use crate::resolve::{DeclId, NOBODY, Targets, VALUES};
use crate::syntax::ast::{self, Category, Field, Name};
use crate::types::{Reach, Ty, is_symbolic};

impl Typer<'_> {
    pub(super) fn action(&mut self, name: &str) -> ActionId {
        let project = &mut self.project;
        let action = Action { name: project.tables.string(name), manner: project.manner(name) };
        project.tables.action(action)
    }

    pub(super) fn signatures(&mut self) -> Vec<Signature> {
        let names = self.project.names;
        let signature = |id: DeclId| {
            let (action, project) = (self.action(names[id].name.text), &mut self.project);
            let parameters = project.parameters[&id].iter();
            let parameters = parameters
                .map(|(name, &ty)| (project.tables.string(name), project.types.settle(ty)));
            Signature { action, parameters: parameters.collect() }
        };
        names.all(&[Category::Action]).map(signature).collect()
    }
}

impl<'a> Checker<'_, 'a> {
    pub fn action(&mut self, action: Name<'a>, arguments: &[Field<'a>]) -> Option<Node> {
        let lowered: Vec<_> = match self.typer.project.names.action(action.text) {
            Some(id) => {
                let given = self.matched(id, action, arguments)?.into_iter();
                given.map(|(argument, ty)| self.argument(action, argument, Some(ty))).collect()
            }
            None => {
                let given = self.typer.project.distinct("argument", arguments).into_iter();
                given.map(|argument| self.argument(action, argument, None)).collect()
            }
        };
        let arguments = lowered.into_iter().collect::<Option<_>>()?;
        self.is_lowering()
            .then(|| Node::Action { action: self.typer.action(action.text), arguments })
    }

    /// An argument for each parameter of a declaration, in their order and with their names and types.
    pub fn matched(
        &mut self,
        id: DeclId,
        callee: Name<'a>,
        arguments: &[Field<'a>],
    ) -> Option<Vec<(Field<'a>, Ty)>> {
        let (cx, parameters) = (self.cx, &self.typer.project.parameters[&id]);
        self.steps += parameters.len();
        let (mut given, mut is_sound) = (vec![None::<Field<'a>>; parameters.len()], true);
        for &argument @ Field { name, value } in arguments {
            let position = argument.position().or_else(|| parameters.get_index_of(name.text));
            let Some(at) = position.filter(|&at| at < parameters.len()) else {
                let message = match (position, parameters.len()) {
                    (None, _) => format!("`{callee}` has no argument `{name}`"),
                    (_, 0) => format!("`{callee}` takes no arguments"),
                    (_, 1) => format!("`{callee}` takes only 1 argument"),
                    (_, count) => format!("`{callee}` takes only {count} arguments"),
                };
                (cx.error(name.span, message))
                    .help(format_args!(
                        "it is declared at {}",
                        cx.place(self.typer.project.names[id].name.span)
                    ))
                    .suggest(name.text, parameters.keys().copied());
                is_sound = false;
                continue;
            };
            let name = Name { text: parameters.keys()[at], ..name };
            if let Some(first) = given[at].replace(Field { name, value }) {
                cx.duplicate("argument", name.text, name.span, first.name.span);
            }
        }
        // A misspelt argument is missing too, and one message is enough.
        if let Some(at) = given.iter().position(Option::is_none).filter(|_| is_sound) {
            let name = parameters.keys()[at];
            (cx.error(callee.span, format_args!("`{callee}` needs the argument `{name}`")))
                .help(format_args!("write `{callee}({name}: ...)`"));
        }
        let typed = given.into_iter().zip(parameters.values()).map(|(it, &ty)| Some((it?, ty)));
        let typed: Vec<_> = typed.flatten().collect();
        if is_sound && typed.len() == parameters.len() {
            return Some(typed);
        }
        // An editor still wants to know the names in those that are there.
        for (argument, ty) in typed {
            self.declared_argument(callee, argument, ty);
            self.finish(argument.value.span);
        }
        None
    }

    fn argument(
        &mut self,
        action: Name<'a>,
        argument: Field<'a>,
        declared: Option<Ty>,
    ) -> Option<(StrId, Formula)> {
        let Field { name, value } = argument;
        self.steps += 1;
        let source = match declared {
            Some(ty) => self.declared_argument(action, argument, ty),
            None => self.undeclared_argument(action, argument),
        };
        if matches!(source, Some(Source::Draw(..)))
            && self.typer.project.checks.contains(action.text)
        {
            (self.cx.error(
                value.span,
                format_args!("`{action}` is a check, so its arguments cannot be ranges"),
            ))
            .help("a check may be called any number of times; draw the number in a field");
        }
        let formula = self.finish(value.span)?.formula(source?);
        Some((self.typer.project.tables.string(name.text), formula))
    }

    pub fn declared_argument(
        &mut self,
        callee: Name<'a>,
        Field { name, value }: Field<'a>,
        expected: Ty,
    ) -> Option<Source> {
        let source = self.source(value, |checker| checker.given(value, expected))?;
        let (owner, project) = (self.for_owner(), &mut self.typer.project);
        let (mut wanted, mut found, mut lists) = (expected, source.ty(), String::new());
        while let Some(items) = project.types.item(wanted).zip(project.types.item(found)) {
            ((wanted, found), lists) = (items, lists + "a list of ");
        }
        if !project.types.unify(wanted, found) {
            let [wanted, found] = [wanted, found].map(|ty| project.describe(ty));
            let what = format!("argument `{name}` of `{callee}`");
            (self.cx.error(
                value.span,
                format_args!("{what} must be {lists}{wanted}, but is {lists}{found} here{owner}"),
            ))
            .help("no value is converted to another type")
            .convert(project.conversion(value.span, expected));
            return None;
        }
        if let Source::Term(term) = source {
            self.check_variant(term, expected).and(self.check_family(term, expected))?;
        }
        if !self.is_lowering() {
            self.check_items(value, expected)?;
        }
        Some(source)
    }

    /// A list of mixed items has no item type, and so would pass for any.
    fn check_items(&mut self, list: &ast::Expr<'a>, expected: Ty) -> Option<()> {
        let (ast::ExprKind::List(items), Some(wanted)) =
            (&list.kind, self.typer.project.types.item(expected))
        else {
            return Some(());
        };
        items.iter().try_for_each(|item| {
            let project = &mut self.typer.project;
            let found = project.constant(item, Some(wanted))?.ty;
            if !project.types.unify(wanted, found) {
                let [wanted, found] = [wanted, found].map(|ty| project.describe(ty));
                self.cx
                    .error(item.span, format_args!("this item must be {wanted}, but is {found}"));
                return None;
            }
            self.check_items(item, wanted)
        })
    }

    /// What is given where the type is `expected`. A bare name must be something there, or a symbol.
    pub fn given(&mut self, expr: &'a ast::Expr<'a>, expected: Ty) -> Option<Term> {
        if let ast::ExprKind::If(parts) = expr.kind {
            return self.conditional(parts, expr.span, Some(expected));
        }
        let Some(name) = expr.as_bare_name() else { return self.expr(expr) };
        self.cx.hint(name.span, Hint::Value(expected));
        if let Ty::Known(Type::Enum(id), _) = expected
            && self.typer.project.enums.has_variant(id, name.text)
            && !self.is_variable(name)
        {
            return Some(self.symbol(name, expected));
        }
        let is_symbol = matches!(expected, Ty::Known(ty, _) if is_symbolic(ty));
        match self.meaning(name)? {
            Meaning::Declared(term) => Some(term),
            _ if name.text == NOBODY && self.typer.is_reference(expected) => {
                Some(self.nobody(name.span))
            }
            _ if self.is_variant(name) || clock(name.text).is_some() => self.undeclared(name),
            // A template may leave a field to its heirs.
            _ if !is_symbol && self.typer.declarations.has(name.text) => self.undeclared(name),
            // Whether other uses make it an input is not known yet.
            _ if !self.is_lowering() => Some(self.draft(Draft::Zero, expected, name.span)),
            _ if self.binding(Access::Bare, name).is_some() => self.undeclared(name),
            _ if is_symbol => Some(self.symbol(name, Type::Symbol.into())),
            _ => self.refuse_unknown(name),
        }
    }

    fn refuse_unknown<T>(&self, name: Name<'a>) -> Option<T> {
        let project = &self.typer.project;
        let fields = project.owners[self.owner].fields.keys().copied();
        let known = self.locals.names().chain(fields).chain(project.names.spellings(VALUES));
        (self.cx.error(name.span, format_args!("`{name}` is not declared{}", self.for_owner())))
            .help(format_args!("declare a field `{name}`, or correct the name"))
            .suggest(name.text, known);
        None
    }

    /// Refuses a reference that is known to lead elsewhere than `expected` may.
    pub fn check_family(&mut self, term: Term, expected: Ty) -> Option<()> {
        let targets = match self.drafts[term.draft.index()].0 {
            Draft::Expr(Expr::Literal(_)) => Targets::Certain,
            Draft::Expr(Expr::This)
                if let Some(head) = self.typer.project.types.family(expected) =>
            {
                let is_one = self.ask(Query::DerivesFrom(head)) == Answer::Yes;
                let project = &self.typer.project;
                return is_one.then_some(()).or_else(|| {
                    project.refuse_stranger(project.owners[self.owner].name, head, term.span)
                });
            }
            _ => Targets::MayChange,
        };
        self.typer.project.check_family((term.ty, targets), expected, term.span)
    }

    /// Without a declaration, an argument has one type wherever it is given.
    fn undeclared_argument(
        &mut self,
        action: Name<'a>,
        Field { name, value }: Field<'a>,
    ) -> Option<Source> {
        let key = (action.text, name.text);
        let source = self.source(value, |checker| checker.passed(value));
        if let (None, Some(given), false) = (source, value.as_bare_name(), self.is_unused()) {
            self.typer.items.names_given.entry(key).or_insert((self.owner, given.text));
        }
        let (source, project) = (source?, &mut self.typer.project);
        let (expected, first) = *self
            .typer
            .arguments
            .entry(key)
            .or_insert_with(|| (project.types.fresh(Reach::Global), value.span));
        let found = match project.types.resolve(source.ty()) {
            Ty::Known(Type::Enum(_), _) => Type::Symbol.into(),
            ty => ty,
        };
        if !project.types.unify(expected, found) {
            let (here, elsewhere) = (project.describe(found), project.describe(expected));
            (self.cx.error(
                value.span,
                format_args!(
                    "argument `{name}` of `{action}` is {here} here, and {elsewhere} elsewhere"
                ),
            ))
            .help(format_args!(
                "the host expects one type; it is first given at {}",
                self.cx.place(first)
            ))
            .convert(project.conversion(value.span, expected));
        }
        Some(source)
    }
}
