//! What the parts of a condition give while a reference is nobody.

use std::cmp::Ordering;

use sbvm_sbir::{Comparison, Expr, ExprId, Function, StrId, Type, Value, World};

/// A part of a condition that goes through, or asks after, one of the owner's references.
#[derive(Clone, Copy)]
pub(super) struct Test {
    pub reference: StrId,
    pub holds_for_nobody: bool,
    pub form: Form,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    /// `alive(foe)`, `foe is nobody`, `distance(self, foe) < 3.0`
    Presence,
    /// `foe.hp < 30`
    Threshold,
    /// `foe.armed`, or `foe.hp <= 0`, which is how to ask whether a foe is gone.
    Other,
}

/// Calls `found` with each test in a condition.
pub(super) fn tests(world: &World, expr: ExprId, is_negated: bool, found: &mut dyn FnMut(Test)) {
    let test = match world[expr] {
        Expr::Not(operand) => return tests(world, operand, !is_negated, found),
        Expr::Derived { value: inner, .. }
        | Expr::Quantified { body: inner, .. }
        | Expr::Least { body: inner, .. } => {
            return tests(world, inner, is_negated, found);
        }
        Expr::All(ref operands) | Expr::Any(ref operands) => {
            return operands.iter().for_each(|&it| tests(world, it, is_negated, found));
        }
        Expr::If { condition, yes, no, .. } => {
            return [condition, yes, no]
                .into_iter()
                .for_each(|it| tests(world, it, is_negated, found));
        }
        Expr::Alive(base) => failing(world, base, Form::Presence),
        Expr::Member { base, .. } => failing(world, base, Form::Other),
        Expr::Compare { comparison, left, right } => {
            compared(world, comparison, [left, right], false)
                .or_else(|| compared(world, comparison, [right, left], true))
        }
        _ => None,
    };
    if let Some(test) = test {
        found(Test { holds_for_nobody: test.holds_for_nobody != is_negated, ..test });
    }
}

/// A test of `base` that fails for nobody, if that is a field of the owner.
fn failing(world: &World, base: ExprId, form: Form) -> Option<Test> {
    let Expr::Field { name, ty: Type::Entity | Type::Record } = world[base] else { return None };
    Some(Test { reference: name, holds_for_nobody: false, form })
}

/// `is_mirrored` if `subject` stands on the right.
fn compared(
    world: &World,
    comparison: Comparison,
    [subject, bound]: [ExprId; 2],
    is_mirrored: bool,
) -> Option<Test> {
    let holds = |order: Ordering| {
        let order = if is_mirrored { order.reverse() } else { order };
        match comparison {
            Comparison::Equal => order.is_eq(),
            Comparison::NotEqual => order.is_ne(),
            Comparison::Less => order.is_lt(),
            Comparison::LessOrEqual => order.is_le(),
            Comparison::Greater => order.is_gt(),
            Comparison::GreaterOrEqual => order.is_ge(),
        }
    };
    // Nobody is infinitely far.
    if let Expr::Call { function: Function::Distance, ref operands, .. } = world[subject] {
        let test = operands.iter().rev().find_map(|&end| failing(world, end, Form::Presence))?;
        return Some(Test { holds_for_nobody: holds(Ordering::Greater), ..test });
    }
    let is_equality = matches!(comparison, Comparison::Equal | Comparison::NotEqual);
    // How zero stands to the bound. One of the owner's own fields is taken to be above it.
    let zero = match world[bound] {
        Expr::Literal(value) => match world[value] {
            Value::Int(it) | Value::Time(it) | Value::Duration(it) => 0.cmp(&it),
            Value::Float(it) => 0.0_f64.total_cmp(&it.get()),
            Value::Nobody | Value::Bool(false) => Ordering::Equal,
            _ => Ordering::Less,
        },
        Expr::Field { .. } | Expr::Derived { .. } | Expr::This => Ordering::Less,
        _ => return None,
    };
    let test = match world[subject] {
        Expr::Member { base, .. } if is_equality || zero.is_eq() => {
            failing(world, base, Form::Other)
        }
        Expr::Member { base, .. } => failing(world, base, Form::Threshold),
        _ => failing(world, subject, Form::Presence),
    }?;
    Some(Test { holds_for_nobody: holds(zero), ..test })
}
