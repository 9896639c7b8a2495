//! An entity's stored fields, and the constants that they start from.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use sbvm_base::hash;
use sbvm_base::hidden::EVENT_SUFFIX;
use sbvm_sbir::{self as sbir, Kind, Source, StrId, Type, ValueId, World};

use crate::relationships::entity_of;
use crate::{Spawn, Value};

/// The part of an entity that others can read.
#[derive(Clone)]
pub(super) struct Body<'w> {
    pub(super) entity: Spawn,
    pub(super) kind: &'w Kind,
    /// Shared with the copy that a phase begins with, until the first write.
    stored: Rc<BTreeMap<&'w str, (Type, Value)>>,
    /// The `on` nodes that count as firing in this tick, and those that will in the next.
    pub(super) firing: BTreeSet<OnNode>,
    pub(super) firing_next: BTreeSet<OnNode>,
}

/// A tree's name, whether a schedule runs it, and the node's number.
pub(super) type OnNode = (StrId, bool, u32);

impl<'w> Body<'w> {
    pub(super) fn new(world: &'w World, kind: &'w Kind, entity: Spawn, seed: u64) -> Self {
        let mut stored = BTreeMap::new();
        for field in &kind.fields {
            let name = &world[field.name];
            let value = match field.source {
                Source::Value(recipe) => {
                    let mut count = 0;
                    build(world, recipe, &mut || {
                        count += 1;
                        hash::draw(seed, entity.0, hash::site(name, 0, 0), count - 1)
                    })
                }
                Source::Zero | Source::Input | Source::Event | Source::State => {
                    Value::zero(field.ty, world)
                }
                Source::Derived(_) => continue,
            };
            stored.insert(name, (field.ty, value));
        }
        Body {
            entity,
            kind,
            stored: Rc::new(stored),
            firing: BTreeSet::new(),
            firing_next: BTreeSet::new(),
        }
    }

    pub(super) fn get(&self, field: &str) -> Option<Value> {
        self.stored.get(field).map(|(_, value)| value.clone())
    }

    pub(super) fn can_store(&self, field: &str, value: &Value) -> bool {
        self.stored.get(field).is_some_and(|&(ty, _)| value.is_a(ty))
    }

    /// Makes an event true, if the entity reads it.
    pub(super) fn hear(&mut self, event: &str) {
        let field = format!("{event}{EVENT_SUFFIX}");
        if self.stored.contains_key(&*field) {
            self.set(&field, Value::Bool(true));
        }
    }

    /// The fields of the events that are true.
    pub(super) fn events(&self, world: &'w World) -> Vec<&'w str> {
        let events = self.kind.fields.iter().filter(|field| field.source == Source::Event);
        events
            .map(|it| &world[it.name])
            .filter(|it| self.get(it) == Some(Value::Bool(true)))
            .collect()
    }

    pub(super) fn end_events(&mut self, world: &'w World) {
        self.events(world).into_iter().for_each(|event| self.set(event, Value::Bool(false)));
        self.firing = std::mem::take(&mut self.firing_next);
    }

    /// The write of an arc or a `set`, which does nothing if the field's enum lacks that name.
    pub(super) fn write(&mut self, world: &World, field: &str, value: Value) {
        if let (Some(&(Type::Enum(id), _)), Value::Symbol(name)) = (self.stored.get(field), &value)
            && !world[id].variants.iter().any(|&variant| &world[variant] == name)
        {
            return;
        }
        let value = match value {
            Value::Float(bond) if is_bond(field) => Value::Float(bond.clamp(0.0, 1.0)),
            Value::Int(bond) if is_bond(field) => Value::Int(bond.clamp(0, 1)),
            other => other,
        };
        self.set(field, value);
    }

    pub(super) fn set(&mut self, field: &str, value: Value) {
        match Rc::make_mut(&mut self.stored).get_mut(field) {
            // A record has one zero value.
            Some((Type::Record, stored)) if value == Value::Object(BTreeMap::new()) => {
                *stored = Value::Entity(None)
            }
            Some((ty, stored)) if value.is_a(*ty) => *stored = value,
            _ => panic!("{:?} cannot store {value:?} in `{field}`", self.entity),
        }
    }
}

pub(crate) fn is_bond(field: &str) -> bool {
    matches!(field, "bond" | "other.bond")
}

/// Makes a value from its recipe. Each range, in preorder, takes its random bits from `draw`.
pub(super) fn build(world: &World, recipe: ValueId, draw: &mut dyn FnMut() -> u64) -> Value {
    match world[recipe] {
        sbir::Value::Bool(bool) => Value::Bool(bool),
        sbir::Value::Int(int) => Value::Int(int),
        sbir::Value::Float(float) => Value::Float(float.get()),
        sbir::Value::Time(millis) => Value::Time(millis),
        sbir::Value::Duration(millis) => Value::Duration(millis),
        sbir::Value::Text(text) => Value::Text(world[text].to_owned()),
        sbir::Value::Symbol(name) => Value::Symbol(world[name].to_owned()),
        sbir::Value::Entity(kind) => Value::Entity(Some(entity_of(world, kind))),
        sbir::Value::Nobody => Value::Entity(None),
        sbir::Value::Point(floats) => Value::Point(floats.map(|it| it.get() as f32)),
        sbir::Value::List(ref items) => {
            Value::List(items.iter().map(|&item| build(world, item, draw)).collect())
        }
        sbir::Value::Object(ref members) => {
            let member = |&(name, value): &(StrId, ValueId)| {
                (world[name].to_owned(), build(world, value, draw))
            };
            Value::Object(members.iter().map(member).collect())
        }
        sbir::Value::IntRange(low, high) => Value::Int(hash::int_between(draw(), low, high)),
        sbir::Value::DurationRange(low, high) => {
            Value::Duration(hash::int_between(draw(), low, high))
        }
        sbir::Value::FloatRange(low, high) => {
            Value::Float(hash::float_between(draw(), low.get(), high.get()))
        }
    }
}
