//! Internal to sbvm, with no stable API: scenarios, and the simulation that plays them in place of
//! a game.
//!
//! A [`Scenario`] makes a [world](Scenario::world), [populates](Scenario::populate) it, and is
//! checked against it to give a [`Script`]. A [`Simulation`] plays that script, through the same API
//! that a game uses.

mod error;
mod saved;
mod scenario;
mod simulation;

pub use error::Error;
pub use sbvm_report::{Event, Follow, Naming, News, Tally, Tick, What};
pub use scenario::{
    Claim, Clock, Cue, Expectation, Name, Names, Order, Scenario, Script, Written, count_npcs,
    improvise,
};
pub use simulation::Simulation;
