//! Which component stands for which action, and what answers each check.

use bevy_app::App;
use bevy_ecs::prelude::*;
use rustc_hash::FxHashMap;
use sbvm::{Action, Actor, Checks, Error, Handlers, Program, Status};

use crate::Task;

type Check = Box<dyn Fn(EntityRef<'_>, &mut Checks<'_>, usize) -> bool + Send + Sync>;

/// The actions and checks that [`NpcsApp`] has added.
#[derive(Resource, Default)]
pub struct NpcActions {
    pub(crate) actions: FxHashMap<Action, Box<dyn Starts>>,
    pub(crate) checks: FxHashMap<Action, Check>,
    /// A handler that does nothing for each of them, by name.
    roll: Handlers<()>,
}

impl NpcActions {
    /// The names of the program's other actions, which succeed at once, and of its other checks,
    /// which are false.
    pub fn unhandled<'p>(&self, program: &'p Program) -> Vec<&'p str> {
        self.roll.unhandled(program)
    }

    /// Checks that they and the program's actions and checks match one to one.
    ///
    /// # Errors
    /// If one is for nothing in the program, or anything there is [unhandled](Self::unhandled).
    pub fn verify(&self, program: &Program) -> Result<(), Error> {
        self.roll.verify(program)
    }
}

/// Tells an [`App`] how NPCs' actions and checks are carried out.
pub trait NpcsApp: Sealed {
    /// While an NPC runs the action `name`, its ECS entity has the bundle that `make` makes from
    /// the action's arguments and the NPC's fields. An NPC without an ECS entity waits for one.
    ///
    /// If `make` fails, so does the action, and the error goes to Bevy's error handler. Components
    /// that come and go often are cheapest with `#[component(storage = "SparseSet")]`.
    fn add_action<B: Bundle>(
        &mut self,
        name: &str,
        make: impl Fn(&mut Actor<'_, '_>) -> Result<B, Error> + Send + Sync + 'static,
    ) -> &mut Self;

    /// Answers the check `name` from the components of the ECS entity that asks. `holds` is also
    /// given the batch and the asker's index in it, for its arguments and fields. For an NPC without
    /// an ECS entity, the check is false.
    fn add_check(
        &mut self,
        name: &str,
        holds: impl Fn(EntityRef<'_>, &mut Checks<'_>, usize) -> bool + Send + Sync + 'static,
    ) -> &mut Self;
}

pub trait Sealed {}

impl Sealed for App {}

impl NpcsApp for App {
    fn add_action<B: Bundle>(
        &mut self,
        name: &str,
        make: impl Fn(&mut Actor<'_, '_>) -> Result<B, Error> + Send + Sync + 'static,
    ) -> &mut Self {
        let action = Action::named(name);
        let starts = Box::new(Queue { action, make, queued: Vec::new() });
        let mut actions = self.world_mut().get_resource_or_init::<NpcActions>();
        actions.actions.insert(action, starts);
        actions.roll = std::mem::take(&mut actions.roll).on(name, |(), _| Status::Success);
        self
    }

    fn add_check(
        &mut self,
        name: &str,
        holds: impl Fn(EntityRef<'_>, &mut Checks<'_>, usize) -> bool + Send + Sync + 'static,
    ) -> &mut Self {
        let mut actions = self.world_mut().get_resource_or_init::<NpcActions>();
        actions.checks.insert(Action::named(name), Box::new(holds));
        actions.roll = std::mem::take(&mut actions.roll).on_check(name, |(), _| {});
        self
    }
}

/// One action's bundles, with their type erased. They are inserted only after the tick, so that
/// observers find the [`Npcs`](crate::Npcs) in place.
pub(crate) trait Starts: Send + Sync {
    fn queue(&mut self, entity: Entity, actor: &mut Actor<'_, '_>) -> Result<(), Error>;

    fn insert_queued(&mut self, world: &mut World);

    fn remove(&self, entity: &mut EntityWorldMut<'_>);
}

struct Queue<B, F> {
    action: Action,
    make: F,
    queued: Vec<(Entity, sbvm::Ticket, B)>,
}

impl<B, F> Starts for Queue<B, F>
where
    B: Bundle,
    F: Fn(&mut Actor<'_, '_>) -> Result<B, Error> + Send + Sync,
{
    fn queue(&mut self, entity: Entity, actor: &mut Actor<'_, '_>) -> Result<(), Error> {
        let bundle = (self.make)(actor)?;
        self.queued.push((entity, actor.defer(), bundle));
        Ok(())
    }

    fn insert_queued(&mut self, world: &mut World) {
        for (entity, ticket, bundle) in self.queued.drain(..) {
            // An observer of an earlier one may have despawned it.
            if let Ok(mut entity) = world.get_entity_mut(entity)
                && let Some(mut task) = entity.get_mut::<Task>()
            {
                *task = Task { running: Some((self.action, ticket)), ending: None };
                entity.insert(bundle);
            }
        }
    }

    fn remove(&self, entity: &mut EntityWorldMut<'_>) {
        entity.remove::<B>();
    }
}
