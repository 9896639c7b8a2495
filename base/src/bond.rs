//! A field called `bond` lies between 0.0 and 1.0.

use std::ops::RangeInclusive;

use crate::hash::name_key;

/// What it may hold.
pub const RANGE: RangeInclusive<f64> = 0.0..=1.0;

/// Whether the field with this key is one. A side's `other { }` block can have one too.
#[inline]
pub const fn is_bond(key: u64) -> bool {
    key == const { name_key("bond") } || key == const { name_key("other.bond") }
}
