//! An event is true for one tick, so a live condition that needs one cuts its reaction off.

use rustc_hash::FxHashSet;
use sbvm_base::hidden::EVENT_SUFFIX;
use sbvm_sbir::{
    Condition, Decorator, Expr, ExprId, Manner, Measure, Mode, Node, NodeId, Quantifier, World,
};

use super::{Wording, trees};
use crate::context::{Context, Reported};

/// Whether a node runs on into later ticks.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Lasting {
    Never,
    /// If the host takes its time.
    Maybe,
    Surely,
}

struct Search<'s, 'a> {
    cx: &'s Context<'a>,
    world: &'s World,
    wording: &'s Wording<'a>,
    /// For each node.
    lasting: Vec<Lasting>,
}

pub(super) fn warn<'a>(cx: &Context<'a>, world: &World, wording: &Wording<'a>) {
    if world.events.is_empty() {
        return;
    }
    let search = Search { cx, world, wording, lasting: lasting(world) };
    let (mut pending, mut guards) = (Vec::new(), FxHashSet::default());
    for (root, when) in world.kinds.iter().flat_map(|kind| trees(world, kind)) {
        pending.push((root, Lasting::Maybe));
        let lasts = search.lasting[root.index()] >= Lasting::Maybe;
        if let Some(when) = when.filter(|&it| lasts && guards.insert(it)) {
            search.report(when, "move the test into the behavior");
        }
    }
    let mut seen = FxHashSet::default();
    while let Some((id, least)) = pending.pop() {
        if seen.insert((id, least)) {
            search.check(&world[id], least);
            // `fail_always` is the way to slip in an action that ends at once.
            let is_aside =
                matches!(world[id], Node::Decorated { decorator: Decorator::FailAlways, .. });
            let least = if is_aside { Lasting::Surely } else { least };
            pending.extend(world[id].children().iter().map(|&child| (child, least)));
        }
    }
}

fn lasting(world: &World) -> Vec<Lasting> {
    use Decorator::{Computed, Forever, Repeat};
    let mut all: Vec<Lasting> = Vec::with_capacity(world.nodes.len());
    for node in &world.nodes {
        let own = match *node {
            Node::Action { action, .. } if world[action].manner == Manner::Lasting => {
                Lasting::Maybe
            }
            Node::WaitUntil(_) | Node::Decorated { decorator: Decorator::Each { .. }, .. } => {
                Lasting::Maybe
            }
            Node::Wait(_)
            | Node::Decorated {
                decorator: Forever | Repeat(_, 2..) | Computed(Measure::Repeat, _),
                ..
            } => Lasting::Surely,
            _ => Lasting::Never,
        };
        all.push(node.children().iter().map(|it| all[it.index()]).fold(own, Ord::max));
    }
    all
}

impl<'s> Search<'s, '_> {
    /// A reaction counts if it lasts at `least` so surely.
    fn check(&self, node: &Node, least: Lasting) {
        let lasts = |child: &NodeId| self.lasting[child.index()] >= least;
        match *node {
            Node::Decorated { decorator: Decorator::If(condition), child } if lasts(&child) => {
                if let Some((_, warning)) = self.warning(condition)
                    && let Some(keyword) = self.wording.of(condition).keyword
                {
                    warning
                        .help(format_args!(
                            "to let it run to its end, replace `{}` with `on`",
                            self.cx.text(keyword)
                        ))
                        .fix(keyword, "on");
                }
            }
            Node::Decorated { decorator: Decorator::Find { search, .. }, child }
                if lasts(&child) =>
            {
                self.report(search, "test the event outside the `find`");
            }
            Node::Then { ref children, .. }
            | Node::Group { mode: Mode::Together, ref children, .. } => {
                for &child in &children[..children.iter().rposition(lasts).unwrap_or(0)] {
                    if let Node::Condition(condition) = self.world[child] {
                        self.report(condition, "put the nodes after it under the event");
                    }
                }
            }
            _ => {}
        }
    }

    fn report(&self, condition: Condition, advice: &str) {
        if let Some((event, warning)) = self.warning(condition) {
            warning
                .help(format_args!("to let it run to its end, {advice}: `on({event}) {{ ... }}`"));
        }
    }

    fn warning(&self, condition: Condition) -> Option<(&'s str, Reported<'s>)> {
        let event = self.needed_event(condition.expr)?;
        let message = format!(
            "`{event}` is true for one tick, so what it starts here is cut off on the next"
        );
        Some((event, self.cx.warning(self.wording.of(condition).expr.span, message)))
    }

    /// An event, if `expr` holds only on the tick of one.
    fn needed_event(&self, expr: ExprId) -> Option<&'s str> {
        match self.world[expr] {
            Expr::Field { name, .. } => self.world[name].strip_suffix(EVENT_SUFFIX),
            Expr::All(ref operands) => operands.iter().find_map(|&it| self.needed_event(it)),
            Expr::Any(ref operands) => {
                operands.iter().map(|&it| self.needed_event(it)).reduce(|a, b| b.and(a))?
            }
            Expr::Quantified { quantifier: Quantifier::Exists, body, .. }
            | Expr::Least { body, .. } => self.needed_event(body),
            _ => None,
        }
    }
}
