//! The commands and their flags.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum, value_parser};
use sbvm::{Limit, Limits};

/// Runs crowds of NPCs that are written in the Storybook language.
#[derive(Parser)]
#[command(name = "sbvm", version)]
#[command(after_help = "Example:\n  sbvm new my-world\n  sbvm run my-world")]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Writes a small world to start from
    #[command(after_help = "Example:\n  sbvm new my-world")]
    New(New),
    /// Reports a world's errors and warnings
    #[command(after_help = "Example:\n  sbvm check my-world --strict")]
    Check(Check),
    /// Lays sources out in one style
    #[command(after_help = "Example:\n  sbvm fmt my-world --check")]
    Fmt(Fmt),
    /// Serves an editor over standard input and output, by the Language Server Protocol
    #[command(after_help = "Example:\n  sbvm lsp")]
    Lsp(Lsp),
    /// Writes a world as SBIR or as a bytecode image
    #[command(after_help = "Example:\n  sbvm compile my-world -o world.sbc")]
    Compile(Compile),
    /// Prints a world's bytecode
    #[command(after_help = "Example:\n  sbvm disasm my-world --opt 0")]
    Disasm(World),
    /// Simulates a world, and tells what happens
    #[command(after_help = "Example:\n  sbvm run my-world --report report.html")]
    Run(Run),
    /// Shows why an entity does what it does at one tick
    #[command(after_help = "Example:\n  sbvm explain my-world --entity Tansy --tick 60")]
    Explain(Explain),
    /// Checks what a world's scenarios expect, and says why not
    #[command(after_help = "Example:\n  sbvm test my-world --coverage")]
    Test(Test),
    /// Steps through a run, forwards and backwards
    #[command(after_help = "Example:\n  sbvm debug my-world")]
    Debug(Debug),
    /// Times each engine on the same work
    #[command(after_help = "Example:\n  sbvm bench my-world --npcs 1000000")]
    Bench(Bench),
    /// Prints a script that has a shell complete these commands
    #[command(after_help = "Example:\n  sbvm completions bash > sbvm.bash")]
    Completions(Completions),
}

/// A world, and how to compile it.
#[derive(Args)]
pub struct World {
    /// A project's folder, or an .sb, .sbir or .sbc file
    #[arg(value_name = "WORLD")]
    pub path: PathBuf,
    /// Make errors of undeclared inputs and actions, missing imports and blocks that name no behavior
    #[arg(long, help_heading = "Compiling")]
    pub strict: bool,
    /// 0 turns the bytecode passes off
    #[arg(long, help_heading = "Compiling", value_name = "LEVEL", default_value_t = 1, value_parser = value_parser!(u8).range(0..=1))]
    pub opt: u8,
    /// Start from the limits for strangers' files
    #[arg(long, help_heading = "Compiling")]
    untrusted: bool,
    /// Change a limit, such as entities=50000000
    #[arg(long = "limit", help_heading = "Compiling", value_name = "NAME=MOST", value_parser = limit)]
    limits: Vec<(Limit, u64)>,
}

impl World {
    pub fn limits(&self) -> Limits {
        let preset = if self.untrusted { Limits::untrusted() } else { Limits::default() };
        self.limits.iter().fold(preset, |limits, &(limit, most)| limits.with(limit, most))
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
    /// Also list what is not Storybook 0.2
    #[arg(long)]
    pub portable: bool,
    /// Stop after parsing
    #[arg(long)]
    pub syntax_only: bool,
    /// Print the diagnostics as one JSON object on standard output
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Fmt {
    /// Folders or .sb files
    #[arg(value_name = "PATH", default_value = ".")]
    pub paths: Vec<PathBuf>,
    /// Change nothing, and fail if any file would change
    #[arg(long)]
    pub check: bool,
}

#[derive(Args)]
pub struct Lsp {
    /// Changes nothing; some editors pass it
    #[arg(long = "stdio")]
    _stdio: bool,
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
pub struct StandIn {
    /// A TOML file with the clock, the crowd, how actions go and what is written when [default: the folder's scenario.toml]
    #[arg(long, value_name = "FILE")]
    pub scenario: Option<PathBuf>,
    /// Make the game up, even if the folder has a scenario.toml
    #[arg(long, conflicts_with = "scenario")]
    pub improvise: bool,
}

/// The game, and how long and on what it is played.
#[derive(Args)]
pub struct Game {
    #[command(flatten)]
    pub stand_in: StandIn,
    /// The tick to stop before, in place of the scenario's
    #[arg(long, value_name = "N")]
    pub ticks: Option<u64>,
    /// The same as a time, such as "Sunday 22:00", "day 3" or "Jan 6 18:30"
    #[arg(long, value_name = "TIME", conflicts_with = "ticks", visible_alias = "at")]
    pub until: Option<String>,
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

/// Where a run starts, and what runs it.
#[derive(Args)]
pub struct Start {
    /// What runs the code
    #[arg(long, default_value = "auto")]
    pub engine: Engine,
    /// Go on from a snapshot
    #[arg(long, value_name = "FILE")]
    pub resume: Option<PathBuf>,
}

#[derive(Args)]
pub struct Run {
    #[command(flatten)]
    pub world: World,
    #[command(flatten)]
    pub game: Game,
    #[command(flatten)]
    pub start: Start,
    /// Follow only this entity, such as Pip or Fisher#3; repeat it for more
    #[arg(long = "entity", value_name = "NAME", value_delimiter = ',')]
    pub entities: Vec<String>,
    /// Write each event as a line of JSON, in place of the story; - is standard output
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// Write a web page with timelines, brains and charts of the run
    #[arg(long, value_name = "FILE")]
    pub report: Option<PathBuf>,
    /// Write a snapshot after the last tick
    #[arg(long, value_name = "FILE")]
    pub save: Option<PathBuf>,
    /// Run slowly, and reload the world and the scenario whenever they are saved
    #[arg(long, conflicts_with = "report")]
    pub watch: bool,
    /// The real time that a tick takes under --watch
    #[arg(long, value_name = "TIME", default_value = "250ms", requires = "watch", value_parser = pace)]
    pub pace: Duration,
}

fn pace(text: &str) -> Result<Duration, String> {
    let millis = sbvm_frontend::parse_duration(text).map_err(|error| error.to_string())?;
    Ok(Duration::from_millis(millis.unsigned_abs()))
}

#[derive(Args)]
pub struct Explain {
    #[command(flatten)]
    pub world: World,
    /// Whom to explain, such as Pip or Fisher#3
    #[arg(long, value_name = "NAME")]
    pub entity: String,
    /// The tick to explain, as the story's first column has it [default: 0, or with --resume, the snapshot as it is]
    #[arg(long, value_name = "N")]
    pub tick: Option<u64>,
    /// The same as a time, such as "Tuesday 10:00", "day 3 06:00" or "Jan 6 18:30"
    #[arg(long, value_name = "TIME", conflicts_with = "tick")]
    pub at: Option<String>,
    #[command(flatten)]
    pub stand_in: StandIn,
    #[command(flatten)]
    pub start: Start,
}

#[derive(Args)]
pub struct Test {
    #[command(flatten)]
    pub world: World,
    /// A scenario to run; repeat it for more [default: each .toml file of the folder that has an [[expect]]]
    #[arg(long = "scenario", value_name = "FILE")]
    pub scenarios: Vec<PathBuf>,
    /// Also list each branch, action, block and state that never ran
    #[arg(long)]
    pub coverage: bool,
    /// Write how often each ran, in LCOV, for an editor
    #[arg(long, value_name = "FILE")]
    pub lcov: Option<PathBuf>,
}

#[derive(Args)]
pub struct Debug {
    #[command(flatten)]
    pub world: World,
    #[command(flatten)]
    pub stand_in: StandIn,
    #[command(flatten)]
    pub start: Start,
    /// Tell the story of only this entity, such as Pip or Fisher#3; repeat it for more
    #[arg(long = "entity", value_name = "NAME", value_delimiter = ',')]
    pub entities: Vec<String>,
    /// Begin at this time, such as "Tuesday 10:00"
    #[arg(long, value_name = "TIME")]
    pub at: Option<String>,
}

#[derive(Args)]
pub struct New {
    /// The folder to write into; it is made if need be
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
}

#[derive(Args)]
pub struct Completions {
    /// The shell to write them for
    pub shell: clap_complete::Shell,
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
    /// Run it all this many times, and report each engine's median round
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = value_parser!(u16).range(1..))]
    pub rounds: u16,
    /// Also time the `auto` engine, switch included
    #[arg(long)]
    pub auto: bool,
    /// Print one JSON object in place of the table
    #[arg(long)]
    pub json: bool,
}
