//! Emits a kernel's instructions for one lane, or for one vector of lanes.

use std::collections::HashMap;
use std::mem::offset_of;

use cranelift::prelude::types::{F64, F64X2, I8, I32, I64, I64X2};
use cranelift::prelude::*;
use sbvm_bytecode::{Class, Comparison, FlagReg, Op, Operand, Operator, Plane, Source, Tables};

use crate::abi::{Callbacks, SensorEnv};
use crate::emit::Emitter;

/// Only so many addresses and constants are worth holding across the loop over lanes.
const HOISTED: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    Scalar,
    /// Two lanes, whose flags are all ones or all zeros.
    Vector,
}

pub(super) struct Expressions<'a> {
    tables: &'a Tables<'a>,
    callbacks: Callbacks,
    env: Value,
    shape: Shape,
    column_bytes: usize,
    /// The address of each input's column, and the value of each constant and global.
    hoisted: HashMap<(Operand, Class), Value>,
    /// The lane's place in each column, in bytes.
    position: (Value, usize),
    values: HashMap<usize, Value>,
    flags: HashMap<usize, Value>,
    /// The list and the round of each open loop.
    loops: Vec<(Value, Value)>,
    results: Vec<(Plane, Value)>,
}

impl<'a> Expressions<'a> {
    /// Emits what does not depend on the lane.
    pub fn new(
        emit: &mut Emitter<'_>,
        (tables, code): (&'a Tables<'a>, &[Op]),
        callbacks: Callbacks,
        env: Value,
        shape: Shape,
        stride: usize,
    ) -> Self {
        let (hoisted, values, flags, loops, results) = Default::default();
        let (column_bytes, position) = (8 * stride, (env, 0));
        let mut this = Expressions {
            tables,
            callbacks,
            env,
            shape,
            column_bytes,
            hoisted,
            position,
            values,
            flags,
            loops,
            results,
        };
        let operands = code.iter().flat_map(|op| match *op {
            Op::Arithmetic { class, left, right, .. } | Op::Compare { class, left, right, .. } => {
                vec![(left, class), (right, class)]
            }
            _ => Vec::new(),
        });
        for key @ (operand, class) in operands.filter(|(it, _)| it.source != Source::Register) {
            if stride > 1 && this.hoisted.len() < HOISTED && !this.hoisted.contains_key(&key) {
                let value = this.invariant(emit, operand, class);
                this.hoisted.insert(key, value);
            }
        }
        this
    }

    /// Emits `code` for the lanes at `position`, and returns what it puts in each plane.
    pub fn emit(
        &mut self,
        emit: &mut Emitter<'_>,
        code: &[Op],
        position: (Value, usize),
    ) -> Vec<(Plane, Value)> {
        self.position = position;
        self.body(emit, code);
        std::mem::take(&mut self.results)
    }

    fn ty(&self, class: Class) -> Type {
        match (self.shape, class) {
            (Shape::Scalar, Class::Int) => I64,
            (Shape::Scalar, Class::Float) => F64,
            (Shape::Vector, Class::Int) => I64X2,
            (Shape::Vector, Class::Float) => F64X2,
        }
    }

    fn uniform(&self, emit: &mut Emitter<'_>, cell: Value, class: Class) -> Value {
        let ty = self.ty(class);
        let scalar = emit.cast(ty.lane_type(), cell);
        if ty.is_vector() { emit.builder.ins().splat(ty, scalar) } else { scalar }
    }

    fn constant(&self, emit: &mut Emitter<'_>, cell: u64, class: Class) -> Value {
        let cell = emit.builder.ins().iconst(I64, cell as i64);
        self.uniform(emit, cell, class)
    }

    /// An input's column, or a constant's or a global's value.
    fn invariant(&self, emit: &mut Emitter<'_>, operand: Operand, class: Class) -> Value {
        if let Some(&value) = self.hoisted.get(&(operand, class)) {
            return value;
        }
        let index = operand.index();
        match operand.source {
            Source::Register => self.values[&index],
            Source::Constant => self.constant(emit, self.tables.constants[index].0.get(), class),
            Source::Global => {
                let globals = emit.load(I64, self.env, offset_of!(SensorEnv<'_>, globals));
                let cell = emit.load(I64, globals, 8 * index);
                self.uniform(emit, cell, class)
            }
            Source::Input => {
                let columns = emit.load(I64, self.env, offset_of!(SensorEnv<'_>, columns));
                let column = emit.load(I32, columns, 4 * index);
                let column = emit.builder.ins().uextend(I64, column);
                let offset =
                    emit.builder.ins().ishl_imm_u(column, i64::from(self.column_bytes.ilog2()));
                let cells = emit.load(I64, self.env, offset_of!(SensorEnv<'_>, cells));
                emit.builder.ins().iadd(cells, offset)
            }
        }
    }

    fn operand(&self, emit: &mut Emitter<'_>, operand: Operand, class: Class) -> Value {
        let value = self.invariant(emit, operand, class);
        if operand.source != Source::Input {
            return value;
        }
        let address = emit.builder.ins().iadd(value, self.position.0);
        emit.load(self.ty(class), address, self.position.1)
    }

    fn flag(&self, register: FlagReg) -> Value {
        self.flags[&register.index()]
    }

    fn body(&mut self, emit: &mut Emitter<'_>, mut code: &[Op]) {
        while let Some(op) = code.split_off_first() {
            match *op {
                Op::Exists { dst, list, hit, body } => {
                    let (body, rest) = code.split_at(body.get() as usize);
                    let found = self.exists(emit, list, body, hit);
                    self.flags.insert(dst.index(), found);
                    code = rest;
                }
                ref op => self.straight(emit, op),
            }
        }
    }

    #[inline(never)]
    fn straight(&mut self, emit: &mut Emitter<'_>, op: &Op) {
        match *op {
            Op::Arithmetic { class, operator, dst, left, right } => {
                let [left, right] = [left, right].map(|it| self.operand(emit, it, class));
                self.values
                    .insert(dst.index(), self.arithmetic(emit, class, operator, left, right));
            }
            Op::Compare { class, comparison, dst, left, right } => {
                let [left, right] = [left, right].map(|it| self.operand(emit, it, class));
                self.flags.insert(dst.index(), compare(emit, class, comparison, left, right));
            }
            Op::Select { class, dst, flag, yes, no } => {
                let [yes, no] = [yes, no].map(|it| self.operand(emit, it, class));
                self.values.insert(dst.index(), self.select(emit, class, self.flag(flag), yes, no));
            }
            Op::And { dst, left, right } => {
                self.flags.insert(
                    dst.index(),
                    emit.builder.ins().band(self.flag(left), self.flag(right)),
                );
            }
            Op::Or { dst, left, right } => {
                self.flags
                    .insert(dst.index(), emit.builder.ins().bor(self.flag(left), self.flag(right)));
            }
            Op::Not { dst, src } => {
                let negated = match self.shape {
                    Shape::Scalar => emit.builder.ins().bxor_imm_u(self.flag(src), 1),
                    Shape::Vector => emit.builder.ins().bnot(self.flag(src)),
                };
                self.flags.insert(dst.index(), negated);
            }
            Op::Member { class, dst, base, member } => {
                let arguments =
                    [self.env, self.operand(emit, base, Class::Int), emit.int(member.index())];
                let cell = emit.call(self.callbacks.member, &arguments);
                self.values.insert(dst.index(), emit.cast(self.ty(class), cell));
            }
            Op::Item { class, dst, depth, ty } => {
                let (list, round) = self.loops[self.loops.len() - 1 - usize::from(depth.get())];
                let arguments = [self.env, list, round, emit.int(ty as usize)];
                let cell = emit.call(self.callbacks.item, &arguments);
                self.values.insert(dst.index(), emit.cast(self.ty(class), cell));
            }
            Op::Put { plane, flag } => self.results.push((plane, self.flag(flag))),
            Op::Exists { .. } | Op::Yield { .. } => {
                unreachable!("no straight step of a verified sensor")
            }
        }
    }

    fn select(
        &self,
        emit: &mut Emitter<'_>,
        class: Class,
        flag: Value,
        yes: Value,
        no: Value,
    ) -> Value {
        if self.shape == Shape::Scalar {
            return emit.builder.ins().select(flag, yes, no);
        }
        let flag = emit.cast(self.ty(class), flag);
        emit.builder.ins().bitselect(flag, yes, no)
    }

    fn arithmetic(
        &self,
        emit: &mut Emitter<'_>,
        class: Class,
        operator: Operator,
        a: Value,
        b: Value,
    ) -> Value {
        let ins = emit.builder.ins();
        let quotient = match (class, operator) {
            (Class::Int, Operator::Add) => return ins.iadd(a, b),
            (Class::Int, Operator::Sub) => return ins.isub(a, b),
            (Class::Int, Operator::Mul) => return ins.imul(a, b),
            (Class::Float, Operator::Add) => return ins.fadd(a, b),
            (Class::Float, Operator::Sub) => return ins.fsub(a, b),
            (Class::Float, Operator::Mul) => return ins.fmul(a, b),
            (Class::Float, Operator::Div) => ins.fdiv(a, b),
            (Class::Int, Operator::Div) => return divide(emit, a, b),
        };
        let zero = self.constant(emit, 0, class);
        let by_zero = compare(emit, class, Comparison::Eq, b, zero);
        self.select(emit, class, by_zero, zero, quotient)
    }

    fn exists(
        &mut self,
        emit: &mut Emitter<'_>,
        list: Operand,
        body: &[Op],
        hit: FlagReg,
    ) -> Value {
        let list = self.operand(emit, list, Class::Int);
        let length = emit.call(self.callbacks.length, &[self.env, list]);
        let (found, done) = (emit.builder.declare_var(I8), emit.builder.create_block());
        let no = emit.builder.ins().iconst(I8, 0);
        emit.builder.def_var(found, no);
        emit.proceed_if(length, true, done);

        let each = emit.begin_loop();
        let fuel = emit.load(I64, self.env, offset_of!(SensorEnv<'_>, fuel));
        let fuel = emit.builder.ins().iadd_imm_s(fuel, -1 - body.len() as i64);
        emit.store(fuel, self.env, offset_of!(SensorEnv<'_>, fuel));
        let is_spent = emit.builder.ins().icmp_imm_s(IntCC::SignedLessThan, fuel, 0);
        emit.proceed_if(is_spent, false, done);
        self.loops.push((list, each.counter));
        self.body(emit, body);
        self.loops.pop();
        emit.builder.def_var(found, self.flag(hit));
        emit.proceed_if(self.flag(hit), false, done);
        emit.end_loop(each, 1, length);
        emit.join(done);
        emit.builder.use_var(found)
    }
}

/// The machine traps on a divisor of 0, and of -1 for the least integer. For both, `a * b` is
/// the answer.
fn divide(emit: &mut Emitter<'_>, a: Value, b: Value) -> Value {
    let one = emit.int(1);
    let builder = &mut emit.builder;
    let shifted = builder.ins().iadd(b, one);
    let is_special = builder.ins().icmp(IntCC::UnsignedLessThanOrEqual, shifted, one);
    let divisor = builder.ins().select(is_special, one, b);
    let (quotient, product) = (builder.ins().sdiv(a, divisor), builder.ins().imul(a, b));
    builder.ins().select(is_special, product, quotient)
}

fn compare(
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
