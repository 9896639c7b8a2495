//! Boxed values that carry their own type.

use std::collections::BTreeMap;

use sbvm_sbir::{Type, World};

/// An entity's spawn number: from 1, declared entities first, and never reused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Spawn(pub u64);

/// What a field holds or an expression gives. Equality is structural.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// `true` or `false`.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// A float.
    Float(f64),
    /// Milliseconds since midnight.
    Time(i64),
    /// Milliseconds.
    Duration(i64),
    /// A string.
    Text(String),
    /// A symbol or an enum's variant.
    Symbol(String),
    /// A reference, or nobody. It keeps its number when the entity despawns.
    Entity(Option<Spawn>),
    /// Items in order.
    List(Vec<Value>),
    /// Members by name.
    Object(BTreeMap<String, Value>),
    /// Three finite coordinates.
    Point([f32; 3]),
}

impl Value {
    pub(crate) fn zero(ty: Type, world: &World) -> Value {
        match ty {
            Type::Bool => Value::Bool(false),
            Type::Int => Value::Int(0),
            Type::Float => Value::Float(0.0),
            Type::Time => Value::Time(0),
            Type::Duration => Value::Duration(0),
            Type::Text => Value::Text(String::new()),
            Type::Symbol => Value::Symbol(String::new()),
            Type::Enum(id) => Value::Symbol(world[world[id].variants[0]].to_owned()),
            Type::Entity | Type::Record => Value::Entity(None),
            Type::List => Value::List(Vec::new()),
            Type::Point => Value::Point([0.0; 3]),
            Type::Object => Value::Object(BTreeMap::new()),
        }
    }

    pub(crate) fn is_a(&self, ty: Type) -> bool {
        match self {
            Value::Bool(_) => ty == Type::Bool,
            Value::Int(_) => ty == Type::Int,
            Value::Float(_) => ty == Type::Float,
            Value::Time(_) => ty == Type::Time,
            Value::Duration(_) => ty == Type::Duration,
            Value::Text(_) => ty == Type::Text,
            Value::Symbol(_) => matches!(ty, Type::Symbol | Type::Enum(_)),
            Value::Entity(_) => matches!(ty, Type::Entity | Type::Record),
            Value::List(_) => ty == Type::List,
            Value::Point(_) => ty == Type::Point,
            Value::Object(_) => matches!(ty, Type::Object | Type::Record),
        }
    }

    /// What is missing, or of another type, reads as zero.
    pub(crate) fn read_as(found: Option<Value>, ty: Type, world: &World) -> Value {
        found.filter(|value| value.is_a(ty)).unwrap_or_else(|| Value::zero(ty, world))
    }

    /// Replaces NaN and the infinities with zero.
    pub(crate) fn finite(self) -> Value {
        match self {
            Value::Float(float) if !float.is_finite() => Value::Float(0.0),
            other => other,
        }
    }

    /// Whether `test` holds for every entity that the value refers to.
    pub(crate) fn refers_only_to(&self, test: &impl Fn(Spawn) -> bool) -> bool {
        match self {
            Value::Entity(entity) => entity.is_none_or(test),
            Value::List(items) => items.iter().all(|item| item.refers_only_to(test)),
            Value::Object(members) => members.values().all(|member| member.refers_only_to(test)),
            _ => true,
        }
    }
}
