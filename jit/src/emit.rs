//! Small conveniences over Cranelift's function builder. All addresses and arguments are 64 bits.

use cranelift::codegen::ir::{Endianness, Inst, SigRef};
use cranelift::prelude::types::I64;
use cranelift::prelude::*;

/// Memory that is known to be there, and need not be aligned.
pub(crate) const MEMORY: MemFlagsData = MemFlagsData::new().with_notrap();

pub(crate) struct Emitter<'a> {
    pub builder: FunctionBuilder<'a>,
    /// The signature of a callback, by its number of arguments.
    signatures: [Option<SigRef>; 5],
}

impl<'a> Emitter<'a> {
    /// Starts a function of `N` arguments and no result.
    pub fn begin<const N: usize>(mut builder: FunctionBuilder<'a>) -> (Self, [Value; N]) {
        builder.func.signature.params = vec![AbiParam::new(I64); N];
        let entry = builder.create_block();
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        builder.seal_block(entry);
        let arguments = std::array::from_fn(|at| builder.block_params(entry)[at]);
        (Emitter { builder, signatures: [None; 5] }, arguments)
    }

    pub fn end(mut self) -> FunctionBuilder<'a> {
        self.builder.ins().return_(&[]);
        self.builder
    }

    pub fn int(&mut self, value: usize) -> Value {
        self.builder.ins().iconst(I64, value as i64)
    }

    /// An address and a displacement that together are `offset` bytes past `base`.
    fn displace(&mut self, base: Value, offset: usize) -> (Value, i32) {
        match i32::try_from(offset) {
            Ok(offset) => (base, offset),
            Err(_) => (self.builder.ins().iadd_imm_s(base, offset as i64), 0),
        }
    }

    pub fn load(&mut self, ty: Type, base: Value, offset: usize) -> Value {
        let (base, offset) = self.displace(base, offset);
        self.builder.ins().load(ty, MEMORY, base, offset)
    }

    /// Loads a narrower integer as a word.
    pub fn load_unsigned(&mut self, ty: Type, base: Value, offset: usize) -> Value {
        let value = self.load(ty, base, offset);
        self.builder.ins().uextend(I64, value)
    }

    /// The address of an element of an array.
    pub fn element(&mut self, base: Value, index: Value, size: usize) -> Value {
        let offset = match size.is_power_of_two() {
            true => self.builder.ins().ishl_imm_u(index, i64::from(size.ilog2())),
            false => self.builder.ins().imul_imm_u(index, size as i64),
        };
        self.builder.ins().iadd(base, offset)
    }

    /// A lane's bit of the mask at an address, as a word.
    pub fn bit(&mut self, mask: Value, lane: Value) -> Value {
        let word = self.builder.ins().ushr_imm_u(lane, 6);
        let address = self.element(mask, word, 8);
        let word = self.load(I64, address, 0);
        // A shift takes its count modulo 64.
        let shifted = self.builder.ins().ushr(word, lane);
        self.builder.ins().band_imm_u(shifted, 1)
    }

    /// Goes on in a new block if `value` is below `end`, and to `otherwise` if not.
    pub fn proceed_below(&mut self, value: Value, end: Value, otherwise: Block) {
        let is_below = self.builder.ins().icmp(IntCC::UnsignedLessThan, value, end);
        self.proceed_if(is_below, true, otherwise);
    }

    pub fn store(&mut self, value: Value, base: Value, offset: usize) {
        let (base, offset) = self.displace(base, offset);
        self.builder.ins().store(MEMORY, value, base, offset);
    }

    /// The same bits as another type.
    pub fn cast(&mut self, ty: Type, value: Value) -> Value {
        if self.builder.func.dfg.value_type(value) == ty {
            return value;
        }
        self.builder.ins().bitcast(
            ty,
            MemFlagsData::new().with_endianness(Endianness::Little),
            value,
        )
    }

    /// Calls the callback at `address`. All of them return a word.
    pub fn call(&mut self, address: usize, arguments: &[Value]) -> Value {
        let builder = &mut self.builder;
        let signature = *self.signatures[arguments.len()].get_or_insert_with(|| {
            let mut signature = Signature::new(builder.func.signature.call_conv);
            signature.params = vec![AbiParam::new(I64); arguments.len()];
            signature.returns = vec![AbiParam::new(I64)];
            builder.import_signature(signature)
        });
        let callee = self.int(address);
        let call: Inst = self.builder.ins().call_indirect(signature, callee, arguments);
        self.builder.inst_results(call)[0]
    }

    /// Goes on in a new block if `test` is `expected`, and to `otherwise` if not.
    pub fn proceed_if(&mut self, test: Value, expected: bool, otherwise: Block) {
        let next = self.builder.create_block();
        let (yes, no) = if expected { (next, otherwise) } else { (otherwise, next) };
        self.builder.ins().brif(test, yes, &[], no, &[]);
        self.enter(next);
    }

    /// Falls through to `block`, to which nothing else will jump from now on.
    pub fn join(&mut self, block: Block) {
        self.builder.ins().jump(block, &[]);
        self.enter(block);
    }

    pub fn enter(&mut self, block: Block) {
        self.builder.switch_to_block(block);
        self.builder.seal_block(block);
    }

    /// Starts a loop whose counter begins at 0.
    pub fn begin_loop(&mut self) -> Loop {
        let zero = self.int(0);
        self.begin_bits(zero)
    }

    /// Starts a loop whose counter holds the `bits` that are left, which are at least one.
    pub fn begin_bits(&mut self, bits: Value) -> Loop {
        let head = self.builder.create_block();
        let counter = self.builder.append_block_param(head, I64);
        self.builder.ins().jump(head, &[bits.into()]);
        self.builder.switch_to_block(head);
        Loop { head, counter }
    }

    /// Takes the lowest bit from the counter, and goes round again while any is left.
    pub fn end_bits(&mut self, open: Loop) {
        let below = self.builder.ins().iadd_imm_s(open.counter, -1);
        let rest = self.builder.ins().band(open.counter, below);
        self.repeat_if(open, rest, rest);
    }

    /// Adds `step` to the counter, and goes round again while it is below `end`.
    pub fn end_loop(&mut self, open: Loop, step: usize, end: Value) {
        let next = self.builder.ins().iadd_imm_s(open.counter, step as i64);
        let again = self.builder.ins().icmp(IntCC::UnsignedLessThan, next, end);
        self.repeat_if(open, again, next);
    }

    fn repeat_if(&mut self, open: Loop, again: Value, next: Value) {
        let after = self.builder.create_block();
        self.builder.ins().brif(again, open.head, &[next.into()], after, &[]);
        self.builder.seal_block(open.head);
        self.enter(after);
    }
}

pub(crate) struct Loop {
    head: Block,
    pub counter: Value,
}
