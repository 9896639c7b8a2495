//! Starts and polls actions, and asks checks.

use sbvm_bytecode::{Manner, Site, Unit};
use sbvm_interp::Mask;

use super::phase::Phase;
use super::visit::{Roll, Serving, Visit};
use super::worker::Workspace;
use crate::entity::Activity;
use crate::host::{Call, Whereabouts};
use crate::store::{Flag, Strand, Track, add};
use crate::{Batch, Checks, Host, Status};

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
    pub fn planes(self, done: usize, track: Track) -> [(usize, Mask<W>); 4] {
        let busy = self.running | self.pending;
        [
            (done, self.lanes - busy),
            (done + 1, self.lanes - (self.failed - busy)),
            (track.busy, busy),
            (track.pending, self.pending),
        ]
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
        let (block, running) = (&self.visit.block, self.visit.block.planes[done + 1].get());
        let strand = block.shape.strand(done);
        let polled =
            (lanes & running) - block.planes[block.shape.track(strand.channel).pending].get();
        if !polled.is_empty() {
            self.run_action((site, strand), done, polled, Roll::Same);
        }
        let started = lanes - running;
        if !started.is_empty() {
            self.make_way(strand, started);
            self.run_action((site, strand), done, started, Roll::Anew);
        }
        self.visit.absorb_writes();
    }

    /// Carries out an instant action, which leaves running ones be.
    #[inline(never)]
    fn act_at_once(&mut self, site: &'a Site, done: usize, lanes: Mask<W>) {
        let ask =
            |host: &mut dyn Host, call: Call<'_>| host.act(&mut Batch { call, is_poll: false });
        if self.call((site, Strand::default(), Roll::Anew), lanes, Status::Success, ask) {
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
    fn run_action(
        &mut self,
        (site, strand): (&'a Site, Strand),
        done: usize,
        lanes: Mask<W>,
        roll: Roll,
    ) {
        let is_poll = roll == Roll::Same;
        let ask = |host: &mut dyn Host, call: Call<'_>| host.act(&mut Batch { call, is_poll });
        if !self.call((site, strand, roll), lanes, Status::Success, ask) {
            return;
        }
        let Visit { phase, block, workspace, .. } = self.visit;
        let (answered, track) = (workspace.answered(lanes), block.shape.track(strand.channel));
        for (plane, set) in answered.planes(done, track) {
            block.planes[plane].set((block.planes[plane].get() - lanes) | set);
        }
        if (answered.running | answered.pending).is_empty() {
            return;
        }
        // It means nothing in a lane that is not busy.
        let activity = Activity::new(strand.stamp(phase.stamp), done);
        let column = block.columns.words_mut(track.column);
        workspace.listing.lanes().for_each(|lane| column[lane] = activity.0);
    }

    #[inline(never)]
    pub(super) fn check(&mut self, index: usize, lanes: Mask<W>) -> Mask<W> {
        let ask = |host: &mut dyn Host, call: Call<'_>| host.check(&mut Checks(call));
        if !self.call(
            (self.site(index), Strand::default(), Roll::Same),
            lanes,
            Status::Failure,
            ask,
        ) {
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
        (site, strand, roll): (&'a Site, Strand, Roll),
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
        let Visit { phase, block, workspace, host, watched, .. } = self.visit;
        let call = workspace.begin_call(
            phase,
            (self.unit, site, strand),
            Whereabouts::Visited(block.columns),
            unanswered,
        );
        ask(*host, Call { may_be_watched: !watched.is_empty(), ..call });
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
        (unit, site, strand): (&'c Unit, &'c Site, Strand),
        whereabouts: Whereabouts<'c>,
        unanswered: Status,
    ) -> Call<'c> {
        let (Workspace { senser, listing, buffers, answers, effects, .. }, reader) =
            (self, &phase.around.reader);
        answers.begin(listing.handles().len(), unanswered);
        let (action, activity) =
            (&reader.codec.tables[site.action], Activity::new(strand.stamp(phase.stamp), 0));
        Call {
            reader,
            unit,
            site,
            action,
            arguments: &reader.codec.tables[site.arguments],
            channel: strand.channel,
            activity: if action.manner == Manner::Instant { activity.void() } else { activity },
            entities: zerocopy::transmute_ref!(listing.handles()),
            answers,
            values: buffers,
            first: 0,
            may_be_watched: false,
            whereabouts,
            tools: &mut senser.tools,
            effects,
        }
    }
}
