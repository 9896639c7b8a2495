//! Takes all lanes as far as they get without a sensor or a service, as masks and without a branch.
//! One by one, each lane would mispredict two or three.

use std::collections::BTreeMap;
use std::mem::offset_of;

use cranelift::prelude::types::{I64, I64X2};
use cranelift::prelude::*;
use sbvm_bytecode::Instr;
use sbvm_interp::{Mark, Sorted};

use super::effects::{Piece, apply, assign, read, write};
use super::graph::{Exits, Node};
use super::{MASK_BYTES, Plan, digits, is_algebra};
use crate::abi::SortEnv;
use crate::emit::Emitter;

/// The code runs for each so many bytes of the masks in turn, so that all stays in registers.
const SLICE_BYTES: usize = 16;

pub(crate) fn compile<'b>(builder: FunctionBuilder<'b>, plan: &Plan<'_>) -> FunctionBuilder<'b> {
    let (mut emit, [env]) = Emitter::begin(builder);
    let each = emit.begin_loop();
    let [planes, watchers, reached, pending, sorted] = [
        offset_of!(SortEnv, frame.planes),
        offset_of!(SortEnv, frame.watchers),
        offset_of!(SortEnv, frame.reached),
        offset_of!(SortEnv, frame.pending),
        offset_of!(SortEnv, sorted),
    ]
    .map(|field| {
        let masks = emit.load(I64, env, field);
        emit.builder.ins().iadd(masks, each.counter)
    });
    let lanes = emit.load(I64X2, sorted, offset_of!(Sorted, lanes));
    let arrivals = BTreeMap::from([(plan.graph.first, lanes)]);
    let (digits, marks) = Default::default();
    let mut sorter =
        Sorter { emit, plan, planes, watchers, reached, pending, arrivals, digits, marks };
    while let Some((node, lanes)) = sorter.arrivals.pop_first() {
        sorter.node(node, lanes);
    }

    let Sorter { mut emit, digits, marks, .. } = sorter;
    for (mark, lanes) in marks.into_iter().enumerate() {
        lanes.inspect(|&lanes| write(&mut emit, (reached, plan.mark(mark)), lanes));
    }
    let zero = emit.int(0);
    let none = emit.builder.ins().splat(I64X2, zero);
    for (at, digit) in digits.into_iter().enumerate() {
        emit.store(digit.unwrap_or(none), sorted, offset_of!(Sorted, digits) + at * MASK_BYTES);
    }
    // No lane is sorted to the stop whose digits are all 0.
    let stopped =
        digits.into_iter().flatten().reduce(|all, digit| emit.builder.ins().bor(all, digit));
    emit.store(stopped.unwrap_or(none), sorted, offset_of!(Sorted, lanes));
    let end = emit.int(MASK_BYTES);
    emit.end_loop(each, SLICE_BYTES, end);
    emit.end()
}

struct Sorter<'p, 'b> {
    emit: Emitter<'b>,
    plan: &'p Plan<'p>,
    planes: Value,
    watchers: Value,
    reached: Value,
    pending: Value,
    /// The lanes that have come to the nodes which are yet to be emitted.
    arrivals: BTreeMap<Node, Value>,
    digits: [Option<Value>; Sorted::DIGITS],
    marks: [Option<Value>; Mark::COUNT],
}

impl Sorter<'_, '_> {
    fn node(&mut self, node: Node, lanes: Value) {
        let Some(Exits { yes, no, running }) = self.plan.graph.nodes[&node] else {
            return node.holders.marks().for_each(|mark| self.mark(mark, lanes));
        };
        let (plan, planes) = (self.plan, self.planes);
        plan.marks_at(node)
            .for_each(|mark| assign(&mut self.emit, (self.reached, mark), lanes, true));
        let (passed, failed) = match plan.instr(node) {
            Instr::Branch { plane, .. } => self.split(lanes, (planes, plane.index())),
            Instr::Test { sensor, plane, .. } => {
                assign(&mut self.emit, (self.reached, sensor.get() as usize), lanes, true);
                let (watching, new) = self.split(lanes, (self.watchers, sensor.get() as usize));
                self.stop(node, new);
                self.split(watching, (planes, plane.index()))
            }
            Instr::Act { planes: done, .. } => {
                let flag = (planes, done.plus(1).index());
                let (finished, open) = self.split(lanes, (planes, done.index()));
                let (begun, fresh) = self.split(open, flag);
                let (waiting, polled) = self.split(begun, (self.pending, 0));
                self.go(running, waiting);
                self.stop(node, polled);
                match plan.roles[&node].start {
                    Some(start) => {
                        let mark = plan.mark(plan.routes.first_start() + start);
                        write(&mut self.emit, (self.reached, mark), fresh);
                        self.mark(Mark::Started, fresh);
                    }
                    None => self.stop(node, fresh),
                }
                self.split(finished, flag)
            }
            Instr::Take { number, value, .. } => {
                let equal = digits(number, value).fold(lanes, |equal, (plane, is_set)| {
                    let (set, clear) = self.split(equal, (planes, plane));
                    if is_set { set } else { clear }
                });
                (equal, self.emit.builder.ins().band_not(lanes, equal))
            }
            instr if is_algebra(instr) => {
                apply(&mut self.emit, plan, instr, planes, lanes);
                return self.go(yes, lanes);
            }
            _ => return self.stop(node, lanes),
        };
        self.go(yes, passed);
        self.go(no, failed);
    }

    /// Those of `lanes` that a mask has, and the others.
    fn split(&mut self, lanes: Value, piece: Piece) -> (Value, Value) {
        let (mask, builder) = (read(&mut self.emit, piece, lanes), &mut self.emit.builder);
        (builder.ins().band(lanes, mask), builder.ins().band_not(lanes, mask))
    }

    fn union(&mut self, some: Option<Value>, lanes: Value) -> Value {
        some.map_or(lanes, |some| self.emit.builder.ins().bor(some, lanes))
    }

    fn go(&mut self, node: Node, lanes: Value) {
        let all = self.union(self.arrivals.get(&node).copied(), lanes);
        self.arrivals.insert(node, all);
    }

    fn mark(&mut self, mark: Mark, lanes: Value) {
        self.marks[mark as usize] = Some(self.union(self.marks[mark as usize], lanes));
    }

    /// Leaves `lanes` to be taken up at a node.
    fn stop(&mut self, node: Node, lanes: Value) {
        let stop = self.plan.roles[&node].entry.expect("only algebra has no entry");
        for digit in (0..Sorted::DIGITS).filter(|digit| stop >> digit & 1 != 0) {
            self.digits[digit] = Some(self.union(self.digits[digit], lanes));
        }
    }
}
