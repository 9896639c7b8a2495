//! The fields that code keeps for itself: the value of a `find` or a `restart_on`, the item and the
//! position of an `each`, and the *echo* by which an `on` or a life arc hears an event on the next tick too.
//!
//! As fields they are sensed, counted and saved like any other. Snapshots hold their names, so the
//! scheme is part of that format.

use rustc_hash::FxHashMap;
use sbvm_base::hash::{combine, name_key};
use sbvm_base::hidden::{EVENT_SUFFIX, KEPT_MARK};
use sbvm_base::{Limit, Limits};
use sbvm_bytecode::{Origin, Type};
use sbvm_sbir::{ArcId, Decorator, ExprId, Formula, LifeArc, Node, Slot, Tree, World};

use crate::Result;
use crate::events::{Events, event};
use crate::pools::{cell_type, cell_types};

/// A tree's place in a brain. Only one block of a schedule has state at a time, so they share.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Post {
    Link,
    Schedule,
}

pub(crate) struct KeptField {
    pub name: String,
    /// That of its first cell.
    pub ty: Type,
    pub origin: Origin,
}

#[derive(Default)]
pub(crate) struct Kept {
    /// In preorder, for the trees that have any.
    trees: FxHashMap<(Tree, Post), Vec<KeptField>>,
    /// For each arc, its reads of events with the echo of each.
    arcs: Vec<Vec<(ExprId, KeptField)>>,
}

fn echo(name: String) -> KeptField {
    KeptField { name, ty: Type::Bool, origin: Origin::Event }
}

/// The name of the field in which an arc hears an event again; `event` is that of the event's own.
pub(crate) fn arc_echo(event: &str, arc: &str) -> String {
    format!("{event}{arc}")
}

impl Kept {
    pub fn new(
        world: &World,
        (outlines, events): (&[u64], &Events),
        limits: &Limits,
    ) -> Result<Self> {
        let (mut kept, mut steps) = (Kept::default(), 0);
        let mut spend = |more: usize| {
            steps += more as u64;
            Ok(limits.check(Limit::ProgramSize, steps)?)
        };
        kept.add_trees(world, (outlines, events), &mut spend)?;
        for arc in &world.arcs {
            let (reads, steps) = events.among(world, exprs_of(arc).filter(|&it| events.are_in(it)));
            spend(steps + reads.len() * (world[arc.name].len() / 32))?;
            let name = |read| Some(arc_echo(&world[event(world, read)?], &world[arc.name]));
            kept.arcs
                .push(reads.into_iter().filter_map(|it| Some((it, echo(name(it)?)))).collect());
        }
        Ok(kept)
    }

    fn add_trees(
        &mut self,
        world: &World,
        (outlines, events): (&[u64], &Events),
        spend: &mut impl FnMut(usize) -> Result,
    ) -> Result {
        let has_echo = |node: &Node| matches!(node, Node::Decorated { decorator: Decorator::On(it), .. } if events.are_in(it.expr));
        let mut keeps: Vec<bool> = Vec::with_capacity(world.nodes.len());
        for node in &world.nodes {
            let below = node.children().iter().any(|child| keeps[child.index()]);
            keeps.push(below || value_of(world, node).is_some() || has_echo(node));
        }
        let links = world.kinds.iter().flat_map(|kind| &kind.brain).filter_map(|slot| match slot {
            Slot::Link { tree, .. } => Some((*tree, Post::Link)),
            Slot::Schedule(_) => None,
        });
        let blocks = world.schedules.iter().flat_map(|schedule| &schedule.blocks);
        let trees = links.chain(blocks.filter_map(|block| Some((block.tree?, Post::Schedule))));
        for (tree, post) in trees.filter(|(tree, _)| keeps[tree.root.index()]) {
            if self.trees.contains_key(&(tree, post)) {
                continue;
            }
            let words = [outlines[tree.root.index()], post as u64];
            let place = words.into_iter().fold(name_key(&world[tree.name]), combine);
            let (mut fields, mut values, mut pending) = (Vec::new(), 0, vec![tree.root]);
            while let Some(node) = pending.pop().map(|id| &world[id]) {
                pending.extend(node.children().iter().rev().filter(|it| keeps[it.index()]));
                if let Some((name, ty)) = value_of(world, node) {
                    let hash = [values, ty as u64].into_iter().fold(place, combine);
                    let name = format!("{name}{KEPT_MARK}{hash:016x}");
                    spend(name.len() / 32)?;
                    values += 1;
                    if !restarts_on_event(world, node) {
                        fields.push(KeptField { name, ty, origin: Origin::Kept });
                    }
                    if let Node::Decorated { decorator: Decorator::Each { .. }, .. } = node {
                        let name = format!("{KEPT_MARK}{KEPT_MARK}{hash:016x}");
                        fields.push(KeptField { name, ty: Type::Int, origin: Origin::Kept });
                    }
                } else if has_echo(node) {
                    let hash = combine(place, fields.len() as u64);
                    fields.push(echo(format!("{EVENT_SUFFIX}{hash:016x}")));
                }
                spend(1 + node.children().len())?;
            }
            self.trees.insert((tree, post), fields);
        }
        Ok(())
    }

    pub fn of(&self, tree: Tree, post: Post) -> &[KeptField] {
        self.trees.get(&(tree, post)).map_or(&[], |fields| fields)
    }

    pub fn of_arc(&self, arc: ArcId) -> &[(ExprId, KeptField)] {
        &self.arcs[arc.index()]
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        let echoes = self.arcs.iter().flatten().map(|(_, field)| field);
        self.trees.values().flatten().chain(echoes).map(|field| field.name.as_str())
    }
}

/// All that an arc tests or computes.
fn exprs_of(arc: &LifeArc) -> impl Iterator<Item = ExprId> {
    arc.states.iter().flat_map(|state| {
        let values = state.all_writes().filter_map(|write| match write.value {
            Formula::Expr(expr) => Some(expr),
            Formula::Draw(_) => None,
        });
        let targets = state.all_writes().filter_map(|write| write.target);
        state.transitions.iter().map(|it| it.when.expr).chain(values).chain(targets)
    })
}

/// The name and the type of the value that a node compares from walk to walk.
fn value_of<'a>(world: &'a World, node: &Node) -> Option<(&'a str, Type)> {
    let Node::Decorated { decorator, .. } = *node else { return None };
    match decorator {
        Decorator::Each { name, ty, .. } | Decorator::Find { name, ty, .. } => {
            Some((&world[name], cell_type(ty)))
        }
        Decorator::RestartOn(key) => Some(("", cell_types(world.type_of(key.expr))[0])),
        _ => None,
    }
}

/// Such a node needs no field.
fn restarts_on_event(world: &World, node: &Node) -> bool {
    matches!(node, Node::Decorated { decorator: Decorator::RestartOn(key), .. } if event(world, key.expr).is_some())
}
