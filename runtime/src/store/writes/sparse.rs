//! Writes to a few entities of one form, and at once tests what is written against the thresholds and
//! the facts that read it. Left to the tick, that takes two more visits to each block and each cell.

use arrayvec::ArrayVec;
use rayon::prelude::*;
use sbvm_bytecode::Type;
use sbvm_interp::{Face, Place, Seat, Seats, Threshold, prefetch_at};

use super::share::{MANY_ENTITIES, STAGE};
use super::thresholds::Planes;
use crate::store::block::{Block, Flag, assign_lane, bits};
use crate::store::due::Due;
use crate::store::layout::audience::MOST_AT_ONCE;
use crate::store::layout::shape::Shape;
use crate::store::layout::target::Marks;
use crate::store::population::{Population, Untold};
use crate::store::{Seating, Store};
use crate::{Entity, Field, FieldType};

/// Once more than one in so many is written, a pass over each block is cheaper.
const SHARE: usize = 16;

/// A fact: its plane in a face, and its topic's bit.
struct Fact {
    threshold: Threshold,
    plane: usize,
    topic: u64,
}

/// All that follows from a write to one field.
struct Plan {
    tests: ArrayVec<(Threshold, Planes), MOST_AT_ONCE>,
    facts: ArrayVec<Fact, MOST_AT_ONCE>,
    /// What is left to the tick.
    marks: Marks,
}

impl Plan {
    /// Nothing, if all would be left to the tick.
    fn new(shape: &Shape, marks: Marks) -> Option<Self> {
        let (mut plan, (cause, export)) =
            (Plan { tests: ArrayVec::new(), facts: ArrayVec::new(), marks }, marks.bits());
        if cause & shape.audience.simple_causes != 0 {
            let sensors = bits(shape.audience.sensors(cause)).map(|at| &shape.sensors[at]);
            plan.tests
                .extend(sensors.filter_map(|it| Some((it.direct()?.threshold, Planes::of(it)))));
            plan.marks = plan.marks.without_cause();
        }
        if export & shape.audience.simple_exports != 0 {
            plan.facts.extend(shape.feeds_of(export.ilog2() as usize).iter().filter_map(|feed| {
                let plane = shape.exposure.fact_plane(feed.topic)?;
                Some(Fact { threshold: feed.test?, plane, topic: feed.topic.bit() })
            }));
            plan.marks = plan.marks.without_export();
        }
        (plan.marks != marks).then_some(plan)
    }

    /// Starts loading the planes that it needs of a block.
    #[inline(always)]
    fn prefetch(&self, block: &Block, facts: &[u64]) {
        self.marks.cause().inspect(|&(_, plane)| block.prefetch_plane(plane));
        self.marks.export().inspect(|&(_, plane)| block.prefetch_plane(plane));
        self.tests.iter().for_each(|(_, planes)| planes.prefetch(block));
        block.prefetch_plane(Flag::Read as usize);
        self.facts.iter().for_each(|fact| prefetch_at(facts, fact.plane * block.words()));
    }

    /// Tests a lane's new cell, and returns whether that wakes it.
    #[inline(always)]
    fn test(&self, block: &mut Block, lane: usize, cell: u64) -> bool {
        let (words, planes, mut woken) = (block.words(), &mut block.planes[lane / 64..], 0);
        for (threshold, Planes { result, watchers, awake }) in &self.tests {
            let flip = assign_lane(&mut planes[result * words], lane, threshold.holds(cell));
            let wakes = flip & planes[watchers * words];
            planes[awake * words] |= wakes;
            woken |= wakes;
        }
        woken != 0
    }

    /// Shows it in the face, and returns the topics that this changes.
    #[inline(always)]
    fn publish(&self, (face, words): (&mut Face, usize), lane: usize, cell: u64) -> u64 {
        let (planes, mut topics) = (face.facts_mut(), 0);
        for fact in &self.facts {
            let word = &mut planes[fact.plane * words + lane / 64];
            let flip = assign_lane(word, lane, fact.threshold.holds(cell));
            topics |= (flip >> (lane % 64)).wrapping_neg() & fact.topic;
        }
        topics
    }
}

/// The blocks that one thread writes, of which the first has the index `first`, and what it must tell.
struct Shard<'a> {
    first: usize,
    blocks: &'a mut [Block],
    faces: &'a mut [Face],
    untold: &'a mut Untold,
}

impl Shard<'_> {
    /// Writes those of `entities` that are its own.
    #[inline(always)]
    fn write<T: FieldType>(
        self,
        (entities, values): (&[Entity], &[T]),
        (plan, place): (&Plan, Place),
        (seats, due): (Seats<'_>, &Due),
    ) {
        let (Shard { first, blocks, faces, untold }, mut staged) = (self, [(0, 0); STAGE]);
        for (entities, values) in entities.chunks(STAGE).zip(values.chunks(STAGE)) {
            let mut last = None;
            for (staged, row) in staged.iter_mut().zip(entities.iter().map(|it| it.row())) {
                let (_, Seat { block, lane }) = seats.find(row).expect("the entities were checked");
                let at = block.wrapping_sub(first);
                *staged = (at, lane);
                let Some(block) = blocks.get(at) else { continue };
                block.columns.prefetch(place, lane);
                if last.replace(at) != Some(at) {
                    plan.prefetch(block, faces[at].facts_mut());
                }
            }
            for ((entity, value), &(at, lane)) in entities.iter().zip(values).zip(&staged) {
                let (Some(block), cell) = (blocks.get_mut(at), value.plain_cell().0) else {
                    continue;
                };
                if block.columns.replace(place, lane, cell) == cell {
                    continue;
                }
                if plan.marks != Marks::NONE {
                    block.mark(plan.marks, lane, due);
                }
                if plan.test(block, lane, cell) & !block.notes.is_due {
                    block.wake(due);
                }
                let topics = plan.publish((&mut faces[at], block.words()), lane, cell);
                untold.topics |= topics;
                // Whether anyone is told is a toss-up, so it must not be a branch.
                let len =
                    untold.rows.len() + usize::from((topics != 0) & block.has(Flag::Read, lane));
                untold.rows.push((entity.row(), topics));
                untold.rows.truncate(len);
            }
        }
    }
}

impl Store {
    /// Writes plain values that have been checked to entities of one `form`. Returns false, and has
    /// written nothing, if this is not the best way.
    pub(crate) fn set_sparse<T: FieldType>(
        &mut self,
        (entities, form): (&[Entity], u32),
        field: Field<T>,
        values: &[T],
    ) -> bool {
        let Population { seating, layouts, untold, count, .. } = &mut self.population;
        // Counting what is untold bounds that, however often the host writes between ticks.
        let are_few = (entities.len() + untold.rows.len()) <= *count / SHARE;
        let form = layouts.forms.get(form);
        // A record may have held an object, which must be released.
        let target = form.find(field.key).filter(|it| it.ty != Type::Record);
        let (Some(target), true) = (target, are_few && !self.is_profiled) else {
            return false;
        };
        let Some(plan) = Plan::new(&layouts.shapes[form.shape() as usize], target.marks) else {
            return false;
        };

        let (Seating { blocks, directory, due, .. }, vectors) = (seating, self.threads.vectors);
        let (faces, seats) = directory.faces_mut();
        let write = |shard: Shard<'_>| {
            vectors.enable(
                #[inline(always)]
                || shard.write((entities, values), (&plan, target.place_of::<T>()), (seats, due)),
            )
        };
        if !self.threads.are_many || entities.len() < MANY_ENTITIES {
            write(Shard { first: 0, blocks, faces, untold });
            return true;
        }
        let (size, found) =
            (blocks.len().div_ceil(rayon::current_num_threads()), &mut self.threads.found);
        found.resize_with(rayon::current_num_threads(), Untold::default);
        let shards = (blocks.par_chunks_mut(size), faces.par_chunks_mut(size), &mut *found);
        shards.into_par_iter().enumerate().for_each(|(at, (blocks, faces, found))| {
            // Side by side, the threads' lists would share a cache line.
            let mut own = std::mem::take(found);
            write(Shard { first: at * size, blocks, faces, untold: &mut own });
            *found = own;
        });
        found.iter_mut().for_each(|found| untold.append(found));
        true
    }
}
