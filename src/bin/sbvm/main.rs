//! The `sbvm` command. It runs worlds through the same public API that a game uses.

mod cast;
mod census;
mod cli;
mod commands;
mod failure;
mod files;
mod json;
mod load;
mod paint;
mod report;
mod session;
mod story;
mod threads;
mod trace;
mod words;

use std::process::ExitCode;

use clap::Parser;

use crate::cli::{Cli, Command};

fn main() -> ExitCode {
    files::survive_size_limit();
    let result = match Cli::parse().command {
        Command::New(options) => commands::new::run(&options),
        Command::Check(options) => commands::check::run(&options),
        Command::Fmt(options) => commands::fmt::run(&options),
        Command::Lsp(_) => commands::lsp::run(),
        Command::Compile(options) => commands::compile::run(&options),
        Command::Disasm(options) => commands::disasm::run(&options),
        Command::Run(options) => commands::run::run(&options),
        Command::Explain(options) => commands::explain::run(&options),
        Command::Bench(options) => commands::bench::run(&options),
        Command::Completions(options) => commands::completions::run(&options),
    };
    result.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
