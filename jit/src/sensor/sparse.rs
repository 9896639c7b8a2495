//! Scalar code for a list of lanes, or for a solo.

use std::mem::offset_of;

use cranelift::prelude::types::{I16, I64};
use cranelift::prelude::*;
use sbvm_bytecode::{Op, Tables};
use sbvm_interp::{SOLO, stride};

use super::expression::{Expressions, Shape};
use super::{Env, note_changes, put};
use crate::abi::{Callbacks, SensorEnv};
use crate::emit::Emitter;

/// Compiles `code` for masks of `words` words. The function needs at least one lane.
pub(crate) fn compile<'a>(
    builder: FunctionBuilder<'a>,
    kernel @ (_, code): (&Tables<'_>, &[Op]),
    callbacks: Callbacks,
    words: usize,
) -> FunctionBuilder<'a> {
    let (mut emit, [env]) = Emitter::begin(builder);
    let env = Env::load(&mut emit, env);
    let mut expressions =
        Expressions::new(&mut emit, kernel, callbacks, env.base, Shape::Scalar, stride(words));

    let each = (words != SOLO).then(|| emit.begin_loop());
    let [cell_offset, word_offset, bit] = match &each {
        Some(each) => locate(&mut emit, &env, each.counter),
        None => [0, 0, 1].map(|value| emit.int(value)),
    };
    let planes = emit.builder.ins().iadd(env.planes, word_offset);
    let mut flips = Vec::new();
    for (plane, flag) in expressions.emit(&mut emit, code, (cell_offset, 0)) {
        let holds = emit.builder.ins().uextend(I64, flag);
        let holds = emit.builder.ins().ineg(holds);
        flips.push(put(&mut emit, (planes, plane.index() * 8 * words), holds, bit));
    }
    note_changes(&mut emit, &env, word_offset, flips, I64);
    if let Some(each) = each {
        let count = emit.load(I64, env.base, offset_of!(SensorEnv<'_>, count));
        emit.end_loop(each, 1, count);
    }
    emit.end()
}

/// The byte of the `nth` lane in a column, the byte of its word in a mask, and its bit there.
fn locate(emit: &mut Emitter<'_>, env: &Env, nth: Value) -> [Value; 3] {
    let offset = emit.builder.ins().ishl_imm_u(nth, 1);
    let address = emit.builder.ins().iadd(env.lanes, offset);
    let (lane, one) = (emit.load(I16, address, 0), emit.int(1));
    let builder = &mut emit.builder;
    let lane = builder.ins().uextend(I64, lane);
    let word = builder.ins().ushr_imm_u(lane, 6);
    // A shift takes its count modulo 64.
    [
        builder.ins().ishl_imm_u(lane, 3),
        builder.ins().ishl_imm_u(word, 3),
        builder.ins().ishl(one, lane),
    ]
}
