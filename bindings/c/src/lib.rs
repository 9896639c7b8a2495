//! The C library of sbvm. `include/sbvm.h` is generated from this crate, and is its reference.
//!
//! Every `unsafe` block here rests on the rule at the head of that header: a pointer that is not
//! null is valid for the call.

mod batches;
mod events;
mod fields;
mod groups;
mod handles;
mod listing;
mod memory;
mod pool;
mod population;
mod program;
mod query;
mod relationships;
mod snapshot;
mod status;
mod tick;
mod value;
mod world;

#[cfg(test)]
mod tests;
