//! Places.

use std::fmt;

/// A place: three 32-bit floats, which must be finite to be stored. A game in two dimensions leaves `z` at 0.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
#[expect(missing_docs, reason = "the names say it")]
pub struct Point {
    pub x: f32,
    pub y: f32,
    pub z: f32,
}

impl Point {
    /// The point with these coordinates.
    pub const fn new(x: f32, y: f32, z: f32) -> Self {
        Point { x, y, z }
    }

    /// The point that has these cells.
    #[inline(always)]
    pub(crate) fn of(cells: [i32; 3]) -> Self {
        cells.map(|cell| f32::from_bits(cell as u32)).into()
    }

    /// Its cells, which have one zero.
    #[inline(always)]
    pub(crate) fn cells(self) -> [i32; 3] {
        [self.x, self.y, self.z].map(|it| (it + 0.0).to_bits() as i32)
    }

    #[inline(always)]
    pub(crate) fn is_finite(self) -> bool {
        self.x.is_finite() & self.y.is_finite() & self.z.is_finite()
    }
}

impl From<[f32; 2]> for Point {
    #[inline]
    fn from([x, y]: [f32; 2]) -> Self {
        Point { x, y, z: 0.0 }
    }
}

impl From<[f32; 3]> for Point {
    #[inline]
    fn from([x, y, z]: [f32; 3]) -> Self {
        Point { x, y, z }
    }
}

impl From<Point> for [f32; 3] {
    #[inline]
    fn from(Point { x, y, z }: Point) -> Self {
        [x, y, z]
    }
}

/// Writes it as Storybook does.
impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Point { x, y, z: 0.0 } => write!(f, "point({x:?}, {y:?})"),
            Point { x, y, z } => write!(f, "point({x:?}, {y:?}, {z:?})"),
        }
    }
}
