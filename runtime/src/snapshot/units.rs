//! Compares saved trees and arcs with a program's, each pair once however many kinds run it.

use std::collections::{HashMap, HashSet};
use std::ops::Range;
use std::rc::Rc;

use sbvm_base::Limit;
use sbvm_bytecode::{Id, NodeKind, Unit};

use super::format::invalid;
use super::heirs;
use super::sketch::{self, SavedAfter, SavedNode, SavedPart, Sketches};
use crate::Program;
use crate::error::Result;

/// What a saved node is now.
#[derive(Clone, Copy)]
pub(super) struct NodeHeir {
    /// Counted from the tree's root.
    pub position: usize,
    /// Its [`SavedNode::amount`], before and now.
    pub amounts: [u64; 2],
}

pub(super) struct NodeHeirs {
    pub of: Vec<Option<NodeHeir>>,
    /// The key of each field that a saved node keeps, and that of its heir's.
    pub fields: Vec<(u64, Option<u64>)>,
    pub has_same_shape: bool,
    /// Whether each is where it was, and counts or times as it did.
    pub is_verbatim: bool,
}

pub(super) struct AfterHeirs {
    /// By the key of a state's name and a position among its `after`: the milliseconds of a fixed
    /// duration or 0, and the position of its heir's timer.
    pub of: HashMap<(u64, u32), (u64, Option<usize>)>,
    /// The keys of the states in which one has no heir.
    pub bereft: HashSet<u64>,
    pub is_verbatim: bool,
}

type Pair = (Range<usize>, Id<Unit>);

pub(super) struct Units<'a> {
    program: &'a Program,
    saved_nodes: &'a [SavedNode],
    saved_afters: &'a [SavedAfter],
    trees: HashMap<Pair, Option<Rc<NodeHeirs>>>,
    arcs: HashMap<Pair, Rc<AfterHeirs>>,
    /// How many nodes, `after` and kept fields have been looked at.
    steps: u64,
}

impl<'a> Units<'a> {
    pub fn new(program: &'a Program, sketches: Option<Sketches<'a>>) -> Self {
        let (saved_nodes, saved_afters) =
            sketches.map(|it| (it.nodes, it.afters)).unwrap_or_default();
        Units {
            program,
            saved_nodes,
            saved_afters,
            trees: HashMap::new(),
            arcs: HashMap::new(),
            steps: 0,
        }
    }

    /// A made-up snapshot may set one vast tree against each of the program's.
    fn spend(&mut self, steps: usize) -> Result {
        const STEPS_PER_SIZE: u64 = 8;
        self.steps += steps as u64;
        Ok(self.program.limits().check(Limit::ProgramSize, self.steps / STEPS_PER_SIZE)?)
    }

    /// Nothing, if either tree is from an image without fingerprints.
    pub fn nodes(&mut self, saved: SavedPart, id: Id<Unit>) -> Result<Option<Rc<NodeHeirs>>> {
        let (pair, tables) = ((saved.run(), id), self.program.tables());
        if !self.trees.contains_key(&pair) {
            let (old, new) = (run(self.saved_nodes, saved)?, sketch::nodes(tables, &tables[id]));
            self.spend(old.len() + new.len())?;
            let is_known =
                |nodes: &[SavedNode]| nodes.first().is_some_and(|it| it.fingerprint != 0);
            let heirs =
                (is_known(old) && is_known(&new)).then(|| Rc::new(NodeHeirs::new(old, &new)));
            self.trees.insert(pair.clone(), heirs);
        }
        let heirs = self.trees[&pair].clone();
        self.spend(heirs.as_ref().map_or(0, |it| it.fields.len())).map(|()| heirs)
    }

    pub fn afters(&mut self, saved: SavedPart, id: Id<Unit>) -> Result<Rc<AfterHeirs>> {
        let (pair, tables) = ((saved.run(), id), self.program.tables());
        if !self.arcs.contains_key(&pair) {
            let (old, new) = (run(self.saved_afters, saved)?, sketch::afters(tables, &tables[id]));
            self.spend(old.len() + new.len())?;
            self.arcs.insert(pair.clone(), Rc::new(AfterHeirs::new(old, &new)));
        }
        Ok(Rc::clone(&self.arcs[&pair]))
    }
}

fn run<T>(all: &[T], part: SavedPart) -> Result<&[T]> {
    all.get(part.run()).ok_or_else(|| invalid("a position is past the end of its list"))
}

impl NodeHeirs {
    fn new(old: &[SavedNode], new: &[SavedNode]) -> Self {
        let (heirs, has_same_shape) = match old == new {
            true => ((0..old.len()).map(Some).collect(), true),
            false => heirs::of_nodes(old, new),
        };
        let pairs = || old.iter().zip(&heirs);
        let heir = |(old, heir): (&SavedNode, &Option<usize>)| {
            heir.map(|position| NodeHeir {
                position,
                amounts: [old.amount.get(), new[position].amount.get()],
            })
        };
        let field = |(old, heir): (&SavedNode, &Option<usize>)| {
            (old.field.get(), heir.map(|it| new[it].field.get()))
        };
        let position = |(old, heir): (&SavedNode, &Option<usize>)| {
            (old.amount.get(), heir.map(|it| new[it].amount.get()))
        };
        let positions = pairs().filter(|(old, _)| old.kind == NodeKind::Each as u8).map(position);
        let meaning = |it: &SavedNode| (it.label, it.amount, it.field);
        NodeHeirs {
            of: pairs().map(heir).collect(),
            fields: pairs().filter(|(old, _)| old.field != 0).map(field).chain(positions).collect(),
            has_same_shape,
            is_verbatim: old.iter().map(meaning).eq(new.iter().map(meaning)),
        }
    }
}

impl AfterHeirs {
    fn new(old: &[SavedAfter], new: &[SavedAfter]) -> Self {
        let (mut of, mut bereft) = (HashMap::new(), HashSet::new());
        let numbered = old.chunk_by(|a, b| a.state == b.state).flat_map(|afters| (0..).zip(afters));
        for ((nth, after), heir) in numbered.zip(heirs::of_afters(old, new)) {
            of.insert((after.state.get(), nth), (after.millis.get(), heir));
            bereft.extend(heir.is_none().then_some(after.state.get()));
        }
        AfterHeirs { of, bereft, is_verbatim: old == new }
    }
}
