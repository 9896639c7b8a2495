//! Emits mask algebra over planes, for one piece of each wide mask.

use cranelift::prelude::types::{I64, I64X2};
use cranelift::prelude::{InstBuilder, Value};
use sbvm_bytecode::{Plane, Planes};
use sbvm_interp::{Algebra, WIDE};

use crate::emit::Emitter;

/// Longer runs of planes are cleared by a loop.
pub(crate) const UNROLLED_PLANES: usize = 8;

/// What one machine value holds of a mask.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Piece {
    Word,
    Vector,
}

pub(crate) struct Masks<'b> {
    pub emit: Emitter<'b>,
    pub piece: Piece,
    /// The address of the first plane's piece.
    pub planes: Value,
}

/// A mask: by an address, and how many masks further on it is.
pub(crate) type Address = (Value, usize);

impl Masks<'_> {
    pub const BYTES: usize = 8 * WIDE;

    fn remove(&mut self, address: Address, lanes: Value) {
        let old = self.read(address);
        let new = self.without(old, lanes);
        self.write(address, new);
    }

    pub fn add(&mut self, address: Address, lanes: Value) {
        let old = self.read(address);
        let new = self.or(old, lanes);
        self.write(address, new);
    }

    pub fn none(&mut self) -> Value {
        let zero = self.emit.int(0);
        if self.piece == Piece::Word { zero } else { self.emit.builder.ins().splat(I64X2, zero) }
    }

    pub fn read(&mut self, (base, mask): Address) -> Value {
        let ty = if self.piece == Piece::Word { I64 } else { I64X2 };
        self.emit.load(ty, base, mask * Self::BYTES)
    }

    pub fn write(&mut self, (base, mask): Address, lanes: Value) {
        self.emit.store(lanes, base, mask * Self::BYTES);
    }
}

impl Algebra for Masks<'_> {
    type Mask = Value;

    fn and(&mut self, a: Value, b: Value) -> Value {
        self.emit.builder.ins().band(a, b)
    }

    fn or(&mut self, a: Value, b: Value) -> Value {
        self.emit.builder.ins().bor(a, b)
    }

    fn xor(&mut self, a: Value, b: Value) -> Value {
        self.emit.builder.ins().bxor(a, b)
    }

    fn without(&mut self, a: Value, b: Value) -> Value {
        self.emit.builder.ins().band_not(a, b)
    }

    fn plane(&mut self, plane: Plane) -> Value {
        self.read((self.planes, plane.index()))
    }

    fn set_plane(&mut self, plane: Plane, mask: Value) {
        self.write((self.planes, plane.index()), mask);
    }

    fn forget(&mut self, lanes: Value, planes: Planes) {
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
