//! Emits a kernel's instructions for one lane.

use std::collections::HashMap;
use std::mem::offset_of;

use cranelift::prelude::types::{F32, F64, I8, I32, I64};
use cranelift::prelude::*;
use sbvm_bytecode::{
    self as bytecode, Class, Comparison, FlagReg, Function, Goal, Op, Operand, Packing, Plane,
    Search, U16,
};
use sbvm_interp::{Place, Spot};

use super::Source;
use super::arithmetic::{apply, arithmetic, compare, constant, type_of};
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
    /// Those that have been looked up on every way here, and likewise the addresses of spots.
    referents: Vec<(Base, Referent)>,
    spots: Vec<(Base, Value)>,
    loops: Vec<Round>,
    outputs: Vec<Output>,
}

/// A reference. A register's is known by its value.
type Base = Result<Value, Operand>;

/// An open loop.
#[derive(Clone, Copy)]
struct Round {
    list: List,
    counter: Value,
    /// The bits of its best key, and whether it has one.
    best: Option<[Variable; 2]>,
}

/// What was found for one of the last few references, if this is among them.
fn recall<T: Copy>(known: &[(Base, T)], base: Base) -> Option<T> {
    const RECENT: usize = 4;
    known.iter().rev().take(RECENT).find(|it| it.0 == base).map(|it| it.1)
}

impl<'a> Expressions<'a> {
    /// Emits what does not depend on the lane.
    pub fn new(emit: &mut Emitter<'_>, source: Source<'a>, env: Value) -> Self {
        let (hoisted, values, flags, referents, spots, loops, outputs) = Default::default();
        let outside = Outside { env, lane: env, callbacks: source.callbacks };
        let mut this = Expressions {
            source,
            outside,
            hoisted,
            values,
            flags,
            referents,
            spots,
            loops,
            outputs,
        };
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

    fn base(&self, operand: Operand) -> Base {
        if operand.source == bytecode::Source::Register {
            Ok(self.values[&operand.index()])
        } else {
            Err(operand)
        }
    }

    fn referent(&mut self, emit: &mut Emitter<'_>, base: Operand) -> Referent {
        recall(&self.referents, self.base(base)).unwrap_or_else(|| {
            let cell = self.operand(emit, base, Class::Int);
            self.referents.push_mut((self.base(base), self.outside.referent(emit, cell))).1
        })
    }

    fn spot(&mut self, emit: &mut Emitter<'_>, base: Operand) -> Value {
        recall(&self.spots, self.base(base)).unwrap_or_else(|| {
            let cell = self.operand(emit, base, Class::Int);
            self.spots.push_mut((self.base(base), self.outside.spot(emit, cell))).1
        })
    }

    /// The float that an operand's coordinate is. One of a column goes straight to a float register.
    fn widen(&self, emit: &mut Emitter<'_>, operand: Operand) -> Value {
        if operand.source != bytecode::Source::Input || self.packing(operand) != Packing::Half {
            let cell = self.operand(emit, operand, Class::Int);
            return apply(emit, Function::Widen, cell);
        }
        let column = self.fixed(emit, operand);
        let address = emit.element(column, self.outside.lane, 4);
        let coordinate = emit.load(F32, address, 0);
        emit.builder.ins().fpromote(F64, coordinate)
    }

    /// Whether `flag` holds with the best key of a loop so far, which that then keeps.
    fn rank(
        emit: &mut Emitter<'_>,
        [best, has_best]: [Variable; 2],
        (class, key): (Class, Value),
        flag: Value,
    ) -> Value {
        let (bits, old, had) =
            (emit.cast(I64, key), emit.builder.use_var(best), emit.builder.use_var(has_best));
        let old_key = emit.cast(type_of(class), old);
        let is_less = compare(emit, class, Comparison::Lt, key, old_key);
        let builder = &mut emit.builder;
        let is_first = builder.ins().bxor_imm_u(had, 1);
        let is_better = builder.ins().bor(is_first, is_less);
        let wins = builder.ins().band(flag, is_better);
        let (new, has) = (builder.ins().select(wins, bits, old), builder.ins().bor(had, wins));
        builder.def_var(best, new);
        builder.def_var(has_best, has);
        wins
    }

    fn flag(&self, register: FlagReg) -> Value {
        self.flags[&register.index()]
    }

    fn body(&mut self, emit: &mut Emitter<'_>, mut code: &[Op]) {
        let known = (self.referents.len(), self.spots.len());
        while let Some(op) = code.split_off_first() {
            let mut take = |len: usize| code.split_off(..len).unwrap_or_default();
            if let Some(search) = op.search() {
                self.search(emit, search, take(search.body));
            } else if let Op::When { dst, flag, expected, hit, body } = *op {
                let result = self.when(emit, (flag, expected), take(body.get() as usize), hit);
                self.flags.insert(dst.index(), result);
            } else {
                self.straight(emit, op);
            }
        }
        self.referents.truncate(known.0);
        self.spots.truncate(known.1);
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
                // Between floats it would be a branch.
                let [yes, no] = [yes, no].map(|it| {
                    let value = self.operand(emit, it, Class::Int);
                    emit.cast(I64, value)
                });
                let cell = emit.builder.ins().select(self.flag(flag), yes, no);
                self.values.insert(dst.index(), emit.cast(type_of(class), cell));
            }
            Op::Apply { function: Function::Widen, dst, value } => {
                self.values.insert(dst.index(), self.widen(emit, value));
            }
            Op::Apply { function, dst, value } => {
                let value = self.operand(emit, value, function.classes().0);
                self.values.insert(dst.index(), apply(emit, function, value));
            }
            Op::Locate { axis, dst, base } => {
                let spot = self.spot(emit, base);
                let coordinate = emit.load(F32, spot, Spot::COORDINATES + 4 * axis as usize);
                self.values.insert(dst.index(), emit.builder.ins().fpromote(F64, coordinate));
            }
            Op::Length { dst, list } => {
                let cell = self.operand(emit, list, Class::Int);
                self.values.insert(dst.index(), self.outside.list(emit, cell).len);
            }
            Op::Nth { class, dst, list, position, ty } => {
                let [list, position] =
                    [list, position].map(|it| self.operand(emit, it, Class::Int));
                let cell = self.outside.nth(emit, list, position, ty);
                self.values.insert(dst.index(), emit.cast(type_of(class), cell));
            }
            Op::Rank { class, dst, depth, flag, key } => {
                let best =
                    self.round(depth).best.expect("a loop that holds a `rank` has a best key");
                let key = (class, self.operand(emit, key, class));
                self.flags.insert(dst.index(), Self::rank(emit, best, key, self.flag(flag)));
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
                let Round { list, counter, .. } = self.round(depth);
                let cell = self.outside.item(emit, list, counter, (ty, false));
                self.values.insert(dst.index(), emit.cast(type_of(class), cell));
            }
            Op::Put { plane, flag } => self.outputs.push(Output::Put(plane, self.flag(flag))),
            Op::Yield { class, value } => {
                let value = self.operand(emit, value, class);
                self.outputs.push(Output::Yield(class, value));
            }
            Op::Exists { .. }
            | Op::First { .. }
            | Op::Last { .. }
            | Op::Count { .. }
            | Op::When { .. } => {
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

    fn round(&self, outward: U16) -> Round {
        self.loops[self.loops.len() - 1 - usize::from(outward.get())]
    }

    fn search(
        &mut self,
        emit: &mut Emitter<'_>,
        Search { list, hit, goal, .. }: Search,
        body: &[Op],
    ) {
        let cell = self.operand(emit, list, Class::Int);
        let (env, list, done) =
            (self.outside.env, self.outside.list(emit, cell), emit.builder.create_block());
        let mut zeroed = |ty| {
            let (variable, zero) = (emit.builder.declare_var(ty), emit.builder.ins().iconst(ty, 0));
            emit.builder.def_var(variable, zero);
            variable
        };
        let result = zeroed(if matches!(goal, Goal::Any(_)) { I8 } else { I64 });
        let best =
            body.iter().any(|op| matches!(op, Op::Rank { .. })).then(|| [I64, I8].map(zeroed));
        emit.proceed_if(list.len, true, done);

        let each = emit.begin_loop();
        let fuel = emit.load(I64, env, offset_of!(KernelEnv<'_>, fuel));
        let fuel = emit.builder.ins().iadd_imm_s(fuel, -1 - body.len() as i64);
        emit.store(fuel, env, offset_of!(KernelEnv<'_>, fuel));
        let is_spent = emit.builder.ins().icmp_imm_s(IntCC::SignedLessThan, fuel, 0);
        emit.proceed_if(is_spent, false, done);
        self.loops.push(Round { list, counter: each.counter, best });
        self.body(emit, body);
        self.loops.pop();

        let (hit, next) = (self.flag(hit), emit.builder.create_block());
        if goal.stops_early() {
            emit.proceed_if(hit, true, next);
        }
        let old = emit.builder.use_var(result);
        let new = match goal {
            Goal::Any(_) => hit,
            Goal::First(_, ty) => self.outside.item(emit, list, each.counter, (ty, true)),
            Goal::Last(_, ty) => {
                let item = self.outside.item(emit, list, each.counter, (ty, true));
                emit.builder.ins().select(hit, item, old)
            }
            Goal::Count(_) => {
                let one = emit.builder.ins().uextend(I64, hit);
                emit.builder.ins().iadd(old, one)
            }
        };
        emit.builder.def_var(result, new);
        emit.builder.ins().jump(if goal.stops_early() { done } else { next }, &[]);
        emit.enter(next);
        emit.end_loop(each, 1, list.len);
        emit.join(done);

        let result = emit.builder.use_var(result);
        match goal {
            Goal::Any(dst) => self.flags.insert(dst.index(), result),
            Goal::Count(dst) => self.values.insert(dst.index(), result),
            Goal::First(dst, ty) | Goal::Last(dst, ty) => {
                self.values.insert(dst.index(), emit.cast(type_of(ty.class()), result))
            }
        };
    }
}
