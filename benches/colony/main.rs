//! A headless colony game on the public API, which times its own systems beside sbvm.
//!
//! `cargo run --release --example colony -- --help`

#[path = "../common/mod.rs"]
mod common;
mod feed;
mod game;
mod host;
mod play;
mod population;
mod report;
mod script;

use std::num::{NonZeroU8, NonZeroUsize};
use std::process::ExitCode;

use clap::Parser;
use common::Result;
use common::engine::EngineName;
use common::output::{Printable, exit_code};

/// Plays a colony, and times the game's own systems beside sbvm.
///
/// The checksum of the events depends only on the NPCs, the ticks and whether the world is reloaded.
#[derive(Parser)]
#[command(name = "colony")]
struct Options {
    /// How many colonists live at a time
    #[arg(long, default_value = "100000")]
    npcs: NonZeroUsize,
    /// How long to play; thirty ticks are a minute on the town's clock
    #[arg(long, default_value_t = 600, value_parser = clap::value_parser!(u64).range(3..))]
    ticks: u64,
    /// What runs the world's code
    #[arg(long, value_enum, default_value = "jit")]
    engine: EngineName,
    /// Which calls write needs and read arguments
    #[arg(long, value_enum, default_value = "each")]
    calls: Calls,
    /// How many threads share a tick and its writes
    #[arg(long, default_value = "1")]
    threads: NonZeroU8,
    /// Do not save and load after a third of the ticks
    #[arg(long)]
    no_save: bool,
    /// Do not reload an edited line of dialogue after two thirds of the ticks
    #[arg(long)]
    no_reload: bool,
    /// Time each behavior and life arc, which slows ticks down
    #[arg(long)]
    profile: bool,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Calls {
    /// `set_many`, and `argument` for each entity
    Each,
    /// `set_group`, and arguments as slices
    Bulk,
}

fn main() -> ExitCode {
    let options = Options::parse();
    exit_code(play::play(&options).and_then(|report| report.print(options.json)))
}
