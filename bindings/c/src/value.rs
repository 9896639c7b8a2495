//! Values of any type.

use std::collections::BTreeMap;

use sbvm::{Entity, Limit, Limits, Millis, Value, ValueType};

use crate::handles::{SbvmEntity, reference_of};
use crate::memory::{Arena, SbvmText, array, invalid};
use crate::points::SbvmPoint;
use crate::status::{Result, SbvmStatus, unmapped};

/// The type of a value, a field or an argument, with the member of SbvmValue that holds it.
#[repr(u32)]
#[derive(Clone, Copy, Debug)]
pub enum SbvmType {
    /// `integer`: 0 or 1.
    Bool = 1,
    /// `integer`
    Int = 2,
    /// `number`
    Float = 3,
    /// `integer`: milliseconds since midnight.
    Time = 4,
    /// `integer`: milliseconds.
    Duration = 5,
    /// `text`
    Text = 6,
    /// `text`: an enum's variant, or another bare name.
    Symbol = 7,
    /// `entity`: 0 for nobody.
    Entity = 8,
    /// `items` and `count`
    List = 9,
    /// `items` and `count`; each item has a `name`.
    Object = 10,
    /// Only in listings: an input that takes an entity or an object.
    Record = 11,
    /// `point`
    Point = 12,
}

const TYPES: [(SbvmType, ValueType); 12] = [
    (SbvmType::Point, ValueType::Point),
    (SbvmType::Bool, ValueType::Bool),
    (SbvmType::Int, ValueType::Int),
    (SbvmType::Float, ValueType::Float),
    (SbvmType::Time, ValueType::Time),
    (SbvmType::Duration, ValueType::Duration),
    (SbvmType::Text, ValueType::Text),
    (SbvmType::Symbol, ValueType::Symbol),
    (SbvmType::Entity, ValueType::Entity),
    (SbvmType::List, ValueType::List),
    (SbvmType::Object, ValueType::Object),
    (SbvmType::Record, ValueType::Record),
];

impl SbvmType {
    pub fn of(ty: ValueType) -> Result<SbvmType> {
        TYPES.iter().find(|it| it.1 == ty).map(|it| it.0).ok_or_else(|| unmapped(ty))
    }
}

/// A value of any type. The members that its type does not use are ignored, and zero in results.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmValue {
    /// The name of an argument, an override or an object's member; else null.
    pub name: SbvmText,
    /// An SbvmType.
    pub r#type: u32,
    pub integer: i64,
    pub number: f64,
    pub entity: SbvmEntity,
    pub text: SbvmText,
    pub items: *const SbvmValue,
    pub count: usize,
    pub point: SbvmPoint,
}

impl SbvmValue {
    pub fn new(arena: &Arena, name: Option<&str>, value: &Value) -> Result<SbvmValue> {
        let bare = SbvmValue {
            name: arena.optional_text(name),
            r#type: SbvmType::of(value.value_type())? as u32,
            integer: 0,
            number: 0.0,
            entity: 0,
            text: SbvmText::NULL,
            items: std::ptr::null(),
            count: 0,
            point: SbvmPoint::default(),
        };
        Ok(match *value {
            Value::Bool(truth) => SbvmValue { integer: truth.into(), ..bare },
            Value::Int(integer)
            | Value::Time(Millis(integer))
            | Value::Duration(Millis(integer)) => SbvmValue { integer, ..bare },
            Value::Float(number) => SbvmValue { number, ..bare },
            Value::Point(point) => SbvmValue { point: point.into(), ..bare },
            Value::Text(ref text) | Value::Symbol(ref text) => {
                SbvmValue { text: arena.text(text), ..bare }
            }
            Value::Entity(entity) => {
                SbvmValue { entity: entity.map_or(0, Entity::to_bits), ..bare }
            }
            Value::List(ref list) => {
                let items =
                    arena.try_fill(list.iter().map(|it| SbvmValue::new(arena, None, it)))?;
                SbvmValue { items, count: list.len(), ..bare }
            }
            Value::Object(ref members) => {
                let items = arena.array(&named(arena, members)?);
                SbvmValue { items, count: members.len(), ..bare }
            }
            _ => return Err(unmapped(value)),
        })
    }

    /// Reads a value that C has lent.
    pub fn read(&self, limits: &Limits) -> Result<Value> {
        self.read_at(0, limits)
    }

    fn read_at(&self, depth: u64, limits: &Limits) -> Result<Value> {
        // This also ends a value that holds itself.
        limits.check(Limit::ValueDepth, depth).map_err(|why| SbvmStatus::Limit.because(why))?;
        // SAFETY: only values from C are read, and their pointers are valid for the call.
        let items = || unsafe { array(self.items, self.count, "items") };
        let item = |item: &SbvmValue| item.read_at(depth + 1, limits);
        let member = |it: &SbvmValue| Ok((it.name.read("name")?.to_owned(), item(it)?));
        Ok(match TYPES.iter().find(|it| it.0 as u32 == self.r#type).map(|it| it.0) {
            Some(SbvmType::Bool) => Value::Bool(self.integer != 0),
            Some(SbvmType::Int) => Value::Int(self.integer),
            Some(SbvmType::Float) => Value::Float(self.number),
            Some(SbvmType::Point) => Value::Point(self.point.into()),
            Some(SbvmType::Time) => Value::Time(Millis(self.integer)),
            Some(SbvmType::Duration) => Value::Duration(Millis(self.integer)),
            Some(SbvmType::Text) => Value::Text(self.text.read("text")?.to_owned()),
            Some(SbvmType::Symbol) => Value::Symbol(self.text.read("text")?.to_owned()),
            Some(SbvmType::Entity) => Value::Entity(reference_of(self.entity)?),
            Some(SbvmType::List) => Value::List(items()?.iter().map(item).collect::<Result<_>>()?),
            Some(SbvmType::Object) => {
                Value::Object(items()?.iter().map(member).collect::<Result<BTreeMap<_, _>>>()?)
            }
            Some(SbvmType::Record) | None => return Err(invalid("type", "is no type of a value")),
        })
    }
}

pub fn named<'a>(
    arena: &Arena,
    values: impl IntoIterator<Item = (impl AsRef<str>, &'a Value)>,
) -> Result<Vec<SbvmValue>> {
    let convert = |(name, value): (_, _)| SbvmValue::new(arena, Some(AsRef::as_ref(&name)), value);
    values.into_iter().map(convert).collect()
}

/// Reads first values that C has lent, each named after its field.
pub fn overrides_of<'a>(given: &'a [SbvmValue], limits: &Limits) -> Result<Vec<(&'a str, Value)>> {
    given.iter().map(|it| Ok((it.name.read("name")?, it.read(limits)?))).collect()
}
