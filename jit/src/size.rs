//! What compiling a unit costs, and which units are better left to the interpreter.

use sbvm_bytecode::{Instr, Op, Span, Verified};

/// A function of no instructions takes as long to compile as so many do.
const FUNCTION: usize = 8;
/// Likewise a read through a reference, a loop or its item, which are each inlined as many blocks.
const INLINED: usize = 8;

// Cranelift holds kilobytes for each instruction of a function, and a word for each variable in
// each block. Every value that is live takes a slot of the ticking thread's stack.
const MOST_KERNEL: usize = 1 << 13;
const MOST_QUICK: usize = 1 << 12;

/// The instructions that compiling `unit` translates, each counted by how much code it becomes.
pub fn size(unit: Verified<'_>) -> usize {
    control_size(unit) + kernel_sizes(unit).map(|size| FUNCTION + size).sum::<usize>()
}

/// The code of the unit's formulas, where they have any.
pub(crate) fn formulas(unit: Verified<'_>) -> impl Iterator<Item = Span<Op>> {
    unit.tables().formulas_of(unit.unit()).map(|it| it.code).filter(|code| !code.is_empty())
}

fn kernel_sizes(unit: Verified<'_>) -> impl Iterator<Item = usize> {
    let sensors = unit.tables()[unit.unit().sensors].iter().map(|sensor| sensor.code);
    sensors.chain(formulas(unit)).map(move |code| kernel_size(&unit.tables()[code]))
}

pub(crate) fn kernel_size(code: &[Op]) -> usize {
    let size = |op: &Op| match op {
        Op::Member { .. }
        | Op::Fact { .. }
        | Op::Item { .. }
        | Op::Exists { .. }
        | Op::Count { .. }
        | Op::Length { .. } => INLINED,
        Op::Nth { .. } | Op::First { .. } | Op::Last { .. } => 2 * INLINED,
        Op::Locate { .. } | Op::Rank { .. } => INLINED / 2,
        _ => 1,
    };
    code.iter().map(size).sum()
}

/// The size that a unit's routes may have, unless it is too large for any. Nested nodes can multiply
/// them, and [`size`] does not count them.
pub(crate) fn route_budget(unit: Verified<'_>) -> Option<usize> {
    (control_size(unit) <= MOST_QUICK).then(|| (2 * size(unit)).min(MOST_QUICK))
}

/// Whether each of the unit's functions compiles in modest memory, to a modest stack frame.
pub fn is_compilable(unit: Verified<'_>) -> bool {
    kernel_sizes(unit).all(|size| size <= MOST_KERNEL)
}

/// Whether each of its functions also compiles in about a fifth of a second. Compiling can be
/// cancelled only between functions.
pub fn is_quick(unit: Verified<'_>) -> bool {
    kernel_sizes(unit).all(|size| size <= MOST_QUICK)
}

fn control_size(unit: Verified<'_>) -> usize {
    FUNCTION + unit.tables()[unit.unit().code].iter().map(instruction_size).sum::<usize>()
}

pub(crate) fn instruction_size(instr: &Instr) -> usize {
    match instr {
        Instr::Take { number, .. }
        | Instr::Assign { number, .. }
        | Instr::Increment { number, .. } => number.width.max(1).into(),
        _ => 1,
    }
}
