//! `sbvm new`

use std::io::Write;

use sbvm_base::text::Plain;

use crate::cli::New;
use crate::failure::{Failure, Result};
use crate::files;

const STARTER: [(&str, &str); 2] =
    [("world.sb", include_str!("world.sb")), ("scenario.toml", include_str!("scenario.toml"))];

pub fn run(New { folder }: &New) -> Result {
    let mut paths = STARTER.iter().map(|(name, _)| folder.join(name));
    if let Some(path) = paths.find(|path| path.symlink_metadata().is_ok()) {
        return Err(Failure::at(&path, "it exists already; name a new folder"));
    }
    std::fs::create_dir_all(folder).map_err(|error| Failure::at(folder, error))?;
    for (name, text) in STARTER {
        files::write(&folder.join(name), text.as_bytes())?;
    }
    let folder = quoted(&Plain(&folder.to_string_lossy()).to_string());
    Ok(writeln!(
        std::io::stdout(),
        "Wrote world.sb and scenario.toml in {folder}. Try:\n\n  \
         sbvm run {folder}\n  \
         sbvm test {folder}\n  \
         sbvm explain {folder} --entity Tansy --at 10:30\n  \
         sbvm run {folder} --report report.html\n  \
         sbvm bench {folder} --npcs 1000000"
    )?)
}

/// A path as it is typed in a shell.
fn quoted(path: &str) -> String {
    let is_bare = |c: char| c.is_alphanumeric() || "._-:".contains(c) || std::path::is_separator(c);
    match path.chars().all(is_bare) {
        true => path.to_owned(),
        false if cfg!(windows) => format!("\"{path}\""),
        false => format!("'{}'", path.replace('\'', r"'\''")),
    }
}
