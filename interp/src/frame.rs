//! What an engine is given to run a unit on a block, and what it may ask of the runtime.

use std::cell::Cell;

use sbvm_bytecode::{Column, Global, Id, Member, Type};

use crate::Mask;

/// The state that control code works on. It is in cells because [`Services`] change it too.
#[derive(Clone, Copy)]
pub struct Frame<'a, const W: usize> {
    /// The unit's planes.
    pub planes: &'a [Cell<Mask<W>>],
    /// The lanes whose running action waits for the host.
    pub pending: &'a Cell<Mask<W>>,
}

/// How the lanes of a walk ended. Those in neither `failed` nor `succeeded` are Running.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Walked<const W: usize> {
    /// The tree failed.
    pub failed: Mask<W>,
    /// The tree succeeded.
    pub succeeded: Mask<W>,
    /// The walk ended in an action that is still running.
    pub held: Mask<W>,
}

/// What control code leaves to the runtime.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Service {
    /// Starts or polls the action at a site, and records the outcome in its planes.
    Act,
    /// Asks the check at a site.
    Check,
    /// Starts a timer.
    Stamp,
    /// Draws the rounds of a `repeat`.
    Draw,
    /// Carries out an arc state's `on enter`.
    Enter,
}

impl Service {
    /// Every service.
    pub const ALL: [Service; 5] =
        [Service::Act, Service::Check, Service::Stamp, Service::Draw, Service::Enter];
}

/// The runtime, as control code sees it.
pub trait Services<const W: usize> {
    /// Serves the unit's site, timer, draw or state at `index`, for at least one lane. A check
    /// leaves in `lanes` those that it holds for.
    fn serve(&mut self, service: Service, index: u32, lanes: &mut Mask<W>);
}

/// What lies outside a block. Every method takes any cell, and gives zero for one that means
/// nothing.
pub trait Store {
    /// A global.
    fn global(&self, global: Id<Global>) -> u64;
    /// A member of an object, or a field of an entity.
    fn member(&self, base: u64, member: Id<Member>) -> u64;
    /// How many items a list has.
    fn length(&self, list: u64) -> usize;
    /// An item of a list, if it is a `ty`.
    fn item(&self, list: u64, index: usize, ty: Type) -> u64;
}

/// What a kernel reads.
pub struct Inputs<'a> {
    /// The block's columns, back to back.
    pub cells: &'a [u64],
    /// The column of each of the unit's inputs.
    pub columns: &'a [Column],
    /// All else.
    pub store: &'a dyn Store,
    /// Each round of a loop takes its body's length plus one from this, for each lane. Once it is
    /// negative, loops end and results mean nothing.
    pub fuel: &'a mut i64,
}
