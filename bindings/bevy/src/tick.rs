//! The system that ticks the NPCs and keeps their ECS entities in step.

use std::sync::Arc;

use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use sbvm::{Action, Batch, Checks, Entered, Halted, Host, Status};

use crate::task::Ending;
use crate::{Npc, NpcActions, Npcs, Task};

/// An NPC's action was cut off, and its component removed.
#[derive(Message, Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ActionHalted {
    /// The NPC's ECS entity.
    pub entity: Entity,
    /// The action.
    pub action: Action,
}

/// An NPC, with an ECS entity or without, entered a state of a life arc.
#[derive(Message, Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StateEntered {
    /// The NPC; for an arc on a relationship, a participant.
    pub npc: sbvm::Entity,
    /// Its ECS entity.
    pub entity: Option<Entity>,
    /// The arc's name.
    pub arc: Arc<str>,
    /// The state's name.
    pub state: Arc<str>,
    /// The relationship, for an arc on one.
    pub relationship: Option<sbvm::Entity>,
}

pub(crate) fn tick(world: &mut World, tasks: &mut QueryState<(Entity, &Task)>) -> Result {
    // Not `Changed<Task>`, which would miss what observers did while this system last ran.
    let ended = tasks.iter(world).filter(|(_, task)| task.ending.is_some());
    let ended: Vec<_> = ended.map(|(entity, _)| entity).collect();
    world.resource_scope(|world, mut actions: Mut<'_, NpcActions>| {
        if std::mem::take(&mut world.resource_mut::<Npcs>().is_new) {
            link_all(world, &actions);
        }
        for entity in ended {
            if let Some(Task {
                running: Some((_, ticket)),
                ending: Some(Ending::Finished(outcome)),
            }) = end_task(world, &actions, entity)
            {
                world.resource_mut::<Npcs>().complete(ticket, outcome);
            }
        }
        settle(world, &actions);

        let News { halted, entered, failure } =
            world.resource_scope(|world, npcs: Mut<'_, Npcs>| {
                let Npcs { world: npcs, step, links, .. } = npcs.into_inner();
                let mut stage =
                    Stage { world, links, actions: &mut actions, news: News::default() };
                let failure = npcs.tick(*step, &mut stage).err();
                News { failure: failure.or(stage.news.failure), ..stage.news }
            });
        for (npc, ActionHalted { entity, action }) in halted {
            if end_task(world, &actions, entity).is_some_and(|task| task.running.is_some()) {
                world.write_message(ActionHalted { entity, action });
            }
            // An action may have despawned it.
            let mut npcs = world.resource_mut::<Npcs>();
            if !npcs.is_alive(npc) {
                npcs.unsettled.push(npc);
            }
        }
        actions.actions.values_mut().for_each(|starts| starts.insert_queued(world));
        world.write_message_batch(entered);
        failure.map_or(Ok(()), |error| Err(error.into()))
    })
}

/// Removes the component of an entity's action, and returns the task as it was.
fn end_task(world: &mut World, actions: &NpcActions, entity: Entity) -> Option<Task> {
    let mut entity = world.get_entity_mut(entity).ok()?;
    let task = std::mem::take(&mut *entity.get_mut::<Task>()?);
    if let Some(starts) = task.running.and_then(|(action, _)| actions.actions.get(&action)) {
        starts.remove(&mut entity);
    }
    Some(task)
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
    for handle in std::mem::take(&mut world.resource_mut::<Npcs>().unsettled) {
        let npcs = world.resource_mut::<Npcs>().into_inner();
        let Some(entity) = npcs.entity_of(handle) else {
            npcs.world.despawn(handle);
            continue;
        };
        let is_alive = npcs.reissue(handle).is_ok();
        let running = end_task(world, actions, entity).and_then(|task| task.running);
        if !is_alive && let Ok(mut body) = world.get_entity_mut(entity) {
            body.remove::<Npc>();
            // The world's own halt comes too late, when the NPC has no body.
            world.write_message_batch(running.map(|(action, _)| ActionHalted { entity, action }));
        }
    }
}

/// What a tick leaves to be done.
#[derive(Default)]
struct News {
    halted: Vec<(sbvm::Entity, ActionHalted)>,
    entered: Vec<StateEntered>,
    failure: Option<sbvm::Error>,
}

struct Stage<'a> {
    world: &'a World,
    links: &'a rustc_hash::FxHashMap<sbvm::Entity, Entity>,
    actions: &'a mut NpcActions,
    news: News,
}

impl Host for Stage<'_> {
    fn act(&mut self, batch: &mut Batch<'_>) {
        let Some(starts) = self.actions.actions.get_mut(&batch.action()) else { return };
        batch.each(|actor| {
            let Some(&entity) = self.links.get(&actor.entity()) else {
                // Being given a body reissues it.
                return Status::Pending;
            };
            starts.queue(entity, actor).map_or_else(
                |error| {
                    self.news.failure.get_or_insert(error);
                    Status::Failure
                },
                |()| Status::Pending,
            )
        });
    }

    fn check(&mut self, checks: &mut Checks<'_>) {
        let Some(holds) = self.actions.checks.get(&checks.action()) else { return };
        for (index, npc) in checks.entities().iter().enumerate() {
            let body = self.links.get(npc).and_then(|&entity| self.world.get_entity(entity).ok());
            let answer = body.is_some_and(|body| holds(body, checks, index));
            checks.answer(index, answer);
        }
    }

    fn mixes_templates(&self) -> bool {
        true
    }

    fn halt(&mut self, Halted { entity: npc, action, .. }: Halted) {
        let body = self.links.get(&npc);
        self.news.halted.extend(body.map(|&entity| (npc, ActionHalted { entity, action })));
    }

    fn enter(&mut self, entered: Entered<'_>) {
        let (arc, state) = (Arc::<str>::from(entered.arc), Arc::<str>::from(entered.state));
        self.news.entered.extend(entered.entities.iter().map(|&npc| StateEntered {
            npc,
            entity: self.links.get(&npc).copied(),
            arc: arc.clone(),
            state: state.clone(),
            relationship: entered.relationship,
        }));
    }
}
