//! A project's files, from memory or from disk.

use std::fmt::Display;
use std::io::Read;
use std::path::Path;

use sbvm_base::text::Plain;
use sbvm_runtime::error;
use walkdir::{DirEntry, WalkDir};

use crate::{Error, ErrorKind, Limit, Limits};

const CONFIG: &str = "sbvm.toml";

/// The `.sb` files of a project, and its `sbvm.toml`. Files may be UTF-8 or UTF-16, with any line
/// endings.
#[derive(Clone, Debug, Default)]
pub struct Sources(pub(super) sbvm_frontend::Sources);

impl Sources {
    /// No files yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an `.sb` file or the `sbvm.toml`. `path` is within the project, with `/` between
    /// folders; it names the file's module.
    pub fn add(&mut self, path: &str, contents: impl AsRef<[u8]>) -> &mut Self {
        match path.eq_ignore_ascii_case(CONFIG) {
            true => self.0.set_config(path, contents.as_ref()),
            false => self.0.add(path, contents.as_ref()),
        }
        self
    }

    /// Reads a project's folder, or one file with the `sbvm.toml` beside it. Hidden files and
    /// folders, and editors' backups, are left out.
    pub fn read(path: impl AsRef<Path>) -> Result<Sources, Error> {
        Sources::read_with(path, &Limits::default())
    }

    /// [`Sources::read`] under your own limits.
    pub fn read_with(path: impl AsRef<Path>, limits: &Limits) -> Result<Sources, Error> {
        let root = path.as_ref();
        let mut reader = Reader { sources: Sources::new(), limits, bytes: 0 };
        if root.is_dir() {
            reader.folder(root)?;
        } else {
            reader.file(root, &root.file_name().unwrap_or_default().to_string_lossy())?;
            let config = root.with_file_name(CONFIG);
            if config.is_file() && config != root {
                reader.file(&config, CONFIG)?;
            }
        }
        Ok(reader.sources)
    }
}

fn located(kind: ErrorKind, path: &Path, problem: impl Display) -> Error {
    error(kind, format!("{}: {problem}", Plain(&path.to_string_lossy())))
}

/// Backups such as `a.sb~` and `a.sb.bak` have another extension, so only the start matters here.
fn is_hidden(entry: &DirEntry) -> bool {
    entry.depth() > 0 && entry.file_name().to_string_lossy().starts_with(['.', '#', '~'])
}

struct Reader<'a> {
    sources: Sources,
    limits: &'a Limits,
    bytes: u64,
}

impl Reader<'_> {
    fn folder(&mut self, root: &Path) -> Result<(), Error> {
        let mut has_source = false;
        // Linked folders are not entered: they can make a walk of any length.
        for entry in
            WalkDir::new(root).sort_by_file_name().into_iter().filter_entry(|it| !is_hidden(it))
        {
            let entry = entry.map_err(|it| located(ErrorKind::Io, root, Plain(&it.to_string())))?;
            let path = entry.path();
            let is_source = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("sb"));
            let is_config = entry.depth() == 1 && entry.file_name().eq_ignore_ascii_case(CONFIG);
            // A broken link is read, and so reported; a pipe or a device would never end.
            if (is_source || is_config) && (path.is_file() || !path.exists()) {
                let parts = path
                    .strip_prefix(root)
                    .unwrap_or(path)
                    .iter()
                    .map(|part| part.to_string_lossy());
                self.file(path, &parts.collect::<Vec<_>>().join("/"))?;
                has_source |= is_source;
            }
        }
        has_source
            .then_some(())
            .ok_or_else(|| located(ErrorKind::Io, root, "the folder has no `.sb` file"))
    }

    fn file(&mut self, path: &Path, name: &str) -> Result<(), Error> {
        let (mut contents, most) =
            (Vec::new(), self.limits.get(Limit::SourceBytes).saturating_add(1));
        let read =
            std::fs::File::open(path).and_then(|file| file.take(most).read_to_end(&mut contents));
        self.bytes += read.map_err(|it| located(ErrorKind::Io, path, it))? as u64;
        let within = self.limits.check(Limit::SourceBytes, self.bytes);
        within.map_err(|it| located(ErrorKind::Limit(Limit::SourceBytes), path, it))?;
        self.sources.add(name, contents);
        Ok(())
    }
}
