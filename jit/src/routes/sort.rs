//! Takes all lanes as far as they get without a sensor or a service, as masks and without a branch.
//! One by one, each lane would mispredict two or three.

use std::collections::BTreeMap;
use std::mem::offset_of;

use cranelift::prelude::types::I64;
use cranelift::prelude::{FunctionBuilder, InstBuilder, Value};
use sbvm_bytecode::Instr;
use sbvm_interp::{Algebra, Mark, Sorted};

use super::graph::{Exits, Node};
use super::{Plan, is_algebra};
use crate::abi::RawFrame;
use crate::emit::Emitter;
use crate::masks::{Masks, Piece};

/// The code runs for each so many bytes of the masks in turn, so that all stays in registers.
const SLICE_BYTES: usize = 16;

/// So many bytes of a mask.
type Slice = Value;

/// Where the masks are that sorting works on, beside the planes.
#[derive(Clone, Copy)]
struct Bases {
    watchers: Value,
    reached: Value,
    pending: Value,
    sorted: Value,
}

pub(crate) fn compile<'b>(builder: FunctionBuilder<'b>, plan: &Plan<'_>) -> FunctionBuilder<'b> {
    let (mut emit, [frame, sorted]) = Emitter::begin(builder);
    let each = emit.begin_loop();
    let [planes, watchers, reached, pending] = [
        offset_of!(RawFrame, planes),
        offset_of!(RawFrame, watchers),
        offset_of!(RawFrame, reached),
        offset_of!(RawFrame, pending),
    ]
    .map(|field| {
        let masks = emit.load(I64, frame, field);
        emit.builder.ins().iadd(masks, each.counter)
    });
    let sorted = emit.builder.ins().iadd(sorted, each.counter);
    let mut masks = Masks { emit, piece: Piece::Vector, planes };
    emit_algebra(&mut masks, plan, Bases { watchers, reached, pending, sorted });
    let end = masks.emit.int(Masks::BYTES);
    masks.emit.end_loop(each, SLICE_BYTES, end);
    masks.emit.end()
}

/// Emits the algebra, which has no branch.
fn emit_algebra(masks: &mut Masks<'_>, plan: &Plan<'_>, bases: Bases) {
    let address = |offset: usize, mask| (bases.sorted, offset / Masks::BYTES + mask);
    let lanes = masks.read(address(offset_of!(Sorted, lanes), 0));
    let arrivals = BTreeMap::from([(plan.graph.first, lanes)]);
    let (digits, marks) = Default::default();
    let mut sorter = Sorter { masks, plan, bases, arrivals, digits, marks };
    while let Some((node, lanes)) = sorter.arrivals.pop_first() {
        sorter.node(node, lanes);
    }
    let Sorter { digits, marks, .. } = sorter;
    for (mark, lanes) in marks.into_iter().enumerate() {
        lanes.inspect(|&lanes| masks.write((bases.reached, plan.mark(mark)), lanes));
    }
    let none = masks.none();
    for (at, digit) in digits.into_iter().enumerate() {
        masks.write(address(offset_of!(Sorted, digits), at), digit.unwrap_or(none));
    }
    // No lane is sorted to the stop whose digits are all 0.
    let stopped = digits.into_iter().flatten().reduce(|all, digit| masks.or(all, digit));
    masks.write(address(offset_of!(Sorted, lanes), 0), stopped.unwrap_or(none));
}

struct Sorter<'p, 'b> {
    masks: &'p mut Masks<'b>,
    plan: &'p Plan<'p>,
    bases: Bases,
    /// The lanes that have come to the nodes which are yet to be emitted.
    arrivals: BTreeMap<Node, Slice>,
    digits: [Option<Slice>; Sorted::DIGITS],
    marks: [Option<Slice>; Mark::COUNT],
}

impl Sorter<'_, '_> {
    fn node(&mut self, node: Node, lanes: Slice) {
        let Some(Exits { yes, no, running }) = self.plan.graph.nodes[&node] else {
            return node.holders.marks().for_each(|mark| self.mark(mark, lanes));
        };
        let (plan, planes) = (self.plan, self.masks.planes);
        let Bases { watchers, reached, pending, .. } = self.bases;
        plan.marks_at(node).for_each(|mark| self.masks.add((reached, mark), lanes));
        let (passed, failed) = match plan.instr(node) {
            Instr::Branch { plane, .. } => self.split(lanes, (planes, plane.index())),
            Instr::Test { sensor, plane, .. } => {
                self.masks.add((reached, sensor.get() as usize), lanes);
                let (watching, new) = self.split(lanes, (watchers, sensor.get() as usize));
                self.stop(node, new);
                self.split(watching, (planes, plane.index()))
            }
            Instr::Act { planes: done, .. } => {
                let flag = (planes, done.plus(1).index());
                let (finished, open) = self.split(lanes, (planes, done.index()));
                let (begun, fresh) = self.split(open, flag);
                let (waiting, polled) = self.split(begun, (pending, 0));
                self.go(running, waiting);
                self.stop(node, polled);
                match plan.roles[&node].start {
                    Some(start) => {
                        let mark = plan.mark(plan.routes.first_start() + start);
                        self.masks.write((reached, mark), fresh);
                        self.mark(Mark::Started, fresh);
                    }
                    None => self.stop(node, fresh),
                }
                self.split(finished, flag)
            }
            Instr::Take { number, value, .. } => {
                let equal = self.masks.equal(lanes, number, value);
                (equal, self.masks.without(lanes, equal))
            }
            instr if is_algebra(instr) => {
                plan.apply(self.masks, instr, lanes);
                return self.go(yes, lanes);
            }
            _ => return self.stop(node, lanes),
        };
        self.go(yes, passed);
        self.go(no, failed);
    }

    /// Those of `lanes` that a mask has, and the others.
    fn split(&mut self, lanes: Slice, address: (Value, usize)) -> (Slice, Slice) {
        let mask = self.masks.read(address);
        (self.masks.and(lanes, mask), self.masks.without(lanes, mask))
    }

    fn union(&mut self, some: Option<Slice>, lanes: Slice) -> Slice {
        some.map_or(lanes, |some| self.masks.or(some, lanes))
    }

    fn go(&mut self, node: Node, lanes: Slice) {
        let all = self.union(self.arrivals.get(&node).copied(), lanes);
        self.arrivals.insert(node, all);
    }

    fn mark(&mut self, mark: Mark, lanes: Slice) {
        self.marks[mark as usize] = Some(self.union(self.marks[mark as usize], lanes));
    }

    /// Leaves `lanes` to be taken up at a node.
    fn stop(&mut self, node: Node, lanes: Slice) {
        let stop = self.plan.roles[&node].entry.expect("only algebra has no entry");
        for digit in (0..Sorted::DIGITS).filter(|digit| stop >> digit & 1 != 0) {
            self.digits[digit] = Some(self.union(self.digits[digit], lanes));
        }
    }
}
