//! Finds what each node of a tree, and each `after` of an arc, has become in an edited program: its *heir*.

use std::collections::{HashMap, HashSet, VecDeque};
use std::hash::Hash;
use std::ops::Range;

use sbvm_base::hash::combine;
use sbvm_bytecode::NodeKind;

use super::sketch::{SavedAfter, SavedNode};
use crate::sorting::sort_by_number;

/// Pairs old things with new ones, by one likeness after another.
pub(super) struct Pairing {
    /// For each old one, the position of the new.
    pub heirs: Vec<Option<usize>>,
    is_taken: Vec<bool>,
}

impl Pairing {
    pub fn new(old: usize, new: usize) -> Self {
        Pairing { heirs: vec![None; old], is_taken: vec![false; new] }
    }

    fn join(&mut self, old: usize, new: usize) {
        if self.heirs[old].is_none() && !std::mem::replace(&mut self.is_taken[new], true) {
            self.heirs[old] = Some(new);
        }
    }

    /// Takes the old ones in this `order`, and has each that is free `join` the first free new one that
    /// has its key.
    fn offer<K: Eq + Hash>(
        &mut self,
        order: impl Iterator<Item = usize>,
        (old, new): (impl Fn(usize) -> K, impl Fn(usize) -> K),
        join: impl Fn(&mut Self, usize, usize),
    ) {
        let mut queues = HashMap::<K, VecDeque<usize>>::new();
        (0..self.is_taken.len()).for_each(|at| queues.entry(new(at)).or_default().push_back(at));
        for at in order {
            if self.heirs[at].is_none()
                && let Some(queue) = queues.get_mut(&old(at))
                && let Some(heir) =
                    std::iter::from_fn(|| queue.pop_front()).find(|&it| !self.is_taken[it])
            {
                join(self, at, heir);
            }
        }
    }

    /// Pairs those that are left and have equal keys, in order.
    pub fn by<K: Eq + Hash>(&mut self, old: impl Fn(usize) -> K, new: impl Fn(usize) -> K) {
        self.offer(0..self.heirs.len(), (old, new), Pairing::join);
    }
}

/// The heir of each `after`. One whose duration was edited has none.
pub(super) fn of_afters(old: &[SavedAfter], new: &[SavedAfter]) -> Vec<Option<usize>> {
    let mut pairing = Pairing::new(old.len(), new.len());
    for minds_target in [true, false] {
        let key =
            |it: SavedAfter| (it.state, it.millis, it.text, minds_target.then_some(it.target));
        pairing.by(|at| key(old[at]), |at| key(new[at]));
    }
    pairing.heirs
}

/// The heir of each node, and whether the tree has kept its shape.
pub(super) fn of_nodes(old: &[SavedNode], new: &[SavedNode]) -> (Vec<Option<usize>>, bool) {
    let (old, new) = (Tree::new(old), Tree::new(new));
    let mut pairing = Pairing::new(old.nodes.len(), new.nodes.len());
    let join_all = |pairing: &mut Pairing, from: usize, to: usize| {
        old.unweighted(from).zip(new.unweighted(to)).for_each(|(from, to)| pairing.join(from, to));
    };
    if old.shapes.first() == new.shapes.first() && !is_reordered(&old, &new) {
        join_all(&mut pairing, 0, 0);
        return (pairing.heirs, true);
    }
    // Branches that are just as they were, the largest first; then those of the same shape.
    let mut by_size: Vec<_> = old.unweighted(0).collect();
    sort_by_number(&mut by_size, |&at| u64::MAX - old.below(at).len() as u64);
    let fingerprints =
        (|at: usize| old.nodes[at].fingerprint, |at: usize| new.nodes[at].fingerprint);
    pairing.offer(by_size.into_iter(), fingerprints, join_all);
    pairing.by(|at| old.shapes[at], |at| new.shapes[at]);
    // A cooldown whose inside was edited is known by what is left of that.
    for at in (0..old.nodes.len()).rev() {
        let theirs = pairing.heirs[at].and_then(|heir| new.cooldowns[heir]);
        if let Some((from, to)) = old.cooldowns[at].zip(theirs) {
            pairing.join(from, to);
        }
    }
    (pairing.heirs, false)
}

/// Whether branches of two trees of one shape have changed places. That a single node has become what
/// another was may be chance, so that counts only if it goes both ways.
fn is_reordered(old: &Tree<'_>, new: &Tree<'_>) -> bool {
    let pairs = old.unweighted(0).zip(new.unweighted(0));
    let pairs =
        pairs.map(|(from, to)| (from, old.nodes[from].fingerprint, new.nodes[to].fingerprint));
    let edited: Vec<_> = pairs.filter(|(_, was, is)| was != is).collect();
    let (were, are): (HashSet<_>, HashSet<_>) =
        edited.iter().map(|&(_, was, is)| (was, is)).unzip();
    edited
        .iter()
        .any(|(at, was, is)| are.contains(was) && (were.contains(is) || !old.below(*at).is_empty()))
}

/// Nodes, which may be made up, and what follows from them.
struct Tree<'a> {
    nodes: &'a [SavedNode],
    /// For each node, a hash of its label and those below it.
    shapes: Vec<u64>,
    /// The nearest cooldown above it.
    cooldowns: Vec<Option<usize>>,
}

impl<'a> Tree<'a> {
    fn new(nodes: &'a [SavedNode]) -> Self {
        let mut tree = Tree {
            nodes,
            shapes: nodes.iter().map(|node| node.label.get().into()).collect(),
            cooldowns: Vec::with_capacity(nodes.len()),
        };
        let (mut open, mut parents) = (Vec::new(), Vec::with_capacity(nodes.len()));
        for at in 0..nodes.len() {
            while open.pop_if(|&mut it| !tree.below(it).contains(&at)).is_some() {}
            let parent: Option<usize> = open.last().copied();
            let above = |it: usize| {
                if nodes[it].kind == NodeKind::Cooldown as u8 {
                    Some(it)
                } else {
                    tree.cooldowns[it]
                }
            };
            tree.cooldowns.push(parent.and_then(above));
            parents.push(parent);
            open.push(at);
        }
        for (at, parent) in parents.into_iter().enumerate().rev() {
            let Some(parent) = parent else { continue };
            tree.shapes[parent] = match tree.is_weight(parent) {
                true => tree.shapes[at],
                false => combine(tree.shapes[parent], tree.shapes[at]),
            };
        }
        // Only what a weight holds is paired.
        for at in 0..nodes.len() {
            tree.shapes[at] ^= u64::from(tree.is_weight(at));
        }
        tree
    }

    fn is_weight(&self, at: usize) -> bool {
        self.nodes[at].kind == NodeKind::Weight as u8
    }

    fn below(&self, at: usize) -> Range<usize> {
        let descendants = self.nodes.get(at).map_or(0, |node| node.descendants.get() as usize);
        at + 1..(at + 1).saturating_add(descendants).min(self.nodes.len())
    }

    /// A node and those below it, but for the weights, which are no part of a shape.
    fn unweighted(&self, at: usize) -> impl Iterator<Item = usize> {
        (at..self.below(at).end).filter(|&it| !self.is_weight(it))
    }
}
