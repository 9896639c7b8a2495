//! Internal to sbvm, with no stable API: Storybook sources to SBIR.
//!
//! | module | job |
//! |---|---|
//! | `text` | decodes files, and words diagnostics about them |
//! | `syntax` | parses each file into an arena |
//! | `resolve` | binds names, merges what is inherited, and checks what holds for any owner |
//! | `typing` | types trees, guards, arcs and derived fields for each owner, and lowers them |
//! | `traps` | warns of what shows only once includes and parameters are written out |
//! | `index` | tells an editor what each name means, from the `notes` that the others take |
//!
//! The crate does no I/O. It recurses only as deep as the [`Limits`] on nesting allow.

mod config;
mod context;
mod graph;
#[cfg(feature = "index")]
pub mod index;
mod notes;
mod resolve;
mod sources;
mod syntax;
mod tables;
mod text;
mod traps;
mod types;
mod typing;

use bumpalo::Bump;
use sbvm_base::Limits;
use sbvm_sbir::World;

use crate::config::Config;
use crate::context::Context;
use crate::resolve::{Names, Project};
pub use crate::sources::Sources;
pub use crate::text::{Diagnostic, Severity, SourceFile, TimeError, parse_duration, parse_time};

type Parsed<'r, 'a> = (&'r [syntax::ast::Module<'a>], &'r Config<'a>);
type IndexMap<K, V> = indexmap::IndexMap<K, V, rustc_hash::FxBuildHasher>;
type IndexSet<T> = indexmap::IndexSet<T, rustc_hash::FxBuildHasher>;

/// How to compile. `checks`, `attach` and `link` add to what `sbvm.toml` says.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Makes errors of inputs, undeclared actions, missing imports, import cycles, blocks that name
    /// no behavior, and what `portable` warns of.
    pub strict: bool,
    /// Warns of each use of what Storybook 0.2 lacks.
    pub portable: bool,
    /// Stops after parsing, without a world.
    pub syntax_only: bool,
    /// What the sources may cost.
    pub limits: Limits,
    /// Actions that only test something.
    pub checks: Vec<String>,
    /// A life arc, and an entity, template, species or relationship that it runs on.
    pub attach: Vec<(String, String)>,
    /// An entity or template, and a behavior or schedule that it gains.
    pub link: Vec<(String, String)>,
}

/// What [`compile`] gives.
#[derive(Clone, Debug)]
pub struct Output {
    /// The world, unless there is an error or only syntax was checked.
    pub world: Option<World>,
    /// Errors and warnings, in source order.
    pub diagnostics: Vec<Diagnostic>,
}

/// Compiles a project. The same sources and options always give the same output.
pub fn compile(sources: &Sources, options: &Options) -> Output {
    let files = match sources.decode(options) {
        Ok(files) => files,
        Err(error) => return Output { world: None, diagnostics: vec![error] },
    };
    let arena = Bump::new();
    let cx = Context::new(&files, options, &arena);
    let world = run_passes(&cx, |_, _| {});
    Output { world, diagnostics: cx.take_diagnostics().into_iter().map(|it| it.1).collect() }
}

/// `inspect` is shown the typed project, unless it is too large or too broken to have one.
fn run_passes<'a>(
    cx: &'a Context<'a>,
    inspect: impl for<'p> FnOnce(&mut Project<'p>, Parsed<'_, 'p>),
) -> Option<World> {
    let modules: Vec<_> = cx.files.modules().map(|file| syntax::parse(cx, file)).collect();
    modules.iter().flat_map(|module| module.skipped).for_each(|&span| cx.lose(cx.text(span)));
    let config = Config::read(cx);
    if cx.is_full() || cx.options.syntax_only {
        return None;
    }
    let names = Names::index(cx, &modules);
    let (mut project, world) = typing::lower(Project::resolve(cx, &names, &config)?);
    inspect(&mut project, (&modules, &config));
    world
}
