//! One phase of a tick, for the blocks of one thread.

use super::recording::Watched;
use std::cell::Cell;

use arrayvec::ArrayVec;
use sbvm_interp::{Mask, NARROW, WIDE};

use super::agenda::Agenda;
use super::guard::Panics;
use super::routes::Routed;
use super::timers::ring_timers;
use super::visit::Visit;
use super::worker::{Worker, Workspace};
use crate::Host;
use crate::stopwatch::Stopwatch;
use crate::store::{Block, Due, Flag, Open, Part, Relationships, Shape};
use crate::tier::Edition;
use crate::watch::{Senser, Sensing, Surroundings};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stage {
    Arcs,
    Brains,
}

/// What all threads read during a phase.
pub(crate) struct Phase<'a> {
    pub stage: Stage,
    pub around: Surroundings<'a>,
    pub due: &'a Due,
    pub agenda: &'a Agenda,
    pub relationships: &'a Relationships,
    /// Each kind's declared entity.
    pub declared: &'a [u64],
    pub watched: &'a [Watched],
    pub panics: &'a Panics,
    pub seed: u64,
    pub now: i64,
    pub tick: u64,
    /// What this tick's tickets carry.
    pub stamp: u64,
}

impl Stage {
    /// The flag of the lanes that it runs.
    #[inline(always)]
    pub(super) fn awake_flag(self) -> Flag {
        if self == Stage::Arcs { Flag::ArcsAwake } else { Flag::BrainAwake }
    }
}

/// Blocks are roused so many at a time, and then those of them are run in which anyone is awake.
/// Each loop's code then stays in the cache, and only what a run needs is fetched for it.
const WINDOW: usize = 32;

impl Phase<'_> {
    /// Visits the blocks that are `due`, of which the first in `blocks` has the index `first`.
    pub(super) fn run(
        &self,
        due: &[u32],
        (first, blocks): (usize, &mut [Block]),
        worker: &mut Worker,
        host: &mut dyn Host,
    ) {
        let vectors = worker.workspace.vectors();
        let mut awake = ArrayVec::<u32, WINDOW>::new();
        for (window, indices) in due.chunks(WINDOW).enumerate() {
            vectors.enable(
                #[inline(always)]
                || {
                    for (at, &index) in (window * WINDOW..).zip(indices) {
                        self.fetch_to_rouse(|steps| {
                            due.get(at + steps).map(|&it: &u32| &blocks[it as usize - first])
                        });
                        let block = &mut blocks[index as usize - first];
                        let is_awake = match block.words() {
                            NARROW => self.rouse_narrow(block, &mut worker.workspace.senser),
                            _ => self.rouse::<WIDE>(block, &mut worker.workspace.senser),
                        };
                        if is_awake {
                            self.fetch_gates(block);
                            if awake.is_empty() {
                                self.fetch_to_run(block);
                            }
                            awake.push(index);
                        }
                    }
                },
            );
            for (at, &index) in awake.iter().enumerate() {
                let next = awake.get(at + 1).map(|&it| &blocks[it as usize - first]);
                vectors.enable(
                    #[inline(always)]
                    || next.inspect(|next| self.fetch_to_run(next)),
                );
                let next = next.map(|it| it.shape);
                let block = &mut blocks[index as usize - first];
                match block.words() {
                    NARROW => self.visit_narrow(block, worker, host),
                    _ => vectors.enable(
                        #[inline(always)]
                        || self.visit::<WIDE>(block, worker, host),
                    ),
                }
                if worker.parking.is_closed_to(next) {
                    self.unpark((first, blocks), worker, host);
                }
            }
            awake.clear();
        }
    }

    /// The parts of a shape that it runs.
    #[inline(always)]
    pub(super) fn parts<'s>(&self, shape: &'s Shape) -> &'s [Part] {
        let (arcs, brain) = shape.parts.split_at(shape.arcs);
        if self.stage == Stage::Arcs { arcs } else { brain }
    }

    /// The time, if the world is profiled.
    #[inline(always)]
    pub(super) fn start_timing(&self) -> Option<Stopwatch> {
        self.around.is_profiled.then(Stopwatch::start)
    }

    /// A part's routes, if it has any.
    #[inline(always)]
    pub(super) fn routed(&self, part: &Part) -> Option<Routed<'_>> {
        let code = self.around.tier.code(Edition::new(part.unit, WIDE))?;
        Some((code, code.routes()?))
    }

    /// Whether it looks at blocks of this shape at all.
    #[inline(always)]
    pub(super) fn concerns(&self, shape: &Shape) -> bool {
        self.stage == Stage::Brains || shape.arcs > 0
    }

    #[inline(always)]
    pub(super) fn handles<'s>(&'s self, block: &Block) -> &'s [u64] {
        self.around.reader.directory.faces()[block.index as usize].handles()
    }

    #[inline(never)]
    fn rouse_narrow(&self, block: &mut Block, senser: &mut Senser) -> bool {
        self.rouse::<NARROW>(block, senser)
    }

    /// Wakes the lanes for which a sensor flips or a timer runs out. Returns whether the block must be run.
    #[inline(always)]
    fn rouse<const W: usize>(&self, block: &mut Block, senser: &mut Senser) -> bool {
        let (shape, index) = (self.around.reader.layouts.shape(block), block.index as usize);
        if !self.concerns(shape) {
            return false;
        }
        let (resting, handles) = (self.resting::<W>(block), self.handles(block));
        let mut block = block.open::<W>(shape, handles);
        Sensing { block: &mut block, around: &self.around, senser }.catch_up(resting);
        ring_timers(&mut block, senser.tools.evaluator.vectors, self.now);
        let mut is_awake = self.stage == Stage::Brains
            && shape.has_timeouts
            && !block.flag(Flag::Completed).get().is_empty();
        is_awake |= !(block.flag(self.stage.awake_flag()).get() & block.active(resting)).is_empty();
        if !is_awake {
            self.leave(index, block, resting);
        }
        is_awake
    }

    #[inline(never)]
    fn visit_narrow(&self, block: &mut Block, worker: &mut Worker, host: &mut dyn Host) {
        self.visit::<NARROW>(block, worker, host)
    }

    #[inline(always)]
    fn visit<const W: usize>(&self, block: &mut Block, worker: &mut Worker, host: &mut dyn Host) {
        let Worker { walker, parking, workspace } = worker;
        let mut visit = self.open::<W>(block, parking.free_masks(), workspace, host);
        let active = visit.block.active(visit.resting);
        match self.stage {
            Stage::Arcs => visit.step_arcs(walker, active),
            Stage::Brains => {
                let mut progress = visit.begin_brain(active);
                if !progress.walked.is_empty() && !visit.walk_slots(walker, &mut progress) {
                    return parking.park(block, &progress);
                }
            }
        }
        self.leave(visit.index, visit.block, visit.resting);
    }

    #[inline(always)]
    pub(super) fn open<'v, const W: usize>(
        &'v self,
        block: &'v mut Block,
        reached: &'v [Cell<Mask<W>>],
        workspace: &'v mut Workspace,
        host: &'v mut dyn Host,
    ) -> Visit<'v, W> {
        let (reader, index) = (&self.around.reader, block.index as usize);
        let (shape, handles) = (reader.layouts.shape(block), self.handles(block));
        Visit {
            phase: self,
            tables: reader.codec.tables,
            resting: self.resting(block),
            watched: Watched::in_block(self.watched, index),
            block: block.open::<W>(shape, handles),
            index,
            current: self.agenda.current(shape.schedule),
            reached,
            workspace,
            host,
            listed: Mask::EMPTY,
            rested: Mask::EMPTY,
        }
    }

    /// Notes when a block must be looked at again.
    #[inline(always)]
    pub(super) fn leave<const W: usize>(
        &self,
        index: usize,
        mut block: Open<'_, W>,
        resting: Mask<W>,
    ) {
        let mut unheard = Mask::EMPTY;
        if self.stage == Stage::Brains {
            if block.notes.has_events {
                unheard = block.end_events(block.notes.not_missed(block.active(resting)));
            }
            block.notes.missed = None;
        }
        let (brain, arcs, paused) =
            (block.flag(Flag::BrainAwake), block.flag(Flag::ArcsAwake), block.flag(Flag::Paused));
        let Open { notes, shape, .. } = block;
        self.due.polling.set(index, notes.loose != 0);
        if self.stage == Stage::Brains {
            notes.changed |= std::mem::take(&mut notes.deferred);
            let awake = if shape.arcs == 0 { brain.get() } else { brain.get() | arcs.get() };
            if notes.changed | notes.unpublished == 0
                && ((awake | unheard) - paused.get()).is_empty()
            {
                notes.is_due = false;
                self.due.blocks.set(index, false);
            }
            self.due.set_alarm(index, notes.alarm);
        }
    }

    /// The lanes that their pace, or a limit, leaves out of this tick.
    #[inline(always)]
    fn resting<const W: usize>(&self, block: &Block) -> Mask<W> {
        let mut resting = block.notes.missed.as_ref().map_or(Mask::EMPTY, |it| it.lanes.resize());
        for pace in &block.paces {
            let period = u64::from(pace.period);
            let mut next = (self.tick % period + period - u64::from(pace.offset)) % period;
            let (mut turns, mut span) = (1_u64, period);
            while span < 64 {
                (turns, span) = (turns | turns << span, 2 * span);
            }
            let step = 64 % period;
            for (resting, lanes) in resting.0.iter_mut().zip(pace.lanes.0) {
                *resting |= lanes & !turns.unbounded_shl(next as u32);
                next = if next >= step { next - step } else { next + period - step };
            }
        }
        resting
    }
}
