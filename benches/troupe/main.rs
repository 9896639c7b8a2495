//! Many distinct trees with few NPCs each, as writers make them, beside a naive interpreter.
//!
//! `cargo run --release --example troupe -- --help`

mod actions;
#[path = "../common/mod.rs"]
mod common;
mod contest;
mod naive;
mod report;
mod trees;
mod vm;
mod writes;

use std::num::NonZeroUsize;
use std::process::ExitCode;

use clap::Parser;
use common::Result;
use common::engine::EngineName;
use common::output::{Printable, exit_code};

/// Plays many random trees, and times sbvm beside an interpreter that tests everyone on every tick.
///
/// The contestants take turns tick by tick, and it is an error if their events ever differ.
#[derive(Parser)]
#[command(name = "troupe")]
struct Options {
    /// How many NPCs there are, rounded down to whole trees
    #[arg(default_value = "5000")]
    npcs: NonZeroUsize,
    /// How many NPCs share a tree
    #[arg(default_value = "10")]
    per_tree: NonZeroUsize,
    /// How many ticks an action usually lasts
    #[arg(default_value_t = 30, value_parser = clap::value_parser!(u32).range(..=160))]
    action_ticks: u32,
    /// What runs the world's code; each of a list is a contestant
    #[arg(long, value_enum, value_delimiter = ',', default_value = "jit,interp")]
    engine: Vec<EngineName>,
    /// Print the report as JSON
    #[arg(long)]
    json: bool,
}

fn main() -> ExitCode {
    let options = Options::parse();
    exit_code(contest::play(&options).and_then(|report| report.print(options.json)))
}
