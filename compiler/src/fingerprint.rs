//! Hashes what a tree means, leaving out labels, source positions and table order.
//!
//! Snapshots store these hashes, so the scheme is part of their format.

use sbvm_base::hash::{combine, name_key};
use sbvm_sbir::*;

fn hash(tag: u64, words: impl IntoIterator<Item = u64>) -> u64 {
    words.into_iter().fold(tag, combine)
}

/// Hashes each entry of a table from the hashes of the earlier ones.
fn bottom_up<T>(table: &[T], hash: impl Fn(&T, &[u64]) -> u64) -> Vec<u64> {
    table.iter().fold(Vec::with_capacity(table.len()), |mut done, entry| {
        done.push(hash(entry, &done));
        done
    })
}

/// The fingerprint of each node, with all below it; and its outline, which leaves out arguments.
pub(crate) fn of_nodes(world: &World) -> [Vec<u64>; 2] {
    let keys: Vec<u64> = world.strings.iter().map(|text| name_key(text)).collect();
    let key = |id: StrId| keys[id.index()];
    let values = bottom_up(&world.values, |value, done| of_value(world, value, done, key));
    let exprs = bottom_up(&world.exprs, |expr, done| of_expr(expr, done, &values, key));
    let of_formula = |formula| match formula {
        Formula::Expr(expr) => exprs[expr.index()],
        Formula::Draw(range) => values[range.index()],
    };
    let of_node = |node: &Node, done: &[u64], has_arguments: bool| match node {
        Node::Condition(condition) => hash(1, [exprs[condition.expr.index()]]),
        Node::Action { action, arguments } => {
            let arguments = arguments.iter().filter(|_| has_arguments);
            let arguments = arguments.flat_map(|&(name, formula)| [key(name), of_formula(formula)]);
            let action = &world[*action];
            hash(2, [key(action.name), action.manner as u64].into_iter().chain(arguments))
        }
        Node::Choose { children, .. } => hash(3, children.iter().map(|child| done[child.index()])),
        Node::Then { children, .. } => hash(4, children.iter().map(|child| done[child.index()])),
        Node::Set { writes, .. } => {
            hash(69, writes.iter().flat_map(|write| [key(write.field), of_formula(write.value)]))
        }
        Node::Group { mode, children, .. } => {
            hash(71 + *mode as u64, children.iter().map(|child| done[child.index()]))
        }
        Node::WaitUntil(condition) => hash(74, [exprs[condition.expr.index()]]),
        Node::Send { event, to, .. } => {
            hash(75, [key(*event), to.map_or(0, |it| exprs[it.index()])])
        }
        Node::Wait(duration) => hash(61, [of_formula(duration.value)]),
        Node::Pick { children } => hash(62, children.iter().map(|child| done[child.index()])),
        Node::Include { child, .. } => hash(5, [0, 0, done[child.index()]]),
        Node::Decorated { decorator, child } => {
            let (tag, first, second) = match *decorator {
                Decorator::Include(_) => (5, 0, 0),
                Decorator::If(condition) => (6, exprs[condition.expr.index()], 0),
                Decorator::Invert => (7, 0, 0),
                Decorator::SucceedAlways => (8, 0, 0),
                Decorator::FailAlways => (9, 0, 0),
                Decorator::Forever => (10, 0, 0),
                Decorator::Repeat(low, high) => (11, low.into(), high.into()),
                Decorator::Retry(tries) => (12, tries.into(), 0),
                Decorator::Timeout(millis) => (13, millis as u64, 0),
                Decorator::Cooldown(millis) => (14, millis as u64, 0),
                Decorator::On(condition) => (15, exprs[condition.expr.index()], 0),
                Decorator::Computed(measure, it) => (63, measure as u64, of_formula(it.value)),
                Decorator::Chance(odds) => (64, of_formula(odds.value), 0),
                Decorator::Weight(weight) => (65, of_formula(weight.value), 0),
                Decorator::Find { search, .. } => (66, exprs[search.expr.index()], 0),
                Decorator::RestartOn(key) => (67, exprs[key.expr.index()], 0),
                Decorator::RestartIfInterrupted => (68, 0, 0),
                Decorator::Each { list, .. } => (76, exprs[list.expr.index()], 0),
                Decorator::CooldownAfter(outcome, it) => (77, outcome as u64, of_formula(it.value)),
                Decorator::Every(period) => (70, period.map_or(0, |it| of_formula(it.value)), 0),
            };
            hash(tag, [first, second, done[child.index()]])
        }
    };
    [true, false].map(|it| bottom_up(&world.nodes, |node, done| of_node(node, done, it)))
}

fn of_value(world: &World, value: &Value, done: &[u64], key: impl Fn(StrId) -> u64) -> u64 {
    match *value {
        Value::Bool(truth) => hash(21, [truth.into()]),
        Value::Int(n) => hash(22, [n as u64]),
        Value::Float(x) => hash(23, [x.get().to_bits()]),
        Value::Time(millis) => hash(24, [millis as u64]),
        Value::Duration(millis) => hash(25, [millis as u64]),
        Value::Text(text) => hash(26, [key(text)]),
        Value::Symbol(name) => hash(27, [key(name)]),
        Value::Entity(kind) => hash(28, [key(world[kind].name)]),
        Value::List(ref items) => hash(29, items.iter().map(|item| done[item.index()])),
        Value::Object(ref members) => {
            hash(30, members.iter().flat_map(|&(name, value)| [key(name), done[value.index()]]))
        }
        Value::IntRange(low, high) => hash(31, [low as u64, high as u64]),
        Value::FloatRange(low, high) => hash(32, [low.get().to_bits(), high.get().to_bits()]),
        Value::DurationRange(low, high) => hash(33, [low as u64, high as u64]),
        Value::Nobody => 34,
        Value::Point(floats) => hash(35, floats.map(|it| it.get().to_bits())),
    }
}

fn of_expr(expr: &Expr, done: &[u64], values: &[u64], key: impl Fn(StrId) -> u64) -> u64 {
    let of = |expr: ExprId| done[expr.index()];
    match *expr {
        Expr::Literal(value) => values[value.index()],
        // Conditions are live, so a tree is the same when a field that it reads is redefined.
        Expr::Field { name, .. } | Expr::Derived { name, .. } => hash(41, [key(name)]),
        Expr::This => 42,
        Expr::Clock(clock) => hash(43, [clock as u64]),
        Expr::Member { base, name, .. } => hash(44, [of(base), key(name)]),
        Expr::Item { depth, .. } => hash(45, [depth.into()]),
        Expr::Not(inner) => hash(46, [of(inner)]),
        Expr::Arithmetic { first, ref steps, .. } => {
            let steps = steps.iter().flat_map(|&(operator, expr)| [operator as u64, of(expr)]);
            hash(47, [of(first)].into_iter().chain(steps))
        }
        Expr::Compare { comparison, left, right } => {
            hash(48, [comparison as u64, of(left), of(right)])
        }
        Expr::All(ref all) => hash(49, all.iter().map(|&expr| of(expr))),
        Expr::Any(ref any) => hash(50, any.iter().map(|&expr| of(expr))),
        Expr::Quantified { quantifier, list, body } => {
            hash(51, [quantifier as u64, of(list), of(body)])
        }
        Expr::Alive(reference) => hash(52, [of(reference)]),
        Expr::Found { depth, .. } => hash(53, [depth.into()]),
        Expr::Call { function, ref operands, .. } => {
            let function = match function {
                Function::Abs => 0,
                Function::Min => 1,
                Function::Max => 2,
                Function::Sqrt => 3,
                Function::Float => 4,
                Function::Int => 5,
                Function::Point => 6,
                Function::Distance => 7,
                Function::Length => 8,
                Function::Coordinate(axis) => 9 + u64::from(axis),
            };
            hash(54, operands.iter().map(|&expr| of(expr)).chain([function]))
        }
        Expr::If { condition, yes, no, .. } => hash(55, [condition, yes, no].map(of)),
        Expr::Least { list, body, key } => hash(56, [list, body, key].map(of)),
        // No tree has one.
        Expr::After(_) => 0,
    }
}
