//! Behavior trees: their conditions, arguments and counts.

use sbvm_base::Limit;
use sbvm_sbir::{Action, ActionId, Decorator, Formula, Node, NodeId, StrId, Type};

use super::Typer;
use super::checker::{Checker, Source};
use super::view::{Answer, Query};
use crate::resolve::DeclId;
use crate::syntax::ast::{self, Category, ExprKind, Field, Literal, Name, NodeKind};
use crate::types::{Reach, Ty};

impl Typer<'_> {
    pub(super) fn action(&mut self, name: &str) -> ActionId {
        let project = &mut self.project;
        let action =
            Action { name: project.tables.string(name), is_check: project.checks.contains(name) };
        project.tables.action(action)
    }

    pub(super) fn tree_name(&mut self, behavior: DeclId) -> StrId {
        self.project.tables.string(self.project.names.unique_name(behavior, &[Category::Behavior]))
    }
}

impl<'a> Checker<'_, 'a> {
    pub fn behavior(&mut self, id: DeclId) -> Option<NodeId> {
        let root = *self.nodes(self.typer.project.roots(id))?.first()?;
        let name = self.typer.project.names[id].name;
        let extent = self.typer.project.tables.nodes[root.index()];
        self.cx.fits(
            extent,
            Limit::TreeDepth,
            name.span,
            format_args!("behavior `{name}`, written out,"),
        )?;
        Some(root)
    }

    fn nodes(&mut self, siblings: &'a [ast::Node<'a>]) -> Option<Vec<NodeId>> {
        let mut lowered = Vec::new();
        for node in siblings {
            let children = self.nodes(node.children);
            lowered.extend(self.node(node, children));
        }
        Some(lowered).filter(|lowered| lowered.len() == siblings.len())
    }

    // Out of line, to keep its locals off the stack of a deep tree.
    #[inline(never)]
    fn node(&mut self, node: &'a ast::Node<'a>, children: Option<Vec<NodeId>>) -> Option<NodeId> {
        self.steps += 1;
        let mut label =
            |label: Option<Name>| label.map(|label| self.typer.project.tables.string(label.text));
        let lowered = match node.kind {
            NodeKind::Choose(name) => Node::Choose { children: children?, label: label(name) },
            NodeKind::Then(name) => Node::Then { children: children?, label: label(name) },
            NodeKind::Condition(expr) => Node::Condition(self.condition(expr)?),
            NodeKind::Action(arguments) => self.action(node.head, arguments)?,
            NodeKind::Include(name) => {
                let behavior = self.typer.project.included(name)?;
                let Answer::Tree(child) = self.ask(Query::Tree(behavior)) else { return None };
                Node::Decorated {
                    decorator: Decorator::Include(self.typer.tree_name(behavior)),
                    child,
                }
            }
            NodeKind::Decorated(decorator) => Node::Decorated {
                decorator: self.decorator(decorator)?,
                child: *children?.first()?,
            },
        };
        self.is_lowering().then(|| self.typer.project.tables.node(lowered))
    }

    fn decorator(&mut self, decorator: ast::Decorator<'a>) -> Option<Decorator> {
        Some(match decorator {
            ast::Decorator::If(expr) => Decorator::If(self.condition(expr)?),
            ast::Decorator::On(expr) => Decorator::On(self.condition(expr)?),
            ast::Decorator::Invert => Decorator::Invert,
            ast::Decorator::SucceedAlways => Decorator::SucceedAlways,
            ast::Decorator::FailAlways => Decorator::FailAlways,
            ast::Decorator::Forever => Decorator::Forever,
            ast::Decorator::Repeat(count) => self.repeat(count)?,
            ast::Decorator::Retry(count) => {
                let written = self.through_const(count).kind;
                Decorator::Retry(self.count("retry", 1, written, count)?)
            }
            ast::Decorator::Timeout(duration) => {
                Decorator::Timeout(self.duration("timeout", duration)?)
            }
            ast::Decorator::Cooldown(duration) => {
                Decorator::Cooldown(self.duration("cooldown", duration)?)
            }
        })
    }

    fn repeat(&mut self, count: &'a ast::Expr<'a>) -> Option<Decorator> {
        let (low, high) = match self.through_const(count).kind {
            ExprKind::Range(low, high) => {
                let bound = |it| self.typer.project.literal_of(it).map(ExprKind::Literal);
                (bound(low)?, bound(high)?)
            }
            exact => (exact, exact),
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

    fn duration(&mut self, keyword: &str, argument: &'a ast::Expr<'a>) -> Option<i64> {
        if let ExprKind::Literal(Literal::Duration(duration @ 1..)) =
            self.through_const(argument).kind
        {
            return Some(duration);
        }
        (self.cx.error(argument.span, format_args!("`{keyword}` needs a duration above zero")))
            .help(format_args!("write a number and its unit: `{keyword}(30s)`"));
        None
    }

    fn action(&mut self, action: Name<'a>, arguments: &[Field<'a>]) -> Option<Node> {
        let distinct = self.typer.project.distinct("argument", arguments);
        let lowered: Vec<_> =
            distinct.into_iter().map(|argument| self.argument(action, argument)).collect();
        let arguments = lowered.into_iter().collect::<Option<_>>()?;
        self.is_lowering()
            .then(|| Node::Action { action: self.typer.action(action.text), arguments })
    }

    fn argument(
        &mut self,
        action: Name<'a>,
        Field { name, value }: Field<'a>,
    ) -> Option<(StrId, Formula)> {
        self.steps += 1;
        let source = self.source(value, |checker| checker.passed(value))?;
        if matches!(source, Source::Draw(..)) && self.typer.project.checks.contains(action.text) {
            (self.cx.error(
                value.span,
                format_args!("`{action}` is a check, so its arguments cannot be ranges"),
            ))
            .help("a check may be called any number of times; draw the number in a field");
        }
        let project = &mut self.typer.project;
        let key = (action.text, name.text);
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
            .maybe_help(project.conversion(value.span, expected));
        }
        let formula = self.finish(value.span)?.formula(source);
        Some((self.typer.project.tables.string(name.text), formula))
    }
}
