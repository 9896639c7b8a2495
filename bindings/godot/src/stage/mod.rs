//! A world, and the nodes that play in it. The world's node owns it; NPCs and actions refer to it weakly.

mod cast;
mod delivery;
mod methods;
mod prompter;
mod saves;

use std::cell::{Cell, RefCell, RefMut};

use godot::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use sbvm::{Action, Entity, Outcome, Ticket, Value, World};

use crate::action::SbvmAction;
use crate::error::{Error, Result, misuse};
use crate::values::{Points, entity_of, from_variant, to_variant};
use cast::Cast;
pub use cast::Casting;
pub use prompter::Start;

pub struct Stage {
    world: RefCell<World>,
    cast: RefCell<Cast>,
    running: RefCell<FxHashMap<Ticket, Gd<SbvmAction>>>,
    /// Actions that the world will not halt, though nobody runs them any more.
    abandoned: RefCell<Vec<Gd<SbvmAction>>>,
    /// For actions and checks of those without a node.
    pub handlers: RefCell<FxHashMap<Action, Callable>>,
    /// Of each action, also one that a reload has dropped.
    names: RefCell<FxHashMap<Action, StringName>>,
    /// The actions that have been warned of, since nothing handles them.
    unhandled: RefCell<FxHashSet<Action>>,
    /// Counts up when what a tick has gathered goes out of date.
    epoch: Cell<u32>,
    is_ticking: Cell<bool>,
    pub points: Points,
    /// Whom the editor's debugger shows.
    pub inspected: Cell<Option<Entity>>,
}

impl Stage {
    pub fn new(world: World, points: Points) -> Stage {
        Stage {
            names: RefCell::new(names_in(&world).collect()),
            world: RefCell::new(world),
            cast: RefCell::default(),
            running: RefCell::default(),
            abandoned: RefCell::default(),
            handlers: RefCell::default(),
            unhandled: RefCell::default(),
            epoch: Cell::new(0),
            is_ticking: Cell::new(false),
            points,
            inspected: Cell::new(None),
        }
    }

    pub fn world(&self) -> Result<RefMut<'_, World>> {
        self.world.try_borrow_mut().or_else(|_| {
            misuse(
                "a check cannot use the world, which is in the middle of a tick; give it arguments",
            )
        })
    }

    /// The entity that an id, a declared name, an NPC's node or its parent stands for.
    pub fn find(&self, who: &Variant) -> Result<Entity> {
        match who.get_type() {
            VariantType::INT => entity_of(who.to()),
            VariantType::STRING | VariantType::STRING_NAME => {
                Ok(self.world()?.find(&who.to_string())?)
            }
            VariantType::OBJECT => {
                let node =
                    who.try_to::<Gd<Node>>().map_err(|_| Error::NoEntity(who.to_string()))?;
                let of_child = || {
                    node.get_children()
                        .iter_shared()
                        .find_map(|it| self.entity_of(it.instance_id()))
                };
                self.entity_of(node.instance_id())
                    .or_else(of_child)
                    .ok_or_else(|| Error::NoEntity(who.to_string()))
            }
            _ => Err(Error::wrong_type("an entity, a name or a node", who)),
        }
    }

    pub fn get(&self, entity: Entity, name: &str) -> Result<Variant> {
        let world = self.world()?;
        Ok(to_variant(&world.get::<Value>(entity, world.program().field(name)?)?, self.points))
    }

    pub fn set(&self, entity: Entity, name: &str, given: &Variant) -> Result {
        let field = self.world()?.program().field::<Value>(name)?;
        let wanted = self.world()?.get(entity, field)?.value_type();
        let value =
            from_variant(given, wanted, &|who| self.find(who)).map_err(|it| it.about(name))?;
        Ok(self.world()?.set(entity, field, &value)?)
    }

    pub fn send(&self, entities: &[Entity], event: &StringName) -> Result {
        let mut world = self.world()?;
        let event = world.program().event(&event.to_string())?;
        Ok(world.send_many(entities, event)?)
    }

    /// A restored world gives a ticket out again, so the action's own id counts too.
    pub fn is_running(&self, ticket: Ticket, action: InstanceId) -> bool {
        self.running.borrow().get(&ticket).is_some_and(|it| it.instance_id() == action)
    }

    pub fn end(&self, ticket: Ticket, action: InstanceId, outcome: Outcome) -> Result {
        // A ticket is late if its halt is still to be told.
        if self.is_running(ticket, action) && self.world()?.complete(ticket, outcome) {
            self.running.borrow_mut().remove(&ticket);
        }
        Ok(())
    }

    /// Gives up all actions, and what is left to tell of a tick.
    pub fn abandon_all(&self) {
        self.epoch.set(self.epoch.get().wrapping_add(1));
        let mut actions = Vec::from_iter(self.running.take());
        actions.sort_by_key(|it| it.0.to_bits());
        self.abandoned.borrow_mut().extend(actions.into_iter().map(|it| it.1));
    }

    pub fn tell_of_abandoned(&self) {
        self.abandoned.take().into_iter().for_each(SbvmAction::tell_of_halt);
    }

    fn name(&self, action: Action) -> StringName {
        self.names.borrow().get(&action).cloned().unwrap_or_default()
    }
}

fn names_in(world: &World) -> impl Iterator<Item = (Action, StringName)> {
    world.program().actions().map(|it| (it.action, it.name.into()))
}
