//! Reads files within a limit, and writes them whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use sbvm::{Limit, Limits};
use tempfile::NamedTempFile;

use crate::failure::{Failure, Result};

pub fn read(path: &Path, limit: Limit, limits: &Limits) -> Result<Vec<u8>> {
    let file = File::open(path).map_err(|error| Failure::at(path, error))?;
    let within = |bytes| limits.check(limit, bytes).map_err(|error| Failure::at(path, error));
    within(file.metadata().map_or(0, |metadata| metadata.len()))?;
    let mut bytes = Vec::new();
    let read = file.take(limits.get(limit).saturating_add(1)).read_to_end(&mut bytes);
    within(read.map_err(|error| Failure::at(path, error))? as u64).map(|()| bytes)
}

pub fn write(path: &Path, bytes: &[u8]) -> Result {
    let mut file = NewFile::create(path)?;
    file.write_all(bytes).map_err(|error| file.failure(error))?;
    file.commit()
}

/// Has a write past the file-size limit fail as one to a full disk does, and not end the process.
pub fn survive_size_limit() {
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Default::default());
}

/// A file that takes the place of what is at its path only when it is committed.
pub struct NewFile {
    path: PathBuf,
    writer: BufWriter<File>,
    /// The temporary file, and where it goes. A device or a pipe is written directly.
    staged: Option<(tempfile::TempPath, PathBuf)>,
}

impl NewFile {
    pub fn create(path: &Path) -> Result<Self> {
        let (file, staged) = stage(path).map_err(|error| Failure::at(path, error))?;
        Ok(NewFile { path: path.to_owned(), writer: BufWriter::new(file), staged })
    }

    pub fn commit(mut self) -> Result {
        let finished = self.writer.flush().and_then(|()| match self.staged.take() {
            Some((temporary, target)) => {
                self.writer.get_ref().sync_all()?;
                Ok(temporary.persist(target)?)
            }
            None => Ok(()),
        });
        finished.map_err(|error| self.failure(error))
    }

    pub fn failure(&self, error: io::Error) -> Failure {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
            _ => Failure::at(&self.path, error),
        }
    }
}

fn stage(path: &Path) -> io::Result<(File, Option<(tempfile::TempPath, PathBuf)>)> {
    let old = path.metadata().ok();
    if old.as_ref().is_some_and(|old| !old.is_file()) {
        return Ok((File::create(path)?, None));
    }
    // Through a link, it is the linked file that is replaced.
    let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let create = |name: &Path| File::options().write(true).create_new(true).open(name);
    let temporary: NamedTempFile = tempfile::Builder::new()
        .prefix(".sbvm-")
        .make_in(target.parent().unwrap_or(path), create)?;
    let (file, temporary) = temporary.into_parts();
    old.map(|old| file.set_permissions(old.permissions())).transpose()?;
    Ok((file, Some((temporary, target))))
}

impl Write for NewFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}
