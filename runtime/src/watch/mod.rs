//! What changed, and who cares.
//!
//! A lane **watches** the sensors that its last walk reached. Their planes are kept current for it,
//! and it is woken when one flips. For all other sensors it knows nothing, and pays nothing.
//!
//! A change reaches a sensor in one of three ways. The lane's own field, or a global, raises a
//! cause's plane ([`sense`]). Another entity's field is published, and the [`readers`] that the
//! index has for that entity are told. Lanes that are not in the index are **loose**, and look again
//! whenever a topic that they read has changed for anyone ([`board`]).

mod board;
mod edges;
mod faces;
mod membership;
mod readers;
mod routed;
mod sense;
mod tally;
mod targets;
mod view;

pub(crate) use board::Board;
pub(crate) use sense::{Senser, Sensing, Surroundings};
pub(crate) use tally::{Counts, Trigger};
pub(crate) use view::{Interned, Present, clock_cell};
