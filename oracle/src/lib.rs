//! Internal to sbvm: the reference walker and world generator that the tests compare the engines
//! with.
//!
//! A differential test generates a [`Case`], compiles its source to SBIR, [`play`]s its script on
//! a [`Walker`] and on a real [`Engine`], and asks for the [first
//! difference](Run::first_difference). The walker shares no code with the compiler or the runtime,
//! and gives up all speed to be plainly right.

mod calendar;
mod engine;
mod generate;
mod player;
mod relationships;
mod run;
mod script;
mod value;
mod walker;

pub use calendar::{Calendar, Month};
pub use engine::{Call, Channel, Disturbance, Engine, Fields, Host, Status, TurnOffsets};
pub use generate::{Case, bytes_from_seed};
pub use player::{play, play_on_walker};
pub use run::{Event, Run};
pub use script::{Check, Completion, Outcome, Plan, Reply, Script, Step, Tick};
pub use value::{Spawn, Value};
pub use walker::Walker;
