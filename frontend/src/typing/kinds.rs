//! Puts a kind together: its fields, its brain and its arcs.

use rustc_hash::FxHashMap;
use sbvm_base::hidden::{EVENT_SUFFIX, STATE_SUFFIX};
use sbvm_sbir::{
    ArcId, Block, Field, Kind, Node, NodeId, Priority, Schedule, ScheduleId, Slot, Source, Tree,
    Type,
};

use super::memo::{Outcome, Unit};
use super::{Stage, Typer};
use crate::context::Span;
use crate::resolve::{self, Activity, DeclId, FieldSource, OwnerId};
use crate::syntax::ast::{self, Category, Expr, NodeKind};

/// What a kind does.
pub(super) struct Conduct {
    brain: Vec<Slot>,
    arcs: Vec<ArcId>,
}

impl<'a> Typer<'a> {
    /// Types all of `owner`'s behavior, even after a part of it has given nothing.
    pub(super) fn conduct(&mut self, owner: OwnerId) -> Option<Conduct> {
        // Clearing would cost each owner as much as the largest one needed.
        self.trees = FxHashMap::default();
        let (links, arcs) =
            (self.project.owners[owner].links.clone(), self.project.owners[owner].arcs.clone());
        let mut brain: Vec<_> = links
            .iter()
            .map(|link| self.link(owner, link.behavior, link.when, link.priority))
            .collect();
        if !self.project.owners[owner].schedules.is_empty() {
            let place = links.partition_point(|link| link.priority < Priority::Normal);
            brain.insert(place, self.schedule(owner).map(Slot::Schedule));
        }
        let arcs: Vec<_> = (arcs.into_iter())
            .map(|arc| {
                if let Outcome::Arc(id) = self.instance(owner, Unit::Arc(arc)) {
                    Some(id)
                } else {
                    None
                }
            })
            .collect();
        Some(Conduct {
            brain: brain.into_iter().collect::<Option<_>>()?,
            arcs: arcs.into_iter().collect::<Option<_>>()?,
        })
    }

    fn link(
        &mut self,
        owner: OwnerId,
        behavior: DeclId,
        when: Option<&'a Expr<'a>>,
        priority: Priority,
    ) -> Option<Slot> {
        let tree = self.tree(owner, behavior);
        let when = match when.map(|when| self.instance(owner, Unit::Guard(when))) {
            None => None,
            Some(Outcome::Guard(condition)) => Some(condition),
            Some(_) => return None,
        };
        Some(Slot::Link { tree: tree?, when, priority })
    }

    fn tree(&mut self, owner: OwnerId, behavior: DeclId) -> Option<Tree> {
        let root = self.root(owner, behavior)?;
        self.count(root, self.project.names[behavior].name.span)?;
        Some(Tree { name: self.tree_name(behavior), root })
    }

    /// Types what `behavior` includes, and then the behavior, once per owner.
    fn root(&mut self, owner: OwnerId, behavior: DeclId) -> Option<NodeId> {
        if let Some(&root) = self.trees.get(&behavior) {
            return root;
        }
        for included in self.project.includes.get(&behavior).cloned().unwrap_or_default() {
            self.root(owner, included);
        }
        // One with parameters is typed where it is included.
        let is_whole = self.project.names[behavior].parameters.is_empty();
        let root = match is_whole.then(|| self.instance(owner, Unit::Behavior(behavior))) {
            Some(Outcome::Tree(root)) => Some(root),
            _ => None,
        };
        self.trees.insert(behavior, root);
        root
    }

    /// The tree of a block's `action:` with arguments.
    fn call(&mut self, owner: OwnerId, node: &'a ast::Node<'a>) -> Option<Tree> {
        let behavior = if let NodeKind::Include(name, _) = node.kind {
            self.project.included(name)
        } else {
            None
        };
        behavior.into_iter().for_each(|it| _ = self.root(owner, it));
        let Outcome::Tree(root) = self.instance(owner, Unit::Call(node)) else { return None };
        self.count(root, node.head.span)?;
        let name = match behavior {
            Some(behavior) => self.tree_name(behavior),
            None => self.project.tables.string(node.head.text),
        };
        Some(Tree { name, root })
    }

    /// Charges a tree's size, unless that has been done.
    fn count(&mut self, root: NodeId, span: Span) -> Option<()> {
        let size = self.counted.insert(root).then(|| self.project.tables.nodes[root.index()].size);
        self.project.cx.spend(size.unwrap_or(0) as usize, span)
    }

    fn schedule(&mut self, owner: OwnerId) -> Option<ScheduleId> {
        let mut blocks = Vec::new();
        for id in self.project.owners[owner].schedules.clone() {
            let flattened = self.project.schedules[&id].clone();
            self.charge(
                flattened.iter().map(resolve::Block::size).sum(),
                self.project.owners[owner].span,
            )?;
            blocks.extend(flattened.into_iter().map(|block| self.block(owner, id, block)));
        }
        let blocks =
            blocks.into_iter().collect::<Option<_>>().filter(|_| self.stage == Stage::Lower)?;
        Some(self.project.tables.schedule(Schedule { blocks }))
    }

    fn block(
        &mut self,
        owner: OwnerId,
        schedule: DeclId,
        block: resolve::Block<'a>,
    ) -> Option<Block> {
        let resolve::Block { name, start, end, constraints, fields, activity, .. } = block;
        let tree = match activity {
            Some(Activity::Behavior(behavior)) => Some(self.tree(owner, behavior)?),
            Some(Activity::Call(node)) => Some(self.call(owner, node)?),
            _ if self.stage == Stage::Infer => return None,
            Some(Activity::HostAction(name)) => {
                let node = Node::Action { action: self.action(name), arguments: Vec::new() };
                Some(Tree {
                    name: self.project.tables.string(name),
                    root: self.project.tables.node(node),
                })
            }
            None => None,
        };
        let tables = &mut self.project.tables;
        let schedule =
            tables.string(self.project.names.unique_name(schedule, &[Category::Schedule]));
        Some(Block {
            schedule,
            name: name.map(|name| tables.string(name)),
            start,
            end,
            constraints,
            fields,
            tree,
        })
    }

    pub(super) fn kind(&mut self, id: OwnerId, Conduct { brain, arcs }: Conduct) -> Option<Kind> {
        let states = self
            .state_fields(id)
            .into_iter()
            .map(|name| (name, Type::Symbol.into(), Some(Source::State)));
        let project = &mut self.project;
        let owner = &project.owners[id];
        let declared = owner.fields.iter().map(|(&name, field)| {
            let source = match field.source {
                FieldSource::Value(value) => Some(Source::Value(value)),
                FieldSource::Zero => Some(Source::Zero),
                FieldSource::Derived(_, value) => value.map(Source::Derived),
            };
            (name, field.ty, source)
        });
        let inputs = owner.inputs.iter().map(|(&name, input)| {
            let source = match name.chars().next_back() {
                Some(EVENT_SUFFIX) => Source::Event,
                Some(STATE_SUFFIX) => Source::State,
                _ => Source::Input,
            };
            (name, input.ty, Some(source))
        });
        let mut fields = Vec::new();
        for (name, ty, source) in declared.chain(inputs).chain(states) {
            fields.push(Field {
                name: project.tables.string(name),
                ty: project.types.settle(ty),
                source: source?,
            });
        }
        let (name, path) = (project.tables.string(owner.name), project.tables.string(owner.path));
        Some(Kind { name, path, role: owner.role?, fields, brain, arcs })
    }
}
