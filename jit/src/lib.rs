//! Internal to sbvm, with no stable API: turns verified bytecode into machine code.
//!
//! A unit gets a scalar loop over lanes for each sensor and formula. For wide blocks a tree also gets
//! routes, which serve a few awake lanes. Reads through references and rosters are inlined; only the
//! heap's values call back. Walks of many lanes are left to the interpreter, whose every instruction
//! serves them all. Whole columns are left to the interpreter's vector loops, which are wider than Cranelift's.

mod abi;
mod emit;
mod kernel;
mod masks;
mod module;
#[expect(unsafe_code, reason = "calls generated code, and is called by it")]
mod native;
mod routes;
mod size;

pub use module::{Error, Width, compile};
pub use native::Code;
pub use size::{is_compilable, is_quick, size};
