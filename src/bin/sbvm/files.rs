//! Reads files within a limit, and writes them whole or not at all.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use sbvm::{ErrorKind, Limit, Limits};
use tempfile::NamedTempFile;

use crate::failure::{Failure, Result};

pub fn read(path: &Path, limit: Limit, limits: &Limits) -> Result<Vec<u8>> {
    let file = File::open(path).map_err(|error| Failure::at(path, error))?;
    read_rest((path, file), Vec::new(), limit, limits)
}

/// Adds the rest of an open file to the `bytes` that have been read.
pub fn read_rest(
    (path, file): (&Path, File),
    mut bytes: Vec<u8>,
    limit: Limit,
    limits: &Limits,
) -> Result<Vec<u8>> {
    let within = |bytes| {
        limits
            .check(limit, bytes)
            .map_err(|error| Failure::refusing(path, ErrorKind::Limit(limit), error))
    };
    within(file.metadata().map_or(0, |metadata| metadata.len()))?;
    let read = file.take(limits.get(limit).saturating_add(1)).read_to_end(&mut bytes);
    read.map_err(|error| Failure::at(path, error))?;
    within(bytes.len() as u64).map(|()| bytes)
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

/// Where a path's links lead, whether or not a file is there; none if to an open descriptor, as
/// `/dev/stdout` does, whose file is another program's to replace.
pub fn destination(path: &Path) -> io::Result<Option<PathBuf>> {
    const MOST_LINKS: usize = 40;
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let folder = path.parent().unwrap_or(&path).canonicalize()?;
        if folder == Path::new("/dev/fd") || folder.starts_with("/proc") && folder.ends_with("fd") {
            return Ok(None);
        }
        match path.read_link() {
            Ok(next) => path = folder.join(next),
            Err(_) => return Ok(Some(path)),
        }
    }
    Err(io::Error::other("its links form a loop"))
}

fn stage(path: &Path) -> io::Result<(File, Option<(tempfile::TempPath, PathBuf)>)> {
    let old = path.metadata().ok();
    let Some(target) = destination(path)?.filter(|_| old.as_ref().is_none_or(|old| old.is_file()))
    else {
        return Ok((File::options().append(true).open(path)?, None));
    };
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
