//! Handles: of entities, and of their pending actions.

use std::fmt;

use sbvm_interp::{LANES, ROW_BITS, Row};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::action::Channel;

const ROW_MASK: u64 = (1 << ROW_BITS) - 1;

/// The highest bit of a stamp.
const VOID: u64 = 1 << (u64::BITS - 1 - ROW_BITS);
/// How many pages handles can tell apart.
pub(crate) const MAX_PAGES: usize = (1 << ROW_BITS) / LANES;
/// The last spawn number that fits a handle, whose top bit is clear.
pub(crate) const MAX_NUMBER: u64 = i64::MAX as u64 >> ROW_BITS;

/// A handle to an NPC, a location, a relationship or one side of one.
///
/// No two entities of a world ever have the same handle, so a stale one is an error and never
/// another NPC. Handles survive saving and reloading, and sort in spawn order.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, FromBytes, IntoBytes, Immutable)]
#[repr(transparent)]
pub struct Entity(u64);

impl Entity {
    /// The entity of a handle that the world has stored.
    #[inline]
    pub(crate) fn of(handle: u64) -> Self {
        Entity(handle)
    }

    pub(crate) fn new(number: u64, row: Row) -> Self {
        Entity(number << ROW_BITS | row.bits())
    }

    #[inline]
    pub(crate) fn row(self) -> Row {
        Row::of(self.0)
    }

    /// Its place in the world's spawn order, from 1. Declared entities come first.
    #[inline]
    pub fn number(self) -> u64 {
        self.0 >> ROW_BITS
    }

    /// The handle as a number, never 0, to store or to pass to another language.
    #[inline]
    pub fn to_bits(self) -> u64 {
        self.0
    }

    /// The handle that [`Entity::to_bits`] gave `bits` for, unless none could have.
    #[inline]
    pub fn from_bits(bits: u64) -> Option<Entity> {
        (1..=MAX_NUMBER).contains(&(bits >> ROW_BITS)).then_some(Entity(bits))
    }
}

impl fmt::Debug for Entity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "entity {}", self.number())
    }
}

/// A number by which the game knows an entity, such as its slot in the game's arrays; see
/// [`World::set_key`](crate::World::set_key).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[repr(transparent)]
pub struct Key(pub u32);

/// Names one start of a pending action, for [`World::complete`](crate::World::complete). Tickets
/// survive saving and reloading.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Ticket(u64);

impl Ticket {
    #[inline]
    pub(crate) fn row(self) -> Row {
        Row::of(self.0)
    }

    /// The ticket as a number, never 0, to store or to pass to another language.
    #[inline]
    pub fn to_bits(self) -> u64 {
        self.0
    }

    /// The ticket that [`Ticket::to_bits`] gave `bits` for, unless none could have.
    #[inline]
    pub fn from_bits(bits: u64) -> Option<Ticket> {
        (bits >> ROW_BITS != 0).then_some(Ticket(bits))
    }
}

/// What a lane keeps of its running action: when it was last asked, and its first plane in the block.
///
/// Outside a `together` or a `race`, Pending ends a walk. So a row goes pending there at most once a
/// tick, and the tick tells its tickets apart without a counter to read.
#[derive(Clone, Copy)]
pub(crate) struct Activity(pub u64);

impl Activity {
    #[inline]
    pub fn new(stamp: u64, plane: usize) -> Self {
        Activity(stamp << ROW_BITS | plane as u64 & ROW_MASK)
    }

    /// The stamp of the tick with this number: never 0.
    pub fn stamp_of(tick: u64) -> u64 {
        tick % (u64::MAX >> ROW_BITS) + 1
    }

    /// A tick's stamp for one of the actions under forks, which may go pending in one tick. Its `serial`
    /// has so many `bits`, in place of the tick's highest. So that tick's tickets sort as their starts.
    #[inline]
    pub fn numbered(stamp: u64, serial: u32, bits: u8) -> u64 {
        let shift = VOID.ilog2() - u32::from(bits);
        stamp & ((1 << shift) - 1) | u64::from(serial) << shift
    }

    /// The same with a stamp that is billions of ticks away, so that its tickets are late.
    #[inline]
    pub fn void(self) -> Self {
        Activity::new((self.stamp() ^ VOID).max(1), self.plane())
    }

    #[inline]
    pub fn stamp(self) -> u64 {
        self.0 >> ROW_BITS
    }

    #[inline]
    pub fn plane(self) -> usize {
        (self.0 & ROW_MASK) as usize
    }

    #[inline]
    pub fn ticket(self, row: Row) -> Ticket {
        Ticket(self.0 & !ROW_MASK | row.bits())
    }
}

/// One of a lane's running actions.
#[derive(Clone, Copy)]
pub(crate) struct Running {
    pub channel: Channel,
    pub activity: Activity,
    pub is_pending: bool,
}

impl Running {
    #[inline]
    pub fn ticket(self, entity: Entity) -> Option<Ticket> {
        self.is_pending.then(|| self.activity.ticket(entity.row()))
    }
}
