//! How far the walk of a block's brains has come.

use sbvm_interp::Mask;

#[derive(Clone, Copy)]
pub(super) struct Progress<const W: usize> {
    pub walked: Mask<W>,
    /// The position of the part that it is at, and the lanes that have come to that.
    pub position: usize,
    pub lanes: Mask<W>,
    /// The lanes whose walk has succeeded, and those of them that had something to forget.
    pub succeeded: Mask<W>,
    pub remembered: Mask<W>,
    /// Those whose walk has come to an action that is still running.
    pub held: Mask<W>,
    /// Those whose walk has come to a `wait` that is not over.
    pub waiting: Mask<W>,
    /// While it is parked, a bit for each start of the part that lanes are at.
    pub starts: u64,
}

impl<const W: usize> Progress<W> {
    #[inline(always)]
    pub fn new(walked: Mask<W>, position: usize) -> Self {
        let [succeeded, remembered, held, waiting] = [Mask::EMPTY; 4];
        Progress {
            walked,
            position,
            lanes: walked,
            succeeded,
            remembered,
            held,
            waiting,
            starts: 0,
        }
    }

    /// A mask at a time, since a call of `memcpy` would cost more.
    #[inline(always)]
    pub fn copy_from<const V: usize>(&mut self, other: &Progress<V>) {
        (self.position, self.starts) = (other.position, other.starts);
        (self.walked, self.lanes) = (other.walked.resize(), other.lanes.resize());
        (self.succeeded, self.remembered) = (other.succeeded.resize(), other.remembered.resize());
        (self.held, self.waiting) = (other.held.resize(), other.waiting.resize());
    }

    /// The position of the part at which it waits for the host, if it does.
    #[inline(always)]
    pub fn waits_at(&self) -> Option<usize> {
        (self.starts != 0).then_some(self.position)
    }

    /// The starts that it waits for in the part at `position`.
    #[inline(always)]
    pub fn starts_at(&self, position: usize) -> u64 {
        if self.position == position { self.starts } else { 0 }
    }
}
