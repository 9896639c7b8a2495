//! Writes from arrays as a game holds them: in its own order, and with lists back to back.

use std::mem::MaybeUninit;
use std::sync::{Arc, Mutex};

use sbvm::{Element, Field, FieldType, Group};

use crate::handles::{
    GROUPS, SbvmEntity, SbvmField, SbvmGroup, SbvmWorld, entities_of, entity_of, lock,
    references_of, with_threads, with_world,
};
use crate::keys::{item_keys, whom_all};
use crate::memory::{SbvmBool, array, bools, invalid, required};
use crate::status::{Result, SbvmStatus, guard};

/// Makes a group: distinct entities of any templates, in the order of the game's own arrays. It is
/// resolved once, and stays good across saves and reloads.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_group_new(
    entities: *const SbvmEntity,
    count: usize,
    group: Option<&mut MaybeUninit<SbvmGroup>>,
) -> SbvmStatus {
    guard(|| {
        // SAFETY: C lends the array for the call.
        let entities = entities_of(unsafe { array(entities, count, "entities")? })?;
        required(group, "group")?.write(GROUPS.add(Arc::new(Mutex::new(Group::of(&entities)?))));
        Ok(())
    })
}

/// Frees a group. 0 is allowed.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_group_free(group: SbvmGroup) -> SbvmStatus {
    guard(|| GROUPS.remove(group))
}

/// Adds an entity at the end of a group.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_group_push(group: SbvmGroup, entity: SbvmEntity) -> SbvmStatus {
    guard(|| Ok(lock(&*GROUPS.get(group)?).push(entity_of(entity)?)?))
}

/// Removes the entity at `index`, whose place the last one takes. A group that holds a despawned
/// entity cannot be written.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_group_swap_remove(group: SbvmGroup, index: usize) -> SbvmStatus {
    guard(|| {
        let group = GROUPS.get(group)?;
        let mut group = lock(&group);
        if index >= group.entities().len() {
            return Err(invalid("index", "is past the end of the group"));
        }
        group.swap_remove(index);
        Ok(())
    })
}

/// An entity's index in a group; SIZE_MAX if it is no member. It saves the game a map of its own.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_group_position(
    group: SbvmGroup,
    entity: SbvmEntity,
    index: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    guard(|| {
        let position = lock(&*GROUPS.get(group)?).position(entity_of(entity)?);
        required(index, "index")?.write(position.unwrap_or(usize::MAX));
        Ok(())
    })
}

pub fn set<T: FieldType, V: AsRef<[E]>, E: Element<T>>(
    (world, group, field): (SbvmWorld, SbvmGroup, SbvmField),
    values: Result<V>,
) -> SbvmStatus {
    guard(|| {
        let (values, group) = (values?, GROUPS.get(group)?);
        let values = values.as_ref();
        with_threads(world, values.len(), |world| {
            Ok(world.set_group(&lock(&group), Field::<T>::from_bits(field), values)?)
        })
    })
}

/// Writes a bool field of all of a group, in its order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_set_group_bools(
    world: SbvmWorld,
    group: SbvmGroup,
    field: SbvmField,
    values: *const SbvmBool,
    count: usize,
) -> SbvmStatus {
    // SAFETY: C lends the array for the call.
    set::<bool, _, _>((world, group, field), unsafe { array(values, count, "values") }.map(bools))
}

/// Writes an int field of all of a group, in its order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_set_group_ints(
    world: SbvmWorld,
    group: SbvmGroup,
    field: SbvmField,
    values: *const i64,
    count: usize,
) -> SbvmStatus {
    // SAFETY: C lends the array for the call.
    let values = unsafe { array(values, count, "values") };
    set::<i64, _, _>((world, group, field), values)
}

/// Likewise from 32-bit numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_set_group_int32s(
    world: SbvmWorld,
    group: SbvmGroup,
    field: SbvmField,
    values: *const i32,
    count: usize,
) -> SbvmStatus {
    // SAFETY: C lends the array for the call.
    let values = unsafe { array(values, count, "values") };
    set::<i64, _, _>((world, group, field), values)
}

/// Writes a float field of all of a group, in its order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_set_group_floats(
    world: SbvmWorld,
    group: SbvmGroup,
    field: SbvmField,
    values: *const f64,
    count: usize,
) -> SbvmStatus {
    // SAFETY: C lends the array for the call.
    let values = unsafe { array(values, count, "values") };
    set::<f64, _, _>((world, group, field), values)
}

/// Likewise from 32-bit numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_set_group_float32s(
    world: SbvmWorld,
    group: SbvmGroup,
    field: SbvmField,
    values: *const f32,
    count: usize,
) -> SbvmStatus {
    // SAFETY: C lends the array for the call.
    let values = unsafe { array(values, count, "values") };
    set::<f64, _, _>((world, group, field), values)
}

/// Writes a reference field of all of a group, in its order. 0 is nobody.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_set_group_references(
    world: SbvmWorld,
    group: SbvmGroup,
    field: SbvmField,
    values: *const SbvmEntity,
    count: usize,
) -> SbvmStatus {
    // SAFETY: C lends the array for the call.
    let values = unsafe { array(values, count, "values") }.and_then(references_of);
    set::<Option<sbvm::Entity>, _, _>((world, group, field), values)
}

/// Writes a list of entities to each of `entities`. The lists lie back to back in `items`, and each
/// of the `count` `ends` says where one of them ends there.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_set_lists(
    world: SbvmWorld,
    entities: *const SbvmEntity,
    field: SbvmField,
    items: *const SbvmEntity,
    item_count: usize,
    ends: *const u32,
    count: usize,
) -> SbvmStatus {
    with_world(world, |world| {
        // SAFETY: C lends all three arrays for the call.
        let (entities, items, ends) = unsafe {
            (
                array(entities, count, "entities")?,
                array(items, item_count, "items")?,
                array(ends, count, "ends")?,
            )
        };
        let (entities, field) = (whom_all(world, entities)?, Field::from_bits(field));
        Ok(match item_keys(items)? {
            Some(keys) => world.set_lists(&entities, field, &keys, ends),
            None => world.set_lists(&entities, field, &entities_of(items)?, ends),
        }?)
    })
}
