//! Writes to all of a template or of a group, a page at a time.

use sbvm_bytecode::{Id, Kind, Packing, Type};
use sbvm_interp::{LANES, Mask, Page, WIDE, is_dense, prefetch_all};
use smallvec::SmallVec;

use super::Store;
use super::block::{Flag, Notes, from_run, to_run};
use super::form::Target;
use super::group::Group;
use super::shape::Direct;
use super::share::{MANY_VALUES, Share, check_count};
use super::write::write_plain;
use crate::error::Result;
use crate::{Field, FieldType};

/// Runs of blocks for each thread, since a run costs only its own pages.
const SHARES: usize = 4;

/// Sensors, by position, that are run as their column is written.
type Eager = SmallVec<[(usize, Direct); 4]>;

impl Share<'_> {
    /// Starts loading a page's column, which is about to be written.
    #[inline(always)]
    fn prefetch_page(&self, page: &Page, key: u64) {
        if usize::from(page.len) == LANES
            && let Some(at) = self.own(page.block as usize)
            && let Some(target) =
                self.layouts.form(page).find(key).filter(|it| it.place.packing == Packing::Word)
        {
            self.blocks[at].prefetch_plane(Flag::Alive as usize);
            let column = self.blocks[at].columns.words(target.place.index).first_chunk::<LANES>();
            column.inspect(|&column| prefetch_all(column));
        }
    }

    /// Writes one field of `lanes` of a page, which have `cells` in order.
    #[inline(always)]
    fn write_page(
        &mut self,
        (page, lanes): (&Page, Mask<WIDE>),
        key: u64,
        cells: impl Iterator<Item = u64>,
    ) {
        let (Some(at), Some(target)) =
            (self.own(page.block as usize), self.layouts.form(page).find(key))
        else {
            return;
        };
        // A reference that stays as it was must not be followed again, so each is compared.
        if matches!(target.ty, Type::Bool | Type::Entity | Type::Record) {
            for (lane, cell) in lanes.lanes().zip(cells) {
                let seat = (&mut self.blocks[at], page.seat(lane).lane);
                write_plain(seat, (target, cell), (self.due, self.heap));
            }
            return;
        }
        let (mut eager, written) = (Eager::new(), to_run(lanes, page.base.into()));
        let is_eager = is_dense(lanes) && self.find_eager(at, target, &mut eager);
        let column = &mut self.blocks[at].columns.words_mut(target.place.index)[page.run()];
        if lanes == Mask([u64::MAX; WIDE]) || lanes == Mask::first(lanes.count()) {
            column.iter_mut().zip(cells).for_each(|(slot, cell)| *slot = cell);
        } else {
            lanes.lanes().zip(cells).for_each(|(lane, cell)| column[lane] = cell);
        }
        if is_eager {
            self.run_eager(at, (target, written), &eager);
        }
        let marks = if is_eager { target.marks.without_cause() } else { target.marks };
        self.blocks[at].mark_all(marks, written, self.due);
    }

    /// Lists the watched sensors that read a field, if they all just compare it with a constant.
    /// It is then cheaper to run them while the column is in the cache than to mark it.
    #[inline(always)]
    fn find_eager(&self, at: usize, target: &Target, eager: &mut Eager) -> bool {
        let (block, cause) = (&self.blocks[at], target.marks.bits().0);
        if cause == 0 || self.is_profiled || !block.paces.is_empty() {
            return false;
        }
        let shape = self.layouts.shape(block);
        for index in block.notes.watched().filter(|&it| shape.sensors[it].reads & cause != 0) {
            let sensor = &shape.sensors[index];
            match sensor.direct {
                Some(direct)
                    if direct.place == target.place && eager.len() < eager.inline_size() =>
                {
                    eager.push((index, direct));
                    for plane in [direct.plane, sensor.watchers, shape.awake_flag(sensor) as u32] {
                        block.prefetch_plane(plane as usize);
                    }
                }
                _ => return false,
            }
        }
        true
    }

    #[inline(always)]
    fn run_eager(&mut self, at: usize, (target, lanes): (&Target, Mask<WIDE>), eager: &Eager) {
        let block = &mut self.blocks[at];
        let (shape, is_all) = (self.layouts.shape(block), lanes == block.flag(Flag::Alive));
        let exact = block.notes.disturb(shape, target.marks.bits().0);
        for &(index, Direct { place, threshold, plane }) in eager {
            let (sensor, holds) = (
                &shape.sensors[index],
                self.vectors.test((&block.columns, place), threshold, lanes),
            );
            let woken = (block.plane(plane as usize) ^ holds)
                & lanes
                & block.plane(sensor.watchers as usize);
            block.assign(plane as usize, lanes, holds);
            block.notes.exact |= Notes::bit_of(index) & if is_all { u64::MAX } else { exact };
            if !woken.is_empty() {
                block.raise(shape.awake_flag(sensor), woken);
                block.wake(self.due);
            }
        }
    }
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
                let (pages, mut rest) = (share.directory.pages(), values);
                let indices = &share.families[kind.index()].pages;
                let mut ahead = indices.iter().skip(1);
                for &index in indices {
                    let (page, these) = (&pages[index as usize], rest);
                    rest = &rest[share.tenancies[index as usize].count.into()..];
                    ahead
                        .next()
                        .inspect(|&&next| share.prefetch_page(&pages[next as usize], field.key));
                    if let Some(at) = share.own(page.block as usize) {
                        let lanes = from_run(share.blocks[at].flag(Flag::Alive), page.run());
                        let cells = these[..these.len() - rest.len()].iter();
                        share.write_page(
                            (page, lanes),
                            field.key,
                            cells.map(|it| it.plain_cell().0),
                        );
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
                let pages = share.directory.pages();
                for (at, part) in group.parts.iter().enumerate() {
                    if let Some(next) = group.parts.get(at + 1).filter(|it| is_dense(it.lanes))
                        && share.own(pages[next.page].block as usize).is_some()
                    {
                        share.prefetch_page(&pages[next.page], field.key);
                        prefetch_all(&next.positions);
                    }
                    let page = (&pages[part.page], part.lanes);
                    let cell = |&at: &u32| encode(&values[at as usize]).0;
                    match part.lanes.count() == part.positions.len() {
                        true => share.write_page(page, field.key, part.positions.iter().map(cell)),
                        false => {
                            let positions = part.lanes.lanes().map(|lane| &part.positions[lane]);
                            share.write_page(page, field.key, positions.map(cell))
                        }
                    }
                }
            },
        );
        Ok(())
    }
}
