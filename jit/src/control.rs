//! Compiles control code. Masks live in machine registers: a wide one in vectors, a narrow one in a word.

use std::mem::offset_of;

use cranelift::prelude::types::{I64, I64X2};
use cranelift::prelude::*;
use sbvm_bytecode::{Instr, MaskReg, Plane, Planes, U32};
use sbvm_interp::machine::{Machine, execute};
use sbvm_interp::{NARROW, Service, Walked};

use crate::abi::{Callbacks, RawFrame};
use crate::emit::Emitter;

/// Longer runs of planes are cleared by a loop.
const UNROLLED_PLANES: usize = 8;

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
    let mut m =
        Control::<W, N> { emit, callbacks, planes, frame, caller, served, registers, skips, at: 0 };

    let lanes = m.load(walked, offset_of!(Walked<W>, failed));
    let empty = m.empty();
    m.set_register(MaskReg::LANES, lanes);
    m.set_register(MaskReg::WALKED, lanes);
    m.set_register(MaskReg::SUCCEEDED, empty);
    m.set_register(MaskReg::HELD, empty);
    for instr in code {
        m.at += 1;
        execute(&mut m, instr);
        while let Some((_, after)) = m.skips.pop_if(|(end, _)| *end == m.at) {
            m.emit.join(after);
        }
    }
    for (register, offset) in [
        (MaskReg::LANES, offset_of!(Walked<W>, failed)),
        (MaskReg::SUCCEEDED, offset_of!(Walked<W>, succeeded)),
        (MaskReg::HELD, offset_of!(Walked<W>, held)),
    ] {
        let mask = m.register(register);
        m.store(mask, walked, offset);
    }
    m.emit.end()
}

struct Control<'a, const W: usize, const N: usize> {
    emit: Emitter<'a>,
    callbacks: Callbacks,
    planes: Value,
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
    const PIECE: Type = if W == NARROW { I64 } else { I64X2 };
    const MASK_BYTES: usize = 8 * W;

    fn load(&mut self, base: Value, offset: usize) -> [Value; N] {
        std::array::from_fn(|piece| {
            self.emit.load(Self::PIECE, base, offset + piece * Self::MASK_BYTES / N)
        })
    }

    fn store(&mut self, mask: [Value; N], base: Value, offset: usize) {
        for (piece, value) in mask.into_iter().enumerate() {
            self.emit.store(value, base, offset + piece * Self::MASK_BYTES / N);
        }
    }

    fn any(&mut self, mask: [Value; N]) -> Value {
        let builder = &mut self.emit.builder;
        let any = mask[1..].iter().fold(mask[0], |any, &piece| builder.ins().bor(any, piece));
        if W == NARROW { any } else { builder.ins().vany_true(any) }
    }

    fn variables(&mut self, register: MaskReg) -> [Variable; N] {
        while self.registers.len() <= register.index() {
            self.registers
                .push(std::array::from_fn(|_| self.emit.builder.declare_var(Self::PIECE)));
        }
        self.registers[register.index()]
    }

    fn clear(&mut self, lanes: [Value; N], base: Value, offset: usize) {
        let old = self.load(base, offset);
        let new = self.without(old, lanes);
        self.store(new, base, offset);
    }
}

impl<const W: usize, const N: usize> Machine for Control<'_, W, N> {
    type Mask = [Value; N];

    fn empty(&mut self) -> [Value; N] {
        let zero = self.emit.int(0);
        [if W == NARROW { zero } else { self.emit.builder.ins().splat(I64X2, zero) }; N]
    }

    fn and(&mut self, a: [Value; N], b: [Value; N]) -> [Value; N] {
        std::array::from_fn(|at| self.emit.builder.ins().band(a[at], b[at]))
    }

    fn or(&mut self, a: [Value; N], b: [Value; N]) -> [Value; N] {
        std::array::from_fn(|at| self.emit.builder.ins().bor(a[at], b[at]))
    }

    fn xor(&mut self, a: [Value; N], b: [Value; N]) -> [Value; N] {
        std::array::from_fn(|at| self.emit.builder.ins().bxor(a[at], b[at]))
    }

    fn without(&mut self, a: [Value; N], b: [Value; N]) -> [Value; N] {
        std::array::from_fn(|at| self.emit.builder.ins().band_not(a[at], b[at]))
    }

    fn register(&mut self, register: MaskReg) -> [Value; N] {
        self.variables(register).map(|variable| self.emit.builder.use_var(variable))
    }

    fn set_register(&mut self, register: MaskReg, mask: [Value; N]) {
        for (variable, value) in self.variables(register).into_iter().zip(mask) {
            self.emit.builder.def_var(variable, value);
        }
    }

    fn plane(&mut self, plane: Plane) -> [Value; N] {
        self.load(self.planes, plane.index() * Self::MASK_BYTES)
    }

    fn set_plane(&mut self, plane: Plane, mask: [Value; N]) {
        self.store(mask, self.planes, plane.index() * Self::MASK_BYTES);
    }

    fn pending(&mut self) -> [Value; N] {
        let pending = self.emit.load(I64, self.frame, offset_of!(RawFrame, pending));
        self.load(pending, 0)
    }

    fn reach(&mut self, sensor: U32, lanes: [Value; N]) -> [Value; N] {
        let offset = sensor.get() as usize * Self::MASK_BYTES;
        let [reached, watchers] = [offset_of!(RawFrame, reached), offset_of!(RawFrame, watchers)]
            .map(|field| self.emit.load(I64, self.frame, field));
        let before = self.load(reached, offset);
        let after = self.or(before, lanes);
        self.store(after, reached, offset);
        let watchers = self.load(watchers, offset);
        self.without(lanes, watchers)
    }

    fn forget(&mut self, lanes: [Value; N], planes: Planes) {
        let planes = planes.range();
        if planes.len() <= UNROLLED_PLANES {
            return planes
                .for_each(|plane| self.clear(lanes, self.planes, plane * Self::MASK_BYTES));
        }
        let each = self.emit.begin_loop();
        let base = self.emit.builder.ins().iadd(self.planes, each.counter);
        self.clear(lanes, base, planes.start * Self::MASK_BYTES);
        let end = self.emit.int(planes.len() * Self::MASK_BYTES);
        self.emit.end_loop(each, Self::MASK_BYTES, end);
    }

    fn serve(&mut self, service: Service, index: U32, lanes: [Value; N]) -> [Value; N] {
        let served = self.emit.builder.ins().stack_addr(I64, self.served, 0);
        let has_result = service == Service::Check;
        if has_result {
            self.store(lanes, served, 0);
        }
        let (any, after) = (self.any(lanes), self.emit.builder.create_block());
        self.emit.proceed_if(any, true, after);
        // Most of a small block's calls are not made, so they are kept out of the way.
        if let Some(call) = self.emit.builder.current_block().filter(|_| W == NARROW) {
            self.emit.builder.set_cold_block(call);
        }
        if !has_result {
            self.store(lanes, served, 0);
        }
        let [service, index] = [service as usize, index.get() as usize].map(|it| self.emit.int(it));
        self.emit.call(self.callbacks.serve, &[self.caller, service, index, served]);
        self.emit.join(after);
        if has_result { self.load(served, 0) } else { lanes }
    }

    fn skip(&mut self, lanes: [Value; N], planes: Planes, body: usize) {
        let any = self.any(lanes);
        let [taken, after] = [(); 2].map(|()| self.emit.builder.create_block());
        self.emit.proceed_if(any, false, taken);
        let walked = self.register(MaskReg::WALKED);
        self.forget(walked, planes);
        self.emit.builder.ins().jump(after, &[]);
        self.emit.enter(taken);
        self.skips.push((self.at + body, after));
    }
}
