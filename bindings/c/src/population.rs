//! Spawning, finding, pausing and despawning entities.

use std::mem::MaybeUninit;

use sbvm::{Entity, EventId, World};

use crate::handles::{
    SbvmEntity, SbvmEventId, SbvmKey, SbvmTemplate, SbvmWorld, convert_all, entities_of, entity_of,
    with_world,
};
use crate::keys::{SBVM_NO_KEY, key_in, whom_all};
use crate::memory::{Room, SbvmBool, SbvmText, array, give_array, required};
use crate::status::{Result, SbvmStatus};
use crate::value::{SbvmValue, overrides_of};

/// Calls `change` for each entity, or for none if one is stale.
fn change_all(
    world: &mut World,
    entities: &[SbvmEntity],
    change: impl Fn(&mut World, Entity) -> std::result::Result<(), sbvm::Error>,
) -> Result {
    let entities = entities_of(entities)?;
    entities.iter().try_for_each(|&entity| world.role_of(entity).map(drop))?;
    Ok(entities.into_iter().try_for_each(|entity| change(world, entity))?)
}

/// Spawns `count` entities from a template, and writes their handles to `entities`. Each override
/// is named after the field whose first value it replaces.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_spawn(
    world: SbvmWorld,
    template_name: SbvmText,
    overrides: *const SbvmValue,
    override_count: usize,
    entities: *mut SbvmEntity,
    count: usize,
) -> SbvmStatus {
    with_world(world, |world| {
        // SAFETY: C lends both arrays for the call.
        let (overrides, room) = unsafe {
            (
                array(overrides, override_count, "overrides")?,
                Room::new(entities, count, "entities")?,
            )
        };
        let overrides = overrides_of(overrides, world.program().limits())?;
        let spawned = world.spawn_many(template_name.read("template_name")?, count, &overrides)?;
        room.fill(spawned.into_iter().map(Entity::to_bits));
        Ok(())
    })
}

/// Spawns one entity from a template that has been resolved, and gives it a key unless that is SBVM_NO_KEY.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_spawn_keyed(
    world: SbvmWorld,
    from: SbvmTemplate,
    key: SbvmKey,
    entity: Option<&mut MaybeUninit<SbvmEntity>>,
) -> SbvmStatus {
    with_world(world, |world| {
        let (entity, spawned) =
            (required(entity, "entity")?, world.spawn(sbvm::Template::from_bits(from))?);
        let keyed = world.set_key(spawned, (key != SBVM_NO_KEY).then_some(sbvm::Key(key)));
        keyed.inspect_err(|_| _ = world.despawn(spawned))?;
        entity.write(spawned.to_bits());
        Ok(())
    })
}

/// An entity that an action spawned.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmSpawned {
    pub asker: SbvmEntity,
    pub entity: SbvmEntity,
}

/// Lists what sbvm_acting_spawn() spawned in the last tick.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_spawned(
    world: SbvmWorld,
    spawned: Option<&mut MaybeUninit<*const SbvmSpawned>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    let convert = |&(asker, entity): &(Entity, Entity)| SbvmSpawned {
        asker: asker.to_bits(),
        entity: entity.to_bits(),
    };
    with_world(world, |world| {
        give_array((spawned, "spawned"), count, |_| {
            Ok(world.spawned().iter().map(convert).collect())
        })
    })
}

/// An entity's place in its world's spawn order, from 1; 0 for nobody.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_entity_number(entity: SbvmEntity) -> u64 {
    Entity::from_bits(entity).map_or(0, Entity::number)
}

/// Despawns entities; those that are gone already are passed over. The next tick tells of the
/// actions that this halts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_despawn(
    world: SbvmWorld,
    entities: *const SbvmEntity,
    count: usize,
) -> SbvmStatus {
    with_world(world, |world| {
        // SAFETY: C lends the array for the call.
        let given = unsafe { array(entities, count, "entities")? };
        let named = |bits| {
            key_in(bits).map_or_else(|| entity_of(bits).map(Some), |key| Ok(world.entity(key)))
        };
        convert_all(given, named)?
            .into_iter()
            .flatten()
            .for_each(|entity| _ = world.despawn(entity));
        Ok(())
    })
}

/// Whether a handle is of an entity that has not been despawned.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_is_alive(
    world: SbvmWorld,
    entity: SbvmEntity,
    is_alive: Option<&mut MaybeUninit<bool>>,
) -> SbvmStatus {
    with_world(world, |world| {
        let holds = Entity::from_bits(entity).is_some_and(|entity| world.is_alive(entity));
        required(is_alive, "is_alive")?.write(holds);
        Ok(())
    })
}

/// The declared entity or relationship with this name.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_find(
    world: SbvmWorld,
    name: SbvmText,
    entity: Option<&mut MaybeUninit<SbvmEntity>>,
) -> SbvmStatus {
    with_world(world, |world| {
        required(entity, "entity")?.write(world.find(name.read("name")?)?.to_bits());
        Ok(())
    })
}

/// Lists a template's entities, in the order that columns take. If `template_name` is null, it
/// lists all entities but relationships and their sides.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_entities(
    world: SbvmWorld,
    template_name: SbvmText,
    entities: Option<&mut MaybeUninit<*const SbvmEntity>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_world(world, |world| {
        give_array((entities, "entities"), count, |_| {
            Ok(match template_name.optional("template_name")? {
                Some(template) => world.entities_of(template)?.map(Entity::to_bits).collect(),
                None => world.entities().map(Entity::to_bits).collect(),
            })
        })
    })
}

/// Sends an event to entities. It is true during each one's next tick.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_send(
    world: SbvmWorld,
    entities: *const SbvmEntity,
    count: usize,
    event: SbvmEventId,
) -> SbvmStatus {
    with_world(world, |world| {
        // SAFETY: C lends the array for the call.
        let entities = whom_all(world, unsafe { array(entities, count, "entities")? })?;
        Ok(world.send_many(&entities, EventId::from_bits(event))?)
    })
}

/// Stops or resumes ticking entities. Their actions are not halted, and their timers go on.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_set_paused(
    world: SbvmWorld,
    entities: *const SbvmEntity,
    count: usize,
    paused: SbvmBool,
) -> SbvmStatus {
    with_world(world, |world| {
        // SAFETY: C lends the array for the call.
        let entities = unsafe { array(entities, count, "entities")? };
        change_all(world, entities, |world, entity| world.set_paused(entity, paused.get()))
    })
}

/// Whether an entity is paused.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_is_paused(
    world: SbvmWorld,
    entity: SbvmEntity,
    is_paused: Option<&mut MaybeUninit<bool>>,
) -> SbvmStatus {
    with_world(world, |world| {
        required(is_paused, "is_paused")?.write(world.is_paused(entity_of(entity)?)?);
        Ok(())
    })
}

/// Ticks entities only every `period` ticks, in turns. 1 is every tick.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_set_tick_period(
    world: SbvmWorld,
    entities: *const SbvmEntity,
    count: usize,
    period: u32,
) -> SbvmStatus {
    with_world(world, |world| {
        // SAFETY: C lends the array for the call.
        let entities = unsafe { array(entities, count, "entities")? };
        change_all(world, entities, |world, entity| world.set_tick_period(entity, period))
    })
}

/// Has the next tick tell of these entities' running actions again, as started, with their
/// arguments and new tickets. It is meant for after sbvm_world_restore().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_reissue(
    world: SbvmWorld,
    entities: *const SbvmEntity,
    count: usize,
) -> SbvmStatus {
    with_world(world, |world| {
        // SAFETY: C lends the array for the call.
        let entities = unsafe { array(entities, count, "entities")? };
        change_all(world, entities, |world, entity| world.reissue(entity).map(drop))
    })
}
