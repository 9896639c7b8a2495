//! Hands out the listed entities a page at a time, to a host that does not mix templates.

use std::ops::Range;

use sbvm_interp::Vectors;

use crate::Entity;
use crate::store::bits_of_all;

/// Calls `visit` for the positions of all `entities`, or for those of each page in turn.
#[inline(always)]
pub(super) fn for_each_batch(
    entities: &[Entity],
    (is_by_page, vectors): (bool, Vectors),
    mut visit: impl FnMut(Range<usize>),
) {
    if is_by_page {
        for_each_page(zerocopy::transmute_ref!(entities), vectors, visit)
    } else if !entities.is_empty() {
        visit(0..entities.len())
    }
}

/// Apart from its caller, whose masks would be reloaded after each call of the host.
#[inline(never)]
fn for_each_page(handles: &[u64], vectors: Vectors, mut visit: impl FnMut(Range<usize>)) {
    let mut start = 0;
    let lasts = vectors.lasts_of_pages(handles);
    for last in bits_of_all(lasts.0.iter().copied().take(handles.len().div_ceil(64))) {
        visit(std::mem::replace(&mut start, last + 1)..last + 1);
    }
}
