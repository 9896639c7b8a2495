//! Worlds as assets.

#[cfg(feature = "compile")]
mod listings;
mod loader;
#[cfg(feature = "compile")]
mod sources;

use std::time::Duration;

use bevy_app::{App, Plugin, PreUpdate};
use bevy_asset::{Asset, AssetApp, AssetTrackingSystems, Assets, Handle};
use bevy_ecs::prelude::*;
use bevy_reflect::TypePath;
use sbvm::{Change, Program, WorldBuilder};

use crate::Npcs;

/// Loads [`Story`] assets, and keeps the [`Npcs`] in step with the one in [`StoryNpcs`]. Add it after
/// Bevy's `AssetPlugin`.
#[derive(Clone, Copy, Debug, Default)]
pub struct StoryPlugin;

impl Plugin for StoryPlugin {
    fn build(&self, app: &mut App) {
        let follow = follow.run_if(resource_exists::<StoryNpcs>).after(AssetTrackingSystems);
        app.init_asset::<Story>()
            .init_asset_loader::<loader::StoryLoader>()
            .add_message::<StoryLoaded>()
            .add_systems(PreUpdate, follow);
        #[cfg(feature = "compile")]
        app.add_systems(PreUpdate, listings::watch);
    }
}

/// A compiled world. It loads from an `.sbc`, `.sbir` or `.sb` file, or from an `sbvm.toml`, which
/// stands for its whole folder.
#[derive(Asset, TypePath, Clone, Debug)]
pub struct Story(Program);

impl Story {
    /// Its program.
    pub fn program(&self) -> &Program {
        &self.0
    }
}

/// Inserts the [`Npcs`] once a story has loaded, and reloads them whenever the asset server has
/// loaded it again. After an edit with errors, the last good version goes on.
#[derive(Resource)]
pub struct StoryNpcs {
    story: Handle<Story>,
    step: Duration,
    settings: Box<dyn Fn(WorldBuilder) -> WorldBuilder + Send + Sync>,
    last: Option<Program>,
}

impl StoryNpcs {
    /// `step` is as for [`Npcs::new`].
    pub fn new(story: Handle<Story>, step: Duration) -> Self {
        StoryNpcs { story, step, settings: Box::new(|builder| builder), last: None }
    }

    /// Gives the world its seed, start, calendar or engine.
    #[must_use]
    pub fn with_settings(
        self,
        settings: impl Fn(WorldBuilder) -> WorldBuilder + Send + Sync + 'static,
    ) -> Self {
        StoryNpcs { settings: Box::new(settings), ..self }
    }
}

/// The [`Npcs`] have been inserted, or reloaded.
#[derive(Message, Clone, Debug)]
#[non_exhaustive]
pub struct StoryLoaded {
    /// Whether they were there before. If not, it is time to spawn.
    pub is_reload: bool,
    /// What did not carry over.
    pub changes: Vec<Change>,
}

fn follow(
    (mut source, stories): (ResMut<'_, StoryNpcs>, Res<'_, Assets<Story>>),
    npcs: Option<ResMut<'_, Npcs>>,
    mut commands: Commands<'_, '_>,
) -> Result {
    let Some(Story(program)) = stories.get(&source.story) else { return Ok(()) };
    if source.last.as_ref().is_some_and(|last| std::ptr::eq(last.as_bytes(), program.as_bytes())) {
        return Ok(());
    }
    source.last = Some(program.clone());
    // A writer's slip is logged, and must not end the game.
    let loaded = match npcs {
        Some(mut npcs) => {
            let changes = npcs.reload(program).map_err(BevyError::error)?;
            changes.iter().chain(npcs.ignored_edits()).for_each(|change| log::info!("{change}"));
            StoryLoaded { is_reload: true, changes }
        }
        None => {
            let world = (source.settings)(sbvm::World::builder(program)).build();
            commands.insert_resource(Npcs::new(world.map_err(BevyError::error)?, source.step));
            StoryLoaded { is_reload: false, changes: Vec::new() }
        }
    };
    commands.write_message(loaded);
    Ok(())
}
