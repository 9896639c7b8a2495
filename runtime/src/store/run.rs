//! How many lanes a page takes for its entities.

use sbvm_interp::{LANES, Mask, WIDE};

/// A page with more entities than this is never packed. Packed rows are dearer to find.
pub(crate) const MOST_PACKED: usize = LANES / 4;

/// The room that a page has in a block.
#[derive(Clone, Copy)]
pub(crate) struct Run {
    /// A power of two.
    pub len: usize,
    /// If it is packed, the rows that have a seat.
    pub packed: Option<Mask<WIDE>>,
}

impl Run {
    /// The run of a page whose entities are in its first `span` lanes.
    pub fn spanning(span: usize) -> Self {
        Run { len: span.next_power_of_two(), packed: None }
    }

    /// The shortest run for these `rows` of a page.
    pub fn of(rows: Mask<WIDE>) -> Self {
        let (spanning, len) = (Run::spanning(span_of(rows)), rows.count().next_power_of_two());
        if len < spanning.len && len <= MOST_PACKED {
            Run { len, packed: Some(rows) }
        } else {
            spanning
        }
    }

    /// The same, with its spare seats given to the rows that the next entities will get.
    pub fn with_room_to_grow(self) -> Self {
        Run {
            packed: self.packed.map(|rows| rows | free_rows(rows, self.len - rows.count())),
            ..self
        }
    }
}

/// The lowest `count` rows of a page that are not `taken`.
pub(super) fn free_rows(taken: Mask<WIDE>, count: usize) -> Mask<WIDE> {
    (Mask::first(LANES) - taken).lowest(count)
}

/// How many lanes there are up to the last of these.
pub(crate) fn span_of(lanes: Mask<WIDE>) -> usize {
    let last = lanes.0.iter().rposition(|&word| word != 0);
    last.map_or(0, |at| 64 * at + lanes.0[at].ilog2() as usize + 1)
}
