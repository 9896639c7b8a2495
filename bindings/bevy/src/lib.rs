//! Runs NPCs that are written in the Storybook language, by r3t Studios, in a Bevy app.
//!
//! Add [`SbvmPlugin`], insert an [`Npcs`] resource, and give ECS entities an [`Npc`] component.
//! While an NPC runs an action, its entity has that action's component. Your systems query for it,
//! carry it out, and end it through the entity's [`Task`]. For large crowds, [`Underway`] does
//! without such components. `StoryPlugin` loads worlds as assets.
//!
//! ```
//! use std::time::Duration;
//!
//! use bevy_app::prelude::*;
//! use bevy_ecs::prelude::*;
//! use sbvm_bevy::{Npc, Npcs, NpcsApp, SbvmPlugin, Task};
//!
//! #[derive(Component)]
//! struct Knock {
//!     left: i64,
//! }
//!
//! fn knock(mut callers: Query<(&mut Knock, &mut Task)>) {
//!     for (mut knock, mut task) in &mut callers {
//!         knock.left -= 1;
//!         if knock.left == 0 {
//!             task.end::<Knock>(sbvm::Outcome::Success);
//!         }
//!     }
//! }
//!
//! let program = sbvm::compile_str(
//!     "template Caller { uses behaviors: Call }
//!      behavior Call { Knock(times: 3) }",
//! )?;
//! let mut npcs = Npcs::new(sbvm::World::new(&program)?, Duration::from_secs(1) / 64);
//! let npc = Npc::new(npcs.spawn("Caller")?);
//!
//! let mut app = App::new();
//! app.add_plugins(SbvmPlugin)
//!     .insert_resource(npcs)
//!     .add_action("Knock", |actor| Ok(Knock { left: actor.argument("times")? }))
//!     .add_systems(FixedUpdate, knock);
//! let caller = app.world_mut().spawn(npc).id();
//!
//! // In a game, Bevy's `TimePlugin` runs this schedule.
//! app.world_mut().run_schedule(bevy_app::FixedMain);
//! assert_eq!(app.world().get::<Knock>(caller).unwrap().left, 2);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod actions;
mod feed;
mod npcs;
mod stage;
mod starts;
#[cfg(feature = "asset")]
mod story;
mod task;
mod tick;
mod underway;

use bevy_app::{App, FixedPreUpdate, Plugin};
use bevy_ecs::prelude::*;
pub use sbvm;

pub use crate::actions::{NpcActions, NpcsApp};
pub use crate::npcs::{Npc, Npcs};
pub use crate::stage::{ActionHalted, StateEntered};
#[cfg(feature = "asset")]
pub use crate::story::{Story, StoryLoaded, StoryNpcs, StoryPlugin};
pub use crate::task::Task;
pub use crate::underway::Underway;

/// Ticks the [`Npcs`], whenever that resource exists, in `FixedPreUpdate`.
#[derive(Clone, Copy, Debug, Default)]
pub struct SbvmPlugin;

/// The set that holds the tick. Systems that write NPCs' fields belong before it.
#[derive(SystemSet, Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NpcTick;

impl Plugin for SbvmPlugin {
    fn build(&self, app: &mut App) {
        app.init_resource::<NpcActions>()
            .add_message::<ActionHalted>()
            .add_message::<StateEntered>()
            .add_systems(
                FixedPreUpdate,
                tick::tick.run_if(resource_exists::<Npcs>).in_set(NpcTick),
            );
    }
}

#[cfg(all(doctest, feature = "asset"))]
#[doc = include_str!("../../../docs/bevy.md")]
struct Guide;
