//! Internal to sbvm, with no stable API: turns verified bytecode into machine code.
//!
//! A unit becomes one function for its control code and, for each sensor, a scalar function for
//! sparse masks and a vector function for dense ones. Only actions, timers, draws and reads
//! through references call back.

mod abi;
mod control;
mod emit;
mod module;
#[expect(unsafe_code, reason = "calls generated code, and is called by it")]
mod native;
mod sensor;
mod size;

pub use module::{Error, Width, compile};
pub use native::Code;
pub use size::{is_compilable, size};
