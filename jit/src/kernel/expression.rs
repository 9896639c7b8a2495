//! Emits a kernel's instructions for one lane.

use std::collections::HashMap;
use std::mem::offset_of;

use cranelift::prelude::types::{F64, I8, I32, I64};
use cranelift::prelude::*;
use sbvm_bytecode::{
    self as bytecode, Class, Comparison, FlagReg, Op, Operand, Operator, Packing, Plane, U32,
};
use sbvm_interp::Place;

use super::Source;
use super::outside::{List, Outside, Referent};
use crate::abi::KernelEnv;
use crate::emit::Emitter;

/// Only so many addresses and globals are worth holding across the loop over lanes.
const HOISTED: usize = 8;

/// What a kernel gives for a lane.
pub(super) enum Output {
    Put(Plane, Value),
    Yield(Class, Value),
}

pub(super) struct Expressions<'a> {
    source: Source<'a>,
    outside: Outside,
    /// The address of an input's column, or a global's value.
    hoisted: HashMap<Operand, Value>,
    values: HashMap<usize, Value>,
    flags: HashMap<usize, Value>,
    /// Those that have been looked up on every way here. A register's is known by its value.
    referents: Vec<(Result<Value, Operand>, Referent)>,
    /// The list and the round of each open loop.
    loops: Vec<(List, Value)>,
    outputs: Vec<Output>,
}

fn type_of(class: Class) -> Type {
    if class == Class::Int { I64 } else { F64 }
}

fn constant(emit: &mut Emitter<'_>, cell: u64, class: Class) -> Value {
    let cell = emit.builder.ins().iconst(I64, cell as i64);
    emit.cast(type_of(class), cell)
}

impl<'a> Expressions<'a> {
    /// Emits what does not depend on the lane.
    pub fn new(emit: &mut Emitter<'_>, source: Source<'a>, env: Value) -> Self {
        let (hoisted, values, flags, referents, loops, outputs) = Default::default();
        let outside = Outside { env, lane: env, callbacks: source.callbacks };
        let mut this =
            Expressions { source, outside, hoisted, values, flags, referents, loops, outputs };
        for operand in source.code.iter().flat_map(Op::operands) {
            let is_fixed =
                matches!(operand.source, bytecode::Source::Input | bytecode::Source::Global);
            if is_fixed && this.hoisted.len() < HOISTED && !this.hoisted.contains_key(&operand) {
                let value = this.fixed(emit, operand);
                this.hoisted.insert(operand, value);
            }
        }
        this
    }

    /// Emits the kernel for `lane`.
    pub fn emit(mut self, emit: &mut Emitter<'_>, lane: Value) -> Vec<Output> {
        self.outside.lane = lane;
        self.body(emit, self.source.code);
        self.outputs
    }

    fn packing(&self, input: Operand) -> Packing {
        let unit = self.source.unit;
        unit.tables()[unit.unit().inputs][input.index()].ty.packing()
    }

    /// The address of an input's column, or a global's value.
    fn fixed(&self, emit: &mut Emitter<'_>, operand: Operand) -> Value {
        if let Some(&value) = self.hoisted.get(&operand) {
            return value;
        }
        let env = self.outside.env;
        if operand.source == bytecode::Source::Global {
            let globals = emit.load(I64, env, offset_of!(KernelEnv<'_>, globals));
            return emit.load(I64, globals, 8 * operand.index());
        }
        let (packing, places) =
            (self.packing(operand), emit.load(I64, env, offset_of!(KernelEnv<'_>, places)));
        let index = emit.load_unsigned(
            I32,
            places,
            size_of::<Place>() * operand.index() + offset_of!(Place, index),
        );
        let start = emit.load(I64, env, offset_of!(KernelEnv<'_>, columns) + 8 * packing as usize);
        if packing == Packing::Bit {
            return emit.element(start, index, 8 * self.source.words);
        }
        let stride = emit.load(I64, env, offset_of!(KernelEnv<'_>, stride));
        let first = emit.builder.ins().imul(index, stride);
        emit.element(start, first, if packing == Packing::Word { 8 } else { 4 })
    }

    fn operand(&self, emit: &mut Emitter<'_>, operand: Operand, class: Class) -> Value {
        let (tables, lane) = (self.source.unit.tables(), self.outside.lane);
        let cell = match operand.source {
            bytecode::Source::Register => return self.values[&operand.index()],
            bytecode::Source::Constant => {
                return constant(emit, tables.constants[operand.index()].0.get(), class);
            }
            bytecode::Source::Global => self.fixed(emit, operand),
            bytecode::Source::Input => match (self.fixed(emit, operand), self.packing(operand)) {
                (column, Packing::Word) => {
                    let address = emit.element(column, lane, 8);
                    emit.load(type_of(class), address, 0)
                }
                (column, Packing::Half) => {
                    let address = emit.element(column, lane, 4);
                    let half = emit.load(I32, address, 0);
                    emit.builder.ins().sextend(I64, half)
                }
                (column, Packing::Bit) => emit.bit(column, lane),
            },
        };
        emit.cast(type_of(class), cell)
    }

    fn referent(&mut self, emit: &mut Emitter<'_>, base: Operand) -> Referent {
        const RECENT: usize = 4;
        let is_register = base.source == bytecode::Source::Register;
        let key = if is_register { Ok(self.values[&base.index()]) } else { Err(base) };
        if let Some(&(_, known)) = self.referents.iter().rev().take(RECENT).find(|it| it.0 == key) {
            return known;
        }
        let cell = self.operand(emit, base, Class::Int);
        let referent = self.outside.referent(emit, cell);
        self.referents.push((key, referent));
        referent
    }

    fn flag(&self, register: FlagReg) -> Value {
        self.flags[&register.index()]
    }

    fn body(&mut self, emit: &mut Emitter<'_>, mut code: &[Op]) {
        let known = self.referents.len();
        while let Some(op) = code.split_off_first() {
            let mut take = |len: U32| code.split_off(..len.get() as usize).unwrap_or_default();
            let (dst, result) = match *op {
                Op::Exists { dst, list, hit, body } => {
                    (dst, self.search(emit, list, take(body), (hit, None)))
                }
                Op::First { class, dst, list, ty, hit, body } => {
                    let item = self.search(emit, list, take(body), (hit, Some(ty)));
                    self.values.insert(dst.index(), emit.cast(type_of(class), item));
                    continue;
                }
                Op::When { dst, flag, expected, hit, body } => {
                    (dst, self.when(emit, (flag, expected), take(body), hit))
                }
                _ => {
                    self.straight(emit, op);
                    continue;
                }
            };
            self.flags.insert(dst.index(), result);
        }
        self.referents.truncate(known);
    }

    #[inline(never)]
    fn straight(&mut self, emit: &mut Emitter<'_>, op: &Op) {
        let tables = self.source.unit.tables();
        match *op {
            Op::Arithmetic { class, operator, dst, left, right } => {
                let [left, right] = [left, right].map(|it| self.operand(emit, it, class));
                self.values.insert(dst.index(), arithmetic(emit, class, operator, left, right));
            }
            Op::Compare { class, comparison, dst, left, right } => {
                let [left, right] = [left, right].map(|it| self.operand(emit, it, class));
                self.flags.insert(dst.index(), compare(emit, class, comparison, left, right));
            }
            Op::Select { class, dst, flag, yes, no } => {
                let [yes, no] = [yes, no].map(|it| self.operand(emit, it, class));
                self.values
                    .insert(dst.index(), emit.builder.ins().select(self.flag(flag), yes, no));
            }
            Op::And { dst, left, right } => {
                let both = emit.builder.ins().band(self.flag(left), self.flag(right));
                self.flags.insert(dst.index(), both);
            }
            Op::Or { dst, left, right } => {
                let either = emit.builder.ins().bor(self.flag(left), self.flag(right));
                self.flags.insert(dst.index(), either);
            }
            Op::Not { dst, src } => {
                self.flags.insert(dst.index(), emit.builder.ins().bxor_imm_u(self.flag(src), 1));
            }
            Op::Member { class, dst, base, member } => {
                let base = self.referent(emit, base);
                let cell = self.outside.member(emit, base, member);
                self.values.insert(dst.index(), emit.cast(type_of(class), cell));
            }
            Op::Fact { dst, base, fact: id } => {
                let (base, fact) = (self.referent(emit, base), tables[id]);
                let class = tables[fact.member].ty.class();
                let test = |emit: &mut Emitter<'_>, cell| {
                    let (left, right) = (
                        emit.cast(type_of(class), cell),
                        constant(emit, fact.constant.get(), class),
                    );
                    compare(emit, class, fact.comparison, left, right)
                };
                let holds = self.outside.fact(emit, base, (id, fact, fact.holds(class, 0)), test);
                self.flags.insert(dst.index(), holds);
            }
            Op::Item { class, dst, depth, ty } => {
                let (list, round) = self.loops[self.loops.len() - 1 - usize::from(depth.get())];
                let cell = self.outside.item(emit, list, round, (ty, false));
                self.values.insert(dst.index(), emit.cast(type_of(class), cell));
            }
            Op::Put { plane, flag } => self.outputs.push(Output::Put(plane, self.flag(flag))),
            Op::Yield { class, value } => {
                let value = self.operand(emit, value, class);
                self.outputs.push(Output::Yield(class, value));
            }
            Op::Exists { .. } | Op::First { .. } | Op::When { .. } => {
                unreachable!("they have a body")
            }
        }
    }

    fn when(
        &mut self,
        emit: &mut Emitter<'_>,
        (flag, expected): (FlagReg, bool),
        body: &[Op],
        hit: FlagReg,
    ) -> Value {
        let (result, done) = (emit.builder.declare_var(I8), emit.builder.create_block());
        emit.builder.def_var(result, self.flag(flag));
        emit.proceed_if(self.flag(flag), expected, done);
        self.body(emit, body);
        emit.builder.def_var(result, self.flag(hit));
        emit.join(done);
        emit.builder.use_var(result)
    }

    /// Whether `hit` holds for an item. With a `kept` type, the first such item or zero instead.
    fn search(
        &mut self,
        emit: &mut Emitter<'_>,
        list: Operand,
        body: &[Op],
        (hit, kept): (FlagReg, Option<bytecode::Type>),
    ) -> Value {
        let cell = self.operand(emit, list, Class::Int);
        let (env, list) = (self.outside.env, self.outside.list(emit, cell));
        let result = if kept.is_some() { I64 } else { I8 };
        let (found, done) = (emit.builder.declare_var(result), emit.builder.create_block());
        let no = emit.builder.ins().iconst(result, 0);
        emit.builder.def_var(found, no);
        emit.proceed_if(list.len, true, done);

        let each = emit.begin_loop();
        let fuel = emit.load(I64, env, offset_of!(KernelEnv<'_>, fuel));
        let fuel = emit.builder.ins().iadd_imm_s(fuel, -1 - body.len() as i64);
        emit.store(fuel, env, offset_of!(KernelEnv<'_>, fuel));
        let is_spent = emit.builder.ins().icmp_imm_s(IntCC::SignedLessThan, fuel, 0);
        emit.proceed_if(is_spent, false, done);
        self.loops.push((list, each.counter));
        self.body(emit, body);
        self.loops.pop();
        let next = emit.builder.create_block();
        emit.proceed_if(self.flag(hit), true, next);
        let item = kept.map(|ty| self.outside.item(emit, list, each.counter, (ty, true)));
        emit.builder.def_var(found, item.unwrap_or(self.flag(hit)));
        emit.builder.ins().jump(done, &[]);
        emit.enter(next);
        emit.end_loop(each, 1, list.len);
        emit.join(done);
        emit.builder.use_var(found)
    }
}

fn arithmetic(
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
    let zero = constant(emit, 0, class);
    let by_zero = compare(emit, class, Comparison::Eq, b, zero);
    emit.builder.ins().select(by_zero, zero, quotient)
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
