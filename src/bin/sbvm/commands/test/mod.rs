//! `sbvm test`

mod coverage;
mod gaps;
mod lcov;
mod trial;
mod verdict;

use std::io::Write;
use std::path::PathBuf;

use sbvm::{Limit, Program};
use sbvm_base::text::Plain;
use sbvm_scenario::Scenario;

use crate::cli::Test;
use crate::failure::{Failure, Result, show};
use crate::files;
use crate::inquiry::places::Places;
use crate::load::Input;
use crate::paint::{self, BAD, BOLD, FAINT, GOOD};
use crate::words::counted;
use coverage::Coverage;
use trial::Trial;

pub fn run(options: &Test) -> Result {
    let (program, places) = open(options)?;
    let paths = scenarios(options)?;
    let trials =
        paths.iter().map(|path| Trial::new(&program, path, &places)).collect::<Result<Vec<_>>>()?;
    let mut coverage = (options.coverage || options.lcov.is_some())
        .then(|| Coverage::new(&program, &places))
        .transpose()?;

    // The verdict stands, whether or not anyone reads it.
    let (mut text, mut failures) = (Vec::new(), 0);
    for (trial, path) in trials.iter().zip(&paths) {
        let path = path.to_string_lossy();
        writeln!(text, "{BOLD}{}{BOLD:#}", Plain(&path))?;
        for (expectation, complaint) in
            trial.expectations.iter().zip(verdict::judge(trial, &places, coverage.as_mut())?)
        {
            let words = Plain(&expectation.words);
            let Some(lines) = complaint else {
                writeln!(text, "  {GOOD}ok{GOOD:#}    {words}")?;
                continue;
            };
            failures += 1;
            writeln!(
                text,
                "  {BAD}FAIL{BAD:#}  {words}  {FAINT}[{}:{}]{FAINT:#}",
                Plain(&path),
                expectation.line
            )?;
            lines.iter().try_for_each(|(lead, line)| {
                writeln!(text, "        {BOLD}{lead:8}{BOLD:#} {}", Plain(line))
            })?;
        }
    }
    if let Some(coverage) = &coverage {
        if options.coverage {
            gaps::write(&mut text, coverage, &trials)?;
        }
        options.lcov.iter().try_for_each(|path| {
            files::write(path, lcov::of(coverage, &options.world.path).as_bytes())
        })?;
    }
    let all = trials.iter().map(|it| it.expectations.len() as u64).sum();
    writeln!(
        text,
        "\n{} passed, and {failures} failed, of {}.",
        all - failures,
        counted(all, "expectation")
    )?;
    let mut out = paint::stdout();
    match out.write_all(&text).and_then(|()| out.flush()).map_err(Failure::from) {
        Ok(()) | Err(Failure::ClosedPipe) if failures > 0 => Err(Failure::Reported),
        written => written,
    }
}

fn open(Test { world, lcov, .. }: &Test) -> Result<(Program, Places)> {
    let input = world.read()?;
    let places = match &input {
        Input::Sources(sources) => Places(world.compiler().atlas(sources)),
        _ if lcov.is_some() => {
            return Err(Failure::at(&world.path, "`--lcov` needs the `.sb` sources"));
        }
        _ => Places::default(),
    };
    let (program, warnings) = world.build(input)?;
    show(&warnings);
    Ok((program, places))
}

/// Those that are named, or else those of the project that expect anything. To be covered, its own need not.
fn scenarios(Test { world, scenarios, coverage, lcov }: &Test) -> Result<Vec<PathBuf>> {
    let is_covered = *coverage || lcov.is_some();
    let (mut paths, mut has_test) = (Vec::new(), false);
    for path in if scenarios.is_empty() { world.toml_files()? } else { scenarios.clone() } {
        let is_test = Scenario::is_test(
            &path.to_string_lossy(),
            &files::read(&path, Limit::SourceBytes, &world.limits())?,
        )?;
        let is_own = !scenarios.is_empty()
            || !world.path.is_dir()
            || world.own_scenario().as_ref() == Some(&path);
        has_test |= is_test;
        paths.extend((is_test || (is_covered && is_own)).then_some(path));
    }
    if paths.is_empty() || !(has_test || is_covered) {
        return Err(Failure::at(
            &world.path,
            "no scenario expects anything; add an `[[expect]]` table to scenario.toml",
        ));
    }
    Ok(paths)
}
