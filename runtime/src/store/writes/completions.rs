//! Ends pending actions.

use std::hint::select_unpredictable;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use arrayvec::ArrayVec;
use sbvm_bytecode::Packing;
use sbvm_interp::{NARROW, Place, Seat, WIDE};

use super::share::{MANY_ENTITIES, STAGE, Share};
use crate::action::Channel;
use crate::entity::Activity;
use crate::store::block::{Block, Flag};
use crate::store::due::Due;
use crate::store::{Layouts, Population, Seating, Store, Track};
use crate::{Entity, Key, Outcome, Ticket};

/// What names a pending action: a [`Ticket`]; a [`Key`] and a [`Channel`]; or just a [`Key`], if its
/// entity has only one pending.
pub trait Completion: Completing {}

impl<T: Completing> Completion for T {}

/// A [`Completion`] of any type.
pub enum Named {
    Ticket(Ticket),
    Key(Key, Option<Channel>),
}

/// What seals [`Completion`].
pub trait Completing: Copy {
    #[doc(hidden)]
    fn named(self) -> Named;

    /// The same, if they are tickets.
    #[doc(hidden)]
    #[inline(always)]
    fn tickets(_all: &[Self]) -> Option<&[Ticket]> {
        None
    }
}

impl Completing for Ticket {
    #[inline(always)]
    fn named(self) -> Named {
        Named::Ticket(self)
    }

    #[inline(always)]
    fn tickets(all: &[Self]) -> Option<&[Ticket]> {
        Some(all)
    }
}

impl Completing for Key {
    #[inline(always)]
    fn named(self) -> Named {
        Named::Key(self, None)
    }
}

impl Completing for (Key, Channel) {
    #[inline(always)]
    fn named(self) -> Named {
        Named::Key(self.0, Some(self.1))
    }
}

/// Ends a lane's pending action, and returns whether the ticket was still good.
#[inline(always)]
fn complete(
    (block, lane): (&mut Block, usize),
    ending: (Ticket, Outcome),
    (layouts, due): (&Layouts, &Due),
) -> bool {
    match block.channels {
        1 => {
            let track = Track::first(block.activity);
            complete_on((block, track, lane), ending, due)
        }
        0 => false,
        _ => complete_on_any((block, lane), ending, (layouts, due)),
    }
}

#[inline(always)]
fn complete_on_any(
    (block, lane): (&mut Block, usize),
    ending: (Ticket, Outcome),
    (layouts, due): (&Layouts, &Due),
) -> bool {
    // Tickets come in any order of their channels, so which one has this must not be a branch.
    let ticket_on = |channel: u8| {
        Activity(block.columns.word(block.activity + u32::from(channel), lane))
            .ticket(ending.0.row())
    };
    let channel = (1..block.channels)
        .fold(0, |found, it| select_unpredictable(ticket_on(it) == ending.0, it, found));
    let track = layouts.shape(block).track(Channel(channel));
    complete_on((block, track, lane), ending, due)
}

#[inline(always)]
fn complete_on(seat: (&mut Block, Track, usize), ending: (Ticket, Outcome), due: &Due) -> bool {
    match seat.0.words() {
        WIDE => complete_in::<WIDE>(seat, ending, due),
        _ => complete_in::<NARROW>(seat, ending, due),
    }
}

/// Likewise in a block whose planes have `W` words.
#[inline(always)]
fn complete_in<const W: usize>(
    (block, track, lane): (&mut Block, Track, usize),
    (ticket, outcome): (Ticket, Outcome),
    due: &Due,
) -> bool {
    let (planes, word) = (block.planes.as_chunks_mut::<W>().0, lane / 64 % W);
    if planes.len() < Flag::COUNT {
        return false;
    }
    // Many tickets are of actions that were halted, so whether one is good must not be a branch.
    let activity = Activity(block.columns.word(track.column, lane));
    let is_latest = activity.ticket(ticket.row()) == ticket;
    let bit = planes[track.pending][word] & u64::from(is_latest) << (lane % 64);
    planes[track.pending][word] &= !bit;
    planes[track.busy][word] &= !bit;
    planes[Flag::BrainAwake as usize][word] |= bit;
    if block.has_timeouts {
        planes[Flag::Completed as usize][word] |= bit;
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

/// The ticket of an entity's pending action, on one channel or on any, if there is just one.
#[inline(always)]
fn sole_ticket(
    (block, lane): (&Block, usize),
    (entity, channel): (Entity, Option<Channel>),
    layouts: &Layouts,
) -> Option<Ticket> {
    let running = block
        .running(layouts.shape(block), lane)
        .filter(|it| channel.is_none_or(|wanted| wanted == it.channel));
    let mut tickets = running.filter_map(|it| it.ticket(entity));
    tickets.next().filter(|_| tickets.next().is_none())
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
                if complete(
                    (block, seat.lane),
                    (tickets[position], outcome),
                    (self.layouts, self.due),
                ) {
                    done(position, seat);
                }
            }
        }
    }
}

impl Store {
    /// Ends a pending action, and returns its entity unless it has no such action.
    #[inline(always)]
    pub fn complete(&mut self, named: Named, outcome: Outcome) -> Option<Entity> {
        let Population { seating: Seating { blocks, directory, due, .. }, layouts, .. } =
            &mut self.population;
        let (Seat { block, lane }, ticket) = match named {
            Named::Ticket(ticket) => (directory.seat(ticket.row())?.1, ticket),
            Named::Key(key, channel) => {
                let entity = self.keys.entity(key)?;
                let (_, seat) = directory.seat(entity.row())?;
                (seat, sole_ticket((&blocks[seat.block], seat.lane), (entity, channel), layouts)?)
            }
        };
        let is_good = complete((&mut blocks[block], lane), (ticket, outcome), (layouts, due));
        is_good
            .then(|| Entity::of(directory.faces()[block].handle(lane).copied().unwrap_or_default()))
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
