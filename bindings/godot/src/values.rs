//! Single values, between sbvm and Godot.

use godot::prelude::*;
use sbvm::{Entity, Millis, Point, Value, ValueType};

use crate::columns;
use crate::error::{Error, Result, misuse};

/// An array can hold itself.
const DEEPEST: usize = 32;

/// What a script gets a point as.
#[derive(Clone, Copy, Default, PartialEq, GodotConvert, Var, Export)]
#[godot(via = i64)]
pub enum Points {
    #[default]
    Vector3,
    Vector2,
}

pub fn id_of(entity: impl Into<Option<Entity>>) -> i64 {
    entity.into().map_or(0, |it| it.to_bits().cast_signed())
}

pub fn entity_of(id: i64) -> Result<Entity> {
    Entity::from_bits(id.cast_unsigned()).ok_or_else(|| Error::NoEntity(id.to_string()))
}

/// 0 is nobody.
pub fn reference_of(id: i64) -> Result<Option<Entity>> {
    (id != 0).then(|| entity_of(id)).transpose()
}

pub fn seconds(millis: Millis) -> f64 {
    millis.0 as f64 / 1e3
}

pub fn to_variant(value: &Value, points: Points) -> Variant {
    match value {
        Value::Bool(truth) => truth.to_variant(),
        Value::Int(number) => number.to_variant(),
        Value::Float(number) => number.to_variant(),
        &Value::Time(millis) | &Value::Duration(millis) => seconds(millis).to_variant(),
        Value::Text(text) => text.to_variant(),
        Value::Symbol(name) => StringName::from(name).to_variant(),
        &Value::Entity(entity) => id_of(entity).to_variant(),
        Value::Point(at) if points == Points::Vector2 => Vector2::new(at.x, at.y).to_variant(),
        Value::Point(at) => Vector3::new(at.x, at.y, at.z).to_variant(),
        Value::List(items) if matches!(items.first(), Some(Value::Entity(_))) => {
            columns::pack(items, points)
        }
        Value::List(items) => {
            VarArray::from_iter(items.iter().map(|it| to_variant(it, points))).to_variant()
        }
        Value::Object(members) => {
            dictionary(members.iter().map(|(name, it)| (&**name, to_variant(it, points))))
                .to_variant()
        }
        _ => Variant::nil(),
    }
}

pub fn dictionary<'a>(members: impl Iterator<Item = (&'a str, Variant)>) -> VarDictionary {
    let mut dictionary = VarDictionary::new();
    members.for_each(|(name, value)| dictionary.set(&name.to_variant(), &value));
    dictionary
}

/// Finds the entity that a node, a name or a number stands for.
pub type Finder<'a> = &'a dyn Fn(&Variant) -> Result<Entity>;

/// A value for a field of this type.
pub fn from_variant(given: &Variant, wanted: ValueType, find: Finder<'_>) -> Result<Value> {
    let millis = |seconds: f64| match seconds.is_finite() {
        true => Ok(Millis((seconds * 1e3).round() as i64)),
        false => misuse("a time must be finite"),
    };
    if wanted == ValueType::Entity {
        let is_nobody = given.is_nil() || given.try_to::<i64>().is_ok_and(|it| it == 0);
        return Ok(Value::Entity((!is_nobody).then(|| find(given)).transpose()?));
    }
    let value = untyped(given, find, 0)?;
    let number = value.as_float().or(value.as_int().map(|it| it as f64));
    Ok(match (wanted, number, value) {
        (ValueType::Float, Some(number), _) => Value::Float(number),
        (ValueType::Time, Some(seconds), _) => Value::Time(millis(seconds)?),
        (ValueType::Duration, Some(seconds), _) => Value::Duration(millis(seconds)?),
        (ValueType::Symbol, _, Value::Text(name)) => Value::Symbol(name),
        (ValueType::Text, _, Value::Symbol(text)) => Value::Text(text),
        (.., value) => value,
    })
}

fn untyped(given: &Variant, find: Finder<'_>, depth: usize) -> Result<Value> {
    if depth > DEEPEST {
        return misuse(format!("the value nests more than {DEEPEST} deep"));
    }
    let inner = |item: Variant| untyped(&item, find, depth + 1);
    Ok(match given.get_type() {
        VariantType::NIL => Value::Entity(None),
        VariantType::BOOL => Value::Bool(given.to()),
        VariantType::INT => Value::Int(given.to()),
        VariantType::FLOAT => Value::Float(given.to()),
        VariantType::STRING => Value::Text(given.to_string()),
        VariantType::STRING_NAME => Value::Symbol(given.to_string()),
        VariantType::VECTOR2 => Value::Point(Point::from(given.to::<Vector2>().to_array())),
        VariantType::VECTOR3 => Value::Point(Point::from(given.to::<Vector3>().to_array())),
        VariantType::OBJECT => Value::Entity(Some(find(given)?)),
        VariantType::PACKED_INT64_ARRAY => {
            let ids = given.to::<PackedInt64Array>();
            Value::List(
                ids.as_slice()
                    .iter()
                    .map(|&id| reference_of(id).map(Value::Entity))
                    .collect::<Result<_>>()?,
            )
        }
        VariantType::DICTIONARY => {
            let members = given.to::<AnyDictionary>();
            Value::Object(
                members
                    .iter_shared()
                    .map(|(name, it)| Ok((name.to_string(), inner(it)?)))
                    .collect::<Result<_>>()?,
            )
        }
        VariantType::ARRAY => {
            Value::List(given.to::<AnyArray>().iter_shared().map(inner).collect::<Result<_>>()?)
        }
        // The other packed arrays turn into a plain one.
        _ => match given.try_to_relaxed::<VarArray>() {
            Ok(items) => Value::List(items.iter_shared().map(inner).collect::<Result<_>>()?),
            Err(_) => return Err(Error::wrong_type("a value that a field can hold", given)),
        },
    })
}
