//! A checksum that is a sum, so that order and threads do not matter.

use sbvm_base::hash::{combine, name_key};
use sbvm_runtime::{Entity, Value, World};

use crate::error::Result;

/// What an entity weighs in an event. It is not linear, so no two entities add up to two others.
#[inline]
pub fn weight(entity: Entity) -> u64 {
    let number = u64::from(entity.number() as u32);
    number * number
}

/// One kind of event with one subject on one tick, for entities of this total weight.
#[inline]
pub fn of_events(tick: u64, kind: u64, subject: u64, weight: u64) -> u64 {
    (combine(subject, tick << 3 | kind) | 1).wrapping_mul(weight)
}

#[inline]
pub fn total_weight(entities: &[Entity]) -> u64 {
    entities.iter().fold(0, |sum, &entity| sum.wrapping_add(weight(entity)))
}

pub fn of_fields(world: &World) -> Result<u64> {
    let (program, mut sum) = (world.program(), 0_u64);
    for (owner, _) in program.declarations() {
        for field in program
            .fields(owner)?
            .iter()
            .filter(|it| it.origin != sbvm_runtime::FieldOrigin::Derived)
        {
            let (key, handle) = (name_key(field.name), program.field(field.name)?);
            for entity in world.entities_of(owner)? {
                sum = sum.wrapping_add(combine(
                    combine(key, entity.number()),
                    of_value(&world.get(entity, handle)?),
                ));
            }
        }
    }
    Ok(sum)
}

fn of_value(value: &Value) -> u64 {
    match value {
        &Value::Bool(truth) => truth.into(),
        &Value::Int(number) => number as u64,
        Value::Float(number) => number.to_bits(),
        Value::List(items) => items.iter().map(of_value).fold(1, combine),
        other => name_key(&other.to_string()),
    }
}
