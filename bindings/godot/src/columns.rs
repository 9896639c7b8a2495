//! Packed arrays, which hold a value for each of a crowd.

use godot::meta::PackedElement;
use godot::prelude::*;
use sbvm::{Entity, FieldType, Key, Point, Value, World};

use crate::error::{Error, Result};
use crate::values::{Points, entity_of, id_of, reference_of, seconds, to_variant};

/// A packed array if one suits all the values, and else a plain one.
pub fn pack(values: &[Value], points: Points) -> Variant {
    fn all<T: PackedElement>(
        values: &[Value],
        convert: impl Fn(&Value) -> Option<T>,
    ) -> Option<Variant> {
        let items: Vec<_> = values.iter().map(convert).collect::<Option<_>>()?;
        Some(PackedArray::from(&items[..]).to_variant())
    }
    let id =
        |value: &Value| if let &Value::Entity(entity) = value { Some(id_of(entity)) } else { None };
    let packed = match values.first() {
        Some(Value::Bool(_)) => all(values, |it| it.as_bool().map(u8::from)),
        Some(Value::Int(_)) => all(values, Value::as_int),
        Some(Value::Float(_)) => all(values, Value::as_float),
        Some(Value::Time(_) | Value::Duration(_)) => all(values, |it| it.as_millis().map(seconds)),
        Some(Value::Text(_) | Value::Symbol(_)) => all(values, |it| it.as_str().map(GString::from)),
        Some(Value::Entity(_)) => all(values, id),
        Some(Value::Point(_)) if points == Points::Vector2 => {
            all(values, |it| it.as_point().map(|at| Vector2::new(at.x, at.y)))
        }
        Some(Value::Point(_)) => {
            all(values, |it| it.as_point().map(|at| Vector3::new(at.x, at.y, at.z)))
        }
        _ => None,
    };
    packed.unwrap_or_else(|| {
        VarArray::from_iter(values.iter().map(|it| to_variant(it, points))).to_variant()
    })
}

/// The entities that an array of their ids or of their keys names.
pub fn entities(world: &World, given: &Variant) -> Result<Vec<Entity>> {
    let by_key =
        |&key: &i32| by_key(world, key).ok_or_else(|| Error::NoEntity(format!("the key {key}")));
    match given.get_type() {
        VariantType::PACKED_INT64_ARRAY => {
            given.to::<PackedInt64Array>().as_slice().iter().map(|&id| entity_of(id)).collect()
        }
        VariantType::PACKED_INT32_ARRAY => {
            given.to::<PackedInt32Array>().as_slice().iter().map(by_key).collect()
        }
        _ => Err(Error::wrong_type(
            "a PackedInt64Array of entities or a PackedInt32Array of keys",
            given,
        )),
    }
}

pub fn by_key(world: &World, key: impl TryInto<u32>) -> Option<Entity> {
    world.entity(Key(key.try_into().ok()?))
}

pub fn key_number(key: Option<Key>) -> i32 {
    key.map_or(-1, |it| it.0.cast_signed())
}

/// Writes a field of some entities; or without any, of all that have keys, which index the values.
pub struct Write<'a> {
    pub world: &'a mut World,
    pub entities: Option<&'a [Entity]>,
    pub field: &'a str,
}

impl Write<'_> {
    pub fn of(self, values: &Variant) -> Result {
        match values.get_type() {
            VariantType::PACKED_FLOAT32_ARRAY => self.each(values, |it: f32| Ok(f64::from(it))),
            VariantType::PACKED_FLOAT64_ARRAY => self.each(values, Ok::<f64, _>),
            VariantType::PACKED_VECTOR2_ARRAY => {
                self.each(values, |it: Vector2| Ok(Point::from(it.to_array())))
            }
            VariantType::PACKED_VECTOR3_ARRAY => {
                self.each(values, |it: Vector3| Ok(Point::from(it.to_array())))
            }
            VariantType::PACKED_BYTE_ARRAY if self.holds::<bool>() => {
                self.each(values, |it: u8| Ok(it != 0))
            }
            VariantType::PACKED_BYTE_ARRAY => self.each(values, |it: u8| Ok(i64::from(it))),
            VariantType::PACKED_INT64_ARRAY if self.holds::<Option<Entity>>() => {
                self.each(values, reference_of)
            }
            VariantType::PACKED_INT64_ARRAY => self.each(values, Ok::<i64, _>),
            VariantType::PACKED_INT32_ARRAY if self.holds::<Option<Entity>>() => {
                let keys = values.to::<PackedInt32Array>();
                let references =
                    Vec::from_iter(keys.as_slice().iter().map(|&key| by_key(self.world, key)));
                self.all(&references)
            }
            VariantType::PACKED_INT32_ARRAY => self.each(values, |it: i32| Ok(i64::from(it))),
            VariantType::PACKED_STRING_ARRAY => {
                self.texts(values.to::<PackedStringArray>().as_slice())
            }
            _ => Err(Error::wrong_type("a packed array of numbers, vectors or strings", values)),
        }
    }

    fn holds<T: FieldType>(&self) -> bool {
        self.world.program().field::<T>(self.field).is_ok()
    }

    fn each<E: PackedElement, T: FieldType + sbvm::Element<T>>(
        self,
        values: &Variant,
        convert: impl Fn(E) -> Result<T>,
    ) -> Result {
        let given = values.to::<PackedArray<E>>();
        let mut values = Vec::with_capacity(given.len());
        for item in given.as_slice() {
            values.push(convert(item.clone())?);
        }
        self.all(&values)
    }

    fn all<T: FieldType + sbvm::Element<T>>(self, values: &[T]) -> Result {
        let field = self.world.program().field::<T>(self.field)?;
        Ok(match self.entities {
            Some(entities) => self.world.set_many(entities, field, values),
            None => self.world.set_by_key(field, values),
        }?)
    }

    /// The world takes only plain values by key, so this finds who they are for.
    fn texts(self, texts: &[GString]) -> Result {
        let (world, texts) = (self.world, texts.iter().map(GString::to_string));
        let field = world.program().field::<String>(self.field)?;
        let owner = |key: usize| by_key(world, key).filter(|&it| world.get(it, field).is_ok());
        let (entities, texts): (Vec<_>, Vec<_>) = match self.entities {
            Some(entities) => (entities.to_vec(), texts.collect()),
            None => texts.enumerate().filter_map(|(key, text)| Some((owner(key)?, text))).unzip(),
        };
        Ok(world.set_many(&entities, field, &texts)?)
    }
}
