//! Lists the *targets* of a sensor in one lane: all whom it may look at, however its tests turn out.
//!
//! They depend only on the references that it reads. So a lane that is told of a change keeps its
//! place in the index of readers, unless the change may be to a link of a chain.

use std::ops::Range;

use sbvm_bytecode::{Goal, Id, Op, Operand, Search, Source, Tables, Type, ValueReg};
use sbvm_interp::{Bound, Columns, Outside};

use crate::store::may_refer;

/// All that a value may be: some of [`Targets::cells`].
type Choices = Range<usize>;

struct Loop {
    /// The position of the instruction after its body.
    end: usize,
    lists: Choices,
    /// Their items, once some of this type have been asked for.
    items: Option<(Type, Choices)>,
    /// The register that gets one of them in the end, and its type.
    kept: Option<(ValueReg, Type)>,
}

/// One lane, as a kernel sees it.
pub(super) struct Lane<'a> {
    pub columns: &'a Columns,
    pub bound: &'a Bound,
    pub outside: &'a Outside<'a>,
    pub index: usize,
}

pub(super) struct Targets {
    cells: Vec<u64>,
    registers: Vec<Choices>,
    loops: Vec<Loop>,
    /// The choices that code looks behind.
    bases: Vec<Choices>,
    /// How many more cells may be listed. Nested lists multiply, and no early exit spares any here.
    pub room: usize,
}

impl Targets {
    pub fn new(registers: usize) -> Self {
        let (cells, loops, bases) = Default::default();
        Targets { cells, registers: vec![0..0; registers], loops, bases, room: 0 }
    }

    pub fn bytes(&self) -> usize {
        8 * self.cells.capacity() + size_of_val(&self.registers[..])
    }

    /// The cells behind which `code` may look. Nothing, if there is no room for them.
    pub fn of(
        &mut self,
        code: (&Tables<'_>, &[Op]),
        lane: &Lane<'_>,
    ) -> Option<impl Iterator<Item = u64>> {
        self.cells.clear();
        self.loops.clear();
        self.bases.clear();
        let listed = self.list(code, lane);
        self.room = listed.map_or(0, |()| self.room.saturating_sub(self.cells.len()));
        listed.map(|()| self.bases.iter().flat_map(|it| &self.cells[it.clone()]).copied())
    }

    /// No value is carried from one round of a loop to the next, so one pass serves for all rounds.
    fn list(&mut self, (tables, code): (&Tables<'_>, &[Op]), lane: &Lane<'_>) -> Option<()> {
        for (at, op) in code.iter().enumerate() {
            while let Some(&Loop { kept, .. }) = self.loops.last().filter(|it| it.end <= at) {
                if let Some((dst, ty)) = kept {
                    self.registers[dst.index()] = self.items(0, ty, lane)?;
                }
                self.loops.pop();
            }
            match *op {
                Op::Fact { base, .. } => _ = self.look_behind(base, lane),
                Op::Member { dst, base, member, .. } => {
                    let (bases, start) = (self.look_behind(base, lane), self.cells.len());
                    for base in bases.filter(|_| may_refer(tables[member].ty)) {
                        self.add(lane.outside.member(self.cells[base], member))?;
                    }
                    self.registers[dst.index()] = start..self.cells.len();
                }
                _ if let Some(Search { list, body, goal, .. }) = op.search() => {
                    let (end, lists) = (at + 1 + body, self.choices(list, lane));
                    let kept = match goal {
                        Goal::First(dst, ty) | Goal::Last(dst, ty) => Some((dst, ty)),
                        Goal::Count(dst) => Some((dst, Type::Int)),
                        Goal::Any(_) => None,
                    };
                    self.loops.push(Loop { end, lists, items: None, kept });
                }
                Op::Item { dst, depth, ty, .. } => {
                    self.registers[dst.index()] = self.items(depth.get().into(), ty, lane)?
                }
                Op::Select { dst, yes, no, .. } => {
                    let [yes, no] = [yes, no].map(|it| self.choices(it, lane));
                    let start = self.cells.len();
                    yes.chain(no).try_for_each(|at| self.add(self.cells[at]))?;
                    self.registers[dst.index()] = start..self.cells.len();
                }
                Op::Arithmetic { dst, .. }
                | Op::Apply { dst, .. }
                | Op::Locate { dst, .. }
                | Op::Length { dst, .. }
                | Op::Nth { dst, .. } => self.registers[dst.index()] = 0..0,
                _ => {}
            }
        }
        Some(())
    }

    fn add(&mut self, cell: u64) -> Option<()> {
        (self.cells.len() < self.room).then(|| self.cells.push(cell))
    }

    fn choices(&mut self, operand: Operand, lane: &Lane<'_>) -> Choices {
        let cell = match operand.source {
            Source::Register => return self.registers[operand.index()].clone(),
            Source::Constant => return 0..0,
            Source::Global => lane.outside.global(Id::new(operand.index())),
            Source::Input => lane.columns.get(lane.bound.places()[operand.index()], lane.index),
        };
        // Two reads of one reference then make one target.
        if self.cells.last() != Some(&cell) {
            self.cells.push(cell);
        }
        self.cells.len() - 1..self.cells.len()
    }

    fn look_behind(&mut self, base: Operand, lane: &Lane<'_>) -> Choices {
        const RECENT: usize = 4;
        let choices = self.choices(base, lane);
        if !self.bases.iter().rev().take(RECENT).any(|known| *known == choices) {
            self.bases.push(choices.clone());
        }
        choices
    }

    /// The items of the loop that is so many further `outward` than the innermost.
    fn items(&mut self, outward: usize, ty: Type, lane: &Lane<'_>) -> Option<Choices> {
        let (depth, start) = (self.loops.len() - 1 - outward, self.cells.len());
        match &self.loops[depth].items {
            _ if !may_refer(ty) => return Some(0..0),
            Some((known, items)) if *known == ty => return Some(items.clone()),
            _ => {}
        }
        for list in self.loops[depth].lists.clone() {
            let list = self.cells[list];
            (0..lane.outside.length(list))
                .try_for_each(|at| self.add(lane.outside.item(list, at, ty)))?;
        }
        self.loops[depth].items = Some((ty, start..self.cells.len()));
        Some(start..self.cells.len())
    }
}
