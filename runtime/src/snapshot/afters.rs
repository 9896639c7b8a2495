//! Gives each `after` of a restored entity's state its deadline: the one that it had, or else one that
//! counts from the state's entry if that is known, and from now if not.

use std::collections::BTreeMap;
use std::ops::Range;

use sbvm_base::hash::name_key;
use sbvm_bytecode::{Formula, Method, Timer, Type};
use sbvm_interp::{LANES, Seat};

use super::fill::{Filler, Lanes, Site};
use super::format::at;
use crate::Entity;
use crate::error::Result;
use crate::store::{Dice, Flag, Tools, from_run};
use crate::tick::Ticker;

/// What is known of the timers of one group's arcs, until all its series have been read.
#[derive(Default)]
pub(super) struct Afters {
    /// By the saved arc's position, and the state's in the arc that it is now.
    stays: BTreeMap<(u32, usize), Lanes>,
    /// By arc and timer, the lanes that have kept their deadline.
    kept: BTreeMap<(u32, usize), Lanes>,
    /// For each arc, when each lane entered its state, where a fixed `after` tells.
    entries: BTreeMap<u32, Box<[Option<i64>; LANES]>>,
}

/// The positions of a state's timers.
pub(super) fn timers_of(timers: &[Timer], state: usize) -> Range<usize> {
    let [start, end] = [state, state + 1]
        .map(|it| timers.partition_point(|timer| (timer.node.get() as usize) < it));
    start..end
}

impl Filler<'_> {
    /// Notes that `lanes` are in a state.
    pub(super) fn stay(&mut self, (arc, part): (u32, Site<'_>), state: usize, lanes: Lanes) {
        let heirs = self.mapping.arcs[arc as usize].as_ref().and_then(|it| it.afters.as_ref());
        if !part.unit.timers.is_empty() || heirs.is_some_and(|it| !it.bereft.is_empty()) {
            *self.afters.stays.entry((arc, state)).or_insert(Lanes::EMPTY) |= lanes;
        }
    }

    pub(super) fn arc_timer(&mut self, arc: u32, (state, nth): (u64, u32), bytes: &[u8]) -> Result {
        let Some(mapping) = at(&self.mapping.arcs, arc)? else { return Ok(()) };
        let (part, name) = (self.part(mapping.part), self.values.cell(Type::Text, state)?);
        let Some(state) = self.lookup.state(part.id, name) else { return Ok(()) };
        let (millis, heir) = match &mapping.afters {
            Some(heirs) => heirs
                .of
                .get(&(name_key(self.store.codec().text(name)), nth))
                .copied()
                .unwrap_or_default(),
            None => (0, timers_of(&self.tables[part.unit.timers], state).nth(nth as usize)),
        };
        let deadlines = self.words(bytes)?;
        if millis != 0 {
            let entries = self.afters.entries.entry(arc).or_insert_with(|| Box::new([None; LANES]));
            for (entry, deadline) in
                entries.iter_mut().zip(deadlines.clone()).filter(|it| it.1 != 0)
            {
                *entry = Some((deadline as i64).saturating_sub_unsigned(millis));
            }
        }
        if let Some(timer) = heir {
            let lanes = self.deadlines(part, timer, deadlines);
            self.afters.kept.insert((arc, timer), lanes);
        }
        Ok(())
    }

    /// Starts the timers that have kept no deadline, and counts those whose timers have changed.
    pub(super) fn settle_afters(&mut self, now: i64, unstarted: &mut Vec<Unstarted>) {
        let Afters { stays, kept, entries } = std::mem::take(&mut self.afters);
        for ((arc, state), lanes) in stays {
            let Some(mapping) = &self.mapping.arcs[arc as usize] else { continue };
            let part = self.part(mapping.part);
            let (timers, name) = (
                &self.tables[part.unit.timers],
                self.tables.text(self.tables[part.unit.states][state].name),
            );
            let is_bereft =
                mapping.afters.as_ref().is_some_and(|it| it.bereft.contains(&name_key(name)));
            let mut changed = if is_bereft { lanes } else { Lanes::EMPTY };
            for timer in timers_of(timers, state) {
                let kept = kept.get(&(arc, timer)).copied();
                let mut lanes = lanes - kept.unwrap_or(Lanes::EMPTY);
                if mapping.afters.is_none() {
                    // Version 2 left out a timer that had run out, which only one who is not ticked can have.
                    let rung = match kept {
                        Some(_) => lanes,
                        None if timers[timer].duration.get() <= now as u64 => {
                            lanes & self.resting()
                        }
                        None => Lanes::EMPTY,
                    };
                    self.set_timer(part, timer, rung, |_| now.max(1));
                    lanes -= rung;
                }
                let entry = |lane: usize| entries.get(&arc).and_then(|it| it[lane]);
                changed |= lanes.lanes().filter(|&lane| entry(lane).is_none()).collect();
                self.set_timer(part, timer, lanes, |lane| entry(lane).unwrap_or(now));
                let handles = self.store.population.handles(&self.page);
                let entities = lanes.lanes().map(|lane| Entity::of(handles[lane])).collect();
                unstarted.extend((!lanes.is_empty()).then_some(Unstarted {
                    entities,
                    part: mapping.part,
                    timer,
                }));
            }
            *self.losses.timers.entry(arc).or_default() += changed.count();
        }
    }

    /// The lanes that are paused, or have a tick period.
    fn resting(&mut self) -> Lanes {
        let (run, block) = (self.page.run(), self.block());
        from_run(
            block.paces.iter().fold(block.flag(Flag::Paused), |all, pace| all | pace.lanes),
            run,
        )
    }
}

/// A timer whose column holds the time that it counts from, until its duration can be worked out.
pub(super) struct Unstarted {
    /// Of one page.
    entities: Vec<Entity>,
    /// Its part's position, and its own in that.
    part: usize,
    timer: usize,
}

/// Adds the durations to such timers, once the world is whole.
pub(super) fn start(ticker: &mut Ticker, timers: &[Unstarted]) {
    let program = ticker.store.program.clone();
    let (tables, mut tools) = (program.tables(), None);
    for &Unstarted { ref entities, part, timer } in timers {
        let page = *ticker.store.population.page(entities[0].row().page());
        // A restore may have despawned them.
        if page.len == 0 {
            continue;
        }
        let unit = &tables[ticker.store.population.layouts.shape_of(page.form).1.parts[part].unit];
        let mut starts = tables[unit.computations].iter().filter(|it| it.method == Method::Start);
        let formula = starts.find(|it| it.target == timer as u64).map(|it| &tables[it.values][0]);
        for &entity in entities {
            let population = &ticker.store.population;
            let Ok((_, Seat { block, lane: at })) = population.find(entity) else { continue };
            let part = &population.layouts.shape_of(page.form).1.parts[part];
            let (columns, mut drawn) = (&population.seating.blocks[block].columns, None);
            let millis = match formula {
                None => tables[unit.timers][timer].duration.get(),
                Some(Formula { draw, .. }) if let Some(index) = draw.get() => {
                    let (draw, column) =
                        (&tables[unit.draws][index.index()], part.draw_column(unit, index.index()));
                    let (seed, count) = (ticker.store.seed, columns.word(column, at));
                    drawn = Some((column, count.wrapping_add(1)));
                    Dice { seed, entity: entity.number(), site: draw.site.get(), count }
                        .roll(&tables[draw.range])
                }
                Some(formula) => {
                    let (present, tools) = (
                        ticker.present(ticker.clock.now),
                        tools.get_or_insert_with(|| Tools::new(&program)),
                    );
                    present
                        .reader()
                        .evaluate((formula, &part.bound), (columns, at), Some(tools))
                        .unwrap_or(0)
                }
            };
            let column = part.timer_column(timer);
            let deadline = (columns.word(column, at) as i64).saturating_add((millis as i64).max(1));
            let columns = &mut ticker.store.population.seating.blocks[block].columns;
            for (column, cell) in drawn.into_iter().chain([(column, deadline.max(1) as u64)]) {
                *columns.word_mut(column, at) = cell;
            }
        }
    }
}
