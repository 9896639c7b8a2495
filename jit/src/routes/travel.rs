//! Takes lanes along the routes one by one, with a branch for each choice and the sensors inlined.

use std::collections::BTreeMap;
use std::mem::offset_of;

use cranelift::prelude::types::{I16, I32, I64};
use cranelift::prelude::*;
use sbvm_bytecode::{Instr, Op, Plane, U32};
use sbvm_interp::{Algebra, Mark, Stopped, WIDE};

use super::graph::{Exits, Node};
use super::{Plan, Role, inlined};
use crate::abi::{Callbacks, KernelEnv, TravelEnv};
use crate::emit::Emitter;
use crate::kernel::{self, Source};
use crate::masks::{Address, Masks, Piece};

pub(crate) fn compile<'b>(
    builder: FunctionBuilder<'b>,
    plan: &Plan<'_>,
    callbacks: Callbacks,
) -> FunctionBuilder<'b> {
    let (mut emit, [env]) = Emitter::begin(builder);
    let each = emit.begin_loop();
    let (lane, planes, stop) = Lane::load(&mut emit, env, each.counter);
    let (next, builder) = (emit.builder.create_block(), &mut emit.builder);
    let blocks: BTreeMap<_, _> =
        plan.graph.nodes.keys().map(|&it| (it, builder.create_block())).collect();
    let mut stops: Vec<_> = plan.routes.stops.iter().map(|_| builder.create_block()).collect();
    stops[0] = blocks[&plan.graph.first];
    for (node, role) in &plan.roles {
        role.entry.inspect(|&entry| stops[entry] = blocks[node]);
    }
    let targets: Vec<_> = stops.iter().map(|&to| builder.func.dfg.block_call(to, &[])).collect();
    let unknown = builder.func.dfg.block_call(next, &[]);
    let table = builder.create_jump_table(JumpTableData::new(unknown, &targets));
    builder.ins().br_table(stop, table);

    let masks = Masks { emit, piece: Piece::Word, planes };
    let mut guide = Guide { masks, plan, callbacks, env, lane, blocks, stops, next };
    plan.graph.nodes.iter().for_each(|(&node, &exits)| guide.node(node, exits));
    let mut emit = guide.masks.emit;
    emit.enter(next);
    let count = emit.load(I64, env, offset_of!(TravelEnv<'_>, count));
    emit.end_loop(each, 1, count);
    emit.end()
}

/// The lane that is on its way.
#[derive(Clone, Copy)]
struct Lane {
    index: Value,
    /// Its bit in its word of a mask, and the offset of that word.
    bit: Value,
    offset: Value,
    /// Its words of the first watchers and of the first mask in `reached`.
    watchers: Value,
    reached: Value,
}

impl Lane {
    /// The lane at a position of the list, its word of the first plane, and the stop that it goes on from.
    fn load(emit: &mut Emitter<'_>, env: Value, position: Value) -> (Lane, Value, Value) {
        let list = emit.load(I64, env, offset_of!(KernelEnv<'_>, lanes));
        let entry = emit.element(list, position, size_of::<Stopped>());
        let listed = emit.load_unsigned(I16, entry, offset_of!(Stopped, lane));
        let stop = emit.load(I16, entry, offset_of!(Stopped, stop));
        let (lanes, one) = (emit.load(I64, env, offset_of!(KernelEnv<'_>, stride)), emit.int(1));
        let builder = &mut emit.builder;
        let last = builder.ins().iadd_imm_s(lanes, -1);
        let (index, stop) = (builder.ins().band(listed, last), builder.ins().uextend(I32, stop));
        let word = builder.ins().ushr_imm_u(index, 6);
        // A shift takes its count modulo 64.
        let (bit, offset) = (builder.ins().ishl(one, index), builder.ins().ishl_imm_u(word, 3));
        let [planes, watchers, reached] = [
            offset_of!(TravelEnv<'_>, frame.planes),
            offset_of!(TravelEnv<'_>, frame.watchers),
            offset_of!(TravelEnv<'_>, frame.reached),
        ]
        .map(|field| {
            let masks = emit.load(I64, env, field);
            emit.builder.ins().iadd(masks, offset)
        });
        (Lane { index, bit, offset, watchers, reached }, planes, stop)
    }
}

struct Guide<'p, 'b> {
    masks: Masks<'b>,
    plan: &'p Plan<'p>,
    callbacks: Callbacks,
    env: Value,
    lane: Lane,
    blocks: BTreeMap<Node, Block>,
    /// Where lanes go on from each stop.
    stops: Vec<Block>,
    /// Takes the next lane.
    next: Block,
}

impl Guide<'_, '_> {
    fn node(&mut self, node: Node, exits: Option<Exits>) {
        self.masks.emit.enter(self.blocks[&node]);
        let Some(exits) = exits else {
            node.holders.marks().for_each(|mark| self.set(self.mark(mark as usize)));
            return self.jump(self.next);
        };
        let (plan, role) = (self.plan, self.plan.roles[&node]);
        plan.marks_at(node).for_each(|mark| self.set((self.lane.reached, mark)));
        match plan.instr(node) {
            Instr::Branch { plane, .. } => return self.fork(self.plane(plane), exits),
            Instr::Test { sensor, plane, .. } => {
                self.reach(sensor, role);
                return self.fork(self.plane(plane), exits);
            }
            Instr::Act { planes, .. } => return self.act(planes, role, exits),
            Instr::Check { .. } => {
                self.serve(role);
                self.jump(self.blocks[&exits.no]);
                role.service.inspect(|&stop| self.masks.emit.enter(self.stops[stop + 1]));
            }
            Instr::Take { number, value, .. } => {
                let equal = self.masks.equal(self.lane.bit, number, value);
                self.masks.emit.proceed_if(equal, true, self.blocks[&exits.no]);
            }
            instr => {
                plan.apply(&mut self.masks, instr, self.lane.bit);
                self.serve(role);
            }
        }
        self.jump(self.blocks[&exits.yes]);
    }

    /// Notes that the lane has come to a sensor, and runs that unless the lane watches it.
    fn reach(&mut self, sensor: U32, role: Role) {
        let (index, known) = (sensor.get() as usize, self.masks.emit.builder.create_block());
        self.set((self.lane.reached, index));
        let watches = self.bit((self.lane.watchers, index));
        self.masks.emit.proceed_if(watches, false, known);
        match inlined(self.plan.unit, sensor) {
            Some(code) => {
                self.sense(index, code);
                if role.service.is_some() {
                    let emit = &mut self.masks.emit;
                    let fuel = emit.load(I64, self.env, offset_of!(KernelEnv<'_>, fuel));
                    let is_spent = emit.builder.ins().icmp_imm_s(IntCC::SignedLessThan, fuel, 0);
                    emit.proceed_if(is_spent, true, known);
                    self.serve(role);
                }
            }
            None => self.serve(role),
        }
        self.masks.emit.join(known);
    }

    fn sense(&mut self, index: usize, code: &[Op]) {
        self.set((self.lane.watchers, index));
        let (emit, lane, field) =
            (&mut self.masks.emit, self.lane, offset_of!(TravelEnv<'_>, sensed));
        let before = emit.load(I64, self.env, field);
        let after = emit.builder.ins().bor_imm_s(before, 1 << (index % 64));
        emit.store(after, self.env, field);

        let source = Source { unit: self.plan.unit, code, callbacks: self.callbacks, words: WIDE };
        for (plane, flag) in kernel::inline(emit, source, self.env, lane.index) {
            let (none, old) = (self.masks.none(), self.masks.plane(plane));
            let own = self.masks.emit.builder.ins().select(flag, lane.bit, none);
            let others = self.masks.without(old, lane.bit);
            let new = self.masks.or(others, own);
            self.masks.set_plane(plane, new);
        }
    }

    fn act(&mut self, planes: Plane, role: Role, exits: Exits) {
        let (done, flag) = (self.plane(planes), self.plane(planes.plus(1)));
        let [finished, fresh, answered] = [(); 3].map(|()| self.masks.emit.builder.create_block());
        let running = self.blocks[&exits.running];
        let is_done = self.bit(done);
        self.masks.emit.proceed_if(is_done, false, finished);
        let has_begun = self.bit(flag);
        self.masks.emit.proceed_if(has_begun, true, fresh);
        let pending = self.masks.emit.load(I64, self.env, offset_of!(TravelEnv<'_>, frame.pending));
        let pending = self.masks.emit.builder.ins().iadd(pending, self.lane.offset);
        let is_pending = self.bit((pending, 0));
        self.masks.emit.proceed_if(is_pending, false, running);
        if let Some(start) = role.start {
            self.serve(role);
            self.jump(answered);
            self.masks.emit.enter(fresh);
            let routes = &self.plan.routes;
            for mark in [routes.first_start() + start, Mark::Started as usize] {
                self.set(self.mark(mark));
            }
            self.jump(self.next);
            self.masks.emit.enter(self.stops[usize::from(routes.starts[start].stop)]);
        } else {
            self.masks.emit.join(fresh);
            self.serve(role);
        }
        self.masks.emit.join(answered);
        let is_done = self.bit(done);
        self.masks.emit.proceed_if(is_done, true, running);
        self.masks.emit.join(finished);
        self.fork(flag, exits);
    }

    /// Lists the lane as stopped, if the node has a service. What is emitted next is where it goes on.
    fn serve(&mut self, role: Role) {
        let Some(stop) = role.service else { return };
        let (emit, field) = (&mut self.masks.emit, offset_of!(TravelEnv<'_>, stopped));
        let entry = emit.load(I64, self.env, field);
        let later = emit.builder.ins().iadd_imm_s(entry, size_of::<Stopped>() as i64);
        emit.store(later, self.env, field);
        let shifted = stop << (8 * offset_of!(Stopped, stop));
        let both = emit.builder.ins().bor_imm_u(self.lane.index, shifted as i64);
        let both = emit.builder.ins().ireduce(I32, both);
        emit.store(both, entry, 0);
        self.jump(self.next);
        self.masks.emit.enter(self.stops[stop]);
    }

    fn jump(&mut self, block: Block) {
        self.masks.emit.builder.ins().jump(block, &[]);
    }

    fn fork(&mut self, address: Address, Exits { yes, no, .. }: Exits) {
        let bit = self.bit(address);
        self.masks.emit.builder.ins().brif(bit, self.blocks[&yes], &[], self.blocks[&no], &[]);
    }

    fn plane(&self, plane: Plane) -> Address {
        (self.masks.planes, plane.index())
    }

    fn mark(&self, mark: usize) -> Address {
        (self.lane.reached, self.plan.mark(mark))
    }

    fn bit(&mut self, address: Address) -> Value {
        let word = self.masks.read(address);
        self.masks.and(word, self.lane.bit)
    }

    fn set(&mut self, address: Address) {
        self.masks.add(address, self.lane.bit);
    }
}
