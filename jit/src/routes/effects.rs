//! Instructions that only change planes, for either function of the routes.

use cranelift::prelude::*;
use sbvm_bytecode::Instr;

use super::{MASK_BYTES, Plan, UNROLLED_PLANES, digits};
use crate::emit::Emitter;

/// One word or vector of one mask: an address, and how many masks further on.
pub(super) type Piece = (Value, usize);

/// The bits of a piece, which has the type of `like`.
pub(super) fn read(emit: &mut Emitter<'_>, (base, mask): Piece, like: Value) -> Value {
    emit.load(emit.builder.func.dfg.value_type(like), base, mask * MASK_BYTES)
}

pub(super) fn write(emit: &mut Emitter<'_>, (base, mask): Piece, bits: Value) {
    emit.store(bits, base, mask * MASK_BYTES);
}

/// Sets or clears `lanes` in a piece.
pub(super) fn assign(emit: &mut Emitter<'_>, piece: Piece, lanes: Value, is_set: bool) {
    let (old, ins) = (read(emit, piece, lanes), emit.builder.ins());
    let new = if is_set { ins.bor(old, lanes) } else { ins.band_not(old, lanes) };
    write(emit, piece, new);
}

/// Emits what `instr` does to the `planes` of `lanes`, if it is one of these instructions.
pub(super) fn apply(
    emit: &mut Emitter<'_>,
    plan: &Plan<'_>,
    instr: Instr,
    planes: Value,
    lanes: Value,
) {
    match instr {
        Instr::Assign { number, value, .. } => {
            digits(number, value).for_each(|(plane, it)| assign(emit, (planes, plane), lanes, it))
        }
        Instr::Increment { number, .. } => {
            let mut carry = lanes;
            for plane in number.range() {
                let old = read(emit, (planes, plane), lanes);
                let sum = emit.builder.ins().bxor(old, carry);
                write(emit, (planes, plane), sum);
                carry = emit.builder.ins().band(old, carry);
            }
        }
        Instr::Forget { planes: run, .. } if run.range().len() <= UNROLLED_PLANES => {
            run.range().for_each(|plane| assign(emit, (planes, plane), lanes, false))
        }
        Instr::Forget { planes: run, .. } => {
            let each = emit.begin_loop();
            let base = emit.builder.ins().iadd(planes, each.counter);
            assign(emit, (base, run.range().start), lanes, false);
            let end = emit.int(run.range().len() * MASK_BYTES);
            emit.end_loop(each, MASK_BYTES, end);
        }
        Instr::Stamp { timer, .. } => {
            assign(emit, (planes, plan.live_plane(timer).index()), lanes, true)
        }
        _ => {}
    }
}
