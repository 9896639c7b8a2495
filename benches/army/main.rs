//! A headless RTS in the shape of 0 A.D.'s unit AI, played by sbvm and by hand-written Rust.
//!
//! `cargo run --release --example army -- --help`

#[path = "../common/mod.rs"]
mod common;
mod contest;
mod game;
mod glue;
mod hand;
mod options;
mod report;
mod vm;

use std::process::ExitCode;

use clap::Parser;
use common::Result;
use common::output::{Printable, exit_code};

fn main() -> ExitCode {
    let options = options::Options::parse();
    exit_code(contest::play(&options, &[]).and_then(|report| report.print(options.json)))
}
