//! Emits mask algebra over planes, for control code and for routes.

use cranelift::prelude::types::{I64, I64X2};
use cranelift::prelude::*;
use sbvm_bytecode::{Plane, Planes};
use sbvm_interp::machine::Algebra;

use crate::emit::Emitter;

/// Longer runs of planes are cleared by a loop.
pub(crate) const UNROLLED_PLANES: usize = 8;

/// What one machine value holds of a mask.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Piece {
    Word,
    Vector,
}

/// Works on `N` adjoining pieces of masks that have `W` words. Control code keeps a `walk` beside them.
pub(crate) struct Masks<'b, const W: usize, const N: usize, Walk = ()> {
    pub emit: Emitter<'b>,
    pub piece: Piece,
    /// The address of the first plane's first piece.
    pub planes: Value,
    pub walk: Walk,
}

/// A mask: by an address, and how many masks further on it is.
pub(crate) type Address = (Value, usize);

impl<const W: usize, const N: usize, Walk> Masks<'_, W, N, Walk> {
    pub const BYTES: usize = 8 * W;

    pub fn piece_type(&self) -> Type {
        if self.piece == Piece::Word { I64 } else { I64X2 }
    }

    fn remove(&mut self, address: Address, lanes: [Value; N]) {
        let old = self.read(address);
        let new = self.without(old, lanes);
        self.write(address, new);
    }

    pub fn add(&mut self, address: Address, lanes: [Value; N]) {
        let old = self.read(address);
        let new = self.or(old, lanes);
        self.write(address, new);
    }

    pub fn none(&mut self) -> [Value; N] {
        let (zero, is_word) = (self.emit.int(0), self.piece == Piece::Word);
        [if is_word { zero } else { self.emit.builder.ins().splat(I64X2, zero) }; N]
    }

    pub fn read(&mut self, (base, mask): Address) -> [Value; N] {
        let ty = self.piece_type();
        std::array::from_fn(|at| {
            self.emit.load(ty, base, mask * Self::BYTES + at * ty.bytes() as usize)
        })
    }

    pub fn write(&mut self, (base, mask): Address, lanes: [Value; N]) {
        let step = self.piece_type().bytes() as usize;
        for (at, value) in lanes.into_iter().enumerate() {
            self.emit.store(value, base, mask * Self::BYTES + at * step);
        }
    }
}

impl<const W: usize, const N: usize, Walk> Algebra for Masks<'_, W, N, Walk> {
    type Mask = [Value; N];

    fn and(&mut self, a: [Value; N], b: [Value; N]) -> [Value; N] {
        std::array::from_fn(|at| self.emit.builder.ins().band(a[at], b[at]))
    }

    fn or(&mut self, a: [Value; N], b: [Value; N]) -> [Value; N] {
        std::array::from_fn(|at| self.emit.builder.ins().bor(a[at], b[at]))
    }

    fn xor(&mut self, a: [Value; N], b: [Value; N]) -> [Value; N] {
        std::array::from_fn(|at| self.emit.builder.ins().bxor(a[at], b[at]))
    }

    fn without(&mut self, a: [Value; N], b: [Value; N]) -> [Value; N] {
        std::array::from_fn(|at| self.emit.builder.ins().band_not(a[at], b[at]))
    }

    fn plane(&mut self, plane: Plane) -> [Value; N] {
        self.read((self.planes, plane.index()))
    }

    fn set_plane(&mut self, plane: Plane, mask: [Value; N]) {
        self.write((self.planes, plane.index()), mask);
    }

    fn forget(&mut self, lanes: [Value; N], planes: Planes) {
        let planes = planes.range();
        if planes.len() <= UNROLLED_PLANES {
            return planes.for_each(|plane| self.remove((self.planes, plane), lanes));
        }
        let each = self.emit.begin_loop();
        let base = self.emit.builder.ins().iadd(self.planes, each.counter);
        self.remove((base, planes.start), lanes);
        let end = self.emit.int(planes.len() * Self::BYTES);
        self.emit.end_loop(each, Self::BYTES, end);
    }
}
