//! What an engine is given to run a unit on a block, and what it may ask of the runtime.

use std::cell::Cell;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use sbvm_bytecode::{Axis, Global, Id, Member, Type};

use crate::{Bound, Columns, Directory, Mask, Roster};

/// The state that control code works on. It is in cells because [`Services`] change it too.
#[derive(Clone, Copy)]
pub struct Frame<'a, const W: usize> {
    /// The unit's planes.
    pub planes: &'a [Cell<Mask<W>>],
    /// For each of its sensors, the lanes in which what it puts is current.
    pub watchers: &'a [Cell<Mask<W>>],
    /// For each of its sensors, the lanes that have come to it on this walk.
    pub reached: &'a [Cell<Mask<W>>],
    /// The lanes whose action on the first channel waits for the host.
    pub pending: &'a Cell<Mask<W>>,
}

/// How the lanes of a walk ended. Those in neither `failed` nor `succeeded` are Running.
#[derive(Clone, Copy, Debug)]
pub struct Walked<const W: usize> {
    /// The tree failed.
    pub failed: Mask<W>,
    /// The tree succeeded.
    pub succeeded: Mask<W>,
    /// The walk came to an action that is still running.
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
    /// Runs a sensor, and has the lanes watch it.
    Sense,
    /// Has the lanes walked on their next tick.
    Wake,
    /// Lets the lanes sleep although they are Running.
    Rest,
    /// Carries out a computation.
    Compute,
    /// Halts the actions that run under a node.
    Halt,
}

/// The runtime, as control code sees it.
pub trait Services<const W: usize> {
    /// Serves the unit's site, timer, draw, state, sensor, computation or node at `index`, for at least one
    /// lane. A check leaves in `lanes` those that it holds for.
    fn serve(&mut self, service: Service, index: u32, lanes: &mut Mask<W>);
}

/// What kernels cannot read in place. Every method takes any cell, and gives zero for one that
/// means nothing.
pub trait Store: Sync {
    /// A global, where nothing is [`Published`].
    fn global(&self, global: Id<Global>) -> u64;
    /// A member of an object; or, where nothing is [`Published`], a field of an entity.
    fn member(&self, base: u64, member: Id<Member>) -> u64;
    /// A coordinate of an entity's position, where nothing is [`Published`]; or infinity.
    fn locate(&self, base: u64, axis: Axis) -> f32;

    /// How many items a list has that is no [`Roster`].
    fn length(&self, list: u64) -> usize;
    /// An item of such a list, if it is a `ty`.
    fn item(&self, list: u64, index: usize, ty: Type) -> u64;
    /// Likewise for a `find` to keep. As a record, it may be of any type.
    fn found(&self, list: u64, index: usize, ty: Type) -> u64;
}

/// The world as it was when a phase began.
#[derive(Clone, Copy)]
pub struct Published<'a> {
    /// Each global's cell.
    pub globals: &'a [u64],
    /// What entities export.
    pub directory: &'a Directory,
}

/// What lies outside a block.
#[derive(Clone, Copy)]
pub struct Outside<'a> {
    /// `None` between ticks, when the present is read through `store`.
    pub published: Option<Published<'a>>,
    /// The items of all rosters. One that no other entity reads may be rewritten by its block's thread.
    pub pool: &'a [AtomicU64],
    /// All else.
    pub store: &'a dyn Store,
}

impl Outside<'_> {
    /// A global.
    #[inline(always)]
    pub fn global(&self, id: Id<Global>) -> u64 {
        self.published.map_or_else(|| self.store.global(id), |it| it.globals[id.index()])
    }

    /// The directory, if `base` is to be looked up there. An object's cell is negative.
    #[inline(always)]
    pub(crate) fn directory_for(&self, base: u64) -> Option<&Directory> {
        self.published.filter(|_| base as i64 >= 0).map(|it| it.directory)
    }

    /// An entity's or an object's member, or 0.
    #[inline(always)]
    pub fn member(&self, base: u64, member: Id<Member>) -> u64 {
        match self.directory_for(base) {
            Some(directory) => directory.value(base, member),
            None => self.store.member(base, member),
        }
    }

    /// How many items a list has.
    #[inline(always)]
    pub fn length(&self, list: u64) -> usize {
        match Roster::of(list) {
            Some(roster) => roster.items(self.pool).len(),
            None if list == 0 => 0,
            None => self.store.length(list),
        }
    }

    /// One of them, if it is a `ty`.
    #[inline(always)]
    pub fn item(&self, list: u64, index: usize, ty: Type) -> u64 {
        match Roster::of(list) {
            Some(_) if !ty.admits(Type::Entity) => 0,
            Some(roster) => roster.slots(self.pool).get(index).map_or(0, |it| it.load(Relaxed)),
            None => self.store.item(list, index, ty),
        }
    }

    #[inline(always)]
    pub(crate) fn found(&self, list: u64, index: usize, ty: Type) -> u64 {
        if Roster::of(list).is_some() {
            self.item(list, index, ty)
        } else {
            self.store.found(list, index, ty)
        }
    }
}

/// What a kernel reads, and what it uses up.
pub struct Inputs<'a> {
    /// The block's columns.
    pub columns: &'a Columns,
    /// The column of each input.
    pub bound: &'a Bound,
    /// All else.
    pub outside: &'a Outside<'a>,
    /// Each round of a loop takes its body's length plus one from this, for each lane. Once it is
    /// negative, loops end and results mean nothing.
    pub fuel: &'a mut i64,
}

impl<'a> Inputs<'a> {
    /// The inputs of one run.
    #[inline(always)]
    pub fn new(
        columns: &'a Columns,
        bound: &'a Bound,
        outside: &'a Outside<'a>,
        fuel: &'a mut i64,
    ) -> Self {
        Inputs { columns, bound, outside, fuel }
    }
}
