//! Internal to sbvm, with no stable API: the resolved world as data, and its binary form.
//!
//! A [`World`] is a set of flat tables. An entry refers only to *earlier* entries of its own
//! table, so there are no cycles, and equal entries are stored once. Trees, arcs and expressions
//! are typed for their owner: one behavior used by owners that type its fields differently is
//! two trees.
//!
//! These types are the stored format. Changing one needs a new format version.

mod behavior;
mod codec;
mod error;
mod expr;
mod ids;
mod validate;
mod value;
mod world;

pub use behavior::*;
pub use codec::{decode, encode};
pub use error::{Cause, Error, Table};
pub use expr::*;
pub use ids::*;
pub use validate::validate;
pub use value::*;
pub use world::*;
