//! A life arc's name, read as the state that it is in.
//!
//! That is a field of the arc's owners, with a name that no source can spell. To anyone else it is an
//! input that stays empty.

use sbvm_base::hidden::STATE_SUFFIX;
use sbvm_sbir::{Expr, Type};

use super::Typer;
use super::checker::{Checker, Draft, Term, UNSETTLED};
use super::view::{Access, Binding, Route, Storage};
use crate::context::Span;
use crate::resolve::{DeclId, Lookup, OwnerId};
use crate::syntax::ast::{self, Category, Name};
use crate::types::Bound;

impl<'a> Typer<'a> {
    /// The field called `name`, if that holds the state of one of `holder`'s arcs.
    pub(super) fn state_field(&self, holder: OwnerId, route: Route, name: &str) -> Option<Binding> {
        let is_own = self.project.owners[holder].arcs.contains(self.read_arcs.get(name)?);
        is_own.then_some(Binding { route, storage: Storage::Declared, ty: Type::Symbol.into() })
    }

    /// The names of all such fields of an owner.
    pub(super) fn state_fields(&self, owner: OwnerId) -> Vec<&'a str> {
        let (names, arcs) = (self.project.names, self.project.owners[owner].arcs.iter());
        let field =
            |&arc| format!("{}{STATE_SUFFIX}", names.unique_name(arc, &[Category::LifeArc]));
        arcs.filter_map(|arc| Some(*self.read_arcs.get_key_value(&*field(arc))?.0)).collect()
    }
}

impl<'a> Checker<'_, 'a> {
    fn arc_called(&self, name: Name<'a>) -> Option<DeclId> {
        let names = self.typer.project.names;
        let found = names
            .exists(name.last(), &[Category::LifeArc])
            .then(|| names.lookup(name, &[Category::LifeArc]));
        if let Some(Lookup::Found(arc)) = found { Some(arc) } else { None }
    }

    /// The name of the field with the state of the arc that `name` means, if it means one.
    fn state_name(&mut self, name: Name<'a>) -> Option<Name<'a>> {
        let arc = self.arc_called(name)?;
        self.cx.extension(name.span, "a life arc's name as a value");
        let unique = self.typer.project.names.unique_name(arc, &[Category::LifeArc]);
        let text: &str = self.cx.arena.alloc_str(&format!("{unique}{STATE_SUFFIX}"));
        self.typer.read_arcs.insert(text, arc);
        Some(Name { text, ..name })
    }

    /// A read of the owner's state in the arc that `name` means, if it means one.
    pub fn own_state(
        &mut self,
        access: Access,
        name: Name<'a>,
        span: Span,
    ) -> Option<Option<Term>> {
        let stored = self.state_name(name)?;
        let field = self.field_or_input(access, stored);
        let is_symbol = self.typer.project.types.unify(field.ty, Type::Symbol.into());
        Some(self.read(field, stored, span).filter(|_| is_symbol))
    }

    /// Likewise of another entity's, unless anyone declares a field of that name.
    pub fn state_behind(&mut self, base: Term, name: Name<'a>, span: Span) -> Option<Term> {
        let stored = (!self.typer.declarations.has(name.text)).then(|| self.state_name(name))??;
        self.typer.project.types.constrain(base.ty, Bound::HasMembers).then_some(())?;
        let name = self.typer.project.tables.string(stored.text);
        Some(self.term(Expr::Member { base: base.draft, name, ty: UNSETTLED }, Type::Symbol, span))
    }

    /// The state that `written` names, if it is a name and is compared with an arc's state.
    pub fn state_meeting(&mut self, read: Term, written: &ast::Expr<'a>) -> Option<Option<Term>> {
        let Draft::Expr(Expr::Field { name: field, .. } | Expr::Member { name: field, .. }) =
            self.drafts[read.draft.index()].0
        else {
            return None;
        };
        let project = &self.typer.project;
        let arc = *self.typer.read_arcs.get(project.tables.text(field))?;
        let (name, mut states) =
            (written.as_bare_name()?, project.states(arc).iter().map(|it| it.name.text));
        let (arc, known) = (project.names[arc].name, states.clone());
        self.steps += states.len() / 16;
        if states.any(|state| state == name.text) {
            let state = self.typer.project.tables.symbol(name.text);
            return Some(Some(self.term(Expr::Literal(state), Type::Symbol, name.span)));
        }
        if self.is_variable(name) {
            return None;
        }
        (self.cx.error(name.span, format_args!("`{name}` is not a state of `{arc}`")))
            .help(format_args!(
                "its states are declared at {}; to compare with a field, write `({name})`",
                self.cx.place(arc.span)
            ))
            .suggest(name.text, known);
        Some(None)
    }

    /// Both sides of `state is Arc`, if a comparison has that form.
    pub fn state_on_the_right(
        &mut self,
        left: &'a ast::Expr<'a>,
        right: &'a ast::Expr<'a>,
    ) -> Option<Option<(Term, Term)>> {
        let (ast::ExprKind::Name(name) | ast::ExprKind::Member(_, name)) = right.kind else {
            return None;
        };
        let (state, arc) = (left.as_bare_name()?, self.arc_called(name)?);
        let is_state = self.typer.project.states(arc).iter().any(|it| it.name.text == state.text);
        // A field that is compared with a symbol has the same form.
        if !is_state
            || self.typer.declarations.has(name.text)
            || self.is_undeclared(left) != Some(true)
        {
            return None;
        }
        Some(self.expr(right).and_then(|read| Some((self.state_meeting(read, left)??, read))))
    }

    /// Refuses a write to what would read as an arc's state.
    pub fn refuse_state(&self, name: Name<'a>) -> Option<()> {
        if self.typer.declarations.has(name.text) || self.arc_called(name).is_none() {
            return Some(());
        }
        (self.cx.error(name.span, format_args!("`{name}` is a life arc, so it cannot be written")))
            .help(format_args!(
                "only its transitions change its state; if a field is meant, declare `{name}`"
            ));
        None
    }
}
