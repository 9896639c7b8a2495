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

/// Tells apart the actions that one entity runs at once, under a `together` or a `race`. They are
/// numbered in the tree's order, and one that runs alone in a tree without those nodes has `Channel(0)`.
///
/// An action has its channel from its start to its end, and is halted before another starts there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[repr(transparent)]
pub struct Channel(pub u8);

impl Channel {
    /// No entity has more.
    pub const COUNT: usize = sbvm_base::MAX_CHANNELS;

    /// Its number, to index an array with.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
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
    /// Where it ran.
    pub channel: Channel,
    /// Its ticket, if it was pending. Completing it now does nothing.
    pub ticket: Option<Ticket>,
    /// Whether that ticket was given out in this very tick, as when a `race` ends at once. A host that
    /// hands its starts on after the tick should drop that one.
    pub is_new: bool,
}
