//! The language, from source text to SBIR or to diagnostics.

mod consts;
mod errors;
mod extensions;
mod files;
mod functions;
mod groups;
mod harness;
mod limits;
mod lowering;
mod modules;
mod outline;
mod resolution;
mod syntax_errors;
mod traps;
mod type_errors;
mod warnings;
