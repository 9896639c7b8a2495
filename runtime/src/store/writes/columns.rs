//! Writes a column, a page at a time.

use arrayvec::ArrayVec;
use sbvm_bytecode::Type;
use sbvm_interp::{Directory, Mask, NARROW, Page, Row, WIDE, is_dense, prefetch, prefetch_at};

use super::narrow::Written;
use super::share::{STAGE, Share};
use super::single::write_plain;
use super::thresholds::Tests;
use crate::FieldType;
use crate::store::Shape;
use crate::store::block::{Flag, bits, from_run, to_run};
use crate::store::layout::layouts::Finder;
use crate::store::layout::target::Target;
use crate::store::run::MOST_PACKED;

/// The values for some lanes of a page.
pub(super) struct Values<'a, E> {
    all: &'a [E],
    /// Each lane's position in `all`; without these, the lanes take them in turn.
    positions: Option<&'a [u32]>,
}

impl<E> Values<'_, E> {
    /// The value of a lane that has `nth` others before it.
    #[inline(always)]
    pub fn of(&self, nth: usize, lane: usize) -> &E {
        &self.all[self.positions.map_or(nth, |positions| positions[lane] as usize)]
    }

    /// Writes `lanes` of the page's 64 `cells` at `word`, which have `before` others before them.
    #[inline(always)]
    fn fill(
        &self,
        (word, lanes, before): (usize, u64, usize),
        cells: &mut [u64; 64],
        encode: impl Fn(&E) -> u64,
    ) {
        match self.positions {
            None if lanes == u64::MAX => {
                let values = &self.all[before..][..64];
                cells.iter_mut().zip(values).for_each(|(cell, value)| *cell = encode(value));
            }
            Some(positions) if lanes == u64::MAX => {
                for (cell, &at) in cells.iter_mut().zip(&positions[64 * word..][..64]) {
                    *cell = encode(&self.all[at as usize]);
                }
            }
            _ => {
                for (nth, bit) in (before..).zip(bits(lanes)) {
                    cells[bit % 64] = encode(self.of(nth, 64 * word + bit));
                }
            }
        }
    }
}

/// Whether a plain `T` is neither a bool nor a reference.
#[inline(always)]
fn is_number<T: FieldType>() -> bool {
    !T::fits(Type::Bool) && !T::fits(Type::Entity)
}

/// Some of a page's rows, and the position of each one's value.
pub(super) type Members<'a> = (&'a Mask<WIDE>, &'a [u32]);

/// A page's share of a write: its position, the values, and whom they are for unless that is all in turn.
pub(super) type Portion<'a, E> = (usize, &'a [E], Option<Members<'a>>);

/// A page whose field is about to be written.
#[derive(Clone, Copy)]
pub(super) struct Stop<'a> {
    pub page: &'a Page,
    /// The position of its block among the share's.
    pub at: usize,
    pub shape: &'a Shape,
    pub target: &'a Target,
}

impl<'a> Share<'a> {
    /// Writes one field of those `portions` that are its own. Those of a cast are small and many, so that
    /// is done in stages.
    #[inline(always)]
    pub(super) fn write_pages<'v, T: FieldType, E: 'v>(
        &mut self,
        key: u64,
        mut portions: impl Iterator<Item = Portion<'v, E>>,
        encode: impl Fn(&E) -> u64,
    ) {
        let (mut finder, mut tests) = (Finder::new(self.layouts, key), Tests::default());
        let (mut staged, mut packed) = (ArrayVec::<_, STAGE>::new(), [0; MOST_PACKED]);
        loop {
            for portion @ (page, _, members) in portions.by_ref() {
                members.inspect(|(_, positions)| prefetch_at(positions, 0));
                let Some(stop) = self.stop(page, &mut finder) else { continue };
                staged.push((stop, portion));
                if staged.is_full() {
                    break;
                }
            }
            if staged.is_empty() {
                return;
            }
            let mut narrow = ArrayVec::<_, STAGE>::new();
            for (stop, portion) in staged.drain(..) {
                let (lanes, values) = self.values(stop, portion, &mut packed);
                if self.blocks[stop.at].words() == NARROW && is_number::<T>() && !self.is_profiled {
                    narrow.push(self.write_narrow(stop, (lanes.resize(), values), &encode));
                } else {
                    self.write_page::<T, _>(stop, (lanes, values), &mut tests, &encode);
                }
            }
            self.test_narrow(&narrow);
        }
    }

    /// The lanes of a page's run that a portion is for, and their values.
    #[inline(always)]
    pub(super) fn values<'v, E>(
        &self,
        stop: Stop<'_>,
        (index, all, members): Portion<'v, E>,
        packed: &'v mut [u32; MOST_PACKED],
    ) -> (Mask<WIDE>, Values<'v, E>) {
        let (lanes, positions) = match members {
            None => (from_run(self.blocks[stop.at].flag(Flag::Alive), stop.page.run()), None),
            Some(members) if stop.page.is_packed() => {
                pack(self.directory, (index, members), packed)
            }
            Some((&lanes, positions)) => (lanes, Some(positions)),
        };
        (lanes, Values { all, positions })
    }

    #[inline(always)]
    pub(super) fn stop(&self, page: usize, finder: &mut Finder<'a>) -> Option<Stop<'a>> {
        let page = &self.directory.pages()[page];
        let (at, shape) = (self.own(page.block as usize)?, self.layouts.shape_of(page.form).1);
        prefetch(&self.blocks[at].columns);
        prefetch(&self.blocks[at].notes.watched);
        prefetch(shape);
        Some(Stop { page, at, shape, target: finder.find(page)? })
    }

    #[inline(always)]
    fn write_narrow<E>(
        &mut self,
        Stop { page, at, shape, target }: Stop<'a>,
        (lanes, values): (Mask<NARROW>, Values<'_, E>),
        encode: impl Fn(&E) -> u64,
    ) -> Written<'a> {
        shape.audience.prefetch();
        let run = &mut self.blocks[at].columns.words_mut(target.place.index)[page.run()];
        lanes.lanes().enumerate().for_each(|(nth, lane)| run[lane] = encode(values.of(nth, lane)));
        Written { at, shape, marks: target.marks, lanes: Mask([lanes.0[0] << page.base]) }
    }

    /// Writes one field of `lanes` of a page's run.
    #[inline(always)]
    fn write_page<T: FieldType, E>(
        &mut self,
        Stop { page, at, shape, target }: Stop<'_>,
        (lanes, values): (Mask<WIDE>, Values<'_, E>),
        tests: &mut Tests,
        encode: impl Fn(&E) -> u64,
    ) {
        // A reference that stays as it was must not be followed again, so each is compared.
        if !is_number::<T>() {
            for (nth, lane) in lanes.lanes().enumerate() {
                let seat = (&mut self.blocks[at], page.seat(lane).lane);
                write_plain::<T>(
                    seat,
                    (target, encode(values.of(nth, lane))),
                    (self.due, self.heap),
                );
            }
            return;
        }
        let written = to_run(lanes, page.base.into());
        if !is_dense(lanes) {
            let run = &mut self.blocks[at].columns.words_mut(target.place.index)[page.run()];
            lanes
                .lanes()
                .enumerate()
                .for_each(|(nth, lane)| run[lane] = encode(values.of(nth, lane)));
            return self.blocks[at].mark_all(target.marks, written, self.due);
        }
        let (block, mut before) = (&self.blocks[at], 0);
        let is_tested = target.marks.cause().is_some()
            && !self.is_profiled
            && block.paces.is_empty()
            && tests.find((block, shape), page, target);
        if is_tested {
            tests.prefetch(block);
        }
        self.vectors.fill_and_test(
            &mut self.blocks[at].columns.words_mut(target.place.index)[page.run()],
            #[inline(always)]
            |word, cells| {
                values.fill((word, lanes.0[word], before), cells, &encode);
                before += lanes.0[word].count_ones() as usize;
            },
            if is_tested { &mut tests.thresholds } else { &mut [] },
        );
        match is_tested {
            true => tests.take_in((&mut self.blocks[at], page), (target, written), self.due),
            false => self.blocks[at].mark_all(target.marks, written, self.due),
        }
    }
}

/// The lanes of a packed page's run that its members have, and the position of each one's value.
#[inline(never)]
fn pack<'p>(
    directory: &Directory,
    (index, (rows, by_row)): (usize, Members<'_>),
    positions: &'p mut [u32; MOST_PACKED],
) -> (Mask<WIDE>, Option<&'p [u32]>) {
    let mut lanes = Mask::EMPTY;
    for lane in rows.lanes() {
        let (page, seat) = directory.seat_of_living(Row::new(index, lane));
        positions[seat.lane - page.run().start] = by_row[lane];
        lanes.insert(seat.lane - page.run().start);
    }
    (lanes, Some(positions))
}
