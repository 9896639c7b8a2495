//! Saving a world, and carrying it over into the same program or a changed one.
//!
//! Hot reload is a save and a restore, so there is one way for state to cross a change. It leaves
//! out only the pages that need not change, and hands those over as they are.

mod afters;
mod edits;
mod fill;
mod format;
mod groups;
mod header;
mod heirs;
mod losses;
mod mapping;
mod reload;
mod restore;
mod save;
mod sketch;
mod trees;
mod units;
mod values;
mod version_1;

use std::fmt;

use sbvm_base::text::Plain;

pub(crate) use reload::reload;
pub(crate) use restore::{Restored, restore};
pub(crate) use save::save;

/// What could not be carried over.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum ChangeKind {
    /// The declaration is gone, and its entities were despawned.
    EntitiesDropped,
    /// The field is gone, or is now derived.
    FieldDropped,
    /// The field has another type, or one that rules out the saved variant or entity. It has its first value.
    FieldReset,
    /// The life arc is gone.
    ArcDropped,
    /// The arc's state is gone, so it starts over.
    ArcReset,
    /// The behavior is no longer linked or scheduled there. Its running action was halted.
    TreeDropped,
    /// The behavior has another shape. Its running action was halted, and it starts over, with the stamps
    /// of the cooldowns that it still has.
    TreeRestarted,
    /// The field has another first value, and its entities keep what they held. That is no loss, so only
    /// [`World::ignored_edits`](crate::World::ignored_edits) lists it.
    FirstValueIgnored,
    /// An `after` of the life arc's current state was edited or removed, or is new and counts from now.
    TimerChanged,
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
            ChangeKind::TimerChanged => {
                write!(f, "the life arc `{name}` has an `after` that is new, edited or gone")
            }
            ChangeKind::TreeDropped => write!(f, "the behavior `{name}` is dropped"),
            ChangeKind::TreeRestarted => {
                write!(f, "the behavior `{name}` has changed, and restarts")
            }
            ChangeKind::FirstValueIgnored => write!(
                f,
                "the field `{name}` keeps its value, and ignores its new first value; for a value that edits change, use a `const` where the field is read"
            ),
        }?;
        write!(f, " ({} {})", self.entities, if self.entities == 1 { "entity" } else { "entities" })
    }
}
