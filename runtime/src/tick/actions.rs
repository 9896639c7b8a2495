//! Starts, polls and halts actions, and asks checks.

use sbvm_bytecode::Site;
use sbvm_interp::{Mask, Row};

use super::visit::{Roll, Serving, Visit};
use super::worker::Bench;
use crate::entity::Activity;
use crate::host::{Answer, Call};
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

    /// Where the batch ends that starts at `first` of the `count` listed `lanes`.
    #[inline(always)]
    pub(super) fn batch_end(&self, lanes: Mask<W>, first: usize, count: usize) -> usize {
        if !self.splits || (lanes - self.block.flag(Flag::Declared).get()).is_empty() {
            return count;
        }
        let handles = &self.bench.entities.0[first..count];
        let page = Row::of(handles[0]).page();
        first + handles.iter().take_while(|&&it| Row::of(it).page() == page).count()
    }
}

/// The lanes of a batch that have failed, are running and are pending.
#[inline(always)]
fn sort<const W: usize>(answers: &[Answer], lanes: Mask<W>) -> [Mask<W>; 3] {
    const BITS: [u8; 3] = [Answer::FAILED, Answer::RUNNING, Answer::PENDING];
    let (any, all) = answers.iter().fold((0, u8::MAX), |(any, all), it| (any | it.0, all & it.0));
    BITS.map(
        #[inline(always)]
        |bit| match (any & bit, all & bit) {
            (0, _) => Mask::EMPTY,
            (_, 0) => {
                let mut sorted = Mask::EMPTY;
                lanes.lanes().zip(answers).for_each(|(lane, it)| sorted.set(lane, it.0 & bit != 0));
                sorted
            }
            _ => lanes,
        },
    )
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
        let [failed, running, pending] =
            self.call((site, roll), lanes, Status::Success, |host, call| {
                host.act(&mut Batch { call, is_poll: roll == Roll::Same })
            });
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
        let ask = |host: &mut dyn Host, call: Call<'_>| host.check(&mut Checks(call));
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
        ask: impl Fn(&mut dyn Host, Call<'_>),
    ) -> [Mask<W>; 3] {
        let arguments = &self.visit.tables[site.arguments];
        for (buffer, argument) in arguments.iter().enumerate() {
            self.compute(&argument.value, lanes, roll, buffer);
        }
        let (count, mut first) = (self.visit.list(lanes), 0);
        self.visit.bench.answers[..count].fill(Answer::of(unanswered));
        while first < count && !self.visit.bench.is_spent() {
            let end = self.visit.batch_end(lanes, first, count);
            let Visit { phase, tables, block, bench, host, .. } = self.visit;
            let Bench { senser, entities, buffers, answers, effects, .. } = bench;
            let call = Call {
                reader: &phase.around.reader,
                unit: self.unit,
                site,
                action: &tables[site.action],
                arguments,
                activity: Activity::new(phase.stamp, 0),
                entities: zerocopy::transmute_ref!(&entities.0[first..end]),
                answers: &mut answers[first..end],
                values: buffers,
                first,
                columns: block.columns,
                tools: &mut senser.tools,
                effects,
            };
            ask(*host, call);
            first = end;
        }
        sort(&self.visit.bench.answers[..count], lanes)
    }
}
