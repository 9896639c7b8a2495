//! Starts, polls and halts actions, and asks checks.

use sbvm_bytecode::{Argument, Site, Unit};
use sbvm_interp::{Mask, Vectors};

use super::batches::{Callee, for_each_batch};
use super::phase::Phase;
use super::visit::{Roll, Serving, Visit};
use super::worker::Workspace;
use crate::entity::Activity;
use crate::host::{Answer, Call, Whereabouts};
use crate::store::{Flag, add, halt_of, remove};
use crate::{Batch, Checks, Entity, Status};

impl<'a, const W: usize> Visit<'a, W> {
    /// Halts the running action of each of `lanes`.
    #[inline(always)]
    pub(super) fn halt(&mut self, lanes: Mask<W>) {
        if lanes.is_empty() {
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
        !self.mixes
            && self.block.notes.pages > 1
            && !(lanes - self.block.flag(Flag::Declared).get()).is_empty()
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
        let is_asked = self.call(
            (site, roll),
            lanes,
            Status::Success,
            #[inline(always)]
            |host, call, (is_by_page, vectors)| {
                let batch = &mut Batch { call, is_poll };
                if is_by_page { host.act_by_page(batch, vectors) } else { host.act(batch) }
            },
        );
        if !is_asked {
            return;
        }
        let Visit { phase, block, workspace, .. } = self.visit;
        let (flags, busy) = (&block.planes[done + 1], block.flag(Flag::Busy));
        add(flags, lanes);
        match workspace.answers.common() {
            Some(Answer::PENDING) => {
                add(busy, lanes);
                add(block.flag(Flag::Pending), lanes);
            }
            Some(Answer::SUCCESS) => {
                add(&block.planes[done], lanes);
                return remove(busy, lanes);
            }
            _ => {
                let [failed, running, pending] = workspace.sort_answers(lanes);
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
        workspace.listing.lanes().for_each(|lane| column[lane] = activity.0);
    }

    #[inline(never)]
    pub(super) fn check(&mut self, index: usize, lanes: Mask<W>) -> Mask<W> {
        fn ask(host: &mut dyn Callee, call: Call<'_>, split: (bool, Vectors)) {
            let (all, mut checks) = (call.entities, Checks(call));
            for_each_batch(all, split, |positions| {
                checks.0.narrow(all, positions);
                host.check(&mut checks);
            });
        }
        if !self.call((self.site(index), Roll::Same), lanes, Status::Failure, ask) {
            return Mask::EMPTY;
        }
        let [failed, ..] = self.visit.workspace.sort_answers(lanes);
        // The answer may change at any time, so these lanes cannot sleep.
        add(self.visit.block.flag(Flag::BrainAwake), lanes);
        lanes - failed
    }

    /// Asks the host about `lanes`, which have the status `unanswered` unless it says otherwise.
    /// Returns false if a limit stops them before that.
    #[inline(always)]
    fn call(
        &mut self,
        (site, roll): (&'a Site, Roll),
        lanes: Mask<W>,
        unanswered: Status,
        ask: impl FnOnce(&mut dyn Callee, Call<'_>, (bool, Vectors)),
    ) -> bool {
        let arguments = &self.visit.tables[site.arguments];
        self.visit.list(lanes);
        for (buffer, argument) in arguments.iter().enumerate() {
            self.compute(&argument.value, roll, buffer);
        }
        if self.visit.workspace.senser.tools.ran_out() {
            self.miss(lanes);
            return false;
        }
        let split = (self.visit.splits(lanes), self.visit.workspace.vectors());
        let Visit { phase, block, workspace, host, .. } = self.visit;
        let call = workspace.begin_call(
            phase,
            (self.unit, site, arguments),
            Whereabouts::Visited(block.columns),
            unanswered,
        );
        ask(*host, call, split);
        true
    }
}

impl Workspace {
    /// Those of the listed `lanes` that have failed, are running and are pending.
    #[inline(always)]
    fn sort_answers<const W: usize>(&mut self, lanes: Mask<W>) -> [Mask<W>; 3] {
        let (vectors, Workspace { answers, listing, .. }) = (self.vectors(), self);
        answers.sort(lanes, || listing.lanes(), vectors)
    }

    /// A call of the host for the listed entities, with the arguments that are in the buffers.
    #[inline(always)]
    pub(super) fn begin_call<'c>(
        &'c mut self,
        phase: &'c Phase<'c>,
        (unit, site, arguments): (&'c Unit, &'c Site, &'c [Argument]),
        whereabouts: Whereabouts<'c>,
        unanswered: Status,
    ) -> Call<'c> {
        let (Workspace { senser, listing, buffers, answers, effects, .. }, reader) =
            (self, &phase.around.reader);
        answers.begin(listing.handles().len(), unanswered);
        Call {
            reader,
            unit,
            site,
            action: &reader.codec.tables[site.action],
            arguments,
            activity: Activity::new(phase.stamp, 0),
            entities: zerocopy::transmute_ref!(listing.handles()),
            answers,
            values: buffers,
            first: 0,
            whereabouts,
            tools: &mut senser.tools,
            effects,
        }
    }
}
