//! Internal to sbvm, with no stable API: what every stage of the pipeline shares.

pub mod bond;
pub mod envelope;
pub mod hash;
pub mod hidden;
pub mod limits;
pub mod point;
pub mod side;
pub mod text;

pub use limits::{Limit, LimitExceeded, Limits};

/// The most actions that one entity can run at once, not counting instant ones.
pub const MAX_CHANNELS: usize = 8;
