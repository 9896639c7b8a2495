//! The `sbvm` command. It runs worlds through the same public API that a game uses.

mod absent;
mod cast;
mod clash;
mod cli;
mod commands;
mod failure;
mod files;
mod inquiry;
mod json;
mod load;
mod paint;
mod session;
mod story;
mod threads;
mod trace;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;
use sbvm_report::{census, words};

use crate::cli::{Cli, Command};
use crate::failure::{Failure, Result};

fn main() -> ExitCode {
    files::survive_size_limit();
    let result = match Cli::try_parse() {
        Ok(cli) => run(cli.command),
        Err(misuse) if misuse.use_stderr() => misuse.exit(),
        // Left to itself, clap would not notice that the help went nowhere.
        Err(help) => help.print().and_then(|()| std::io::stdout().flush()).map_err(Failure::from),
    };
    result.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

fn run(command: Command) -> Result {
    clash::refuse(&command)?;
    match command {
        Command::New(options) => commands::new::run(&options),
        Command::Check(options) => commands::check::run(&options),
        Command::Fmt(options) => commands::fmt::run(&options),
        Command::Lsp(_) => commands::lsp::run(),
        Command::Compile(options) => commands::compile::run(&options),
        Command::Disasm(options) => commands::disasm::run(&options),
        Command::Run(options) => commands::run::run(&options),
        Command::Explain(options) => commands::explain::run(&options),
        Command::Test(options) => commands::test::run(&options),
        Command::Debug(options) => commands::debug::run(&options),
        Command::Bench(options) => commands::bench::run(&options),
        Command::Completions(options) => commands::completions::run(&options),
    }
}
