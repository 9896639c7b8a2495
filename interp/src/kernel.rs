//! Interprets kernels, an instruction at a time over many lanes.
//!
//! Code runs on *slots*. Under a dense mask a slot is a lane, and columns are read in place. Under
//! a sparse one the lanes are gathered into the first slots, so the work follows their number.

use std::cell::Cell;

use fearless_simd::{Level, Simd, dispatch};
use sbvm_bytecode::{
    Class, FlagReg, Formula, Id, Needs, Op, Operand, Source, Tables, ValueReg, Verified,
};

use crate::vector::{self, CHUNK, DENSE, Stream};
use crate::{CROWD, Cells, Evaluator, Inputs, LANES, Mask, stride};

type Slots = Mask<CROWD>;

pub(crate) struct Registers {
    flags: Vec<Slots>,
    values: Vec<Box<Cells>>,
    /// Takes each result, then changes places with its register, which may be an operand too.
    result: Box<Cells>,
    operands: [Box<Cells>; 2],
    loops: Vec<Loop>,
    gathered: [u16; DENSE],
}

struct Loop {
    lists: Box<Cells>,
    round: usize,
}

impl Registers {
    pub fn new(needs: Needs) -> Self {
        Registers {
            flags: vec![Slots::EMPTY; needs.flags],
            values: (0..needs.values).map(|_| Cells::boxed()).collect(),
            result: Cells::boxed(),
            operands: [Cells::boxed(), Cells::boxed()],
            loops: (0..needs.loops).map(|_| Loop { lists: Cells::boxed(), round: 0 }).collect(),
            gathered: [0; DENSE],
        }
    }
}

impl Evaluator {
    /// Runs the unit's sensor at `index` for `lanes`, and returns those in which a condition changed.
    pub fn sense<const W: usize>(
        &mut self,
        unit: Verified<'_>,
        index: usize,
        inputs: Inputs<'_>,
        lanes: Mask<W>,
        planes: &[Cell<Mask<W>>],
    ) -> Mask<W> {
        let tables = unit.tables();
        let code = &tables[tables[unit.unit().sensors][index].code];
        let mut changed = Mask::EMPTY;
        let mut put = |plane: usize, holds: Slots| {
            let flips = (planes[plane].get() ^ holds.resize()) & lanes;
            planes[plane].set(planes[plane].get() ^ flips);
            changed |= flips;
        };
        let mut run = Run::new(self, tables, inputs, lanes);
        run.body(code, run.slots, 0, &mut put);
        changed
    }

    /// Computes a verified formula that has no draw. The cells of `lanes` go to the start of `out`.
    pub fn evaluate<const W: usize>(
        &mut self,
        tables: &Tables<'_>,
        formula: &Formula,
        inputs: Inputs<'_>,
        lanes: Mask<W>,
        out: &mut Cells,
    ) {
        let mut run = Run::new(self, tables, inputs, lanes);
        let code = &tables[formula.code];
        run.body(code, run.slots, 0, &mut |_, _| {});
        let result = match code.last() {
            Some(&Op::Yield { value, .. }) => value,
            _ => formula.operand,
        };
        let is_float = formula.ty.class() == Class::Float;
        let values = run.sources.stream(result, run.values, &mut run.operands[0]);
        for (out, slot) in out.0.iter_mut().zip(run.slots.lanes()) {
            *out = if is_float { storable(values.cell(slot)) } else { values.cell(slot) };
        }
    }
}

/// Stored floats are finite, and have one zero.
fn storable(cell: u64) -> u64 {
    let float = f64::from_bits(cell);
    if float.is_finite() { (float + 0.0).to_bits() } else { 0 }
}

struct Sources<'a, 'i> {
    tables: &'a Tables<'a>,
    inputs: Inputs<'i>,
    stride: usize,
    /// The lane of each slot, under a sparse mask.
    gathered: Option<&'a [u16]>,
}

impl Sources<'_, '_> {
    #[inline(always)]
    fn stream<'s>(
        &'s self,
        operand: Operand,
        values: &'s [Box<Cells>],
        buffer: &'s mut Cells,
    ) -> Stream<'s> {
        let index = operand.index();
        match operand.source {
            Source::Register => Stream::varying(&values[index].0),
            Source::Constant => Stream::uniform(self.tables.constants[index].0.get(), buffer),
            Source::Global => Stream::uniform(self.inputs.store.global(Id::new(index)), buffer),
            Source::Input => {
                let column = &self.inputs.cells[self.inputs.columns[index].index() * self.stride..];
                let Some(lanes) = self.gathered else {
                    return Stream::varying(
                        column.first_chunk().expect("a dense block is a crowd"),
                    );
                };
                if let [only] = lanes {
                    return Stream::uniform(column[usize::from(*only)], buffer);
                }
                for (cell, &lane) in buffer.0.iter_mut().zip(lanes) {
                    *cell = column[usize::from(lane)];
                }
                Stream::varying(&buffer.0)
            }
        }
    }

    #[inline(always)]
    fn lanes_of(&self, slots: Slots) -> Slots {
        let Some(gathered) = self.gathered else { return slots };
        let mut lanes = Slots::EMPTY;
        for (slot, &lane) in gathered.iter().enumerate() {
            lanes.0[usize::from(lane) / 64 % CROWD] |=
                (slots.0[0] >> (slot % 64) & 1) << (lane % 64);
        }
        lanes
    }
}

struct Run<'a, 'i> {
    level: Level,
    sources: Sources<'a, 'i>,
    slots: Slots,
    chunks: usize,
    flags: &'a mut [Slots],
    values: &'a mut [Box<Cells>],
    result: &'a mut Box<Cells>,
    operands: &'a mut [Box<Cells>; 2],
    loops: &'a mut [Loop],
}

type Put<'a> = dyn FnMut(usize, Slots) + 'a;

impl<'a, 'i> Run<'a, 'i> {
    #[inline(always)]
    fn new<const W: usize>(
        evaluator: &'a mut Evaluator,
        tables: &'a Tables<'a>,
        inputs: Inputs<'i>,
        lanes: Mask<W>,
    ) -> Self {
        let Registers { flags, values, result, operands, loops, gathered } = &mut evaluator.kernel;
        let count = lanes.count();
        let (slots, chunks, gathered) = if count < DENSE {
            gathered.iter_mut().zip(lanes.lanes()).for_each(|(slot, lane)| *slot = lane as u16);
            (Slots::first(count), count.div_ceil(CHUNK), Some(&gathered[..count]))
        } else {
            (lanes.resize(), LANES / CHUNK, None)
        };
        let sources = Sources { tables, inputs, stride: stride(W), gathered };
        Run {
            level: evaluator.level,
            sources,
            slots,
            chunks,
            flags,
            values,
            result,
            operands,
            loops,
        }
    }

    /// Runs `code` within `depth` loops. Slots that are not `active` get values that mean nothing.
    #[inline(never)]
    fn body(&mut self, code: &[Op], active: Slots, depth: usize, put: &mut Put<'_>) {
        dispatch!(self.level, simd => self.instructions(simd, code, active, depth, put));
    }

    #[inline(always)]
    fn instructions<S: Simd>(
        &mut self,
        simd: S,
        mut code: &[Op],
        active: Slots,
        depth: usize,
        put: &mut Put<'_>,
    ) {
        while let Some(op) = code.split_off_first() {
            let Run { sources, flags, values, result, operands: [first, second], chunks, .. } =
                self;
            let flag = |register: FlagReg| flags[register.index()];
            match *op {
                Op::Arithmetic { class, operator, dst, left, right } => {
                    let streams = [
                        sources.stream(left, values, first),
                        sources.stream(right, values, second),
                    ];
                    vector::arithmetic((class, operator), streams, *chunks, result);
                    self.keep_result(dst);
                }
                Op::Compare { class, comparison, dst, left, right } => {
                    let streams = [
                        sources.stream(left, values, first),
                        sources.stream(right, values, second),
                    ];
                    flags[dst.index()] =
                        vector::compare(simd, (class, comparison), streams, *chunks);
                }
                Op::Select { dst, flag: test, yes, no, .. } => {
                    let streams =
                        [sources.stream(yes, values, first), sources.stream(no, values, second)];
                    vector::select(simd, flag(test), streams, *chunks, result);
                    self.keep_result(dst);
                }
                Op::And { dst, left, right } => flags[dst.index()] = flag(left) & flag(right),
                Op::Or { dst, left, right } => flags[dst.index()] = flag(left) | flag(right),
                Op::Not { dst, src } => flags[dst.index()] = Slots::first(LANES) - flag(src),
                Op::Member { dst, base, member, .. } => {
                    let bases = sources.stream(base, values, first);
                    for slot in active.lanes() {
                        result.0[slot] = sources.inputs.store.member(bases.cell(slot), member);
                    }
                    self.keep_result(dst);
                }
                Op::Item { dst, depth: outward, ty, .. } => {
                    let Loop { lists, round } = &self.loops[depth - 1 - usize::from(outward.get())];
                    for slot in active.lanes() {
                        result.0[slot] = sources.inputs.store.item(lists.0[slot], *round, ty);
                    }
                    self.keep_result(dst);
                }
                Op::Exists { dst, list, hit, body } => {
                    let lists = sources.stream(list, values, first);
                    active
                        .lanes()
                        .for_each(|slot| self.loops[depth].lists.0[slot] = lists.cell(slot));
                    let (body, rest) = code.split_at(body.get() as usize);
                    self.flags[dst.index()] = self.exists(body, hit, active, depth);
                    code = rest;
                }
                Op::Put { plane, flag: holds } => put(plane.index(), sources.lanes_of(flag(holds))),
                Op::Yield { .. } => {}
            }
        }
    }

    #[inline(always)]
    fn keep_result(&mut self, dst: ValueReg) {
        std::mem::swap(self.result, &mut self.values[dst.index()]);
    }

    #[inline(never)]
    fn exists(&mut self, body: &[Op], hit: FlagReg, mut searching: Slots, depth: usize) -> Slots {
        let mut found = Slots::EMPTY;
        for round in 0.. {
            let Inputs { store, fuel, .. } = &mut self.sources.inputs;
            let current = &mut self.loops[depth];
            current.round = round;
            for slot in searching.lanes() {
                searching.set(slot, round < store.length(current.lists.0[slot]));
            }
            **fuel -= (searching.count() * (body.len() + 1)) as i64;
            if searching.is_empty() || **fuel < 0 {
                break;
            }
            self.body(body, searching, depth + 1, &mut |_, _| {});
            found |= self.flags[hit.index()] & searching;
            searching -= found;
        }
        found
    }
}
