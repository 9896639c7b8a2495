//! Ends pending actions.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use sbvm_interp::{NARROW, Seat, WIDE};

use super::Store;
use super::block::{Block, Flag};
use super::due::Due;
use super::shape::Shape;
use super::share::{MANY_ENTITIES, Share};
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
    let (planes, word) = (block.planes.as_chunks_mut::<W>().0, lane / 64 % W);
    let Some(flags) = planes.first_chunk_mut::<{ Flag::COUNT }>() else { return false };
    if block.activity == Shape::NO_ACTIVITY {
        return false;
    }
    // Many tickets are of actions that were halted, so whether one is good must not be a branch.
    let activity = Activity(block.columns.word(block.activity, lane));
    let is_latest = activity.ticket(ticket.row()) == ticket;
    let bit = flags[Flag::Pending as usize][word] & u64::from(is_latest) << (lane % 64);
    flags[Flag::Pending as usize][word] &= !bit;
    flags[Flag::Busy as usize][word] &= !bit;
    flags[Flag::BrainAwake as usize][word] |= bit;
    if block.has_timeouts {
        flags[Flag::Completed as usize][word] |= bit;
    }
    let Some([done, flag, ..]) = planes.get_mut(activity.plane()..) else { return false };
    done[word] |= bit;
    // A running action's flag is set already, and stands for success once it is done.
    if outcome == Outcome::Failure {
        flag[word] &= !bit;
    }
    if !block.notes.is_due && bit != 0 {
        block.wake(due);
    }
    bit != 0
}

impl Share<'_> {
    /// Completes a ticket if it is its own. Returns the entity if the ticket was still good.
    #[inline(always)]
    fn complete(&mut self, ticket: Ticket, outcome: Outcome) -> Option<Entity> {
        let (_, Seat { block, lane }) = self.directory.seat(ticket.row())?;
        let at = self.own(block)?;
        let was_good = complete((&mut self.blocks[at], lane), (ticket, outcome), self.due);
        let handle = self.directory.faces().get(block).and_then(|it| it.handle(lane));
        was_good.then(|| Entity::of(handle.copied().unwrap_or_default()))
    }
}

impl Store {
    /// Ends a pending action, and returns whether its ticket was still good.
    #[inline(always)]
    pub fn complete(&mut self, ticket: Ticket, outcome: Outcome) -> bool {
        self.whole().complete(ticket, outcome).is_some()
    }

    pub fn complete_many<F: FnMut(Entity)>(
        &mut self,
        tickets: &[Ticket],
        outcome: Outcome,
        mut completed: F,
    ) {
        if !self.threads.are_many || tickets.len() < MANY_ENTITIES {
            let mut all = self.whole();
            return tickets.iter().filter_map(|&it| all.complete(it, outcome)).for_each(completed);
        }
        let mut were_good = std::mem::take(&mut self.threads.were_good);
        were_good.clear();
        were_good.resize_with(tickets.len(), AtomicBool::default);
        self.share(
            true,
            1,
            #[inline(always)]
            |share| {
                for (&ticket, was_good) in tickets.iter().zip(&were_good) {
                    share.complete(ticket, outcome).inspect(|_| was_good.store(true, Relaxed));
                }
            },
        );
        let directory = &self.population.seating.directory;
        for (ticket, _) in tickets.iter().zip(&were_good).filter(|(_, it)| it.load(Relaxed)) {
            completed(Entity::of(directory.handle(ticket.row())));
        }
        self.threads.were_good = were_good;
    }
}
