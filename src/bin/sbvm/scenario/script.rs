//! A scenario that has been checked against a world: names are handles, and values are typed.

use std::time::Duration;

use sbvm::{Action, Diagnostic, Entity, Field, Outcome, Value};

use super::Names;

pub struct Script {
    pub ticks: u64,
    pub tick: Duration,
    pub seed: u64,
    pub names: Names,
    /// How the listed actions go. Any other succeeds at once.
    pub deeds: Vec<Deed>,
    /// How the listed checks are answered. Any other holds.
    pub answers: Vec<(Action, Answer)>,
    /// In the order that they are made.
    pub sets: Vec<Set>,
    pub jitters: Vec<Jitter>,
    pub warnings: Vec<Diagnostic>,
}

impl Script {
    /// The writes that are made before `tick`.
    pub fn sets_at(&self, tick: u64) -> &[Set] {
        let due = &self.sets[self.sets.partition_point(|set| set.tick < tick)..];
        &due[..due.partition_point(|set| set.tick == tick)]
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

pub struct Set {
    pub tick: u64,
    pub entity: Entity,
    /// The field's.
    pub name: String,
    pub field: Field<Value>,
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
}
