//! The one way in which tests compile.

use sbvm_frontend::{Diagnostic, Options, Output, Severity, Sources, compile};
use sbvm_sbir::World;

use crate::outline::outline;

/// Compiles `project`, in which `=== path` on a line starts a file. The first is `world.sb`.
pub fn run(project: &str, options: &Options) -> Output {
    let mut sources = Sources::default();
    for file in format!("world.sb\n{project}").split("=== ") {
        match file.split_once('\n').expect("a file has a path") {
            ("sbvm.toml", text) => sources.set_config("sbvm.toml", text.as_bytes()),
            (path, text) => sources.add(path, text.as_bytes()),
        }
    }
    run_sources(&sources, options)
}

/// Compiles, and checks what holds for every output.
pub fn run_sources(sources: &Sources, options: &Options) -> Output {
    let output = compile(sources, options);
    let failed = output.diagnostics.iter().any(|it| it.severity() == Severity::Error);
    assert_eq!(output.world.is_none(), failed || options.syntax_only);
    if let Some(world) = &output.world {
        sbvm_sbir::validate(world, &options.limits).expect("the world is valid SBIR");
    }
    for it in &output.diagnostics {
        let place = format!("{}:{}:{}", it.file(), it.line(), it.column());
        assert!(it.to_string().contains(&place), "no {place} in:\n{it}");
    }
    output
}

pub fn world(project: &str) -> World {
    let output = run(project, &Options::default());
    output.world.unwrap_or_else(|| panic!("{project}\n{:#?}", summaries(&output.diagnostics)))
}

/// `message (help)` for each diagnostic.
pub fn summaries(diagnostics: &[Diagnostic]) -> Vec<String> {
    let summary = |it: &Diagnostic| format!("{} ({})", it.message(), it.help().unwrap_or_default());
    diagnostics.iter().map(summary).collect()
}

/// Each project has exactly one diagnostic of this severity. It points where the project has a
/// `§`, and its summary holds the text beside the project.
pub fn assert_reports(severity: Severity, cases: &[(&str, &str)]) {
    let mut failures = Vec::new();
    for &(project, expected) in cases {
        let (before, _) = project.split_once('§').expect("the place is marked");
        let before = format!("world.sb\n{before}");
        let lines: Vec<_> = before.rsplit("=== ").next().unwrap_or_default().split('\n').collect();
        let column = lines[lines.len() - 1].chars().count() + 1;
        let place = (lines[0], lines.len() as u32 - 1, column as u32);

        let mut found = run(&project.replace('§', ""), &Options::default()).diagnostics;
        found.retain(|it| it.severity() == severity || it.severity() == Severity::Error);
        let places: Vec<_> = found.iter().map(|it| (it.file(), it.line(), it.column())).collect();
        let texts = summaries(&found);
        if places != [place] || found[0].severity() != severity || !texts[0].contains(expected) {
            failures.push(format!(
                "{project}\n  wanted {place:?} {expected}\n  found {places:?} {texts:?}"
            ));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

pub fn assert_errors(cases: &[(&str, &str)]) {
    assert_reports(Severity::Error, cases);
}

/// The outline of the project has these lines, in this order.
#[track_caller]
pub fn assert_outline(project: &str, expected: &[&str]) {
    let lines = outline(&world(project));
    let mut rest = lines.iter();
    for line in expected {
        assert!(rest.any(|it| it == line), "no `{line}` at its place in:\n{}", lines.join("\n"));
    }
}
