//! Saving a world, and carrying it over into the same program or a changed one.
//!
//! Hot reload is a save and a restore, so there is one way for state to cross a change.

mod format;
mod losses;
mod mapping;
mod restore;
mod save;
mod values;

use std::fmt;

use sbvm_base::text::Plain;

use crate::error::Result;
use crate::{Program, World};

/// What could not be carried over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum ChangeKind {
    /// The declaration is gone, and its entities were despawned.
    EntitiesDropped,
    /// The field is gone, or is now derived.
    FieldDropped,
    /// The field has another type, or its enum lacks the saved variant. It has its first value.
    FieldReset,
    /// The life arc is gone.
    ArcDropped,
    /// The arc's state is gone, so it starts over.
    ArcReset,
    /// The behavior is no longer linked or scheduled there. Its running action was halted.
    TreeDropped,
    /// The behavior changed. Its running action was halted, and it starts over.
    TreeRestarted,
}

/// Something that a restore or a reload reset or dropped.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// What happened.
    pub kind: ChangeKind,
    /// The template or the declared entity that it happened to.
    pub owner: String,
    /// The field, the arc or the behavior; empty for dropped entities.
    pub name: String,
    /// How many entities it concerns.
    pub entities: usize,
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = Plain(&self.name);
        write!(f, "{}: ", Plain(&self.owner))?;
        match self.kind {
            ChangeKind::EntitiesDropped => write!(f, "no longer declared, and despawned"),
            ChangeKind::FieldDropped => write!(f, "the field `{name}` is dropped"),
            ChangeKind::FieldReset => {
                write!(f, "the field `{name}` cannot hold its value, and is reset")
            }
            ChangeKind::ArcDropped => write!(f, "the life arc `{name}` is dropped"),
            ChangeKind::ArcReset => {
                write!(f, "the life arc `{name}` has lost its state, and starts over")
            }
            ChangeKind::TreeDropped => write!(f, "the behavior `{name}` is dropped"),
            ChangeKind::TreeRestarted => {
                write!(f, "the behavior `{name}` has changed, and restarts")
            }
        }?;
        write!(f, " ({} {})", self.entities, if self.entities == 1 { "entity" } else { "entities" })
    }
}

impl World {
    /// A snapshot of all state: fields, trees, timers, random state, handles and tickets. The
    /// program, the calendar and the engine are not in it.
    pub fn save(&self) -> Result<Vec<u8>> {
        self.check_whole().map(|()| save::save(self))
    }

    /// Replaces all state with a snapshot's, which may be of an earlier version of the program.
    ///
    /// Fields and arc states carry over by name. A behavior that is unchanged keeps its progress;
    /// one that changed is halted and restarts. Newly declared entities are spawned. All that is
    /// reset or dropped is returned.
    ///
    /// Handles and tickets mean what they meant when the snapshot was made. Forget any from after
    /// that, since the world will give them out again.
    pub fn restore(&mut self, snapshot: &[u8]) -> Result<Vec<Change>> {
        self.replace(&self.program.clone(), snapshot)
    }

    /// Goes on with another version of the program, carrying state over as [`World::restore`] does.
    pub fn reload(&mut self, program: &Program) -> Result<Vec<Change>> {
        self.replace(program, &self.save()?)
    }

    /// Sets bytes of the game's own, which snapshots carry along: its tickets, say.
    pub fn set_user_data(&mut self, data: Vec<u8>) {
        self.user_data = data;
    }

    /// The bytes that [`World::set_user_data`] set here, or in the world that was restored.
    pub fn user_data(&self) -> &[u8] {
        &self.user_data
    }

    fn replace(&mut self, program: &Program, snapshot: &[u8]) -> Result<Vec<Change>> {
        let mut world = World::empty(program, self.calendar.clone(), self.tier.engine)?;
        let changes = restore::restore(&mut world, snapshot)?;
        world.watched =
            self.watched.iter().copied().filter(|&entity| world.is_alive(entity)).collect();
        world.is_profiled = self.is_profiled;
        *self = world;
        Ok(changes)
    }
}
