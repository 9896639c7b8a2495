//! What cells stand for, and how the host's values become cells.

pub(super) mod bond;
pub(super) mod codec;
pub(super) mod field;
pub(super) mod heap;
pub(super) mod pool;
pub(super) mod reader;
pub(super) mod referents;
pub(super) mod rosters;
