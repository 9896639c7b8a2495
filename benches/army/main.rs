//! A headless RTS in the shape of 0 A.D.'s unit AI, played by sbvm and by hand-written Rust.
//!
//! `cargo run --release --example army -- --help`

#[path = "../common/mod.rs"]
mod common;
mod contest;
mod game;
mod hand;
mod report;
mod vm;

use std::num::NonZeroU32;
use std::process::ExitCode;

use clap::Parser;
use common::Result;
use common::engine::EngineName;
use common::output::{Printable, exit_code};

/// Plays an RTS, and times sbvm beside the same AI in hand-written Rust.
///
/// Each contestant has its own copy of the game. They take turns tick by tick, and it is an
/// error if they ever start different actions. The checksum depends only on the NPCs and the ticks.
#[derive(Parser)]
#[command(name = "army")]
struct Options {
    /// How many units and deer there is room for, rounded up to a hundred
    #[arg(long, default_value = "20000")]
    npcs: NonZeroU32,
    /// How many ticks to time, after a hundred in which the armies meet; five are a second
    #[arg(long, default_value = "600")]
    ticks: NonZeroU32,
    /// What runs the world's code; each of a list is a contestant
    #[arg(long, value_enum, value_delimiter = ',', default_value = "jit")]
    engine: Vec<EngineName>,
    /// Which call writes positions
    #[arg(long, value_enum, default_value = "group")]
    positions: PositionCall,
    /// Time each behavior and count wakeups over the second half, which slows ticks down
    #[arg(long)]
    profile: bool,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum PositionCall {
    /// `set_group`, for everyone
    Group,
    /// `set_many`, for those who moved
    Many,
}

fn main() -> ExitCode {
    let options = Options::parse();
    exit_code(contest::play(&options).and_then(|report| report.print(options.json)))
}
