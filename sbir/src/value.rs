//! Types and constant values.

use serde::{Deserialize, Serialize};

use crate::{EnumId, KindId, StrId, ValueId};

/// The type of a field or an expression.
///
/// Types are shallow: list items and object members carry their own type at run time. One that
/// is missing, or not of the type that is asked for, reads as that type's zero value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Type {
    /// Zero is `false`.
    Bool,
    /// 64 bits, wrapping.
    Int,
    /// 64 bits, finite when stored.
    Float,
    /// Milliseconds since midnight.
    Time,
    /// Milliseconds.
    Duration,
    /// A string.
    Text,
    /// A bare name. Zero is the empty name.
    Symbol,
    /// A symbol among an enum's variants, and interchangeable with any symbol. Zero is the first.
    Enum(EnumId),
    /// A reference. Zero is nobody.
    Entity,
    /// Zero is the empty list.
    List,
    /// Zero is the empty object.
    Object,
    /// An entity or an object, whichever the host gives: the type of `a` in the input `a.b`.
    /// Zero is nobody, which as a record equals the empty object.
    Record,
    /// Three 32-bit floats. Zero is the origin.
    Point,
}

/// A finite float, compared by its bits. Never negative zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Float(#[serde(with = "postcard::fixint::le")] u64);

impl Float {
    /// Stores `value`, with negative zero as zero.
    pub fn new(value: f64) -> Self {
        Float((value + 0.0).to_bits())
    }

    /// The number.
    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

/// A constant, or a recipe for one where it holds a range.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Value {
    /// `true` or `false`.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// A float.
    Float(Float),
    /// Milliseconds since midnight.
    Time(i64),
    /// Milliseconds.
    Duration(i64),
    /// A string.
    Text(StrId),
    /// A symbol or an enum's variant.
    Symbol(StrId),
    /// A declared entity: a kind that [is declared](crate::Role::is_declared).
    Entity(KindId),
    /// Items in order.
    List(Vec<ValueId>),
    /// Members with distinct names, sorted by the text of their names.
    Object(Vec<(StrId, ValueId)>),
    /// An integer drawn between these bounds, both included.
    IntRange(i64, i64),
    /// A float drawn between these bounds.
    FloatRange(Float, Float),
    /// A duration drawn between these bounds, both included.
    DurationRange(i64, i64),
    /// The empty reference.
    Nobody,
    /// A point, each of whose floats fits 32 bits.
    Point([Float; 3]),
}

impl Value {
    /// Whether it is drawn.
    pub fn is_range(&self) -> bool {
        matches!(self, Value::IntRange(..) | Value::FloatRange(..) | Value::DurationRange(..))
    }

    /// The type of the value, or of what it draws.
    pub fn ty(&self) -> Type {
        match self {
            Value::Bool(_) => Type::Bool,
            Value::Int(_) | Value::IntRange(..) => Type::Int,
            Value::Float(_) | Value::FloatRange(..) => Type::Float,
            Value::Time(_) => Type::Time,
            Value::Duration(_) | Value::DurationRange(..) => Type::Duration,
            Value::Text(_) => Type::Text,
            Value::Symbol(_) => Type::Symbol,
            Value::Entity(_) | Value::Nobody => Type::Entity,
            Value::List(_) => Type::List,
            Value::Object(_) => Type::Object,
            Value::Point(_) => Type::Point,
        }
    }
}

/// An `enum` declaration.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Enum {
    /// Its name.
    pub name: StrId,
    /// At least one, in source order.
    pub variants: Vec<StrId>,
}
