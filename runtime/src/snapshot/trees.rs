//! Puts the saved state of a group's trees in the nodes that they are now.

use sbvm_bytecode::{Manner, Node, NodeKind, Number, Stage};
use sbvm_interp::{LANES, Row};
use smallvec::SmallVec;

use super::fill::{Filler, Lanes, Site};
use super::format::*;
use super::header::check_halts;
use super::units::NodeHeir;
use crate::entity::Activity;
use crate::error::Result;
use crate::store::to_run;
use crate::{Action, Entity, Halted};

/// What a saved node is now.
struct Found<'f> {
    part: Site<'f>,
    /// Among its unit's nodes.
    position: usize,
    node: &'f Node,
    /// See [`NodeHeir::amounts`].
    amounts: [u64; 2],
    keeps_progress: bool,
}

type Bits = SmallVec<[Lanes; 4]>;

impl<'f> Filler<'f> {
    fn heir(&self, (tree, node): (u32, u32)) -> Result<Option<Found<'f>>> {
        const PAST: &str = "a node is past the end of its tree";
        let Some(tree) = self.mapping.kind.map_or(Ok(&None), |_| at(&self.mapping.trees, tree))?
        else {
            return Ok(None);
        };
        let heir = match &tree.nodes {
            Some(heirs) => *heirs.of.get(node as usize).ok_or_else(|| invalid(PAST))?,
            None => {
                tree.keeps_progress.then_some(NodeHeir { position: node as usize, amounts: [0; 2] })
            }
        };
        let Some(NodeHeir { position, amounts }) = heir else { return Ok(None) };
        let part = self.part(tree.part);
        let position = root(self.tables, part.unit) + position;
        let node = self.tables[part.unit.nodes].get(position).ok_or_else(|| invalid(PAST))?;
        Ok(Some(Found { part, position, node, amounts, keeps_progress: tree.keeps_progress }))
    }

    /// Likewise, if its tree goes on where it was.
    fn find(&self, node: (u32, u32)) -> Result<Option<Found<'f>>> {
        Ok(self.heir(node)?.filter(|it| it.keeps_progress))
    }

    /// Sets a number's lowest `bits`.
    fn number(&mut self, part: Site<'_>, number: Number, bits: &[Lanes]) {
        for (plane, &lanes) in number.range().zip(bits) {
            self.raise(part.planes + plane, lanes);
        }
    }

    pub(super) fn latch(&mut self, node: (u32, u32), bytes: &[u8]) -> Result {
        if let Some(Found { part, node, .. }) = self.find(node)? {
            self.number(part, node.latch, &[self.lanes(bytes)?]);
        }
        Ok(())
    }

    pub(super) fn node(&mut self, node: (u32, u32), bytes: &[u8]) -> Result {
        const WRONG: &str = "a node's state is not one that it can have";
        let Some(Found { part, node, amounts, .. }) = self.find(node)? else { return Ok(()) };
        let bits = bytes.chunks(self.group.span.div_ceil(8));
        require(bits.len() <= Number::MAX_WIDTH.into(), WRONG)?;
        let mut bits = bits.map(|bytes| self.lanes(bytes)).collect::<Result<Bits>>()?;
        if amounts[0] != amounts[1] {
            bits = change_each(&bits, |state| recount(node.kind, amounts, state));
        }
        require(can_be(node, &bits), WRONG)?;
        self.number(part, node.state, &bits);
        Ok(())
    }

    /// A fixed duration that was edited counts from the same stamp.
    pub(super) fn timer(&mut self, node: (u32, u32), bytes: &[u8]) -> Result {
        let heir =
            self.heir(node)?.filter(|it| it.keeps_progress || it.node.kind == NodeKind::Cooldown);
        let Some(Found { part, position, amounts: [was, is], .. }) = heir else { return Ok(()) };
        let timers = &self.tables[part.unit.timers];
        let timer = timers.binary_search_by_key(&position, |timer| timer.node.get() as usize);
        let retime = |deadline: u64| match deadline {
            1.. if was != is && was != 0 && is != 0 => {
                deadline.saturating_sub(was).saturating_add(is).min(i64::MAX as u64)
            }
            _ => deadline,
        };
        let timer = timer.map_err(|_| invalid("a node has no timer"))?;
        self.deadlines(part, timer, self.words(bytes)?.map(retime));
        Ok(())
    }

    /// Lets an action run on, or halts it if its tree did not carry over.
    pub(super) fn running(&mut self, node: (u32, u32), action: u64, lanes: Lanes) -> Result {
        let (mut pending, mut stamps) = (Lanes::EMPTY, [0; LANES]);
        for lane in lanes.lanes() {
            let ticket = self.tickets.get(lane).copied().unwrap_or(0);
            stamps[lane] = ticket >> 1;
            pending.set(lane, ticket & 1 != 0);
            let is_sound = ticket >> 1 != 0 && Activity::new(ticket >> 1, 0).stamp() == ticket >> 1;
            require(is_sound, "a ticket is wrong")?;
        }
        let Some(Found { part, position, .. }) = self.find(node)? else {
            return self.halt(Action::from_bits(action), (lanes, pending), &stamps);
        };
        let sites = &self.tables[part.unit.sites];
        let site = sites.binary_search_by_key(&position, |site| site.node.get() as usize).ok();
        let site = site
            .map(|it| &sites[it])
            .filter(|site| self.tables[site.action].manner == Manner::Lasting);
        let done = part.planes + site.ok_or_else(|| invalid("a node is no action"))?.plane.index();
        let shape = self.store.population.layouts.shape_of(self.page.form).1;
        let track = shape.track(shape.strand(done).channel);
        let busy = to_run(lanes, self.page.base.into()) & self.block().plane(track.busy);
        require(busy.is_empty(), "an entity runs two actions on one channel")?;
        let column = self.column(track.column);
        lanes.lanes().for_each(|lane| column[lane] = Activity::new(stamps[lane], done).0);
        self.assign(done, lanes, Lanes::EMPTY);
        self.raise(done + 1, lanes);
        self.raise(track.busy, lanes);
        self.raise(track.pending, pending);
        Ok(())
    }

    fn halt(&mut self, action: Action, (lanes, pending): (Lanes, Lanes), stamps: &[u64]) -> Result {
        let group = self.group;
        group.for_each_handle(|lane, handle| {
            let ticket = pending
                .contains(lane)
                .then(|| Activity::new(stamps[lane], 0).ticket(Row::of(handle)));
            let halted = Halted {
                entity: Entity::of(handle),
                key: self.key(lane),
                action,
                channel: self.channel,
                ticket,
                is_new: false,
            };
            self.store.halts.extend(lanes.contains(lane).then_some(halted));
            Ok(())
        })?;
        check_halts(self.store, self.store.halts.len())
    }
}

/// The bits of what `change` makes of each lane's number, where that is not 0.
fn change_each(bits: &[Lanes], change: impl Fn(u64) -> u64) -> Bits {
    let mut changed = smallvec::smallvec![Lanes::EMPTY; Number::MAX_WIDTH.into()];
    for lane in bits.iter().fold(Lanes::EMPTY, |any, &it| any | it).lanes() {
        let number =
            change(bits.iter().rev().fold(0, |sum, it| 2 * sum + u64::from(it.contains(lane))));
        (0..)
            .zip(&mut changed)
            .for_each(|(bit, lanes): (u32, &mut Lanes)| lanes.set(lane, number >> bit & 1 != 0));
    }
    changed
}

/// A node's state once its most rounds have been edited. The rounds that it has finished still count, and
/// it stays finished if it was.
fn recount(kind: NodeKind, [was, is]: [u64; 2], state: u64) -> u64 {
    let finished = |rounds: u64| if rounds == was { is } else { rounds.min(is) };
    match kind {
        NodeKind::Repeat => finished(state),
        NodeKind::Retry => state & 1 | finished(state >> 1) << 1,
        NodeKind::RepeatDrawn => state & 1 | is.saturating_sub(was.saturating_sub(state >> 1)) << 1,
        _ => state,
    }
}

/// Whether a node can remember the number with these `bits`, in every lane.
fn can_be(node: &Node, bits: &[Lanes]) -> bool {
    let (rest, rounds) = (bits.get(1..).unwrap_or_default(), node.rounds.get().into());
    match node.kind {
        NodeKind::Action => {
            is_at_most(bits, 0b11) && rest.iter().all(|&it| (it - bits[0]).is_empty())
        }
        NodeKind::Repeat | NodeKind::Chance | NodeKind::Pick => is_at_most(bits, rounds),
        NodeKind::RepeatDrawn | NodeKind::Retry => is_at_most(rest, rounds),
        NodeKind::WaitUntil | NodeKind::Timeout | NodeKind::On | NodeKind::Wait => {
            is_at_most(bits, 1)
        }
        NodeKind::Together | NodeKind::Race | NodeKind::Each => {
            is_at_most(bits, Stage::Succeeded as u64)
        }
        NodeKind::Cooldown => is_at_most(bits, 0b10),
        _ => is_at_most(bits, 0),
    }
}

fn is_at_most(bits: &[Lanes], most: u64) -> bool {
    let step = |above: Lanes, (bit, &lanes): (usize, &Lanes)| {
        if most >> bit & 1 != 0 { above & lanes } else { above | lanes }
    };
    most >> bits.len() != 0 || bits.iter().enumerate().fold(Lanes::EMPTY, step).is_empty()
}
