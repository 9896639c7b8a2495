//! Compiles sensors. All of a sensor's expressions are fused into one pass over the lanes, with
//! no temporaries in memory.

mod dense;
mod expression;
mod sparse;

use std::mem::offset_of;

use cranelift::prelude::types::I64;
use cranelift::prelude::*;

pub(crate) use dense::{compile as dense, is_vectorisable};
pub(crate) use sparse::compile as sparse;

use crate::abi::SensorEnv;
use crate::emit::Emitter;

/// The fields of a [`SensorEnv`] that every sensor uses.
struct Env {
    base: Value,
    planes: Value,
    lanes: Value,
    changed: Value,
}

impl Env {
    fn load(emit: &mut Emitter<'_>, base: Value) -> Env {
        let planes = emit.load(I64, base, offset_of!(SensorEnv<'_>, planes));
        let lanes = emit.load(I64, base, offset_of!(SensorEnv<'_>, lanes));
        let changed = emit.load(I64, base, offset_of!(SensorEnv<'_>, changed));
        Env { base, planes, lanes, changed }
    }
}

/// Sets the bits `lanes` at an address to those of `holds`, and returns the ones that changed.
fn put(
    emit: &mut Emitter<'_>,
    (base, offset): (Value, usize),
    holds: Value,
    lanes: Value,
) -> Value {
    let old = emit.load(emit.builder.func.dfg.value_type(lanes), base, offset);
    let different = emit.builder.ins().bxor(old, holds);
    let flips = emit.builder.ins().band(different, lanes);
    let new = emit.builder.ins().bxor(old, flips);
    emit.store(new, base, offset);
    flips
}

/// Adds `flips` to the changed lanes, `offset` bytes into their mask.
fn note_changes(
    emit: &mut Emitter<'_>,
    env: &Env,
    offset: Value,
    flips: impl IntoIterator<Item = Value>,
    ty: Type,
) {
    let address = emit.builder.ins().iadd(env.changed, offset);
    let old = emit.load(ty, address, 0);
    let new = flips.into_iter().fold(old, |all, flips| emit.builder.ins().bor(all, flips));
    emit.store(new, address, 0);
}
