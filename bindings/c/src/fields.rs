//! Reading and writing fields. cbindgen does not expand macros, so each type is written out.

use std::mem::MaybeUninit;

use sbvm::{Entity, Field, FieldType, Value};

use crate::handles::{
    SbvmEntity, SbvmField, SbvmVariant, SbvmWorld, references_of, with_threads, with_world,
};
use crate::keys::{referents, whom, whom_all};
use crate::memory::{Room, SbvmBool, SbvmText, array, bools, give_one, required};
use crate::status::{Result, SbvmStatus, guard};
use crate::value::SbvmValue;

fn get<T: FieldType>(
    (world, entity, field): (SbvmWorld, SbvmEntity, SbvmField),
    value: Option<&mut MaybeUninit<T>>,
) -> SbvmStatus {
    with_world(world, |world| {
        required(value, "value")?.write(world.get(whom(world, entity)?, Field::from_bits(field))?);
        Ok(())
    })
}

fn set<T: FieldType>(
    (world, entity, field): (SbvmWorld, SbvmEntity, SbvmField),
    value: T,
) -> SbvmStatus {
    with_world(world, |world| {
        Ok(world.set(whom(world, entity)?, Field::from_bits(field), &value)?)
    })
}

/// # Safety
/// `entities` and `values` are as [`array`] and [`Room::new`] require.
pub unsafe fn get_many<T: FieldType, C>(
    (world, field): (SbvmWorld, SbvmField),
    (entities, values, count): (*const SbvmEntity, *mut C, usize),
    convert: impl Fn(T) -> C,
) -> SbvmStatus {
    with_world(world, |world| {
        // SAFETY: the caller vouches for both, and the handles are copied before any is overwritten.
        let (entities, room) = unsafe {
            (
                whom_all(world, array(entities, count, "entities")?)?,
                Room::new(values, count, "values")?,
            )
        };
        room.fill(world.get_many(&entities, Field::from_bits(field))?.into_iter().map(convert));
        Ok(())
    })
}

/// # Safety
/// `entities` is as [`array`] requires, for as many items as `values` has.
pub unsafe fn set_many<T: FieldType>(
    (world, field): (SbvmWorld, SbvmField),
    entities: *const SbvmEntity,
    values: Result<impl AsRef<[T]>>,
) -> SbvmStatus {
    guard(|| {
        let values = values?;
        let values = values.as_ref();
        // SAFETY: the caller vouches for it.
        let entities = unsafe { array(entities, values.len(), "entities")? };
        with_threads(world, values.len(), |world| {
            Ok(world.set_many(&whom_all(world, entities)?, Field::from_bits(field), values)?)
        })
    })
}

fn set_column<T: FieldType>(
    (world, template, field): (SbvmWorld, SbvmText, SbvmField),
    values: Result<impl AsRef<[T]>>,
) -> SbvmStatus {
    guard(|| {
        let (values, template) = (values?, template.read("template_name")?);
        let values = values.as_ref();
        with_threads(world, values.len(), |world| {
            Ok(world.set_column(template, Field::from_bits(field), values)?)
        })
    })
}

/// Reads a field of any type: text, times, references, lists and objects too.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_get(
    world: SbvmWorld,
    entity: SbvmEntity,
    field: SbvmField,
    value: Option<&mut MaybeUninit<*const SbvmValue>>,
) -> SbvmStatus {
    with_world(world, |world| {
        let (value, read) =
            (required(value, "value")?, world.get(whom(world, entity)?, Field::from_bits(field))?);
        value.write(give_one(|arena| SbvmValue::new(arena, None, &read).map(Some))?);
        Ok(())
    })
}

/// Writes a field of any type.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_set(
    world: SbvmWorld,
    entity: SbvmEntity,
    field: SbvmField,
    value: Option<&SbvmValue>,
) -> SbvmStatus {
    with_world(world, |world| {
        let value = required(value, "value")?.read(world.program().limits())?;
        Ok(world.set(whom(world, entity)?, Field::<Value>::from_bits(field), &value)?)
    })
}

/// Reads a bool field.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_get_bool(
    world: SbvmWorld,
    entity: SbvmEntity,
    field: SbvmField,
    value: Option<&mut MaybeUninit<bool>>,
) -> SbvmStatus {
    get((world, entity, field), value)
}

/// Writes a bool field.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_set_bool(
    world: SbvmWorld,
    entity: SbvmEntity,
    field: SbvmField,
    value: SbvmBool,
) -> SbvmStatus {
    set((world, entity, field), value.get())
}

/// Reads an int field.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_get_int(
    world: SbvmWorld,
    entity: SbvmEntity,
    field: SbvmField,
    value: Option<&mut MaybeUninit<i64>>,
) -> SbvmStatus {
    get((world, entity, field), value)
}

/// Writes an int field.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_set_int(
    world: SbvmWorld,
    entity: SbvmEntity,
    field: SbvmField,
    value: i64,
) -> SbvmStatus {
    set((world, entity, field), value)
}

/// Reads a float field.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_get_float(
    world: SbvmWorld,
    entity: SbvmEntity,
    field: SbvmField,
    value: Option<&mut MaybeUninit<f64>>,
) -> SbvmStatus {
    get((world, entity, field), value)
}

/// Writes a float field.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_set_float(
    world: SbvmWorld,
    entity: SbvmEntity,
    field: SbvmField,
    value: f64,
) -> SbvmStatus {
    set((world, entity, field), value)
}

/// Reads a bool field of each entity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_get_bools(
    world: SbvmWorld,
    entities: *const SbvmEntity,
    field: SbvmField,
    values: *mut bool,
    count: usize,
) -> SbvmStatus {
    // SAFETY: C lends both arrays for the call.
    unsafe { get_many((world, field), (entities, values, count), |it| it) }
}

/// Writes a bool field of each entity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_set_bools(
    world: SbvmWorld,
    entities: *const SbvmEntity,
    field: SbvmField,
    values: *const SbvmBool,
    count: usize,
) -> SbvmStatus {
    // SAFETY: C lends both arrays for the call.
    unsafe { set_many((world, field), entities, array(values, count, "values").map(bools)) }
}

/// Reads an int field of each entity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_get_ints(
    world: SbvmWorld,
    entities: *const SbvmEntity,
    field: SbvmField,
    values: *mut i64,
    count: usize,
) -> SbvmStatus {
    // SAFETY: C lends both arrays for the call.
    unsafe { get_many((world, field), (entities, values, count), |it| it) }
}

/// Writes an int field of each entity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_set_ints(
    world: SbvmWorld,
    entities: *const SbvmEntity,
    field: SbvmField,
    values: *const i64,
    count: usize,
) -> SbvmStatus {
    // SAFETY: C lends both arrays for the call.
    unsafe { set_many((world, field), entities, array(values, count, "values")) }
}

/// Reads a float field of each entity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_get_floats(
    world: SbvmWorld,
    entities: *const SbvmEntity,
    field: SbvmField,
    values: *mut f64,
    count: usize,
) -> SbvmStatus {
    // SAFETY: C lends both arrays for the call.
    unsafe { get_many((world, field), (entities, values, count), |it| it) }
}

/// Writes a float field of each entity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_set_floats(
    world: SbvmWorld,
    entities: *const SbvmEntity,
    field: SbvmField,
    values: *const f64,
    count: usize,
) -> SbvmStatus {
    // SAFETY: C lends both arrays for the call.
    unsafe { set_many((world, field), entities, array(values, count, "values")) }
}

/// Reads a reference field of each entity. 0 is nobody.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_get_references(
    world: SbvmWorld,
    entities: *const SbvmEntity,
    field: SbvmField,
    values: *mut SbvmEntity,
    count: usize,
) -> SbvmStatus {
    // SAFETY: C lends both arrays for the call.
    unsafe {
        get_many((world, field), (entities, values, count), |it: Option<Entity>| {
            it.map_or(0, Entity::to_bits)
        })
    }
}

/// Writes a reference field of each entity. 0 is nobody.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_set_references(
    world: SbvmWorld,
    entities: *const SbvmEntity,
    field: SbvmField,
    values: *const SbvmEntity,
    count: usize,
) -> SbvmStatus {
    guard(|| {
        // SAFETY: C lends both arrays for the call.
        let (entities, values) =
            unsafe { (array(entities, count, "entities")?, array(values, count, "values")?) };
        with_threads(world, count, |world| {
            Ok(world.set_many(
                &whom_all(world, entities)?,
                Field::from_bits(field),
                &referents(world, values)?,
            )?)
        })
    })
}

/// Writes an enum's field.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_set_variant(
    world: SbvmWorld,
    entity: SbvmEntity,
    field: SbvmField,
    value: SbvmVariant,
) -> SbvmStatus {
    set((world, entity, field), sbvm::Variant::from_bits(value))
}

/// Writes a bool field of all of a template's entities, in the order of sbvm_entities().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_set_bool_column(
    world: SbvmWorld,
    template_name: SbvmText,
    field: SbvmField,
    values: *const SbvmBool,
    count: usize,
) -> SbvmStatus {
    // SAFETY: C lends the array for the call.
    set_column((world, template_name, field), unsafe { array(values, count, "values") }.map(bools))
}

/// Writes an int field of all of a template's entities, in the order of sbvm_entities().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_set_int_column(
    world: SbvmWorld,
    template_name: SbvmText,
    field: SbvmField,
    values: *const i64,
    count: usize,
) -> SbvmStatus {
    // SAFETY: C lends the array for the call.
    set_column((world, template_name, field), unsafe { array(values, count, "values") })
}

/// Writes a float field of all of a template's entities, in the order of sbvm_entities().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_set_float_column(
    world: SbvmWorld,
    template_name: SbvmText,
    field: SbvmField,
    values: *const f64,
    count: usize,
) -> SbvmStatus {
    // SAFETY: C lends the array for the call.
    set_column((world, template_name, field), unsafe { array(values, count, "values") })
}

/// Writes a reference field of all of a template's entities, in the order of sbvm_entities().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_set_reference_column(
    world: SbvmWorld,
    template_name: SbvmText,
    field: SbvmField,
    values: *const SbvmEntity,
    count: usize,
) -> SbvmStatus {
    // SAFETY: C lends the array for the call.
    let values = unsafe { array(values, count, "values") }.and_then(references_of);
    set_column((world, template_name, field), values)
}
