//! Compiles sensors and formulas: one pass over the lanes of a mask, with no temporaries in memory.

mod arithmetic;
mod expression;
mod outside;

use std::mem::offset_of;

use cranelift::prelude::types::I64;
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

/// Whether `code` is a sensor that the interpreter runs without dispatching.
pub(crate) fn is_one_comparison(code: &[Op]) -> bool {
    use sbvm_bytecode::Source::{Constant, Global, Input};
    matches!(code, [Op::Compare { left, right, .. }, Op::Put { .. }]
        if left.source == Input && matches!(right.source, Constant | Global))
}

pub(crate) fn compile<'a>(builder: FunctionBuilder<'a>, source: Source<'_>) -> FunctionBuilder<'a> {
    let (mut emit, [env]) = Emitter::begin(builder);
    let expressions = Expressions::new(&mut emit, source, env);
    let zero = emit.int(0);
    let zeroed = |emit: &mut Emitter<'_>| {
        let variable = emit.builder.declare_var(I64);
        emit.builder.def_var(variable, zero);
        variable
    };
    let (yielded, word, next) = (zeroed(&mut emit), emit.begin_loop(), emit.builder.create_block());
    let masks = emit.load(I64, env, offset_of!(KernelEnv<'_>, lanes));
    let address = emit.element(masks, word.counter, 8);
    let (lanes, first) =
        (emit.load(I64, address, 0), emit.builder.ins().ishl_imm_u(word.counter, 6));
    emit.proceed_if(lanes, true, next);

    // A word of each plane is gathered in a register, since a store for each lane would wait for the last.
    let puts = source
        .code
        .iter()
        .filter_map(|op| if let Op::Put { plane, .. } = *op { Some(plane) } else { None });
    let gathered: Vec<_> = puts.map(|plane| (plane, zeroed(&mut emit))).collect();
    let (each, mut words) = (emit.begin_bits(lanes), gathered.iter());
    let bit = emit.builder.ins().ctz(each.counter);
    let lane = emit.builder.ins().iadd(first, bit);
    for output in expressions.emit(&mut emit, lane) {
        match output {
            Output::Put(_, flag) => {
                let (&(_, word), builder) =
                    (words.next().expect("each `put` has a word"), &mut emit.builder);
                let (holds, old) = (builder.ins().uextend(I64, flag), builder.use_var(word));
                let own = builder.ins().ishl(holds, bit);
                let new = builder.ins().bor(old, own);
                builder.def_var(word, new);
            }
            Output::Yield(class, value) => {
                let cell = if class == Class::Float {
                    arithmetic::storable(&mut emit, value)
                } else {
                    value
                };
                let (out, count) = (
                    emit.load(I64, env, offset_of!(KernelEnv<'_>, out)),
                    emit.builder.use_var(yielded),
                );
                let address = emit.element(out, count, 8);
                emit.store(cell, address, 0);
            }
        }
    }
    let count = emit.builder.use_var(yielded);
    let count = emit.builder.ins().iadd_imm_s(count, 1);
    emit.builder.def_var(yielded, count);
    emit.end_bits(each);
    for (plane, holds) in gathered {
        let holds = emit.builder.use_var(holds);
        put(&mut emit, env, (plane, source.words), (word.counter, lanes, holds));
    }
    emit.join(next);
    let words = emit.int(source.words);
    emit.end_loop(word, 1, words);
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

/// Sets the `lanes` of one word of a plane to whether each `holds`, and notes those that this changes.
fn put(
    emit: &mut Emitter<'_>,
    env: Value,
    (plane, words): (Plane, usize),
    (word, lanes, holds): (Value, Value, Value),
) {
    let [planes, changed] = [offset_of!(KernelEnv<'_>, out), offset_of!(KernelEnv<'_>, changed)]
        .map(|field| {
            let masks = emit.load(I64, env, field);
            emit.element(masks, word, 8)
        });
    let (old, before) =
        (emit.load(I64, planes, plane.index() * 8 * words), emit.load(I64, changed, 0));
    let builder = &mut emit.builder;
    let held = builder.ins().band(old, lanes);
    let flips = builder.ins().bxor(held, holds);
    let (new, after) = (builder.ins().bxor(old, flips), builder.ins().bor(before, flips));
    emit.store(new, planes, plane.index() * 8 * words);
    emit.store(after, changed, 0);
}
