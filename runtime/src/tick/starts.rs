//! Hands the starts of [parked](super::parking) walks to the host.

use std::cell::Cell;

use sbvm_bytecode::{Argument, Source};
use sbvm_interp::{Inputs, LANES, Mask, Row, Start, Stopped, WIDE};

use super::batches::Callee;
use super::parking::Parked;
use super::phase::Phase;
use super::worker::Bench;
use crate::entity::Activity;
use crate::host::{Answer, Call, Cast};
use crate::store::{Block, Flag, Part, Shape, bits};
use crate::{Batch, Status};

/// Parked walks, of which some wait at the part at `position`.
pub(super) struct Waiting<'a> {
    pub shape: &'a Shape,
    pub position: usize,
    pub walks: &'a mut [Parked],
    /// So many for each walk.
    pub masks: &'a [Cell<Mask<WIDE>>],
    pub stride: usize,
}

/// One entity of a batch: the position of its walk, and its lane.
#[derive(Clone, Copy, Default)]
pub(super) struct Starter {
    walk: u16,
    lane: u16,
}

impl Phase<'_> {
    /// The starts have been noted as pending. Each lane that must go on joins its walk's party.
    #[inline(always)]
    pub(super) fn hand_over(
        &self,
        Waiting { shape, position, walks, masks, stride }: Waiting<'_>,
        (first, blocks): (usize, &mut [Block]),
        bench: &mut Bench,
        (host, mixes): (&mut dyn Callee, bool),
    ) {
        let (part, tables) = (&shape.parts[position], self.around.reader.codec.tables);
        let (_, routes) = self.routed(part).expect("only routes park");
        let starts_of = |walk: &Parked| walk.progress.starts_at(position);
        let is_by_page = !mixes && self.are_mixed(walks, (first, blocks));
        for index in bits(walks.iter().fold(0, |all, walk| all | starts_of(walk))) {
            let start = routes.starts[index];
            let (site, done) = (
                &tables[tables[part.unit].sites][start.site as usize],
                part.planes + start.plane as usize,
            );
            let (arguments, activity) = (&tables[site.arguments], Activity::new(self.stamp, done));
            let column = arguments.first().filter(|it| it.value.operand.source == Source::Input);
            let column = column.map(|it| part.bound.places()[it.value.operand.index()]);
            // Whether a walk has any here is a toss-up, so it must not be a branch.
            let takers =
                walks.iter().rev().fold(0, |all, walk| 2 * all + (starts_of(walk) >> index & 1));
            let (handles, starters, mut count) =
                (bench.listing.handles_mut(), &mut *bench.starters, 0);
            for at in bits(takers) {
                let block = &mut blocks[walks[at].block - first];
                let mark = &masks[at * stride + part.sensors.end + routes.first_start() + index];
                let own = self.around.reader.directory.faces()[block.index as usize].handles();
                for lane in mark.replace(Mask::EMPTY).lanes() {
                    *block.columns.word_mut(shape.activity, lane) = activity.0;
                    column.inspect(|&place| block.columns.prefetch(place, lane));
                    handles[count % LANES] = own[lane];
                    starters[count % LANES] = Starter { walk: at as u16, lane: lane as u16 };
                    count += 1;
                }
            }
            if bench.is_spent() {
                continue;
            }
            self.gather((part, arguments), count, |at| &blocks[walks[at].block - first], bench);
            let vectors = bench.vectors();
            let Bench { senser, listing, buffers, answers, effects, .. } = bench;
            answers.begin(count, Status::Success);
            let call = Call {
                reader: &self.around.reader,
                unit: &tables[part.unit],
                site,
                action: &tables[site.action],
                arguments,
                activity,
                entities: zerocopy::transmute_ref!(&listing.handles_mut()[..count]),
                answers,
                values: buffers,
                first: 0,
                cast: Cast::Blocks { first, blocks, due: self.due },
                tools: &mut senser.tools,
                effects,
            };
            let batch = &mut Batch { call, is_poll: false };
            if is_by_page {
                host.act_by_page(batch, vectors)
            } else {
                host.act(batch)
            }
            if answers.common() != Some(Answer::PENDING) || !start.is_last {
                amend((start, done), (walks, first, blocks), bench, count);
            }
        }
    }

    /// Whether the walks' lanes are neither all declared nor all of one template.
    #[inline(always)]
    fn are_mixed(&self, walks: &[Parked], (first, blocks): (usize, &[Block])) -> bool {
        let company = |walk: &Parked| {
            let (block, lanes) = (&blocks[walk.block - first], walk.progress.walked());
            let Some(lane) = (lanes - block.flag(Flag::Declared)).lanes().next() else {
                return Ok(None);
            };
            let page =
                &self.around.reader.directory.pages()[Row::of(self.handles(block)[lane]).page()];
            if block.notes.pages == 1 { Ok(Some(page.kind)) } else { Err(()) }
        };
        let one = company(&walks[0]);
        one.is_err() || walks[1..].iter().any(|walk| company(walk) != one)
    }

    /// Fills the buffers with the arguments of `count` starters, given the block of each walk.
    #[inline(always)]
    fn gather<'b>(
        &self,
        (part, arguments): (&Part, &[Argument]),
        count: usize,
        block_of: impl Fn(usize) -> &'b Block,
        Bench { senser, buffers, starters, .. }: &mut Bench,
    ) {
        let (reader, tools) = (&self.around.reader, &mut senser.tools);
        for (Argument { value, .. }, cells) in arguments.iter().zip(buffers) {
            if value.operand.source == Source::Input {
                let place = part.bound.places()[value.operand.index()];
                for (cell, it) in cells.0.iter_mut().zip(&starters[..count]) {
                    *cell = block_of(it.walk.into()).columns.get(place, it.lane.into());
                }
            } else {
                let inputs = &mut Inputs::new(
                    &block_of(0).columns,
                    &part.bound,
                    &reader.outside,
                    &mut tools.fuel,
                );
                tools.evaluator.evaluate(
                    (reader.codec.tables, value),
                    inputs,
                    Mask::<WIDE>::first(count),
                    cells,
                );
            }
        }
    }
}

/// Gives their real answers to `count` starters that were noted as pending. `done` is the action's first plane.
#[inline(never)]
fn amend(
    (start, done): (Start, usize),
    (walks, first, blocks): (&mut [Parked], usize, &mut [Block]),
    Bench { answers, starters, .. }: &mut Bench,
    count: usize,
) {
    answers.spread();
    for (position, &Starter { walk, lane }) in starters[..count].iter().enumerate() {
        let (walk, status) = (&mut walks[usize::from(walk)], answers.at(position).status());
        let has_finished = matches!(status, Status::Success | Status::Failure);
        if has_finished || !start.is_last {
            walk.party.push(Stopped { lane, stop: start.stop });
        }
        if status != Status::Pending {
            let (block, lane) = (&mut blocks[walk.block - first], usize::from(lane));
            block.set(Flag::Pending, lane, false);
            block.set(Flag::Busy, lane, !has_finished);
            block.set_bit(done, lane, has_finished);
            block.set_bit(done + 1, lane, status != Status::Failure);
        }
    }
}
