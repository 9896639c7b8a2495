//! Ends pending actions.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use sbvm_bytecode::Packing;
use sbvm_interp::{NARROW, Place, Seat, WIDE, prefetch, prefetch_at};

use super::block::{Block, Flag};
use super::due::Due;
use super::share::{MANY_ENTITIES, STAGE, Share};
use super::{Seating, Store};
use crate::entity::Activity;
use crate::{Entity, Outcome, Ticket};

/// Ends a lane's pending action, and returns whether the ticket was still good.
#[inline(always)]
fn complete(seat: (&mut Block, usize), ending: (Ticket, Outcome), due: &Due) -> bool {
    match seat.0.words() {
        WIDE => complete_in::<WIDE>(seat, ending, due),
        _ => complete_in::<NARROW>(seat, ending, due),
    }
}

/// Likewise in a block whose planes have `W` words.
#[inline(always)]
fn complete_in<const W: usize>(
    (block, lane): (&mut Block, usize),
    (ticket, outcome): (Ticket, Outcome),
    due: &Due,
) -> bool {
    let (planes, word, bit) =
        (block.planes.as_chunks_mut::<W>().0, lane / 64 % W, 1 << (lane % 64));
    let Some(flags) = planes.first_chunk_mut::<{ Flag::COUNT }>() else { return false };
    if flags[Flag::Pending as usize][word] & bit == 0 {
        return false;
    }
    let activity = Activity(block.columns.word(block.activity, lane));
    if activity.ticket(ticket.row()) != ticket {
        return false;
    }
    flags[Flag::Pending as usize][word] &= !bit;
    flags[Flag::Busy as usize][word] &= !bit;
    flags[Flag::BrainAwake as usize][word] |= bit;
    if block.has_timeouts {
        flags[Flag::Completed as usize][word] |= bit;
    }
    planes[activity.plane()][word] |= bit;
    // A running action's flag is set already, and stands for success once it is done.
    if outcome == Outcome::Failure {
        planes[activity.plane() + 1][word] &= !bit;
    }
    block.wake(due);
    true
}

/// A ticket whose cells are on their way from memory.
#[derive(Clone, Copy)]
struct Staged<'a> {
    position: usize,
    /// The position of its block among the share's.
    at: u32,
    lane: u32,
    handle: &'a u64,
}

impl Share<'_> {
    /// Completes those of `tickets` that are its own, and gives `done` the position of each good one
    /// and its entity's handle. Those are fetched ahead if it `reads_handles`.
    #[inline(always)]
    fn complete(
        &mut self,
        (tickets, outcome): (&[Ticket], Outcome),
        reads_handles: bool,
        mut done: impl FnMut(usize, u64),
    ) {
        let (pages, faces) = (self.directory.pages(), self.directory.faces());
        let (first, blocks, due) = (self.first, &mut *self.blocks, self.due);
        let mut staged = [Staged { position: 0, at: 0, lane: 0, handle: &0 }; STAGE];
        for (stage, some) in tickets.chunks(STAGE).enumerate() {
            let mut count = 0;
            for (position, row) in (stage * STAGE..).zip(some.iter().map(|it| it.row())) {
                let Some(seat) = pages.get(row.page()).and_then(|it| it.find(row.lane())) else {
                    continue;
                };
                let (at, lane) = (seat.block.wrapping_sub(first), seat.lane);
                let Some(block) = blocks.get(at) else { continue };
                block
                    .columns
                    .prefetch(Place { index: block.activity, packing: Packing::Word }, lane);
                // Those of a narrow block are all in the first line.
                for flag in [Flag::Pending, Flag::Busy, Flag::BrainAwake] {
                    prefetch_at(&block.planes, flag as usize * WIDE);
                }
                let handle = &faces[seat.block].handles()[lane];
                if reads_handles {
                    prefetch(handle);
                }
                staged[count % STAGE] =
                    Staged { position, at: at as u32, lane: lane as u32, handle };
                count += 1;
            }
            for it in &staged[..count] {
                blocks[it.at as usize].prefetch_activity_plane(it.lane as usize);
            }
            for it in &staged[..count] {
                let seat = (&mut blocks[it.at as usize], it.lane as usize);
                if complete(seat, (tickets[it.position], outcome), due) {
                    done(it.position, *it.handle);
                }
            }
        }
    }
}

impl Store {
    /// Ends a pending action, and returns whether its ticket was still good.
    #[inline(always)]
    pub fn complete(&mut self, ticket: Ticket, outcome: Outcome) -> bool {
        let Seating { blocks, directory, due, .. } = &mut self.population.seating;
        let Some((_, Seat { block, lane })) = directory.seat(ticket.row()) else { return false };
        complete((&mut blocks[block], lane), (ticket, outcome), due)
    }

    pub fn complete_many(
        &mut self,
        tickets: &[Ticket],
        outcome: Outcome,
        mut completed: impl FnMut(Entity),
    ) {
        // A closure that captures nothing seldom has a use for the handles.
        let reads_handles = size_of_val(&completed) != 0;
        if !self.threads.are_many || tickets.len() < MANY_ENTITIES {
            let mut all = self.whole();
            let done = |_, handle| completed(Entity::of(handle));
            return all.vectors.enable(
                #[inline(always)]
                || all.complete((tickets, outcome), reads_handles, done),
            );
        }
        let mut were_good = std::mem::take(&mut self.threads.were_good);
        were_good.clear();
        were_good.resize_with(tickets.len(), AtomicBool::default);
        self.share(
            true,
            1,
            #[inline(always)]
            |share| {
                share
                    .complete((tickets, outcome), false, |at, _| were_good[at].store(true, Relaxed))
            },
        );
        let directory = &self.population.seating.directory;
        for (ticket, _) in tickets.iter().zip(&were_good).filter(|(_, it)| it.load(Relaxed)) {
            completed(Entity::of(directory.handle(ticket.row())));
        }
        self.threads.were_good = were_good;
    }
}
