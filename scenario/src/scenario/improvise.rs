//! Makes a game up from the seed, for a world that has no scenario, so that its trees do real work.

use std::collections::{BTreeMap, BTreeSet};

use sbvm_base::hash;
use sbvm_runtime::{Entity, FieldInfo, FieldOrigin, Outcome, Point, Role, Value, ValueType, World};

use super::{Answer, Crowd, Deed, Effect, Jitter, Pace, Script, Spread};
use crate::error::Result;

/// Of the entities that have a field, this share gets a new value for it on each tick.
const SHARE: f64 = 0.01;
const LIST_ITEMS: usize = 3;
const LONGEST_ACTION: i64 = 12;
/// How many entities' values suggest a number's range.
const SAMPLES: usize = 64;

/// Gives most actions a length, and has a few fail the first time.
pub fn actions(script: &mut Script, world: &World) {
    for info in world.program().actions() {
        let roll = |nth, low, high| {
            hash::int_between(hash::draw(script.seed, 0, info.action.to_bits(), nth), low, high)
        };
        let pace = if info.is_instant || roll(0, 0, 3) == 0 {
            Pace::AtOnce
        } else {
            Pace::Pending(roll(1, 1, LONGEST_ACTION) as u64)
        };
        let results = if roll(2, 0, 7) == 0 {
            vec![Outcome::Failure, Outcome::Success]
        } else {
            vec![Outcome::Success]
        };
        match info.is_check {
            true => script.answers.push((info.action, Answer::Random)),
            false => script.deeds.push(Deed {
                action: info.action,
                pace,
                results,
                fails: 0.0,
                own: Effect::default(),
                others: Vec::new(),
            }),
        }
    }
}

/// Every value of a bool or an enum.
pub(super) fn choices(field: &FieldInfo<'_>) -> Option<Vec<Value>> {
    match field.value_type {
        ValueType::Bool => Some(vec![false.into(), true.into()]),
        _ if field.variants.is_empty() => None,
        _ => Some(field.variants.iter().map(|&name| Value::Symbol(name.to_owned())).collect()),
    }
}

/// Jitters every number, point, bool and enum that a condition reads and no life arc owns. Fills the typed
/// references that start empty, and sends the events that anyone reads.
pub fn inputs(script: &mut Script, world: &World) -> Result {
    inputs_as_in(script, world, world)
}

/// Likewise, over ranges that suit the values in `model`, a world of the same program.
pub fn inputs_as_in(script: &mut Script, world: &World, model: &World) -> Result {
    let program = world.program();
    let mut groups = BTreeMap::<_, (FieldInfo<'_>, Vec<Entity>, Vec<Entity>)>::new();
    for (owner, _) in program.declarations() {
        let is_driven = |it: &FieldInfo<'_>| {
            (it.is_tested || it.origin == FieldOrigin::Input) && !it.is_set_by_arc
        };
        for field in program.fields(owner)?.into_iter().filter(is_driven) {
            let key = (field.name, field.value_type.to_string(), field.variants.clone());
            let (_, entities, models) = groups.entry(key).or_insert((field, vec![], vec![]));
            entities.extend(world.entities_of(owner)?);
            models.extend(model.entities_of(owner)?);
        }
    }
    for (field, mut entities, mut models) in groups.into_values() {
        entities.sort_unstable();
        models.sort_unstable();
        let any = program.field::<Value>(field.name)?;
        let size = |&entity| match model.get(entity, any) {
            Ok(Value::Int(number)) => number.unsigned_abs() as f64,
            Ok(Value::Float(number)) => number.abs(),
            Ok(Value::Point(point)) => point.x.abs().max(point.y.abs()).into(),
            _ => 0.0,
        };
        let largest =
            models.iter().step_by(models.len() / SAMPLES + 1).map(size).fold(0.0, f64::max);
        // Thresholds tend to lie within the same power of ten as the values.
        let top = |unknown: f64| {
            if largest == 0.0 {
                unknown
            } else {
                10_f64.powf(largest.log10().ceil().clamp(0.0, 15.0))
            }
        };
        let spread = match (field.value_type, choices(&field)) {
            (_, Some(values)) => Spread::among(any, values),
            (ValueType::Int, _) => Spread::Ints(program.field(field.name)?, 0, top(20.0) as i64),
            (ValueType::Float, _) => Spread::Floats(program.field(field.name)?, 0.0, top(1.0)),
            (ValueType::Point, _) => {
                let side = top(20.0) as f32;
                Spread::Points(program.field(field.name)?, Point::default(), [side, side].into())
            }
            _ => continue,
        };
        script.jitters.push(Jitter { crowd: Crowd::Some(entities), share: SHARE, spread });
    }
    references(script, world, model)?;
    events(script, world)
}

fn references(script: &mut Script, world: &World, model: &World) -> Result {
    let program = world.program();
    let mut groups = BTreeMap::<_, Vec<Entity>>::new();
    for (owner, _) in program.declarations() {
        let is_free = |it: &FieldInfo<'_>| it.origin != FieldOrigin::Derived && !it.is_set_by_arc;
        for field in program.fields(owner)?.into_iter().filter(is_free) {
            let Some(family) = field.family else { continue };
            let any = program.field::<Value>(field.name)?;
            let is_empty = |&entity: &Entity| match model.get(entity, any) {
                Ok(Value::List(items)) => items.is_empty(),
                value => !matches!(value, Ok(Value::Entity(Some(_)))),
            };
            let key = (field.name, family, field.value_type == ValueType::List);
            groups.entry(key).or_default().extend(world.entities_of(owner)?.filter(is_empty));
        }
    }
    for ((name, family, is_list), mut entities) in groups {
        let members = program.family(family).flat_map(|owner| script.names.members(owner));
        let targets = members.copied().collect();
        let spread = match is_list {
            true => Spread::Lists(program.field(name)?, targets, LIST_ITEMS),
            false => Spread::References(program.field(name)?, targets),
        };
        entities.sort_unstable();
        script.jitters.push(Jitter { crowd: Crowd::Some(entities), share: SHARE, spread });
    }
    Ok(())
}

fn events(script: &mut Script, world: &World) -> Result {
    let program = world.program();
    let mut hearers = BTreeMap::<_, BTreeSet<Entity>>::new();
    for (owner, role) in program.declarations() {
        for entity in world.entities_of(owner)?.filter(|_| role == Role::Relationship) {
            for side in world.participants(entity).unwrap_or_default() {
                for event in program.events_of(world.name_of(side.side)?)? {
                    hearers.entry(event).or_default().insert(side.entity);
                }
            }
        }
        for event in program.events_of(owner)? {
            hearers.entry(event).or_default().extend(world.entities_of(owner)?);
        }
    }
    for (event, entities) in hearers {
        let (crowd, spread) =
            (entities.into_iter().collect(), Spread::Event(program.event(event)?));
        script.jitters.push(Jitter { crowd: Crowd::Some(crowd), share: SHARE, spread });
    }
    Ok(())
}
