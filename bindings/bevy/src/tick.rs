//! The system that ticks the NPCs and keeps their ECS entities in step.

use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use sbvm::{Action, ErrorKind};

use crate::stage::{self, News};
use crate::task::Ending;
use crate::{ActionHalted, Npc, NpcActions, Npcs, Task};

/// The failures that have been logged since the NPCs were last loaded.
#[derive(Default)]
pub(crate) struct Logged {
    epoch: u64,
    failures: Vec<(Option<String>, ErrorKind)>,
}

impl Logged {
    /// Has Bevy log the new ones among some `failures`. A writer's slip must not end the game.
    fn add(&mut self, epoch: u64, failures: Vec<(Option<String>, sbvm::Error)>) -> Result {
        if std::mem::replace(&mut self.epoch, epoch) != epoch {
            self.failures.clear();
        }
        let mut lines = Vec::new();
        for (action, error) in failures {
            let failure = (action, error.kind());
            if !self.failures.contains(&failure) {
                lines.push(match &failure.0 {
                    Some(action) => format!("`{}` fails: {error}", action.escape_debug()),
                    None => error.to_string(),
                });
                self.failures.push(failure);
            }
        }
        if lines.is_empty() { Ok(()) } else { Err(BevyError::error(lines.join("\n"))) }
    }
}

pub(crate) fn tick(
    world: &mut World,
    tasks: &mut QueryState<(Entity, &Task)>,
    mut logged: Local<'_, Logged>,
) -> Result {
    let mut ended = Vec::new();
    if world.resource::<NpcActions>().actions.values().any(|it| !it.is_listed()) {
        // Not `Changed<Task>`, which would miss what observers did while this system last ran.
        ended.extend(tasks.iter(world).filter(|(_, task)| task.ending.is_some()).map(|it| it.0));
    }
    world.resource_scope(|world, mut actions: Mut<'_, NpcActions>| {
        if std::mem::take(&mut world.resource_mut::<Npcs>().is_new) {
            actions.listed().for_each(|starts| starts.clear(world));
            link_all(world, &actions);
        }
        report(world, &actions, ended);
        settle(world, &actions);

        let News { halted, entered, failures } =
            world.resource_scope(|world, npcs: Mut<'_, Npcs>| {
                stage::play(npcs.into_inner(), world, &actions)
            });
        for (npc, halt @ ActionHalted { entity, action }) in halted {
            let was_running = match actions.actions.get(&action) {
                Some(starts) if starts.is_listed() => starts.withdraw(world, entity).is_some(),
                _ => end_task(world, &actions, entity).is_some_and(|task| task.running.is_some()),
            };
            if was_running {
                world.write_message(halt);
            }
            // An action may have despawned it.
            let mut npcs = world.resource_mut::<Npcs>();
            if !npcs.is_alive(npc) {
                npcs.unsettled.push(npc);
            }
        }
        actions.actions.values_mut().for_each(|starts| starts.deliver(world));
        world.write_message_batch(entered);
        logged.add(world.resource::<Npcs>().epoch, failures)
    })
}

/// Completes the actions that systems have ended: those of the bodies in `ended`, and listed ones.
fn report(world: &mut World, actions: &NpcActions, ended: Vec<Entity>) {
    for entity in ended {
        if let Some(Task { running: Some((_, ticket)), ending: Some(Ending::Finished(outcome)) }) =
            end_task(world, actions, entity)
        {
            world.resource_mut::<Npcs>().complete(ticket, outcome);
        }
    }
    actions.listed().for_each(|starts| starts.report(world));
}

/// Removes the component of an entity's action, and returns the task as it was.
fn end_task(world: &mut World, actions: &NpcActions, entity: Entity) -> Option<Task> {
    let task = std::mem::take(&mut *world.get_mut::<Task>(entity)?);
    if let Some(starts) = task.running.and_then(|(action, _)| actions.actions.get(&action)) {
        starts.withdraw(world, entity);
    }
    Some(task)
}

/// Takes an entity out of the list that it is in, and returns its action.
fn unlist(world: &mut World, actions: &NpcActions, entity: Entity) -> Option<Action> {
    actions.listed().find_map(|starts| starts.withdraw(world, entity))
}

/// Takes up the bodies that a new or restored world finds, with none of their tasks.
fn link_all(world: &mut World, actions: &NpcActions) {
    let mut query = world.query_filtered::<(Entity, &Npc), Allow<Disabled>>();
    let found: Vec<_> = query.iter(world).map(|(entity, npc)| (npc.handle(), entity)).collect();
    let npcs = world.resource_mut::<Npcs>().into_inner();
    let mut strays = std::mem::take(&mut npcs.former_bodies);
    npcs.links.extend(found.into_iter().filter(|(_, entity)| !strays.contains(entity)));
    npcs.unsettled.extend(npcs.links.keys());
    let bodies: Vec<_> = npcs.links.values().copied().collect();
    for entity in bodies {
        strays.remove(&entity);
        end_task(world, actions, entity);
    }
    for entity in strays {
        end_task(world, actions, entity);
        if let Ok(mut entity) = world.get_entity_mut(entity) {
            entity.remove::<Npc>();
        }
    }
}

/// Despawns NPCs that have lost their bodies, frees bodies that have lost their NPCs, and has new
/// bodies told what their NPCs are doing.
fn settle(world: &mut World, actions: &NpcActions) {
    for entity in std::mem::take(&mut world.resource_mut::<Npcs>().vacated) {
        unlist(world, actions, entity);
    }
    for handle in std::mem::take(&mut world.resource_mut::<Npcs>().unsettled) {
        let npcs = world.resource_mut::<Npcs>().into_inner();
        let Some(entity) = npcs.entity_of(handle) else {
            npcs.world.despawn(handle);
            continue;
        };
        let is_alive = npcs.reissue(handle).is_ok();
        let running = end_task(world, actions, entity).and_then(|task| task.running);
        let running = running.map(|(action, _)| action).or_else(|| unlist(world, actions, entity));
        if !is_alive && let Ok(mut body) = world.get_entity_mut(entity) {
            body.remove::<Npc>();
            // The world's own halt comes too late, when the NPC has no body.
            world.write_message_batch(running.map(|action| ActionHalted { entity, action }));
        }
    }
}
