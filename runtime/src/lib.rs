//! Internal to sbvm, with no stable API of its own: entities, ticks, tiering and snapshots.
//!
//! The `sbvm` crate re-exports every type that is public here, so each of them stays for good.
//!
//! Modules stand in layers, and each imports only from those that are listed before it.

// Plain data.
mod action;
mod calendar;
mod entity;
mod error;
mod event;
mod names;
mod point;
mod sorting;
mod value;

// Code: machine code, and the program that owns it.
mod tier;

mod program;

// State: blocks, values and relationships.
mod stopwatch;
mod store;

// What changed, and who cares.
mod watch;

// What the game is handed during a tick.
mod host;

mod tick;

mod explain;
mod snapshot;

// The API.
mod listing;
mod world;

pub use action::{Action, Channel, Halted, Outcome, Status};
pub use calendar::{Calendar, Date};
pub use entity::{Entity, Key, Ticket};
pub use error::{Error, ErrorKind};
pub use event::EventId;
pub use explain::{
    ArcOutline, ArcReport, BlockOutline, ConditionReport, Explanation, NodeOutline, NodeReport,
    NodeStatus, Outline, SlotReport, StateOutline, TreeOutline, Verdict,
};
pub use host::{
    Actor, Argument, Batch, Checks, Entered, Event, Handlers, Host, Outbox, Reference, Started,
};
pub use listing::{ActionInfo, FieldInfo, FieldOrigin};
pub use names::{Template, Variant};
pub use point::Point;
pub use program::{AsTemplate, Program, Role};
pub use snapshot::{Change, ChangeKind};
pub use store::{Completion, Element, Field, FieldType, Group, Participant, Who};
pub use tick::ScheduleBlock;
pub use tier::{Engine, JitReport};
pub use value::{Millis, Value, ValueType};
pub use world::{Place, RunningAction, Timing, Waiting, Wakeups, World, WorldBuilder};

/// An error made by another of sbvm's crates.
pub fn error(kind: ErrorKind, message: String) -> Error {
    Error::new(kind, message)
}
