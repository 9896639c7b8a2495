//! Keys: the game's own numbers for its entities.

use crate::error::Result;
use crate::{Element, Entity, Field, FieldType, Key, World};

impl World {
    /// Gives an entity a key of the game's choosing, such as its slot in the game's arrays; or takes that
    /// away. The key is saved with it, and is free again once it is despawned.
    ///
    /// Batches, halts and reference arguments then give the key, and writes, sends and completions take it.
    ///
    /// # Errors
    /// If the entity is stale or another has the key. Keys index a table, so one must also be below
    /// [`Limit::Entities`](sbvm_base::Limit::Entities).
    pub fn set_key(&mut self, entity: Entity, key: impl Into<Option<Key>>) -> Result {
        let key = key.into();
        self.ticker.with_room(|store| store.set_key(entity, key))
    }

    /// An entity's key, if it is alive and has one.
    #[inline]
    pub fn key(&self, entity: Entity) -> Option<Key> {
        self.store().keys.of(entity.to_bits())
    }

    /// The entity that has a key.
    #[inline]
    pub fn entity(&self, key: Key) -> Option<Entity> {
        self.store().keys.entity(key)
    }

    /// Writes one field of every entity that has a key and such a field, from an array of the game's own
    /// that keys index: all, or none on an error. The rest of the array may hold anything. It may be
    /// narrower than the field; see [`Element`].
    ///
    /// # Errors
    /// As for [`World::set`]; or if the array is too short for one of those keys.
    pub fn set_by_key<T: FieldType>(
        &mut self,
        field: Field<T>,
        values: &[impl Element<T>],
    ) -> Result {
        self.ticker.store.set_by_key(field, values)
    }
}
