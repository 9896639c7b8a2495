//! How a world talks to the game during a tick.

mod batch;
mod handlers;
mod outbox;

use sbvm_base::hash::name_key;

pub use batch::{Actor, Batch, Checks};
pub(crate) use batch::{Answers, Call, Request, Writes};
pub use handlers::Handlers;
pub use outbox::{Event, Outbox, Started};

use crate::{Entity, Ticket};

/// The name of an action or a check, as a number. It is the same in every program, so it can be a
/// constant, be matched on, and outlive a reload.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Action(u64);

impl Action {
    /// The action with this name, whether or not a program uses it.
    pub const fn named(name: &str) -> Action {
        Action(name_key(name))
    }

    #[inline]
    pub(crate) fn of(record: &sbvm_bytecode::Action) -> Action {
        Action(record.key.get())
    }

    /// The action as a number, to pass to another language.
    pub const fn to_bits(self) -> u64 {
        self.0
    }

    /// The action that [`Action::to_bits`] gave `bits` for.
    pub const fn from_bits(bits: u64) -> Action {
        Action(bits)
    }
}

/// How an action ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Outcome {
    /// It succeeded.
    Success,
    /// It failed.
    Failure,
}

/// What starting or polling an action gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// It has succeeded.
    Success,
    /// It has failed.
    Failure,
    /// It goes on, and is polled on the next tick.
    Running,
    /// It goes on until [`World::complete`](crate::World::complete), and costs nothing meanwhile.
    Pending,
}

impl From<Outcome> for Status {
    #[inline]
    fn from(outcome: Outcome) -> Status {
        match outcome {
            Outcome::Success => Status::Success,
            Outcome::Failure => Status::Failure,
        }
    }
}

/// A running action that was cut off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Halted {
    /// Whose it was. The entity may have been despawned.
    pub entity: Entity,
    /// What it was.
    pub action: Action,
    /// Its ticket, if it was pending. Completing it now does nothing.
    pub ticket: Option<Ticket>,
}

/// Entities that have entered one state of a life arc.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Entered<'a> {
    /// The arc's name.
    pub arc: &'a str,
    /// The state's name.
    pub state: &'a str,
    /// Who entered it. For an arc on a relationship, a participant.
    pub entities: &'a [Entity],
    /// The relationship, for an arc on one.
    pub relationship: Option<Entity>,
}

/// The game, as a tick sees it. [`Handlers`] and [`Outbox`] are ready-made ones.
///
/// One entity's calls come in order. Between entities there is no order to rely on.
pub trait Host {
    /// Starts or polls one action for many entities. Each succeeds unless it is told otherwise.
    fn act(&mut self, batch: &mut Batch<'_>);

    /// Answers one check for many entities. Each is false unless it is told otherwise.
    fn check(&mut self, _checks: &mut Checks<'_>) {}

    /// Learns that a running action was cut off: once, and before its entity starts another.
    /// Halts from a despawn or a reload between ticks come first in the next tick.
    fn halt(&mut self, _halted: Halted) {}

    /// Learns that entities entered a state.
    fn enter(&mut self, _entered: Entered<'_>) {}
}

impl<H: Host + ?Sized> Host for &mut H {
    fn act(&mut self, batch: &mut Batch<'_>) {
        (**self).act(batch);
    }

    fn check(&mut self, checks: &mut Checks<'_>) {
        (**self).check(checks);
    }

    fn halt(&mut self, halted: Halted) {
        (**self).halt(halted);
    }

    fn enter(&mut self, entered: Entered<'_>) {
        (**self).enter(entered);
    }
}
