//! What the host can ask of a world between ticks.

use std::collections::BTreeMap;
use std::time::Duration;

use sbvm_bytecode::{Id, Kind, NodeKind, Part, Tables};

use crate::block::{Block, Flag};
use crate::error::Result;
use crate::heap::Dice;
use crate::visit::site_of;
use crate::{Action, Entity, Error, Millis, Role, Ticket, Value, World};

/// An action that has started and not ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RunningAction<'a> {
    /// The action.
    pub action: Action,
    /// Its name.
    pub name: &'a str,
    /// Its ticket, if it is pending and not polled.
    pub ticket: Option<Ticket>,
    /// The behavior, then each labelled node and included behavior down to the action.
    pub path: Vec<&'a str>,
}

/// The block of a schedule that holds at some time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScheduleBlock<'a> {
    /// The schedule's name.
    pub schedule: &'a str,
    /// The block's name, if it has one.
    pub name: Option<&'a str>,
    /// When it starts.
    pub start: Millis,
    /// When it ends; before `start` if it spans midnight.
    pub end: Millis,
    /// Its fields.
    pub fields: BTreeMap<String, Value>,
}

/// The time spent in one behavior or life arc.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timing<'a> {
    /// Its name.
    pub name: &'a str,
    /// Whether it is a life arc.
    pub is_arc: bool,
    /// Its conditions, its walks and the host's calls from them, summed over threads.
    pub time: Duration,
}

impl World {
    /// The declared entity or relationship with this name or path.
    pub fn find(&self, name: &str) -> Result<Entity> {
        let kind = self.program.tables().find_kind(name);
        let entity =
            kind.and_then(|kind| Entity::from_bits(self.population.declared[kind.index()]));
        let known = self.program.declarations().filter(|&(_, role)| role != Role::Template);
        let entity =
            entity.ok_or_else(|| Error::unknown("entity", name, known.map(|(name, _)| name)))?;
        self.population.block(entity).map(|_| entity)
    }

    /// Whether the entity has not been despawned.
    #[inline]
    pub fn is_alive(&self, entity: Entity) -> bool {
        self.population.blocks.get(entity.row().block).is_some_and(|block| block.holds(entity))
    }

    /// Every entity but relationships and their sides, grouped by declaration in source order.
    pub fn entities(&self) -> impl Iterator<Item = Entity> {
        let kinds = self.program.tables().kinds.iter().enumerate();
        let kinds = kinds.filter(|(_, kind)| Role::of(kind).stands_alone());
        kinds.flat_map(|(at, _)| self.population.crowds(Id::new(at))).flat_map(Block::entities)
    }

    /// The entities that were spawned from a template, in storage order. That is spawn order until
    /// a new one takes the place of one that was despawned.
    pub fn entities_of(&self, template: &str) -> Result<impl Iterator<Item = Entity> + use<'_>> {
        Ok(self.population.crowds(self.program.kind(template)?).flat_map(Block::entities))
    }

    /// The name of the declaration or the template that an entity was spawned from.
    pub fn name_of(&self, entity: Entity) -> Result<&str> {
        Ok(self.program.tables().text(self.lane(entity)?.kind.name))
    }

    /// What an entity was spawned from.
    pub fn role_of(&self, entity: Entity) -> Result<Role> {
        Ok(Role::of(self.lane(entity)?.kind))
    }

    /// The text of an entity's own or inherited prose block.
    pub fn prose(&self, entity: Entity, tag: &str) -> Result<Option<&str>> {
        Ok(self
            .program
            .prose(self.name_of(entity)?)
            .find(|&(known, _)| known == tag)
            .map(|(_, text)| text))
    }

    /// An entity's life arcs in order, each with its state; none before the arc's first tick.
    pub fn arcs(&self, entity: Entity) -> Result<impl Iterator<Item = (&str, Option<&str>)>> {
        let (tables, block) = (self.program.tables(), self.population.block(entity)?);
        let describe = move |part: &Part| {
            let state = current_state(tables, block, part, entity.row().lane);
            (tables.text(tables[part.unit].name), state.map(|state| tables.text(state.name)))
        };
        Ok(tables.arcs_and_brain(&tables[block.kind]).0.iter().map(describe))
    }

    /// The state of one of an entity's life arcs; none before the arc's first tick.
    pub fn arc_state(&self, entity: Entity, arc: &str) -> Result<Option<&str>> {
        match self.arcs(entity)?.find(|&(name, _)| name == arc) {
            Some((_, state)) => Ok(state),
            None => Err(Error::unknown(
                "life arc of this entity called",
                arc,
                self.arcs(entity)?.map(|it| it.0),
            )),
        }
    }

    /// The block of an entity's schedule that holds at [`World::now`].
    pub fn schedule_block(&self, entity: Entity) -> Result<Option<ScheduleBlock<'_>>> {
        Ok(self.block_at(self.lane(entity)?.kind, self.clock.now).map(|(_, block)| block))
    }

    /// A kind's schedule block at some time, and its position.
    pub(crate) fn block_at(&self, kind: &Kind, now: i64) -> Option<(usize, ScheduleBlock<'_>)> {
        let (codec, tables, schedule) = (self.codec(), self.program.tables(), kind.schedule.get()?);
        let at = self.agenda.block_at(schedule, &self.calendar, now)?;
        let block = &tables[tables[schedule].blocks][at];
        let fields =
            codec.instantiate(block.fields, &self.population.declared, &mut Dice::default());
        let described = ScheduleBlock {
            schedule: tables.text(block.schedule),
            name: Some(tables.text(block.name)).filter(|name| !name.is_empty()),
            start: Millis(block.start.get().into()),
            end: Millis(block.end.get().into()),
            fields: codec.decode_object(fields),
        };
        Some((at, described))
    }

    /// What an entity is doing.
    pub fn running_action(&self, entity: Entity) -> Result<Option<RunningAction<'_>>> {
        let (tables, block, row) =
            (self.program.tables(), self.population.block(entity)?, entity.row());
        Ok(block.activity(row.lane).and_then(|activity| {
            let (part, site) = site_of(tables, &tables[block.kind], activity)?;
            let action = &tables[site.action];
            Some(RunningAction {
                action: Action::of(action),
                name: tables.text(action.name),
                ticket: block.has(Flag::Pending, row.lane).then(|| activity.ticket(row)),
                path: path_to(tables, &tables[part.unit], site),
            })
        }))
    }

    /// Whether an entity is paused.
    pub fn is_paused(&self, entity: Entity) -> Result<bool> {
        Ok(self.population.block(entity)?.has(Flag::Paused, entity.row().lane))
    }

    /// The bytes that entities and their values take.
    pub fn memory_bytes(&self) -> usize {
        let index = self.population.blocks.capacity() * (size_of::<Block>() + size_of::<i64>());
        (self.population.bytes + self.heap.bytes()) as usize + index
    }

    /// Starts or stops timing each behavior and life arc, which slows ticks down. Starting clears
    /// the times so far.
    pub fn set_profiling(&mut self, on: bool) {
        self.is_profiled = on;
        self.workers
            .iter_mut()
            .filter(|_| on)
            .for_each(|worker| worker.tools.times.fill(Duration::ZERO));
    }

    /// Where the time went while profiling was on, the most first.
    pub fn profile(&self) -> Vec<Timing<'_>> {
        let tables = self.program.tables();
        let mut times = BTreeMap::<_, Duration>::new();
        for (unit, time) in
            self.workers.iter().flat_map(|worker| tables.units.iter().zip(&worker.tools.times))
        {
            *times.entry((tables.text(unit.name), !unit.states.is_empty())).or_default() += *time;
        }
        let used = times.into_iter().filter(|(_, time)| !time.is_zero());
        let mut timings: Vec<_> =
            used.map(|((name, is_arc), time)| Timing { name, is_arc, time }).collect();
        timings.sort_by_key(|timing| std::cmp::Reverse(timing.time));
        timings
    }
}

pub(crate) fn current_state<'a>(
    tables: &Tables<'a>,
    block: &Block,
    arc: &Part,
    lane: usize,
) -> Option<&'a sbvm_bytecode::State> {
    let unit = &tables[arc.unit];
    let position = block.number(arc, unit.current, lane).checked_sub(1)?;
    tables.states[unit.states.range()].get(usize::try_from(position).ok()?)
}

/// The tree's name, and the names of the nodes above a site.
pub(crate) fn path_to<'a>(
    tables: &Tables<'a>,
    unit: &sbvm_bytecode::Unit,
    site: &sbvm_bytecode::Site,
) -> Vec<&'a str> {
    let (nodes, target) = (&tables[unit.nodes], site.node.get() as usize);
    let (mut path, mut at) = (vec![tables.text(unit.name)], 0);
    while at < target {
        let node = &nodes[at];
        let is_above = target <= at + node.descendants.get() as usize;
        if is_above && matches!(node.kind, NodeKind::Choose | NodeKind::Then | NodeKind::Include) {
            path.extend(Some(tables.text(node.name)).filter(|name| !name.is_empty()));
        }
        at += 1 + if is_above { 0 } else { node.descendants.get() as usize };
    }
    path
}
