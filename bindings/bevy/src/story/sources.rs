//! Finds and compiles a project's sources among the assets.

use std::path::{Path, PathBuf};

use bevy_asset::io::ErasedAssetReader;
use bevy_asset::{AssetPath, AssetServer, AssetServerMode, LoadContext};
use bevy_ecs::prelude::*;
use futures_lite::StreamExt;
use sbvm::{Compiler, Program, Sources};

const CONFIG: &str = "sbvm.toml";
/// Ends a walk through links that form a loop.
const MOST_FOLDERS: usize = 10_000;

/// The other files of the project that `own` stands for.
pub async fn others(server: &AssetServer, own: &AssetPath<'_>) -> Result<Vec<PathBuf>> {
    let (root, source) = (folder_of(own), server.get_source(own.source())?);
    let reader = match server.mode() {
        AssetServerMode::Unprocessed => source.reader(),
        AssetServerMode::Processed => source.processed_reader()?,
    };
    let config = root.join(CONFIG);
    if config == own.path() {
        return sources_in(reader, root).await;
    }
    let exists = reader.read(&config).await.is_ok();
    Ok(Vec::from_iter(exists.then_some(config)))
}

fn folder_of<'a>(own: &'a AssetPath<'_>) -> &'a Path {
    own.path().parent().unwrap_or(Path::new(""))
}

pub async fn compile(
    context: &mut LoadContext<'_>,
    bytes: &[u8],
    others: &[PathBuf],
) -> Result<Program> {
    let own = context.path().clone();
    let root = folder_of(&own);
    let name = |path: &Path| path.strip_prefix(root).unwrap_or(path).to_string_lossy().into_owned();
    let mut sources = Sources::new();
    sources.add(&name(own.path()), bytes);
    for path in others {
        let asset = AssetPath::from_path(path).with_source(own.source().clone_owned());
        sources.add(&name(path), context.read_asset_bytes(asset).await?);
    }
    let compiled = Compiler::new().compile(&sources)?;
    compiled.warnings.iter().for_each(|warning| log::warn!("{own}:\n{warning}"));
    Ok(compiled.output)
}

/// The files that [`Sources::read`] would read.
async fn sources_in(reader: &dyn ErasedAssetReader, root: &Path) -> Result<Vec<PathBuf>> {
    let (mut folders, mut files) = (vec![root.to_owned()], Vec::new());
    for _ in 0..MOST_FOLDERS {
        let Some(folder) = folders.pop() else { break };
        let mut entries = reader.read_directory(&folder).await?;
        while let Some(path) = entries.next().await {
            if path.file_name().is_none_or(|it| it.to_string_lossy().starts_with(['.', '#', '~'])) {
                continue;
            } else if reader.is_directory(&path).await? {
                folders.push(path);
            } else if path.extension().is_some_and(|it| it.eq_ignore_ascii_case("sb")) {
                files.push(path);
            }
        }
    }
    if files.is_empty() || !folders.is_empty() {
        return Err(format!("{root:?} has no `.sb` file, or over {MOST_FOLDERS} folders").into());
    }
    files.sort();
    Ok(files)
}
