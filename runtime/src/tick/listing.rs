//! The lanes that the host is about to hear of, listed once for all that is done with each.

use sbvm_interp::{Cells, LANES, Mask, Vectors, WIDE, is_dense};

use crate::store::bits;

pub(super) struct Listing {
    handles: Box<Cells>,
    lanes: [u16; LANES],
    count: usize,
    /// Many lanes' handles are copied as vectors, and their `lanes` are listed only on demand.
    unlisted: Option<Mask<WIDE>>,
}

impl Listing {
    pub fn new() -> Self {
        Listing { handles: Cells::boxed(), lanes: [0; LANES], count: 0, unlisted: None }
    }

    /// Starts over with these lanes of a block that has these handles.
    #[inline(always)]
    pub fn begin<const W: usize>(&mut self, mask: Mask<W>, handles: &[u64], vectors: Vectors) {
        if is_dense(mask) {
            self.count = vectors.compress(handles, mask.resize(), &mut self.handles);
            self.unlisted = Some(mask.resize());
            return;
        }
        let mut count = 0;
        for lane in mask.lanes() {
            (self.lanes[count % LANES], self.handles.0[count % LANES]) =
                (lane as u16, handles[lane]);
            count += 1;
        }
        (self.count, self.unlisted) = (count, None);
    }

    #[inline(always)]
    pub fn handles(&self) -> &[u64] {
        &self.handles.0[..self.count]
    }

    /// Starts over with handles that are not of one block, which `write` lists and counts.
    #[inline(always)]
    pub fn begin_with(&mut self, write: impl FnOnce(&mut [u64; LANES]) -> usize) -> usize {
        self.count = write(&mut self.handles.0);
        self.count
    }

    #[inline(always)]
    pub fn lanes(&mut self) -> impl Iterator<Item = usize> {
        if self.unlisted.is_some() {
            self.list_many();
        }
        self.lanes[..self.count].iter().map(|&lane| lane.into())
    }

    #[inline(never)]
    fn list_many(&mut self) {
        let mut count = 0;
        for (at, word) in self.unlisted.take().unwrap_or(Mask::EMPTY).0.into_iter().enumerate() {
            for bit in bits(word) {
                self.lanes[count % LANES] = (64 * at + bit) as u16;
                count += 1;
            }
        }
    }
}
