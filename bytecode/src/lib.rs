//! Internal to sbvm, with no stable API: the instruction set, the image format and its verifier.
//!
//! An image is a set of flat little-endian tables whose records need no alignment, so any byte
//! slice can be used in place. The only way to an [`Image`] leads through the verifier, and the
//! engines accept nothing else.

mod disassemble;
mod image;
mod instructions;
mod operands;
mod records;
mod tables;
mod upgrade;
mod verify;
mod wire;

pub use disassemble::Disassembly;
pub use image::{Image, LoadError, Storage, Verified};
pub use instructions::{Goal, Instr, Op, Search};
pub use operands::*;
pub use records::*;
pub use tables::{Builder, Record, Tables, layout};
pub use upgrade::layout_of_version_1;
pub use verify::{Fault, Needs, VerifyError};
pub use wire::{Id, Opt, Span, U16, U32, U64};
