//! Actions, and how they go.

use sbvm_base::hash::name_key;

use crate::{Entity, Key, Ticket};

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
    /// Its key, or the one that it had when it was despawned.
    pub key: Option<Key>,
    /// What it was.
    pub action: Action,
    /// Its ticket, if it was pending. Completing it now does nothing.
    pub ticket: Option<Ticket>,
}
