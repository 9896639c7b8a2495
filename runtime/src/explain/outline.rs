//! All that an owner could ever do, for tools that draw or cover it.

use sbvm_bytecode::{self as bytecode, Kind, NodeKind, Part, Role, Slot, Tables};

use super::title::{Draws, priority, titles};
use crate::error::Result;
use crate::{Millis, Program};

/// The trees, blocks and life arcs of a template or a declaration.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Outline<'a> {
    /// Those of its links and of its blocks, in the order that they are walked.
    pub trees: Vec<TreeOutline<'a>>,
    /// Those of its schedules. The first that holds is current.
    pub blocks: Vec<BlockOutline<'a>>,
    /// Its own; a relationship has those that run for its participants.
    pub arcs: Vec<ArcOutline<'a>>,
}

/// A behavior as one link or block runs it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TreeOutline<'a> {
    /// The behavior's name.
    pub name: &'a str,
    /// As [`SlotReport::priority`](crate::SlotReport::priority).
    pub priority: &'static str,
    /// The position of the block that runs it.
    pub block: Option<usize>,
    /// As [`SlotReport::nodes`](crate::SlotReport::nodes).
    pub nodes: Vec<NodeOutline>,
}

/// One node of a tree.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct NodeOutline {
    /// How many nodes lie above it.
    pub depth: usize,
    /// The node as it is written, without its children.
    pub title: String,
    /// Whether it is an action or a check, whose title is its name.
    pub is_action: bool,
}

/// One block of a schedule.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BlockOutline<'a> {
    /// The schedule that the owner names.
    pub schedule: &'a str,
    /// The block's name, if it has one.
    pub name: Option<&'a str>,
    /// When it starts.
    pub start: Millis,
    /// When it ends; before `start` if it spans midnight.
    pub end: Millis,
}

/// A life arc.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ArcOutline<'a> {
    /// Its name.
    pub name: &'a str,
    /// It starts in the first.
    pub states: Vec<StateOutline<'a>>,
}

/// A state of a life arc.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StateOutline<'a> {
    /// Its name.
    pub name: &'a str,
    /// The fields that its `on enter` writes.
    pub writes: Vec<&'a str>,
    /// Each target, and what leads there, such as `on Hit` or `after 2d`.
    pub transitions: Vec<(&'a str, String)>,
}

impl Program {
    /// The trees, blocks and life arcs of a template or a declaration.
    pub fn outline(&self, owner: &str) -> Result<Outline<'_>> {
        let (tables, id) = (self.tables(), self.kind(owner)?);
        let (kind, later) = (&tables[id], &tables.kinds[id.index() + 1..]);
        let sides =
            later.iter().take_while(|it| kind.role == Role::Relationship && it.role == Role::Side);
        let parts_of = |kind: &Kind| tables[kind.parts].split_at(kind.arcs.get() as usize);
        let mut arcs: Vec<ArcOutline<'_>> = Vec::new();
        for part in [kind].into_iter().chain(sides).flat_map(|it| parts_of(it).0) {
            let name = tables.text(tables[part.unit].name);
            if arcs.iter().all(|known| known.name != name) {
                let states = tables[tables[part.unit].states].iter().map(|it| state(tables, it));
                arcs.push(ArcOutline { name, states: states.collect() });
            }
        }
        let blocks = kind.schedule.get().map_or(&[][..], |it| &tables[tables[it].blocks]);
        Ok(Outline {
            trees: parts_of(kind).1.iter().map(|it| tree(tables, it)).collect(),
            blocks: blocks.iter().map(|it| block(tables, it)).collect(),
            arcs,
        })
    }
}

fn tree<'a>(tables: &'a Tables<'a>, part: &Part) -> TreeOutline<'a> {
    let unit = &tables[part.unit];
    let (nodes, draws) = (&tables[unit.nodes], Draws::of(tables, unit));
    let guards = usize::from(nodes[0].kind == NodeKind::Guard);
    let node = |(node, (depth, title)): (&bytecode::Node, (usize, String))| NodeOutline {
        depth: depth - guards,
        title,
        is_action: matches!(node.kind, NodeKind::Action | NodeKind::Check),
    };
    TreeOutline {
        name: tables.text(unit.name),
        priority: priority(part.slot),
        block: (part.slot == Slot::Schedule).then(|| part.block.get() as usize),
        nodes: nodes.iter().zip(titles(tables, unit, &draws)).skip(guards).map(node).collect(),
    }
}

fn block<'a>(tables: &'a Tables<'a>, block: &bytecode::Block) -> BlockOutline<'a> {
    BlockOutline {
        schedule: tables.text(block.schedule),
        name: Some(tables.text(block.name)).filter(|name| !name.is_empty()),
        start: Millis(block.start.get().into()),
        end: Millis(block.end.get().into()),
    }
}

fn state<'a>(tables: &'a Tables<'a>, state: &bytecode::State) -> StateOutline<'a> {
    let transition = |it: &bytecode::Transition| {
        let condition = &tables[it.condition];
        let keyword = if condition.timer.get().is_some() { "after" } else { "on" };
        (tables.text(it.target), format!("{keyword} {}", tables.text(condition.text)))
    };
    StateOutline {
        name: tables.text(state.name),
        writes: tables[state.writes].iter().map(|it| tables.text(it.field)).collect(),
        transitions: tables[state.transitions].iter().map(transition).collect(),
    }
}
