//! What happens to one entity.

use sbvm_runtime::{Action, Batch, Channel, Entity, Outcome, Value, World};

/// A tick, and when it ran.
#[derive(Clone, Copy)]
pub struct Tick {
    /// From 0.
    pub number: u64,
    /// From the start of day 0.
    pub time: std::time::Duration,
}

impl Tick {
    /// The one that `world` runs next.
    pub fn next_of(world: &World) -> Tick {
        Tick { number: world.ticks(), time: world.now() }
    }
}

/// Something that happened to one entity.
#[derive(PartialEq)]
pub struct Event {
    /// To whom.
    pub entity: Entity,
    /// Where its action runs; the first, if it is of none.
    pub channel: Channel,
    /// What it was.
    pub what: What,
}

/// What can happen to an entity.
#[expect(missing_docs, reason = "each variant describes its fields")]
#[derive(PartialEq)]
pub enum What {
    /// A life arc entered a state: its own, or its side's of `relationship`.
    Entered { arc: String, state: String, relationship: Option<Entity> },
    /// It started an action. `path` is the behavior and the named nodes above the action.
    Started { action: Action, arguments: Vec<(String, Value)>, path: Vec<String> },
    /// Its action ended within a walk.
    Finished(Action, Outcome),
    /// Its action ended before a tick.
    Completed(Action, Outcome),
    /// Its action was broken off.
    Halted(Action),
}

impl Event {
    /// The start of the batch's entity at `index`.
    pub(super) fn start(batch: &mut Batch<'_>, index: usize) -> Event {
        let (action, path) =
            (batch.action(), batch.path().into_iter().map(str::to_owned).collect());
        let actor = batch.actor(index);
        let arguments = actor.arguments().map(|(name, value)| (name.to_owned(), value)).collect();
        Event {
            entity: actor.entity(),
            channel: actor.channel(),
            what: What::Started { action, arguments, path },
        }
    }
}
