//! Starts, polls and halts actions, and asks checks.

use sbvm_bytecode::Site;
use sbvm_interp::Mask;

use super::visit::{Roll, Serving, Visit};
use super::worker::Bench;
use crate::entity::Activity;
use crate::host::Call;
use crate::store::{Flag, add, halt_of, remove};
use crate::{Batch, Checks, Entity, Host, Status};

impl<const W: usize> Visit<'_, W> {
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

    /// Whether the host must be handed `lanes` a template at a time.
    #[inline(always)]
    pub(super) fn splits(&self, lanes: Mask<W>) -> bool {
        self.splits && !(lanes - self.block.flag(Flag::Declared).get()).is_empty()
    }
}

/// Hands out entities as one batch, or a page at a time.
pub(super) struct Splitter<'e> {
    rest: &'e [Entity],
    splits: bool,
}

impl<'e> Splitter<'e> {
    #[inline(always)]
    pub fn new(handles: &'e [u64], splits: bool) -> Self {
        Splitter { rest: zerocopy::transmute_ref!(handles), splits }
    }

    #[inline(always)]
    pub fn take(&mut self) -> Option<&'e [Entity]> {
        let page = self.rest.first()?.row().page();
        let end = self.splits.then(|| self.rest.iter().position(|it| it.row().page() != page));
        self.rest.split_off(..end.flatten().unwrap_or(self.rest.len()))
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
        for (lanes, roll) in [(polled, Roll::Same), (lanes - polled, Roll::Anew)] {
            if lanes.is_empty() {
                continue;
            }
            if roll == Roll::Anew {
                self.visit.halt(lanes & self.visit.block.flag(Flag::Busy).get());
            }
            self.run_action(site, done, lanes, roll);
        }
        self.visit.absorb_writes();
    }

    #[inline(always)]
    fn run_action(&mut self, site: &'a Site, done: usize, lanes: Mask<W>, roll: Roll) {
        let is_poll = roll == Roll::Same;
        let [failed, running, pending] = self.call(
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
        let (block, running) = (&mut self.visit.block, running | pending);
        let (flags, busy) = (&block.planes[done + 1], block.flag(Flag::Busy));
        add(&block.planes[done], lanes - running);
        flags.set((flags.get() | lanes) - (failed - running));
        busy.set((busy.get() - lanes) | running);
        if !running.is_empty() {
            add(block.flag(Flag::Pending), pending);
            let activity = Activity::new(self.visit.phase.stamp, done);
            let column = block.columns.words_mut(block.shape.activity);
            running.lanes().for_each(|lane| column[lane] = activity.0);
        }
    }

    #[inline(never)]
    pub(super) fn check(&mut self, index: usize, lanes: Mask<W>) -> Mask<W> {
        fn ask<'c>(host: &mut dyn Host, call: Call<'c>, splitter: &mut Splitter<'c>) {
            let mut checks = Checks(call);
            while splitter.next(&mut checks.0) {
                host.check(&mut checks);
            }
        }
        let [failed, ..] = self.call((self.site(index), Roll::Same), lanes, Status::Failure, ask);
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
    ) -> [Mask<W>; 3] {
        let arguments = &self.visit.tables[site.arguments];
        for (buffer, argument) in arguments.iter().enumerate() {
            self.compute(&argument.value, lanes, roll, buffer);
        }
        let (count, splits) = (self.visit.list(lanes), self.visit.splits(lanes));
        let Visit { phase, tables, block, bench, host, .. } = self.visit;
        bench.answers.begin(count, unanswered);
        if !bench.is_spent() {
            let Bench { senser, entities, buffers, answers, effects, .. } = bench;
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
            ask(*host, call, &mut Splitter::new(&entities.0[..count], splits));
        }
        self.visit.bench.answers.sort(lanes)
    }
}
