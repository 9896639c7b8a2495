//! Writes and completions for many entities at once. Each checks all before it changes any.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;
use sbvm_bytecode::{Id, Kind, Type};
use sbvm_interp::{Directory, Mask, Page, Seat, Vectors, WIDE};

use super::block::{Block, Flag, from_run, to_run};
use super::codec::not_finite;
use super::due::Due;
use super::form::Target;
use super::group::Group;
use super::heap::Heap;
use super::layouts::Layouts;
use super::population::{Family, Tenancy};
use super::write::{complete, write_plain};
use super::{Seating, Store};
use crate::error::Result;
use crate::{Element, Entity, Error, ErrorKind, Field, FieldType, Outcome, Ticket};

/// How far a call prefetches ahead of the entity that it works on.
const LOOKAHEAD: usize = 16;
/// Fewer values of a column, and fewer scattered entities, are not worth waking a thread for.
const WORTH_SHARING: [usize; 2] = [1 << 15, 1 << 10];

/// Runs of blocks for each thread, where a run costs only its own pages.
const SHARES: usize = 4;

/// What bulk calls run on.
#[derive(Default)]
pub(crate) struct Threads {
    /// Whether they use rayon's current pool.
    pub are_many: bool,
    vectors: Vectors,
    /// For each ticket of a call, whether it was good.
    were_good: Vec<AtomicBool>,
}

/// The blocks that one thread writes, and what all threads read meanwhile.
struct Share<'a> {
    first: usize,
    blocks: &'a mut [Block],
    directory: &'a Directory,
    layouts: &'a Layouts,
    families: &'a [Family],
    tenancies: &'a [Tenancy],
    due: &'a Due,
    heap: &'a Heap,
}

impl Share<'_> {
    /// The position of a block among its own.
    #[inline(always)]
    fn own(&self, block: usize) -> Option<usize> {
        Some(block.wrapping_sub(self.first)).filter(|&at| at < self.blocks.len())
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
        let (block, count) = (&mut self.blocks[at], lanes.count());
        // A reference that stays as it was must not be followed again, so each is compared.
        if matches!(target.ty, Type::Bool | Type::Entity | Type::Record) {
            for (lane, cell) in lanes.lanes().zip(cells) {
                let seat = (&mut *block, page.seat(lane).lane);
                write_plain(seat, (target, cell), (self.due, self.heap));
            }
            return;
        }
        let column = &mut block.columns.words_mut(target.place.index)[page.run()];
        if lanes == Mask::first(count) {
            column.iter_mut().zip(cells).for_each(|(slot, cell)| *slot = cell);
        } else {
            lanes.lanes().zip(cells).for_each(|(lane, cell)| column[lane] = cell);
        }
        block.mark_all(target.marks, to_run(lanes, page.base.into()), self.due);
    }
}

pub(super) fn check_count(entities: usize, values: usize) -> Result {
    let message = || format!("{values} values were given for {entities} entities");
    (entities == values).then_some(()).ok_or_else(|| Error::new(ErrorKind::InvalidValue, message()))
}

impl Store {
    /// Runs `work` on all blocks: in `shares` for each thread, if it `is_large`.
    #[inline(always)]
    fn share(&mut self, is_large: bool, shares: usize, work: impl Fn(&mut Share<'_>) + Sync) {
        let Seating { blocks, directory, due, .. } = &mut self.population.seating;
        let (layouts, heap, vectors) = (&self.population.layouts, &self.heap, self.threads.vectors);
        let (directory, due) = (&*directory, &*due);
        let (families, tenancies) = (&self.population.families[..], &self.population.tenancies[..]);
        let run = |first, blocks: &mut [Block]| {
            let mut share =
                Share { first, blocks, directory, layouts, families, tenancies, due, heap };
            vectors.enable(
                #[inline(always)]
                || work(&mut share),
            )
        };
        if !(is_large && self.threads.are_many) {
            return run(0, blocks);
        }
        let size = blocks.len().div_ceil(shares * rayon::current_num_threads()).max(1);
        blocks.par_chunks_mut(size).enumerate().for_each(|(at, blocks)| run(at * size, blocks));
    }

    /// Refuses values that cannot be stored.
    fn check_plain<V: Sync>(
        &self,
        values: &[V],
        is_storable: impl Fn(&V) -> bool + Sync,
    ) -> Result {
        let all = |values: &[V]| {
            self.threads.vectors.enable(
                #[inline(always)]
                || values.iter().fold(true, |all, value| all & is_storable(value)),
            )
        };
        let is_sound = match self.threads.are_many && values.len() >= WORTH_SHARING[0] {
            true => values.par_chunks(WORTH_SHARING[0] / 2).all(all),
            false => all(values),
        };
        is_sound.then_some(()).ok_or_else(not_finite)
    }

    pub fn set_many<T: FieldType>(
        &mut self,
        entities: &[Entity],
        field: Field<T>,
        values: &[T],
    ) -> Result {
        check_count(entities.len(), values.len())?;
        if !T::IS_PLAIN {
            return self.set_values(entities, field, values);
        }
        let check = |(entities, values): (&[Entity], &[T])| {
            entities.iter().zip(values).try_for_each(|(&entity, value)| {
                self.target(entity, field)?;
                value.plain_cell().1.then_some(()).ok_or_else(not_finite)
            })
        };
        let (is_large, size) = (entities.len() >= WORTH_SHARING[1], WORTH_SHARING[1] / 2);
        if is_large && self.threads.are_many {
            let chunks = entities.par_chunks(size).zip(values.par_chunks(size));
            chunks.find_map_first(|chunk| check(chunk).err()).map_or(Ok(()), Err)?;
        } else {
            check((entities, values))?;
        }
        self.share(
            is_large,
            1,
            #[inline(always)]
            |share| {
                for (entity, value) in entities.iter().zip(values) {
                    let page = &share.directory.pages()[entity.row().page()];
                    let Seat { block, lane } = page.seat(entity.row().lane());
                    if let Some(at) = share.own(block)
                        && let Some(target) = share.layouts.form(page).find(field.key)
                    {
                        let (seat, cell) = ((&mut share.blocks[at], lane), value.plain_cell().0);
                        write_plain(seat, (target, cell), (share.due, share.heap));
                    }
                }
            },
        );
        Ok(())
    }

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
            values.len() >= WORTH_SHARING[0],
            SHARES,
            #[inline(always)]
            |share| {
                let (directory, mut rest) = (share.directory, values);
                for &index in &share.families[kind.index()].pages {
                    let (page, these) = (&directory.pages()[index as usize], rest);
                    rest = &rest[share.tenancies[index as usize].count.into()..];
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

    pub fn set_group<T: FieldType, E: Element<T>>(
        &mut self,
        group: &Group,
        field: Field<T>,
        values: &[E],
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
        self.check_plain(values, |value| value.widen().plain_cell().1)?;
        self.share(
            values.len() >= WORTH_SHARING[0],
            SHARES,
            #[inline(always)]
            |share| {
                for part in &group.parts {
                    let page = (&share.directory.pages()[part.page], part.lanes);
                    let cell = |&at: &u32| values[at as usize].widen().plain_cell().0;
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

    pub fn complete_many(
        &mut self,
        tickets: &[Ticket],
        outcome: Outcome,
        mut completed: impl FnMut(Entity),
    ) {
        let mut were_good = std::mem::take(&mut self.threads.were_good);
        were_good.resize_with(were_good.len().max(tickets.len()), AtomicBool::default);
        were_good[..tickets.len()].iter_mut().for_each(|it| *it.get_mut() = false);
        self.share(
            tickets.len() >= WORTH_SHARING[1],
            1,
            #[inline(always)]
            |share| {
                let seat = |share: &Share<'_>, ticket: &Ticket| {
                    let (_, seat) = share.directory.seat(ticket.row())?;
                    Some((share.own(seat.block)?, seat.lane))
                };
                for (at, (ticket, was_good)) in tickets.iter().zip(&were_good).enumerate() {
                    if let Some((at, lane)) =
                        tickets.get(at + LOOKAHEAD).and_then(|it| seat(share, it))
                    {
                        share.blocks[at]
                            .prefetch_activity(share.layouts.shape(&share.blocks[at]), lane);
                    }
                    if let Some((at, lane)) = seat(share, ticket) {
                        let seat = (&mut share.blocks[at], lane);
                        let is_good =
                            complete(seat, (*ticket, outcome), (share.layouts, share.due));
                        was_good.store(is_good, Relaxed);
                    }
                }
            },
        );
        let directory = &self.population.seating.directory;
        let good = tickets.iter().zip(&were_good).filter(|(_, was_good)| was_good.load(Relaxed));
        good.for_each(|(ticket, _)| completed(Entity::of(directory.handle(ticket.row()))));
        self.threads.were_good = were_good;
    }
}
