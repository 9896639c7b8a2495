//! Finds the events that expressions read.

use rustc_hash::FxHashSet;
use sbvm_base::hidden::EVENT_SUFFIX;
use sbvm_sbir::{Expr, ExprId, StrId, Type, World};

/// For each expression, whether it reads any.
pub(crate) struct Events(Vec<bool>);

/// The name of the event's field, if an expression is just an event.
pub(crate) fn event(world: &World, expr: ExprId) -> Option<StrId> {
    match world[expr] {
        Expr::Field { name, ty: Type::Bool } if world[name].ends_with(EVENT_SUFFIX) => Some(name),
        _ => None,
    }
}

impl Events {
    pub fn new(world: &World) -> Self {
        let mut reads: Vec<bool> = Vec::with_capacity(world.exprs.len());
        for (id, expr) in (0..).map(ExprId).zip(&world.exprs) {
            let below = expr.operands().iter().any(|operand| reads[operand.index()]);
            reads.push(below || event(world, id).is_some());
        }
        Events(reads)
    }

    pub fn are_in(&self, expr: ExprId) -> bool {
        self.0[expr.index()]
    }

    /// Each read of an event in some `exprs`, and the steps that finding them took.
    pub fn among(
        &self,
        world: &World,
        exprs: impl IntoIterator<Item = ExprId>,
    ) -> (Vec<ExprId>, usize) {
        let (mut pending, mut seen) = (Vec::from_iter(exprs), FxHashSet::default());
        let (mut found, mut steps) = (Vec::new(), 0);
        while let Some(expr) = pending.pop() {
            steps += 1;
            if self.are_in(expr) && seen.insert(expr) {
                found.extend(event(world, expr).map(|_| expr));
                pending.extend(world[expr].operands().into_iter().rev());
            }
        }
        (found, steps)
    }
}
