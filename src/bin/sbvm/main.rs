//! The `sbvm` command. It runs worlds through the same public API that a game uses.

mod cli;
mod commands;
mod failure;
mod files;
mod load;
mod scenario;
mod simulation;

use std::process::ExitCode;

use clap::Parser;

use crate::cli::{Cli, Command};

fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Check(options) => commands::check::run(&options),
        Command::Compile(options) => commands::compile::run(&options),
        Command::Disasm(options) => commands::disasm::run(&options),
        Command::Run(options) => commands::run::run(&options),
        Command::Bench(options) => commands::bench::run(&options),
    };
    result.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
