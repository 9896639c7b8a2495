//! The seats of a page whose few entities are far apart.

use std::mem::offset_of;

use crate::{Mask, WIDE};

/// Which of a page's rows have a seat in its run. They have them in order, and without gaps.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Packed {
    rows: Mask<WIDE>,
    /// For each word of those, how many there are before it.
    before: [u16; WIDE],
}

impl Packed {
    /// Where the words of its rows are.
    pub const ROWS: usize = offset_of!(Packed, rows);
    /// Where the `u16` counts of the rows before each word are.
    pub const BEFORE: usize = offset_of!(Packed, before);

    pub(crate) fn new(rows: Mask<WIDE>) -> Self {
        let mut count = 0;
        let before = rows.0.map(|word| {
            let before = count;
            count += word.count_ones() as u16;
            before
        });
        Packed { rows, before }
    }

    pub(crate) fn rows(&self) -> Mask<WIDE> {
        self.rows
    }

    /// The position in the run of a page's `lane`, if that has a seat.
    #[inline]
    pub(crate) fn position(&self, lane: usize) -> Option<usize> {
        let (word, bit) = (self.rows.0[lane / 64], 1 << (lane % 64));
        let earlier =
            usize::from(self.before[lane / 64]) + (word & (bit - 1)).count_ones() as usize;
        (word & bit != 0).then_some(earlier)
    }
}
