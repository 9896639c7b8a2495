//! One module for each command.

pub mod bench;
pub mod check;
pub mod compile;
pub mod disasm;
pub mod run;
