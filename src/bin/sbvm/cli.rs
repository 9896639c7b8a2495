//! The commands and their flags.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};
use sbvm::{Limit, Limits};

/// Runs crowds of NPCs that are written in the Storybook language.
#[derive(Parser)]
#[command(name = "sbvm", version)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Reports a world's errors and warnings
    #[command(after_help = "Example:\n  sbvm check my-world --strict")]
    Check(Check),
    /// Writes a world as SBIR or as a bytecode image
    #[command(after_help = "Example:\n  sbvm compile my-world -o world.sbc")]
    Compile(Compile),
    /// Prints a world's bytecode
    #[command(after_help = "Example:\n  sbvm disasm my-world --opt 0")]
    Disasm(World),
    /// Simulates a world, and tells what happens
    #[command(after_help = "Example:\n  sbvm run my-world --scenario my-world/scenario.toml")]
    Run(Run),
    /// Times each engine on the same work
    #[command(after_help = "Example:\n  sbvm bench world.sbir --npcs 1000000")]
    Bench(Bench),
}

/// A world, and how to compile it.
#[derive(Args)]
pub struct World {
    /// A project's folder, or an .sb, .sbir or .sbc file
    #[arg(value_name = "WORLD")]
    pub path: PathBuf,
    /// Make errors of undeclared inputs, missing imports and blocks that name no behavior
    #[arg(long)]
    pub strict: bool,
    /// 0 turns the bytecode passes off
    #[arg(long, value_name = "LEVEL", default_value_t = 1, value_parser = value_parser!(u8).range(0..=1))]
    pub opt: u8,
    /// Change a limit, such as entities=50000000
    #[arg(long = "limit", value_name = "NAME=MOST", value_parser = limit)]
    limits: Vec<(Limit, u64)>,
}

impl World {
    pub fn limits(&self) -> Limits {
        self.limits
            .iter()
            .fold(Limits::default(), |limits, &(limit, most)| limits.with(limit, most))
    }
}

fn limit(text: &str) -> Result<(Limit, u64), String> {
    let (name, most) = text.split_once('=').ok_or("write it as NAME=MOST")?;
    let names = || Limit::ALL.iter().map(|limit| limit.name()).collect::<Vec<_>>().join(", ");
    let limit = Limit::ALL
        .iter()
        .find(|limit| limit.name() == name)
        .ok_or_else(|| format!("the limits are {}", names()))?;
    Ok((*limit, most.parse().map_err(|error| format!("{error}"))?))
}

#[derive(Args)]
pub struct Check {
    #[command(flatten)]
    pub world: World,
    /// Stop after parsing
    #[arg(long)]
    pub syntax_only: bool,
    /// Print the diagnostics as one JSON object on standard output
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Compile {
    #[command(flatten)]
    pub world: World,
    /// The file to write: SBIR if it ends in .sbir, a bytecode image if in .sbc
    #[arg(short, long, value_name = "OUT", value_parser = output)]
    pub output: Output,
}

#[derive(Clone)]
pub enum Output {
    Sbir(PathBuf),
    Image(PathBuf),
}

fn output(text: &str) -> Result<Output, &'static str> {
    let path = PathBuf::from(text);
    match path.extension().map(|it| it.to_ascii_lowercase()).as_deref().and_then(|it| it.to_str()) {
        Some("sbir") => Ok(Output::Sbir(path)),
        Some("sbc") => Ok(Output::Image(path)),
        _ => Err("it must end in .sbir or .sbc"),
    }
}

/// What stands in for the game.
#[derive(Args)]
pub struct Game {
    /// A TOML file with the clock, the crowd, how actions go and what is written when
    #[arg(long, value_name = "FILE")]
    pub scenario: Option<PathBuf>,
    /// The tick to stop before, in place of the scenario's
    #[arg(long, value_name = "N")]
    pub ticks: Option<u64>,
    /// Threads to tick on
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u16).range(1..=256))]
    pub threads: u16,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Engine {
    /// Only the interpreter
    Interp,
    /// Machine code, all compiled before tick 0
    Jit,
    /// Machine code for what gets hot
    Auto,
}

impl From<Engine> for sbvm::Engine {
    fn from(engine: Engine) -> Self {
        match engine {
            Engine::Interp => sbvm::Engine::Interpreter,
            Engine::Jit => sbvm::Engine::Jit,
            Engine::Auto => sbvm::Engine::Auto,
        }
    }
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub world: World,
    #[command(flatten)]
    pub game: Game,
    /// What runs the code
    #[arg(long, default_value = "auto")]
    pub engine: Engine,
    /// Write each event as a line of JSON, in place of the story; - is standard output
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// Write a snapshot after the last tick
    #[arg(long, value_name = "FILE")]
    pub save: Option<PathBuf>,
    /// Go on from a snapshot
    #[arg(long, value_name = "FILE")]
    pub resume: Option<PathBuf>,
}

#[derive(Args)]
pub struct Bench {
    #[command(flatten)]
    pub world: World,
    #[command(flatten)]
    pub game: Game,
    /// Scale the scenario's crowd to this size, or without one, clone the world's entities
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    pub npcs: Option<u64>,
    /// Run the engines in turn this many times, and report each one's median round
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u16).range(1..))]
    pub rounds: u16,
    /// Also time the `auto` engine, switch included
    #[arg(long)]
    pub auto: bool,
    /// Print one JSON object in place of the table
    #[arg(long)]
    pub json: bool,
}
