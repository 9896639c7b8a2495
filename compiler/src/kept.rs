//! The fields in which `find` and `restart_on` keep a value from walk to walk.
//!
//! As fields they are sensed, counted and saved like any other. A name is made from all that says
//! whether a saved tree carries over, so a value is restored just where its tree's progress is.

use rustc_hash::FxHashMap;
use sbvm_base::hash::{combine, name_key};
use sbvm_base::hidden::KEPT_MARK;
use sbvm_base::{Limit, Limits};
use sbvm_bytecode::Type;
use sbvm_sbir::{Decorator, Node, Slot, Tree, World};

use crate::Result;
use crate::pools::cell_type;

/// A tree's place in a brain. Only one block of a schedule has state at a time, so they share.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Post {
    Link,
    Schedule,
}

/// The name and the type of each field, in preorder, for the trees that have any.
pub(crate) struct Kept(FxHashMap<(Tree, Post), Vec<(String, Type)>>);

impl Kept {
    pub fn new(world: &World, outlines: &[u64], limits: &Limits) -> Result<Self> {
        let mut keeps: Vec<bool> = Vec::with_capacity(world.nodes.len());
        for node in &world.nodes {
            let below = node.children().iter().any(|child| keeps[child.index()]);
            keeps.push(below || value_of(world, node).is_some());
        }
        let links = world.kinds.iter().flat_map(|kind| &kind.brain).filter_map(|slot| match slot {
            Slot::Link { tree, .. } => Some((*tree, Post::Link)),
            Slot::Schedule(_) => None,
        });
        let blocks = world.schedules.iter().flat_map(|schedule| &schedule.blocks);
        let trees = links.chain(blocks.filter_map(|block| Some((block.tree?, Post::Schedule))));
        let (mut all, mut steps) = (FxHashMap::default(), 0);
        for (tree, post) in trees.filter(|(tree, _)| keeps[tree.root.index()]) {
            if all.contains_key(&(tree, post)) {
                continue;
            }
            let words = [outlines[tree.root.index()], post as u64];
            let place = words.into_iter().fold(name_key(&world[tree.name]), combine);
            let (mut fields, mut pending) = (Vec::new(), vec![tree.root]);
            while let Some(node) = pending.pop().map(|id| &world[id]) {
                pending.extend(node.children().iter().rev().filter(|it| keeps[it.index()]));
                if let Some((name, ty)) = value_of(world, node) {
                    let hash = [fields.len() as u64, ty as u64].into_iter().fold(place, combine);
                    fields.push((format!("{name}{KEPT_MARK}{hash:016x}"), ty));
                    steps += name.len() as u64 / 32;
                }
                steps += 1 + node.children().len() as u64;
                limits.check(Limit::ProgramSize, steps)?;
            }
            all.insert((tree, post), fields);
        }
        Ok(Kept(all))
    }

    pub fn of(&self, tree: Tree, post: Post) -> &[(String, Type)] {
        self.0.get(&(tree, post)).map_or(&[], |fields| fields)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.values().flatten().map(|(name, _)| name.as_str())
    }
}

/// The name and the type of what a node keeps.
fn value_of<'a>(world: &'a World, node: &Node) -> Option<(&'a str, Type)> {
    let Node::Decorated { decorator, .. } = *node else { return None };
    match decorator {
        Decorator::Find { name, ty, .. } => Some((&world[name], cell_type(ty))),
        Decorator::RestartOn(key) => Some(("", cell_type(world.type_of(key.expr)))),
        _ => None,
    }
}
