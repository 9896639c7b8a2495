//! The world's calls about one entity.

use godot::prelude::*;
use sbvm::Entity;

use super::SbvmWorld;
use crate::columns::{by_key, key_number};
use crate::error::{Result, logged, misuse};
use crate::stage::Stage;
use crate::values::{entity_of, id_of};

#[godot_api(secondary)]
impl SbvmWorld {
    /// Spawns an entity without a node from a template.
    #[func]
    fn spawn(&mut self, template: GString) -> i64 {
        logged(|| Ok(id_of(self.stage()?.world()?.spawn(&*template.to_string())?)))
    }

    /// Removes an entity, and returns whether it was alive. The next tick halts its actions.
    #[func]
    fn despawn(&mut self, who: Variant) -> bool {
        self.with(&who, |stage, entity| Ok(stage.world()?.despawn(entity)))
    }

    /// The entity that `who` stands for.
    #[func]
    fn find(&mut self, who: Variant) -> i64 {
        self.with(&who, |_, entity| Ok(id_of(entity)))
    }

    /// Whether an entity has not been despawned.
    #[func]
    fn is_alive(&mut self, entity: i64) -> bool {
        logged(|| {
            self.stage()?.world().map(|world| entity_of(entity).is_ok_and(|it| world.is_alive(it)))
        })
    }

    /// The name of the declaration or the template that an entity comes from.
    #[func]
    fn name_of(&mut self, who: Variant) -> GString {
        self.with(&who, |stage, entity| Ok(stage.world()?.name_of(entity)?.into()))
    }

    /// The parent of an entity's [SbvmNpc], or `null`.
    #[func]
    fn node_of(&mut self, who: Variant) -> Option<Gd<Node>> {
        self.with(&who, |stage, entity| Ok(stage.actor_of(entity)))
    }

    /// An entity's key, or -1.
    #[func]
    fn key_of(&mut self, who: Variant) -> i32 {
        self.with(&who, |stage, entity| Ok(Some(key_number(stage.world()?.key(entity)))))
            .unwrap_or(-1)
    }

    /// The entity that has a key, or 0.
    #[func]
    fn by_key(&mut self, key: i64) -> i64 {
        logged(|| Ok(id_of(by_key(&*self.stage()?.world()?, key))))
    }

    /// Reads a field. A list of entities is a [PackedInt64Array].
    #[func]
    fn get_field(&mut self, who: Variant, field: StringName) -> Variant {
        self.with(&who, |stage, entity| stage.get(entity, &field.to_string()))
    }

    /// Writes a field, and returns whether it did. A list of entities is a [PackedInt64Array], or an [Array] of nodes.
    #[func]
    fn set_field(&mut self, who: Variant, field: StringName, value: Variant) -> bool {
        self.with(&who, |stage, entity| {
            stage.set(entity, &field.to_string(), &value).map(|()| true)
        })
    }

    /// Sends an event, which is true throughout the entity's next tick.
    #[func]
    fn send(&mut self, who: Variant, event: StringName) {
        self.with(&who, |stage, entity| stage.send(&[entity], &event));
    }

    /// The state that one of an entity's life arcs is in; empty before its first tick.
    #[func]
    fn state_of(&mut self, who: Variant, arc: StringName) -> StringName {
        self.with(&who, |stage, entity| {
            Ok(stage.world()?.arc_state(entity, &arc.to_string())?.unwrap_or_default().into())
        })
    }

    /// Ticks an entity only on every so many ticks, as suits one far from the camera.
    #[func]
    fn set_tick_period(&mut self, who: Variant, ticks: i64) {
        self.with(&who, |stage, entity| {
            let period =
                u32::try_from(ticks).or_else(|_| misuse(format!("{ticks} is no tick period")))?;
            Ok(stage.world()?.set_tick_period(entity, period)?)
        });
    }

    /// Why an entity does what it does, for people to read.
    #[func]
    fn explain(&mut self, who: Variant) -> GString {
        self.with(&who, |stage, entity| {
            Ok(GString::from(&stage.world()?.explain(entity)?.to_string()))
        })
    }
}

impl SbvmWorld {
    fn with<T: Default>(
        &mut self,
        who: &Variant,
        call: impl FnOnce(&Stage, Entity) -> Result<T>,
    ) -> T {
        logged(|| {
            let stage = self.stage()?;
            call(&stage, stage.find(who)?)
        })
    }
}
