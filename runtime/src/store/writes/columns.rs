//! Writes to all of a template or of a group, a page at a time.

use arrayvec::ArrayVec;
use sbvm_bytecode::{Id, Kind, Type};
use sbvm_interp::{Directory, Mask, NARROW, Page, Row, WIDE, is_dense, prefetch, prefetch_at};

use super::group::{Group, Part};
use super::narrow::Written;
use super::share::{MANY_VALUES, STAGE, Share, check_count};
use super::single::write_plain;
use super::thresholds::Tests;
use crate::error::Result;
use crate::store::block::{Flag, bits, from_run, to_run};
use crate::store::layout::layouts::Finder;
use crate::store::layout::target::Target;
use crate::store::run::MOST_PACKED;
use crate::store::{Shape, Store};
use crate::{Field, FieldType};

/// Runs of blocks for each thread, since a run costs only its own pages.
const SHARES: usize = 4;

/// The values for some lanes of a page.
struct Values<'a, E> {
    all: &'a [E],
    /// Each lane's position in `all`; without these, the lanes take them in turn.
    positions: Option<&'a [u32]>,
}

impl<E> Values<'_, E> {
    /// The value of a lane that has `nth` others before it.
    #[inline(always)]
    fn of(&self, nth: usize, lane: usize) -> &E {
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

/// A page's share of a write: its position, the values, and its part of the group if they are a group's.
type Portion<'a, E> = (usize, &'a [E], Option<&'a Part>);

/// A page whose field is about to be written.
#[derive(Clone, Copy)]
struct Stop<'a> {
    page: &'a Page,
    /// The position of its block among the share's.
    at: usize,
    shape: &'a Shape,
    target: &'a Target,
}

impl<'a> Share<'a> {
    /// Writes one field of those `portions` that are its own. Those of a cast are small and many, so that
    /// is done in stages.
    #[inline(always)]
    fn write_pages<'v, T: FieldType, E: 'v>(
        &mut self,
        key: u64,
        mut portions: impl Iterator<Item = Portion<'v, E>>,
        encode: impl Fn(&E) -> u64,
    ) {
        let (mut finder, mut tests) = (Finder::new(self.layouts, key), Tests::default());
        let (mut staged, mut packed) = (ArrayVec::<_, STAGE>::new(), [0; MOST_PACKED]);
        loop {
            for (page, all, part) in portions.by_ref() {
                part.inspect(|part| prefetch_at(&part.positions, 0));
                let Some(stop) = self.stop(page, &mut finder) else { continue };
                staged.push((stop, all, part));
                if staged.is_full() {
                    break;
                }
            }
            if staged.is_empty() {
                return;
            }
            let mut narrow = ArrayVec::<_, STAGE>::new();
            for (stop, all, part) in staged.drain(..) {
                let (lanes, positions) = match part {
                    None => {
                        (from_run(self.blocks[stop.at].flag(Flag::Alive), stop.page.run()), None)
                    }
                    Some(part) if stop.page.is_packed() => pack(self.directory, part, &mut packed),
                    Some(part) => (part.lanes, Some(&part.positions[..])),
                };
                let values = Values { all, positions };
                if self.blocks[stop.at].words() == NARROW && is_number::<T>() && !self.is_profiled {
                    narrow.push(self.write_narrow(stop, (lanes.resize(), values), &encode));
                } else {
                    self.write_page::<T, _>(stop, (lanes, values), &mut tests, &encode);
                }
            }
            self.test_narrow(&narrow);
        }
    }

    #[inline(always)]
    fn stop(&self, page: usize, finder: &mut Finder<'a>) -> Option<Stop<'a>> {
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

/// The lanes of a packed page's run that a group has, and the position of each in the group.
#[inline(never)]
fn pack<'p>(
    directory: &Directory,
    part: &Part,
    positions: &'p mut [u32; MOST_PACKED],
) -> (Mask<WIDE>, Option<&'p [u32]>) {
    let mut lanes = Mask::EMPTY;
    for lane in part.lanes.lanes() {
        let (page, seat) = directory.seat_of_living(Row::new(part.page, lane));
        positions[seat.lane - page.run().start] = part.positions[lane];
        lanes.insert(seat.lane - page.run().start);
    }
    (lanes, Some(positions))
}

impl Store {
    pub fn set_column<T: FieldType>(
        &mut self,
        kind: Id<Kind>,
        field: Field<T>,
        values: &[T],
    ) -> Result {
        let tables = self.program.tables();
        let found = tables.find_field(&tables[kind], field.key).map(Target::unplaced);
        Target::writable::<T>(found.as_ref(), (&self.program, kind), field.key)?;
        check_count(self.population.census.count(kind), values.len())?;
        if !T::IS_PLAIN {
            let entities: Vec<_> = self.population.entities_of(kind).collect();
            return self.set_values(&entities, field, values);
        }
        self.check_plain(field, values, T::plain_cell)?;
        self.share(
            values.len() >= MANY_VALUES,
            SHARES,
            #[inline(always)]
            |share| {
                let (tenancies, mut rest) = (share.tenancies, values);
                let portions = share.census.pages(kind).map(|page| {
                    (page, rest.split_off(..tenancies[page].count.into()).unwrap_or_default(), None)
                });
                share.write_pages::<T, _>(field.key, portions, |it| it.plain_cell().0);
            },
        );
        Ok(())
    }

    /// `encode` gives a value's cell, and whether that can be stored.
    pub fn set_group<T: FieldType, E: Sync>(
        &mut self,
        group: &Group,
        field: Field<T>,
        values: &[E],
        encode: impl Fn(&E) -> (u64, bool) + Sync,
    ) -> Result {
        check_count(group.entities().len(), values.len())?;
        for part in &group.parts {
            group.check(part, &self.population)?;
            let page = self.population.page(part.page);
            self.population
                .layouts
                .form(page)
                .to_write::<T>((&self.program, page.kind), field.key)?;
        }
        self.check_plain(field, values, &encode)?;
        self.share(
            values.len() >= MANY_VALUES,
            SHARES,
            #[inline(always)]
            |share| {
                let portions = group.parts.iter().map(|part| (part.page, values, Some(part)));
                share.write_pages::<T, _>(field.key, portions, |it| encode(it).0);
            },
        );
        Ok(())
    }
}
