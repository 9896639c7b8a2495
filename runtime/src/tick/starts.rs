//! Hands the starts of [parked](super::parking) walks to the host.

use std::cell::Cell;

use sbvm_bytecode::{Argument, Site, Source};
use sbvm_interp::{Inputs, LANES, Mask, NARROW, Start, Stopped, WIDE};

use super::actions::Answered;
use super::parking::Parked;
use super::phase::Phase;
use super::worker::Workspace;
use crate::entity::Activity;
use crate::host::{Answer, Whereabouts};
use crate::store::{Block, Part, Shape, Strand, Track, bits};
use crate::{Batch, Host, Status};

/// One entity of a batch: the position of its walk, and its lane.
#[derive(Clone, Copy, Default)]
pub(super) struct Starter {
    walk: u16,
    lane: u16,
}

/// Parked walks, of which some wait at the part at `position`. Their starts have been noted as pending.
pub(super) struct Handover<'a> {
    pub phase: &'a Phase<'a>,
    pub shape: &'a Shape,
    pub position: usize,
    pub walks: &'a mut [Parked],
    /// The thread's blocks, of which the first has the index `first`.
    pub first: usize,
    pub blocks: &'a mut [Block],
    pub workspace: &'a mut Workspace,
}

impl<'a> Handover<'a> {
    /// Each walk has `stride` of the `masks`. The lanes that must go on are listed in their walk.
    #[inline(always)]
    pub fn run(mut self, (masks, stride): (&[Cell<Mask<WIDE>>], usize), host: &mut dyn Host) {
        let (_, routes) = self.phase.routed(self.part()).expect("only routes park");
        let began = self.phase.start_timing();
        let any =
            self.walks.iter().fold(0, |any, walk| any | walk.progress.starts_at(self.position));
        for index in bits(any) {
            let (start, mark) =
                (routes.starts[index], self.part().sensors.end + routes.first_start() + index);
            let count = self.list((index, start), (&masks[mark..], stride));
            self.gather(start, count);
            self.call(start, host);
            if self.workspace.answers.common() != Some(Answer::PENDING) || !start.is_last {
                self.amend(start, count);
            }
        }
        self.workspace.note_time(self.part(), began);
    }

    #[inline(always)]
    fn part(&self) -> &'a Part {
        &self.shape.parts[self.position]
    }

    #[inline(always)]
    fn site(&self, start: Start) -> (&'a Site, &'a [Argument]) {
        let tables = self.phase.around.reader.codec.tables;
        let site = &tables[tables[self.part().unit].sites][start.site as usize];
        (site, &tables[site.arguments])
    }

    /// Lists the lanes at one start, and returns how many they are. Each walk's mark for
    /// it is the first of its `stride` of the `masks`.
    #[inline(always)]
    fn list(
        &mut self,
        (index, start): (usize, Start),
        (masks, stride): (&[Cell<Mask<WIDE>>], usize),
    ) -> usize {
        let activity = Activity::new(self.phase.stamp, self.part().planes + start.plane as usize);
        // Whether a walk has any is a toss-up, so it must not be a branch.
        let has_any = |walk: &Parked| walk.progress.starts_at(self.position) >> index & 1;
        let takers = self.walks.iter().rev().fold(0, |all, walk| 2 * all + has_any(walk));
        let Workspace { listing, starters, .. } = self.workspace;
        listing.begin_with(
            #[inline(always)]
            |listed| {
                let mut count = 0;
                for walk in bits(takers) {
                    let block = &mut self.blocks[self.walks[walk].block - self.first];
                    let handles = self.phase.handles(block);
                    let activities = block.columns.words_mut(self.shape.activity);
                    for lane in masks[walk * stride].replace(Mask::EMPTY).lanes() {
                        activities[lane] = activity.0;
                        listed[count % LANES] = handles[lane];
                        starters[count % LANES] = Starter { walk: walk as u16, lane: lane as u16 };
                        count += 1;
                    }
                }
                count
            },
        )
    }

    /// Fills the buffers with the arguments of `count` starters.
    #[inline(always)]
    fn gather(&mut self, start: Start, count: usize) {
        let (bound, arguments, reader) =
            (&self.part().bound, self.site(start).1, &self.phase.around.reader);
        let Workspace { senser, buffers, starters, .. } = self.workspace;
        let columns =
            |walk: u16| &self.blocks[self.walks[usize::from(walk)].block - self.first].columns;
        for (Argument { value, .. }, cells) in arguments.iter().zip(buffers) {
            if value.operand.source == Source::Input {
                let place = bound.places()[value.operand.index()];
                for (cell, it) in cells.0.iter_mut().zip(&starters[..count]) {
                    *cell = columns(it.walk).get(place, it.lane.into());
                }
            } else {
                let (tools, lanes) = (&mut senser.tools, Mask::<WIDE>::first(count));
                let inputs = &mut Inputs::new(columns(0), bound, &reader.outside, &mut tools.fuel);
                tools.evaluator.evaluate((reader.codec.tables, value), inputs, lanes, cells);
            }
        }
    }

    #[inline(always)]
    fn call(&mut self, start: Start, host: &mut dyn Host) {
        let (phase, (site, _)) = (self.phase, self.site(start));
        let unit = &phase.around.reader.codec.tables[self.part().unit];
        let whereabouts =
            Whereabouts::Blocks { first: self.first, blocks: self.blocks, due: phase.due };
        let call = self.workspace.begin_call(
            phase,
            (unit, site, Strand::default()),
            whereabouts,
            Status::Success,
        );
        host.act(&mut Batch { call, is_poll: false });
    }

    /// Gives `count` starters their real answers.
    #[inline(never)]
    fn amend(&mut self, start: Start, count: usize) {
        let (done, track) =
            (self.part().planes + start.plane as usize, Track::first(self.shape.activity));
        let Workspace { answers, starters, .. } = self.workspace;
        answers.spread();
        for (at, &Starter { walk, lane }) in starters[..count].iter().enumerate() {
            let (walk, status) = (&mut self.walks[usize::from(walk)], answers.at(at).status());
            let has_finished = matches!(status, Status::Success | Status::Failure);
            if has_finished || !start.is_last {
                walk.lane_stops.push(Stopped { lane, stop: start.stop });
            }
            if status != Status::Pending {
                let (block, lane) = (&mut self.blocks[walk.block - self.first], usize::from(lane));
                for (plane, lanes) in
                    Answered::all(status, Mask::<NARROW>::only(0)).planes(done, track)
                {
                    block.set_bit(plane, lane, !lanes.is_empty());
                }
            }
        }
    }
}
