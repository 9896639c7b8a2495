//! Warns of what is accepted, and yet does nothing, or not what it seems to.

use rustc_hash::FxHashSet;
use sbvm_base::text::nearest;
use sbvm_sbir::{Mode, Role};

use super::Project;
use super::names::DeclId;
use crate::syntax::NODE_WORDS;
use crate::syntax::ast::{
    self, Category, Decorator, Expr, ExprKind, Literal, Name, Node, NodeKind, State,
};

/// Labels that name a kind of node in other tree languages.
const MODES: [&str; 7] =
    ["concurrent", "parallel", "random", "randomly", "shuffled", "utility", "weighted"];
/// Fields that look as if they decided whether a block holds.
const GUARDS: [&str; 5] = ["condition", "guard", "if", "unless", "when"];
/// How many suspect actions are followed up.
const MOST_LOOKS: usize = 64;

/// Every node below `roots`.
fn nodes<'a>(roots: &'a [Node<'a>]) -> impl Iterator<Item = &'a Node<'a>> {
    let mut pending: Vec<_> = roots.iter().rev().collect();
    std::iter::from_fn(move || {
        pending.pop().inspect(|node| pending.extend(node.children.iter().rev()))
    })
}

/// The condition that a node tests before it does anything.
fn leading_condition<'a>(node: &Node<'a>) -> Option<&'a Expr<'a>> {
    match node.kind {
        NodeKind::Condition(condition)
        | NodeKind::Decorated(
            Decorator::If(condition) | Decorator::On(condition) | Decorator::Find(condition, _),
        ) => Some(condition),
        NodeKind::Then(_) => leading_condition(node.children.first()?),
        _ => None,
    }
}

impl<'a> Project<'a> {
    pub(super) fn warn_of_traps_in_trees(&self) {
        let behaviors = || self.names.all(&[Category::Behavior]);
        let runs_itself = |&id: &DeclId| {
            let name = self.names[id].name.text;
            nodes(self.roots(id))
                .any(|it| matches!(it.kind, NodeKind::Action(_)) && it.head.text == name)
        };
        // A behavior that wraps the action of its own name shows that there is such an action.
        let wrappers: FxHashSet<_> =
            behaviors().filter(runs_itself).map(|it| self.names[it].name.text).collect();
        let mut looks = 0..MOST_LOOKS;
        for (id, node) in
            behaviors().flat_map(|id| nodes(self.roots(id)).map(move |node| (id, node)))
        {
            let name = node.head.text;
            match node.kind {
                NodeKind::Action(_)
                    if self.names.action(name).is_some() || self.built_in(node).is_some() => {}
                NodeKind::Group(Mode::Together | Mode::Race, _) => self.warn_of_fork(node),
                NodeKind::Action([first, ..])
                    if first.position().is_some() && looks.next().is_some() =>
                {
                    self.warn_of_misspelt_keyword(node.head)
                }
                NodeKind::Action([]) if !wrappers.contains(name) && !self.checks.contains(name) => {
                    if let Some(meant) = self.names.behavior_called(node.head)
                        && looks.next().is_some()
                    {
                        self.warn_of_missing_include(node.head, id, meant);
                    }
                }
                NodeKind::Choose(label)
                | NodeKind::Then(label)
                | NodeKind::Group(Mode::Try, label) => self.warn_of_group(node, label),
                NodeKind::Decorated(decorator) => self.warn_of_decorator(node, decorator),
                _ => {}
            }
        }
    }

    fn warn_of_misspelt_keyword(&self, action: Name<'a>) {
        // Too many short verbs are near these.
        let words = NODE_WORDS
            .into_iter()
            .filter(|word| !["set", "send", "try", "race", "each"].contains(word));
        let near =
            nearest(action.text, words).filter(|_| action.text.starts_with(char::is_lowercase));
        if let Some(keyword) = near {
            (self.cx.warning(action.span, format_args!("`{action}` is an action of the host")))
                .meant(action.text, keyword);
        }
    }

    fn warn_of_missing_include(&self, action: Name<'a>, within: DeclId, meant: DeclId) {
        let (mut seen, mut pending) = (FxHashSet::default(), vec![meant]);
        while let Some(id) = pending.pop() {
            if seen.insert(id) {
                pending.extend(self.includes.get(&id).into_iter().flatten());
            }
        }
        // It cannot have been meant if it would include itself.
        if !seen.contains(&within) {
            let message =
                format!("`{action}` is an action of the host here, not the behavior of that name");
            let spelled = self.names.spelling_in(action.span.file, meant);
            self.cx
                .warning(action.span, message)
                .help(format_args!("to run the behavior, write `include {spelled}`"))
                .fix(action.span, format_args!("include {spelled}"));
        }
    }

    fn warn_of_group(&self, node: &Node<'a>, label: Option<Name<'a>>) {
        let (head, is_choose) = (node.head, !matches!(node.kind, NodeKind::Then(_)));
        if let Some(label) =
            label.filter(|it| MODES.iter().any(|mode| it.text.eq_ignore_ascii_case(mode)))
        {
            (self.cx.warning(label.span, format_args!("`{label}` is only a label")))
                .help(format_args!("`{head}` always takes its children in order, one at a time; choose another label, draw one with `pick`, or run them with `together`"));
        }
        let ends_it = |child: &Node<'a>| match child.kind {
            NodeKind::Decorated(Decorator::Forever) => Some("never ends"),
            NodeKind::Decorated(Decorator::SucceedAlways | Decorator::Repeat(_)) if is_choose => {
                Some("never fails")
            }
            NodeKind::Wait(_) | NodeKind::Decorated(Decorator::Every(_)) if is_choose => {
                Some("never fails")
            }
            _ if is_choose && self.built_in(child).is_some() => Some("never fails"),
            NodeKind::Decorated(Decorator::FailAlways) if !is_choose => Some("never succeeds"),
            _ => None,
        };
        if let Some((pair, why)) =
            node.children.windows(2).find_map(|pair| Some((pair, ends_it(&pair[0])?)))
        {
            let [before, unreached] = [pair[0].head, pair[1].head];
            (self.cx.warning(unreached.span, format_args!("`{unreached}` is never reached")))
                .help(format_args!("the `{before}` before it {why}; put that last"));
        }
    }

    fn warn_of_fork(&self, node: &Node<'a>) {
        if let ([_], head) = (node.children, node.head) {
            (self.cx.warning(
                head.span,
                format_args!("this `{head}` has only one child, so nothing runs beside it"),
            ))
            .help("put each node that is to run at the same time directly inside it");
        }
    }

    fn warn_of_decorator(&self, node: &Node<'a>, decorator: Decorator<'a>) {
        let ([child], head) = (node.children, node.head) else { return };
        let is_condition = matches!(child.kind, NodeKind::Condition(_));
        let (span, message, help) = match decorator {
            Decorator::Cooldown(_, None) if let Some(condition) = leading_condition(child) => (
                condition.span,
                "this condition spends the cooldown even when it is false",
                "move it outside: `if(...) { cooldown(...) { ... } }`",
            ),
            Decorator::On(_) if is_condition => (
                head.span,
                "this is the same as `if`, since a condition never runs for long",
                "put the actions that are to go on inside its braces",
            ),
            Decorator::RestartOn(Expr { kind: ExprKind::Literal(_), span, .. }) => (
                *span,
                "this never changes, so nothing is restarted",
                "name the field or the item that the child works on",
            ),
            Decorator::RestartOn(_) | Decorator::RestartIfInterrupted if is_condition => (
                head.span,
                "there is nothing to restart, since a condition remembers nothing",
                "put it around actions",
            ),
            Decorator::Timeout(_) if is_condition => (
                head.span,
                "this timeout never runs out, since a condition does not wait",
                "put it around an action",
            ),
            Decorator::Repeat(Expr { kind: ExprKind::Literal(Literal::Int(0)), .. }) => (
                child.head.span,
                "this never runs, since it is repeated 0 times",
                "remove it, or raise the count",
            ),
            _ => return,
        };
        self.cx.warning(span, message).help(help);
    }

    pub(super) fn warn_of_block_fields(&self, block: &ast::Block<'a>) {
        for ast::Field { name, value } in block.fields {
            let behavior = value.as_name().filter(|&it| self.names.behavior_called(it).is_some());
            if GUARDS.contains(&name.text) {
                (self.cx.warning(
                    name.span,
                    format_args!(
                        "`{name}` is only a field, and does not decide whether the block holds"
                    ),
                ))
                .help("test it with `if(...)` in the block's behavior, or in a link's `when`");
            } else if let Some(behavior) = behavior.filter(|_| block.action.is_none()) {
                (self.cx.warning(
                    name.span,
                    format_args!("`{name}` is only a field, so this block runs nothing"),
                ))
                .help(format_args!("to run the behavior, write `action: {behavior}`"))
                .fix(name.span, "action");
            }
        }
    }

    pub(super) fn warn_of_late_transitions(&self, state: &State<'a>) {
        if let Some(pair) = state.transitions.windows(2).find(|pair| pair[0].is_certain()) {
            (self.cx.warning(pair[1].when.span, "this transition is never taken"))
                .help("the first that holds is taken; put `on true` last");
        }
    }

    pub(super) fn warn_of_repeated_links(&self, links: &[ast::Link<'a>]) {
        let mut later = FxHashSet::default();
        for link in links.iter().rev().filter(|link| !later.insert(link.tree.text)) {
            (self.cx.warning(
                link.tree.span,
                format_args!(
                    "this link does nothing, since a later one to `{}` replaces it",
                    link.tree
                ),
            ))
            .help(
                "join their conditions with `or`, or link a second behavior that includes this one",
            );
        }
    }

    /// A declared field whose value names what no field can refer to.
    pub(super) fn warn_of_named_declaration(
        &self,
        owner: super::OwnerId,
        field: Name<'a>,
        value: &Expr<'a>,
    ) {
        let (Some(name), is_list) = (match value.kind {
            ExprKind::List([item]) => (item.as_name(), true),
            _ => (value.as_name(), false),
        }) else {
            return;
        };
        let names = |category| self.names.exists(name.last(), &[category]);
        let can_link = matches!(
            self.owners[owner].role,
            Some(Role::Character | Role::Institution | Role::Template)
        );
        let (what, purpose, fixed) = match field.text {
            "behavior" | "behaviors" if can_link && names(Category::Behavior) => {
                ("behavior", "link it", format!("uses behaviors: {name}"))
            }
            "schedule" | "schedules" if can_link && names(Category::Schedule) => {
                ("schedule", "follow it", format!("uses schedule: {name}"))
            }
            _ if names(Category::Template) => {
                let ty =
                    if is_list { format!("[entity({name})]") } else { format!("entity({name})") };
                ("template", "refer to one of its entities", format!("{field}: {ty}"))
            }
            _ => return,
        };
        self.cx
            .warning(name.span, format_args!("`{name}` is a {what}, so here it is only a symbol"))
            .help(format_args!("to {purpose}, write `{fixed}`"))
            .fix(field.span.to(value.span), fixed);
    }
}
