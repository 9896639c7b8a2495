//! What a game can ask about an entity.

use std::mem::MaybeUninit;

use sbvm::{RunningAction, Ticket};

use crate::handles::{
    SbvmAction, SbvmChannel, SbvmEntity, SbvmTicket, SbvmWorld, entity_of, with_world,
};
use crate::memory::{Arena, SbvmBool, SbvmText, give_array, give_one, give_text, required};
use crate::status::SbvmStatus;
use crate::value::{SbvmValue, named};

/// A life arc of an entity.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmArc {
    pub name: SbvmText,
    /// Null before the arc's first tick.
    pub state: SbvmText,
}

/// An action that has started and not ended.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmRunningAction {
    pub action: SbvmAction,
    /// 0 between sbvm_reissue() and the next tick.
    pub ticket: SbvmTicket,
    pub name: SbvmText,
    /// The behavior, then each labelled node and included behavior down to the action.
    pub path: *const SbvmText,
    pub path_count: usize,
    pub channel: SbvmChannel,
}

impl SbvmRunningAction {
    fn new(arena: &Arena, running: RunningAction<'_>) -> Self {
        let path: Vec<_> = running.path.iter().map(|name| arena.text(name)).collect();
        SbvmRunningAction {
            action: running.action.to_bits(),
            ticket: running.ticket.map_or(0, Ticket::to_bits),
            name: arena.text(running.name),
            path: arena.array(&path),
            path_count: path.len(),
            channel: running.channel.0,
        }
    }
}

/// A block of a schedule.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmScheduleBlock {
    pub schedule: SbvmText,
    /// Null if it has none.
    pub name: SbvmText,
    pub start_millis: i64,
    /// Before the start if the block spans midnight.
    pub end_millis: i64,
    /// Named values.
    pub fields: *const SbvmValue,
    pub field_count: usize,
}

/// The name of an entity's declaration or template, or of a relationship.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_name(
    world: SbvmWorld,
    entity: SbvmEntity,
    name: Option<&mut MaybeUninit<SbvmText>>,
) -> SbvmStatus {
    with_world(world, |world| {
        let entity = entity_of(entity)?;
        let text = world.relationship_name(entity).or_else(|_| world.name_of(entity))?;
        required(name, "name")?.write(give_text(Some(text)));
        Ok(())
    })
}

/// The text of an entity's own or inherited prose block, or null.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_prose(
    world: SbvmWorld,
    entity: SbvmEntity,
    tag: SbvmText,
    text: Option<&mut MaybeUninit<SbvmText>>,
) -> SbvmStatus {
    with_world(world, |world| {
        let prose = world.prose(entity_of(entity)?, tag.read("tag")?)?;
        required(text, "text")?.write(give_text(prose));
        Ok(())
    })
}

/// Lists an entity's life arcs, with their states.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_arcs(
    world: SbvmWorld,
    entity: SbvmEntity,
    arcs: Option<&mut MaybeUninit<*const SbvmArc>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_world(world, |world| {
        give_array((arcs, "arcs"), count, |arena| {
            let arc = |(name, state): (_, Option<_>)| SbvmArc {
                name: arena.text(name),
                state: arena.optional_text(state),
            };
            Ok(world.arcs(entity_of(entity)?)?.map(arc).collect())
        })
    })
}

/// Lists all that an entity is doing, by channel.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_running_actions(
    world: SbvmWorld,
    entity: SbvmEntity,
    actions: Option<&mut MaybeUninit<*const SbvmRunningAction>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_world(world, |world| {
        give_array((actions, "actions"), count, |arena| {
            Ok(world
                .running_actions(entity_of(entity)?)?
                .map(|it| SbvmRunningAction::new(arena, it))
                .collect())
        })
    })
}

/// The first of those, or null.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_running_action(
    world: SbvmWorld,
    entity: SbvmEntity,
    action: Option<&mut MaybeUninit<*const SbvmRunningAction>>,
) -> SbvmStatus {
    with_world(world, |world| {
        required(action, "action")?.write(give_one(|arena| {
            Ok(world
                .running_action(entity_of(entity)?)?
                .map(|it| SbvmRunningAction::new(arena, it)))
        })?);
        Ok(())
    })
}

/// A `wait` that has not ended.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmWaiting {
    pub behavior: SbvmText,
    /// It ends in the entity's first tick from this time on; see sbvm_world_clock().
    pub until_millis: u64,
}

/// The `wait` that an entity is in, or null.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_waiting(
    world: SbvmWorld,
    entity: SbvmEntity,
    waiting: Option<&mut MaybeUninit<*const SbvmWaiting>>,
) -> SbvmStatus {
    with_world(world, |world| {
        required(waiting, "waiting")?.write(give_one(|arena| {
            Ok(world.waiting(entity_of(entity)?)?.map(|it| SbvmWaiting {
                behavior: arena.text(it.behavior),
                until_millis: it.until.as_millis() as u64,
            }))
        })?);
        Ok(())
    })
}

/// The block of an entity's schedule that holds now, or null.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_schedule_block(
    world: SbvmWorld,
    entity: SbvmEntity,
    block: Option<&mut MaybeUninit<*const SbvmScheduleBlock>>,
) -> SbvmStatus {
    with_world(world, |world| {
        required(block, "block")?.write(give_one(|arena| {
            let Some(block) = world.schedule_block(entity_of(entity)?)? else { return Ok(None) };
            let fields = named(arena, &block.fields)?;
            Ok(Some(SbvmScheduleBlock {
                schedule: arena.text(block.schedule),
                name: arena.optional_text(block.name),
                start_millis: block.start.0,
                end_millis: block.end.0,
                fields: arena.array(&fields),
                field_count: fields.len(),
            }))
        })?);
        Ok(())
    })
}

/// Starts or stops recording an entity's walks, so that sbvm_explain() can show them whole.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_watch(world: SbvmWorld, entity: SbvmEntity, on: SbvmBool) -> SbvmStatus {
    with_world(world, |world| Ok(world.watch(entity_of(entity)?, on.get())?))
}

/// Why an entity does what it does, as text for people.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_explain(
    world: SbvmWorld,
    entity: SbvmEntity,
    text: Option<&mut MaybeUninit<SbvmText>>,
) -> SbvmStatus {
    with_world(world, |world| {
        let explanation = world.explain(entity_of(entity)?)?.to_string();
        required(text, "text")?.write(give_text(Some(&explanation)));
        Ok(())
    })
}
