//! The `send` node.

use sbvm_base::hidden::EVENT_SUFFIX;
use sbvm_sbir::{Node, Type};

use super::Typer;
use super::checker::{Checker, Term};
use crate::syntax::ast::{Category, Expr, Field};
use crate::syntax::fold_white_space;
use crate::types::Ty;

const FORM: &str = "write `send(Event)`, or `send(Event, to: someone)`; if this is an action of the host, declare it: `action send(...)`";

impl<'a> Checker<'_, 'a> {
    /// It has at least one argument.
    pub fn send(&mut self, arguments: &[Field<'a>]) -> Option<Node> {
        let (first, rest) = arguments.split_first()?;
        let Some(event) = first.value.as_name().filter(|_| first.position().is_some()) else {
            self.cx.error(first.value.span, "`send` needs the name of an event first").help(FORM);
            return None;
        };
        if let Some((_, extra)) =
            rest.iter().enumerate().find(|(at, it)| *at > 0 || it.name.text != "to")
        {
            self.cx.error(extra.name.span, "after its event, `send` takes only `to:`").help(FORM);
            return None;
        }
        let declared = self.typer.project.names.require(event, &[Category::Event], "event");
        let to = match rest.first() {
            Some(&Field { value, .. }) => {
                let hearers = self.hearers(value);
                Some(self.finish(value.span)?.expr(hearers?))
            }
            None => None,
        };
        declared.filter(|_| self.is_lowering())?;
        self.typer.sent.push(event);
        let text = fold_white_space(self.cx.text(event.span.to(arguments.last()?.value.span)));
        let tables = &mut self.typer.project.tables;
        Some(Node::Send { event: tables.string(event.last()), to, text: tables.string(&text) })
    }

    /// A reference, or a list of them.
    fn hearers(&mut self, to: &'a Expr<'a>) -> Option<Term> {
        let term = self.expr(to)?;
        let (owner, project) = (self.for_owner(), &mut self.typer.project);
        let one = match project.types.resolve(term.ty) {
            Ty::Known(Type::List, _) => project.types.item(term.ty),
            one => Some(one),
        };
        if one.is_some_and(|one| !project.types.unify(one, Type::Entity.into())) {
            let found = project.describe(term.ty);
            (self.cx.error(
                to.span,
                format_args!(
                    "an event goes to a reference or to a list of them, not to {found}{owner}"
                ),
            ))
            .help("declare the field as `entity(Template)` or `[entity(Template)]`");
            return None;
        }
        Some(term)
    }
}

impl Typer<'_> {
    pub(super) fn warn_of_unheard_events(&self) {
        let owners = &self.project.owners;
        let inputs = owners.kinds().into_iter().flat_map(|it| owners[it].inputs.keys());
        let heard: rustc_hash::FxHashSet<_> =
            inputs.filter_map(|name| name.strip_suffix(EVENT_SUFFIX)).collect();
        for event in self.sent.iter().filter(|it| !heard.contains(it.last())) {
            (self.project.cx.warning(
                event.span,
                format_args!("nobody reads the event `{event}`, so sending it does nothing"),
            ))
            .help(format_args!(
                "react to it in a behavior with `on({event}) {{ ... }}`, or in a life arc"
            ));
        }
    }
}
