//! From Storybook sources or SBIR to a [`Program`].

mod sources;

use std::fmt;
use std::path::Path;

use sbvm_base::text::Plain;
use sbvm_compiler::Passes;
use sbvm_frontend::Options;
use sbvm_runtime::error;
use sbvm_sbir as sbir;
pub use sources::Sources;

use crate::{Diagnostic, Error, ErrorKind, Limits, Program, Severity};

/// Compiles one file's text with the default settings, leaving out warnings.
pub fn compile_str(source: &str) -> Result<Program, CompileError> {
    Ok(Compiler::new().compile(Sources::new().add("world.sb", source))?.output)
}

/// Compiles a project's folder or one file with the default settings, leaving out warnings.
pub fn compile_path(path: impl AsRef<Path>) -> Result<Program, CompileError> {
    Ok(Compiler::new().compile(&Sources::read(path)?)?.output)
}

/// What compiling made, and what it warned of.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Compiled<T> {
    /// What was made.
    pub output: T,
    /// The warnings, in source order.
    pub warnings: Vec<Diagnostic>,
}

/// Why sources did not compile. It displays every error with its source line.
#[derive(Clone)]
pub struct CompileError {
    error: Error,
    diagnostics: Vec<Diagnostic>,
}

impl CompileError {
    /// What went wrong: [`ErrorKind::InvalidSource`] if the diagnostics say it.
    pub fn kind(&self) -> ErrorKind {
        self.error.kind()
    }

    /// The errors and warnings that have a place in the sources.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl From<Error> for CompileError {
    fn from(error: Error) -> Self {
        CompileError { error, diagnostics: Vec::new() }
    }
}

impl fmt::Display for CompileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostics.iter().try_for_each(|diagnostic| writeln!(f, "{diagnostic}\n"))?;
        self.error.fmt(f)
    }
}

/// As readable as `Display`, since `main` and `unwrap` print this.
impl fmt::Debug for CompileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}

impl std::error::Error for CompileError {}

/// Settings for compiling. The same sources and settings always give the same bytes.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Compiler {
    options: Options,
    passes: Passes,
}

impl Compiler {
    /// Where the parts of a project are written, for the `sbvm` command.
    #[cfg(feature = "cli")]
    #[doc(hidden)]
    pub fn atlas(&self, sources: &Sources) -> sbvm_frontend::index::Atlas {
        sbvm_frontend::index::Atlas::new(&sources.0, &self.options)
    }

    /// The default settings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Makes errors of undeclared inputs, missing imports, import cycles, schedule blocks that name
    /// no behavior, and undeclared actions where any is declared.
    pub fn strict(mut self, strict: bool) -> Self {
        self.options.strict = strict;
        self
    }

    /// Warns of each form that is not Storybook 0.2. With [`Compiler::strict`], each is an error.
    pub fn portable(mut self, portable: bool) -> Self {
        self.options.portable = portable;
        self
    }

    /// Whether the bytecode passes run, as they do by default. Results are the same either way.
    pub fn optimize(mut self, optimize: bool) -> Self {
        self.passes = if optimize { Passes::All } else { Passes::None };
        self
    }

    /// The limits of compiling, and of the program's worlds.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.options.limits = limits;
        self
    }

    /// Marks an action as a check, as `checks` in `sbvm.toml` does.
    pub fn check(mut self, action: &str) -> Self {
        self.options.checks.push(action.to_owned());
        self
    }

    /// Runs a life arc on an entity, template, species or relationship, as `[attach]` does.
    pub fn attach(mut self, arc: &str, owner: &str) -> Self {
        self.options.attach.push((arc.to_owned(), owner.to_owned()));
        self
    }

    /// Gives an entity or a template a behavior or a schedule, as `[link]` does.
    pub fn link(mut self, owner: &str, behavior_or_schedule: &str) -> Self {
        self.options.link.push((owner.to_owned(), behavior_or_schedule.to_owned()));
        self
    }

    /// Only parses the sources.
    pub fn check_syntax(&self, sources: &Sources) -> Result<Compiled<()>, CompileError> {
        let Compiled { warnings, .. } =
            analyse(sources, &Options { syntax_only: true, ..self.options.clone() })?;
        Ok(Compiled { output: (), warnings })
    }

    /// Compiles sources to a program. [`Program::as_bytes`] is its `.sbc` image.
    pub fn compile(&self, sources: &Sources) -> Result<Compiled<Program>, CompileError> {
        let Compiled { output: world, warnings } = self.resolve(sources)?;
        Ok(Compiled { output: self.generate(world)?, warnings })
    }

    /// Compiles sources to the bytes of an `.sbir` file.
    pub fn compile_to_sbir(&self, sources: &Sources) -> Result<Compiled<Vec<u8>>, CompileError> {
        let Compiled { output: world, warnings } = self.resolve(sources)?;
        Ok(Compiled { output: sbir::encode(&world), warnings })
    }

    /// Compiles the bytes of an `.sbir` file to a program.
    pub fn compile_sbir(&self, bytes: &[u8]) -> Result<Program, Error> {
        self.generate(sbir::decode(bytes, &self.options.limits).map_err(sbir_error)?)
    }

    fn resolve(&self, sources: &Sources) -> Result<Compiled<sbir::World>, CompileError> {
        let Compiled { output, warnings } = analyse(sources, &self.options)?;
        let world = output.unwrap_or_default();
        sbir::validate(&world, &self.options.limits).map_err(sbir_error)?;
        Ok(Compiled { output: world, warnings })
    }

    fn generate(&self, world: sbir::World) -> Result<Program, Error> {
        let image =
            sbvm_compiler::compile(world, self.passes, &self.options.limits).map_err(|why| {
                match why {
                    sbvm_compiler::Error::Limit(limit) => limit.into(),
                    _ => error(ErrorKind::InvalidSource, Plain(&why.to_string()).to_string()),
                }
            })?;
        Program::load_with(image, &self.options.limits)
    }
}

fn analyse(
    sources: &Sources,
    options: &Options,
) -> Result<Compiled<Option<sbir::World>>, CompileError> {
    let sbvm_frontend::Output { world, diagnostics } = sbvm_frontend::compile(&sources.0, options);
    let summary = match diagnostics.iter().filter(|it| it.severity() == Severity::Error).count() {
        0 => return Ok(Compiled { output: world, warnings: diagnostics }),
        1 => "the sources have 1 error".to_owned(),
        errors => format!("the sources have {errors} errors"),
    };
    Err(CompileError { error: error(ErrorKind::InvalidSource, summary), diagnostics })
}

fn sbir_error(why: sbir::Error) -> Error {
    match why {
        sbir::Error::Limit(limit) => limit.into(),
        _ => error(ErrorKind::InvalidFile, why.to_string()),
    }
}
