//! Gives registers to the masks of a stretch of algebra without a branch, and emits it.
//!
//! A mask that is read stays where it is, and is used from there. It is loaded only when an instruction
//! needs it in a register, or when its place is about to be written.

use std::ops::Range;

use iced_x86::Register;

use super::assembler::{Assembler, Carrier, Operand, Operator, memory};

/// The register that holds the address of some masks, and a position among those.
pub(super) type Address = (Register, usize);

/// The mask that a step gives, by the step's position in the function.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Node(pub usize);

#[derive(Clone, PartialEq)]
pub(super) enum Step {
    Empty,
    Read(Address),
    Combine(Operator, Node, Node),
    Write(Address, Node),
    /// Clears lanes in a run of masks.
    Forget(Node, Register, Range<usize>),
}

/// What a function uses each register for.
pub(super) struct Homes {
    carrier: Carrier,
    /// How many masks the stack has room for.
    stacked: usize,
    /// Those of them that are kept in registers instead, each with those.
    pub kept: Vec<(usize, Vec<Register>)>,
    temporaries: Vec<Register>,
}

impl Homes {
    /// No control instruction needs more.
    const TEMPORARIES: usize = 4;

    /// Keeps as many of these masks of the stack as there are registers for.
    pub fn new(carrier: Carrier, stacked: usize, wanted: impl IntoIterator<Item = usize>) -> Self {
        let mut temporaries = carrier.registers();
        let homes = temporaries[Self::TEMPORARIES..].rchunks_exact(carrier.slices());
        let kept: Vec<_> = wanted.into_iter().zip(homes.map(<[_]>::to_vec)).collect();
        temporaries.truncate(temporaries.len() - kept.len() * carrier.slices());
        Homes { carrier, stacked, kept, temporaries }
    }

    /// The bytes from the first of some masks to a slice of the one at `position`.
    pub fn offset(&self, position: usize, slice: usize) -> usize {
        position * self.carrier.mask_bytes() + slice * self.carrier.slice_bytes()
    }

    pub fn operand(&self, (base, position): Address, slice: usize) -> Operand {
        assert!(base != Register::RSP || position < self.stacked, "the frame has room for it");
        match self.kept.iter().find(|(kept, _)| (Register::RSP, *kept) == (base, position)) {
            Some((_, registers)) => Operand::Register(registers[slice]),
            None => Operand::Memory(base, self.offset(position, slice)),
        }
    }
}

/// Emits the steps from the one at `first` on, for each slice in turn. They use no earlier one's mask.
pub(super) fn emit(assembler: &mut Assembler, homes: &Homes, steps: &[Step], first: usize) {
    let last_uses = last_uses(&steps[first..], first);
    for slice in 0..assembler.carrier.slices() {
        let mut allocator = Allocator { assembler, homes, slice, live: Vec::new(), at: first };
        for (at, &last_use) in (first..).zip(&last_uses) {
            allocator.at = at;
            allocator.live.retain(|it| it.last_use >= at);
            let Some(last_use) = last_use else { continue };
            let Ok(given) = allocator.step(&steps[at], steps.get(at + 1)) else {
                return assembler.give_up();
            };
            allocator.live.extend(given.map(|operand| Live { node: Node(at), operand, last_use }));
        }
    }
}

/// For each step, the last that uses its mask; nothing if it is needless. A write is its own use.
fn last_uses(steps: &[Step], first: usize) -> Vec<Option<usize>> {
    let mut last_uses = vec![None; steps.len()];
    for (at, step) in steps.iter().enumerate().rev() {
        let used = match *step {
            Step::Combine(_, a, b) if last_uses[at].is_some() => [a, b],
            Step::Write(_, node) | Step::Forget(node, ..) => [Node(first + at), node],
            Step::Empty | Step::Read(_) | Step::Combine(..) => continue,
        };
        used.into_iter().for_each(|Node(it)| _ = last_uses[it - first].get_or_insert(first + at));
    }
    last_uses
}

/// A mask that this step or a later one uses.
struct Live {
    node: Node,
    operand: Operand,
    last_use: usize,
}

struct OutOfRegisters;

struct Allocator<'a> {
    assembler: &'a mut Assembler,
    homes: &'a Homes,
    slice: usize,
    live: Vec<Live>,
    /// The position of the step.
    at: usize,
}

impl Allocator<'_> {
    /// Emits a step, and returns where its mask is.
    fn step(
        &mut self,
        step: &Step,
        next: Option<&Step>,
    ) -> Result<Option<Operand>, OutOfRegisters> {
        match *step {
            Step::Read(address) => Ok(Some(self.homes.operand(address, self.slice))),
            Step::Empty => {
                let to = self.destination(None, next)?;
                self.assembler.combine(Operator::Xor, to, to, Operand::Register(to));
                Ok(Some(Operand::Register(to)))
            }
            Step::Combine(operator, a, b) => {
                // Only the last may be in memory.
                let swaps =
                    operator != Operator::NotAnd && matches!(self.operand(a), Operand::Memory(..));
                let (a, b) = if swaps { (b, a) } else { (a, b) };
                let first = self.in_register(a)?;
                let to = self.destination(Some(first), next)?;
                self.assembler.combine(operator, to, first, self.operand(b));
                Ok(Some(Operand::Register(to)))
            }
            Step::Write(address, node) => {
                self.write(self.homes.operand(address, self.slice), node).map(|()| None)
            }
            Step::Forget(lanes, base, ref masks) => self.forget(lanes, base, masks).map(|()| None),
        }
    }

    fn write(&mut self, to: Operand, node: Node) -> Result<(), OutOfRegisters> {
        if self.operand(node) == to {
            return Ok(());
        }
        self.evacuate(|operand| operand == to)?;
        match to {
            Operand::Register(to) => self.assembler.load(to, self.operand(node)),
            Operand::Memory(base, offset) => {
                let from = self.in_register(node)?;
                self.assembler.store(memory(base, offset), from);
            }
        }
        Ok(())
    }

    fn forget(
        &mut self,
        lanes: Node,
        base: Register,
        masks: &Range<usize>,
    ) -> Result<(), OutOfRegisters> {
        self.evacuate(|operand| matches!(operand, Operand::Memory(it, _) if it == base))?;
        let registers = [self.in_register(lanes)?, self.free(self.at)?];
        let offset = self.homes.offset(masks.start, self.slice);
        self.assembler.forget(registers, (base, offset), masks.len());
        Ok(())
    }

    fn position(&self, node: Node) -> usize {
        self.live.iter().position(|it| it.node == node).expect("a mask lives until its last use")
    }

    fn operand(&self, node: Node) -> Operand {
        self.live[self.position(node)].operand
    }

    /// Whether a register holds no mask that the step `from` or a later one uses.
    fn is_free(&self, register: Register, from: usize) -> bool {
        !self.live.iter().any(|it| it.operand == Operand::Register(register) && it.last_use >= from)
    }

    fn free(&self, from: usize) -> Result<Register, OutOfRegisters> {
        let mut temporaries = self.homes.temporaries.iter().copied();
        temporaries.find(|&it| self.is_free(it, from)).ok_or(OutOfRegisters)
    }

    /// The register for this step's mask: the one that it is `next` written to, or else that of its
    /// `first` operand, since either saves a move.
    fn destination(
        &self,
        first: Option<Register>,
        next: Option<&Step>,
    ) -> Result<Register, OutOfRegisters> {
        let home = match next {
            Some(&Step::Write(address, node)) if node == Node(self.at) => {
                match self.homes.operand(address, self.slice) {
                    Operand::Register(home) => Some(home),
                    Operand::Memory(..) => None,
                }
            }
            _ => None,
        };
        let first = first.filter(|it| self.homes.temporaries.contains(it));
        let preferred = home.into_iter().chain(first).find(|&it| self.is_free(it, self.at + 1));
        preferred.map_or_else(|| self.free(self.at + 1), Ok)
    }

    fn in_register(&mut self, node: Node) -> Result<Register, OutOfRegisters> {
        match self.operand(node) {
            Operand::Register(register) => Ok(register),
            Operand::Memory(..) => self.load(self.position(node)),
        }
    }

    /// Moves the masks whose place is about to be written.
    fn evacuate(&mut self, is_written: impl Fn(Operand) -> bool) -> Result<(), OutOfRegisters> {
        while let Some(position) = self.live.iter().position(|it| is_written(it.operand)) {
            self.load(position)?;
        }
        Ok(())
    }

    /// Moves one of the live masks to a temporary.
    fn load(&mut self, position: usize) -> Result<Register, OutOfRegisters> {
        let to = self.free(self.at)?;
        let from = std::mem::replace(&mut self.live[position].operand, Operand::Register(to));
        self.assembler.load(to, from);
        Ok(to)
    }
}
