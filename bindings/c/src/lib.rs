//! The C library of sbvm. `include/sbvm.h` is generated from this crate, and is its reference.
//!
//! Every `unsafe` block here rests on the rule at the head of that header: a pointer that is not
//! null is valid for the call.

mod acting;
mod batches;
mod callbacks;
mod compiler;
mod events;
mod fields;
mod game;
mod groups;
mod handles;
mod keys;
mod listing;
mod memory;
mod points;
mod pool;
mod population;
mod profile;
mod program;
mod query;
mod recording;
mod relationships;
mod snapshot;
mod status;
mod tick;
mod value;
mod world;

#[cfg(test)]
mod tests;
