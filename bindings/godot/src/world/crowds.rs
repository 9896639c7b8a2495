//! The world's calls about many entities, in packed arrays.

use godot::prelude::*;
use sbvm::{Entity, Key, Outcome, Ticket, Value};

use super::SbvmWorld;
use crate::columns::{self, Write};
use crate::error::{logged, misuse};
use crate::values::id_of;

#[godot_api(secondary)]
impl SbvmWorld {
    /// Spawns `count` entities without nodes, all or none. Given a `first_key`, they get the keys from there up: numbers of
    /// your own, such as places in your arrays.
    ///
    /// A parameter called `whom` takes a [PackedInt64Array] of entities, or a [PackedInt32Array] of keys.
    #[func]
    fn spawn_many(
        &mut self,
        template: GString,
        count: i64,
        #[opt(default = -1)] first_key: i64,
    ) -> PackedInt64Array {
        logged(|| {
            let stage = self.stage()?;
            let mut world = stage.world()?;
            let count =
                usize::try_from(count).or_else(|_| misuse(format!("cannot spawn {count}")))?;
            let all = world.spawn_many(&*template.to_string(), count, &[])?;
            let mut keyed = all.iter().zip(first_key..i64::MAX).take_while(|_| first_key >= 0);
            let given = keyed.try_for_each(|(&entity, key)| match i32::try_from(key) {
                Ok(key) => Ok(world.set_key(entity, Key(key.cast_unsigned()))?),
                Err(_) => misuse(format!("{key} is too large for a key")),
            });
            given.inspect_err(|_| all.iter().for_each(|&it| _ = world.despawn(it)))?;
            Ok(all.into_iter().map(id_of).collect())
        })
    }

    /// Has `handler` called after a tick, with an [SbvmBatch] of those who started `action` and whose node does not take it.
    /// They wait for [method complete].
    ///
    /// For a check it is called within the tick, and returns an array with an answer for each.
    #[func]
    fn on_action(&mut self, action: StringName, handler: Callable) {
        logged(|| {
            let stage = self.stage()?;
            let known = stage.world()?.program().action(&action.to_string())?;
            if !handler.is_valid() || handler.get_argument_count() == 0 {
                return misuse(format!(
                    "the handler of `{action}` must be a method that takes an SbvmBatch"
                ));
            }
            stage.handlers.borrow_mut().insert(known, handler);
            Ok(())
        });
    }

    /// Ends actions. A ticket whose action was halted or has ended does nothing.
    #[func]
    fn complete(&mut self, tickets: PackedInt64Array, #[opt(default = true)] succeeded: bool) {
        let tickets = Vec::from_iter(
            tickets.as_slice().iter().filter_map(|it| Ticket::from_bits(it.cast_unsigned())),
        );
        let outcome = if succeeded { Outcome::Success } else { Outcome::Failure };
        logged(|| {
            self.stage()?.world().map(|mut world| world.complete_many(&tickets, outcome, drop))
        });
    }

    /// Reads a field of each, into a packed array if its type allows. Bools are bytes.
    #[func]
    fn get_many(&mut self, whom: Variant, field: StringName) -> Variant {
        logged(|| {
            let stage = self.stage()?;
            let world = stage.world()?;
            let field = world.program().field::<Value>(&field.to_string())?;
            Ok(columns::pack(
                &world.get_many(&columns::entities(&world, &whom)?, field)?,
                stage.points,
            ))
        })
    }

    /// Writes a field of each, all or none, from a packed array. Bools are bytes, an enum's variants are strings, and
    /// references are entities or keys. Returns whether it did.
    #[func]
    fn set_many(&mut self, whom: Variant, field: StringName, values: Variant) -> bool {
        logged(|| {
            let stage = self.stage()?;
            let world = &mut *stage.world()?;
            let entities = columns::entities(world, &whom)?;
            Write { world, entities: Some(&entities), field: &field.to_string() }
                .of(&values)
                .map(|()| true)
        })
    }

    /// Likewise for all that have a key and such a field, from an array that keys index.
    #[func]
    fn set_by_key(&mut self, field: StringName, values: Variant) -> bool {
        logged(|| {
            Write { world: &mut *self.stage()?.world()?, entities: None, field: &field.to_string() }
                .of(&values)
                .map(|()| true)
        })
    }

    /// Writes a list of entities to each. The lists lie back to back in `items`, which is like `whom`, and `ends` says where
    /// each of them ends there. Returns whether it did.
    #[func]
    fn set_lists(
        &mut self,
        whom: Variant,
        field: StringName,
        items: Variant,
        ends: PackedInt32Array,
    ) -> bool {
        logged(|| {
            let stage = self.stage()?;
            let mut world = stage.world()?;
            let field = world.program().field::<Vec<Entity>>(&field.to_string())?;
            let (owners, items) =
                (columns::entities(&world, &whom)?, columns::entities(&world, &items)?);
            world.set_lists(
                &owners,
                field,
                &items,
                &Vec::from_iter(ends.as_slice().iter().map(|it| it.cast_unsigned())),
            )?;
            Ok(true)
        })
    }

    /// Sends an event to each.
    #[func]
    fn send_many(&mut self, whom: Variant, event: StringName) {
        logged(|| {
            let stage = self.stage()?;
            let entities = columns::entities(&*stage.world()?, &whom)?;
            stage.send(&entities, &event)
        });
    }
}
