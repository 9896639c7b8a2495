//! Hands out the listed entities a page at a time, to a host that does not mix templates.

use std::ops::Range;

use sbvm_interp::Vectors;

use crate::store::bits;
use crate::{Batch, Entity, Host};

/// A host, with the loops around it that are compiled for its type. A cast of small templates makes
/// thousands of calls in a tick, which can then be inlined.
pub(crate) trait Callee: Host {
    /// Has it act on each page's part of a `batch` in turn.
    fn act_by_page(&mut self, batch: &mut Batch<'_>, vectors: Vectors);
}

impl<H: Host> Callee for H {
    fn act_by_page(&mut self, batch: &mut Batch<'_>, vectors: Vectors) {
        let all = batch.entities();
        for_each_page(all, vectors, |positions| {
            batch.call.narrow(all, positions);
            self.act(batch);
        });
    }
}

/// Calls `visit` for the positions of all `entities`, or for those of each page in turn.
#[inline(always)]
pub(super) fn for_each_batch(
    entities: &[Entity],
    (is_by_page, vectors): (bool, Vectors),
    mut visit: impl FnMut(Range<usize>),
) {
    /// Apart from its caller, whose masks would be reloaded after each call of the host.
    #[inline(never)]
    fn apart(entities: &[Entity], vectors: Vectors, visit: impl FnMut(Range<usize>)) {
        for_each_page(entities, vectors, visit)
    }
    if is_by_page {
        apart(entities, vectors, visit)
    } else if !entities.is_empty() {
        visit(0..entities.len())
    }
}

#[inline(always)]
fn for_each_page(entities: &[Entity], vectors: Vectors, mut visit: impl FnMut(Range<usize>)) {
    let (lasts, mut start) = (vectors.lasts_of_pages(zerocopy::transmute_ref!(entities)), 0);
    for (first, &word) in (0..entities.len()).step_by(64).zip(&lasts.0) {
        for end in bits(word).map(|last| first + last + 1) {
            visit(std::mem::replace(&mut start, end)..end);
        }
    }
}
