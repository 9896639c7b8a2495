//! What may stand in an `every`: only nodes that end in the walk that enters them, and remember nothing.

use rustc_hash::FxHashMap;
use sbvm_sbir::Manner;

use super::{BuiltIn, DeclId, Project};
use crate::syntax::ast::{Decorator, Name, Node, NodeKind};

impl<'a> Project<'a> {
    /// Each of `behaviors` comes after those that it includes.
    pub(super) fn check_every(&self, behaviors: &[DeclId]) {
        let mut lasting = FxHashMap::default();
        for &id in behaviors {
            let first = self.first_lasting(self.roots(id), &lasting);
            lasting.extend(first.map(|it| (id, it)));
        }
    }

    /// The first of these nodes or those below that may not stand in an `every`. Reports any that does.
    fn first_lasting(
        &self,
        siblings: &[Node<'a>],
        known: &FxHashMap<DeclId, Name<'a>>,
    ) -> Option<Name<'a>> {
        use Decorator::{Every, FailAlways, Find, If, Invert, SucceedAlways};
        let mut first = None;
        for node in siblings {
            let below = self.first_lasting(node.children, known);
            first = first.or(match node.kind {
                NodeKind::Decorated(Every(_)) => {
                    below.into_iter().for_each(|it| self.refuse_in_every(node.head, it));
                    None
                }
                NodeKind::Action(_) if let Some(built_in) = self.built_in(node) => {
                    matches!(built_in, BuiltIn::WaitUntil(_)).then_some(node.head)
                }
                NodeKind::Action(_) if self.manner(node.head.text) != Manner::Lasting => None,
                NodeKind::Include(name, _) => {
                    self.included(name).and_then(|id| known.get(&id).copied())
                }
                NodeKind::Choose(_)
                | NodeKind::Then(_)
                | NodeKind::Condition(_)
                | NodeKind::Decorated(If(_) | Find(..) | Invert | SucceedAlways | FailAlways) => {
                    below
                }
                _ => Some(node.head),
            });
        }
        first
    }

    fn refuse_in_every(&self, every: Name<'a>, node: Name<'a>) {
        let place = self.cx.place(every.span);
        let error = self
            .cx
            .error(node.span, format_args!("`{node}` cannot stand in the `every` at {place}"));
        match crate::syntax::NODE_WORDS.contains(&node.text) {
            true => error.help(
                "that holds only conditions, `set`, `send` and instant actions; move this outside",
            ),
            false => error.help(format_args!(
                "if it ends as it starts, declare it so: `action {node} instant`"
            )),
        };
    }
}
