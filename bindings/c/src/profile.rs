//! What a world costs.

use std::mem::MaybeUninit;

use sbvm::{Timing, Wakeups};

use crate::handles::{SbvmProgram, SbvmWorld, with_program, with_world};
use crate::memory::{SbvmBool, SbvmText, give_array, give_one, required};
use crate::status::SbvmStatus;

/// The time spent in one behavior or life arc, summed over threads.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmTiming {
    pub name: SbvmText,
    pub nanos: u64,
    pub is_arc: bool,
}

/// What changes to one field have cost.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmWakeups {
    /// Such as "hunger", "Town.alarm", or "*.health" for one that is read through references.
    pub field: SbvmText,
    /// How often a change had an entity test a condition again.
    pub tested: u64,
    /// How often that woke one.
    pub woken: u64,
}

/// What the JIT has done for a program so far.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmJitReport {
    /// Trees and arcs.
    pub compiled: usize,
    pub nanos: u64,
    /// Why SBVM_ENGINE_AUTO has stopped compiling, or null.
    pub refusal: SbvmText,
}

/// The bytes that a world's entities, their values and relationships, and ticking them take.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_memory_bytes(
    world: SbvmWorld,
    bytes: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_world(world, |world| required(bytes, "bytes").map(|it| _ = it.write(world.memory_bytes())))
}

/// Starts or stops timing and counting wake-ups, which slows ticks down. Starting clears the figures.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_set_profiling(world: SbvmWorld, on: SbvmBool) -> SbvmStatus {
    with_world(world, |world| {
        world.set_profiling(on.get());
        Ok(())
    })
}

/// Lists where the time went while profiling was on, the most first.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_profile(
    world: SbvmWorld,
    timings: Option<&mut MaybeUninit<*const SbvmTiming>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_world(world, |world| {
        give_array((timings, "timings"), count, |arena| {
            let convert = |Timing { name, is_arc, time, .. }| SbvmTiming {
                name: arena.text(name),
                nanos: time.as_nanos() as u64,
                is_arc,
            };
            Ok(world.profile().into_iter().map(convert).collect())
        })
    })
}

/// Lists which written fields woke how many entities while profiling was on, the most first.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_wakeups(
    world: SbvmWorld,
    wakeups: Option<&mut MaybeUninit<*const SbvmWakeups>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_world(world, |world| {
        give_array((wakeups, "wakeups"), count, |arena| {
            let convert = |it: Wakeups<'_>| SbvmWakeups {
                field: arena.text(&it.to_string()),
                tested: it.tested,
                woken: it.woken,
            };
            Ok(world.wakeups().into_iter().map(convert).collect())
        })
    })
}

/// What the JIT has done for a program so far.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_program_jit_report(
    program: SbvmProgram,
    report: Option<&mut MaybeUninit<*const SbvmJitReport>>,
) -> SbvmStatus {
    with_program(program, |program| {
        let now = program.jit_report();
        required(report, "report")?.write(give_one(|arena| {
            let (nanos, refusal) =
                (now.time.as_nanos() as u64, arena.optional_text(now.refusal.as_deref()));
            Ok(Some(SbvmJitReport { compiled: now.compiled, nanos, refusal }))
        })?);
        Ok(())
    })
}
