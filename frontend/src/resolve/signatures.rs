//! The parameters of actions, behaviors and functions.

use std::ops::RangeInclusive;

use sbvm_sbir::{Manner, Type};

use super::Project;
use super::names::DeclId;
use crate::syntax::ast::{Body, Category, Expr, ExprKind, Field, Name, Node, NodeKind};
use crate::types::Ty;

/// Types that a field cannot be declared as, since there they are symbols.
const PARAMETER_TYPES: [(&str, Type); 2] = [("symbol", Type::Symbol), ("object", Type::Object)];

/// A node that is written like an action, with its arguments.
#[derive(Clone, Copy)]
pub(crate) enum BuiltIn<'a> {
    Set(&'a [Field<'a>]),
    Send(&'a [Field<'a>]),
    WaitUntil(&'a Expr<'a>),
}

impl<'a> Project<'a> {
    pub(super) fn resolve_parameters(&mut self) {
        let names = self.names;
        for id in names.all(&[Category::Action, Category::Behavior, Category::Fn]) {
            let distinct = self.distinct("parameter", names[id].parameters);
            let parameter = |Field { name, value }| {
                if names[id].category != Category::Action {
                    self.refuse_reserved(name, "parameter");
                }
                (name.text, self.parameter_type(value))
            };
            let parameters = distinct.into_iter().map(parameter).collect();
            self.parameters.insert(id, parameters);
        }
    }

    fn parameter_type(&mut self, written: &Expr<'a>) -> Ty {
        let word = written.as_name().map_or("", |name| name.text);
        if let Some(&(_, ty)) = PARAMETER_TYPES.iter().find(|(spelling, _)| *spelling == word) {
            return ty.into();
        }
        if let ExprKind::List([item]) = written.kind {
            let item = self.parameter_type(item);
            return self.types.list_of([item]);
        }
        self.named_type(written).unwrap_or_else(|| {
            let own = super::fields::TYPE_NAMES
                .iter()
                .chain(&PARAMETER_TYPES)
                .map(|it| it.0)
                .chain(["point"]);
            let error = (self.cx.error(written.span, "expected a type"))
                .help("such as `int`, `float`, `string`, `symbol`, an enum or `entity(Template)`")
                .suggest(word, own.chain(self.names.spellings(&[Category::Enum])));
            if self.names.exists(word, &[Category::Template, Category::Species]) {
                error
                    .help(format_args!("to refer to one of its entities, write `entity({word})`"))
                    .fix(written.span, format_args!("entity({word})"));
            }
            Ty::Error
        })
    }

    /// Checks that a built-in function is given so many operands, without names.
    pub fn check_operands(
        &self,
        function: Name<'a>,
        given: &[Field<'a>],
        counts: RangeInclusive<usize>,
    ) -> Option<()> {
        self.cx.extension(function.span, format_args!("`{function}`"));
        if let Some(Field { name, .. }) = given.iter().find(|it| it.position().is_none()) {
            (self.cx.error(name.span, format_args!("the arguments of `{function}` have no names")))
                .help(format_args!("remove `{name}:`"));
            return None;
        }
        if !counts.contains(&given.len()) {
            let wanted = match counts.into_inner() {
                (1, 1) => "1 argument".to_owned(),
                (least, most) if least == most => format!("{most} arguments"),
                (least, most) => format!("{least} or {most} arguments"),
            };
            self.cx.error(
                function.span,
                format_args!("`{function}` takes {wanted}, but is given {}", given.len()),
            );
            return None;
        }
        Some(())
    }

    pub fn manner(&self, action: &str) -> Manner {
        match self.names.action(action).map(|id| &self.names[id].body) {
            Some(Body::Action { is_instant: true }) => Manner::Instant,
            _ if self.checks.contains(action) => Manner::Check,
            _ => Manner::Lasting,
        }
    }

    /// Which of sbvm's own nodes one that reads as an action is, unless the world has an action of that name.
    pub fn built_in(&self, node: &Node<'a>) -> Option<BuiltIn<'a>> {
        let (NodeKind::Action(arguments @ [first, ..]), name) = (node.kind, node.head.text) else {
            return None;
        };
        let built_in = match name {
            "set" => BuiltIn::Set(arguments),
            "send" => BuiltIn::Send(arguments),
            "wait" if arguments.len() == 1 && first.name.text == "until" => {
                BuiltIn::WaitUntil(first.value)
            }
            _ => return None,
        };
        (self.names.action(name).is_none() && !self.checks.contains(name)).then_some(built_in)
    }

    /// `id`, unless it has parameters, which a link cannot give.
    pub(super) fn without_parameters(&self, id: DeclId, name: Name<'a>) -> Option<DeclId> {
        if self.names[id].parameters.is_empty() {
            return Some(id);
        }
        (self.cx.error(name.span, format_args!("`{name}` has parameters, so it cannot be linked")))
            .help(format_args!("name a behavior that gives them: `include {name}(...)`"));
        None
    }

    /// Once a project declares any action, another is most likely a slip.
    pub(super) fn warn_if_undeclared(&self, action: Name<'a>) {
        if self.has_actions
            && self.names.action(action.text).is_none()
            && !self.checks.contains(action.text)
        {
            (self.cx.lenient(action.span, format_args!("action `{action}` is not declared")))
                .help(format_args!("add `action {action}`, with any arguments that it takes"))
                .suggest(action.text, self.names.spellings(&[Category::Action]));
        }
    }
}
