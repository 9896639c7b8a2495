//! The `sbvm` command, as a user or a script runs it.

mod bench;
#[cfg(unix)]
mod clashes;
mod commands;
mod debug;
mod docs;
mod editor;
mod effects;
mod explain;
mod extensions;
mod files;
mod fmt;
mod harness;
mod lsp;
#[cfg(target_os = "linux")]
mod no_jit;
#[cfg(unix)]
mod output;
mod report;
mod scenario_mistakes;
mod scenarios;
mod side_by_side;
mod story;
mod testing;
mod traps;
mod watch;
