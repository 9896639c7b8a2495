//! Reloads a project when one of its files comes or goes. The asset server does so only for an edit.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use bevy_asset::{AssetPath, AssetServer};
use bevy_ecs::prelude::*;
use bevy_tasks::IoTaskPool;

use super::sources;

const INTERVAL: Duration = Duration::from_millis(500);

type Files = HashMap<AssetPath<'static>, Vec<PathBuf>>;

/// The other files of each project, when they were last listed.
#[derive(Resource, Clone, Default)]
pub(super) struct Listings(Arc<Mutex<Files>>);

impl Listings {
    fn files(&self) -> MutexGuard<'_, Files> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Lists a project's other files, and says whether they were others the last time.
    pub async fn update(
        &self,
        server: &AssetServer,
        own: &AssetPath<'static>,
    ) -> (Result<Vec<PathBuf>>, bool) {
        let others = sources::others(server, own).await;
        let listed = others.as_deref().unwrap_or_default();
        let before = self.files().insert(own.clone(), listed.to_vec());
        let has_changed = before.is_some_and(|before| before != listed);
        (others, has_changed)
    }
}

pub(super) fn watch(
    server: Res<'_, AssetServer>,
    listings: Res<'_, Listings>,
    mut last: Local<'_, Option<Instant>>,
) {
    if !server.watching_for_changes() || last.is_some_and(|it| it.elapsed() < INTERVAL) {
        return;
    }
    *last = Some(Instant::now());
    listings.files().retain(|own, _| server.get_path_id(own).is_some());
    let projects: Vec<_> = listings.files().keys().cloned().collect();
    let (server, listings) = (server.clone(), listings.clone());
    let relist = async move {
        for own in projects {
            if listings.update(&server, &own).await.1 {
                server.reload(own);
            }
        }
    };
    IoTaskPool::get().spawn(relist).detach();
}
