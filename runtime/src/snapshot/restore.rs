//! Reads an untrusted snapshot into an empty world.

use sbvm_base::Limit;
use sbvm_base::envelope::Format;
use sbvm_bytecode::{Column, Part, Tables, Type};
use sbvm_interp::{CROWD, Mask, SOLO, stride};
use serde::Deserialize;

use super::format::*;
use super::losses::{Losses, changes};
use super::mapping::{Kinds, Lookup, Mapping};
use super::values::Values;
use super::{Change, ChangeKind};
use crate::block::{Block, Flag, first_plane};
use crate::entity::{Activity, MAX_NUMBER};
use crate::error::Result;
use crate::visit::AT_ONCE;
use crate::world::Clock;
use crate::{Action, Entity, Error, ErrorKind, Halted, Participant, Ticket, World};

/// The most bytes of memory that one byte of a header decodes to.
const HEADER_GROWTH: u64 = 64;

pub(super) fn invalid(what: &str) -> Error {
    Error::new(ErrorKind::InvalidFile, format!("the snapshot is invalid: {what}"))
}

pub(super) fn require(holds: bool, what: &str) -> Result {
    if holds { Ok(()) } else { Err(invalid(what)) }
}

fn take<'a, T: Deserialize<'a>>(bytes: &mut &'a [u8]) -> Result<T> {
    let (item, rest) =
        postcard::take_from_bytes(bytes).map_err(|_| invalid("a record is malformed"))?;
    *bytes = rest;
    Ok(item)
}

fn at<T>(list: &[T], position: u32) -> Result<&T> {
    list.get(position as usize).ok_or_else(|| invalid("a position is past the end of its list"))
}

pub(super) fn restore(world: &mut World, snapshot: &[u8]) -> Result<Vec<Change>> {
    let program = world.program.clone();
    let (tables, limits) = (program.tables(), program.limits());
    let mut payload = Format::Snapshot.open(snapshot, limits).map_err(Error::of_envelope)?;
    let (user_data, mut header): (&[u8], &[u8]) = take(&mut payload)?;
    world.user_data = user_data.to_vec();
    limits.check(Limit::WorldBytes, header.len() as u64 * HEADER_GROWTH)?;
    let header: Header = take(&mut header)?;

    let (now, last_tick) = (header.now as i64, header.last_tick as i64);
    require((0..=now).contains(&last_tick) && header.nanos < 1_000_000, "its clock is wrong")?;
    require(header.last_number <= MAX_NUMBER, "its spawn count is wrong")?;
    world.clock = Clock { now, nanos: header.nanos, last_tick, ticks: header.ticks };
    (world.seed, world.population.last_number) = (header.seed, header.last_number);
    let handle = |bits| {
        Entity::from_bits(bits)
            .filter(|it| it.number() <= header.last_number)
            .ok_or_else(|| invalid("a handle is wrong"))
    };
    for &(entity, action, ticket) in &header.halts {
        world.halts.push(Halted {
            entity: handle(entity)?,
            action: Action::from_bits(action),
            ticket: Ticket::from_bits(ticket),
        });
    }

    let kinds = Kinds::new(tables);
    let mut distinct = std::collections::HashSet::new();
    // Two saved kinds may answer to one name now. The first takes it, so the work stays linear.
    let map = |saved: &SavedKind| match kinds.find(&saved.name, &saved.path) {
        Some(kind) if distinct.insert(kind) => kinds.map(saved, kind),
        _ => Mapping::default(),
    };
    let mappings: Vec<_> = header.kinds.iter().map(map).collect();
    let mut declared = Vec::new();
    for (name, path, entity) in &header.declared {
        let entity = handle(*entity)?.to_bits();
        declared.extend(
            kinds.find(name, path).filter(|&kind| tables[kind].declared).map(|kind| (kind, entity)),
        );
    }

    // Blocks take their old places before new entities take any, and those have handles before
    // any field is given its first value.
    let mut losses = vec![Losses::default(); mappings.len()];
    for_each_group(payload, |group, entities, _| {
        let mapping = at(&mappings, group.kind)?;
        losses[group.kind as usize].entities += entities.len();
        entities.iter().try_for_each(|entity| handle(entity.to_bits()).map(drop))?;
        mapping.kind.map_or(Ok(()), |kind| place(world, kind, group, entities))
    })?;
    let fresh = world.allocate_declared(&declared)?;

    let lookup = Lookup::new(tables);
    let values = Values::load(world.codec(), &header.values)?;
    for_each_group(payload, |group, entities, series| {
        let (saved, mapping) = (&header.kinds[group.kind as usize], &mappings[group.kind as usize]);
        if let Some(kind) = mapping.kind {
            let index = entities[0].row().block;
            world.check_draws(kind, entities.len())?;
            world.initialise(index, world.population.blocks[index].flag(Flag::Alive));
        }
        let (lookup, values, losses) = (&lookup, &values, &mut losses[group.kind as usize]);
        let mut filler = Filler { world, tables, lookup, values, saved, mapping, losses };
        series.iter().try_for_each(|series| filler.series(series, entities))
    })?;

    for relationship in &header.relationships {
        relate(world, relationship)?;
    }
    world.finish_declared(&fresh)?;
    world.despawn_unrelated();
    world.align_declared_relationships();
    changes((&header.kinds, &mappings, &losses), limits)
}

fn for_each_group(
    mut bytes: &[u8],
    mut visit: impl FnMut(&Group<'_>, &[Entity], &mut SeriesList<'_>) -> Result,
) -> Result {
    let mut entities = Vec::new();
    while !bytes.is_empty() {
        let group: Group<'_> = take(&mut bytes)?;
        let (mut handles, lanes) =
            (group.entities, stride(if group.is_solo { SOLO } else { CROWD }));
        entities.clear();
        while !handles.is_empty() {
            let entity = Entity::from_bits(take(&mut handles)?)
                .ok_or_else(|| invalid("a handle is wrong"))?;
            let follows = |last: &Entity| {
                last.row().block == entity.row().block && last.row().lane < entity.row().lane
            };
            require(
                entity.row().lane < lanes && entities.last().is_none_or(follows),
                "a group's handles do not belong together",
            )?;
            entities.push(entity);
        }
        require(!entities.is_empty(), "a group is empty")?;
        let start = bytes;
        (0..group.series).try_for_each(|_| take::<Series<'_>>(&mut bytes).map(drop))?;
        visit(&group, &entities, &mut SeriesList(&start[..start.len() - bytes.len()]))?;
    }
    Ok(())
}

/// The series of one group, known to be well-formed.
struct SeriesList<'a>(&'a [u8]);

impl<'a> SeriesList<'a> {
    fn iter(&mut self) -> impl Iterator<Item = Series<'a>> {
        std::iter::from_fn(|| take(&mut self.0).ok())
    }
}

fn place(
    world: &mut World,
    kind: sbvm_bytecode::Id<sbvm_bytecode::Kind>,
    group: &Group<'_>,
    entities: &[Entity],
) -> Result {
    let (tables, limits, population) =
        (world.program.tables(), world.program.limits(), &mut world.population);
    let (index, words) = (entities[0].row().block, if group.is_solo { SOLO } else { CROWD });
    require(index >= population.blocks.len(), "its groups are out of order")?;
    limits.check(Limit::Entities, (population.count + entities.len()) as u64)?;
    let index_bytes = (index * size_of::<Block>()) as u64;
    limits.check(
        Limit::WorldBytes,
        population.bytes + Block::bytes(&tables[kind], words) + index_bytes,
    )?;
    population.check_work(limits, kind, words)?;
    population.place(tables, index, (kind, words));
    let mut lanes = Mask::EMPTY;
    for entity in entities {
        population.blocks[index].cells[entity.row().lane] = entity.to_bits();
        lanes.insert(entity.row().lane);
    }
    population.enliven(index, lanes);
    population.blocks[index].alarm = AT_ONCE;
    Ok(())
}

/// Ties a relationship together again, without those who are gone.
fn relate(world: &mut World, saved: &SavedRelationship) -> Result {
    use crate::Role::{Relationship, Side};
    let role = |world: &World, bits| {
        Entity::from_bits(bits).and_then(|it| Some((it, world.role_of(it).ok()?)))
    };
    for (entity, side, name) in &saved.participants {
        if let Some((relationship, Relationship)) = role(world, saved.entity)
            && let Some((side, Side)) = role(world, *side)
            && let Some((entity, _)) = role(world, *entity).filter(|it| it.1.stands_alone())
        {
            require(world.relationships.of_side(side).is_none(), "a side is in two relationships")?;
            require(!world.relationships.has(relationship, entity), "an entity takes part twice")?;
            world.relationships.join(
                relationship,
                &saved.name,
                Participant { entity, side, role: name.clone() },
            );
        }
    }
    Ok(())
}

/// Puts one group's series in their places.
struct Filler<'f> {
    world: &'f mut World,
    tables: &'f Tables<'f>,
    lookup: &'f Lookup,
    values: &'f Values,
    saved: &'f SavedKind,
    mapping: &'f Mapping<'f>,
    losses: &'f mut Losses,
}

impl<'f> Filler<'f> {
    fn series(
        &mut self,
        Series { variable, mut cells }: Series<'_>,
        entities: &[Entity],
    ) -> Result {
        for &entity in entities {
            let cell = take(&mut cells)?;
            if cell != 0 || matches!(variable, Variable::Field(_)) {
                self.cell(variable, entity, cell)?;
            }
        }
        require(cells.is_empty(), "a series is too long")
    }

    fn block(&mut self, entity: Entity) -> &mut Block {
        &mut self.world.population.blocks[entity.row().block]
    }

    /// The part that a saved tree's progress carries over to, and the position of one of its nodes.
    fn node(&self, tree: u32, node: u32) -> Result<Option<(&'f Part, usize)>> {
        at(&self.saved.trees, tree)?;
        let Some(&Ok(part)) = self.mapping.trees.get(tree as usize) else { return Ok(None) };
        let unit = &self.tables[part.unit];
        let position = root(self.tables, unit) + node as usize;
        require(position < unit.nodes.len(), "a node is past the end of its tree")?;
        Ok(Some((part, position)))
    }

    fn cell(&mut self, variable: Variable, entity: Entity, cell: u64) -> Result {
        let (tables, lane) = (self.tables, entity.row().lane);
        match variable {
            Variable::Running { tree, node, action } => {
                self.running(self.node(tree, node)?, action, entity, cell)?
            }
            _ if self.mapping.kind.is_none() => {}
            Variable::Field(field) => self.field(field, entity, cell)?,
            Variable::Arc(arc) => self.arc(arc, entity, cell)?,
            Variable::Node { tree, node } | Variable::Latch { tree, node } => {
                let Some((part, position)) = self.node(tree, node)? else { return Ok(()) };
                let node = &tables[tables[part.unit].nodes][position];
                let is_latch = matches!(variable, Variable::Latch { .. });
                require(
                    is_latch || can_be(node, cell),
                    "a node's state is not one that it can have",
                )?;
                self.block(entity).set_number(
                    part,
                    if is_latch { node.latch } else { node.state },
                    lane,
                    cell,
                );
            }
            Variable::Timer { tree, node } => {
                let Some((part, position)) = self.node(tree, node)? else { return Ok(()) };
                let timers = &tables[tables[part.unit].timers];
                let timer =
                    timers.binary_search_by_key(&position, |timer| timer.node.get() as usize);
                let timer = timer.map_err(|_| invalid("a node has no timer"))?;
                let block = self.block(entity);
                block.column_mut(part.timer_column(timer))[lane] = cell;
                block.set_bit(first_plane(part) + timers[timer].live.index(), lane, true);
            }
            Variable::TreeDraws { tree, site } => {
                self.draws(*at(&self.mapping.trees, tree)?, site, entity, cell)
            }
            Variable::ArcDraws { arc, site } => {
                self.draws(*at(&self.mapping.arcs, arc)?, site, entity, cell)
            }
            Variable::Paused => self.block(entity).set(Flag::Paused, lane, true),
            Variable::Period => {
                let period = u32::try_from(cell.saturating_add(1))
                    .map_err(|_| invalid("a tick period is too long"))?;
                self.block(entity).set_pace(lane, period);
            }
        }
        Ok(())
    }

    fn field(&mut self, field: u32, entity: Entity, cell: u64) -> Result {
        let Ok(target) = at(&self.mapping.fields, field)? else { return Ok(()) };
        let cell = self.values.cell(target.ty, cell)?;
        if self.lookup.allows(target, cell) {
            self.block(entity).column_mut(target.column)[entity.row().lane] = cell;
        } else {
            *self.losses.fields.entry(field).or_default() += 1;
        }
        Ok(())
    }

    fn arc(&mut self, arc: u32, entity: Entity, cell: u64) -> Result {
        let Ok(part) = *at(&self.mapping.arcs, arc)? else { return Ok(()) };
        let (name, unit) = (self.values.cell(Type::Text, cell)?, &self.tables[part.unit]);
        match self.lookup.state(part.unit, name) {
            Some(state) => self.block(entity).set_number(
                part,
                unit.current,
                entity.row().lane,
                state as u64 + 1,
            ),
            None => *self.losses.arcs.entry(arc).or_default() += 1,
        }
        Ok(())
    }

    fn draws(&mut self, part: Result<&Part, ChangeKind>, site: u64, entity: Entity, count: u64) {
        let Ok(part) = part else { return };
        let unit = &self.tables[part.unit];
        if let Some(draw) = self.lookup.draw(part.unit, site) {
            self.block(entity).column_mut(part.draw_column(unit, draw))[entity.row().lane] = count;
        }
    }

    /// Lets an action run on, or halts it if its tree did not carry over.
    fn running(
        &mut self,
        node: Option<(&Part, usize)>,
        action: u64,
        entity: Entity,
        cell: u64,
    ) -> Result {
        let (stamp, is_pending, row) = (cell >> 1, cell & 1 != 0, entity.row());
        require(stamp != 0 && Activity::new(stamp, 0).stamp() == stamp, "a ticket is wrong")?;
        let Some((part, position)) = node else {
            let ticket = is_pending.then(|| Activity::new(stamp, 0).ticket(row));
            self.world.halts.push(Halted { entity, action: Action::from_bits(action), ticket });
            return Ok(self
                .world
                .program
                .limits()
                .check(Limit::Entities, self.world.halts.len() as u64 / 2)?);
        };
        let (tables, sites) = (self.tables, &self.tables[self.tables[part.unit].sites]);
        let site = sites
            .binary_search_by_key(&position, |site| site.node.get() as usize)
            .ok()
            .map(|it| &sites[it]);
        let site = site
            .filter(|site| !tables[site.action].is_check)
            .ok_or_else(|| invalid("a node is no action"))?;
        let (block, done) = (self.block(entity), first_plane(part) + site.plane.index());
        require(!block.has(Flag::Busy, row.lane), "an entity runs two actions")?;
        block.column_mut(Column::ACTIVITY)[row.lane] = Activity::new(stamp, done).0;
        block.set_bit(done, row.lane, false);
        block.set_bit(done + 1, row.lane, true);
        block.set(Flag::Busy, row.lane, true);
        block.set(Flag::Pending, row.lane, is_pending);
        Ok(())
    }
}

fn can_be(node: &sbvm_bytecode::Node, state: u64) -> bool {
    use sbvm_bytecode::NodeKind::{Action, Cooldown, Repeat, RepeatDrawn, Retry, Timeout};
    match node.kind {
        Action => matches!(state, 0b01 | 0b11),
        Repeat => state <= node.rounds.get().into(),
        RepeatDrawn | Retry => state >> 1 <= node.rounds.get().into(),
        Timeout => state == 1,
        Cooldown => state <= 0b10,
        _ => false,
    }
}
