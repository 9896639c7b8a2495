//! The two directions of a simulation: what a game asks of an engine, and the reverse.

use std::collections::{BTreeMap, BTreeSet};

use crate::{Spawn, Value};

/// Staggers the turns of entities that have a tick period. An engine chooses these, so the walker
/// has to be told them. One that is left out is 0.
pub type TurnOffsets = BTreeMap<Spawn, u64>;

/// Where one of an entity's actions runs. Each child of a `together` or a `race` has its own run of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Channel(pub u8);

/// A running world, as a script sees it. All methods are called between ticks.
///
/// Callers name only templates that exist and entities that are alive, except where a method says
/// otherwise, and write only stored fields, with values of their type.
pub trait Engine {
    /// Adds an entity with the next spawn number. Overrides replace fields' initial values.
    fn spawn(&mut self, template: &str, overrides: &[(String, Value)]) -> Spawn;

    /// Removes an entity, with its sides of relationships and any relationship that this leaves
    /// without one. The halts of its running actions are reported when the next tick starts.
    fn despawn(&mut self, entity: Spawn);

    /// Adds a relationship of a kind that is declared among templates. It takes the next spawn
    /// number, and its sides those after.
    fn relate(&mut self, name: &str, participants: &[Spawn]) -> Spawn;

    /// Sends a declared event to entities, and so to their sides of relationships.
    fn send(&mut self, entities: &[Spawn], event: &str);

    /// The current value of a stored or derived field, if the entity has it.
    fn get(&mut self, entity: Spawn, field: &str) -> Option<Value>;

    /// Writes a stored field.
    fn set(&mut self, entity: Spawn, field: &str, value: &Value);

    /// Writes a stored field of several entities, in order. If `whole` names a template, they are
    /// all that were spawned from that template itself, each once.
    fn set_many(&mut self, whole: Option<&str>, field: &str, writes: &[(Spawn, Value)]);

    /// Stops or resumes ticking an entity. Its timers go on with the clock, and its sides of
    /// relationships are not paused with it.
    fn set_paused(&mut self, entity: Spawn, paused: bool);

    /// Ticks an entity only when the ticks so far, less its [offset](TurnOffsets), are a multiple
    /// of `period`, which is at least 1.
    fn set_tick_period(&mut self, entity: Spawn, period: u32);

    /// Finishes the entity's pending action on a channel. Returns false, and does nothing, if that was
    /// halted or completed before, or if the entity has despawned.
    fn complete(&mut self, entity: Spawn, channel: Channel, success: bool) -> bool;

    /// Like [`Engine::complete`] for each of `entities`. Returns those for which it was true.
    fn complete_many(
        &mut self,
        entities: &[Spawn],
        channel: Channel,
        success: bool,
    ) -> BTreeSet<Spawn> {
        entities.iter().copied().filter(|&entity| self.complete(entity, channel, success)).collect()
    }

    /// Does something that must leave no trace in the simulation.
    fn disturb(&mut self, disturbance: Disturbance);

    /// Runs a tick at the current time, then advances the clock by `millis`.
    fn tick(&mut self, millis: i64, host: &mut (impl Host + Send));
}

/// A change to an engine's insides that no entity may notice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Disturbance {
    /// Saves the world, and goes on from the snapshot.
    SaveAndRestore,
    /// Reloads the program that is already running.
    Reload,
    /// Goes from the interpreter to machine code, or back.
    SwitchEngine,
}

/// The game, as an engine sees it. Only the order of one entity's calls is defined.
pub trait Host {
    /// Starts an action.
    fn start(&mut self, call: Call, fields: &mut dyn Fields) -> Status;

    /// Goes on with an action that last gave [`Status::Running`].
    fn poll(&mut self, call: Call, fields: &mut dyn Fields) -> Status;

    /// Answers a check.
    fn check(&self, call: Call, fields: &dyn Fields) -> bool;

    /// Learns that a running or pending action was abandoned.
    fn halt(&mut self, entity: Spawn, action: &str, channel: Channel);

    /// Learns that a life arc entered a state. A relationship's arc names the side.
    fn enter(&mut self, entity: Spawn, arc: &str, state: &str);
}

/// One entity's use of an action or a check.
#[derive(Clone, Copy, Debug)]
pub struct Call<'a> {
    /// Who acts.
    pub entity: Spawn,
    /// The action's name.
    pub action: &'a str,
    /// Where it runs; the first, for a check or an instant action.
    pub channel: Channel,
    /// Names and values, in source order.
    pub arguments: &'a [(String, Value)],
}

/// The acting entity's own fields, and its voice.
pub trait Fields {
    /// The current value of a stored or derived field, if the entity has it.
    fn get(&self, field: &str) -> Option<Value>;

    /// Writes a stored field, with a value of its type.
    fn set(&mut self, field: &str, value: &Value);

    /// Sends a declared event to anyone, alive or not, when the tick has ended.
    fn send(&mut self, entity: Spawn, event: &str);
}

/// What starting or polling an action gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// It is done.
    Success,
    /// It cannot be done.
    Failure,
    /// It is to be polled next tick.
    Running,
    /// It waits for [`Engine::complete`].
    Pending,
}
