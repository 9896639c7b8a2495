//! Writes a column of points. A position goes to its spot at once, so that nothing is left to publish.

use sbvm_interp::{Mask, WIDE};

use super::columns::{Portion, Stop};
use super::share::Share;
use crate::Point;
use crate::store::layout::layouts::Finder;
use crate::store::{MOST_PACKED, bits, to_run};

impl Share<'_> {
    /// Writes one field of those `portions` that are its own. Returns whether it has moved anyone's spot.
    #[inline(always)]
    pub(super) fn write_points<'v, E: 'v>(
        &mut self,
        key: u64,
        portions: impl Iterator<Item = Portion<'v, E>>,
        point: impl Fn(&E) -> Point,
    ) -> bool {
        let (mut finder, mut packed, mut has_moved) =
            (Finder::new(self.layouts, key), [0; MOST_PACKED], false);
        for portion @ (index, ..) in portions {
            let Some(stop @ Stop { page, at, shape, target }) = self.stop(index, &mut finder)
            else {
                continue;
            };
            let (lanes, values) = self.values(stop, portion, &mut packed);
            let position =
                shape.position.filter(|it| it.0 == target.place.index && !page.is_packed());
            let spots = position.map_or(&[][..], |_| self.directory.positions.of_page(index));
            let [x, y, z] = self.blocks[at]
                .columns
                .points_mut(target.place.index)
                .map(|it| &mut it[page.run()]);
            let (mut changed, mut before) = (Mask::<WIDE>::EMPTY, 0);
            let words = x
                .chunks_mut(64)
                .zip(y.chunks_mut(64))
                .zip(z.chunks_mut(64))
                .zip(lanes.0)
                .enumerate();
            for (word, (((x, y), z), lanes)) in words.filter(|it| it.1.1 != 0) {
                let (spots, mut new) = (spots.get(64 * word..).unwrap_or_default(), [[0; 64]; 3]);
                for (nth, bit) in (before..).zip(bits(lanes)) {
                    let cells = point(values.of(nth, 64 * word + bit)).cells();
                    [new[0][bit % 64], new[1][bit % 64], new[2][bit % 64]] = cells;
                    spots.get(bit).inspect(|spot| spot.set(cells));
                }
                before += lanes.count_ones() as usize;
                changed.0[word] = replace(x, &new[0], lanes)
                    | replace(y, &new[1], lanes)
                    | replace(z, &new[2], lanes);
            }
            if changed.is_empty() {
                continue;
            }
            let is_published = position.is_some_and(|(_, bit)| {
                shape.named & bit == 0 && shape.feeds_of(bit.ilog2() as usize).is_empty()
            });
            let marks = if is_published { target.marks.without_export() } else { target.marks };
            self.blocks[at].mark_all(marks, to_run(changed, page.base.into()), self.due);
            has_moved |= position.is_some();
        }
        has_moved
    }
}

/// Writes `lanes` of up to 64 cells, and returns those that this changes. It has no branch, so it becomes vector code.
#[inline(always)]
fn replace(cells: &mut [i32], new: &[i32; 64], lanes: u64) -> u64 {
    let mut changed = 0;
    for (half, (cells, new)) in cells.chunks_mut(32).zip(new.chunks(32)).enumerate() {
        let (lanes, mut own) = ((lanes >> (32 * half)) as u32, 0);
        for (bit, (cell, &new)) in (0..32).zip(cells.iter_mut().zip(new)) {
            let is_new = (lanes >> bit & 1 != 0) & (*cell != new);
            *cell = std::hint::select_unpredictable(is_new, new, *cell);
            own |= u32::from(is_new) << bit;
        }
        changed |= u64::from(own) << (32 * half);
    }
    changed
}
