//! What expressions mean.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use sbvm_sbir::{Clock, Comparison, Expr, ExprId, Operator, Quantifier, Source, Type, World};

use super::body::{Body, build};
use crate::calendar::{HOUR, MINUTE};
use crate::{Calendar, Spawn, Value};

/// The world as it was when the phase began.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a, 'w> {
    pub(super) world: &'w World,
    pub(super) now: i64,
    pub(super) calendar: &'a Calendar,
    pub(super) bodies: &'a BTreeMap<Spawn, Body<'w>>,
    /// The item of each enclosing `find` node, the innermost last.
    pub(super) found: &'a [Value],
}

impl Scene<'_, '_> {
    /// A stored or derived field of `owner`, which is either the acting entity or a frozen one.
    pub(super) fn field(&self, owner: &Body, name: &str) -> Option<Value> {
        let field = owner.kind.fields.iter().find(|field| &self.world[field.name] == name)?;
        match field.source {
            Source::Derived(expr) => Some(self.typed(self.eval(owner, expr, &[]), field.ty)),
            _ => owner.get(name),
        }
    }

    pub(super) fn holds(&self, owner: &Body, expr: ExprId, items: &[&Value]) -> bool {
        self.eval(owner, expr, items) == Value::Bool(true)
    }

    /// `items` has the current item of each enclosing quantifier, the innermost first.
    pub(super) fn eval(&self, owner: &Body, expr: ExprId, items: &[&Value]) -> Value {
        let world = self.world;
        let eval = |operand| self.eval(owner, operand, items);
        let holds = |&operand: &ExprId| self.holds(owner, operand, items);
        match world[expr] {
            Expr::Literal(value) => build(world, value, &mut || panic!("a literal holds a range")),
            Expr::Field { name, .. } => owner.get(&world[name]).expect("the owner stores it"),
            Expr::Derived { value, ty, .. } => self.typed(self.eval(owner, value, &[]), ty),
            Expr::This => Value::Entity(Some(owner.entity)),
            Expr::Clock(clock) => self.clock(clock),
            Expr::Member { base, name, ty } => {
                Value::read_as(self.member(eval(base), &world[name]), ty, world)
            }
            Expr::Item { depth, ty } => self.typed(items[depth as usize].clone(), ty),
            Expr::Found { depth, ty } => {
                self.as_found(self.found[self.found.len() - 1 - depth as usize].clone(), ty)
            }
            Expr::Alive(reference) => Value::Bool(
                matches!(eval(reference), Value::Entity(Some(it)) if self.bodies.contains_key(&it)),
            ),
            Expr::After(_) => panic!("only an arc knows when it entered its state"),
            Expr::Not(operand) => Value::Bool(!holds(&operand)),
            Expr::Arithmetic { first, ref steps, ty } => {
                let step = |left, &(operator, right)| calculate(left, operator, eval(right));
                retyped(steps.iter().fold(eval(first), step), ty)
            }
            Expr::Compare { comparison, left, right } => {
                let of_records = [left, right].iter().any(|&it| world.type_of(it) == Type::Record);
                let [left, right] = [left, right].map(|operand| match eval(operand) {
                    Value::Entity(None) if of_records => Value::zero(Type::Object, world),
                    other => other,
                });
                Value::Bool(compare(&left, comparison, &right))
            }
            Expr::All(ref operands) => Value::Bool(operands.iter().all(holds)),
            Expr::Any(ref operands) => Value::Bool(operands.iter().any(holds)),
            Expr::Quantified { quantifier, list, body } => {
                let Value::List(list) = eval(list) else { panic!("a quantifier needs a list") };
                let satisfies = |item| self.holds(owner, body, &[&[item], items].concat());
                match quantifier {
                    Quantifier::ForAll => Value::Bool(list.iter().all(satisfies)),
                    Quantifier::Exists => Value::Bool(list.iter().any(satisfies)),
                    Quantifier::Count => {
                        Value::Int(list.iter().filter(|&it| satisfies(it)).count() as i64)
                    }
                }
            }
            Expr::Least { .. } => panic!("only a `find` ranks its items"),
            Expr::Call { function, ref operands, .. } => {
                self.call(function, &operands.iter().copied().map(eval).collect::<Vec<_>>())
            }
            Expr::If { condition, yes, no, .. } => eval(if holds(&condition) { yes } else { no }),
        }
    }

    /// The first item that meets a search's condition, among those with the least key.
    pub(super) fn first(&self, owner: &Body, search: ExprId) -> Option<Value> {
        let (list, body, key) = match self.world[search] {
            Expr::Quantified { list, body, .. } => (list, body, None),
            Expr::Least { list, body, key } => (list, body, Some(key)),
            _ => panic!("no search"),
        };
        let Value::List(list) = self.eval(owner, list, &[]) else {
            panic!("a search needs a list")
        };
        let is_less = |a: &Value, b: &Value| {
            key.is_some_and(|key| {
                compare(
                    &self.eval(owner, key, &[a]),
                    Comparison::Less,
                    &self.eval(owner, key, &[b]),
                )
            })
        };
        let fitting = list.into_iter().filter(|item| self.holds(owner, body, &[item]));
        fitting.reduce(|best, item| if is_less(&item, &best) { item } else { best })
    }

    pub(super) fn typed(&self, value: Value, ty: Type) -> Value {
        Value::read_as(Some(value), ty, self.world)
    }

    /// The item of a `find` that reads it as a record keeps its own type.
    pub(super) fn as_found(&self, item: Value, ty: Type) -> Value {
        let is_record = matches!(item, Value::Entity(_) | Value::Object(_));
        if ty == Type::Record && !is_record { item } else { self.typed(item, ty) }
    }

    fn member(&self, base: Value, name: &str) -> Option<Value> {
        match base {
            Value::Object(mut members) => members.remove(name),
            Value::Entity(Some(entity)) => self.field(self.bodies.get(&entity)?, name),
            _ => None,
        }
    }

    fn clock(&self, clock: Clock) -> Value {
        let (time, date) = (self.calendar.time_of_day(self.now), self.calendar.date(self.now));
        match clock {
            Clock::Hour => Value::Int(time / HOUR),
            Clock::Minute => Value::Int(time % HOUR / MINUTE),
            Clock::Day => Value::Symbol(date.weekday.to_owned()),
            Clock::Month => Value::Symbol(date.month.name.clone()),
            Clock::Season => Value::Symbol(date.month.season.clone()),
        }
    }
}

fn calculate(left: Value, operator: Operator, right: Value) -> Value {
    if let (&Value::Float(left), &Value::Float(right)) = (&left, &right) {
        return Value::Float(match operator {
            Operator::Add => left + right,
            Operator::Subtract => left - right,
            Operator::Multiply => left * right,
            Operator::Divide if right == 0.0 => 0.0,
            Operator::Divide => left / right,
            Operator::Remainder => panic!("floats have no remainder"),
        });
    }
    let (left, right) = (whole(&left), whole(&right));
    Value::Int(match operator {
        Operator::Add => left.wrapping_add(right),
        Operator::Subtract => left.wrapping_sub(right),
        Operator::Multiply => left.wrapping_mul(right),
        Operator::Divide | Operator::Remainder if right == 0 => 0,
        Operator::Remainder => left.wrapping_rem(right),
        Operator::Divide => left.wrapping_div(right),
    })
}

/// Ints, times and durations mix in a calculation, and its type says which comes out.
fn retyped(number: Value, ty: Type) -> Value {
    match ty {
        Type::Int => Value::Int(whole(&number)),
        Type::Time => Value::Time(whole(&number)),
        Type::Duration => Value::Duration(whole(&number)),
        _ => number,
    }
}

pub(super) fn whole(number: &Value) -> i64 {
    match *number {
        Value::Int(whole) | Value::Time(whole) | Value::Duration(whole) => whole,
        _ => panic!("{number:?} is not a whole number"),
    }
}

pub(super) fn compare(left: &Value, comparison: Comparison, right: &Value) -> bool {
    // A calculation can overflow to NaN, which has no order.
    let order = || match (left, right) {
        (Value::Float(left), Value::Float(right)) => left.partial_cmp(right),
        _ => Some(whole(left).cmp(&whole(right))),
    };
    match comparison {
        Comparison::Equal => left == right,
        Comparison::NotEqual => left != right,
        Comparison::Less => order().is_some_and(Ordering::is_lt),
        Comparison::LessOrEqual => order().is_some_and(Ordering::is_le),
        Comparison::Greater => order().is_some_and(Ordering::is_gt),
        Comparison::GreaterOrEqual => order().is_some_and(Ordering::is_ge),
    }
}
