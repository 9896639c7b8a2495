//! The records of an image's tables. Fields are laid out in order, without padding.

mod code;
mod entities;
mod source;
mod values;

pub use code::*;
pub use entities::*;
pub use source::*;
pub use values::*;
