//! Operations on the numbers that planes hold, written once for the interpreter, which computes masks,
//! and for the JIT's routes, which emit the code that does.

use sbvm_bytecode::{Number, Plane, Planes, U32};

/// Mask algebra over planes.
pub trait Algebra {
    /// A set of lanes, or code's name for one.
    type Mask: Copy;

    /// The lanes in both.
    fn and(&mut self, a: Self::Mask, b: Self::Mask) -> Self::Mask;
    /// The lanes in either.
    fn or(&mut self, a: Self::Mask, b: Self::Mask) -> Self::Mask;
    /// The lanes in just one.
    fn xor(&mut self, a: Self::Mask, b: Self::Mask) -> Self::Mask;
    /// The lanes in `a` and not in `b`.
    fn without(&mut self, a: Self::Mask, b: Self::Mask) -> Self::Mask;
    /// Reads a plane.
    fn plane(&mut self, plane: Plane) -> Self::Mask;
    /// Writes a plane.
    fn set_plane(&mut self, plane: Plane, mask: Self::Mask);
    /// Clears `planes` in `lanes`.
    fn forget(&mut self, lanes: Self::Mask, planes: Planes);

    /// Those of `lanes` in which a `number` is `value`.
    #[inline(always)]
    fn equal(&mut self, mut lanes: Self::Mask, number: Number, value: U32) -> Self::Mask {
        for (plane, is_set) in digits(number, value) {
            let digit = self.plane(plane);
            lanes = if is_set { self.and(lanes, digit) } else { self.without(lanes, digit) };
        }
        lanes
    }

    /// Sets a `number` to `value` in `lanes`.
    #[inline(always)]
    fn assign(&mut self, lanes: Self::Mask, number: Number, value: U32) {
        for (plane, is_set) in digits(number, value) {
            let old = self.plane(plane);
            let new = if is_set { self.or(old, lanes) } else { self.without(old, lanes) };
            self.set_plane(plane, new);
        }
    }

    /// Adds one to a `number` in `lanes`.
    #[inline(always)]
    fn increment(&mut self, lanes: Self::Mask, number: Number) {
        let mut carry = lanes;
        for plane in number.range().map(Plane::new) {
            let old = self.plane(plane);
            let sum = self.xor(old, carry);
            self.set_plane(plane, sum);
            carry = self.and(old, carry);
        }
    }
}

/// Each plane of a number, and whether `value` has its bit.
#[inline(always)]
fn digits(number: Number, value: U32) -> impl Iterator<Item = (Plane, bool)> {
    let value = u64::from(value.get());
    number.range().enumerate().map(move |(bit, plane)| (Plane::new(plane), value >> bit & 1 != 0))
}
