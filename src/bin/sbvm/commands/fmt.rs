//! `sbvm fmt`

use std::io::Write;
use std::path::{Path, PathBuf};

use sbvm::{Limit, Limits, Sources};
use sbvm_base::text::Plain;

use crate::cli::Fmt;
use crate::failure::{Failure, Result};
use crate::files;
use crate::words::counted;

/// One file's fault does not keep the others from being formatted.
pub fn run(Fmt { paths, check }: &Fmt) -> Result {
    let sources = paths.iter().map(|path| sources_in(path)).collect::<Result<Vec<_>>>()?;
    let (mut changed, mut has_failed, mut listed) = (0, false, Ok(()));
    for path in sources.concat() {
        match format(&path, *check) {
            Ok(false) => {}
            Ok(true) => {
                changed += 1;
                // Whether or not the list can be written, the work goes on.
                let name = path.to_string_lossy();
                listed = listed.and_then(|()| writeln!(std::io::stdout(), "{}", Plain(&name)));
            }
            Err(failure) => {
                failure.report();
                has_failed = true;
            }
        }
    }
    match changed {
        1.. if *check => {
            Err(Failure::new(format!("`sbvm fmt` would change {}", counted(changed, "file"))))
        }
        _ if has_failed => Err(Failure::Reported),
        _ => Ok(listed?),
    }
}

fn sources_in(path: &Path) -> Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let mut paths = Sources::paths_in(path)?;
    paths.retain(|path| path.extension().is_some_and(|it| it.eq_ignore_ascii_case("sb")));
    if paths.is_empty() {
        Err(Failure::at(path, "the folder has no `.sb` file"))
    } else {
        Ok(paths)
    }
}

/// Returns whether the file was not as it should be.
fn format(path: &Path, only_check: bool) -> Result<bool> {
    let (name, old) =
        (path.to_string_lossy(), files::read(path, Limit::SourceBytes, &Limits::default())?);
    let refused = |errors| {
        Failure::Input(errors, format!("{} has errors, and is left as it is", Plain(&name)))
    };
    let new = sbvm_ide::format(&name, &old).map_err(refused)?;
    if new != old && !only_check {
        files::write(path, &new)?;
    }
    Ok(new != old)
}
