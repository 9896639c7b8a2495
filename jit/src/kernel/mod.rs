//! Compiles sensors and formulas: one pass over a list of lanes, with no temporaries in memory.

mod expression;
mod outside;

use std::mem::offset_of;

use cranelift::prelude::types::{I16, I64};
use cranelift::prelude::*;
use sbvm_bytecode::{Class, Op, Plane, Verified};

use self::expression::{Expressions, Output};
use crate::abi::{Callbacks, KernelEnv};
use crate::emit::Emitter;

/// One of a unit's kernels, for masks of so many words.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a> {
    pub unit: Verified<'a>,
    pub code: &'a [Op],
    pub callbacks: Callbacks,
    pub words: usize,
}

/// Whether `code` reads nothing but columns, globals and constants.
pub(crate) fn is_flat(code: &[Op]) -> bool {
    !code.iter().any(|op| op.is_loop() || matches!(op, Op::Member { .. } | Op::Fact { .. }))
}

/// Whether `code` is a sensor that the interpreter runs without dispatching.
pub(crate) fn is_one_comparison(code: &[Op]) -> bool {
    use sbvm_bytecode::Source::{Constant, Global, Input};
    matches!(code, [Op::Compare { left, right, .. }, Op::Put { .. }]
        if left.source == Input && matches!(right.source, Constant | Global))
}

pub(crate) fn compile<'a>(builder: FunctionBuilder<'a>, source: Source<'_>) -> FunctionBuilder<'a> {
    let (mut emit, [env]) = Emitter::begin(builder);
    let expressions = Expressions::new(&mut emit, source, env);
    let each = emit.begin_loop();
    let lanes = emit.load(I64, env, offset_of!(KernelEnv<'_>, lanes));
    let address = emit.element(lanes, each.counter, 2);
    let lane = emit.load_unsigned(I16, address, 0);
    for output in expressions.emit(&mut emit, lane) {
        match output {
            Output::Put(plane, flag) => put(&mut emit, env, (plane, source.words), (lane, flag)),
            Output::Yield(class, value) => {
                let cell = if class == Class::Float { storable(&mut emit, value) } else { value };
                let out = emit.load(I64, env, offset_of!(KernelEnv<'_>, out));
                let address = emit.element(out, each.counter, 8);
                emit.store(cell, address, 0);
            }
        }
    }
    let count = emit.load(I64, env, offset_of!(KernelEnv<'_>, count));
    emit.end_loop(each, 1, count);
    emit.end()
}

/// Emits a sensor for one lane within other code, and returns what it puts.
pub(crate) fn inline(
    emit: &mut Emitter<'_>,
    source: Source<'_>,
    env: Value,
    lane: Value,
) -> impl Iterator<Item = (Plane, Value)> + use<> {
    let outputs = Expressions::new(emit, source, env).emit(emit, lane);
    outputs.into_iter().filter_map(|output| match output {
        Output::Put(plane, flag) => Some((plane, flag)),
        Output::Yield(..) => None,
    })
}

/// Sets a lane's bit of a plane, and notes the lane if that changes it.
fn put(
    emit: &mut Emitter<'_>,
    env: Value,
    (plane, words): (Plane, usize),
    (lane, flag): (Value, Value),
) {
    let word = emit.builder.ins().ushr_imm_u(lane, 6);
    let [planes, changed] = [offset_of!(KernelEnv<'_>, out), offset_of!(KernelEnv<'_>, changed)]
        .map(|field| {
            let masks = emit.load(I64, env, field);
            emit.element(masks, word, 8)
        });
    let (old, before) =
        (emit.load(I64, planes, plane.index() * 8 * words), emit.load(I64, changed, 0));
    let builder = &mut emit.builder;
    let (holds, held) = (builder.ins().uextend(I64, flag), builder.ins().ushr(old, lane));
    let different = builder.ins().bxor(holds, held);
    let flips = builder.ins().band_imm_u(different, 1);
    // A shift takes its count modulo 64.
    let flip = builder.ins().ishl(flips, lane);
    let (new, after) = (builder.ins().bxor(old, flip), builder.ins().bor(before, flip));
    emit.store(new, planes, plane.index() * 8 * words);
    emit.store(after, changed, 0);
}

/// Stored floats are finite, and have one zero.
fn storable(emit: &mut Emitter<'_>, float: Value) -> Value {
    let builder = &mut emit.builder;
    let (zero, infinity) = (builder.ins().f64const(0.0), builder.ins().f64const(f64::INFINITY));
    let (size, sum) = (builder.ins().fabs(float), builder.ins().fadd(float, zero));
    let is_finite = builder.ins().fcmp(FloatCC::LessThan, size, infinity);
    builder.ins().select(is_finite, sum, zero)
}
