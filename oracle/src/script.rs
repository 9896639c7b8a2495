//! A stand-in for a game, as plain data.

use std::collections::{BTreeMap, BTreeSet};

use crate::{Calendar, Disturbance, Spawn, Value};

/// All that a game does to a world. Any script fits any world: [`play`](crate::play) leaves out
/// the steps and writes that name something that is not there.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Script {
    /// The world's seed.
    pub seed: u64,
    /// The clock at the first tick, from the start of day 0.
    pub start_millis: i64,
    /// `None` is the default calendar.
    pub calendar: Option<Calendar>,
    /// By name. Any other action succeeds at once.
    pub actions: BTreeMap<String, Plan>,
    /// The actions that, when they start, store each argument in the field of its name.
    pub setters: BTreeSet<String>,
    /// The actions that, when they start, send this event to whom their arguments refer.
    pub senders: BTreeMap<String, String>,
    /// By name. Any other check fails.
    pub checks: BTreeMap<String, Check>,
    /// In order.
    pub ticks: Vec<Tick>,
}

/// A tick, and what leads up to it.
#[derive(Clone, Debug, PartialEq)]
pub struct Tick {
    /// Taken before the tick, after the completions that are due.
    pub steps: Vec<Step>,
    /// How far the clock advances after it.
    pub millis: i64,
}

/// A call to an [`Engine`](crate::Engine) between ticks.
#[derive(Clone, Debug, PartialEq)]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Step {
    /// Spawns `count` entities, all with the same overrides.
    Spawn { template: String, count: u32, overrides: Vec<(String, Value)> },
    /// Despawns an entity.
    Despawn(Spawn),
    /// Adds a relationship of a kind that is declared among templates.
    Relate { name: String, participants: Vec<Spawn> },
    /// Sends an event.
    Send { event: String, entities: Vec<Spawn> },
    /// Writes one entity's field.
    Set { entity: Spawn, field: String, value: Value },
    /// Writes a field of all that were spawned from a template.
    SetAll { template: String, field: String, value: Value },
    /// Writes a field of several entities in one call, in order. An entity may come twice.
    SetMany { field: String, writes: Vec<(Spawn, Value)> },
    /// Writes a field of all that were spawned from a template. They take `values` in spawn order,
    /// going round if there are too few.
    SetColumn { template: String, field: String, values: Vec<Value> },
    /// Pauses or resumes entities.
    SetPaused { entities: Vec<Spawn>, paused: bool },
    /// Gives entities a tick period, which is at least 1.
    SetTickPeriod { entities: Vec<Spawn>, period: u32 },
    /// Records all of an entity's fields.
    Inspect(Spawn),
    /// Completes the latest pending action on one of the entity's channels, be it early, halted or done already.
    Complete { entity: Spawn, success: bool },
    /// Must change nothing.
    Disturb(Disturbance),
}

/// How an action behaves. A hash of the seed, the entity, the tick and the action picks the reply.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    /// The replies to a start.
    pub starts: Vec<Reply>,
    /// The replies to a poll.
    pub polls: Vec<Reply>,
}

/// What one start or poll does.
#[derive(Clone, Debug, PartialEq)]
pub struct Reply {
    /// What it tells the tree.
    pub outcome: Outcome,
    /// What it writes to the entity's own fields.
    pub writes: Vec<(String, Value)>,
}

/// A [`Status`](crate::Status), and what follows from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// It is done.
    Success,
    /// It cannot be done.
    Failure,
    /// It is to be polled next tick.
    Running,
    /// It is completed later, even if it is halted first, unless another action runs in its place by then.
    Pending(Completion),
}

/// The end of a pending action.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Completion {
    /// It comes before the tick that is this many after the reply's. At least 1.
    pub delay: usize,
    /// Its result.
    pub success: bool,
}

/// How a check answers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Check {
    /// Whether this field of the entity is `true`.
    Field(String),
    /// Whether its first argument is `true`.
    Argument,
    /// A coin that each entity tosses again after this many ticks, with no write to show for it.
    Coin(usize),
}
