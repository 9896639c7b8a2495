//! The lanes that the host is about to hear of, listed once for all that is done with each.

use sbvm_interp::{Cells, LANES, Mask, Vectors, WIDE, is_dense};
use zerocopy::IntoBytes;

/// For each byte, the positions of its bits, and how many they are.
static POSITIONS: [([u16; 8], u8); 256] = {
    let (mut table, mut byte) = ([([0; 8], 0); 256], 0);
    while byte < table.len() {
        let ((positions, count), mut rest) = (&mut table[byte], byte);
        while rest != 0 {
            positions[*count as usize] = rest.trailing_zeros() as u16;
            (*count, rest) = (*count + 1, rest & (rest - 1));
        }
        byte += 1;
    }
    table
};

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

    /// Writes eight for each byte of the mask and keeps those that count, which takes no branch.
    #[inline(never)]
    fn list_many(&mut self) {
        let (words, mut count) = (self.unlisted.take().unwrap_or(Mask::EMPTY).0.map(u64::to_le), 0);
        for (first, &byte) in (0..).step_by(8).zip(words.as_bytes()) {
            let (positions, kept) = &POSITIONS[usize::from(byte)];
            self.lanes[count..][..8].copy_from_slice(&positions.map(|at| first + at));
            count += usize::from(*kept);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_lists_each_lane_with_its_handle() {
        let (handles, mut listing) = (Vec::from_iter(1000..1000 + LANES as u64), Listing::new());
        let each_byte = (0..=u8::MAX).map(|byte| Mask([u64::from_ne_bytes([byte; 8]); WIDE]));
        for mask in each_byte.chain([Mask::only(7), Mask::first(LANES) - Mask::first(470)]) {
            listing.begin(mask, &handles, Vectors::default());
            assert!(listing.lanes().eq(mask.lanes()));
            assert!(listing.handles().iter().eq(mask.lanes().map(|lane| &handles[lane])));
        }
    }
}
