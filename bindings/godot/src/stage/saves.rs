//! Saves and reloads, with the nodes' part in them.

use std::collections::BTreeMap;

use sbvm::{Change, Entity, Program};
use serde::{Deserialize, Serialize};

use super::{Stage, names_in};
use crate::error::{Result, logged};

/// A snapshot's user data, in JSON, tagged by its version. One that another host saved has none of this.
#[derive(Serialize, Deserialize)]
enum Saved {
    /// The entity that was spawned for each node, by its path.
    #[serde(rename = "godot 1")]
    First(BTreeMap<String, u64>),
}

impl Stage {
    pub fn save(&self) -> Result<Vec<u8>> {
        let (mut world, cast) = (self.world()?, self.cast.borrow());
        let spawned =
            cast.parts.values().filter(|it| it.is_spawned).map(|it| (&it.casting.path, &it.entity));
        let nodes = cast
            .unclaimed
            .iter()
            .chain(spawned)
            .map(|(path, entity)| (path.clone(), entity.to_bits()));
        world.set_user_data(
            serde_json::to_vec(&Saved::First(nodes.collect())).expect("it is text and numbers"),
        );
        Ok(world.save()?)
    }

    pub fn restore(&self, snapshot: &[u8]) -> Result<Vec<Change>> {
        let mut world = self.world()?;
        let changes = world.restore(snapshot)?;
        self.abandon_all();
        for entity in Vec::from_iter(world.entities()) {
            world.reissue(entity)?;
        }
        let nodes = serde_json::from_slice(world.user_data())
            .map(|Saved::First(nodes)| nodes)
            .unwrap_or_default();
        let nodes =
            nodes.into_iter().filter_map(|(path, bits)| Some((path, Entity::from_bits(bits)?)));
        // Each waits for its node.
        let unclaimed =
            nodes.filter(|&(_, entity)| world.set_paused(entity, true).is_ok()).collect();
        drop(world);
        let parts = self.cast.borrow_mut().clear();
        self.cast.borrow_mut().unclaimed = unclaimed;
        for part in parts {
            let path = part.casting.path.clone();
            logged(|| self.join(part.casting).map_err(|it| it.about(path)));
        }
        self.tell_of_abandoned();
        Ok(changes)
    }

    /// None if it runs that program already.
    pub fn reload(&self, program: &Program) -> Result<Option<Vec<Change>>> {
        let mut world = self.world()?;
        if std::ptr::eq(world.program().as_bytes(), program.as_bytes()) {
            return Ok(None);
        }
        let changes = world.reload(program)?;
        self.names.borrow_mut().extend(names_in(&world));
        self.cast.borrow_mut().renew(&world);
        Ok(Some(changes))
    }
}
