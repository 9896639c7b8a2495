//! Behavior trees.

use sbvm_base::{Limit, MAX_CHANNELS};
use sbvm_sbir::{Condition, Decorator, Expr, Formula, Mode, Node, NodeId, StrId};

use super::Typer;
use super::checker::Checker;
use super::items::Search;
use super::locals::Local;
use super::view::{Answer, Query};
use crate::resolve::{BuiltIn, DeclId};
use crate::syntax::ast::{self, Category, ExprKind, Field, Name, NodeKind};
use crate::types::{Reach, Ty};

/// What of a node is lowered before those below it.
#[derive(Default)]
struct Head {
    /// A `find` or an `each`.
    decorator: Option<Decorator>,
    /// Those of an `include`, but for ranges.
    arguments: Vec<(StrId, Formula)>,
}

impl Typer<'_> {
    pub(super) fn tree_name(&mut self, behavior: DeclId) -> StrId {
        self.project.tables.string(self.project.names.unique_name(behavior, &[Category::Behavior]))
    }
}

impl<'a> Checker<'_, 'a> {
    pub fn behavior(&mut self, id: DeclId) -> Option<NodeId> {
        self.name_parameters(id);
        self.tree(self.typer.project.names[id].name, self.typer.project.roots(id))
    }

    /// A behavior's tree, or the one that a block's `action:` with arguments stands for.
    pub fn tree(&mut self, name: Name<'a>, roots: &'a [ast::Node<'a>]) -> Option<NodeId> {
        self.locals.search = Some(Search { behavior: name.span, position: 0 });
        let root = *self.nodes(roots)?.first()?;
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
            let (outer, steps) = ((self.locals.scope, self.locals.finds), self.steps);
            let (below, head) = self.enter(node);
            let children = self.nodes(below);
            (self.locals.scope, self.locals.finds) = outer;
            if matches!(node.kind, NodeKind::Include(..)) && !below.is_empty() {
                self.pay_since(steps, node.head.span)?;
            }
            lowered.extend(self.node(node, head, children));
        }
        Some(lowered).filter(|lowered| lowered.len() == siblings.len())
    }

    /// Adds the names that a node gives to those below it. Returns these nodes, and what it is if
    /// that had to be lowered first.
    #[inline(never)]
    fn enter(&mut self, node: &'a ast::Node<'a>) -> (&'a [ast::Node<'a>], Head) {
        match node.kind {
            NodeKind::Decorated(ast::Decorator::Find(search, key)) => {
                (node.children, Head { decorator: self.find(search, key), ..Head::default() })
            }
            NodeKind::Decorated(ast::Decorator::Each(items)) => {
                (node.children, Head { decorator: self.each(items), ..Head::default() })
            }
            NodeKind::Include(name, given) => {
                let mut head = Head::default();
                (self.bind(name, given, &mut head.arguments).unwrap_or_default(), head)
            }
            _ => (node.children, Head::default()),
        }
    }

    fn find(
        &mut self,
        expr: &'a ast::Expr<'a>,
        key: Option<&'a ast::Expr<'a>>,
    ) -> Option<Decorator> {
        let ExprKind::Quantified { quantifier, variable, list, body } = expr.kind else {
            return None;
        };
        let (variable, this) = (variable.text, self.locals.search?);
        self.locals.search = Some(Search { position: this.position + 1, ..this });
        let (term, item) = self
            .quantified(quantifier, (variable, Some(this)), list, (body, key), expr.span)
            .unzip();
        let whole = ast::Expr { span: expr.span.to(key.unwrap_or(expr).span), ..*expr };
        let (search, item) = (self.finish_as_condition(term, &whole), item.unwrap_or(Ty::Error));
        self.locals.add(variable, item, Local::Found(self.locals.finds));
        self.locals.finds += 1;
        let (search, project) = (search?, &mut self.typer.project);
        Some(Decorator::Find {
            name: project.tables.string(variable),
            ty: project.types.settle(item),
            search,
        })
    }

    /// It is typed as a `find` that takes any item.
    fn each(&mut self, items: &'a ast::Expr<'a>) -> Option<Decorator> {
        let Decorator::Find { name, ty, search } = self.find(items, None)? else { return None };
        let Expr::Quantified { list, .. } = *self.typer.project.tables.expr_at(search.expr) else {
            return None;
        };
        Some(Decorator::Each { name, ty, list: Condition { expr: list, ..search } })
    }

    /// The type of an item of a list that does not say what it holds.
    pub fn open_item(&mut self, search: Option<Search>) -> Ty {
        let item = self.typer.project.types.fresh(Reach::Local);
        match search {
            Some(search) if !self.is_lowering() => self.needs.items.push((search, item)),
            Some(search) if let Answer::Item(ty) = self.ask(Query::Item(search)) => {
                return ty.into();
            }
            _ => {}
        }
        item
    }

    /// Names the parameters of an included behavior. Returns its nodes, if it has parameters.
    fn bind(
        &mut self,
        name: Name<'a>,
        arguments: &[Field<'a>],
        lowered: &mut Vec<(StrId, Formula)>,
    ) -> Option<&'a [ast::Node<'a>]> {
        let id = self.typer.project.included(name)?;
        self.typer.included.extend((!self.typer.project.parameters[&id].is_empty()).then_some(id));
        let given = self.matched(id, name, arguments)?;
        let checked: Vec<_> = given
            .iter()
            .map(|&(it, ty)| {
                let source = self.declared_argument(name, it, ty);
                let formula =
                    self.finish(it.value.span).zip(source).map(|(all, it)| all.formula(it));
                if let Some(formula @ Formula::Expr(_)) = formula {
                    lowered.push((self.typer.project.tables.string(it.name.text), formula));
                }
                source
            })
            .collect();
        let is_sound =
            checked.iter().all(Option::is_some) && self.typer.project.includes.contains_key(&id);
        if given.is_empty() || !is_sound {
            return None;
        }
        self.bind_parameters(&given);
        Some(self.typer.project.roots(id))
    }

    // Out of line, to keep its locals off the stack of a deep tree.
    #[inline(never)]
    fn node(
        &mut self,
        node: &'a ast::Node<'a>,
        Head { decorator, arguments }: Head,
        children: Option<Vec<NodeId>>,
    ) -> Option<NodeId> {
        self.steps += 1;
        let mut label =
            |label: Option<Name>| label.map(|label| self.typer.project.tables.string(label.text));
        let lowered = match node.kind {
            NodeKind::Choose(name) => Node::Choose { children: children?, label: label(name) },
            NodeKind::Then(name) => Node::Then { children: children?, label: label(name) },
            NodeKind::Group(mode, name) => {
                Node::Group { mode, children: children?, label: label(name) }
            }
            NodeKind::Pick => Node::Pick { children: children? },
            NodeKind::Condition(expr) => Node::Condition(self.condition(expr)?),
            NodeKind::Wait(duration) => Node::Wait(self.duration("wait", duration)?),
            NodeKind::Action(_) if let Some(built_in) = self.typer.project.built_in(node) => {
                match built_in {
                    BuiltIn::Set(writes) => self.set(writes)?,
                    BuiltIn::Send(arguments) => self.send(arguments)?,
                    BuiltIn::WaitUntil(condition) => Node::WaitUntil(self.condition(condition)?),
                }
            }
            NodeKind::Action(arguments) => self.action(node.head, arguments)?,
            NodeKind::Include(name, _) => {
                let behavior = self.typer.project.included(name)?;
                let child = match (children?.first(), self.ask(Query::Tree(behavior))) {
                    (Some(&child), _) | (None, Answer::Tree(child)) => child,
                    _ => return None,
                };
                let name = self.typer.tree_name(behavior);
                match arguments.is_empty() {
                    true => Node::Decorated { decorator: Decorator::Include(name), child },
                    false => Node::Include { name, arguments, child },
                }
            }
            NodeKind::Decorated(written) => Node::Decorated {
                decorator: decorator.or_else(|| self.decorator(written))?,
                child: *children?.first()?,
            },
        };
        if let Node::Decorated { decorator: Decorator::If(condition), .. } = lowered {
            self.typer.wording.add_keyword(condition, node.head.span);
        }
        self.is_lowering().then_some(())?;
        if let Node::Group { mode: Mode::Race, children, .. } = &lowered {
            self.warn_of_sprinter(node.children, children);
        }
        let id = self.typer.project.tables.node(lowered);
        self.check_width(node.head, id).map(|()| id)
    }

    fn warn_of_sprinter(&self, written: &[ast::Node<'a>], children: &[NodeId]) {
        let mut children = written.iter().zip(children);
        if let Some((child, _)) =
            children.find(|it| self.typer.project.tables.conduct(*it.1).ends_at_once)
        {
            let message = format!(
                "`{}` always ends at once, and so ends the `race` as it starts",
                child.head
            );
            self.cx.warning(child.head.span, message).help("to end the race once something holds, write `wait(until: ...)`; to do something first, put it before the `race` in a `then`");
        }
    }

    fn check_width(&self, head: Name<'a>, node: NodeId) -> Option<()> {
        let width = self.typer.project.tables.conduct(node).width;
        if width <= MAX_CHANNELS {
            return Some(());
        }
        let message = format!(
            "this `{head}` could run {width} actions at once, and {MAX_CHANNELS} is the most"
        );
        self.cx.error(head.span, message).help(
            "run some of them one after another, or declare those that end as they start `instant`",
        );
        None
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
            ast::Decorator::Retry(count) => self.retry(count)?,
            ast::Decorator::Timeout(duration) => self.timeout(duration)?,
            ast::Decorator::Cooldown(duration, None) => self.cooldown(duration)?,
            ast::Decorator::Cooldown(duration, Some(outcome)) => {
                Decorator::CooldownAfter(outcome, self.duration("cooldown", duration)?)
            }
            ast::Decorator::Chance(odds) => Decorator::Chance(self.odds(odds)?),
            ast::Decorator::Weight(weight) => Decorator::Weight(self.weight(weight)?),
            ast::Decorator::RestartOn(key) => {
                let term = self.expr(key);
                Decorator::RestartOn(self.finish_as_condition(term, key)?)
            }
            ast::Decorator::RestartIfInterrupted => Decorator::RestartIfInterrupted,
            ast::Decorator::Every(None) => Decorator::Every(None),
            ast::Decorator::Every(Some(period)) => {
                Decorator::Every(Some(self.duration("every", period)?))
            }
            // They are lowered on the way down.
            ast::Decorator::Find(..) | ast::Decorator::Each(_) => return None,
        })
    }
}
