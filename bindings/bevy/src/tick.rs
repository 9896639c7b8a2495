//! The system that ticks the NPCs and keeps their ECS entities in step.

use bevy_ecs::entity_disabling::Disabled;
use bevy_ecs::prelude::*;
use rustc_hash::FxHashSet;
use sbvm::{Action, ErrorKind, Halted};
use smallvec::SmallVec;

use crate::stage::{self, News};
use crate::task::{Ending, Run};
use crate::{ActionHalted, Npc, NpcActions, Npcs, Task};

const UNCLEAR: &str = "`Task::succeed` or `Task::fail` was called while its NPC ran several actions; name one with `Task::end`";

/// What has been logged since the NPCs were last loaded.
#[derive(Default)]
pub(crate) struct Logged {
    epoch: u64,
    failures: Vec<(Option<String>, ErrorKind)>,
    slips: Vec<String>,
}

impl Logged {
    /// Has Bevy log the new ones among the NPCs' `failures` and the `lines` about the app. Neither must end the game.
    fn add(
        &mut self,
        epoch: u64,
        failures: Vec<(Option<String>, sbvm::Error)>,
        mut lines: Vec<String>,
    ) -> Result {
        if self.epoch != epoch {
            *self = Logged { epoch, ..Logged::default() };
        }
        lines.retain(|slip| !self.slips.contains(slip));
        self.slips.extend(lines.iter().cloned());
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
        ended.extend(tasks.iter(world).filter(|(_, task)| task.has_news()).map(|it| it.0));
    }
    world.resource_scope(|world, mut actions: Mut<'_, NpcActions>| {
        if std::mem::take(&mut world.resource_mut::<Npcs>().is_new) {
            actions.listed().for_each(|starts| starts.clear(world));
            link_all(world, &actions);
        }
        let mut slips = Vec::from_iter(report(world, &actions, ended));
        settle(world, &actions);

        let News { halted, entered, failures } =
            world.resource_scope(|world, npcs: Mut<'_, Npcs>| {
                stage::play(npcs.into_inner(), world, &actions)
            });
        let unheard: FxHashSet<_> =
            halted.iter().filter(|(it, _)| it.is_new).filter_map(|(it, _)| it.ticket).collect();
        halted.iter().for_each(|(halted, body)| halt(world, &actions, halted, *body));
        for (&action, starts) in &mut actions.actions {
            let rival = starts.deliver(world, &unheard);
            slips.extend(rival.map(|rival| clash(world.resource(), [action, rival])));
        }
        world.write_message_batch(entered);
        logged.add(world.resource::<Npcs>().epoch, failures, slips)
    })
}

fn clash(npcs: &Npcs, actions: [Action; 2]) -> String {
    let [action, rival] = actions.map(|action| {
        npcs.program()
            .actions()
            .find(|it| it.action == action)
            .map_or("", |it| it.name)
            .escape_debug()
    });
    format!(
        "`{action}` fails: `{rival}` runs beside it, and has one of its components; give each its own, or use `add_listed_action`"
    )
}

fn halt(world: &mut World, actions: &NpcActions, halted: &Halted, entity: Entity) {
    let was_running = match actions.actions.get(&halted.action) {
        Some(starts) if starts.is_listed() => {
            starts.withdraw(world, entity, &|claim| claim.is_cut_by(halted)).is_some()
        }
        _ => !end_runs(world, actions, entity, |run| run.claim.is_cut_by(halted)).is_empty(),
    };
    if was_running {
        world.write_message(ActionHalted { entity, action: halted.action });
    }
    // An action may have despawned it.
    let mut npcs = world.resource_mut::<Npcs>();
    if !npcs.is_alive(halted.entity) {
        npcs.unsettled.push(halted.entity);
    }
}

/// Completes the actions that systems have ended: those of the bodies in `ended`, and listed ones. Returns
/// what to log.
fn report(world: &mut World, actions: &NpcActions, ended: Vec<Entity>) -> Option<String> {
    let mut is_unclear = false;
    for entity in ended {
        is_unclear |=
            world.get_mut::<Task>(entity).is_some_and(|mut it| std::mem::take(&mut it.is_unclear));
        for run in end_runs(world, actions, entity, |run| run.ending.is_some()) {
            if let Some(Ending::Finished(outcome)) = run.ending {
                world.resource_mut::<Npcs>().complete(run.claim.ticket, outcome);
            }
        }
    }
    actions.listed().for_each(|starts| starts.report(world));
    is_unclear.then(|| UNCLEAR.to_owned())
}

/// Takes some of an entity's actions out of its task, and removes their components.
fn end_runs(
    world: &mut World,
    actions: &NpcActions,
    entity: Entity,
    is_meant: impl Fn(&Run) -> bool,
) -> SmallVec<[Run; 1]> {
    let mut ended = SmallVec::<[Run; 1]>::new();
    if let Some(mut task) = world.get_mut::<Task>(entity) {
        while let Some(at) = task.runs.iter().position(&is_meant) {
            ended.push(task.runs.remove(at));
        }
    }
    for starts in ended.iter().filter_map(|run| actions.actions.get(&run.claim.action)) {
        starts.withdraw(world, entity, &|_| true);
    }
    ended
}

/// Takes an entity out of all lists, and returns its actions there.
fn unlist(world: &mut World, actions: &NpcActions, entity: Entity) -> Vec<Action> {
    let mut all = Vec::new();
    for starts in actions.listed() {
        all.extend(std::iter::from_fn(|| starts.withdraw(world, entity, &|_| true)));
    }
    all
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
        end_runs(world, actions, entity, |_| true);
    }
    for entity in strays {
        end_runs(world, actions, entity, |_| true);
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
        let running =
            end_runs(world, actions, entity, |_| true).into_iter().map(|run| run.claim.action);
        let running = running.chain(unlist(world, actions, entity));
        if !is_alive && let Ok(mut body) = world.get_entity_mut(entity) {
            body.remove::<Npc>();
            // The world's own halt comes too late, when the NPC has no body.
            world.write_message_batch(running.map(|action| ActionHalted { entity, action }));
        }
    }
}
