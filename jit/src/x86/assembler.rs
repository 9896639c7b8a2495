//! Picks and encodes the instructions that work on masks, for each kind of register.

use iced_x86::{Code, Encoder, IcedError, Instruction, MemoryOperand, Register};

use crate::masks::UNROLLED_PLANES;

/// The registers that masks are held in.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Carrier {
    /// One for a narrow mask. It needs BMI1.
    Word,
    /// Two for a wide mask.
    Avx2,
    /// One for a wide mask.
    Avx512,
}

impl Carrier {
    /// How many a mask takes.
    pub fn slices(self) -> usize {
        if self == Carrier::Avx2 { 2 } else { 1 }
    }

    pub fn slice_bytes(self) -> usize {
        self.pick([8, 32, 64])
    }

    pub fn mask_bytes(self) -> usize {
        self.slices() * self.slice_bytes()
    }

    /// Those that are free for masks. The first is also used by [`Assembler::test`].
    pub fn registers(self) -> Vec<Register> {
        use Register::{R8, R9, R10, R11, RAX, RCX, RDI, RSI, YMM0, ZMM0};
        match self {
            Carrier::Word => vec![RAX, RCX, RSI, RDI, R8, R9, R10, R11],
            Carrier::Avx2 => (0..16_u32).map(|it| YMM0 + it).collect(),
            Carrier::Avx512 => (0..32_u32).map(|it| ZMM0 + it).collect(),
        }
    }

    fn pick<T: Copy>(self, choices: [T; 3]) -> T {
        choices[self as usize]
    }
}

/// Where one slice of a mask is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Operand {
    Register(Register),
    /// So many bytes past an address.
    Memory(Register, usize),
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Operator {
    And,
    Or,
    Xor,
    /// What is not in the first, and in the second.
    NotAnd,
}

impl Operator {
    fn codes(self) -> [Code; 3] {
        use Code::*;
        match self {
            Operator::And => {
                [And_r64_rm64, VEX_Vpand_ymm_ymm_ymmm256, EVEX_Vpandq_zmm_k1z_zmm_zmmm512b64]
            }
            Operator::Or => {
                [Or_r64_rm64, VEX_Vpor_ymm_ymm_ymmm256, EVEX_Vporq_zmm_k1z_zmm_zmmm512b64]
            }
            Operator::Xor => {
                [Xor_r64_rm64, VEX_Vpxor_ymm_ymm_ymmm256, EVEX_Vpxorq_zmm_k1z_zmm_zmmm512b64]
            }
            Operator::NotAnd => [
                VEX_Andn_r64_r64_rm64,
                VEX_Vpandn_ymm_ymm_ymmm256,
                EVEX_Vpandnq_zmm_k1z_zmm_zmmm512b64,
            ],
        }
    }
}

const LOADS: [Code; 3] =
    [Code::Mov_r64_rm64, Code::VEX_Vmovdqu_ymm_ymmm256, Code::EVEX_Vmovdqu64_zmm_k1z_zmmm512];
const STORES: [Code; 3] =
    [Code::Mov_rm64_r64, Code::VEX_Vmovdqu_ymmm256_ymm, Code::EVEX_Vmovdqu64_zmmm512_k1z_zmm];

/// Counts the rounds of a loop.
const COUNTER: Register = Register::RDX;

pub(super) fn memory(base: Register, offset: usize) -> MemoryOperand {
    MemoryOperand::with_base_displ(base, offset as i64)
}

/// A place in the code.
#[derive(Clone, Copy)]
pub(super) struct Label(usize);

/// A jump or a call whose target is yet to come. Its last four bytes will hold the distance.
#[must_use]
pub(super) struct Forward {
    end: Label,
}

pub(super) struct Assembler {
    pub carrier: Carrier,
    encoder: Encoder,
    len: usize,
    /// Each jump with its target.
    landed: Vec<(Forward, Label)>,
    has_given_up: bool,
}

impl Assembler {
    pub fn new(carrier: Carrier) -> Self {
        let (encoder, landed) = (Encoder::new(64), Vec::new());
        Assembler { carrier, encoder, len: 0, landed, has_given_up: false }
    }

    /// Nothing, if it has given up.
    pub fn finish(mut self) -> Option<Vec<u8>> {
        let mut bytes = Some(self.encoder.take_buffer()).filter(|_| !self.has_given_up)?;
        for (Forward { end: Label(end) }, Label(target)) in self.landed {
            let distance = i32::try_from(target - end).ok()?;
            bytes[end - 4..end].copy_from_slice(&distance.to_le_bytes());
        }
        Some(bytes)
    }

    /// What is emitted from now on means nothing.
    pub fn give_up(&mut self) {
        self.has_given_up = true;
    }

    /// It gives up on what has no encoding, such as an offset of over 31 bits.
    pub fn put(&mut self, instruction: Result<Instruction, IcedError>) {
        match instruction.and_then(|it| self.encoder.encode(&it, self.len as u64)) {
            Ok(len) => self.len += len,
            Err(_) => self.give_up(),
        }
    }

    pub fn put_bare(&mut self, code: Code) {
        self.put(Ok(Instruction::with(code)));
    }

    pub fn here(&self) -> Label {
        Label(self.len)
    }

    pub fn backward(&mut self, code: Code, Label(target): Label) {
        self.put(Instruction::with_branch(code, target as u64));
    }

    /// `code` has a distance of 32 bits.
    pub fn forward(&mut self, code: Code) -> Forward {
        self.backward(code, self.here());
        Forward { end: self.here() }
    }

    /// Has a jump lead to what is emitted next.
    pub fn land(&mut self, jump: Forward) {
        self.landed.push((jump, self.here()));
    }

    /// Comes before other code runs, since SSE is slow while the vectors' upper parts are in use.
    pub fn leave_vectors(&mut self) {
        if self.carrier != Carrier::Word {
            self.put_bare(Code::VEX_Vzeroupper);
        }
    }

    fn put_two(&mut self, code: Code, first: Register, last: Operand) {
        self.put(match last {
            Operand::Register(last) => Instruction::with2(code, first, last),
            Operand::Memory(base, at) => Instruction::with2(code, first, memory(base, at)),
        });
    }

    pub fn load(&mut self, to: Register, from: Operand) {
        if from != Operand::Register(to) {
            self.put_two(self.carrier.pick(LOADS), to, from);
        }
    }

    pub fn store(&mut self, to: MemoryOperand, from: Register) {
        self.put(Instruction::with2(self.carrier.pick(STORES), to, from));
    }

    pub fn combine(&mut self, operator: Operator, to: Register, first: Register, last: Operand) {
        let code = self.carrier.pick(operator.codes());
        if self.carrier != Carrier::Word || operator == Operator::NotAnd {
            self.put(match last {
                Operand::Register(last) => Instruction::with3(code, to, first, last),
                Operand::Memory(base, at) => Instruction::with3(code, to, first, memory(base, at)),
            });
        } else if last == Operand::Register(to) {
            self.put_two(code, to, Operand::Register(first));
        } else {
            self.load(to, Operand::Register(first));
            self.put_two(code, to, last);
        }
    }

    /// Clears `lanes` in one slice of `count` masks, of which the first is `offset` past `base`.
    pub fn forget(
        &mut self,
        [lanes, scratch]: [Register; 2],
        (base, offset): (Register, usize),
        count: usize,
    ) {
        let (carrier, step) = (self.carrier, self.carrier.mask_bytes());
        if carrier == Carrier::Word {
            self.load(scratch, Operand::Register(lanes));
            self.put(Instruction::with1(Code::Not_rm64, scratch));
        }
        let clear = |this: &mut Self, slice: MemoryOperand| match carrier {
            Carrier::Word => this.put(Instruction::with2(Code::And_rm64_r64, slice, scratch)),
            Carrier::Avx2 | Carrier::Avx512 => {
                let code = carrier.pick(Operator::NotAnd.codes());
                this.put(Instruction::with3(code, scratch, lanes, slice));
                this.store(slice, scratch);
            }
        };
        if count <= UNROLLED_PLANES {
            return (0..count).for_each(|at| clear(self, memory(base, offset + at * step)));
        }
        // The counter rises to zero, so it is taken from the end.
        let (bytes, end) = ((count * step) as i64, (offset + count * step) as i64);
        self.put(Instruction::with2(Code::Mov_rm64_imm32, COUNTER, -bytes));
        let head = self.here();
        clear(self, MemoryOperand::with_base_index_scale_displ_size(base, COUNTER, 1, end, 1));
        self.put(Instruction::with2(Code::Add_rm64_imm8, COUNTER, step as i32));
        self.backward(Code::Jne_rel8_64, head);
    }

    /// Sets the zero flag if the mask with these slices is empty.
    pub fn test(&mut self, slices: &[Operand]) {
        let scratch = self.carrier.registers()[0];
        let mut any = match slices[0] {
            Operand::Register(first) => first,
            first @ Operand::Memory(..) => {
                self.load(scratch, first);
                scratch
            }
        };
        for &slice in &slices[1..] {
            self.combine(Operator::Or, scratch, any, slice);
            any = scratch;
        }
        match self.carrier {
            Carrier::Word => self.put(Instruction::with2(Code::Test_rm64_r64, any, any)),
            Carrier::Avx2 => self.put(Instruction::with2(Code::VEX_Vptest_ymm_ymmm256, any, any)),
            Carrier::Avx512 => {
                let (code, flags) = (Code::EVEX_Vptestmd_kr_k1_zmm_zmmm512b32, Register::K1);
                self.put(Instruction::with3(code, flags, any, any));
                self.put(Instruction::with2(Code::VEX_Kortestw_kr_kr, flags, flags));
            }
        }
    }
}
