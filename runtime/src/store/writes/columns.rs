//! Writes to all of a template or of a group, a page at a time.

use sbvm_bytecode::{Id, Kind, Type};
use sbvm_interp::{Directory, Mask, Page, Row, WIDE, is_dense};

use super::group::{Group, Part};
use super::share::{MANY_VALUES, Share, check_count};
use super::single::write_plain;
use super::thresholds::Tests;
use crate::error::Result;
use crate::store::Store;
use crate::store::block::{Flag, bits, from_run, to_run};
use crate::store::layout::form::Target;
use crate::store::layout::layouts::Finder;
use crate::store::run::MOST_PACKED;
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

/// A page whose field is about to be written.
#[derive(Clone, Copy)]
struct Stop<'a> {
    page: &'a Page,
    /// The position of its block among the share's.
    at: usize,
    target: &'a Target,
}

impl<'a> Share<'a> {
    #[inline(always)]
    fn stop(&self, page: usize, finder: &mut Finder<'a>) -> Option<Stop<'a>> {
        let page = &self.directory.pages()[page];
        Some(Stop { page, at: self.own(page.block as usize)?, target: finder.find(page)? })
    }

    /// Writes one field of `lanes` of a page's run.
    #[inline(always)]
    fn write_page<T: FieldType, E>(
        &mut self,
        Stop { page, at, target }: Stop<'_>,
        (lanes, values): (Mask<WIDE>, Values<'_, E>),
        tests: &mut Tests,
        encode: impl Fn(&E) -> u64,
    ) {
        // A reference that stays as it was must not be followed again, so each is compared.
        if T::fits(Type::Bool) || T::fits(Type::Entity) {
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
            && tests.find((block, self.layouts), page, target);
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
) -> (Mask<WIDE>, &'p [u32]) {
    let mut lanes = Mask::EMPTY;
    for lane in part.lanes.lanes() {
        let (page, seat) = directory.seat_of_living(Row::new(part.page, lane));
        positions[seat.lane - page.run().start] = part.positions[lane];
        lanes.insert(seat.lane - page.run().start);
    }
    (lanes, positions)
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
        check_count(self.population.families[kind.index()].count, values.len())?;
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
                let (mut finder, mut rest) = (Finder::new(share.layouts, field.key), values);
                let mut tests = Tests::default();
                for &index in &share.families[kind.index()].pages {
                    let all = rest;
                    rest = &rest[share.tenancies[index as usize].count.into()..];
                    if let Some(stop) = share.stop(index as usize, &mut finder) {
                        let lanes =
                            from_run(share.blocks[stop.at].flag(Flag::Alive), stop.page.run());
                        let values = Values { all, positions: None };
                        share.write_page::<T, _>(stop, (lanes, values), &mut tests, |it| {
                            it.plain_cell().0
                        });
                    }
                }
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
                let (mut finder, mut tests) =
                    (Finder::new(share.layouts, field.key), Tests::default());
                let mut packed = [0; MOST_PACKED];
                for part in &group.parts {
                    if let Some(stop) = share.stop(part.page, &mut finder) {
                        let (lanes, positions) = match stop.page.is_packed() {
                            true => pack(share.directory, part, &mut packed),
                            false => (part.lanes, &part.positions[..]),
                        };
                        let values = Values { all: values, positions: Some(positions) };
                        share.write_page::<T, _>(stop, (lanes, values), &mut tests, |it| {
                            encode(it).0
                        });
                    }
                }
            },
        );
        Ok(())
    }
}
