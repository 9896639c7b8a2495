//! Compiles control code. Masks live in machine registers: a wide one in vectors, a narrow one in a word.

use std::mem::offset_of;

use cranelift::prelude::types::I64;
use cranelift::prelude::*;
use sbvm_bytecode::{Instr, MaskReg, Planes, U32};
use sbvm_interp::machine::{Algebra, Machine, execute};
use sbvm_interp::{NARROW, Service};

use crate::abi::{Callbacks, RESULT_REGISTERS, RawFrame};
use crate::emit::Emitter;
use crate::masks::{Masks, Piece};

/// Compiles `code` for masks of `W` words, each of which is `N` machine values.
pub(crate) fn compile<'a, const W: usize, const N: usize>(
    builder: FunctionBuilder<'a>,
    code: &[Instr],
    callbacks: Callbacks,
) -> FunctionBuilder<'a> {
    let (mut emit, [frame, walked, caller]) = Emitter::begin(builder);
    let planes = emit.load(I64, frame, offset_of!(RawFrame, planes));
    let slot = StackSlotData::new(StackSlotKind::ExplicitSlot, 8 * W as u32, 4);
    let served = emit.builder.create_sized_stack_slot(slot);
    let (registers, skips) = (Vec::new(), Vec::new());
    let walk = Walk { callbacks, frame, caller, served, registers, skips, at: 0 };
    let piece = if W == NARROW { Piece::Word } else { Piece::Vector };
    let mut m = Control::<W, N> { emit, piece, planes, walk };

    let lanes = m.read((walked, 0));
    m.preset(lanes);
    for instr in code {
        m.walk.at += 1;
        execute(&mut m, instr);
        while let Some((_, after)) = m.walk.skips.pop_if(|(end, _)| *end == m.walk.at) {
            m.emit.join(after);
        }
    }
    for (position, register) in RESULT_REGISTERS.into_iter().enumerate() {
        let mask = m.register(register);
        m.write((walked, position), mask);
    }
    m.emit.end()
}

type Control<'a, const W: usize, const N: usize> = Masks<'a, W, N, Walk<N>>;

struct Walk<const N: usize> {
    callbacks: Callbacks,
    frame: Value,
    caller: Value,
    /// Where a mask is handed to the runtime.
    served: codegen::ir::StackSlot,
    registers: Vec<[Variable; N]>,
    /// For each `skip` whose body is being compiled, where it ends.
    skips: Vec<(usize, Block)>,
    /// The position of the next instruction.
    at: usize,
}

impl<const W: usize, const N: usize> Control<'_, W, N> {
    fn any(&mut self, mask: [Value; N]) -> Value {
        let builder = &mut self.emit.builder;
        let any = mask[1..].iter().fold(mask[0], |any, &piece| builder.ins().bor(any, piece));
        if W == NARROW { any } else { builder.ins().vany_true(any) }
    }

    fn variables(&mut self, register: MaskReg) -> [Variable; N] {
        let ty = self.piece_type();
        while self.walk.registers.len() <= register.index() {
            self.walk.registers.push(std::array::from_fn(|_| self.emit.builder.declare_var(ty)));
        }
        self.walk.registers[register.index()]
    }
}

impl<const W: usize, const N: usize> Machine for Control<'_, W, N> {
    fn empty(&mut self) -> [Value; N] {
        self.none()
    }

    fn register(&mut self, register: MaskReg) -> [Value; N] {
        self.variables(register).map(|variable| self.emit.builder.use_var(variable))
    }

    fn set_register(&mut self, register: MaskReg, mask: [Value; N]) {
        for (variable, value) in self.variables(register).into_iter().zip(mask) {
            self.emit.builder.def_var(variable, value);
        }
    }

    fn pending(&mut self) -> [Value; N] {
        let pending = self.emit.load(I64, self.walk.frame, offset_of!(RawFrame, pending));
        self.read((pending, 0))
    }

    fn reach(&mut self, sensor: U32, lanes: [Value; N]) -> [Value; N] {
        let [reached, watchers] = [offset_of!(RawFrame, reached), offset_of!(RawFrame, watchers)]
            .map(|field| self.emit.load(I64, self.walk.frame, field));
        self.add((reached, sensor.get() as usize), lanes);
        let watchers = self.read((watchers, sensor.get() as usize));
        self.without(lanes, watchers)
    }

    fn serve(&mut self, service: Service, index: U32, lanes: [Value; N]) -> [Value; N] {
        let served = self.emit.builder.ins().stack_addr(I64, self.walk.served, 0);
        let has_result = service == Service::Check;
        if has_result {
            self.write((served, 0), lanes);
        }
        let (any, after) = (self.any(lanes), self.emit.builder.create_block());
        self.emit.proceed_if(any, true, after);
        // Most of a small block's calls are not made, so they are kept out of the way.
        if let Some(call) = self.emit.builder.current_block().filter(|_| W == NARROW) {
            self.emit.builder.set_cold_block(call);
        }
        if !has_result {
            self.write((served, 0), lanes);
        }
        let [service, index] = [service as usize, index.get() as usize].map(|it| self.emit.int(it));
        self.emit.call(self.walk.callbacks.serve, &[self.walk.caller, service, index, served]);
        self.emit.join(after);
        if has_result { self.read((served, 0)) } else { lanes }
    }

    fn skip(&mut self, lanes: MaskReg, planes: Planes, body: usize) {
        let lanes = self.register(lanes);
        let any = self.any(lanes);
        let [taken, after] = [(); 2].map(|()| self.emit.builder.create_block());
        self.emit.proceed_if(any, false, taken);
        let walked = self.register(MaskReg::WALKED);
        self.forget(walked, planes);
        self.emit.builder.ins().jump(after, &[]);
        self.emit.enter(taken);
        self.walk.skips.push((self.walk.at + body, after));
    }
}
