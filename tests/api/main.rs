//! The public API, as a game uses it.
#![cfg(feature = "compile")]

mod actions;
mod docs;
mod engines;
mod entities;
mod extensions;
mod feeding;
mod fields;
mod game;
mod keeping;
mod keys;
mod overload;
mod patches;
mod programs;
mod queries;
#[cfg(feature = "report")]
mod recorder;
mod relationships;
mod reload;
mod side_by_side;
mod snapshots;
mod sparse;
mod steady_cost;
mod time;
mod watching;
