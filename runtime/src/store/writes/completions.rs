//! Ends pending actions.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use arrayvec::ArrayVec;
use sbvm_bytecode::Packing;
use sbvm_interp::{NARROW, Place, Seat, WIDE};

use super::share::{MANY_ENTITIES, STAGE, Share};
use crate::entity::Activity;
use crate::store::block::{Block, Flag};
use crate::store::due::Due;
use crate::store::layout::shape::Shape;
use crate::store::{Seating, Store};
use crate::{Entity, Key, Outcome, Ticket};

/// A [`Ticket`]; or a [`Key`], for whichever action its entity has pending.
pub trait Completion: Completing {}

impl<T: Completing> Completion for T {}

/// What seals [`Completion`].
pub trait Completing: Copy {
    /// The same, as a ticket or as a key.
    #[doc(hidden)]
    fn sort(all: &[Self]) -> Result<&[Ticket], &[Key]>;
}

impl Completing for Ticket {
    #[inline(always)]
    fn sort(all: &[Self]) -> Result<&[Ticket], &[Key]> {
        Ok(all)
    }
}

impl Completing for Key {
    #[inline(always)]
    fn sort(all: &[Self]) -> Result<&[Ticket], &[Key]> {
        Err(all)
    }
}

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
    /// Completes those of `tickets` that are its own, and gives `done` the position and the seat of
    /// each good one.
    #[inline(always)]
    fn complete(
        &mut self,
        (tickets, outcome): (&[Ticket], Outcome),
        mut done: impl FnMut(usize, Seat),
    ) {
        let mut staged = ArrayVec::<_, STAGE>::new();
        for (stage, some) in tickets.chunks(STAGE).enumerate() {
            staged.clear();
            for (position, ticket) in (stage * STAGE..).zip(some) {
                let Some((_, seat)) = self.directory.seat(ticket.row()) else { continue };
                let Some(block) = self.own(seat.block).map(|at| &self.blocks[at]) else { continue };
                block
                    .columns
                    .prefetch(Place { index: block.activity, packing: Packing::Word }, seat.lane);
                [Flag::Pending, Flag::Busy, Flag::BrainAwake]
                    .into_iter()
                    .for_each(|it| block.prefetch_plane(it as usize));
                staged.push((position, seat));
            }
            for &(position, seat) in &staged {
                let block = &mut self.blocks[seat.block - self.first];
                if complete((block, seat.lane), (tickets[position], outcome), self.due) {
                    done(position, seat);
                }
            }
        }
    }
}

impl Store {
    /// Ends whichever action the entity with this key has pending, and returns that entity if it has one.
    #[inline(always)]
    pub fn complete_by_key(&mut self, key: Key, outcome: Outcome) -> Option<Entity> {
        let (entity, Seating { blocks, directory, due, .. }) =
            (self.keys.entity(key)?, &mut self.population.seating);
        let (_, Seat { block, lane }) = directory.seat(entity.row())?;
        let ticket = blocks[block].activity(lane)?.ticket(entity.row());
        complete((&mut blocks[block], lane), (ticket, outcome), due).then_some(entity)
    }

    /// Ends a pending action, and returns whether its ticket was still good.
    #[inline(always)]
    pub fn complete(&mut self, ticket: Ticket, outcome: Outcome) -> bool {
        let Seating { blocks, directory, due, .. } = &mut self.population.seating;
        let Some((_, Seat { block, lane })) = directory.seat(ticket.row()) else { return false };
        complete((&mut blocks[block], lane), (ticket, outcome), due)
    }

    pub fn complete_many<F: FnMut(Entity)>(
        &mut self,
        tickets: &[Ticket],
        outcome: Outcome,
        mut completed: F,
    ) {
        if !self.threads.are_many || tickets.len() < MANY_ENTITIES {
            let mut all = self.whole();
            let (faces, vectors) = (all.directory.faces(), all.vectors);
            let done = |_, seat: Seat| {
                let handle = faces.get(seat.block).and_then(|it| it.handle(seat.lane));
                completed(Entity::of(handle.copied().unwrap_or_default()))
            };
            return vectors.enable(
                #[inline(always)]
                || all.complete((tickets, outcome), done),
            );
        }
        let mut were_good = std::mem::take(&mut self.threads.were_good);
        were_good.clear();
        were_good.resize_with(tickets.len(), AtomicBool::default);
        self.share(
            true,
            1,
            #[inline(always)]
            |share| share.complete((tickets, outcome), |at, _| were_good[at].store(true, Relaxed)),
        );
        let directory = &self.population.seating.directory;
        for (ticket, _) in tickets.iter().zip(&were_good).filter(|(_, it)| it.load(Relaxed)) {
            completed(Entity::of(directory.handle(ticket.row())));
        }
        self.threads.were_good = were_good;
    }
}
