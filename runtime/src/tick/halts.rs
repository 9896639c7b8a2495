//! Cuts running actions off.

use crate::Halted;
use sbvm_interp::Mask;

use super::visit::{Serving, Visit};
use crate::entity::{Activity, Entity, Running};
use crate::store::{Forks, Strand, Track, halt_of, remove};

/// What becomes of a running action.
#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Halted,
    Kept,
    /// Kept while its node is remembered, or the fork whose stage has this plane is under way.
    KeptUnlessForgotten(Option<usize>),
}

impl<const W: usize> Visit<'_, W> {
    /// Halts all that `lanes` run.
    #[inline(always)]
    pub(super) fn halt(&mut self, lanes: Mask<W>) {
        match self.block.shape.forks {
            None => self.halt_on(Track::first(self.block.shape.activity), lanes),
            Some(_) => self.block.shape.tracks().for_each(|track| self.halt_on(track, lanes)),
        }
    }

    /// Halts the actions that the walk of `walked` lanes has not come to. Only `held` lanes came to any.
    #[inline(always)]
    pub(super) fn halt_unreached(&mut self, walked: Mask<W>, held: Mask<W>) {
        match self.block.shape.forks {
            None => self.halt(walked - held),
            // An action that is not reached is forgotten, unless its whole tree was passed by.
            Some(_) => {
                self.halt(walked - held);
                self.halt_forgotten(walked & held);
            }
        }
    }

    /// Halts the actions of `lanes` whose nodes are forgotten.
    #[inline(always)]
    pub(super) fn halt_forgotten(&mut self, lanes: Mask<W>) {
        self.halt_by(lanes, |_| Fate::KeptUnlessForgotten(None));
    }

    /// Halts some actions of `lanes`, in the tree's order. `fate` is given each one's first plane.
    #[inline(always)]
    fn halt_by(&mut self, lanes: Mask<W>, fate: impl Fn(usize) -> Fate) {
        let (shape, planes) = (self.block.shape, self.block.planes);
        let actions = shape.forks.as_ref().map_or(&[][..], |it| &it.actions);
        for track in shape.tracks() {
            let mut doubtful = lanes & planes[track.busy].get();
            if doubtful.is_empty() {
                continue;
            }
            // Most are kept, and where the lanes outnumber the actions, masks show that sooner.
            if actions.len() <= 4 * doubtful.count() {
                let own = actions.iter().filter(|it| it.1 == track.channel).map(|it| it.0 as usize);
                for done in own.filter(|&done| fate(done) != Fate::Halted) {
                    doubtful -= planes[done + 1].get() - planes[done].get();
                }
            }
            let column = self.block.columns.words(track.column);
            let picked = doubtful.filter(|lane| {
                let (done, is_set) =
                    (Activity(column[lane]).plane(), |it: usize| planes[it].get().contains(lane));
                match fate(done) {
                    Fate::Halted => true,
                    Fate::Kept => false,
                    Fate::KeptUnlessForgotten(stage) => {
                        !is_set(done + 1) && !stage.is_some_and(is_set)
                    }
                }
            });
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
        let node_of = self.node_finder();
        let stage_beside = |done| {
            let node = node_of(done)?;
            let arm = forks.arms(strand).find(|arm| arm.fork.contains(&node))?;
            (!arm.nodes.contains(&node)).then_some(arm.stage)
        };
        // The fork has no stage yet in the walk that enters it, but its actions have their flags.
        self.visit.halt_by(lanes, |done| {
            stage_beside(done).map_or(Fate::Halted, |it| Fate::KeptUnlessForgotten(Some(it)))
        });
    }

    #[inline(never)]
    pub(super) fn halt_under(&mut self, node: usize, lanes: Mask<W>) {
        let below =
            node..=node + self.visit.tables[self.unit.nodes][node].descendants.get() as usize;
        let node_of = self.node_finder();
        let is_below = |done| node_of(done).is_some_and(|it| below.contains(&it));
        self.visit.halt_by(lanes, |done| if is_below(done) { Fate::Halted } else { Fate::Kept });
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
