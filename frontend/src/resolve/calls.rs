//! Warns of slips in the uses of actions that have no declaration to hold them to.

use super::Project;
use crate::context::Span;
use crate::syntax::NODE_WORDS;
use crate::syntax::ast::{Field, Name};
use crate::{IndexMap, IndexSet};

/// Words of nodes that a game may well have an action for.
const VERBS: [&str; 6] = ["find", "pick", "race", "send", "set", "try"];

/// One use of an action.
#[derive(Clone, Copy)]
pub(super) struct Call<'a> {
    pub action: Name<'a>,
    pub arguments: &'a [Field<'a>],
}

impl<'a> Project<'a> {
    pub(super) fn warn_of_slips_in_calls(&self, calls: &[Call<'a>]) {
        let mut by_action: IndexMap<&str, Vec<Call<'a>>> = IndexMap::default();
        for &call in calls.iter().filter(|it| self.names.action(it.action.text).is_none()) {
            self.warn_of_bare_keyword(call);
            by_action.entry(call.action.text).or_default().push(call);
        }
        for (action, calls) in by_action {
            self.warn_of_close_names(action, &calls);
            self.warn_of_unnamed_arguments(action, &calls);
        }
    }

    fn warn_of_bare_keyword(&self, Call { action, arguments }: Call<'a>) {
        let word = action.text;
        let is_keyword = NODE_WORDS.contains(&word) && !VERBS.contains(&word);
        if !is_keyword || !arguments.is_empty() || self.checks.contains(word) {
            return;
        }
        let (lack, node) = match word {
            "wait" => ("a duration", "wait(1s)".to_owned()),
            "restart_if_interrupted" | "every" | "together" => {
                ("a child", format!("{word} {{ ... }}"))
            }
            _ => ("an argument and a child", format!("{word}(...) {{ ... }}")),
        };
        self.cx
            .warning(action.span, format_args!("without {lack}, `{word}` is an action of the host"))
            .help(format_args!("declare that action, or write the node: `{node}`"));
    }

    /// Blames the rarer name, or else the later one.
    fn warn_of_close_names(&self, action: &str, calls: &[Call<'a>]) {
        // Each name's first place, and the calls that give it.
        let mut uses: IndexMap<&str, (Span, IndexSet<usize>)> = IndexMap::default();
        for (at, call) in calls.iter().enumerate() {
            for Field { name, .. } in call.arguments.iter().filter(|it| it.position().is_none()) {
                uses.entry(name.text).or_insert((name.span, IndexSet::default())).1.insert(at);
            }
        }
        uses.sort_by(|_, (_, a), _, (_, b)| b.len().cmp(&a.len()));
        for (at, (name, (span, givers))) in uses.iter().enumerate() {
            let commoner = uses.keys().take(at).copied();
            // A call that gives both shows that they are two.
            if let Some(meant) = self.cx.speller.slip_of(name, commoner)
                && givers.is_disjoint(&uses[meant].1)
            {
                let place = self.cx.place(uses[meant].0);
                let message =
                    format!("`{action}` is given `{name}` here, and `{meant}` at {place}");
                self.cx.warning(*span, message).meant(name, meant);
            }
        }
    }

    fn warn_of_unnamed_arguments(&self, action: &str, calls: &[Call<'a>]) {
        let is_named = |call: &&Call<'a>| call.arguments.iter().all(|it| it.position().is_none());
        let mut models = IndexMap::default();
        for call in calls.iter().filter(is_named) {
            models.entry(call.arguments.len()).or_insert(call.arguments);
        }
        for Call { arguments, .. } in calls {
            // Only the last can be given a name, since none without one may follow it.
            let Some(at) = arguments.iter().rposition(|it| it.position().is_some()) else {
                continue;
            };
            let Some(meant) = models.get(&arguments.len()).map(|model| model[at].name) else {
                continue;
            };
            let (span, place) = (arguments[at].value.span, self.cx.place(meant.span));
            if arguments.iter().all(|it| it.name.text != meant.text) {
                let message = format!(
                    "the host gets this argument of `{action}` as `{at}`, and as `{meant}` at {place}"
                );
                (self.cx.warning(span, message))
                    .write(span, format_args!("{meant}: {}", self.cx.text(span)));
            }
        }
    }
}
