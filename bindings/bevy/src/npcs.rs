//! The sbvm world as a resource, and the links between its entities and Bevy's.

use std::num::NonZero;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use bevy_ecs::lifecycle::HookContext;
use bevy_ecs::prelude::*;
use bevy_ecs::world::DeferredWorld;
use rustc_hash::{FxHashMap, FxHashSet};
use sbvm::{Change, Error, Program};

use crate::Task;

pub(crate) type Links = FxHashMap<sbvm::Entity, Entity>;

fn new_epoch() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Relaxed)
}

/// The sbvm world, which it dereferences to: spawn, write fields and ask questions through it.
/// Leave ticking to the plugin.
#[derive(Resource, Debug)]
pub struct Npcs {
    pub(crate) world: sbvm::World,
    pub(crate) step: Duration,
    pub(crate) threads: usize,
    /// Differs for each world, restore and reload.
    pub(crate) epoch: u64,
    pub(crate) links: Links,
    /// ECS entities that have lost their [`Npc`] since the last tick.
    pub(crate) vacated: Vec<Entity>,
    /// NPCs that were linked, unlinked or perhaps despawned since the last tick.
    pub(crate) unsettled: Vec<sbvm::Entity>,
    /// Whether no [`Task`] can be trusted, since the state is new or restored.
    pub(crate) is_new: bool,
    /// From a restore until the next tick, the bodies of the state that it replaced.
    pub(crate) former_bodies: FxHashSet<Entity>,
}

impl Npcs {
    /// Hands a world to the plugin. Each fixed tick moves its clock on by `step`, which is game
    /// time and need not be the fixed timestep.
    pub fn new(world: sbvm::World, step: Duration) -> Self {
        let ((links, vacated, unsettled, former_bodies), epoch) = (Default::default(), new_epoch());
        Npcs {
            world,
            step,
            threads: 1,
            epoch,
            links,
            vacated,
            unsettled,
            is_new: true,
            former_bodies,
        }
    }

    /// Changes the game time that each tick takes.
    pub fn set_step(&mut self, step: Duration) {
        self.step = step;
    }

    /// Runs ticks and large writes on up to this many of rayon's threads; at first on 1. Actions,
    /// messages and their order are the same.
    pub fn set_threads(&mut self, threads: NonZero<usize>) {
        self.threads = threads.get();
        self.world.set_parallel_writes(self.threads > 1);
    }

    /// Whether a body from before a restore has a handle that is not its own any more.
    #[inline]
    pub(crate) fn is_stray(&self, body: Entity, npc: Npc) -> bool {
        self.is_new && self.former_bodies.contains(&body) && self.entity_of(npc.0) != Some(body)
    }

    /// The ECS entity whose [`Npc`] has this handle.
    pub fn entity_of(&self, handle: sbvm::Entity) -> Option<Entity> {
        self.links.get(&handle).copied()
    }

    /// [`sbvm::World::despawn`]. At the next tick, its ECS entity loses the [`Npc`].
    pub fn despawn(&mut self, handle: sbvm::Entity) -> bool {
        self.unsettled.push(handle);
        self.world.despawn(handle)
    }

    /// [`sbvm::World::reload`]. At the next tick, the ECS entities of dropped NPCs lose their [`Npc`].
    pub fn reload(&mut self, program: &Program) -> Result<Vec<Change>, Error> {
        let changes = self.world.reload(program)?;
        self.epoch = new_epoch();
        self.unsettled.extend(self.links.keys().filter(|&&handle| !self.world.is_alive(handle)));
        Ok(changes)
    }

    /// [`sbvm::World::restore`]. At the next tick, all action components are made anew for what
    /// the snapshot's NPCs were doing, and the ECS entities of other NPCs lose their [`Npc`].
    ///
    /// Until then, despawning a body from before the restore leaves its NPC alive, so one system
    /// may both clear a level and restore.
    pub fn restore(&mut self, snapshot: &[u8]) -> Result<Vec<Change>, Error> {
        let changes = self.world.restore(snapshot)?;
        self.unsettled.clear();
        (self.is_new, self.epoch) = (true, new_epoch());
        self.former_bodies.extend(self.links.values());
        // The world will give out the other handles again.
        self.links.retain(|&handle, _| self.world.is_alive(handle));
        Ok(changes)
    }
}

impl Deref for Npcs {
    type Target = sbvm::World;

    fn deref(&self) -> &sbvm::World {
        &self.world
    }
}

impl DerefMut for Npcs {
    fn deref_mut(&mut self) -> &mut sbvm::World {
        &mut self.world
    }
}

/// Makes an ECS entity the body of an NPC. An NPC has one body: the last that was given it.
///
/// When the component or its entity goes, the NPC is despawned at the next tick, unless it has been
/// given another body by then.
#[derive(Component, Clone, Copy, Debug, PartialEq, Eq)]
#[component(immutable, on_insert = link, on_discard = unlink, clone_behavior = Ignore)]
#[require(Task)]
pub struct Npc(sbvm::Entity);

impl Npc {
    /// The link to an NPC that [`Npcs`] has spawned or found.
    pub fn new(handle: sbvm::Entity) -> Self {
        Npc(handle)
    }

    /// Its handle in [`Npcs`].
    pub fn handle(self) -> sbvm::Entity {
        self.0
    }
}

fn link(mut world: DeferredWorld<'_>, HookContext { entity, .. }: HookContext) {
    if let Some(&Npc(handle)) = world.get(entity)
        && let Some(mut npcs) = world.get_resource_mut::<Npcs>()
    {
        npcs.unsettled.push(handle);
        npcs.former_bodies.remove(&entity);
        if let Some(former) = npcs.links.insert(handle, entity).filter(|&former| former != entity) {
            world.commands().entity(former).try_remove::<Npc>();
        }
    }
}

fn unlink(mut world: DeferredWorld<'_>, HookContext { entity, .. }: HookContext) {
    if let Some(mut task) = world.get_mut::<Task>(entity) {
        task.abandon();
    }
    if let Some(&Npc(handle)) = world.get(entity)
        && let Some(mut npcs) = world.get_resource_mut::<Npcs>()
    {
        npcs.vacated.push(entity);
        if npcs.entity_of(handle) == Some(entity) {
            npcs.links.remove(&handle);
            if !npcs.former_bodies.remove(&entity) {
                npcs.unsettled.push(handle);
            }
        }
    }
}
