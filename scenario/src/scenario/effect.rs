//! What an action does to one entity when it succeeds.

use sbvm_runtime::{Actor, Entity, EventId, Field, Millis, Value, World};

/// An action's arguments, by name.
pub type Arguments = Vec<(String, Value)>;

#[derive(Default)]
pub struct Effect {
    /// In order. An entity without such a field of such a type is not written.
    pub changes: Vec<Change>,
    pub send: Option<EventId>,
}

pub struct Change {
    pub field: Field<Value>,
    pub operation: Operation,
    pub source: Source,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Operation {
    Set,
    Add,
    Subtract,
}

#[derive(PartialEq)]
pub enum Source {
    Constant(Value),
    Argument(String),
    /// The entity that acts.
    Doer,
}

/// Whom an effect befalls: an entity between ticks, or an actor within one.
pub trait Target {
    fn read(&mut self, field: Field<Value>) -> Option<Value>;
    fn write(&mut self, field: Field<Value>, value: &Value);
    fn tell(&mut self, event: EventId);
}

impl Target for (&mut World, Entity) {
    fn read(&mut self, field: Field<Value>) -> Option<Value> {
        self.0.get(self.1, field).ok()
    }

    fn write(&mut self, field: Field<Value>, value: &Value) {
        _ = self.0.set(self.1, field, value);
    }

    fn tell(&mut self, event: EventId) {
        _ = self.0.send(self.1, event);
    }
}

impl Target for Actor<'_, '_> {
    fn read(&mut self, field: Field<Value>) -> Option<Value> {
        self.get(field).ok()
    }

    fn write(&mut self, field: Field<Value>, value: &Value) {
        _ = self.set(field, value);
    }

    fn tell(&mut self, event: EventId) {
        _ = self.send(self.entity(), event);
    }
}

pub fn argument<'a>(arguments: &'a Arguments, name: &str) -> Option<&'a Value> {
    arguments.iter().find(|it| it.0 == name).map(|it| &it.1)
}

impl Effect {
    pub fn is_empty(&self) -> bool {
        self.changes.is_empty() && self.send.is_none()
    }

    pub fn needs_arguments(&self) -> bool {
        self.changes.iter().any(|it| matches!(it.source, Source::Argument(_)))
    }

    pub fn apply(&self, target: &mut impl Target, doer: Entity, arguments: &Arguments) {
        for &Change { field, operation, ref source } in &self.changes {
            let value = match source {
                Source::Constant(value) => value,
                Source::Argument(name) if let Some(value) = argument(arguments, name) => value,
                Source::Argument(_) => continue,
                Source::Doer => &doer.into(),
            };
            match operation {
                Operation::Set => target.write(field, value),
                _ => target
                    .read(field)
                    .and_then(|old| sum(&old, operation, value))
                    .into_iter()
                    .for_each(|it| target.write(field, &it)),
            }
        }
        self.send.into_iter().for_each(|event| target.tell(event));
    }
}

fn sum(old: &Value, operation: Operation, amount: &Value) -> Option<Value> {
    let sign: i8 = if operation == Operation::Subtract { -1 } else { 1 };
    let whole = |old: i64, amount: i64| old.saturating_add(amount.saturating_mul(sign.into()));
    Some(match (old, amount) {
        (&Value::Int(old), &Value::Int(amount)) => Value::Int(whole(old, amount)),
        (&Value::Float(old), &Value::Float(amount)) => Value::Float(old + amount * f64::from(sign)),
        (&Value::Duration(old), &Value::Duration(amount)) => {
            Value::Duration(Millis(whole(old.0, amount.0)))
        }
        _ => return None,
    })
}
