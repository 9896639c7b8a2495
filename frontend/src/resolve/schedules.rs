//! Schedules, flattened into one list of blocks each.

use rustc_hash::FxHashMap;
use sbvm_base::Limit;
use sbvm_sbir::{Constraint, ValueId};

use super::Project;
use super::names::{DeclId, Lookup};
use crate::context::Span;
use crate::graph::{dependencies_first, show_cycle};
use crate::syntax::ast::{self, Body, Category, Name};
use crate::{IndexMap, IndexSet};

#[derive(Clone)]
pub(crate) struct Block<'a> {
    pub span: Span,
    pub name: Option<&'a str>,
    pub start: u32,
    pub end: u32,
    pub constraints: Vec<Constraint>,
    pub fields: ValueId,
    pub activity: Option<Activity<'a>>,
}

/// What a block's `action:` names.
#[derive(Clone, Copy)]
pub(crate) enum Activity<'a> {
    Behavior(DeclId),
    HostAction(&'a str),
    /// Either, with arguments: as the `include` or the action that it stands for.
    Call(&'a ast::Node<'a>),
}

/// A schedule with what it inherits, in declaration order.
#[derive(Clone, Default)]
struct Merged<'a> {
    depth: u64,
    blocks: Vec<Block<'a>>,
    recurrences: IndexMap<&'a str, Vec<Block<'a>>>,
}

impl<'a> Project<'a> {
    pub(super) fn flatten_schedules(&mut self) -> Option<()> {
        let (cx, names) = (self.cx, self.names);
        let mut bases = FxHashMap::default();
        let order = dependencies_first(
            names.all(&[Category::Schedule]),
            |id| {
                let Body::Schedule(ast::Schedule { base: Some(name), .. }) = names[id].body else {
                    return Vec::new();
                };
                let Some(base) = names.require(name, &[Category::Schedule], "schedule") else {
                    return Vec::new();
                };
                bases.insert(id, base);
                vec![(base, name)]
            },
            |cycle, name: Name| {
                let cycle = show_cycle(cycle, |id| names[id].name.text);
                cx.error(name.span, format_args!("schedules extend each other: {cycle}"))
                    .help("move the blocks that they share into a schedule of its own");
            },
        );
        let mut merged: FxHashMap<DeclId, Merged> = FxHashMap::default();
        for id in order {
            let Body::Schedule(schedule) = &names[id].body else { continue };
            let base =
                bases.get(&id).and_then(|base| merged.get(base)).cloned().unwrap_or_default();
            let (all, span) = (self.extend(base, schedule), names[id].name.span);
            cx.within(
                Limit::InheritanceDepth,
                all.depth,
                span,
                "the chain of schedules is too long",
            )?;
            let blocks = all.by_precedence();
            cx.spend(all.recurrences.len() + blocks.iter().map(Block::size).sum::<usize>(), span)?;
            self.warn_of_hidden_blocks(&blocks, schedule);
            self.schedules.insert(id, blocks);
            merged.insert(id, all);
        }
        Some(())
    }

    fn extend(&mut self, mut base: Merged<'a>, schedule: &ast::Schedule<'a>) -> Merged<'a> {
        self.check_overrides(&base, schedule);
        let mut seen = FxHashMap::default();
        for recurrence in schedule.recurrences {
            let name = recurrence.name;
            if let Some(first) = seen.insert(name.text, name.span) {
                self.cx.duplicate("recurrence", name.text, name.span, first);
            }
            if recurrence.blocks.is_empty() {
                self.cx
                    .error(name.span, format_args!("recurrence `{name}` has no blocks"))
                    .help("give it at least one");
            }
            let constraint = self.constraint(recurrence.constraint);
            base.recurrences.insert(name.text, self.blocks(recurrence.blocks, constraint));
        }
        let blocks = replace_by_name(base.blocks, self.blocks(schedule.blocks, None));
        Merged { depth: base.depth + 1, blocks, recurrences: base.recurrences }
    }

    /// A recurrence's block may replace one of the plain blocks, on its days.
    fn check_overrides(&self, base: &Merged<'a>, schedule: &ast::Schedule<'a>) {
        let names = |blocks: &[Block<'a>]| blocks.iter().filter_map(|it| it.name).collect();
        let plain: IndexSet<&str> = names(&base.blocks);
        let groups =
            schedule.recurrences.iter().map(|it| (base.recurrences.get(it.name.text), it.blocks));
        for (recurring, blocks) in groups.chain([(None, schedule.blocks)]) {
            let recurring: IndexSet<&str> = names(recurring.map_or(&[], |blocks| blocks));
            for name in blocks.iter().filter(|it| it.is_override).filter_map(|it| it.name) {
                if !plain.contains(name.text) && !recurring.contains(name.text) {
                    (self.cx.error(
                        name.span,
                        format_args!("there is no inherited block `{name}` to override"),
                    ))
                    .help("to add a block, write `block`")
                    .suggest(name.text, plain.iter().chain(&recurring).copied());
                }
            }
        }
    }

    fn blocks(&mut self, blocks: &[ast::Block<'a>], shared: Option<Constraint>) -> Vec<Block<'a>> {
        let mut seen = FxHashMap::default();
        let mut resolved = Vec::new();
        for block in blocks {
            let own =
                block.constraints.iter().filter_map(|&constraint| self.constraint(constraint));
            let alternatives = (block.constraints.len() > 1).then_some(Constraint::Alternatives);
            let constraints: Vec<_> = shared.into_iter().chain(alternatives).chain(own).collect();
            if let Some(name) = block.name
                && let Some(first) = seen.insert((name.text, constraints.clone()), name.span)
            {
                self.cx.duplicate("block", name.text, name.span, first);
            }
            resolved.extend(self.block(block, constraints));
        }
        resolved
    }

    fn block(&mut self, block: &ast::Block<'a>, constraints: Vec<Constraint>) -> Option<Block<'a>> {
        let activity = block.action.and_then(|name| self.activity(name, block.arguments));
        let (times, fields) = (self.times(block), self.object(block.fields, None, block.span));
        let ((start, end), fields) = (times?, fields?.value);
        if self.tables.facts(fields).has_range {
            (self.cx.error(block.span, "a block's fields cannot hold a range"))
                .help("all who follow the schedule share them; put the range in a template");
        }
        self.warn_of_block_fields(block);
        Some(Block {
            span: block.span,
            name: block.name.map(|name| name.text),
            start,
            end,
            constraints,
            fields,
            activity,
        })
    }

    fn times(&self, block: &ast::Block<'a>) -> Option<(u32, u32)> {
        let (Some(start), Some(end)) = (block.start, block.end) else {
            self.cx
                .error(block.span, "this block needs a start and an end")
                .help("add its times: `08:00 - 12:00`");
            return None;
        };
        let [start, end_time] = [start, end].map(|time| match self.literal_of(time.value)? {
            ast::Literal::Time(milliseconds) => Some(milliseconds as u32),
            _ => {
                self.cx
                    .error(time.span, "this constant is not a time")
                    .help("a time is written as `08:30`");
                None
            }
        });
        if start? == end_time? {
            (self.cx.error(end.span, "this block ends when it starts"))
                .help("a whole day is `00:00 - 24:00`");
            return None;
        }
        start.zip(end_time)
    }

    fn activity(&self, name: Name<'a>, arguments: &'a [ast::Field<'a>]) -> Option<Activity<'a>> {
        let call = |kind| {
            Activity::Call(self.cx.arena.alloc(ast::Node { head: name, kind, children: &[] }))
        };
        let is_bare = |id: Option<DeclId>| {
            arguments.is_empty() && id.is_none_or(|id| self.names[id].parameters.is_empty())
        };
        let action = |id| {
            if is_bare(id) {
                Activity::HostAction(name.text)
            } else {
                call(ast::NodeKind::Action(arguments))
            }
        };
        match self.names.lookup(name, &[Category::Behavior]) {
            Lookup::Found(id) if is_bare(Some(id)) => Some(Activity::Behavior(id)),
            Lookup::Found(_) => Some(call(ast::NodeKind::Include(name, arguments))),
            Lookup::Failed => None,
            Lookup::Missing if let id @ Some(_) = self.names.action(name.text) => Some(action(id)),
            Lookup::Missing => {
                (self.cx.lenient(
                    name.span,
                    format_args!("`{name}` names no behavior, so it is an action of the host"),
                ))
                .help("declare a behavior, even if it holds just that action")
                .suggest(name.text, self.names.spellings(&[Category::Behavior]));
                Some(action(None))
            }
        }
    }
}

impl Block<'_> {
    /// A block takes the memory of several nodes, and each schedule that inherits it has a copy.
    pub fn size(&self) -> usize {
        8 + self.constraints.len()
    }
}

impl<'a> Merged<'a> {
    fn by_precedence(&self) -> Vec<Block<'a>> {
        let (plain, constrained): (Vec<_>, Vec<_>) =
            self.blocks.iter().partition(|block| block.constraints.is_empty());
        self.recurrences.values().flatten().chain(constrained).chain(plain).cloned().collect()
    }
}

/// Blocks of one name replace all inherited ones of that name, at the first one's place.
fn replace_by_name<'a>(inherited: Vec<Block<'a>>, own: Vec<Block<'a>>) -> Vec<Block<'a>> {
    let mut replacements: FxHashMap<&str, Vec<Block>> =
        inherited.iter().filter_map(|block| Some((block.name?, Vec::new()))).collect();
    let mut appended = Vec::new();
    for block in own {
        block.name.and_then(|name| replacements.get_mut(name)).unwrap_or(&mut appended).push(block);
    }
    replacements.retain(|_, blocks| !blocks.is_empty());
    let mut merged = Vec::new();
    for block in inherited {
        match block.name.and_then(|name| replacements.get_mut(name)) {
            Some(blocks) => merged.append(blocks),
            None => merged.push(block),
        }
    }
    merged.append(&mut appended);
    merged
}
