//! Starts, polls and halts actions, and asks checks.

use sbvm_bytecode::Site;
use sbvm_interp::{Mask, Page};

use super::visit::{Roll, Serving, Visit};
use super::worker::Bench;
use crate::entity::Activity;
use crate::host::{Answer, Call};
use crate::store::{Flag, add, halt_of, remove};
use crate::{Batch, Checks, Entity, Host, Status};

impl<'a, const W: usize> Visit<'a, W> {
    /// Halts the running action of each of `lanes`.
    #[inline(always)]
    pub(super) fn halt(&mut self, lanes: Mask<W>) {
        if lanes.is_empty() || self.bench.is_spent() {
            return;
        }
        let (block, pending) = (&self.block, self.block.flag(Flag::Pending).get());
        remove(block.flag(Flag::Busy), lanes);
        remove(block.flag(Flag::Pending), lanes);
        let activities = block.columns.words(block.shape.activity);
        for lane in lanes.lanes() {
            let (entity, activity) = (Entity::of(block.handles[lane]), Activity(activities[lane]));
            // The action is fresh again, even in a slot that keeps its state.
            let flags = &block.planes[activity.plane() + 1];
            flags.set(flags.get() - Mask::only(lane));
            let halted =
                halt_of((self.tables, block.shape), entity, activity, pending.contains(lane));
            halted.into_iter().for_each(|halted| self.host.halt(halted));
        }
    }

    /// The pages, if the host must be handed `lanes` a template at a time.
    #[inline(always)]
    pub(super) fn splits(&self, lanes: Mask<W>) -> Option<&'a [Page]> {
        let splits = self.splits && !(lanes - self.block.flag(Flag::Declared).get()).is_empty();
        splits.then(|| self.phase.around.reader.directory.pages())
    }
}

/// Hands out the listed entities as one batch, or a page at a time.
pub(super) struct Splitter<'e> {
    rest: &'e [Entity],
    /// The words of their mask.
    lanes: &'e [u64],
    pages: Option<&'e [Page]>,
}

impl<'e> Splitter<'e> {
    #[inline(always)]
    pub fn new<const W: usize>(
        handles: &'e [u64],
        lanes: &'e Mask<W>,
        pages: Option<&'e [Page]>,
    ) -> Self {
        Splitter { rest: zerocopy::transmute_ref!(handles), lanes: &lanes.0, pages }
    }

    #[inline(always)]
    pub fn take(&mut self) -> Option<&'e [Entity]> {
        let page = self.rest.first()?.row().page();
        // Counting bits needs no branch for each entity. A run is aligned to its length.
        let count = match self.pages.map(|pages| pages[page].run()) {
            None => self.rest.len() as u32,
            Some(run) if run.len() <= 64 => {
                (self.lanes[run.start / 64] >> (run.start % 64) << (64 - run.len())).count_ones()
            }
            Some(run) => {
                self.lanes[run.start / 64..run.end / 64].iter().map(|it| it.count_ones()).sum()
            }
        };
        self.rest.split_off(..count as usize)
    }

    /// Moves a call on to the next batch, and returns whether there is one.
    #[inline(always)]
    fn next(&mut self, call: &mut Call<'e>) -> bool {
        call.first += call.entities.len();
        self.take().map(|entities| call.entities = entities).is_some() && call.tools.fuel >= 0
    }
}

impl<'a, const W: usize> Serving<'_, 'a, W> {
    #[inline(always)]
    fn site(&self, index: usize) -> &'a Site {
        &self.visit.tables[self.unit.sites][index]
    }

    #[inline(always)]
    pub(super) fn act(&mut self, index: usize, lanes: Mask<W>) {
        let site = self.site(index);
        let done = self.part.planes + site.plane.index();
        let polled = lanes & self.visit.block.planes[done + 1].get();
        if !polled.is_empty() {
            self.run_action(site, done, polled, Roll::Same);
        }
        let started = lanes - polled;
        if !started.is_empty() {
            self.visit.halt(started & self.visit.block.flag(Flag::Busy).get());
            self.run_action(site, done, started, Roll::Anew);
        }
        self.visit.absorb_writes();
    }

    #[inline(always)]
    fn run_action(&mut self, site: &'a Site, done: usize, lanes: Mask<W>, roll: Roll) {
        let is_poll = roll == Roll::Same;
        self.call(
            (site, roll),
            lanes,
            Status::Success,
            #[inline(always)]
            |host, call, splitter| {
                let mut batch = Batch { call, is_poll };
                while splitter.next(&mut batch.call) {
                    host.act(&mut batch);
                }
            },
        );
        let Visit { phase, block, bench, .. } = self.visit;
        let (flags, busy) = (&block.planes[done + 1], block.flag(Flag::Busy));
        add(flags, lanes);
        match bench.answers.common() {
            Some(Answer::PENDING) => {
                add(busy, lanes);
                add(block.flag(Flag::Pending), lanes);
            }
            Some(Answer::SUCCESS) => {
                add(&block.planes[done], lanes);
                return remove(busy, lanes);
            }
            _ => {
                let [failed, running, pending] = bench.answers.sort(lanes);
                let running = running | pending;
                add(&block.planes[done], lanes - running);
                remove(flags, failed - running);
                busy.set((busy.get() - lanes) | running);
                add(block.flag(Flag::Pending), pending);
                if running.is_empty() {
                    return;
                }
            }
        }
        // It means nothing in a lane that is not busy.
        let activity = Activity::new(phase.stamp, done);
        let column = block.columns.words_mut(block.shape.activity);
        bench.listing.lanes().for_each(|lane| column[lane] = activity.0);
    }

    #[inline(never)]
    pub(super) fn check(&mut self, index: usize, lanes: Mask<W>) -> Mask<W> {
        fn ask<'c>(host: &mut dyn Host, call: Call<'c>, splitter: &mut Splitter<'c>) {
            let mut checks = Checks(call);
            while splitter.next(&mut checks.0) {
                host.check(&mut checks);
            }
        }
        self.call((self.site(index), Roll::Same), lanes, Status::Failure, ask);
        let [failed, ..] = self.visit.bench.answers.sort(lanes);
        // The answer may change at any time, so these lanes cannot sleep.
        add(self.visit.block.flag(Flag::BrainAwake), lanes);
        lanes - failed
    }

    /// Asks the host about `lanes`, which have the status `unanswered` unless it says otherwise.
    #[inline(always)]
    fn call(
        &mut self,
        (site, roll): (&'a Site, Roll),
        lanes: Mask<W>,
        unanswered: Status,
        ask: impl for<'c> FnOnce(&mut dyn Host, Call<'c>, &mut Splitter<'c>),
    ) {
        let arguments = &self.visit.tables[site.arguments];
        self.visit.list(lanes);
        for (buffer, argument) in arguments.iter().enumerate() {
            self.compute(&argument.value, roll, buffer);
        }
        let splits = self.visit.splits(lanes);
        let Visit { phase, tables, block, bench, host, listed, .. } = self.visit;
        bench.answers.begin(bench.listing.handles().len(), unanswered);
        if !bench.is_spent() {
            let Bench { senser, listing, buffers, answers, effects, .. } = bench;
            let call = Call {
                reader: &phase.around.reader,
                unit: self.unit,
                site,
                action: &tables[site.action],
                arguments,
                activity: Activity::new(phase.stamp, 0),
                entities: &[],
                answers,
                values: buffers,
                first: 0,
                columns: block.columns,
                tools: &mut senser.tools,
                effects,
            };
            ask(*host, call, &mut Splitter::new(listing.handles(), listed, splits));
        }
    }
}
