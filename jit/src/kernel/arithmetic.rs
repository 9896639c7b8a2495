//! Emits operators, functions and comparisons, as `sbvm_bytecode` defines them.

use cranelift::prelude::types::{F32, F64, I32, I64};
use cranelift::prelude::*;
use sbvm_bytecode::{Class, Comparison, Function, Operator};

use crate::emit::Emitter;

pub(super) fn type_of(class: Class) -> Type {
    if class == Class::Int { I64 } else { F64 }
}

pub(super) fn constant(emit: &mut Emitter<'_>, cell: u64, class: Class) -> Value {
    match class {
        Class::Int => emit.builder.ins().iconst(I64, cell as i64),
        Class::Float => emit.builder.ins().f64const(f64::from_bits(cell)),
    }
}

pub(super) fn arithmetic(
    emit: &mut Emitter<'_>,
    class: Class,
    operator: Operator,
    a: Value,
    b: Value,
) -> Value {
    let ins = emit.builder.ins();
    match (class, operator) {
        (Class::Int, Operator::Add) => ins.iadd(a, b),
        (Class::Int, Operator::Sub) => ins.isub(a, b),
        (Class::Int, Operator::Mul) => ins.imul(a, b),
        (Class::Int, Operator::Div | Operator::Rem) => divide(emit, operator, a, b),
        (Class::Float, Operator::Add) => ins.fadd(a, b),
        (Class::Float, Operator::Sub) => ins.fsub(a, b),
        (Class::Float, Operator::Mul) => ins.fmul(a, b),
        (Class::Float, Operator::Rem) => ins.f64const(0.0),
        (Class::Float, Operator::Div) => {
            let (quotient, zero) = (ins.fdiv(a, b), constant(emit, 0, class));
            let by_zero = compare(emit, class, Comparison::Eq, b, zero);
            emit.builder.ins().select(by_zero, zero, quotient)
        }
        // In this form, each is one instruction for floats.
        (_, Operator::Min | Operator::Max) => {
            let (low, high) = if operator == Operator::Min { (b, a) } else { (a, b) };
            let wins = compare(emit, class, Comparison::Lt, low, high);
            emit.builder.ins().select(wins, b, a)
        }
    }
}

/// The machine traps on a divisor of 0, and of -1 for the least integer. For both, `a * b` is the
/// quotient and 0 the remainder.
fn divide(emit: &mut Emitter<'_>, operator: Operator, a: Value, b: Value) -> Value {
    let one = emit.int(1);
    let builder = &mut emit.builder;
    let shifted = builder.ins().iadd(b, one);
    let is_special = builder.ins().icmp(IntCC::UnsignedLessThanOrEqual, shifted, one);
    let divisor = builder.ins().select(is_special, one, b);
    if operator == Operator::Rem {
        return builder.ins().srem(a, divisor);
    }
    let (quotient, product) = (builder.ins().sdiv(a, divisor), builder.ins().imul(a, b));
    builder.ins().select(is_special, product, quotient)
}

pub(super) fn apply(emit: &mut Emitter<'_>, function: Function, value: Value) -> Value {
    match function {
        Function::Sqrt => {
            let zero = constant(emit, 0, Class::Float);
            let square = arithmetic(emit, Class::Float, Operator::Max, value, zero);
            emit.builder.ins().sqrt(square)
        }
        Function::Float => emit.builder.ins().fcvt_from_sint(F64, value),
        Function::Int => emit.builder.ins().fcvt_to_sint_sat(I64, value),
        Function::Widen => {
            let bits = emit.builder.ins().ireduce(I32, value);
            let coordinate = emit.cast(F32, bits);
            emit.builder.ins().fpromote(F64, coordinate)
        }
        Function::Narrow => {
            let nearest = emit.builder.ins().fdemote(F32, value);
            let coordinate = storable(emit, nearest);
            let bits = emit.cast(I32, coordinate);
            emit.builder.ins().sextend(I64, bits)
        }
    }
}

/// Stored floats, of either width, are finite and have one zero.
pub(super) fn storable(emit: &mut Emitter<'_>, float: Value) -> Value {
    let builder = &mut emit.builder;
    let [zero, infinity] =
        [0.0, f32::INFINITY].map(|it| match builder.func.dfg.value_type(float) {
            F32 => builder.ins().f32const(it),
            _ => builder.ins().f64const(f64::from(it)),
        });
    let (size, sum) = (builder.ins().fabs(float), builder.ins().fadd(float, zero));
    let is_finite = builder.ins().fcmp(FloatCC::LessThan, size, infinity);
    builder.ins().select(is_finite, sum, zero)
}

pub(super) fn compare(
    emit: &mut Emitter<'_>,
    class: Class,
    comparison: Comparison,
    a: Value,
    b: Value,
) -> Value {
    let (int, float) = match comparison {
        Comparison::Eq => (IntCC::Equal, FloatCC::Equal),
        Comparison::Ne => (IntCC::NotEqual, FloatCC::NotEqual),
        Comparison::Lt => (IntCC::SignedLessThan, FloatCC::LessThan),
        Comparison::Le => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
        Comparison::Gt => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
        Comparison::Ge => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
    };
    match class {
        Class::Int => emit.builder.ins().icmp(int, a, b),
        Class::Float => emit.builder.ins().fcmp(float, a, b),
    }
}
