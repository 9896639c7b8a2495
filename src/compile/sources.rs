//! A project's files, from memory or from disk.

use std::collections::{HashSet, VecDeque};
use std::fmt::Display;
use std::io::Read;
use std::path::{Path, PathBuf};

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

    /// Adds an `.sb` file or the `sbvm.toml`. `path` is within the project, with `/` or `\`
    /// between folders; it names the file's module.
    pub fn add(&mut self, path: &str, contents: impl AsRef<[u8]>) -> &mut Self {
        let parts: Vec<_> = path.split(['/', '\\']).filter(|&part| part != ".").collect();
        self.add_exactly(&parts.join("/"), contents)
    }

    fn add_exactly(&mut self, path: &str, contents: impl AsRef<[u8]>) -> &mut Self {
        match path.eq_ignore_ascii_case(CONFIG) {
            true => self.0.set_config(path, contents.as_ref()),
            false => self.0.add(path, contents.as_ref()),
        }
        self
    }

    /// Reads a project's folder, or one file with the `sbvm.toml` beside it. Hidden files and
    /// folders, and editors' backups, are left out. Linked folders are read, each once.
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

    /// The files that [`Sources::read`] reads in a project's folder, `sbvm.toml` among them: the
    /// ones to watch for a hot reload. Each path starts with `root`.
    pub fn paths_in(root: impl AsRef<Path>) -> Result<Vec<PathBuf>, Error> {
        let root = root.as_ref();
        let (mut paths, mut seen) = (Vec::new(), HashSet::new());
        let real_root = root.canonicalize().map_err(|it| located(ErrorKind::Io, root, it))?;
        // Links come last, so that a folder which is also linked keeps its own name.
        let mut folders = VecDeque::from([root.to_owned()]);
        while let Some(folder) = folders.pop_front() {
            if folder.canonicalize().is_ok_and(|it| !seen.insert(it)) {
                continue;
            }
            let is_new = |entry: &DirEntry| {
                let is_folder = entry.depth() > 0 && entry.file_type().is_dir();
                !is_hidden(entry)
                    && (!is_folder
                        || entry.path().canonicalize().ok().is_none_or(|it| seen.insert(it)))
            };
            for entry in WalkDir::new(&folder).sort_by_file_name().into_iter().filter_entry(is_new)
            {
                let entry =
                    entry.map_err(|it| located(ErrorKind::Io, root, Plain(&it.to_string())))?;
                let path = entry.path();
                let is_config =
                    path.parent() == Some(root) && entry.file_name().eq_ignore_ascii_case(CONFIG);
                if entry.depth() > 0 && entry.path_is_symlink() && path.is_dir() {
                    let leads_back = path.canonicalize().is_ok_and(|it| real_root.starts_with(it));
                    folders.extend((!leads_back).then(|| entry.into_path()));
                // A broken link is read, and so reported; a pipe or a device would never end.
                } else if (is_source(path) || is_config) && (path.is_file() || !path.exists()) {
                    paths.push(entry.into_path());
                }
            }
        }
        Ok(paths)
    }
}

fn located(kind: ErrorKind, path: &Path, problem: impl Display) -> Error {
    error(kind, format!("{}: {problem}", Plain(&path.to_string_lossy())))
}

/// Backups such as `a.sb~` and `a.sb.bak` have another extension, so only the start matters here.
fn is_hidden(entry: &DirEntry) -> bool {
    entry.depth() > 0 && entry.file_name().to_string_lossy().starts_with(['.', '#', '~'])
}

fn is_source(path: &Path) -> bool {
    path.extension().is_some_and(|it| it.eq_ignore_ascii_case("sb"))
}

struct Reader<'a> {
    sources: Sources,
    limits: &'a Limits,
    bytes: u64,
}

impl Reader<'_> {
    fn folder(&mut self, root: &Path) -> Result<(), Error> {
        let paths = Sources::paths_in(root)?;
        for path in &paths {
            let parts =
                path.strip_prefix(root).unwrap_or(path).iter().map(|it| it.to_string_lossy());
            self.file(path, &parts.collect::<Vec<_>>().join("/"))?;
        }
        paths
            .iter()
            .any(|path| is_source(path))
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
        self.sources.add_exactly(name, contents);
        Ok(())
    }
}
