//! Keys: the game's own numbers for its entities.

use std::cell::Cell;
use std::ffi::c_void;
use std::mem::MaybeUninit;

use sbvm::{Channel, Element, Entity, Field, FieldType, Key, Outcome, Point, World};

use crate::handles::{
    SbvmChannel, SbvmEntity, SbvmField, SbvmKey, SbvmWorld, convert_all, entity_of, reference_of,
    with_threads, with_world,
};
use crate::memory::{SbvmBool, array, invalid, required};
use crate::status::{Result, SbvmStatus, guard};

/// The key of an entity that has none.
pub const SBVM_NO_KEY: u32 = 0xFFFF_FFFF;

/// `SBVM_BY_KEY | key` stands for the entity with that key wherever fields are read or written, in
/// sbvm_send() and sbvm_despawn(), and among the items of lists. As a value, an unused key is nobody.
pub const SBVM_BY_KEY: u64 = 0x8000_0000_0000_0000;

/// Stands for the channel of an entity's only pending action.
pub const SBVM_ANY_CHANNEL: u8 = 0xFF;

thread_local! {
    pub static HALTED: Cell<(SbvmKey, SbvmChannel)> = const { Cell::new((SBVM_NO_KEY, 0)) };
}

pub fn key_bits(key: Option<Key>) -> SbvmKey {
    key.map_or(SBVM_NO_KEY, |key| key.0)
}

pub fn key_in(bits: SbvmEntity) -> Option<Key> {
    u32::try_from(bits ^ SBVM_BY_KEY).ok().map(Key)
}

/// The entity that a handle or a key names.
pub fn whom(world: &World, bits: SbvmEntity) -> Result<Entity> {
    let Some(key) = key_in(bits) else { return entity_of(bits) };
    world.entity(key).ok_or_else(|| {
        SbvmStatus::StaleEntity.because(format_args!("no entity has the key {}", key.0))
    })
}

pub fn whom_all(world: &World, bits: &[SbvmEntity]) -> Result<Vec<Entity>> {
    convert_all(bits, |it| whom(world, it))
}

/// Whom each handle or key refers to, if anyone.
pub fn referents(world: &World, bits: &[SbvmEntity]) -> Result<Vec<Option<Entity>>> {
    convert_all(bits, |it| key_in(it).map_or_else(|| reference_of(it), |key| Ok(world.entity(key))))
}

/// The items of lists as keys, if they are given so.
pub fn item_keys(items: &[SbvmEntity]) -> Result<Option<Vec<Key>>> {
    let key = |bits| key_in(bits).ok_or_else(|| invalid("items", "mixes keys with handles"));
    items.first().and_then(|&first| key_in(first)).map(|_| convert_all(items, key)).transpose()
}

/// Gives an entity a key, or takes that away with SBVM_NO_KEY. The key is saved with it, and is free again
/// once it is despawned. Keys index a table, so each must be below the "entities" limit.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_set_key(world: SbvmWorld, entity: SbvmEntity, key: SbvmKey) -> SbvmStatus {
    with_world(world, |world| {
        Ok(world.set_key(entity_of(entity)?, (key != SBVM_NO_KEY).then_some(Key(key)))?)
    })
}

/// An entity's key; SBVM_NO_KEY if it has none, or is gone.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_key(
    world: SbvmWorld,
    entity: SbvmEntity,
    key: Option<&mut MaybeUninit<SbvmKey>>,
) -> SbvmStatus {
    with_world(world, |world| {
        required(key, "key")?
            .write(key_bits(Entity::from_bits(entity).and_then(|it| world.key(it))));
        Ok(())
    })
}

/// The entity that has a key, or 0.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_find_key(
    world: SbvmWorld,
    key: SbvmKey,
    entity: Option<&mut MaybeUninit<SbvmEntity>>,
) -> SbvmStatus {
    with_world(world, |world| {
        required(entity, "entity")?.write(world.entity(Key(key)).map_or(0, Entity::to_bits));
        Ok(())
    })
}

/// Within an SbvmHalt, the key of its entity, even if that has been despawned.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_halted_key() -> SbvmKey {
    HALTED.get().0
}

/// Within an SbvmHalt, the channel of its action.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_halted_channel() -> SbvmChannel {
    HALTED.get().1
}

/// Ends the action that each of these keys' entities has pending on a channel, if any. SBVM_ANY_CHANNEL
/// ends none of an entity that has several.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_complete_keys(
    world: SbvmWorld,
    keys: *const SbvmKey,
    count: usize,
    channel: SbvmChannel,
    succeeded: SbvmBool,
) -> SbvmStatus {
    with_world(world, |world| {
        let outcome = if succeeded.get() { Outcome::Success } else { Outcome::Failure };
        // SAFETY: C lends the array for the call.
        for &key in unsafe { array(keys, count, "keys")? } {
            match channel {
                SBVM_ANY_CHANNEL => world.complete(Key(key), outcome),
                channel => world.complete((Key(key), Channel(channel)), outcome),
            };
        }
        Ok(())
    })
}

/// What an array holds, and the type of the fields that it can be written to.
#[repr(u32)]
#[derive(Clone, Copy)]
pub enum SbvmElement {
    /// `int32_t`, for an int.
    Int32 = 0,
    /// `int64_t`, for an int.
    Int64 = 1,
    /// `float`, for a float.
    Float32 = 2,
    /// `double`, for a float.
    Float64 = 3,
    /// Two `float`s, for a point.
    Point2 = 4,
    /// Three `float`s, for a point.
    Point3 = 5,
}

/// Writes a field of every entity that has a key and such a field, from an array that keys index. Its other
/// items may hold anything. `element` is an SbvmElement.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_set_by_key(
    world: SbvmWorld,
    field: SbvmField,
    element: u32,
    values: *const c_void,
    count: usize,
) -> SbvmStatus {
    use SbvmElement::*;
    guard(|| {
        let write = match [Int32, Int64, Float32, Float64, Point2, Point3]
            .into_iter()
            .find(|&it| it as u32 == element)
        {
            Some(Int32) => set_by_key::<i64, i32>,
            Some(Int64) => set_by_key::<i64, i64>,
            Some(Float32) => set_by_key::<f64, f32>,
            Some(Float64) => set_by_key::<f64, f64>,
            Some(Point2) => set_by_key::<Point, [f32; 2]>,
            Some(Point3) => set_by_key::<Point, [f32; 3]>,
            None => return Err(invalid("element", "is no SbvmElement")),
        };
        // SAFETY: C lends the array for the call, and has said what it holds.
        unsafe { write(world, field, values, count) }
    })
}

/// # Safety
/// `values` is as [`array`] requires, for items that are `E`s.
unsafe fn set_by_key<T: FieldType, E: Element<T>>(
    world: SbvmWorld,
    field: SbvmField,
    values: *const c_void,
    count: usize,
) -> Result {
    // SAFETY: the caller vouches for it.
    let values = unsafe { array(values.cast::<E>(), count, "values")? };
    with_threads(world, count, |world| Ok(world.set_by_key(Field::<T>::from_bits(field), values)?))
}
