//! Memory that starts on a cache line.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};

use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::Mask;

#[derive(Clone, FromBytes, IntoBytes, Immutable)]
#[repr(C, align(64))]
struct Line([u64; 8]);

/// Words that fill whole cache lines.
#[derive(Clone, Default)]
pub struct Words(Box<[Line]>);

impl Words {
    /// At least `len` zeros.
    pub fn zeroed(len: usize) -> Self {
        Words(vec![Line([0; 8]); len.div_ceil(8)].into())
    }

    /// The bytes that `len` words take.
    pub fn bytes(len: usize) -> u64 {
        len.div_ceil(8) as u64 * size_of::<Line>() as u64
    }

    /// The words as masks that an engine and the runtime can both write.
    #[inline(always)]
    pub fn share<const W: usize>(&mut self) -> &[Cell<Mask<W>>] {
        let masks = <[Mask<W>]>::mut_from_bytes(self.0.as_mut_bytes());
        Cell::from_mut(masks.expect("a line is whole masks")).as_slice_of_cells()
    }
}

impl Deref for Words {
    type Target = [u64];

    #[inline(always)]
    fn deref(&self) -> &[u64] {
        zerocopy::transmute_ref!(&*self.0)
    }
}

impl DerefMut for Words {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u64] {
        zerocopy::transmute_mut!(&mut *self.0)
    }
}
