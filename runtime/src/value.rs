//! Values as the host sees them.

use std::collections::BTreeMap;
use std::fmt;

use sbvm_base::text::Plain;
use sbvm_bytecode::Type;

use crate::{Entity, Point};

/// A time of day or a duration, in milliseconds.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Hash,
    PartialOrd,
    Ord,
    zerocopy::FromBytes,
    zerocopy::Immutable,
)]
#[repr(transparent)]
pub struct Millis(pub i64);

/// A value of any type.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// `true` or `false`.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// A finite float.
    Float(f64),
    /// A time since midnight.
    Time(Millis),
    /// A duration.
    Duration(Millis),
    /// A string. A field of symbols takes one too.
    Text(String),
    /// An enum's variant, or any other bare name.
    Symbol(String),
    /// A reference to an entity, which may have been despawned since; or to nobody.
    Entity(Option<Entity>),
    /// Items in order.
    List(Vec<Value>),
    /// Members by name.
    Object(BTreeMap<String, Value>),
    /// A place.
    Point(Point),
}

/// The type of a field or an argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ValueType {
    /// [`Value::Bool`]
    Bool,
    /// [`Value::Int`]
    Int,
    /// [`Value::Float`]
    Float,
    /// [`Value::Time`]
    Time,
    /// [`Value::Duration`]
    Duration,
    /// [`Value::Text`]
    Text,
    /// [`Value::Symbol`]
    Symbol,
    /// [`Value::Entity`]
    Entity,
    /// [`Value::List`]
    List,
    /// [`Value::Object`]
    Object,
    /// An entity or an object: an input whose members the world reads.
    Record,
    /// [`Value::Point`]
    Point,
}

impl ValueType {
    pub(crate) fn of(ty: Type) -> Self {
        match ty {
            Type::Bool => ValueType::Bool,
            Type::Int => ValueType::Int,
            Type::Float => ValueType::Float,
            Type::Time => ValueType::Time,
            Type::Duration => ValueType::Duration,
            Type::Text => ValueType::Text,
            Type::Symbol => ValueType::Symbol,
            Type::Entity => ValueType::Entity,
            Type::List => ValueType::List,
            Type::Object => ValueType::Object,
            Type::Record => ValueType::Record,
            Type::Point | Type::X | Type::Y | Type::Z => ValueType::Point,
        }
    }
}

impl fmt::Display for ValueType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            ValueType::Text => f.pad("string"),
            ValueType::Record => f.pad("entity or object"),
            _ => f.pad(&format!("{self:?}").to_lowercase()),
        }
    }
}

impl Value {
    pub(crate) fn ty(&self) -> Type {
        match self {
            Value::Bool(_) => Type::Bool,
            Value::Int(_) => Type::Int,
            Value::Float(_) => Type::Float,
            Value::Time(_) => Type::Time,
            Value::Duration(_) => Type::Duration,
            Value::Text(_) => Type::Text,
            Value::Symbol(_) => Type::Symbol,
            Value::Entity(_) => Type::Entity,
            Value::List(_) => Type::List,
            Value::Object(_) => Type::Object,
            Value::Point(_) => Type::Point,
        }
    }

    /// Its type.
    pub fn value_type(&self) -> ValueType {
        ValueType::of(self.ty())
    }

    /// The bool, if it is one.
    pub fn as_bool(&self) -> Option<bool> {
        if let Value::Bool(truth) = *self { Some(truth) } else { None }
    }

    /// The integer, if it is one.
    pub fn as_int(&self) -> Option<i64> {
        if let Value::Int(number) = *self { Some(number) } else { None }
    }

    /// The float, if it is one.
    pub fn as_float(&self) -> Option<f64> {
        if let Value::Float(number) = *self { Some(number) } else { None }
    }

    /// The milliseconds of a time or a duration.
    pub fn as_millis(&self) -> Option<Millis> {
        if let Value::Time(millis) | Value::Duration(millis) = *self { Some(millis) } else { None }
    }

    /// The text of a string or a symbol.
    pub fn as_str(&self) -> Option<&str> {
        if let Value::Text(text) | Value::Symbol(text) = self { Some(text) } else { None }
    }

    /// The point, if it is one.
    pub fn as_point(&self) -> Option<Point> {
        if let Value::Point(point) = *self { Some(point) } else { None }
    }

    /// The entity, if it refers to one.
    pub fn as_entity(&self) -> Option<Entity> {
        if let Value::Entity(entity) = *self { entity } else { None }
    }
}

macro_rules! conversions {
    ($($from:ty => $convert:expr,)*) => {$(
        impl From<$from> for Value {
            fn from(value: $from) -> Value {
                ($convert)(value)
            }
        }
    )*};
}

conversions! {
    bool => Value::Bool,
    i64 => Value::Int,
    f64 => Value::Float,
    String => Value::Text,
    &str => |text: &str| Value::Text(text.to_owned()),
    Entity => |entity| Value::Entity(Some(entity)),
    Vec<Value> => Value::List,
    Point => Value::Point,
}

/// Writes the value much as Storybook does, on one line and without control characters.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let separator = |at: usize| if at == 0 { "" } else { ", " };
        match self {
            Value::Bool(truth) => write!(f, "{truth}"),
            Value::Int(number) => write!(f, "{number}"),
            Value::Float(number) => write!(f, "{number:?}"),
            Value::Time(time) => write_time(f, time.0),
            Value::Duration(duration) => write_duration(f, duration.0),
            Value::Text(text) => {
                write!(f, "\"{}\"", Plain(&text.replace('\\', "\\\\").replace('"', "\\\"")))
            }
            Value::Symbol(name) => write!(f, "{}", Plain(name)),
            Value::Entity(Some(entity)) => write!(f, "{entity:?}"),
            Value::Entity(None) => f.write_str("nobody"),
            Value::Point(point) => write!(f, "{point}"),
            Value::List(items) => {
                f.write_str("[")?;
                items
                    .iter()
                    .enumerate()
                    .try_for_each(|(at, item)| write!(f, "{}{item}", separator(at)))?;
                f.write_str("]")
            }
            Value::Object(members) => {
                f.write_str("{")?;
                for (at, (name, value)) in members.iter().enumerate() {
                    write!(f, "{}{}: {value}", separator(at), Plain(name))?;
                }
                f.write_str("}")
            }
        }
    }
}

fn write_time(f: &mut fmt::Formatter<'_>, millis: i64) -> fmt::Result {
    let (sign, all) = (if millis < 0 { "-" } else { "" }, millis.unsigned_abs());
    write!(f, "{sign}{:02}:{:02}", all / 3_600_000, all / 60_000 % 60)?;
    match (all / 1000 % 60, all % 1000) {
        (0, 0) => Ok(()),
        (seconds, 0) => write!(f, ":{seconds:02}"),
        (seconds, millis) => write!(f, ":{seconds:02}.{millis:03}"),
    }
}

fn write_duration(f: &mut fmt::Formatter<'_>, millis: i64) -> fmt::Result {
    f.write_str(match millis {
        ..0 => "-",
        0 => "0s",
        1.. => "",
    })?;
    let mut rest = millis.unsigned_abs();
    for (unit, length) in
        [("d", 86_400_000), ("h", 3_600_000), ("m", 60_000), ("s", 1000), ("ms", 1)]
    {
        if rest >= length {
            write!(f, "{}{unit}", rest / length)?;
        }
        rest %= length;
    }
    Ok(())
}
