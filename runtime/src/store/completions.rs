//! Ends many pending actions at once.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use arrayvec::ArrayVec;
use sbvm_bytecode::Packing;
use sbvm_interp::Place;

use super::Store;
use super::block::Flag;
use super::share::{MANY_ENTITIES, STAGE, Share};
use super::write::complete;
use crate::{Entity, Outcome, Ticket};

impl Share<'_> {
    /// Completes those of `tickets` that are its own, and gives `done` the position of each good one.
    /// Their entities' handles are fetched if that `reads_handles`.
    #[inline(always)]
    fn complete(
        &mut self,
        (tickets, outcome): (&[Ticket], Outcome),
        reads_handles: bool,
        mut done: impl FnMut(usize),
    ) {
        let mut staged = ArrayVec::<_, STAGE>::new();
        for (stage, some) in tickets.chunks(STAGE).enumerate() {
            staged.clear();
            for (position, ticket) in (stage * STAGE..).zip(some) {
                let Some((_, seat)) = self.directory.seat(ticket.row()) else { continue };
                let Some(at) = self.own(seat.block) else { continue };
                let block = &self.blocks[at];
                block
                    .columns
                    .prefetch(Place { index: block.activity, packing: Packing::Word }, seat.lane);
                for flag in [Flag::Pending, Flag::Busy, Flag::BrainAwake] {
                    block.prefetch_plane(flag as usize);
                }
                if reads_handles {
                    self.directory.prefetch_handle(ticket.row());
                }
                staged.push((position, at as u32, seat.lane as u32));
            }
            let mut last = None;
            for &(_, at, lane) in &staged {
                // Tickets of one block in a row are mostly of one action.
                if last.replace(at) != Some(at) {
                    self.blocks[at as usize].prefetch_activity_plane(lane as usize);
                }
            }
            for &(position, at, lane) in &staged {
                let seat = (&mut self.blocks[at as usize], lane as usize);
                if complete(seat, (tickets[position], outcome), self.due) {
                    done(position);
                }
            }
        }
    }
}

impl Store {
    pub fn complete_many(
        &mut self,
        tickets: &[Ticket],
        outcome: Outcome,
        mut completed: impl FnMut(Entity),
    ) {
        // A closure that captures nothing has no use for the handles.
        let reads_handles = size_of_val(&completed) != 0;
        if !self.threads.are_many || tickets.len() < MANY_ENTITIES {
            let mut all = self.whole();
            let directory = all.directory;
            let done = |at: usize| completed(Entity::of(directory.handle(tickets[at].row())));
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
                share.complete((tickets, outcome), false, |at| were_good[at].store(true, Relaxed))
            },
        );
        let directory = &self.population.seating.directory;
        for (ticket, _) in tickets.iter().zip(&were_good).filter(|(_, it)| it.load(Relaxed)) {
            completed(Entity::of(directory.handle(ticket.row())));
        }
        self.threads.were_good = were_good;
    }
}
