//! Warns of traps in lowered code, where includes, parameters and derived fields are in place.
//!
//! Each distinct tree, guard and arc is gone through once, so the program's size bounds the work.

mod events;
mod nobody;
mod references;

use rustc_hash::FxHashMap;
use sbvm_sbir::{Condition, Kind, NodeId, Slot, StrId, World};

use crate::context::Span;
use crate::resolve::Project;
use crate::syntax::ast;

/// How each condition is written, by its place.
#[derive(Default)]
pub(crate) struct Wording<'a>(FxHashMap<(StrId, u32, u32), Written<'a>>);

#[derive(Clone, Copy)]
struct Written<'a> {
    expr: ast::Expr<'a>,
    /// Its `if` or `when`, if that has a child.
    keyword: Option<Span>,
}

fn place(condition: Condition) -> (StrId, u32, u32) {
    (condition.file, condition.line, condition.column)
}

impl<'a> Wording<'a> {
    pub fn add(&mut self, condition: Condition, expr: ast::Expr<'a>) {
        self.0.insert(place(condition), Written { expr, keyword: None });
    }

    pub fn add_keyword(&mut self, condition: Condition, keyword: Span) {
        self.0.entry(place(condition)).and_modify(|it| it.keyword = Some(keyword));
    }

    fn of(&self, condition: Condition) -> Written<'a> {
        self.0[&place(condition)]
    }
}

pub(crate) fn warn<'a>(project: &Project<'a>, world: &World, wording: &Wording<'a>) {
    events::warn(project.cx, world, wording);
    nobody::warn(project, world, wording);
}

/// The root of each tree of a kind's brain, with its link's `when`.
fn trees(world: &World, kind: &Kind) -> Vec<(NodeId, Option<Condition>)> {
    let mut trees = Vec::new();
    for slot in &kind.brain {
        match *slot {
            Slot::Link { tree, when, .. } => trees.push((tree.root, when)),
            Slot::Schedule(id) => {
                trees.extend(world[id].blocks.iter().filter_map(|it| Some((it.tree?.root, None))))
            }
        }
    }
    trees
}
