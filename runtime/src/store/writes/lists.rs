//! Writes many lists of entities in place.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use arrayvec::ArrayVec;
use sbvm_interp::{Roster, Seat};

use super::encoded::Values;
use super::share::{MANY_ENTITIES, STAGE};
use super::single::{let_go, write_roster};
use crate::Entity;
use crate::sorting::sort_by_number;
use crate::store::layout::layouts::Finder;
use crate::store::values::rosters::rewrite_shared;
use crate::store::{Seating, Store};

impl Store {
    /// Writes those of `values` that are at `indices`, and are all kept in place.
    pub(crate) fn write_rosters(
        &mut self,
        (entities, indices): (&[Entity], Range<usize>),
        key: u64,
        values: &(impl Values + ?Sized),
        scratch: &mut Vec<u64>,
    ) {
        if self.threads.are_many && indices.len() >= MANY_ENTITIES {
            return self.write_rosters_in_shares((entities, indices), key, values, scratch);
        }
        let Seating { blocks, directory, due, .. } = &mut self.population.seating;
        let mut finder = Finder::new(&self.population.layouts, key);
        let mut staged = ArrayVec::<_, STAGE>::new();
        for (stage, entities) in entities[indices.clone()].chunks(STAGE).enumerate() {
            let first = indices.start + stage * STAGE;
            staged.clear();
            for entity in entities {
                let (page, seat) = directory.seat_of_living(entity.row());
                let target = finder.find(page).expect("the field was checked");
                blocks[seat.block].prefetch_write::<Vec<Entity>>(target, seat.lane);
                staged.push((seat, target));
            }
            let pool = self.rosters.pool();
            for (index, &(seat, target)) in (first..).zip(&staged) {
                values.prefetch_handles(index);
                let cell =
                    blocks[seat.block].columns.get(target.place_of::<Vec<Entity>>(), seat.lane);
                Roster::of(cell).inspect(|it| it.prefetch(pool));
            }
            for (index, &(seat, target)) in (first..).zip(&staged) {
                let items = values.handles(index, scratch).unwrap_or_default();
                let seat = (&mut blocks[seat.block], seat.lane);
                write_roster(seat, (target, items), (due, &self.heap, &mut self.rosters));
            }
        }
    }

    /// Likewise on all threads, but for the lists that need new storage.
    fn write_rosters_in_shares(
        &mut self,
        (entities, indices): (&[Entity], Range<usize>),
        key: u64,
        values: &(impl Values + ?Sized),
        scratch: &mut Vec<u64>,
    ) {
        let (rosters, outgrown) = (std::mem::take(&mut self.rosters), Mutex::new(Vec::new()));
        let pool = rosters.pool();
        self.share(
            true,
            1,
            #[inline(always)]
            |share| {
                let (mut finder, mut scratch) = (Finder::new(share.layouts, key), Vec::new());
                let (mut staged, mut left) = (ArrayVec::<_, STAGE>::new(), Vec::new());
                for (stage, entities) in entities[indices.clone()].chunks(STAGE).enumerate() {
                    staged.clear();
                    for (index, entity) in (indices.start + stage * STAGE..).zip(entities) {
                        let (page, Seat { block, lane }) =
                            share.directory.seat_of_living(entity.row());
                        if let Some((at, target)) = share.own(block).zip(finder.find(page)) {
                            share.blocks[at].prefetch_write::<Vec<Entity>>(target, lane);
                            staged.push((index, at, lane, target));
                        }
                    }
                    for &(index, at, lane, target) in &staged {
                        values.prefetch_handles(index);
                        let cell = share.blocks[at].columns.word(target.place.index, lane);
                        Roster::of(cell).inspect(|it| it.prefetch(pool));
                    }
                    for &(index, at, lane, target) in &staged {
                        let (block, items) = (
                            &mut share.blocks[at],
                            values.handles(index, &mut scratch).unwrap_or_default(),
                        );
                        let old = &mut block.columns.words_mut(target.place.index)[lane];
                        let new = match Roster::of(*old) {
                            Some(roster) if items.len() <= roster.capacity() => {
                                rewrite_shared(pool, roster, items)
                            }
                            // Without a roster, any later list of this entity waits too, and so stays later.
                            _ => {
                                left.push((index, *old));
                                Some(0).filter(|_| *old != 0)
                            }
                        };
                        if let Some(new) = new {
                            *old = new;
                            block.mark(target.marks, lane, share.due);
                        }
                    }
                }
                outgrown.lock().unwrap_or_else(PoisonError::into_inner).append(&mut left);
            },
        );
        self.rosters = rosters;
        let mut outgrown = outgrown.into_inner().unwrap_or_else(PoisonError::into_inner);
        sort_by_number(&mut outgrown, |&(index, _)| index as u64);
        for (index, old) in outgrown {
            let (seat, &target) = self.locate(entities[index], key);
            let_go(&target, old, &self.heap, |roster| self.rosters.release(roster));
            self.write_roster(seat, &target, values.handles(index, scratch).unwrap_or_default());
        }
    }
}
