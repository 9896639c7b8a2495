//! Which lanes are in the index of readers.
//!
//! A lane that joins has an edge from each of its [targets](super::targets), and stays until those may
//! have changed. The index gains nothing for lanes that are told, or rewritten, all the time, so those
//! stay loose. Each block has a quota of lanes that may join at once, which collapses in such a *storm*
//! and grows back while few are told.

use std::cell::Cell;

use sbvm_interp::{Columns, LANES, Mask, Row, WIDE};

use super::readers::{Reader, Subscription};
use super::sense::{Senser, Sensing, Surroundings};
use super::targets::Lane;
use crate::Entity;
use crate::store::{Flag, Notes, Open, Part, Sensor, Shape, add, remove};

/// Being told costs more than looking again once it happens to more than one in so many.
const TOLD_SHARE: usize = 3;
/// Lanes join as they come, or are rewritten, if they are at most one in so many.
const JOINING_SHARE: usize = 8;
/// How often a quota can be halved.
const MOST_HALVINGS: u8 = LANES.ilog2() as u8 - 1;

impl<const W: usize> Sensing<'_, '_, W> {
    /// Takes out of the index the lanes whose targets are not the same after what has `changed`. That
    /// is left to [`Sensing::pick_joiners`] for watchers that have been told.
    #[inline(always)]
    pub(super) fn expel_outdated(&self, changed: u64) {
        let Open { shape, planes, .. } = *self.block;
        for remote in shape.remotes.iter().filter(|it| it.sources & changed != 0 && !it.locates) {
            let mut outdated = self.block.written(remote.sources & changed);
            if remote.is_chained() {
                outdated |=
                    planes[remote.stale as usize].get() - planes[remote.watchers as usize].get();
            }
            remove(&planes[remote.indexed as usize], outdated);
        }
    }

    /// Picks those who join, of the `arrivals` at a sensor. If they did not, the next change to a topic
    /// would cost a look by them all.
    #[inline(always)]
    pub(super) fn pick_arrivals(&mut self, at: usize, arrivals: Mask<W>) -> Mask<W> {
        let watchers = self.block.planes[self.block.shape.remotes[at].watchers as usize].get();
        let are_few = arrivals.count() * JOINING_SHARE <= watchers.count()
            && *self.block.notes.halvings(at) == 0;
        if are_few { arrivals } else { arrivals & self.block.flag(Flag::Fresh).get() }
    }

    /// Picks those who join, of the watchers that are `stale` or were `written` to.
    #[inline(always)]
    pub(super) fn pick_joiners(
        &mut self,
        at: usize,
        (stale, written): (Mask<W>, Mask<W>),
        (watchers, resting): (Mask<W>, Mask<W>),
    ) -> Mask<W> {
        let (remote, rewritten) = (&self.block.shape.remotes[at], (written & watchers) - resting);
        let (indexed, halvings) =
            (&self.block.planes[remote.indexed as usize], self.block.notes.halvings(at));
        if stale.is_empty() {
            // Loose, they would have to look again as soon as the next tick.
            let is_lively = remote.topics & self.around.recent != 0 && *halvings == 0;
            if !is_lively || rewritten.is_empty() {
                return Mask::EMPTY;
            }
        } else {
            let (members, told) = (indexed.get() & watchers, indexed.get() & stale);
            if remote.is_chained() {
                remove(indexed, told);
            }
            if told.count() * TOLD_SHARE > members.count() {
                // A few stay, which show when the storm is over.
                *halvings = MOST_HALVINGS;
                remove(indexed, told - told.lowest(LANES >> MOST_HALVINGS));
                return Mask::EMPTY;
            }
            *halvings = halvings.saturating_sub(2);
        }
        let are_few = rewritten.count() * JOINING_SHARE <= (watchers - resting).count();
        let candidates =
            if are_few { stale | rewritten } else { stale - written } - resting - indexed.get();
        if *halvings == 0 { candidates } else { candidates.lowest(LANES >> *halvings) }
    }

    /// Has those join who have `reached` one of a part's sensors on routes, which have run the `sensed`
    /// ones: a bit for each, by its position modulo 64.
    #[inline(always)]
    pub(super) fn admit_routed(&mut self, part: &Part, sensed: u64, reached: &[Cell<Mask<W>>]) {
        for (index, sensor) in self.block.shape.sensors[part.sensors.clone()].iter().enumerate() {
            if let Some(at) = sensor.remote().filter(|_| sensed >> (index % 64) & 1 != 0) {
                let lanes =
                    reached[index].get() & self.block.planes[sensor.watchers as usize].get();
                let is_calm = *self.block.notes.halvings(at as usize) == 0;
                self.admit((sensor, at as usize), lanes, if is_calm { lanes } else { Mask::EMPTY });
            }
        }
    }

    /// Has `joiners` join, of the `lanes` that a sensor has run for, and notes if any of those is loose.
    #[inline(always)]
    pub(super) fn admit(
        &mut self,
        (sensor, at): (&Sensor, usize),
        lanes: Mask<W>,
        joiners: Mask<W>,
    ) {
        let remote = &self.block.shape.remotes[at];
        let indexed = &self.block.planes[remote.indexed as usize];
        if !remote.locates && !(joiners - indexed.get()).is_empty() && !sensor.is_uniform() {
            let Open { shape, columns, notes, handles, .. } = self.block;
            let mut joining = Joining {
                senser: self.senser,
                around: self.around,
                shape,
                columns,
                notes,
                handles,
            };
            add(
                indexed,
                joining.subscribe((sensor, at), (joiners - indexed.get()).resize()).resize(),
            );
        }
        if !(lanes - indexed.get()).is_empty() {
            self.block.notes.loose |= remote.topics;
        }
    }
}

/// What subscribing takes of a block, whatever the width of its masks.
struct Joining<'a> {
    senser: &'a mut Senser,
    around: &'a Surroundings<'a>,
    shape: &'a Shape,
    columns: &'a Columns,
    notes: &'a mut Notes,
    handles: &'a [u64],
}

impl Joining<'_> {
    /// Asks for an edge from each target of `lanes`, and returns those of them that get all theirs.
    #[inline(never)]
    fn subscribe(&mut self, (sensor, at): (&Sensor, usize), mut lanes: Mask<WIDE>) -> Mask<WIDE> {
        let Ok(remote) = u16::try_from(at) else { return Mask::EMPTY };
        let Joining {
            senser: Senser { targets, subscriptions, .. },
            around,
            shape,
            columns,
            notes,
            handles,
        } = self;
        let (tables, outside) = (around.reader.codec.tables, &around.reader.outside);
        let (bound, topics) = (&shape.parts[sensor.part as usize].bound, shape.remotes[at].topics);
        for index in lanes.lanes() {
            let lane = Lane { columns, bound, outside, index };
            let Some(cells) = targets.of((tables, &tables[sensor.code]), &lane) else {
                return lanes & Mask::first(index);
            };
            let epoch = &mut notes.epochs[notes.epoch_at(at, index)];
            *epoch = epoch.wrapping_add(1);
            let reader = Reader { row: Row::of(handles[index]), remote, epoch: *epoch };
            for target in cells.filter_map(Entity::from_bits) {
                // Nobody will tell of the birth of an entity that is yet to come.
                if target.number() > around.last_number {
                    lanes.set(index, false);
                }
                subscriptions.push(Subscription { target: target.row(), reader, topics });
            }
        }
        lanes
    }
}
