//! Compiles control code. Its registers are masks on the stack, of which the busiest are kept in the
//! processor's own.

use iced_x86::Register::{CL, EAX, RAX, RSP};
use iced_x86::{Code, Instruction};
use sbvm_bytecode::{Instr, MaskReg, Planes, U32};
use sbvm_interp::Service;
use sbvm_interp::machine::{Algebra, Machine, execute};

use super::allocate::{Address, Homes, Node};
use super::assembler::{Assembler, Carrier, Forward, Label, Operand, memory};
use super::function::{
    ARGUMENTS, Function, MOST_STACKED, PENDING, REACHED, RESULTS, WATCHERS, third_argument,
};
use crate::abi::{Callbacks, RESULT_REGISTERS};
use crate::masks::Access;
use crate::size::mask_registers;

/// The lanes that a service is for.
const SERVED: Address = (RSP, 0);

/// Each register that is kept must be saved and restored at each call.
const MOST_KEPT: usize = 8;

fn address(register: MaskReg) -> Address {
    (RSP, 1 + register.index())
}

pub(super) fn compile(carrier: Carrier, code: &[Instr], callbacks: Callbacks) -> Option<Vec<u8>> {
    let registers = Some(mask_registers(code)).filter(|&count| count < MOST_STACKED)?;
    // Nothing waits for the other preset ones, which are only read or only added to.
    let busy = [MaskReg::LANES].into_iter().chain((MaskReg::PRESET..registers).map(MaskReg::new));
    let kept = [SERVED].into_iter().chain(busy.map(address)).map(|it| it.1).take(MOST_KEPT);
    let mut m = Control::begin(carrier, 1 + registers, kept);

    let lanes = m.read((RESULTS, 0));
    m.preset(lanes);
    for instr in code {
        m.walk.at += 1;
        execute(&mut m, instr);
        while let Some((_, jump)) = m.walk.skips.pop_if(|(end, _)| *end == m.walk.at) {
            m.end_stretch().land(jump);
        }
    }
    for (position, register) in RESULT_REGISTERS.into_iter().enumerate() {
        let mask = m.register(register);
        m.write((RESULTS, position), mask);
    }
    m.leave();

    let Function { mut assembler, homes, walk, .. } = m;
    let calls: Vec<_> = walk.requests.into_iter().map(|it| it.emit(&mut assembler)).collect();
    calls.into_iter().for_each(|call| assembler.land(call));
    emit_gate(&mut assembler, &homes, callbacks);
    assembler.finish()
}

/// A call of the runtime. Most are not made, so they come after all other code.
struct Request {
    jump: Forward,
    back: Label,
    service: Service,
    index: U32,
}

impl Request {
    /// Returns its call of [`emit_gate`]'s code.
    fn emit(self, assembler: &mut Assembler) -> Forward {
        assembler.land(self.jump);
        assembler.put(Instruction::with2(Code::Mov_r8_imm8, CL, self.service as u32));
        assembler.put(Instruction::with2(Code::Mov_r32_imm32, EAX, self.index.get()));
        let call = assembler.forward(Code::Call_rel32_64);
        assembler.backward(Code::Jmp_rel32_64, self.back);
        call
    }
}

type Control = Function<Walk>;

#[derive(Default)]
struct Walk {
    requests: Vec<Request>,
    /// Where each open `skip` ends, and its jump there.
    skips: Vec<(usize, Forward)>,
    /// The next instruction.
    at: usize,
}

/// Emits what all calls of the runtime go through, with the service in `CL` and its index in `EAX`.
fn emit_gate(assembler: &mut Assembler, homes: &Homes, callbacks: Callbacks) {
    /// Windows wants 32 bytes for the callee, and this call's return address leaves 8 to align.
    const ROOM: usize = 40;
    let offset = |position, slice| 8 + ROOM + homes.offset(position, slice);
    let kept = homes.kept.iter().flat_map(|(position, registers)| {
        registers.iter().enumerate().map(|(slice, &it)| (it, offset(*position, slice)))
    });

    assembler.put(Instruction::with2(Code::Sub_rm64_imm8, RSP, ROOM as i32));
    kept.clone().for_each(|(register, at)| assembler.store(memory(RSP, at), register));
    assembler.leave_vectors();
    let [caller, service, index, lanes] = ARGUMENTS;
    assembler.put(Instruction::with2(Code::Movzx_r64_rm8, service, CL));
    assembler.put(Instruction::with2(Code::Mov_r64_rm64, index, RAX));
    assembler.put(Instruction::with2(Code::Mov_r64_rm64, caller, third_argument()));
    assembler.put(Instruction::with2(Code::Lea_r64_m, lanes, memory(RSP, offset(SERVED.1, 0))));
    assembler.put(Instruction::with2(Code::Mov_r64_imm64, RAX, callbacks.serve as u64));
    assembler.put(Instruction::with1(Code::Call_rm64, RAX));
    kept.for_each(|(register, at)| assembler.load(register, Operand::Memory(RSP, at)));
    assembler.put(Instruction::with2(Code::Add_rm64_imm8, RSP, ROOM as i32));
    assembler.put_bare(Code::Retnq);
}

impl Machine for Control {
    fn empty(&mut self) -> Node {
        self.none()
    }

    fn register(&mut self, register: MaskReg) -> Node {
        self.read(address(register))
    }

    fn set_register(&mut self, register: MaskReg, mask: Node) {
        self.write(address(register), mask);
    }

    fn pending(&mut self) -> Node {
        self.read((PENDING, 0))
    }

    fn reach(&mut self, sensor: U32, lanes: Node) -> Node {
        self.add((REACHED, sensor.get() as usize), lanes);
        let watchers = self.read((WATCHERS, sensor.get() as usize));
        self.without(lanes, watchers)
    }

    fn serve(&mut self, service: Service, index: U32, lanes: Node) -> Node {
        self.write(SERVED, lanes);
        let jump = self.test(SERVED).forward(Code::Jne_rel32_64);
        self.walk.requests.push(Request { jump, back: self.assembler.here(), service, index });
        self.read(SERVED)
    }

    fn skip(&mut self, lanes: MaskReg, planes: Planes, body: usize) {
        let assembler = self.test(address(lanes));
        let over = if planes.range().is_empty() {
            assembler.forward(Code::Je_rel32_64)
        } else {
            let entered = assembler.forward(Code::Jne_rel32_64);
            let walked = self.register(MaskReg::WALKED);
            self.forget(walked, planes);
            let over = self.end_stretch().forward(Code::Jmp_rel32_64);
            self.assembler.land(entered);
            over
        };
        self.walk.skips.push((self.walk.at + body, over));
    }
}

#[cfg(test)]
mod tests {
    use sbvm_bytecode::Plane;

    use super::*;

    /// Whether each carrier takes this code.
    fn is_taken(code: &[Instr]) -> [bool; 3] {
        let callbacks = Callbacks { serve: 0, member: 0, length: 0, item: 0, found: 0 };
        [Carrier::Word, Carrier::Avx2, Carrier::Avx512]
            .map(|it| compile(it, code, callbacks).is_some())
    }

    #[test]
    fn registers_that_would_outgrow_a_page_of_the_stack_are_left_to_cranelift() {
        let clear = |register| [Instr::Clear { dst: MaskReg::new(register) }];
        assert_eq!(is_taken(&clear(MOST_STACKED - 2)), [true; 3]);
        assert_eq!(is_taken(&clear(MOST_STACKED - 1)), [false; 3]);
    }

    #[test]
    fn a_plane_whose_offset_has_no_encoding_is_left_to_cranelift() {
        let (lanes, exit) = (MaskReg::LANES, MaskReg::HELD);
        for (first_too_far, expected) in [(1 << 25, [true, false, false]), (1 << 28, [false; 3])] {
            let plane = Plane::new(first_too_far);
            assert_eq!(is_taken(&[Instr::Branch { lanes, exit, plane, keep: true }]), expected);
            for count in [1, 100] {
                let planes = Planes::new(first_too_far + 1 - count..first_too_far + 1);
                assert_eq!(is_taken(&[Instr::Forget { lanes, planes }]), expected);
            }
        }
        let plane = Plane::new((1 << 25) - 1);
        assert_eq!(is_taken(&[Instr::Branch { lanes, exit, plane, keep: true }]), [true; 3]);
    }
}
