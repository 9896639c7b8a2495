//! The host's writes, events and completions between ticks. Each call checks all before it changes any.

pub(super) mod arrays;
pub(super) mod columns;
pub(super) mod completions;
pub(super) mod encoded;
pub(super) mod events;
pub(super) mod group;
pub(super) mod lists;
mod narrow;
mod points;
pub(super) mod remembered;
pub(super) mod scattered;
pub(super) mod share;
pub(super) mod single;
pub(super) mod sparse;
pub(super) mod thresholds;
