//! How a command ends badly, and what it says on standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use anstream::{AutoStream, ColorChoice};
use sbvm::{CompileError, Diagnostic, ErrorKind};
use sbvm_base::text::Plain;

pub type Result<T = (), E = Failure> = std::result::Result<T, E>;

#[derive(Debug)]
pub enum Failure {
    /// Bad input: what has a place in a file, and a summary.
    Input(Vec<Diagnostic>, String),
    /// Flags that cannot go together.
    Usage(String),
    /// Bad input that the command has reported in its own way.
    Reported,
    /// Whoever read standard output has stopped, which is no fault.
    ClosedPipe,
}

impl Failure {
    pub fn new(message: impl Display) -> Self {
        Failure::Input(Vec::new(), message.to_string())
    }

    /// A problem with the file at `path`.
    pub fn at(path: &Path, problem: impl Display) -> Self {
        Failure::new(format!("{}: {problem}", Plain(&path.to_string_lossy())))
    }

    /// Likewise for a refusal, with a hint if a limit caused it.
    pub fn refusing(path: &Path, kind: ErrorKind, error: impl Display) -> Self {
        Failure::at(path, with_hint(kind, error))
    }

    pub fn report(self) -> ExitCode {
        match self {
            Failure::Input(diagnostics, summary) => {
                show(&diagnostics);
                say("error", summary);
                ExitCode::FAILURE
            }
            Failure::Usage(message) => {
                say("error", message);
                ExitCode::from(2)
            }
            Failure::Reported => ExitCode::FAILURE,
            Failure::ClosedPipe => ExitCode::SUCCESS,
        }
    }
}

fn with_hint(kind: ErrorKind, error: impl Display) -> String {
    match kind {
        ErrorKind::Limit(limit) => format!("{error}; `--limit {limit}=N` changes it"),
        _ => error.to_string(),
    }
}

impl From<sbvm::Error> for Failure {
    fn from(error: sbvm::Error) -> Self {
        Failure::new(with_hint(error.kind(), error))
    }
}

impl From<sbvm_scenario::Error> for Failure {
    fn from(error: sbvm_scenario::Error) -> Self {
        let summary = error.to_string();
        match error {
            sbvm_scenario::Error::Mistakes(diagnostics) => Failure::Input(diagnostics, summary),
            sbvm_scenario::Error::World(error) => error.into(),
            _ => Failure::new(summary),
        }
    }
}

impl From<CompileError> for Failure {
    fn from(error: CompileError) -> Self {
        match error.diagnostics() {
            [] => Failure::new(with_hint(error.kind(), error)),
            diagnostics => Failure::Input(diagnostics.to_vec(), "the world has errors".into()),
        }
    }
}

/// For standard output; errors of files name their path.
impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
            _ => Failure::new(format!("cannot write the output: {error}")),
        }
    }
}

// Nothing more can be done if standard error cannot be written, so these ignore that.

pub fn show(diagnostics: &[Diagnostic]) {
    let colour = AutoStream::choice(&io::stderr()) != ColorChoice::Never;
    let mut stderr = anstream::stderr().lock();
    diagnostics
        .iter()
        .for_each(|diagnostic| _ = writeln!(stderr, "{}\n", diagnostic.render(colour)));
}

/// Writes a line such as `note: ...`.
pub fn say(label: &str, message: impl Display) {
    _ = writeln!(anstream::stderr(), "\x1b[1m{label}\x1b[0m: {message}");
}
