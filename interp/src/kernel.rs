//! Interprets kernels, an instruction at a time over many lanes.
//!
//! Code runs on *slots*. Under a dense mask a slot is a lane, and columns are read in place. Under
//! a sparse one the lanes are gathered into the first slots, so the work follows their number.

use std::cell::Cell;

use sbvm_bytecode::{
    Class, Comparison, FlagReg, Formula, Goal, Id, Needs, Op, Operand, Packing, Plane, Search,
    Source, Tables, ValueReg,
};

use crate::operations::{self, Extent, Quick, Stream};
use crate::vector::is_dense;
use crate::{Cells, Inputs, Mask, NARROW, Threshold, Vectors, WIDE};

/// Runs kernels on one thread. It allocates only when it is made.
pub struct Evaluator {
    /// What it computes with.
    pub vectors: Vectors,
    flags: Vec<Mask<WIDE>>,
    values: Vec<Box<Cells>>,
    /// Takes each result, then changes places with its register, which may be an operand too.
    result: Box<Cells>,
    operands: [Box<Cells>; 2],
    loops: Vec<Loop>,
    /// The lane of each slot, under a sparse mask.
    gathered: [u16; 64],
}

struct Loop {
    lists: Box<Cells>,
    round: usize,
    /// For each slot, its item or its count so far.
    results: Box<Cells>,
    /// The best key of each slot that is `ranked`.
    best: Box<Cells>,
    ranked: Mask<WIDE>,
}

impl Loop {
    fn new() -> Self {
        let [lists, results, best] = [(); 3].map(|()| Cells::boxed());
        Loop { lists, round: 0, results, best, ranked: Mask::EMPTY }
    }
}

/// Where a kernel's results go.
enum Sink<'a> {
    /// Is given each of a sensor's planes, and the lanes in which that holds.
    Planes(&'a mut dyn FnMut(Plane, Mask<WIDE>)),
    /// A cell for each lane, in order.
    Cells(&'a mut Cells),
}

impl Evaluator {
    /// An evaluator for images with these needs.
    pub fn new(needs: Needs) -> Self {
        Evaluator {
            vectors: Vectors::default(),
            flags: vec![Mask::EMPTY; needs.flags],
            values: (0..needs.values).map(|_| Cells::boxed()).collect(),
            result: Cells::boxed(),
            operands: [Cells::boxed(), Cells::boxed()],
            loops: (0..needs.loops).map(|_| Loop::new()).collect(),
            gathered: [0; 64],
        }
    }

    /// Runs a verified sensor's `code` for `lanes`, and returns those in which a plane changed.
    #[inline(always)]
    pub fn sense<const W: usize>(
        &mut self,
        (tables, code): (&Tables<'_>, &[Op]),
        inputs: &mut Inputs<'_>,
        lanes: Mask<W>,
        planes: &[Cell<Mask<W>>],
    ) -> Mask<W> {
        // Most sensors compare a field with a constant, which needs no registers.
        if let [Op::Compare { class, comparison, left, right, .. }, Op::Put { plane, .. }] = *code
            && left.source == Source::Input
            && let Some(cell) = uniform(tables, inputs, right)
        {
            let column = (inputs.columns, inputs.bound.places()[left.index()]);
            let holds = self.vectors.test(column, Threshold::new(class, comparison, cell), lanes);
            return put(planes, plane, holds, lanes);
        }
        let mut changed = Mask::EMPTY;
        let mut keep =
            |plane, holds: Mask<WIDE>| changed |= put(planes, plane, holds.resize(), lanes);
        self.run((tables, code), inputs, lanes.resize(), Sink::Planes(&mut keep));
        changed
    }

    /// Computes a verified formula that has no draw. The cells of `lanes` go to the start of `out`.
    #[inline(always)]
    pub fn evaluate<const W: usize>(
        &mut self,
        (tables, formula): (&Tables<'_>, &Formula),
        inputs: &mut Inputs<'_>,
        lanes: Mask<W>,
        out: &mut Cells,
    ) {
        if !formula.code.is_empty() {
            self.run((tables, &tables[formula.code]), inputs, lanes.resize(), Sink::Cells(out));
        } else if let Some(cell) = uniform(tables, inputs, formula.operand) {
            out.0[..lanes.count()].fill(storable(formula.ty.class(), cell));
        } else {
            let place = inputs.bound.places()[formula.operand.index()];
            inputs.columns.gather(place, lanes.lanes(), &mut out.0);
        }
    }

    #[inline(never)]
    fn run(
        &mut self,
        (tables, code): (&Tables<'_>, &[Op]),
        inputs: &mut Inputs<'_>,
        lanes: Mask<WIDE>,
        sink: Sink<'_>,
    ) {
        if is_dense(lanes) {
            return Run { evaluator: self, tables, inputs, count: 64, sink }.body(code, lanes, 0);
        }
        let mut count = 0;
        for (slot, lane) in self.gathered.iter_mut().zip(lanes.lanes()) {
            (*slot, count) = (lane as u16, count + 1);
        }
        let slots = Mask::<NARROW>::first(count);
        Run { evaluator: self, tables, inputs, count, sink }.body(code, slots, 0);
    }
}

/// The cell of an operand that is the same for all lanes.
#[inline(always)]
fn uniform(tables: &Tables<'_>, inputs: &Inputs<'_>, operand: Operand) -> Option<u64> {
    match operand.source {
        Source::Constant => Some(tables.constants[operand.index()].0.get()),
        Source::Global => Some(inputs.outside.global(Id::new(operand.index()))),
        Source::Register | Source::Input => None,
    }
}

/// If all that is left of a sensor compares `value` with another operand: the flag that gets the
/// outcome, the comparison as from the left, and that operand. No body holds a `put`, so nothing
/// else reads `value`.
#[inline(always)]
fn last_comparison(rest: &[Op], value: ValueReg) -> Option<(FlagReg, Comparison, Operand)> {
    let [Op::Compare { comparison, dst, left, right, .. }, Op::Put { .. }] = *rest else {
        return None;
    };
    match [left, right].map(|it| it.source == Source::Register && it.index() == value.index()) {
        [true, false] => Some((dst, comparison, right)),
        [false, true] => Some((dst, comparison.mirrored(), left)),
        _ => None,
    }
}

/// Sets `lanes` of a plane to `holds`, and returns those that this changed.
#[inline(always)]
fn put<const W: usize>(
    planes: &[Cell<Mask<W>>],
    plane: Plane,
    holds: Mask<W>,
    lanes: Mask<W>,
) -> Mask<W> {
    let plane = &planes[plane.index()];
    let flips = (plane.get() ^ holds) & lanes;
    plane.set(plane.get() ^ flips);
    flips
}

/// Stored floats are finite, and have one zero.
#[inline(always)]
fn storable(class: Class, cell: u64) -> u64 {
    match (class, f64::from_bits(cell)) {
        (Class::Int, _) => cell,
        (Class::Float, float) if float.is_finite() => (float + 0.0).to_bits(),
        (Class::Float, _) => 0,
    }
}

/// One run of a kernel. Its methods take the words `S` of a mask of slots: [`WIDE`] if it is dense.
struct Run<'r, 'i, 's> {
    evaluator: &'r mut Evaluator,
    tables: &'r Tables<'r>,
    inputs: &'r mut Inputs<'i>,
    /// See [`Extent::count`].
    count: usize,
    sink: Sink<'s>,
}

/// What operands are read from.
struct Sources<'a> {
    tables: &'a Tables<'a>,
    values: &'a [Box<Cells>],
    gathered: &'a [u16],
}

impl<'a> Sources<'a> {
    fn stream<const S: usize>(
        &self,
        (columns, inputs): (&'a crate::Columns, &Inputs<'_>),
        operand: Operand,
        buffer: &'a mut Cells,
    ) -> Stream<'a> {
        if let Some(cell) = uniform(self.tables, inputs, operand) {
            return Stream::uniform(cell, self.gathered.len(), buffer);
        }
        if operand.source == Source::Register {
            return Stream::varying(&self.values[operand.index()].0);
        }
        match inputs.bound.places()[operand.index()] {
            place if S == NARROW => {
                columns.gather(place, self.gathered.iter().map(|&it| it.into()), &mut buffer.0)
            }
            place if place.packing == Packing::Word => {
                return Stream::varying(columns.words(place.index));
            }
            place => columns.gather(place, 0..columns.lanes(), &mut buffer.0),
        }
        Stream::varying(&buffer.0)
    }
}

impl Run<'_, '_, '_> {
    #[inline(always)]
    fn flag<const S: usize>(&self, register: FlagReg) -> Mask<S> {
        self.evaluator.flags[register.index()].resize()
    }

    #[inline(always)]
    fn set_flag<const S: usize>(&mut self, register: FlagReg, slots: Mask<S>) {
        self.evaluator.flags[register.index()].0[..S].copy_from_slice(&slots.0);
    }

    #[inline(always)]
    fn keep_result(&mut self, dst: ValueReg) {
        std::mem::swap(&mut self.evaluator.result, &mut self.evaluator.values[dst.index()]);
    }

    /// Runs `code` within `depth` loops. Slots that are not `active` get values that mean nothing.
    #[inline(never)]
    fn body<const S: usize>(&mut self, mut code: &[Op], active: Mask<S>, depth: usize) {
        let (tables, vectors) = (self.tables, self.evaluator.vectors);
        let extent = Extent { vectors, active, count: self.count };
        while let Some(op) = code.split_off_first() {
            let Evaluator { flags, values, result, operands, loops, gathered, .. } = self.evaluator;
            let (inputs, gathered) = (&mut *self.inputs, &gathered[..self.count]);
            let sources = Sources { tables, values, gathered };
            let (columns, outside, [first, second]) = (inputs.columns, inputs.outside, operands);
            macro_rules! stream {
                ($operand:expr, $buffer:expr) => {
                    sources.stream::<S>((columns, inputs), $operand, $buffer)
                };
            }
            match *op {
                Op::Arithmetic { class, operator, dst, left, right } => {
                    let [left, right] = [stream!(left, first), stream!(right, second)];
                    if S == WIDE
                        && let Some(quick) = Quick::of(operator)
                        && let Some((flag, comparison, bound)) = last_comparison(code, dst)
                    {
                        let (test, streams) =
                            ((class, quick, comparison), [left, right, stream!(bound, result)]);
                        let holds =
                            operations::compare_result(vectors, test, streams, active.resize());
                        self.set_flag(flag, holds);
                        code = &code[1..];
                        continue;
                    }
                    operations::arithmetic((class, operator), [left, right], extent, result);
                    self.keep_result(dst);
                }
                Op::Compare { class, comparison, dst, left, right } => {
                    let streams = [stream!(left, first), stream!(right, second)];
                    let holds = operations::compare((class, comparison), streams, extent);
                    self.set_flag(dst, holds);
                }
                Op::Select { dst, flag, yes, no, .. } => {
                    let streams = [stream!(yes, first), stream!(no, second)];
                    operations::select(flags[flag.index()].resize(), streams, extent, result);
                    self.keep_result(dst);
                }
                Op::And { dst, left, right } => {
                    self.set_flag::<S>(dst, self.flag(left) & self.flag(right))
                }
                Op::Or { dst, left, right } => {
                    self.set_flag::<S>(dst, self.flag(left) | self.flag(right))
                }
                Op::Not { dst, src } => self.set_flag(dst, Mask([u64::MAX; S]) - self.flag(src)),
                Op::Member { dst, base, member, .. } => {
                    let bases = stream!(base, first);
                    for slot in active.lanes() {
                        result.0[slot] = outside.member(bases.cell(slot), member);
                    }
                    self.keep_result(dst);
                }
                Op::Fact { dst, base, fact: id } => {
                    let (bases, fact) = (stream!(base, first), tables[id]);
                    let class = tables[fact.member].ty.class();
                    let (of_zero, mut holds) = (fact.holds(class, 0), Mask::<S>::EMPTY);
                    for slot in active.lanes() {
                        let base = bases.cell(slot);
                        let truth = match outside.directory_for(base) {
                            Some(directory) => directory.fact_differs(base, id) != of_zero,
                            None => fact.holds(class, outside.store.member(base, fact.member)),
                        };
                        holds.0[slot / 64 % S] |= u64::from(truth) << (slot % 64);
                    }
                    self.set_flag(dst, holds);
                }
                Op::Item { dst, depth: outward, ty, .. } => {
                    let Loop { lists, round, .. } = &loops[depth - 1 - usize::from(outward.get())];
                    for slot in active.lanes() {
                        result.0[slot] = outside.item(lists.0[slot], *round, ty);
                    }
                    self.keep_result(dst);
                }
                Op::Apply { function, dst, value } => {
                    operations::function(function, stream!(value, first), extent, result);
                    self.keep_result(dst);
                }
                Op::Locate { axis, dst, base } => {
                    let (bases, published) = (stream!(base, first), outside.published);
                    for slot in active.lanes() {
                        let coordinate = match published {
                            Some(it) => it.directory.positions.of(bases.cell(slot)).get(axis),
                            None => outside.store.locate(bases.cell(slot), axis),
                        };
                        result.0[slot] = f64::from(coordinate).to_bits();
                    }
                    self.keep_result(dst);
                }
                Op::Length { dst, list } => {
                    let lists = stream!(list, first);
                    active
                        .lanes()
                        .for_each(|slot| result.0[slot] = outside.length(lists.cell(slot)) as u64);
                    self.keep_result(dst);
                }
                Op::Nth { dst, list, position, ty, .. } => {
                    let [lists, positions] = [stream!(list, first), stream!(position, second)];
                    for slot in active.lanes() {
                        let (list, at) = (lists.cell(slot), positions.cell(slot));
                        let is_there = at < outside.length(list) as u64;
                        result.0[slot] =
                            if is_there { outside.found(list, at as usize, ty) } else { 0 };
                    }
                    self.keep_result(dst);
                }
                Op::Rank { class, dst, depth: outward, flag, key } => {
                    let Loop { best, ranked, .. } =
                        &mut loops[depth - 1 - usize::from(outward.get())];
                    let (keys, candidates) =
                        (stream!(key, first), active & flags[flag.index()].resize());
                    let winners = candidates.filter(|slot| {
                        !ranked.contains(slot)
                            | Comparison::Lt.holds(class, keys.cell(slot), best.0[slot])
                    });
                    winners.lanes().for_each(|slot| best.0[slot] = keys.cell(slot));
                    *ranked |= winners.resize();
                    self.set_flag(dst, winners);
                }
                Op::Exists { .. } | Op::First { .. } | Op::Last { .. } | Op::Count { .. } => {
                    let Some(search) = op.search() else { continue };
                    let lists = stream!(search.list, first);
                    active.lanes().for_each(|slot| loops[depth].lists.0[slot] = lists.cell(slot));
                    let (body, rest) = code.split_at(search.body);
                    self.search(search, body, active, depth);
                    code = rest;
                }
                Op::When { dst, flag, expected, hit, body } => {
                    let (body, rest) = code.split_at(body.get() as usize);
                    let mut holds = self.flag::<S>(flag);
                    let undecided = if expected { active & holds } else { active - holds };
                    if !undecided.is_empty() {
                        self.body(body, undecided, depth);
                        holds = (holds - undecided) | (self.flag(hit) & undecided);
                    }
                    self.set_flag(dst, holds);
                    code = rest;
                }
                Op::Put { plane, flag } => {
                    let Sink::Planes(keep) = &mut self.sink else { continue };
                    let slots = flags[flag.index()];
                    let mut holds = if S == WIDE { slots } else { Mask::EMPTY };
                    for (slot, &lane) in gathered.iter().enumerate().filter(|_| S != WIDE) {
                        holds.0[usize::from(lane) / 64 % WIDE] |=
                            (slots.0[0] >> (slot % 64) & 1) << (lane % 64);
                    }
                    keep(plane, holds);
                }
                Op::Yield { class, value } => {
                    let Sink::Cells(out) = &mut self.sink else { continue };
                    let cells = stream!(value, first);
                    for (out, slot) in out.0.iter_mut().zip(active.lanes()) {
                        *out = storable(class, cells.cell(slot));
                    }
                }
            }
        }
    }

    /// Runs a loop whose lists are in place.
    #[inline(never)]
    fn search<const S: usize>(
        &mut self,
        Search { hit, goal, .. }: Search,
        body: &[Op],
        mut searching: Mask<S>,
        depth: usize,
    ) {
        let (mut found, current) = (Mask::<S>::EMPTY, &mut self.evaluator.loops[depth]);
        current.ranked = Mask::EMPTY;
        if !matches!(goal, Goal::Any(_)) {
            searching.lanes().for_each(|slot| current.results.0[slot] = 0);
        }
        for round in 0.. {
            let (current, mut count) = (&mut self.evaluator.loops[depth], 0);
            current.round = round;
            for slot in searching.lanes() {
                let has_more = round < self.inputs.outside.length(current.lists.0[slot]);
                searching.set(slot, has_more);
                count += usize::from(has_more);
            }
            *self.inputs.fuel -= (count * (body.len() + 1)) as i64;
            if count == 0 || *self.inputs.fuel < 0 {
                break;
            }
            self.body(body, searching, depth + 1);
            let hits = self.flag(hit) & searching;
            let (Loop { lists, results, .. }, outside) =
                (&mut self.evaluator.loops[depth], self.inputs.outside);
            match goal {
                Goal::Any(_) => found |= hits,
                Goal::Count(_) => hits.lanes().for_each(|slot| results.0[slot] += 1),
                Goal::First(_, ty) | Goal::Last(_, ty) => hits
                    .lanes()
                    .for_each(|slot| results.0[slot] = outside.found(lists.0[slot], round, ty)),
            }
            if goal.stops_early() {
                searching -= hits;
            }
        }
        match goal {
            Goal::Any(dst) => self.set_flag(dst, found),
            Goal::First(dst, _) | Goal::Last(dst, _) | Goal::Count(dst) => {
                let Evaluator { loops, values, .. } = self.evaluator;
                std::mem::swap(&mut loops[depth].results, &mut values[dst.index()]);
            }
        }
    }
}
