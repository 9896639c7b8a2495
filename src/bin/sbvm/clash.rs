//! Refuses a command that would write over what it reads, or write two things to one file.

use std::path::{Path, PathBuf};

use same_file::Handle;
use sbvm_base::text::Plain;

use crate::cli::{self, Command, Output};
use crate::failure::{Failure, Result};
use crate::files;

/// What a file is to a command.
#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    World,
    Scenario,
    Resume,
    Output,
    Trace,
    Report,
    Save,
    Lcov,
}

/// The files of a command.
#[derive(Default)]
struct Uses {
    inputs: Vec<(Purpose, PathBuf)>,
    outputs: Vec<(Purpose, PathBuf)>,
    prints: bool,
}

pub fn refuse(command: &Command) -> Result {
    refuse_uses(Uses::of(command))
}

/// Likewise for the debugger's `save`.
pub fn refuse_save(debug: &cli::Debug, path: &Path) -> Result {
    refuse_uses(Uses {
        outputs: vec![(Purpose::Save, path.to_owned())],
        ..Uses::playing(&debug.world, &debug.stand_in, None)
    })
}

fn refuse_uses(Uses { inputs, outputs, prints }: Uses) -> Result {
    let clash = |one: String, other: &(Purpose, PathBuf)| {
        Err(Failure::Usage(format!("{one} and {} are one file; write to another", describe(other))))
    };
    let all = || outputs.iter().chain(&inputs);
    for (at, output @ (purpose, path)) in outputs.iter().enumerate() {
        // A snapshot is read whole before the next one takes its place.
        let may_replace = |other: Purpose| (*purpose, other) == (Purpose::Save, Purpose::Resume);
        if let Some(other) = all().skip(at + 1).find(|it| !may_replace(it.0) && is_one(path, &it.1))
        {
            return clash(describe(output), other);
        }
    }
    let stdout = Handle::stdout().ok().filter(|_| prints);
    match stdout.and_then(|stdout| all().find(|it| handle(&it.1).as_ref() == Some(&stdout))) {
        Some(other) => clash("standard output".into(), other),
        None => Ok(()),
    }
}

impl Uses {
    fn of(command: &Command) -> Uses {
        match command {
            Command::Check(check) => Uses { prints: check.json, ..Uses::reading(&check.world) },
            Command::Disasm(world) => Uses::reading(world),
            Command::Compile(cli::Compile {
                world,
                output: Output::Sbir(path) | Output::Image(path),
            }) => {
                let outputs = vec![(Purpose::Output, path.clone())];
                Uses { outputs, prints: false, ..Uses::reading(world) }
            }
            Command::Bench(bench) => Uses::playing(&bench.world, &bench.game.stand_in, None),
            Command::Explain(it) => {
                Uses::playing(&it.world, &it.stand_in, it.start.resume.as_deref())
            }
            Command::Debug(it) => {
                Uses::playing(&it.world, &it.stand_in, it.start.resume.as_deref())
            }
            Command::Test(test) => {
                let mut uses = Uses::reading(&test.world);
                let scenarios = test
                    .scenarios
                    .iter()
                    .cloned()
                    .chain(test.world.toml_files().unwrap_or_default());
                uses.inputs.extend(scenarios.map(|path| (Purpose::Scenario, path)));
                Uses { outputs: given([(Purpose::Lcov, test.lcov.as_deref())]).collect(), ..uses }
            }
            Command::Run(run) => Uses {
                outputs: given([
                    (Purpose::Trace, run.trace_file()),
                    (Purpose::Report, run.report.as_deref()),
                    (Purpose::Save, run.save.as_deref()),
                ])
                .collect(),
                prints: run.trace_file().is_none(),
                ..Uses::playing(&run.world, &run.game.stand_in, run.start.resume.as_deref())
            },
            Command::New(_) | Command::Fmt(_) | Command::Lsp(_) | Command::Completions(_) => {
                Uses::default()
            }
        }
    }

    /// A folder's scenario is the writer's work, whether or not it is played.
    fn reading(world: &cli::World) -> Uses {
        let sources = world.files().into_iter().map(|path| (Purpose::World, path));
        let inputs = sources.chain(world.own_scenario().map(|path| (Purpose::Scenario, path)));
        Uses { inputs: inputs.collect(), outputs: Vec::new(), prints: true }
    }

    fn playing(world: &cli::World, stand_in: &cli::StandIn, resume: Option<&Path>) -> Uses {
        let mut uses = Uses::reading(world);
        let scenario = stand_in.scenario.as_deref();
        uses.inputs.extend(given([(Purpose::Scenario, scenario), (Purpose::Resume, resume)]));
        uses
    }
}

fn given<const N: usize>(
    flags: [(Purpose, Option<&Path>); N],
) -> impl Iterator<Item = (Purpose, PathBuf)> {
    flags.into_iter().filter_map(|(purpose, path)| Some((purpose, path?.to_owned())))
}

fn describe((purpose, path): &(Purpose, PathBuf)) -> String {
    let path = path.to_string_lossy();
    let flag = match purpose {
        Purpose::World => return format!("the world's `{}`", Plain(&path)),
        Purpose::Scenario => return format!("the scenario `{}`", Plain(&path)),
        Purpose::Resume => "--resume",
        Purpose::Output => "--output",
        Purpose::Trace => "--trace",
        Purpose::Report => "--report",
        Purpose::Save => "--save",
        Purpose::Lcov => "--lcov",
    };
    format!("`{flag} {}`", Plain(&path))
}

/// A device or a pipe has nothing to lose, and opening one may never end.
fn handle(path: &Path) -> Option<Handle> {
    path.is_file().then(|| Handle::from_path(path).ok())?
}

fn is_one(output: &Path, other: &Path) -> bool {
    // A file that is yet to be made has only its folder and its name.
    let place = |path| {
        let target = files::destination(path).ok()??;
        Some((Handle::from_path(target.parent()?).ok()?, target.file_name()?.to_owned()))
    };
    match output.exists() {
        true => handle(output).is_some_and(|it| Some(it) == handle(other)),
        false => place(output).is_some_and(|it| Some(it) == place(other)),
    }
}
