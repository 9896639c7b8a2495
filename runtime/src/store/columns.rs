//! Writes to all of a template or of a group, a page at a time.

use sbvm_bytecode::{Id, Kind, Type};
use sbvm_interp::{Lines, Mask, Page, Threshold, WIDE, is_dense, prefetch_all};
use smallvec::SmallVec;

use super::Store;
use super::block::{Block, Flag, Notes, REMOTE, bits, from_run, to_run};
use super::form::Target;
use super::group::Group;
use super::layouts::Finder;
use super::shape::{Sensor, Shape};
use super::share::{MANY_VALUES, Share, check_count};
use super::write::write_plain;
use crate::error::Result;
use crate::{Field, FieldType};

/// Runs of blocks for each thread, since a run costs only its own pages.
const SHARES: usize = 4;

/// The most thresholds that are tested as one column is written.
const MOST_TESTS: usize = 8;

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
                Lines::of(values).fetch(64..72);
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

    /// Writes one field of `lanes` of a page, and starts loading that of the `next`.
    #[inline(always)]
    fn write_page<T: FieldType, E>(
        &mut self,
        (Stop { page, at, target }, next): (Stop<'_>, Option<Stop<'_>>),
        (lanes, values): (Mask<WIDE>, Values<'_, E>),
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
        let next = next.unwrap_or(Stop { page, at, target });
        let coming = &self.blocks[next.at];
        coming.prefetch_plane(Flag::Alive as usize);
        let coming = Lines::of(&coming.columns.words(next.target.place.index)[next.page.run()]);

        let (mut tests, mut before) = (Tests::new(), 0);
        let are_all_tested = self.find_tests(at, target, &mut tests);
        let run = &mut self.blocks[at].columns.words_mut(target.place.index)[page.run()];
        self.vectors.fill_and_test(
            (run, coming),
            #[inline(always)]
            |word, cells| {
                values.fill((word, lanes.0[word], before), cells, &encode);
                before += lanes.0[word].count_ones() as usize;
            },
            &mut tests,
        );
        match are_all_tested {
            None => self.blocks[at].mark_all(target.marks, written, self.due),
            Some(are_all) => self.take_in((at, page), (target, written), &tests, are_all),
        }
    }

    /// Lists the watched thresholds on a field, and returns whether no other watched sensor reads it; or
    /// nothing, if they had better wait for the tick.
    #[inline(always)]
    fn find_tests(&self, at: usize, target: &Target, tests: &mut Tests) -> Option<bool> {
        let (block, cause) = (&self.blocks[at], target.marks.bits().0);
        if cause == 0 || self.is_profiled || !block.paces.is_empty() {
            return None;
        }
        let (shape, mut are_all) = (self.layouts.shape(block), true);
        for sensor in readers(block, shape, cause) {
            let Some(direct) = sensor.direct else {
                are_all = false;
                continue;
            };
            if direct.place != target.place || tests.len() == MOST_TESTS {
                tests.clear();
                return None;
            }
            tests.push((direct.threshold, Mask::EMPTY));
            for plane in [sensor.first_plane, sensor.watchers, shape.awake_flag(sensor) as u32] {
                block.prefetch_plane(plane as usize);
            }
        }
        Some(are_all)
    }

    /// Takes in what the tests have found of `lanes`, and leaves the write to other sensors unless
    /// the tests `are_all` that read it.
    #[inline(always)]
    fn take_in(
        &mut self,
        (at, page): (usize, &Page),
        (target, lanes): (&Target, Mask<WIDE>),
        tests: &Tests,
        are_all: bool,
    ) {
        let (block, cause) = (&mut self.blocks[at], target.marks.bits().0);
        let (shape, is_all) = (self.layouts.shape(block), lanes == block.flag(Flag::Alive));
        let (exact, mut found) = (block.notes.disturb(shape, cause), tests.iter());
        for word in 0..block.notes.watched.len() {
            let watched = block.notes.watched[word] & shape.audience.sensors_in(word, cause);
            for index in bits(watched).map(|bit| 64 * word + bit) {
                let sensor = &shape.sensors[index];
                if sensor.direct.is_none() || sensor.reads & cause == 0 {
                    continue;
                }
                let plane = sensor.first_plane;
                let Some(&(_, holds)) = found.next() else { break };
                let holds = to_run(holds, page.base.into());
                let flips = (block.plane(plane as usize) ^ holds) & lanes;
                let woken = flips & block.plane(sensor.watchers as usize);
                block.assign(plane as usize, lanes, holds);
                block.notes.exact |= Notes::bit_of(index) & if is_all { u64::MAX } else { exact };
                block.raise(shape.awake_flag(sensor), woken);
                if !woken.is_empty() {
                    block.wake(self.due);
                }
            }
        }
        let untested = block.notes.changed & !block.notes.tested;
        let marks = if are_all { target.marks.without_cause() } else { target.marks };
        block.mark_all(marks, lanes, self.due);
        block.notes.tested = block.notes.changed & !untested & !REMOTE;
    }
}

type Tests = SmallVec<[(Threshold, Mask<WIDE>); MOST_TESTS]>;

/// The watched sensors that read a cause.
#[inline(always)]
fn readers<'a>(block: &Block, shape: &'a Shape, cause: u64) -> impl Iterator<Item = &'a Sensor> {
    let watched = block.notes.watched_for(shape, cause).map(|at| &shape.sensors[at]);
    watched.filter(move |it| it.reads & cause != 0)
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
        self.check_plain(values, |value| value.plain_cell().1)?;
        self.share(
            values.len() >= MANY_VALUES,
            SHARES,
            #[inline(always)]
            |share| {
                let (mut finder, mut rest) = (Finder::new(share.layouts, field.key), values);
                let indices = &share.families[kind.index()].pages;
                let mut next = indices.first().and_then(|&it| share.stop(it as usize, &mut finder));
                for (at, &index) in indices.iter().enumerate() {
                    let (stop, all) = (next, rest);
                    next = indices.get(at + 1).and_then(|&it| share.stop(it as usize, &mut finder));
                    rest = &rest[share.tenancies[index as usize].count.into()..];
                    if let Some(stop) = stop {
                        let lanes =
                            from_run(share.blocks[stop.at].flag(Flag::Alive), stop.page.run());
                        let values = Values { all, positions: None };
                        share.write_page::<T, _>((stop, next), (lanes, values), |it| {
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
        self.check_plain(values, |value| encode(value).1)?;
        self.share(
            values.len() >= MANY_VALUES,
            SHARES,
            #[inline(always)]
            |share| {
                let mut finder = Finder::new(share.layouts, field.key);
                let mut next = group.parts.first().and_then(|it| share.stop(it.page, &mut finder));
                for (at, part) in group.parts.iter().enumerate() {
                    let (stop, later) = (next, group.parts.get(at + 1));
                    next = later.and_then(|it| share.stop(it.page, &mut finder));
                    if let Some(later) = later.filter(|_| next.is_some()) {
                        prefetch_all(&later.positions);
                    }
                    if let Some(stop) = stop {
                        let values = Values { all: values, positions: Some(&part.positions) };
                        share.write_page::<T, _>((stop, next), (part.lanes, values), |it| {
                            encode(it).0
                        });
                    }
                }
            },
        );
        Ok(())
    }
}
