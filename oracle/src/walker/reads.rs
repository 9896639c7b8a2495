//! What code reads, as judged from its text.

use sbvm_base::hidden::EVENT_SUFFIX;
use sbvm_sbir::{Decorator, Expr, ExprId, Formula, Node, NodeId, World};

/// Whether an expression is just an event.
pub(super) fn is_event(world: &World, expr: ExprId) -> bool {
    matches!(world[expr], Expr::Field { name, .. } if world[name].ends_with(EVENT_SUFFIX))
}

/// Whether `is_wanted` picks an expression, or any within it.
pub(super) fn has(world: &World, expr: ExprId, is_wanted: &dyn Fn(ExprId) -> bool) -> bool {
    is_wanted(expr) || world[expr].operands().into_iter().any(|it| has(world, it, is_wanted))
}

/// Whether a node, or any below it, reads the item of the `find` or `each` that is `depth` others away.
pub(super) fn reads_item(world: &World, node: NodeId, depth: u32) -> bool {
    let is_item = |expr| matches!(world[expr], Expr::Found { depth: it, .. } if it == depth);
    let is_find = matches!(
        world[node],
        Node::Decorated { decorator: Decorator::Find { .. } | Decorator::Each { .. }, .. }
    );
    let is_include = matches!(world[node], Node::Include { .. });
    world[node]
        .formulas()
        .filter(|_| !is_include)
        .any(|it| matches!(it, Formula::Expr(expr) if has(world, expr, &is_item)))
        || world[node]
            .children()
            .iter()
            .any(|&child| reads_item(world, child, depth + u32::from(is_find)))
}
