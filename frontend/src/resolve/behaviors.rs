//! The shape of behavior trees, and their size once includes are written out.

use rustc_hash::FxHashMap;
use sbvm_base::Limit;
use sbvm_sbir::Manner;

use super::calls::Call;
use super::names::{DeclId, Lookup};
use super::{BuiltIn, Project};
use crate::IndexSet;
use crate::graph::{dependencies_first, show_cycle};
use crate::syntax::ast::{Body, Category, Decorator, Name, Node, NodeKind};
use crate::tables::Extent;

/// What a walk over trees finds.
#[derive(Default)]
struct Survey<'a> {
    includes: Vec<(DeclId, Name<'a>)>,
    actions: Vec<Call<'a>>,
}

impl<'a> Project<'a> {
    pub(super) fn check_behaviors(&mut self, checks: &[Name<'a>]) {
        let (cx, names) = (self.cx, self.names);
        self.checks.extend(checks.iter().map(|check| check.text));
        let (mut survey, mut includes) = (Survey::default(), FxHashMap::default());
        let order = dependencies_first(
            names.all(&[Category::Behavior]),
            |id| {
                self.survey_behavior(id, &mut survey);
                includes
                    .insert(id, survey.includes.iter().map(|&(id, _)| id).collect::<IndexSet<_>>());
                std::mem::take(&mut survey.includes)
            },
            |cycle, name: Name| {
                let cycle = show_cycle(cycle, |id| names[id].name.text);
                cx.error(name.span, format_args!("behavior `{name}` includes itself: {cycle}"))
                    .help("to run a tree again and again, use `repeat { }`");
            },
        );
        self.check_every(&order);
        let mut extents = FxHashMap::default();
        for id in order {
            let name = names[id].name;
            let Some(extent) = self.extent(self.roots(id), &extents) else { continue };
            if cx
                .fits(
                    extent,
                    Limit::TreeDepth,
                    name.span,
                    format_args!("behavior `{name}`, with its includes,"),
                )
                .is_some()
            {
                extents.insert(id, extent);
                self.includes.insert(id, includes.remove(&id).into_iter().flatten().collect());
            }
        }
        let declared = names.spellings(&[Category::Action]);
        let used = survey.actions.iter().map(|it| it.action.text);
        self.check_checks(checks, &used.chain(declared).collect());
        self.warn_of_slips_in_calls(&survey.actions);
        survey.actions.into_iter().for_each(|call| self.warn_if_undeclared(call.action));
    }

    pub fn roots(&self, behavior: DeclId) -> &'a [Node<'a>] {
        if let Body::Behavior(roots) = self.names[behavior].body { roots } else { &[] }
    }

    fn survey_behavior(&self, id: DeclId, survey: &mut Survey<'a>) {
        let name = self.names[id].name;
        self.require_one(self.roots(id), name, &format!("behavior `{name}`"));
        self.refuse_weights(self.roots(id));
        self.survey(self.roots(id), survey);
    }

    fn survey(&self, siblings: &'a [Node<'a>], survey: &mut Survey<'a>) {
        self.warn_of_repeated_labels(siblings);
        for node in siblings {
            self.survey_node(node, survey);
            if !matches!(node.kind, NodeKind::Pick) {
                self.refuse_weights(node.children);
            }
            self.survey(node.children, survey);
        }
    }

    fn refuse_weights(&self, siblings: &[Node<'a>]) {
        let is_weight =
            |it: &&Node<'_>| matches!(it.kind, NodeKind::Decorated(Decorator::Weight(_)));
        for weight in siblings.iter().filter(is_weight) {
            (self.cx.error(weight.head.span, "a `weight` belongs directly in a `pick`"))
                .help("write `pick { weight(3) { Hum } Whistle }`");
        }
    }

    fn survey_node(&self, node: &Node<'a>, survey: &mut Survey<'a>) {
        let head = node.head;
        match node.kind {
            NodeKind::Group(..) | NodeKind::Choose(_) | NodeKind::Then(_) | NodeKind::Pick
                if node.children.is_empty() =>
            {
                (self.cx.error(head.span, format_args!("`{head}` needs at least one child")))
                    .help("put an action or a condition between its braces");
            }
            NodeKind::Decorated(_) => self.require_one(node.children, head, &format!("`{head}`")),
            NodeKind::Include(name, _) => {
                let included = self.names.require(name, &[Category::Behavior], "behavior");
                survey.includes.extend(included.map(|id| (id, name)));
            }
            NodeKind::Action(_) if let Some(built_in) = self.built_in(node) => match built_in {
                BuiltIn::WaitUntil(_) => self.cx.extension(head.span, "`wait(until: ...)`"),
                BuiltIn::Set(_) | BuiltIn::Send(_) => {
                    self.cx.extension(head.span, format_args!("`{head}`"))
                }
            },
            NodeKind::Action(arguments) => survey.actions.push(Call { action: head, arguments }),
            NodeKind::Choose(_)
            | NodeKind::Then(_)
            | NodeKind::Pick
            | NodeKind::Group(..)
            | NodeKind::Condition(_)
            | NodeKind::Wait(_) => {}
        }
    }

    fn require_one(&self, nodes: &[Node<'a>], parent: Name<'a>, what: &str) {
        let (span, help) = match nodes {
            [_] => return,
            [] => (parent.span, "put an action or a condition between its braces"),
            [_, second, ..] => (second.head.span, "wrap them in `then { }` or `choose { }`"),
        };
        self.cx
            .error(span, format_args!("{what} needs exactly one node, but has {}", nodes.len()))
            .help(help);
    }

    fn warn_of_repeated_labels(&self, siblings: &[Node<'a>]) {
        let mut seen = FxHashMap::default();
        for node in siblings {
            let (NodeKind::Choose(Some(label))
            | NodeKind::Then(Some(label))
            | NodeKind::Group(_, Some(label))) = node.kind
            else {
                continue;
            };
            if let Some(first) = seen.insert(label.text, label.span) {
                (self.cx.warning(
                    label.span,
                    format_args!("label `{label}` is used twice under one node"),
                ))
                .help(format_args!("the other is at {}", self.cx.place(first)));
            }
        }
    }

    /// `None` if one of the includes is refused.
    fn extent(&self, siblings: &[Node<'a>], known: &FxHashMap<DeclId, Extent>) -> Option<Extent> {
        siblings.iter().try_fold(Extent::default(), |sum, node| {
            let below = match node.kind {
                NodeKind::Include(name, _) => *known.get(&self.included(name)?)?,
                _ => self.extent(node.children, known)?,
            };
            Some(Extent::of([sum, Extent::above([below])]))
        })
    }

    /// The behavior behind an `include`, whose absence is already reported.
    pub fn included(&self, name: Name<'a>) -> Option<DeclId> {
        if let Lookup::Found(id) = self.names.lookup(name, &[Category::Behavior]) {
            Some(id)
        } else {
            None
        }
    }

    fn check_checks(&self, checks: &[Name<'a>], actions: &IndexSet<&'a str>) {
        for check in checks {
            if self.manner(check.text) == Manner::Instant {
                (self.cx.error(check.span, format_args!("`{check}` is declared `instant`, so it cannot be a check")))
        .help("a check only tests something, and an instant action does something; choose one");
            } else if !actions.contains(check.text) {
                (self.cx.warning(check.span, format_args!("no behavior uses the check `{check}`")))
                    .suggest(check.text, actions.iter().copied());
            }
        }
    }
}
