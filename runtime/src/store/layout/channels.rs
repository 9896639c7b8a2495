//! Where a shape keeps the actions that its entities run side by side.
//!
//! Each child of a *fork*, a `together` or a `race`, has its own run of channels, and all other nodes
//! share their parent's. So the actions that run at once are on distinct channels, in the tree's order.

use std::ops::Range;

use sbvm_base::MAX_CHANNELS;
use sbvm_bytecode::{Node, Tables};

use super::shape::{Part, Shape};
use crate::action::Channel;
use crate::entity::Activity;
use crate::store::Flag;

/// Where a block keeps the action that runs on one channel.
#[derive(Clone, Copy)]
pub(crate) struct Track {
    pub channel: Channel,
    /// The planes that are to it what [`Flag::Pending`] and [`Flag::Busy`] are to the first.
    pub pending: usize,
    pub busy: usize,
    /// The column of its [`Activity`].
    pub column: u32,
}

/// An action's place among the forks of a brain.
#[derive(Clone, Copy, Default)]
pub(crate) struct Strand {
    pub channel: Channel,
    /// How many bits `serial` may take.
    serial_bits: u8,
    /// From 1 among the actions under forks, and 0 for any other.
    serial: u32,
    /// The position of the innermost arm that it is in.
    arm: Option<u32>,
}

/// A child of a fork, beside which others may run an action. Nodes count within their part.
pub(crate) struct Arm {
    pub nodes: Range<usize>,
    /// The nodes of the whole fork, and the lowest plane of its stage.
    pub fork: Range<usize>,
    pub stage: usize,
    outer: Option<u32>,
}

pub(crate) struct Forks {
    channels: u8,
    /// The first of two planes for each channel but the first.
    planes: usize,
    /// As [`Shape::sites`].
    strands: Box<[Strand]>,
    arms: Box<[Arm]>,
    /// The first plane and the channel of each action under a fork.
    pub actions: Box<[(u32, Channel)]>,
}

impl Track {
    #[inline(always)]
    pub fn first(column: u32) -> Self {
        let (pending, busy) = (Flag::Pending as usize, Flag::Busy as usize);
        Track { channel: Channel(0), pending, busy, column }
    }
}

impl Strand {
    /// What its tickets carry in a tick with this `stamp`.
    #[inline(always)]
    pub fn stamp(self, stamp: u64) -> u64 {
        if self.serial == 0 {
            stamp
        } else {
            Activity::numbered(stamp, self.serial, self.serial_bits)
        }
    }
}

/// How many actions the entities with these trees can run at once.
pub(crate) fn channels_of<'a>(trees: impl Iterator<Item = &'a [Node]>) -> usize {
    let forked = trees.filter(|nodes| has_fork(nodes));
    forked.map(|nodes| Node::widths(nodes)[0]).fold(1, usize::max)
}

fn has_fork(nodes: &[Node]) -> bool {
    nodes.iter().any(|node| node.kind.is_fork())
}

impl Forks {
    /// Those of a shape that is whole but for them, if it has any. Its planes end at `planes`.
    pub(super) fn of(tables: &Tables<'_>, shape: &Shape, planes: usize) -> Option<Box<Forks>> {
        let nodes_of = |part: &Part| &tables[tables[part.unit].nodes];
        let forked = Vec::from_iter(shape.parts.iter().filter(|part| has_fork(nodes_of(part))));
        forked.first()?;
        let channels = channels_of(forked.iter().map(|part| nodes_of(part)));
        let (mut strands, mut arms, mut actions) = (Vec::new(), Vec::new(), Vec::new());
        for part in forked {
            let places = place_nodes(nodes_of(part), part.planes, &mut arms);
            for site in
                tables[tables[part.unit].sites].iter().filter(|it| !tables[it.action].is_check())
            {
                let Place { channel, arm, is_forked } = places[site.node.get() as usize];
                let plane = part.planes + site.plane.index();
                let at = shape.site_index(plane)?;
                strands.resize(strands.len().max(at + 1), Strand::default());

                // An instant action, which needs none, may come after all that have a channel.
                let channel = Channel(channel.min(channels - 1) as u8);
                actions.extend(is_forked.then_some((plane as u32, channel)));
                strands[at] = Strand {
                    channel,
                    serial_bits: 0,
                    serial: if is_forked { actions.len() as u32 } else { 0 },
                    arm,
                };
            }
        }
        strands
            .iter_mut()
            .for_each(|it| it.serial_bits = (usize::BITS - actions.len().leading_zeros()) as u8);
        Some(Box::new(Forks {
            channels: channels as u8,
            planes,
            strands: strands.into(),
            arms: arms.into(),
            actions: actions.into(),
        }))
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + size_of_val(&*self.strands)
            + size_of_val(&*self.arms)
            + size_of_val(&*self.actions)
    }

    /// The arms that an action is in, from the innermost.
    pub fn arms(&self, strand: Strand) -> impl Iterator<Item = &Arm> {
        let arm = |at: Option<u32>| at.map(|at| &self.arms[at as usize]);
        std::iter::successors(arm(strand.arm), move |inner| arm(inner.outer)).take(MAX_CHANNELS)
    }
}

/// What a node has from those above it.
#[derive(Clone, Copy, Default)]
struct Place {
    /// The first of its run.
    channel: usize,
    arm: Option<u32>,
    is_forked: bool,
}

/// The place of each node of a tree whose planes start at `first_plane`. It adds the tree's `arms`.
fn place_nodes(nodes: &[Node], first_plane: usize, arms: &mut Vec<Arm>) -> Vec<Place> {
    let (widths, mut places) = (Node::widths(nodes), vec![Place::default(); nodes.len()]);
    let extent = |at: usize| at..at + 1 + nodes[at].descendants.get() as usize;
    for (at, node) in nodes.iter().enumerate() {
        let Place { mut channel, arm: outer, is_forked } = places[at];
        for child in Node::children(nodes, at) {
            places[child] =
                Place { channel, arm: outer, is_forked: is_forked || node.kind.is_fork() };
            if node.kind.is_fork()
                && node.state.width > 0
                && (1..widths[at]).contains(&widths[child])
            {
                let stage = first_plane + node.state.first.index();
                places[child].arm = Some(arms.len() as u32);
                arms.push(Arm { nodes: extent(child), fork: extent(at), stage, outer });
            }
            channel += if node.kind.is_fork() { widths[child] } else { 0 };
        }
    }
    places
}

impl Shape {
    /// How many actions each of its entities can run at once.
    #[inline(always)]
    pub fn channels(&self) -> u8 {
        self.forks.as_ref().map_or(u8::from(self.activity != Shape::NO_ACTIVITY), |it| it.channels)
    }

    /// That of one of its channels.
    #[inline(always)]
    pub fn track(&self, channel: Channel) -> Track {
        let first = Track::first(self.activity);
        let Some(forks) = &self.forks else { return first };
        let later = forks.planes + 2 * channel.index() - 2;
        let (pending, busy) = std::hint::select_unpredictable(
            channel.0 == 0,
            (first.pending, first.busy),
            (later, later + 1),
        );
        Track { channel, pending, busy, column: self.activity + u32::from(channel.0) }
    }

    #[inline(always)]
    pub fn tracks(&self) -> impl Iterator<Item = Track> + Clone {
        (0..self.channels()).map(|channel| self.track(Channel(channel)))
    }

    /// That of the action whose first plane this is.
    #[inline(always)]
    pub fn strand(&self, plane: usize) -> Strand {
        let strand = |forks: &Forks| forks.strands.get(self.site_index(plane)?).copied();
        self.forks.as_deref().and_then(strand).unwrap_or_default()
    }
}
