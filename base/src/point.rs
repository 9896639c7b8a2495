//! A point is three finite 32-bit floats.

/// The field that an entity stands for in `distance`.
pub const POSITION: &str = "position";

/// The nearest coordinate. It is never negative zero, and 0 in place of what is not finite.
#[inline(always)]
pub fn coordinate(value: f64) -> f32 {
    let nearest = value as f32;
    if nearest.is_finite() { nearest + 0.0 } else { 0.0 }
}
