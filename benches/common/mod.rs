//! What the games and the probes share.

#![allow(dead_code, reason = "each benchmark uses only a part")]

pub mod dice;
pub mod engine;
pub mod output;
pub mod stopwatch;

use sbvm::{Compiler, Program, Sources};

pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Compiles files strictly. Each is a path and a text.
pub fn compile<'a>(
    files: impl IntoIterator<Item = (&'a str, impl Into<String>)>,
) -> Result<Program> {
    let mut sources = Sources::new();
    for (path, text) in files {
        sources.add(path, text.into());
    }
    Ok(Compiler::new().strict(true).compile(&sources)?.output)
}
