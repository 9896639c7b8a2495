//! Gives the steps of a kernel their registers, by a linear scan.

use sbvm_bytecode::*;

use crate::kernel::Output;
use crate::term::{End, Junction};

/// An instruction without its operands.
#[derive(Clone, Copy)]
pub(crate) enum Shape {
    Arithmetic(Class, Operator),
    Select(Class),
    Member(Class, Id<Member>),
    Item(u16, Type),
    Compare(Class, Comparison),
    Junction(Junction),
    Not,
    Fact(Id<Fact>),
    Exists,
    Count,
    Pick(End, Type),
    Rank(Class),
    Apply(Function),
    Locate(Axis),
    Length,
    Nth(Type),
    When(bool),
    /// Ends the innermost body, and names its `hit`. It is no instruction.
    EndBody,
    Output(Output),
}

impl Shape {
    fn has_body(self) -> bool {
        matches!(self, Shape::Exists | Shape::Count | Shape::Pick(..) | Shape::When(_))
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Arg {
    Direct(Operand),
    /// The result of an earlier step.
    Step(usize),
}

pub(crate) struct Step {
    shape: Shape,
    args: [Option<Arg>; 3],
}

#[derive(Clone, Copy)]
enum File {
    Values,
    Flags,
}

impl Step {
    pub fn new(shape: Shape, args: &[Arg]) -> Self {
        Step { shape, args: std::array::from_fn(|at| args.get(at).copied()) }
    }

    fn file(&self) -> Option<File> {
        match self.shape {
            Shape::Arithmetic(..)
            | Shape::Select(_)
            | Shape::Member(..)
            | Shape::Item(..)
            | Shape::Apply(_)
            | Shape::Locate(_)
            | Shape::Length
            | Shape::Nth(_)
            | Shape::Count
            | Shape::Pick(..) => Some(File::Values),
            Shape::Compare(..)
            | Shape::Junction(_)
            | Shape::Not
            | Shape::Fact(_)
            | Shape::Exists
            | Shape::Rank(_)
            | Shape::When(_) => Some(File::Flags),
            Shape::EndBody | Shape::Output(_) => None,
        }
    }

    fn uses(&self) -> impl Iterator<Item = usize> {
        self.args.into_iter().filter_map(|arg| match arg? {
            Arg::Step(step) => Some(step),
            Arg::Direct(_) => None,
        })
    }
}

/// For each step, the step after which its register is free. A result from outside a loop that is
/// used inside lives through every round.
fn last_uses(steps: &[Step]) -> Vec<usize> {
    let mut last: Vec<usize> = (0..steps.len()).collect();
    let mut depths = Vec::with_capacity(steps.len());
    let mut carried: Vec<Vec<usize>> = Vec::new();
    for (at, step) in steps.iter().enumerate() {
        depths.push(carried.len());
        for used in step.uses() {
            match carried.get_mut(depths[used]) {
                Some(through_loop) => through_loop.push(used),
                None => last[used] = at,
            }
        }
        match step.shape {
            shape if shape.has_body() => carried.push(vec![at]),
            Shape::EndBody => carried.pop().into_iter().flatten().for_each(|used| last[used] = at),
            _ => {}
        }
    }
    last
}

/// The registers of one file that a body, or the code outside all of them, may write.
#[derive(Clone, Default)]
struct Pool {
    free: Vec<usize>,
    next: usize,
}

struct OpenBody {
    /// The step, and the instruction that it became.
    step: usize,
    op: usize,
    outer: [Pool; 2],
}

/// The instructions for `steps`, unless they need too many registers.
pub(crate) fn allocate(steps: &[Step]) -> Option<Vec<Op>> {
    let last = last_uses(steps);
    let mut by_end: Vec<usize> = (0..steps.len()).collect();
    by_end.sort_by_key(|&step| last[step]);
    let mut ending = by_end.into_iter().peekable();

    let mut registers = vec![0; steps.len()];
    let mut pools: [Pool; 2] = Default::default();
    let mut bodies: Vec<OpenBody> = Vec::new();
    let mut code = Vec::with_capacity(steps.len());
    for (at, step) in steps.iter().enumerate() {
        if let Some(file) = step.file() {
            let pool = &mut pools[file as usize];
            registers[at] = pool.free.pop().unwrap_or(pool.next);
            pool.next = pool.next.max(registers[at] + 1);
            (pool.next <= MAX_REGISTERS).then_some(())?;
        }
        let operands = Operands { step, dst: registers[at], registers: &registers };
        let mut ended_body = at;
        if let Some(op) = operands.instruction() {
            code.push(op);
        } else {
            let open = bodies.pop()?;
            let len = code.len() - open.op - 1;
            if let Op::Exists { hit, body, .. }
            | Op::First { hit, body, .. }
            | Op::Last { hit, body, .. }
            | Op::Count { hit, body, .. }
            | Op::When { hit, body, .. } = &mut code[open.op]
            {
                (*hit, *body) = (operands.flag(0), U32::new(len as u32));
            }
            (pools, ended_body) = (open.outer, open.step);
        }
        // What a body defined goes away with its pools.
        while let Some(ended) = ending.next_if(|&step| last[step] == at) {
            if let Some(file) = steps[ended].file().filter(|_| ended <= ended_body) {
                pools[file as usize].free.push(registers[ended]);
            }
        }
        if step.shape.has_body() {
            let inner = pools.each_ref().map(|pool| Pool { free: Vec::new(), next: pool.next });
            let outer = std::mem::replace(&mut pools, inner);
            bodies.push(OpenBody { step: at, op: code.len() - 1, outer });
        }
    }
    Some(code)
}

struct Operands<'a> {
    step: &'a Step,
    dst: usize,
    registers: &'a [usize],
}

impl Operands<'_> {
    fn value(&self, at: usize) -> Operand {
        match self.step.args[at].expect("a step has the arguments of its shape") {
            Arg::Direct(operand) => operand,
            Arg::Step(step) => Operand::new(Source::Register, self.registers[step]),
        }
    }

    fn flag(&self, at: usize) -> FlagReg {
        FlagReg::new(self.value(at).index())
    }

    fn instruction(&self) -> Option<Op> {
        let (value, flag) = (ValueReg::new(self.dst), FlagReg::new(self.dst));
        Some(match self.step.shape {
            Shape::Arithmetic(class, operator) => Op::Arithmetic {
                class,
                operator,
                dst: value,
                left: self.value(0),
                right: self.value(1),
            },
            Shape::Compare(class, comparison) => Op::Compare {
                class,
                comparison,
                dst: flag,
                left: self.value(0),
                right: self.value(1),
            },
            Shape::Select(class) => Op::Select {
                class,
                dst: value,
                flag: self.flag(0),
                yes: self.value(1),
                no: self.value(2),
            },
            Shape::Member(class, member) => {
                Op::Member { class, dst: value, base: self.value(0), member }
            }
            Shape::Item(depth, ty) => {
                Op::Item { class: ty.class(), dst: value, depth: depth.into(), ty }
            }
            Shape::Junction(Junction::And) => {
                Op::And { dst: flag, left: self.flag(0), right: self.flag(1) }
            }
            Shape::Junction(Junction::Or) => {
                Op::Or { dst: flag, left: self.flag(0), right: self.flag(1) }
            }
            Shape::Not => Op::Not { dst: flag, src: self.flag(0) },
            Shape::Exists => {
                Op::Exists { dst: flag, list: self.value(0), hit: flag, body: U32::ZERO }
            }
            Shape::Count => {
                Op::Count { dst: value, list: self.value(0), hit: flag, body: U32::ZERO }
            }
            Shape::Pick(end, ty) => {
                let (class, list, body) = (ty.class(), self.value(0), U32::ZERO);
                match end {
                    End::First => Op::First { class, dst: value, list, ty, hit: flag, body },
                    End::Last => Op::Last { class, dst: value, list, ty, hit: flag, body },
                }
            }
            Shape::Rank(class) => Op::Rank {
                class,
                dst: flag,
                depth: U16::ZERO,
                flag: self.flag(0),
                key: self.value(1),
            },
            Shape::Apply(function) => Op::Apply { function, dst: value, value: self.value(0) },
            Shape::Locate(axis) => Op::Locate { axis, dst: value, base: self.value(0) },
            Shape::Length => Op::Length { dst: value, list: self.value(0) },
            Shape::Nth(ty) => Op::Nth {
                class: ty.class(),
                dst: value,
                list: self.value(0),
                position: self.value(1),
                ty,
            },
            Shape::When(expected) => {
                Op::When { dst: flag, flag: self.flag(0), expected, hit: flag, body: U32::ZERO }
            }
            Shape::Fact(fact) => Op::Fact { dst: flag, base: self.value(0), fact },
            Shape::Output(Output::Put(plane)) => Op::Put { plane, flag: self.flag(0) },
            Shape::Output(Output::Yield(class)) => Op::Yield { class, value: self.value(0) },
            Shape::EndBody => return None,
        })
    }
}
