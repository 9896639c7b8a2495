//! A project's files, as given and as decoded.

use std::collections::BTreeMap;
use std::ops::Index;

use sbvm_base::Limit;

use crate::{Diagnostic, Options, SourceFile, config};

/// The files of a project.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    modules: BTreeMap<String, Vec<u8>>,
    config: Option<(String, Vec<u8>)>,
}

impl Sources {
    /// Adds an `.sb` file, or replaces the one at that path.
    ///
    /// `path` is relative to the project, with `/` between folders. It names the file's module.
    pub fn add(&mut self, path: &str, bytes: &[u8]) {
        self.modules.insert(path.to_owned(), bytes.to_owned());
    }

    /// Sets the project's `sbvm.toml`.
    pub fn set_config(&mut self, path: &str, bytes: &[u8]) {
        self.config = Some((path.to_owned(), bytes.to_owned()));
    }

    pub(crate) fn decode(&self, options: &Options) -> Result<Files, Diagnostic> {
        let config = self.config.iter().map(|(path, bytes)| (path, bytes));
        let (mut files, mut damaged, mut total) = (Vec::new(), Vec::new(), 0);
        for (path, bytes) in self.modules.iter().chain(config) {
            total += bytes.len() as u64;
            if let Err(exceeded) = options.limits.check(Limit::SourceBytes, total) {
                let file = SourceFile::new(path, String::new());
                return Err(file.error(0..0, exceeded.to_string(), None));
            }
            let (file, error) = SourceFile::salvage(path, bytes);
            damaged.extend(error.map(|error| (FileId(files.len() as u32), error)));
            files.push(file);
        }
        files.push(config::options_as_file(options));
        Ok(Files { files, modules: self.modules.len(), damaged })
    }
}

/// A position in [`Files`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct FileId(pub u32);

impl FileId {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// Modules sorted by path, then `sbvm.toml` if there is one, then the options as a file.
pub(crate) struct Files {
    pub files: Vec<SourceFile>,
    modules: usize,
    /// Those that could not be decoded whole, and why.
    pub damaged: Vec<(FileId, Diagnostic)>,
}

impl Files {
    pub fn modules(&self) -> impl Iterator<Item = FileId> {
        (0..self.modules as u32).map(FileId)
    }

    pub fn config(&self) -> Option<FileId> {
        Some(FileId(self.modules as u32)).filter(|&file| file != self.options())
    }

    pub fn options(&self) -> FileId {
        FileId(self.files.len() as u32 - 1)
    }
}

impl Index<FileId> for Files {
    type Output = SourceFile;

    fn index(&self, file: FileId) -> &SourceFile {
        &self.files[file.index()]
    }
}
