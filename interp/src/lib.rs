//! Internal to sbvm, with no stable API: runs verified bytecode over blocks of entities, and
//! defines the memory that both engines work on.

mod algebra;
mod columns;
mod control;
mod directory;
mod flags;
mod frame;
mod kernel;
mod mask;
mod operations;
mod packed;
mod positions;
mod prefetch;
mod roster;
mod route;
mod threshold;
mod vector;
mod words;

pub use algebra::Algebra;
pub use columns::{Bound, Columns, Counts, Place};
pub use control::Walker;
pub use directory::{Directory, Exposure, Face, Page, ROW_BITS, Row, Seat, Seats, Topic};
pub use frame::{Frame, Inputs, Outside, Published, Service, Services, Store, Walked};
pub use kernel::Evaluator;
pub use mask::{Cells, LANES, Mask, NARROW, WIDE, mask_words};
pub use packed::Packed;
pub use positions::{Positions, Spot, Stretch};
pub use prefetch::{prefetch, prefetch_all, prefetch_at, prefetch_ends};
pub use roster::Roster;
pub use route::{Mark, Retention, Routes, Sorted, Start, Stop, Stopped};
pub use threshold::Threshold;
pub use vector::{DENSE, Vectors, is_dense};
pub use words::Words;
