//! Reads a world through the asset server, which then watches each of its files.

use bevy_asset::io::Reader;
use bevy_asset::{AssetLoader, AssetServer, LoadContext};
use bevy_ecs::prelude::*;
use bevy_reflect::TypePath;
use sbvm::Program;

use super::Story;

#[derive(TypePath)]
pub(super) struct StoryLoader {
    /// A load's own context cannot list a folder.
    #[cfg_attr(not(feature = "compile"), expect(dead_code, reason = "an image is one file"))]
    server: AssetServer,
    #[cfg(feature = "compile")]
    listings: super::listings::Listings,
}

impl FromWorld for StoryLoader {
    fn from_world(world: &mut World) -> Self {
        StoryLoader {
            server: world.resource::<AssetServer>().clone(),
            #[cfg(feature = "compile")]
            listings: world.get_resource_or_init::<super::listings::Listings>().clone(),
        }
    }
}

impl AssetLoader for StoryLoader {
    type Asset = Story;
    type Settings = ();
    type Error = BevyError;

    async fn load(
        &self,
        reader: &mut dyn Reader,
        (): &(),
        context: &mut LoadContext<'_>,
    ) -> Result<Story> {
        let mut bytes = Vec::new();
        reader.read_to_end(&mut bytes).await?;
        let extension = context.path().path().extension().unwrap_or_default().to_ascii_lowercase();
        Ok(Story(match extension.to_str() {
            #[cfg(feature = "compile")]
            Some("sbir") => sbvm::Compiler::new().compile_sbir(&bytes)?,
            #[cfg(feature = "compile")]
            Some("sb" | "toml") => {
                let others = self.listings.update(&self.server, context.path()).await.0?;
                super::sources::compile(context, &bytes, &others).await?
            }
            _ => Program::load(bytes)?,
        }))
    }

    fn extensions(&self) -> &[&str] {
        &["sb", "sbir", "sbc"]
    }
}
