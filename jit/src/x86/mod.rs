//! Emits mask algebra for x86-64 without Cranelift, whose vectors hold only a quarter of a wide mask.
//! The code is several times smaller, and takes next to no time to make.
//!
//! It never spills. What does not fit its registers or a small stack frame is left to Cranelift.

mod allocate;
mod assembler;
mod control;
mod function;

use std::arch::is_x86_feature_detected;

use sbvm_bytecode::Instr;

use self::assembler::Carrier;
use self::function::{Function, PENDING, REACHED, RESULTS, WATCHERS};
use crate::Width;
use crate::abi::Callbacks;
use crate::routes::{Plan, sort};

/// A [`ControlFn`](crate::abi::ControlFn), or nothing if Cranelift must make it.
pub(crate) fn control(code: &[Instr], width: Width, callbacks: Callbacks) -> Option<Vec<u8>> {
    control::compile(carrier(width, code.len())?, code, callbacks)
}

/// Likewise a [`SortFn`](crate::abi::SortFn).
pub(crate) fn sort(plan: &Plan<'_>) -> Option<Vec<u8>> {
    let mut function = <Function>::begin(carrier(Width::Wide, plan.routes.size)?, 0, []);
    let [watchers, reached, pending, sorted] = [WATCHERS, REACHED, PENDING, RESULTS];
    sort::emit(&mut function, plan, sort::Bases { watchers, reached, pending, sorted });
    function.leave();
    function.assembler.finish()
}

/// The widest that the processor has. Tests must get to the others and to Cranelift too, so a debug
/// build picks by the `size` of the code.
fn carrier(width: Width, size: usize) -> Option<Carrier> {
    let carriers: &[_] = match width {
        Width::Narrow => &[(Carrier::Word, is_x86_feature_detected!("bmi1"))],
        Width::Wide => &[
            (Carrier::Avx512, is_x86_feature_detected!("avx512f")),
            (Carrier::Avx2, is_x86_feature_detected!("avx2")),
        ],
    };
    let passed_over = if cfg!(debug_assertions) { size % (carriers.len() + 1) } else { 0 };
    carriers[passed_over..].iter().find(|(_, is_there)| *is_there).map(|&(carrier, _)| carrier)
}
