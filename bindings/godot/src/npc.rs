//! The node that makes its parent an NPC.

use std::rc::{Rc, Weak};

use godot::classes::notify::NodeNotification;
use godot::prelude::*;
use sbvm::Entity;

use crate::action::SbvmAction;
use crate::error::{Result, logged, misuse};
use crate::stage::{Casting, Stage};
use crate::values::id_of;
use crate::world::SbvmWorld;

/// Makes its parent an NPC of an [SbvmWorld].
///
/// The action `GoTo(place: Inn)` calls the parent's `go_to(place)`, whose parameters are matched by name. The action
/// fails if the method returns `false`, and else succeeds; a method may `await` first. One that returns its [SbvmAction]
/// ends that later. An action without a method is sent as [signal action_started].
///
/// A field `position` is fed from a [Node2D] or a [Node3D] parent before each tick. The NPC pauses while this node does,
/// or is outside the tree.
#[derive(GodotClass)]
#[class(init, base = Node)]
pub struct SbvmNpc {
    /// A template to spawn from, whose entity is despawned with this node. Or a declared character or place, which
    /// goes on without it.
    #[export]
    template: GString,
    /// First values for the fields of an entity that is spawned, by name.
    #[export]
    fields: VarDictionary,
    /// Its world, if that is not the first in the tree.
    #[export]
    world: Option<Gd<SbvmWorld>>,
    /// What the names of the parent's methods begin with, such as `do_`.
    #[export]
    method_prefix: GString,
    stage: Weak<Stage>,
    base: Base<Node>,
}

#[godot_api]
impl INode for SbvmNpc {
    fn ready(&mut self) {
        logged(|| {
            let tree = self.base().get_tree();
            let own = self.world.as_ref().filter(|it| it.is_instance_valid()).cloned();
            let Some(mut world) = own.or_else(|| SbvmWorld::all_in(&tree).next()) else {
                return misuse(format!(
                    "{} needs an SbvmWorld in the tree",
                    self.base().get_path()
                ));
            };
            let stage = world.bind_mut().stage()?;
            self.stage = Rc::downgrade(&stage);
            stage.join(self.casting()).map_err(|it| it.about(self.base().get_path()))
        });
    }

    fn on_notification(&mut self, what: NodeNotification) {
        use NodeNotification as Is;
        let id = || self.base().instance_id();
        match (what, self.stage.upgrade()) {
            (Is::ENTER_TREE, None) => self.base_mut().request_ready(),
            (Is::ENTER_TREE | Is::PATH_RENAMED, Some(stage)) if self.base().is_inside_tree() => {
                stage.recast(self.casting())
            }
            (Is::PAUSED | Is::UNPAUSED | Is::DISABLED | Is::ENABLED, Some(stage)) => {
                stage.set_active(id(), self.base().is_inside_tree() && self.base().can_process());
            }
            (Is::EXIT_TREE, Some(stage)) => stage.set_active(id(), false),
            (Is::PREDELETE, Some(stage)) => stage.leave(id()),
            _ => {}
        }
    }
}

#[godot_api]
impl SbvmNpc {
    /// An action that the parent has no method for has started. It runs until you end it.
    #[signal]
    fn action_started(action: Gd<SbvmAction>);

    /// One of its actions was cut off. That comes before the start of the next.
    #[signal]
    fn action_halted(action: Gd<SbvmAction>);

    /// One of its life arcs has entered a state.
    #[signal]
    fn state_entered(arc: StringName, state: StringName);

    /// Its entity, or 0 if it has none.
    #[func]
    fn get_entity(&self) -> i64 {
        logged(|| Ok(id_of(self.seat().ok().map(|it| it.1))))
    }

    /// Reads one of its fields.
    #[func]
    fn get_field(&self, field: StringName) -> Variant {
        logged(|| self.seat().and_then(|(stage, entity)| stage.get(entity, &field.to_string())))
    }

    /// Writes one of its fields. Returns whether it did.
    #[func]
    fn set_field(&self, field: StringName, value: Variant) -> bool {
        logged(|| {
            self.seat()
                .and_then(|(stage, entity)| stage.set(entity, &field.to_string(), &value))
                .map(|()| true)
        })
    }

    /// Sends it an event, which is true throughout its next tick.
    #[func]
    fn send(&self, event: StringName) {
        logged(|| self.seat().and_then(|(stage, entity)| stage.send(&[entity], &event)));
    }
}

impl SbvmNpc {
    fn seat(&self) -> Result<(Rc<Stage>, Entity)> {
        let seat = |stage: Rc<Stage>| {
            stage.entity_of(self.base().instance_id()).map(|entity| (stage, entity))
        };
        self.stage.upgrade().and_then(seat).map_or_else(|| misuse("this SbvmNpc is in no world: it is not ready yet, or its entity or its world is gone"), Ok)
    }

    fn casting(&self) -> Casting {
        let node = self.base();
        Casting {
            npc: node.instance_id(),
            actor: node.get_parent().map(|it| it.instance_id()),
            path: node.get_path().to_string(),
            template: self.template.to_string(),
            fields: self.fields.clone(),
            prefix: self.method_prefix.to_string(),
            is_active: node.can_process(),
        }
    }
}
