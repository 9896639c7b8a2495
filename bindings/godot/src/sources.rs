//! A project's folder: compiling it, and noticing edits.

use std::path::PathBuf;
use std::time::SystemTime;

use godot::classes::ProjectSettings;
use godot::global::{PrintLevel, PrintRecord, PrintSource, print_custom};
use godot::prelude::*;
use sbvm::{CompileError, Compiled, Compiler, Diagnostic, Program, Severity, Sources};

/// Of the empty file that makes its folder a project.
pub const EXTENSION: &str = "sbproj";

/// When a file was saved, and its size.
type Stamp = (SystemTime, u64);

pub struct Folder {
    /// As Godot spells it.
    name: GString,
    path: PathBuf,
    seen: Option<Vec<(PathBuf, Option<Stamp>)>>,
}

impl Folder {
    pub fn of(marker: &GString) -> Folder {
        let name = marker.get_base_dir();
        Folder {
            path: ProjectSettings::singleton().globalize_path(&name).to_string().into(),
            name,
            seen: None,
        }
    }

    /// Whether a source was saved, added or deleted since the last call. The first says so too.
    pub fn has_changed(&mut self) -> bool {
        let stamp =
            |path: &PathBuf| path.metadata().and_then(|it| Ok((it.modified()?, it.len()))).ok();
        let paths = Sources::paths_in(&self.path).unwrap_or_default();
        let now = Some(paths.into_iter().map(|path| (path.clone(), stamp(&path))).collect());
        std::mem::replace(&mut self.seen, now) != self.seen
    }

    pub fn compile(&self) -> Build {
        let sources = Sources::read(&self.path).map_err(CompileError::from);
        Build {
            folder: self.name.clone(),
            result: sources.and_then(|it| Compiler::new().compile(&it)),
        }
    }
}

pub struct Build {
    pub folder: GString,
    pub result: Result<Compiled<Program>, CompileError>,
}

impl Build {
    /// Logs each error and warning at its file and line.
    pub fn log(&self) {
        match &self.result {
            Ok(compiled) => compiled.warnings.iter().for_each(|it| self.log_one(it)),
            Err(error) if error.diagnostics().is_empty() => godot_error!("sbvm: {error}"),
            Err(error) => error.diagnostics().iter().for_each(|it| self.log_one(it)),
        }
    }

    fn log_one(&self, diagnostic: &Diagnostic) {
        let file = self.folder.path_join(diagnostic.file()).to_string();
        let help = diagnostic.help().map(|it| format!(" ({it})")).unwrap_or_default();
        print_custom(PrintRecord {
            level: if diagnostic.severity() == Severity::Error {
                PrintLevel::ScriptError
            } else {
                PrintLevel::Warn
            },
            message: &format!("{}{help}", diagnostic.message()),
            rationale: None,
            source: Some(PrintSource { function: "sbvm", file: &file, line: diagnostic.line() }),
            editor_notify: true,
        });
    }
}
