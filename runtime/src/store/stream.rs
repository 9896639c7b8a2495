//! Writes whole columns past the cache: all of the runtime's `unsafe`.
//!
//! An ordinary store first reads its cache line, which is wasted where all of it is overwritten. A
//! *streaming* store does not, but its memory must not be touched again until its thread has passed a
//! fence. One for each block would cost half the gain. So blocks give up their cells until the next.

use std::marker::PhantomData;
use std::slice::IterMut;

use arrayvec::ArrayVec;
use sbvm_interp::{Cells, Columns, LANES};

use super::block::Block;

/// So many blocks share a fence. Tests have small worlds, and must get there too.
const MOST_HELD: usize = if cfg!(debug_assertions) { 2 } else { 32 };

/// Keeps a value on the thread that must pass the fence.
type Unsendable = PhantomData<*const ()>;

pub(super) struct Stream {
    draft: Cells,
    /// The cells of the blocks that have been opened since the last fence, each with its position.
    held: ArrayVec<(usize, Columns), MOST_HELD>,
    _thread: Unsendable,
}

/// What is left to write of a column that a [`Stream`] holds.
pub(super) struct Outlet<'a> {
    groups: IterMut<'a, [u64; 64]>,
    _thread: Unsendable,
}

impl Stream {
    /// Nothing, on a processor for which there are no streaming stores.
    #[inline(always)]
    pub fn new() -> Option<Self> {
        let new =
            || Stream { draft: Cells([0; LANES]), held: ArrayVec::new(), _thread: PhantomData };
        cfg!(target_arch = "x86_64").then(new)
    }

    /// Takes the cells of the block `at` until the next flush. Returns a place to draft one of its
    /// columns in, and the way to that column.
    #[inline(always)]
    pub fn open(
        &mut self,
        (blocks, at): (&mut [Block], usize),
        column: u32,
    ) -> (&mut Cells, Outlet<'_>) {
        if self.held.is_full() {
            self.flush(blocks);
        }
        let slot = self.held.len();
        self.held.push((at, std::mem::take(&mut blocks[at].columns)));
        let groups = self.held[slot].1.words_mut(column).as_chunks_mut().0.iter_mut();
        (&mut self.draft, Outlet { groups, _thread: PhantomData })
    }

    /// Gives the `blocks` their cells back.
    pub fn flush(&mut self, blocks: &mut [Block]) {
        fence();
        self.held.drain(..).for_each(|(at, columns)| blocks[at].columns = columns);
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        fence();
    }
}

impl Outlet<'_> {
    /// Writes the column's next 64 cells.
    #[inline(always)]
    pub fn put(&mut self, cells: &[u64; 64]) {
        let group = self.groups.next().expect("the column has room");
        #[cfg(not(target_arch = "x86_64"))]
        group.copy_from_slice(cells);
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::x86_64::{__m128i, _mm_stream_si128};

            use zerocopy::{FromBytes, IntoBytes};

            let pairs = <[__m128i; 32]>::mut_from_bytes(group.as_mut_bytes());
            let pairs = pairs.expect("a column of whole groups starts on a cache line");
            for (to, &pair) in pairs.iter_mut().zip(cells.as_chunks::<2>().0) {
                // SAFETY: `to` is a reference, so it is aligned and may be written. `groups` does not
                // yield it again, and the stream that owns it gives that up only in `flush` and `drop`,
                // after a fence on this thread.
                unsafe { _mm_stream_si128(to, zerocopy::transmute!(pair)) };
            }
        }
    }
}

fn fence() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: it needs only SSE, which is part of this architecture.
    unsafe {
        std::arch::x86_64::_mm_sfence()
    };
}
