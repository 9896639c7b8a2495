//! Which folder a document's project is.
//!
//! The nearest `sbvm.toml` says so. Without one, each file shows that its own folder lies within a
//! project, and its imports may show that of a folder above. The highest such folder is the root.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use sbvm_frontend::index::Shape;

pub(crate) const CONFIG: &str = "sbvm.toml";

/// The highest folder that a file shows to be in its project, if it has imports. It is not above `top`.
pub(crate) fn imported_from<'p>(file: &'p Path, bytes: &[u8], top: &Path) -> Option<&'p Path> {
    let imports = Shape::new("", bytes).ok()?.imports;
    let heads: BTreeSet<_> = imports.iter().filter_map(|path| path.split("::").next()).collect();
    let folders = || file.ancestors().skip(1).take_while(|folder| folder.starts_with(top));
    let homes = heads
        .into_iter()
        .map(|head| folders().find(|folder| holds(folder, head)).or(file.parent()));
    homes.flatten().min()
}

/// Whether a folder has a module, or a folder of them, that a source calls `name`.
fn holds(folder: &Path, name: &str) -> bool {
    let is_it = |path: PathBuf| {
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        stem.replace(|c: char| !c.is_alphanumeric(), "_") == name
            && (is_source(&path) || path.is_dir())
    };
    folder.read_dir().into_iter().flatten().flatten().any(|entry| is_it(entry.path()))
}

pub(crate) fn is_source(path: &Path) -> bool {
    path.extension().is_some_and(|it| it.eq_ignore_ascii_case("sb"))
}

pub(crate) fn is_config(path: &Path) -> bool {
    path.file_name().is_some_and(|it| it.eq_ignore_ascii_case(CONFIG))
}
