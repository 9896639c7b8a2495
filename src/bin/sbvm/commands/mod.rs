//! One module for each command.

pub mod bench;
pub mod check;
pub mod compile;
pub mod completions;
pub mod debug;
pub mod disasm;
pub mod explain;
pub mod fmt;
pub mod lsp;
pub mod new;
pub mod run;
pub mod test;
