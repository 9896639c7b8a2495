//! One phase of a tick, for the blocks of one thread.

use sbvm_interp::{Mask, NARROW, WIDE};

use super::agenda::Agenda;
use super::visit::Visit;
use super::worker::Worker;
use crate::store::{Block, Due, Flag, Open, Pace, Relationships};
use crate::watch::Surroundings;
use crate::{Entity, Host};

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
    pub recorded: &'a [Entity],
    pub seed: u64,
    pub now: i64,
    pub tick: u64,
    /// What this tick's tickets carry.
    pub stamp: u64,
}

impl Phase<'_> {
    /// Visits the blocks that are `due`, of which the first in `blocks` has the index `first`.
    pub(super) fn run(
        &self,
        due: &[u32],
        (first, blocks): (usize, &mut [Block]),
        worker: &mut Worker,
        host: &mut dyn Host,
    ) {
        let (vectors, mixes) =
            (worker.bench.senser.tools.evaluator.vectors, host.mixes_templates());
        for (at, &index) in due.iter().enumerate() {
            let ahead = |steps| due.get(at + steps).map(|&it: &u32| &blocks[it as usize - first]);
            let coming = [ahead(1), ahead(2), ahead(3)];
            vectors.enable(
                #[inline(always)]
                || self.fetch(coming),
            );
            let block = &mut blocks[index as usize - first];
            match block.words() {
                _ if worker.bench.is_spent() => return,
                NARROW => vectors.enable(
                    #[inline(always)]
                    || self.visit::<NARROW>(block, worker, (host, mixes)),
                ),
                _ => vectors.enable(
                    #[inline(always)]
                    || self.visit::<WIDE>(block, worker, (host, mixes)),
                ),
            }
        }
    }

    #[inline(always)]
    fn visit<const W: usize>(
        &self,
        block: &mut Block,
        worker: &mut Worker,
        (host, mixes): (&mut dyn Host, bool),
    ) {
        let (reader, index) = (&self.around.reader, block.index as usize);
        let (tables, shape) = (reader.codec.tables, reader.layouts.shape(block));
        if self.stage == Stage::Arcs && shape.arcs == 0 {
            return;
        }
        let (resting, Worker { walker, reached, bench }) = (self.resting(&block.paces), worker);
        let splits = !mixes && block.notes.pages > 1;
        let mut visit = Visit {
            phase: self,
            tables,
            block: block.open::<W>(shape, reader.directory.faces()[index].handles()),
            index,
            current: self.agenda.current(&tables[shape.kind]),
            resting,
            reached: reached.share(),
            bench,
            host,
            splits,
            listed: (Mask::EMPTY, 0),
        };
        if !shape.parts.is_empty() {
            visit.catch_up();
            let active = visit.block.flag(Flag::Alive).get()
                - visit.block.flag(Flag::Paused).get()
                - resting;
            match self.stage {
                Stage::Arcs => visit.step_arcs(walker, active),
                Stage::Brains => visit.walk_brain(walker, active),
            }
        }
        self.leave(index, visit.block);
    }

    /// Notes when a block must be looked at again.
    #[inline(always)]
    fn leave<const W: usize>(&self, index: usize, block: Open<'_, W>) {
        let (brain, arcs, paused) =
            (block.flag(Flag::BrainAwake), block.flag(Flag::ArcsAwake), block.flag(Flag::Paused));
        let Open { notes, shape, .. } = block;
        if notes.is_polling != (notes.loose != 0) {
            notes.is_polling = !notes.is_polling;
            self.due.polling.set(index, notes.is_polling);
        }
        if self.stage == Stage::Brains {
            notes.changed |= std::mem::take(&mut notes.deferred);
            let awake = if shape.arcs == 0 { brain.get() } else { brain.get() | arcs.get() };
            if notes.changed | notes.unpublished == 0 && (awake - paused.get()).is_empty() {
                notes.is_due = false;
                self.due.blocks.set(index, false);
            }
            self.due.set_alarm(index, notes.alarm);
        }
    }

    /// The lanes whose pace leaves this tick out.
    #[inline(always)]
    fn resting<const W: usize>(&self, paces: &[Pace]) -> Mask<W> {
        let mut resting = Mask::EMPTY;
        for pace in paces {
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
