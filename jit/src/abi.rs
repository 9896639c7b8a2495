//! What generated code and its caller agree on.

use sbvm_bytecode::Column;
use sbvm_interp::{Store, Walked};

/// Runs control code. `walked.failed` holds the lanes on entry.
pub(crate) type ControlFn<const W: usize> = unsafe extern "C" fn(
    planes: *mut u64,
    pending: *const u64,
    walked: *mut Walked<W>,
    caller: *mut (),
);

/// Runs a sensor.
pub(crate) type SensorFn = unsafe extern "C" fn(env: *mut SensorEnv<'_>);

/// The argument of a [`SensorFn`].
#[repr(C)]
pub(crate) struct SensorEnv<'a> {
    pub cells: *const u64,
    pub columns: *const Column,
    pub globals: *const u64,
    pub planes: *mut u64,
    /// For vector code, a mask. For scalar code on a crowd, `count` lanes as `u16`.
    pub lanes: *const u8,
    pub count: usize,
    /// A mask that gains the lanes in which a plane changed.
    pub changed: *mut u64,
    pub fuel: i64,
    pub store: &'a dyn Store,
}

/// The addresses of the functions that generated code calls.
#[derive(Clone, Copy)]
pub(crate) struct Callbacks {
    /// `(caller, service, index, lanes)`
    pub serve: usize,
    /// `(env, base, member) -> cell`
    pub member: usize,
    /// `(env, list) -> length`
    pub length: usize,
    /// `(env, list, index, type) -> cell`.
    pub item: usize,
}
