//! Vector code for all the lanes of a crowd.

use cranelift::prelude::types::{I16, I16X8, I32, I32X4};
use cranelift::prelude::*;
use sbvm_bytecode::{Class, Op, Operator, Plane, Tables};
use sbvm_interp::{CROWD, LANES};

use super::expression::{Expressions, Shape};
use super::{Env, note_changes, put};
use crate::abi::Callbacks;
use crate::emit::Emitter;

/// Lanes in one round: as many as narrow to one vector of bytes, whose signs are then one move.
const GROUP: usize = 16;
/// The loop is unrolled eightfold, which longer code does not repay.
const LONGEST: usize = 512;

/// Whether [`compile`] takes `code`.
pub(crate) fn is_vectorisable(code: &[Op]) -> bool {
    let is_scalar = |op: &Op| {
        matches!(
            op,
            Op::Member { .. }
                | Op::Exists { .. }
                | Op::Arithmetic { class: Class::Int, operator: Operator::Div, .. }
        )
    };
    code.len() <= LONGEST && !code.iter().any(is_scalar)
}

pub(crate) fn compile<'a>(
    builder: FunctionBuilder<'a>,
    kernel @ (_, code): (&Tables<'_>, &[Op]),
    callbacks: Callbacks,
) -> FunctionBuilder<'a> {
    let (mut emit, [env]) = Emitter::begin(builder);
    let env = Env::load(&mut emit, env);
    let expressions =
        Expressions::new(&mut emit, kernel, callbacks, env.base, Shape::Vector, LANES);

    // The counter is the group's byte in a mask; each such byte stands for 64 bytes of a column.
    let each = emit.begin_loop();
    let cell_offset = emit.builder.ins().ishl_imm_u(each.counter, 6);
    let results = Group { expressions, code, cell_offset }.flags(&mut emit, 0, GROUP);
    let lanes = emit.builder.ins().iadd(env.lanes, each.counter);
    let lanes = emit.load(I16, lanes, 0);
    let planes = emit.builder.ins().iadd(env.planes, each.counter);
    let mut flips = Vec::new();
    for (plane, bytes) in results {
        let holds = emit.builder.ins().vhigh_bits(I32, bytes);
        let holds = emit.builder.ins().ireduce(I16, holds);
        flips.push(put(&mut emit, (planes, plane.index() * 8 * CROWD), holds, lanes));
    }
    note_changes(&mut emit, &env, each.counter, flips, I16);
    let end = emit.int(8 * CROWD);
    emit.end_loop(each, GROUP / 8, end);
    emit.end()
}

struct Group<'a> {
    expressions: Expressions<'a>,
    code: &'a [Op],
    cell_offset: Value,
}

impl Group<'_> {
    /// For each plane, one vector with the flags of `count` lanes from `first`.
    fn flags(&mut self, emit: &mut Emitter<'_>, first: usize, count: usize) -> Vec<(Plane, Value)> {
        if count == 2 {
            return self.expressions.emit(emit, self.code, (self.cell_offset, 8 * first));
        }
        let half = count / 2;
        let (low, high) = (self.flags(emit, first, half), self.flags(emit, first + half, half));
        // A flag is all ones or all zeros, so narrowing its halves narrows the whole.
        let ty = if count == GROUP { I16X8 } else { I32X4 };
        let narrow = |((plane, low), (_, high))| {
            let [low, high] = [low, high].map(|flags| emit.cast(ty, flags));
            (plane, emit.builder.ins().snarrow(low, high))
        };
        low.into_iter().zip(high).map(narrow).collect()
    }
}
