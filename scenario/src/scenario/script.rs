//! A scenario that has been checked against a world: names are handles, and values are typed.

use std::collections::HashSet;
use std::time::Duration;

use sbvm_frontend::Diagnostic;
use sbvm_runtime::{Action, Entity, Field, Outcome, Value};

use super::Names;

/// All that the game does to one world.
pub struct Script {
    /// The tick to stop before.
    pub ticks: u64,
    /// The length of a tick.
    pub tick: Duration,
    pub(crate) seed: u64,
    /// What entities and actions are called.
    pub names: Names,
    /// How the listed actions go. Any other succeeds at once.
    pub(crate) deeds: Vec<Deed>,
    /// How the listed checks are answered. Any other holds.
    pub(crate) answers: Vec<(Action, Answer)>,
    /// In the order that they are made.
    pub sets: Vec<Set>,
    pub(crate) jitters: Vec<Jitter>,
    /// What is odd about the scenario, but does no harm.
    pub warnings: Vec<Diagnostic>,
}

impl Script {
    /// The writes that are made before `tick`.
    pub fn sets_at(&self, tick: u64) -> &[Set] {
        let due = &self.sets[self.sets.partition_point(|set| set.tick < tick)..];
        &due[..due.partition_point(|set| set.tick == tick)]
    }

    /// The [bits](Field::to_bits) of each field that it writes for anyone.
    pub fn written_fields(&self) -> HashSet<u64> {
        let by_actions = self.deeds.iter().flat_map(|it| &it.writes).map(|it| it.0.to_bits());
        let jittered = self.jitters.iter().map(|jitter| match jitter.spread {
            Spread::Floats(field, ..) => field.to_bits(),
            Spread::Ints(field, ..) => field.to_bits(),
            Spread::Choices(field, _) => field.to_bits(),
            Spread::References(field, _) => field.to_bits(),
            Spread::Lists(field, ..) => field.to_bits(),
        });
        self.sets.iter().map(|set| set.field.to_bits()).chain(by_actions).chain(jittered).collect()
    }
}

/// How an action goes.
pub struct Deed {
    pub action: Action,
    pub pace: Pace,
    /// By the entity's count of starts; the last one repeats.
    pub results: Vec<Outcome>,
    /// What it writes when it succeeds, where the entity has such a field of such a type.
    pub writes: Vec<(Field<Value>, Value)>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Pace {
    AtOnce,
    Pending(u64),
    Polled(u64),
}

#[derive(Clone, Copy)]
pub enum Answer {
    Field(Field<bool>),
    /// Changes now and then, by the seed.
    Random,
}

/// One write of one field.
pub struct Set {
    /// It is made before this tick.
    pub tick: u64,
    /// Who is written.
    pub entity: Entity,
    /// The field's name.
    pub name: String,
    /// What is written.
    pub field: Field<Value>,
    /// The new value.
    pub value: Value,
}

/// Random writes to one field, on every tick.
pub struct Jitter {
    pub crowd: Crowd,
    pub share: f64,
    pub spread: Spread,
}

pub enum Crowd {
    /// All that were spawned from a template.
    Template(String),
    Some(Vec<Entity>),
}

/// A field, and the values that it is given.
pub enum Spread {
    Floats(Field<f64>, f64, f64),
    Ints(Field<i64>, i64, i64),
    Choices(Field<Value>, Vec<Value>),
    /// Any of these, or nobody if there are none.
    References(Field<Option<Entity>>, Vec<Entity>),
    /// A list of so many of these.
    Lists(Field<Vec<Entity>>, Vec<Entity>, usize),
}
