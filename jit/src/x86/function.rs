//! A function of a [`RawFrame`] and the address of its results: how it begins and ends, and the
//! algebra between.

use std::mem::offset_of;

use iced_x86::Register::{R8, R9, R12, R13, R14, R15, RBP, RBX, RCX, RDI, RDX, RSI, RSP, XMM6};
use iced_x86::{Code, Instruction, MemoryOperand, Register};
use sbvm_bytecode::{Plane, Planes};
use sbvm_interp::machine::Algebra;

use super::allocate::{self, Address, Homes, Node, Step};
use super::assembler::{Assembler, Carrier, Operator, memory};
use crate::abi::RawFrame;
use crate::masks::Access;

// These hold the addresses of masks throughout. A callee saves them under both conventions.
const PLANES: Register = RBX;
pub(super) const RESULTS: Register = R12;
pub(super) const WATCHERS: Register = R13;
pub(super) const REACHED: Register = R14;
pub(super) const PENDING: Register = R15;

pub(super) const ARGUMENTS: [Register; 4] =
    if cfg!(windows) { [RCX, RDX, R8, R9] } else { [RDI, RSI, RDX, RCX] };

/// What it must leave as it was: the registers above, and on Windows also two more and ten vectors.
const SAVED: &[Register] =
    if cfg!(windows) { &[RBX, R12, R13, R14, R15, RSI, RDI] } else { &[RBX, R12, R13, R14, R15] };
const SAVED_VECTORS: usize = if cfg!(windows) { 10 } else { 0 };

/// With so many masks a frame still fits one page of the stack, and so needs no probe.
pub(super) const MOST_STACKED: usize = 48;

/// Control code keeps a `walk` beside it.
pub(super) struct Function<Walk = ()> {
    pub assembler: Assembler,
    pub homes: Homes,
    steps: Vec<Step>,
    /// How many of them are in the assembler.
    emitted: usize,
    pub walk: Walk,
}

/// Where its third argument is kept.
pub(super) fn third_argument() -> MemoryOperand {
    below_frame(8 * (SAVED.len() + 1))
}

fn below_frame(bytes: usize) -> MemoryOperand {
    MemoryOperand::with_base_displ(RBP, -(bytes as i64))
}

/// Each vector that must be saved, and where.
fn saved_vectors(carrier: Carrier) -> impl Iterator<Item = (Register, MemoryOperand)> {
    let count = if carrier == Carrier::Word { 0 } else { SAVED_VECTORS };
    (0..count).map(|at| (XMM6 + at as u32, below_frame(8 * (SAVED.len() + 1) + 16 * (at + 1))))
}

impl<Walk: Default> Function<Walk> {
    /// It has room on the stack for `stacked` masks, of which some are better `kept` in registers.
    pub fn begin(carrier: Carrier, stacked: usize, kept: impl IntoIterator<Item = usize>) -> Self {
        let (mut assembler, [frame, results, third, _]) = (Assembler::new(carrier), ARGUMENTS);
        assembler.put(Instruction::with1(Code::Push_r64, RBP));
        assembler.put(Instruction::with2(Code::Mov_r64_rm64, RBP, RSP));
        for &register in SAVED.iter().chain(&[third]) {
            assembler.put(Instruction::with1(Code::Push_r64, register));
        }
        let bytes = 16 * SAVED_VECTORS + stacked * carrier.mask_bytes();
        assembler.put(Instruction::with2(Code::Sub_rm64_imm32, RSP, bytes as i32));
        assembler.put(Instruction::with2(Code::And_rm64_imm8, RSP, -64));
        for (vector, slot) in saved_vectors(carrier) {
            assembler.put(Instruction::with2(Code::VEX_Vmovups_xmmm128_xmm, slot, vector));
        }
        assembler.put(Instruction::with2(Code::Mov_r64_rm64, RESULTS, results));
        for (base, field) in [
            (PLANES, offset_of!(RawFrame, planes)),
            (WATCHERS, offset_of!(RawFrame, watchers)),
            (REACHED, offset_of!(RawFrame, reached)),
            (PENDING, offset_of!(RawFrame, pending)),
        ] {
            assembler.put(Instruction::with2(Code::Mov_r64_rm64, base, memory(frame, field)));
        }
        let homes = Homes::new(carrier, stacked, kept);
        Function { assembler, homes, steps: Vec::new(), emitted: 0, walk: Walk::default() }
    }

    /// Emits the return.
    pub fn leave(&mut self) {
        let assembler = self.end_stretch();
        assembler.leave_vectors();
        for (vector, slot) in saved_vectors(assembler.carrier) {
            assembler.put(Instruction::with2(Code::VEX_Vmovups_xmm_xmmm128, vector, slot));
        }
        assembler.put(Instruction::with2(Code::Lea_r64_m, RSP, below_frame(8 * SAVED.len())));
        for &register in SAVED.iter().rev().chain(&[RBP]) {
            assembler.put(Instruction::with1(Code::Pop_r64, register));
        }
        assembler.put_bare(Code::Retnq);
    }

    /// Emits the algebra so far, so that other instructions can follow. Its masks are then gone.
    pub fn end_stretch(&mut self) -> &mut Assembler {
        let first = std::mem::replace(&mut self.emitted, self.steps.len());
        allocate::emit(&mut self.assembler, &self.homes, &self.steps, first);
        &mut self.assembler
    }

    /// Ends the stretch, and sets the zero flag if the mask at `address` is empty.
    pub fn test(&mut self, address: Address) -> &mut Assembler {
        let slices = 0..self.assembler.carrier.slices();
        let slices: Vec<_> = slices.map(|slice| self.homes.operand(address, slice)).collect();
        self.end_stretch().test(&slices);
        &mut self.assembler
    }

    fn push(&mut self, step: Step) -> Node {
        self.steps.push(step);
        Node(self.steps.len() - 1)
    }
}

impl<Walk: Default> Algebra for Function<Walk> {
    type Mask = Node;

    fn and(&mut self, a: Node, b: Node) -> Node {
        self.push(Step::Combine(Operator::And, a, b))
    }

    fn or(&mut self, a: Node, b: Node) -> Node {
        self.push(Step::Combine(Operator::Or, a, b))
    }

    fn xor(&mut self, a: Node, b: Node) -> Node {
        self.push(Step::Combine(Operator::Xor, a, b))
    }

    fn without(&mut self, a: Node, b: Node) -> Node {
        self.push(Step::Combine(Operator::NotAnd, b, a))
    }

    fn plane(&mut self, plane: Plane) -> Node {
        self.read((PLANES, plane.index()))
    }

    fn set_plane(&mut self, plane: Plane, mask: Node) {
        self.write((PLANES, plane.index()), mask);
    }

    fn forget(&mut self, lanes: Node, planes: Planes) {
        self.push(Step::Forget(lanes, PLANES, planes.range()));
    }
}

impl<Walk: Default> Access for Function<Walk> {
    type Base = Register;

    fn planes(&self) -> Register {
        PLANES
    }

    fn none(&mut self) -> Node {
        self.push(Step::Empty)
    }

    fn read(&mut self, address: Address) -> Node {
        self.push(Step::Read(address))
    }

    fn write(&mut self, address: Address, lanes: Node) {
        self.push(Step::Write(address, lanes));
    }
}
