//! `fn` declarations: that none reaches itself, and how large each is with its calls written out.

use rustc_hash::FxHashMap;
use sbvm_base::Limit;

use super::{DeclId, Lookup, Project};
use crate::graph::{dependencies_first, show_cycle};
use crate::syntax::ast::{Body, Category, Expr, ExprKind, Name};
use crate::tables::Extent;

/// Words that the parser reads as something else before a `(`.
const UNCALLABLE: [&str; 3] = ["alive", "entity", "if"];

impl<'a> Project<'a> {
    /// Notes those that are sound. The others are reported here, and their calls fail in silence.
    pub(super) fn check_functions(&mut self) {
        let (cx, names) = (self.cx, self.names);
        let body = |id: DeclId| if let Body::Fn(body) = names[id].body { Some(body) } else { None };
        let order = dependencies_first(
            names.all(&[Category::Fn]),
            |id| {
                let mut calls = Vec::new();
                body(id).into_iter().for_each(|body| self.find_calls(body, &mut calls));
                calls
            },
            |cycle, name: Name| {
                let cycle = show_cycle(cycle, |id| names[id].name.text);
                (cx.error(name.span, format_args!("`{name}` reaches itself: {cycle}")))
                    .help("a call stands for its expression, so this one would never end");
            },
        );
        let mut extents = FxHashMap::default();
        for (id, body) in order.into_iter().filter_map(|id| Some((id, body(id)?))) {
            let name = names[id].name;
            self.refuse_reserved(name, "fn");
            if UNCALLABLE.contains(&name.text) {
                (cx.error(name.span, format_args!("`{name}(...)` has a meaning of its own")))
                    .help("choose another name");
            }
            let what = format_args!("`{name}`, with its calls,");
            if let Some(extent) = self.written_out(body, &extents)
                && cx.fits(extent, Limit::ExpressionDepth, name.span, what).is_some()
            {
                extents.insert(id, extent);
                self.functions.insert(id, body);
            }
        }
    }

    pub fn function_body(&self, id: DeclId) -> Option<&'a Expr<'a>> {
        self.functions.get(&id).copied()
    }

    /// The `fn` that `expr` calls, if it is a call of one.
    pub fn called(&self, expr: &Expr<'a>) -> Option<(DeclId, Name<'a>)> {
        let ExprKind::Call(name, _) = expr.kind else { return None };
        let Lookup::Found(id) = self.names.lookup(name, &[Category::Fn]) else { return None };
        Some((id, name))
    }

    fn find_calls(&self, expr: &Expr<'a>, calls: &mut Vec<(DeclId, Name<'a>)>) {
        calls.extend(self.called(expr));
        expr.kind.for_each_operand(|operand| self.find_calls(operand, calls));
    }

    /// `None` if it calls a `fn` that is refused.
    fn written_out(&self, expr: &Expr<'a>, known: &FxHashMap<DeclId, Extent>) -> Option<Extent> {
        let mut parts = Vec::from_iter(self.called(expr).map(|(id, _)| known.get(&id).copied()));
        expr.kind.for_each_operand(|operand| parts.push(self.written_out(operand, known)));
        Some(Extent::above(parts.into_iter().collect::<Option<Vec<_>>>()?))
    }
}
