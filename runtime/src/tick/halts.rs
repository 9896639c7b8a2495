//! Cuts running actions off.

use crate::Halted;
use sbvm_interp::Mask;

use super::visit::{Serving, Visit};
use crate::entity::{Activity, Entity, Running};
use crate::store::{Forks, Strand, Track, halt_of, remove};

impl<const W: usize> Visit<'_, W> {
    /// Halts all that `lanes` run.
    #[inline(always)]
    pub(super) fn halt(&mut self, lanes: Mask<W>) {
        match self.block.shape.forks {
            None => self.halt_on(Track::first(self.block.shape.activity), lanes),
            Some(_) => self.halt_where(lanes, |_, _| true),
        }
    }

    /// Halts the actions that the walk of `walked` lanes has not come to. Only `held` lanes came to any.
    #[inline(always)]
    pub(super) fn halt_unreached(&mut self, walked: Mask<W>, held: Mask<W>) {
        match self.block.shape.forks {
            None => self.halt(walked - held),
            // An action that is not reached is forgotten, unless its whole tree was passed by.
            Some(_) => self.halt_forgotten(walked, walked - held),
        }
    }

    /// Halts the actions of `lanes` whose nodes are forgotten, and all those of the `idle` ones.
    pub(super) fn halt_forgotten(&mut self, lanes: Mask<W>, idle: Mask<W>) {
        let planes = self.block.planes;
        self.halt_where(lanes, |done, lane| {
            idle.contains(lane) | !planes[done + 1].get().contains(lane)
        });
    }

    /// Halts those actions of `lanes` that are picked by their first plane and their lane, in the tree's order.
    #[inline(never)]
    fn halt_where(&mut self, lanes: Mask<W>, is_picked: impl Fn(usize, usize) -> bool) {
        for track in self.block.shape.tracks() {
            let (busy, column) =
                (self.block.planes[track.busy].get(), self.block.columns.words(track.column));
            let picked =
                (lanes & busy).filter(|lane| is_picked(Activity(column[lane]).plane(), lane));
            self.halt_on(track, picked);
        }
    }

    #[inline(always)]
    fn halt_on(&mut self, track: Track, lanes: Mask<W>) {
        let block = &self.block;
        let lanes = lanes & block.planes[track.busy].get();
        if lanes.is_empty() {
            return;
        }
        let (pending, activities) =
            (block.planes[track.pending].get(), block.columns.words(track.column));
        remove(&block.planes[track.busy], lanes);
        remove(&block.planes[track.pending], lanes);
        for lane in lanes.lanes() {
            let (entity, activity) = (Entity::of(block.handles[lane]), Activity(activities[lane]));
            // The action is fresh again, even in a slot that keeps its state.
            remove(&block.planes[activity.plane() + 1], Mask::only(lane));
            let key = self.phase.around.reader.codec.keys.of_row(entity.row());
            let running =
                Running { channel: track.channel, activity, is_pending: pending.contains(lane) };
            let halted = halt_of((self.tables, block.shape), (entity, key), running);
            let stamp = block.shape.strand(activity.plane()).stamp(self.phase.stamp);
            let is_new = running.is_pending & (activity.stamp() == stamp);
            halted.into_iter().for_each(|halted| self.host.halt(Halted { is_new, ..halted }));
        }
    }
}

impl<'a, const W: usize> Serving<'_, 'a, W> {
    /// Halts what must end before `lanes` start an action.
    #[inline(always)]
    pub(super) fn make_way(&mut self, strand: Strand, lanes: Mask<W>) {
        match &self.visit.block.shape.forks {
            None => self.visit.halt(lanes),
            Some(forks) => self.halt_all_but_neighbours(forks, strand, lanes),
        }
    }

    /// A neighbour is in another child of a fork that has not been forgotten since the neighbour started.
    #[inline(never)]
    fn halt_all_but_neighbours(&mut self, forks: &Forks, strand: Strand, lanes: Mask<W>) {
        let (planes, node_of) = (self.visit.block.planes, self.node_finder());
        let is_neighbour = |done: usize, lane: usize| {
            let node = node_of(done)?;
            let arm = forks.arms(strand).find(|arm| arm.fork.contains(&node))?;
            // The fork has no stage yet in the walk that enters it, but its actions have their flags.
            let is_unbroken =
                [arm.stage, done + 1].iter().any(|&it| planes[it].get().contains(lane));
            Some(is_unbroken && !arm.nodes.contains(&node))
        };
        self.visit.halt_where(lanes, |done, lane| is_neighbour(done, lane) != Some(true));
    }

    #[inline(never)]
    pub(super) fn halt_under(&mut self, node: usize, lanes: Mask<W>) {
        let below =
            node..=node + self.visit.tables[self.unit.nodes][node].descendants.get() as usize;
        let node_of = self.node_finder();
        self.visit.halt_where(lanes, |done, _| node_of(done).is_some_and(|it| below.contains(&it)));
    }

    /// Leads from an action's first plane to its node, if it is of this part.
    fn node_finder(&self) -> impl Fn(usize) -> Option<usize> + use<'a, W> {
        let (tables, shape, planes) =
            (self.visit.tables, self.visit.block.shape, self.part.planes..self.part.unit_end);
        move |done| {
            Some(tables[shape.site(done).filter(|_| planes.contains(&done))?].node.get() as usize)
        }
    }
}
