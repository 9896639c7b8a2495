//! Ends many pending actions at once.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use sbvm_bytecode::Packing;
use sbvm_interp::{Place, prefetch};

use super::Store;
use super::block::Flag;
use super::share::{MANY_ENTITIES, STAGE};
use super::write::complete;
use crate::entity::Activity;
use crate::{Entity, Outcome, Ticket};

impl Store {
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
            tickets.len() >= MANY_ENTITIES,
            1,
            #[inline(always)]
            |share| {
                let (mut staged, mut last) = ([None; STAGE], None);
                for (tickets, were_good) in tickets.chunks(STAGE).zip(were_good.chunks(STAGE)) {
                    let staged = &mut staged[..tickets.len()];
                    for (staged, ticket) in staged.iter_mut().zip(tickets) {
                        *staged = None;
                        if let Some((_, seat)) = share.directory.seat(ticket.row())
                            && let Some(at) = share.own(seat.block)
                            && let Some(column) =
                                share.layouts.shape(&share.blocks[at]).activities()
                        {
                            let block = &share.blocks[at];
                            block.columns.prefetch(
                                Place { index: column, packing: Packing::Word },
                                seat.lane,
                            );
                            if last.replace(at) != Some(at) {
                                for flag in [Flag::Pending, Flag::Busy, Flag::BrainAwake] {
                                    block.prefetch_plane(flag as usize);
                                }
                            }
                            *staged = Some((at, seat.lane, column));
                        }
                    }
                    let mut last = None;
                    for &(at, lane, column) in staged.iter().flatten() {
                        if last.replace(at) != Some(at) {
                            let block = &share.blocks[at];
                            block.prefetch_plane(
                                Activity(block.columns.words(column)[lane]).plane(),
                            );
                        }
                    }
                    for ((&staged, &ticket), was_good) in staged.iter().zip(tickets).zip(were_good)
                    {
                        if let Some((at, lane, _)) = staged {
                            let seat = (&mut share.blocks[at], lane);
                            was_good.store(
                                complete(seat, (ticket, outcome), (share.layouts, share.due)),
                                Relaxed,
                            );
                        }
                    }
                }
            },
        );
        let directory = &self.population.seating.directory;
        // A closure that captures nothing has no use for the handles.
        let ahead = if size_of_val(&completed) == 0 { &[] } else { tickets };
        for (at, (ticket, was_good)) in tickets.iter().zip(&mut were_good).enumerate() {
            if let Some((_, seat)) = ahead.get(at + STAGE).and_then(|it| directory.seat(it.row())) {
                prefetch(&directory.faces()[seat.block].handles()[seat.lane]);
            }
            if *was_good.get_mut() {
                completed(Entity::of(directory.handle(ticket.row())));
            }
        }
        self.threads.were_good = were_good;
    }
}
