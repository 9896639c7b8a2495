//! What stands for each action, what answers each check, and what feeds each field.

use bevy_app::{App, FixedPreUpdate};
use bevy_ecs::prelude::*;
use rustc_hash::FxHashMap;
use sbvm::{Action, Actor, Checks, Error, FieldType, Handlers, Program, Status};

use crate::starts::{AsBundles, AsList, Queue, Starts};
use crate::tick::tick;
use crate::{NpcTick, Npcs, Underway, feed};

type Check = Box<dyn Fn(EntityRef<'_>, &mut Checks<'_>, usize) -> bool + Send + Sync>;

type Instant = Box<dyn Fn(EntityRef<'_>, &mut Actor<'_, '_>) -> Result<(), Error> + Send + Sync>;

/// The actions and checks that [`NpcsApp`] has added.
#[derive(Resource, Default)]
pub struct NpcActions {
    pub(crate) actions: FxHashMap<Action, Box<dyn Starts>>,
    pub(crate) instants: FxHashMap<Action, Instant>,
    pub(crate) checks: FxHashMap<Action, Check>,
    /// A handler that does nothing for each of them, by name.
    pub(crate) roll: Handlers<()>,
}

impl NpcActions {
    fn add(&mut self, name: &str, starts: impl Starts + 'static) {
        self.actions.insert(Action::named(name), Box::new(starts));
        self.roll = std::mem::take(&mut self.roll).on(name, |(), _| Status::Success);
    }

    pub(crate) fn listed(&self) -> impl Iterator<Item = &dyn Starts> {
        self.actions.values().map(|it| &**it).filter(|it| it.is_listed())
    }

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
    /// If `make` fails, so does the action, and that is logged once for each load. Likewise if an
    /// action that runs beside it has one of its components. Components that come and go
    /// often are cheapest with `#[component(storage = "SparseSet")]`.
    fn add_action<B: Bundle>(
        &mut self,
        name: &str,
        make: impl Fn(&mut Actor<'_, '_>) -> Result<B, Error> + Send + Sync + 'static,
    ) -> &mut Self;

    /// As [`add_action`](Self::add_action), but what `make` makes is kept in the resource
    /// [`Underway<A>`]. No entity moves between archetypes, which is faster for a crowd.
    fn add_listed_action<A: Send + Sync + 'static>(
        &mut self,
        name: &str,
        make: impl Fn(&mut Actor<'_, '_>) -> Result<A, Error> + Send + Sync + 'static,
    ) -> &mut Self;

    /// Carries out the `instant` action `name` within the tick, from the components of the ECS entity that
    /// acts. It can write that NPC's fields, which is how `every(1s) { Look }` feeds perception.
    ///
    /// If `act` fails, so does the action, and that is logged once for each load. For an NPC without an ECS
    /// entity, the action fails.
    fn add_instant_action(
        &mut self,
        name: &str,
        act: impl Fn(EntityRef<'_>, &mut Actor<'_, '_>) -> Result<(), Error> + Send + Sync + 'static,
    ) -> &mut Self;

    /// Before each tick, writes the field `name` of each NPC whose body's `C` has changed. NPCs
    /// without that field are passed over. A value that is refused, or a name that the program
    /// lacks, is logged as an error.
    fn feed_field<C: Component, T: FieldType + Send + 'static>(
        &mut self,
        name: &str,
        read: impl Fn(&C) -> T + Send + Sync + 'static,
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
        let starts = AsBundles(Queue::new(Action::named(name), make));
        self.world_mut().get_resource_or_init::<NpcActions>().add(name, starts);
        self
    }

    fn add_listed_action<A: Send + Sync + 'static>(
        &mut self,
        name: &str,
        make: impl Fn(&mut Actor<'_, '_>) -> Result<A, Error> + Send + Sync + 'static,
    ) -> &mut Self {
        let starts = AsList(Queue::new(Action::named(name), make));
        self.world_mut().get_resource_or_init::<NpcActions>().add(name, starts);
        self.init_resource::<Underway<A>>()
    }

    fn add_instant_action(
        &mut self,
        name: &str,
        act: impl Fn(EntityRef<'_>, &mut Actor<'_, '_>) -> Result<(), Error> + Send + Sync + 'static,
    ) -> &mut Self {
        let mut actions = self.world_mut().get_resource_or_init::<NpcActions>();
        actions.instants.insert(Action::named(name), Box::new(act));
        actions.roll = std::mem::take(&mut actions.roll).on(name, |(), _| Status::Success);
        self
    }

    fn feed_field<C: Component, T: FieldType + Send + 'static>(
        &mut self,
        name: &str,
        read: impl Fn(&C) -> T + Send + Sync + 'static,
    ) -> &mut Self {
        let system = feed::system(name.to_owned(), read);
        self.add_systems(
            FixedPreUpdate,
            system.run_if(resource_exists::<Npcs>).in_set(NpcTick).before(tick),
        )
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
