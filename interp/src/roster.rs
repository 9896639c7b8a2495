//! Lists of entities that are rewritten in place.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crate::prefetch_ends;

/// The cell of a list whose items are a run of a world's pool of handles. No other list's cell has
/// the top bits `01`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Roster(u64);

impl Roster {
    /// The top two bits of its cell.
    pub const TAG: u64 = 1;
    /// Where the tag is.
    pub const TAG_SHIFT: u32 = 62;
    /// Where its length is; below that is where it starts.
    pub const LEN_SHIFT: u32 = 32;
    /// The most items, and the mask of its length.
    pub const LONGEST: usize = u16::MAX as usize;
    const CAPACITY_SHIFT: u32 = 48;

    /// `len` items at `start`, where there is room for `capacity`: a power of two.
    #[inline]
    pub fn new(start: u32, len: usize, capacity: usize) -> Self {
        debug_assert!(len <= capacity.min(Self::LONGEST));
        let sizes = (len as u64) << Self::LEN_SHIFT
            | u64::from(capacity.trailing_zeros()) << Self::CAPACITY_SHIFT;
        Roster(Self::TAG << Self::TAG_SHIFT | sizes | u64::from(start))
    }

    /// The roster that a list's cell is, if it is one.
    #[inline(always)]
    pub fn of(cell: u64) -> Option<Self> {
        (cell >> Self::TAG_SHIFT == Self::TAG).then_some(Roster(cell))
    }

    /// Its cell.
    #[inline]
    pub fn cell(self) -> u64 {
        self.0
    }

    /// Where it starts in the pool.
    #[inline(always)]
    pub fn start(self) -> u32 {
        self.0 as u32
    }

    /// Its start and its length.
    #[inline(always)]
    fn span(self) -> (usize, usize) {
        (self.start() as usize, (self.0 >> Self::LEN_SHIFT) as usize & Self::LONGEST)
    }

    /// How many items it has room for.
    #[inline]
    pub fn capacity(self) -> usize {
        1 << (self.0 >> Self::CAPACITY_SHIFT & 31)
    }

    /// Starts loading its first items and its last.
    #[inline(always)]
    pub fn prefetch<T>(self, pool: &[T]) {
        let (start, len) = self.span();
        prefetch_ends(pool, start, len);
    }

    /// Where its items are; nowhere if it does not lie within `pool`.
    #[inline(always)]
    pub fn slots(self, pool: &[AtomicU64]) -> &[AtomicU64] {
        let (start, len) = self.span();
        pool.get(start..start.saturating_add(len)).unwrap_or_default()
    }

    /// Those items.
    #[inline(always)]
    pub fn items(self, pool: &[AtomicU64]) -> impl ExactSizeIterator<Item = u64> + Clone {
        self.slots(pool).iter().map(|slot| slot.load(Relaxed))
    }
}
