//! Reading and writing points.

use sbvm::Point;

use crate::handles::{SbvmEntity, SbvmField, SbvmGroup, SbvmWorld};
use crate::memory::{array, invalid};
use crate::status::{SbvmStatus, guard};
use crate::{fields, groups};

/// A place. Its floats must be finite to be stored.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct SbvmPoint {
    pub x: f32,
    pub y: f32,
    pub z: f32,
}

impl From<Point> for SbvmPoint {
    fn from(Point { x, y, z }: Point) -> Self {
        SbvmPoint { x, y, z }
    }
}

impl From<SbvmPoint> for Point {
    fn from(SbvmPoint { x, y, z }: SbvmPoint) -> Self {
        Point { x, y, z }
    }
}

/// Reads a point field of each entity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_get_points(
    world: SbvmWorld,
    entities: *const SbvmEntity,
    field: SbvmField,
    values: *mut SbvmPoint,
    count: usize,
) -> SbvmStatus {
    // SAFETY: C lends both arrays for the call.
    unsafe {
        fields::get_many::<Point, _>((world, field), (entities, values, count), SbvmPoint::from)
    }
}

/// Writes a point field of each entity.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_set_points(
    world: SbvmWorld,
    entities: *const SbvmEntity,
    field: SbvmField,
    values: *const SbvmPoint,
    count: usize,
) -> SbvmStatus {
    // SAFETY: C lends both arrays for the call, and a `Point` is laid out as an `SbvmPoint` is.
    unsafe {
        fields::set_many((world, field), entities, array(values.cast::<Point>(), count, "values"))
    }
}

/// Writes a point field of all of a group, in its order, from `count` points of 2 or 3 `dimensions`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_set_group_points(
    world: SbvmWorld,
    group: SbvmGroup,
    field: SbvmField,
    values: *const f32,
    dimensions: u32,
    count: usize,
) -> SbvmStatus {
    let target = (world, group, field);
    // SAFETY: C lends the array for the call, and has said how many floats each item has.
    unsafe {
        match dimensions {
            2 => groups::set::<Point, _, _>(
                target,
                array(values.cast::<[f32; 2]>(), count, "values"),
            ),
            3 => groups::set::<Point, _, _>(
                target,
                array(values.cast::<[f32; 3]>(), count, "values"),
            ),
            _ => guard(|| Err(invalid("dimensions", "must be 2 or 3"))),
        }
    }
}
