//! Starts, polls and halts actions, and asks checks.

use sbvm_bytecode::{Argument, Manner, Site, Unit};
use sbvm_interp::Mask;

use super::phase::Phase;
use super::visit::{Roll, Serving, Visit};
use super::worker::Workspace;
use crate::entity::Activity;
use crate::host::{Call, Whereabouts};
use crate::store::{Flag, add, halt_of, remove};
use crate::{Batch, Checks, Entity, Host, Status};

/// What the host has said of an action in some lanes.
#[derive(Clone, Copy)]
pub(super) struct Answered<const W: usize> {
    lanes: Mask<W>,
    failed: Mask<W>,
    running: Mask<W>,
    pending: Mask<W>,
}

impl<const W: usize> Answered<W> {
    /// The same of all `lanes`.
    #[inline(always)]
    pub fn all(status: Status, lanes: Mask<W>) -> Self {
        let [failed, running, pending] = [Status::Failure, Status::Running, Status::Pending]
            .map(|it| if it == status { lanes } else { Mask::EMPTY });
        Answered { lanes, failed, running, pending }
    }

    /// Each plane that tells how the action goes, and those of the lanes in which that is now set. The
    /// action's own start at `done`.
    #[inline(always)]
    pub fn planes(self, done: usize) -> [(usize, Mask<W>); 4] {
        let busy = self.running | self.pending;
        [
            (done, self.lanes - busy),
            (done + 1, self.lanes - (self.failed - busy)),
            (Flag::Busy as usize, busy),
            (Flag::Pending as usize, self.pending),
        ]
    }
}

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
            let key = self.phase.around.reader.codec.keys.of_row(entity.row());
            let halted = halt_of(
                (self.tables, block.shape),
                (entity, key),
                activity,
                pending.contains(lane),
            );
            halted.into_iter().for_each(|halted| self.host.halt(halted));
        }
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
        if self.visit.tables[site.action].manner == Manner::Instant {
            return self.act_at_once(site, done, lanes);
        }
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

    /// Carries out an instant action, which leaves the running one be.
    #[inline(never)]
    fn act_at_once(&mut self, site: &'a Site, done: usize, lanes: Mask<W>) {
        let ask =
            |host: &mut dyn Host, call: Call<'_>| host.act(&mut Batch { call, is_poll: false });
        if self.call((site, Roll::Anew), lanes, Status::Success, ask) {
            let Visit { block, workspace, .. } = self.visit;
            let Answered { failed, running, pending, .. } = workspace.answered(lanes);
            if !(running | pending).is_empty() {
                workspace.unfinished = workspace.unfinished.max(Some(site.action.index()));
            }
            add(&block.planes[done], lanes);
            add(&block.planes[done + 1], lanes - failed - running - pending);
        }
        self.visit.absorb_writes();
    }

    #[inline(always)]
    fn run_action(&mut self, site: &'a Site, done: usize, lanes: Mask<W>, roll: Roll) {
        let is_poll = roll == Roll::Same;
        let ask = |host: &mut dyn Host, call: Call<'_>| host.act(&mut Batch { call, is_poll });
        if !self.call((site, roll), lanes, Status::Success, ask) {
            return;
        }
        let Visit { phase, block, workspace, .. } = self.visit;
        let answered = workspace.answered(lanes);
        for (plane, set) in answered.planes(done) {
            block.planes[plane].set((block.planes[plane].get() - lanes) | set);
        }
        if (answered.running | answered.pending).is_empty() {
            return;
        }
        // It means nothing in a lane that is not busy.
        let activity = Activity::new(phase.stamp, done);
        let column = block.columns.words_mut(block.shape.activity);
        workspace.listing.lanes().for_each(|lane| column[lane] = activity.0);
    }

    #[inline(never)]
    pub(super) fn check(&mut self, index: usize, lanes: Mask<W>) -> Mask<W> {
        let ask = |host: &mut dyn Host, call: Call<'_>| host.check(&mut Checks(call));
        if !self.call((self.site(index), Roll::Same), lanes, Status::Failure, ask) {
            return Mask::EMPTY;
        }
        let failed = self.visit.workspace.answered(lanes).failed;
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
        ask: impl FnOnce(&mut dyn Host, Call<'_>),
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
        let Visit { phase, block, workspace, host, .. } = self.visit;
        let call = workspace.begin_call(
            phase,
            (self.unit, site, arguments),
            Whereabouts::Visited(block.columns),
            unanswered,
        );
        ask(*host, call);
        true
    }
}

impl Workspace {
    /// What the host has said of the listed `lanes`.
    #[inline(always)]
    fn answered<const W: usize>(&mut self, lanes: Mask<W>) -> Answered<W> {
        if let Some(answer) = self.answers.common() {
            return Answered::all(answer.status(), lanes);
        }
        let (vectors, Workspace { answers, listing, .. }) = (self.vectors(), self);
        let [failed, running, pending] = answers.sort(lanes, || listing.lanes(), vectors);
        Answered { lanes, failed, running, pending }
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
        let (action, activity) = (&reader.codec.tables[site.action], Activity::new(phase.stamp, 0));
        Call {
            reader,
            unit,
            site,
            action,
            arguments,
            activity: if action.manner == Manner::Instant { activity.void() } else { activity },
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
