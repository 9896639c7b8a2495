//! Internal to sbvm, with no stable API of its own: entities, ticks, tiering and snapshots.
//!
//! The `sbvm` crate re-exports all that is public here, so whatever is exported stays for good.

mod agenda;
mod block;
mod calendar;
mod entity;
mod error;
mod explain;
mod field;
mod heap;
mod host;
mod program;
mod shared;
mod snapshot;
mod tier;
mod value;
mod visit;
mod world;

pub use calendar::{Calendar, Date};
pub use entity::{Entity, Ticket};
pub use error::{Error, ErrorKind};
pub use explain::{
    ArcReport, ConditionReport, Explanation, NodeReport, NodeStatus, SlotReport, Verdict,
};
pub use field::{Field, FieldType};
pub use host::{
    Action, Actor, Batch, Checks, Entered, Event, Halted, Handlers, Host, Outbox, Outcome, Started,
    Status,
};
pub use program::{ActionInfo, FieldInfo, FieldOrigin, Program, Role};
pub use snapshot::{Change, ChangeKind};
pub use tier::{Engine, JitReport};
pub use value::{Millis, Value, ValueType};
pub use world::{Participant, RunningAction, ScheduleBlock, Timing, World, WorldBuilder};

/// An error made by another of sbvm's crates.
pub fn error(kind: ErrorKind, message: String) -> Error {
    Error::new(kind, message)
}
