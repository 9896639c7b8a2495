//! What the host can ask of an entity between ticks.

use std::time::Duration;

use sbvm_bytecode::{NodeKind, Number, Timer};

use crate::action::Channel;
use crate::error::Result;
use crate::sorting::{sort_by_number, sort_by_text};
use crate::store::Part;
use crate::{Action, Entity, Error, Explanation, Millis, ScheduleBlock, Ticket, World};

/// An action that has started and not ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RunningAction<'a> {
    /// The action.
    pub action: Action,
    /// Its name.
    pub name: &'a str,
    /// Where it runs.
    pub channel: Channel,
    /// Its ticket, if it is pending and not polled.
    pub ticket: Option<Ticket>,
    /// The behavior, then each labelled node and included behavior down to the action.
    pub path: Vec<&'a str>,
}

/// A `wait` that has not ended.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Waiting<'a> {
    /// The behavior that it is in.
    pub behavior: &'a str,
    /// It ends in the entity's first tick from this time on; see [`World::now`].
    pub until: Duration,
}

impl World {
    /// The text of an entity's own or inherited prose block.
    pub fn prose(&self, entity: Entity, tag: &str) -> Result<Option<&str>> {
        let mut blocks = self.program().prose(self.name_of(entity)?);
        Ok(blocks.find(|&(known, _)| known == tag).map(|(_, text)| text))
    }

    /// An entity's life arcs in order, each with its state; none before the arc's first tick.
    pub fn arcs(&self, entity: Entity) -> Result<impl Iterator<Item = (&str, Option<&str>)>> {
        let (tables, (block, shape, lane)) =
            (self.program().tables(), self.store().population.block(entity)?);
        let describe = move |part: &Part| {
            let unit = &tables[part.unit];
            let state = tables.state(unit, block.number(part, unit.current, lane));
            (tables.text(unit.name), state.map(|state| tables.text(state.name)))
        };
        Ok(shape.parts[..shape.arcs].iter().map(describe))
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
        self.schedule_block_at(entity, self.now())
    }

    /// Likewise at any time since the start of day 0.
    pub fn schedule_block_at(
        &self,
        entity: Entity,
        time: Duration,
    ) -> Result<Option<ScheduleBlock<'_>>> {
        let (ticker, kind) = (&self.ticker, (self.store(), self.store().kind_of(entity)?));
        let millis = i64::try_from(time.as_millis()).unwrap_or(i64::MAX);
        Ok(ticker.agenda.blocks_at(kind, &ticker.calendar, millis).next())
    }

    /// The schedule and the start of each block that begins only after the calendar's day has ended,
    /// and so is never current.
    pub fn unreachable_blocks(&self) -> Vec<(&str, Millis)> {
        let (tables, day) = (self.program().tables(), self.ticker.calendar.day_millis);
        let blocks = tables.schedules.iter().flat_map(|schedule| &tables[schedule.blocks]);
        let times = blocks.map(|it| {
            (tables.text(it.schedule), i64::from(it.start.get()), i64::from(it.end.get()))
        });
        let late = times.filter(|&(_, start, end)| start >= day && (end > start || end == 0));
        let mut blocks: Vec<_> =
            late.map(|(schedule, start, _)| (schedule, Millis(start))).collect();
        sort_by_number(&mut blocks, |(_, start)| start.0 as u64);
        sort_by_text(&mut blocks, |&(schedule, _)| schedule);
        blocks.dedup();
        blocks
    }

    /// What an entity is doing: the first of its [running actions](World::running_actions).
    pub fn running_action(&self, entity: Entity) -> Result<Option<RunningAction<'_>>> {
        Ok(self.running_actions(entity)?.next())
    }

    /// All that an entity is doing, in the tree's order. Only a `together` or a `race` runs several.
    pub fn running_actions(
        &self,
        entity: Entity,
    ) -> Result<impl Iterator<Item = RunningAction<'_>>> {
        let (tables, (block, shape, lane)) =
            (self.program().tables(), self.store().population.block(entity)?);
        Ok(block.running(shape, lane).filter_map(move |running| {
            let (part, site) = shape.site_at(running.activity.plane())?;
            let action = &tables[tables[site].action];
            Some(RunningAction {
                action: Action::of(action),
                name: tables.text(action.name),
                channel: running.channel,
                ticket: running.ticket(entity),
                path: tables.path_to(&tables[shape.parts[part].unit], &tables[site]),
            })
        }))
    }

    /// The `wait` that an entity is in, if it has no running action.
    pub fn waiting(&self, entity: Entity) -> Result<Option<Waiting<'_>>> {
        let (tables, (block, shape, lane)) =
            (self.program().tables(), self.store().population.block(entity)?);
        let wait_in = |part: &Part| {
            let unit = &tables[part.unit];
            let is_waiting = |timer: &Timer| {
                tables[unit.nodes][timer.node.get() as usize].kind == NodeKind::Wait
                    && block.number(part, Number::bit(timer.live), lane) != 0
            };
            let timer = tables[unit.timers].iter().position(is_waiting)?;
            let until = Duration::from_millis(block.columns.words(part.timer_column(timer))[lane]);
            Some(Waiting { behavior: tables.text(unit.name), until })
        };
        let is_idle = block.running(shape, lane).next().is_none();
        Ok(shape.parts[shape.arcs..].iter().filter(|_| is_idle).find_map(wait_in))
    }

    /// Starts or stops recording an entity's walks for [`World::explain`]. That changes no result.
    pub fn watch(&mut self, entity: Entity, on: bool) -> Result {
        self.store().population.find(entity)?;
        match (self.ticker.recorded.binary_search_by_key(&entity.to_bits(), |it| it.to_bits()), on)
        {
            (Err(at), true) => self.ticker.recorded.insert(at, entity),
            (Ok(at), false) => _ = self.ticker.recorded.remove(at),
            _ => {}
        }
        Ok(())
    }

    /// Explains an entity's brain and life arcs.
    ///
    /// For an entity that was [watched](World::watch) during the last tick, this is what that
    /// tick's walk did. For any other it is where the entity stands: the walk that its state and
    /// the last tick's conditions lead to, up to the first thing that the host would be asked. So
    /// it is too after a walk that asked the host many thousands of things. A condition that the
    /// walk did not reach is evaluated for the explanation, on the world as it is.
    pub fn explain(&self, entity: Entity) -> Result<Explanation<'_>> {
        crate::explain::explain(&self.ticker, entity)
    }
}
