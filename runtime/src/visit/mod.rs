//! One phase of a tick for one block: all that runs between the engines and the host.
//!
//! A lane sleeps while walking it would change nothing. Conditions are kept in planes, and
//! evaluated only for lanes in which something that they read has changed; a lane wakes when one
//! of those planes flips, its action is completed, a timer runs out or its schedule turns.

mod actions;
mod ahead;
mod arcs;
mod brain;
mod timers;
mod worker;

use std::cell::Cell;
use std::time::Instant;

use sbvm_bytecode::{Formula, Kind, Part, Slot, Tables, Verified};
use sbvm_interp::{
    CROWD, Frame, Inputs, LANES, Mask, SOLO, Service, Services, Walked, Walker, stride,
};

pub(crate) use actions::{halt_of, site_of};
pub(crate) use worker::{DeferredWrite, Tools, Worker};

use crate::agenda::Agenda;
use crate::block::{Block, Flag, Pace, first_plane, share};
use crate::heap::Dice;
use crate::host::Writes;
use crate::shared::View;
use crate::tier::{Tier, Variant};
use crate::world::Relationships;
use crate::{Entity, Host, Program};

/// When a block is due that has work to do already.
pub(crate) const AT_ONCE: i64 = i64::MIN;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stage {
    Arcs,
    Brains,
}

/// What all threads read during a phase.
pub(crate) struct Phase<'a> {
    pub stage: Stage,
    pub program: &'a Program,
    pub view: View<'a>,
    pub agenda: &'a Agenda,
    pub tier: &'a Tier,
    pub relationships: &'a Relationships,
    pub watched: &'a [Entity],
    pub is_profiled: bool,
    pub seed: u64,
    pub now: i64,
    pub tick: u64,
    /// What this tick's tickets carry.
    pub stamp: u64,
}

impl Phase<'_> {
    /// Visits those of `blocks` that are due, and notes when each is due next. The first of them
    /// has the index `first`.
    pub fn run(
        &self,
        first: usize,
        (blocks, due): (&mut [Block], &mut [i64]),
        worker: &mut Worker,
        host: &mut dyn Host,
    ) {
        let next_due = |due: &[i64], from: usize| {
            let rest = due.get(from..).unwrap_or_default();
            from + rest.iter().position(|&due| due <= self.now).unwrap_or(rest.len())
        };
        let mut at = next_due(due, 0);
        let mut next = next_due(due, at + 1);
        while at < blocks.len() && worker.tools.fuel >= 0 {
            let after_next = next_due(due, next + 1);
            blocks.get(after_next).inspect(|block| self.fetch_planes(block));
            blocks.get(next).inspect(|block| self.fetch_cells(block));
            let (block, due) = (&mut blocks[at], &mut due[at]);
            match block.words {
                // At the end of time, even a vacant block is due.
                _ if block.is_vacant() => {}
                SOLO => self.visit::<SOLO>(first + at, block, due, worker, host),
                _ => self.visit::<CROWD>(first + at, block, due, worker, host),
            }
            (at, next) = (next, after_next);
        }
    }

    fn visit<const W: usize>(
        &self,
        index: usize,
        block: &mut Block,
        due: &mut i64,
        worker: &mut Worker,
        host: &mut dyn Host,
    ) {
        let tables = self.view.codec.tables;
        let kind = &tables[block.kind];
        if self.stage == Stage::Arcs && kind.arcs == 0 {
            return;
        }
        let Block { planes, cells, changed, alarm, paces, .. } = block;
        let (planes, Worker { walker, tools }) = (share::<W>(planes), worker);
        let current = self.agenda.current(kind);
        let parts = &tables[kind.parts];
        let mut visit = Visit {
            phase: self,
            tables,
            kind,
            parts,
            current,
            index,
            planes,
            cells,
            changed,
            alarm,
            tools,
            host,
            listed: (Mask::EMPTY, 0),
        };
        visit.sense();
        let active = visit.flag(Flag::Alive).get()
            - visit.flag(Flag::Paused).get()
            - self.resting(index, paces);
        match self.stage {
            Stage::Arcs => visit.step_arcs(walker, active),
            Stage::Brains => {
                visit.walk_brain(walker, active);
                *due = visit.next_due();
            }
        }
    }

    /// The lanes whose pace leaves this tick out. Turns are staggered by row.
    #[inline]
    fn resting<const W: usize>(&self, block: usize, paces: &[Pace]) -> Mask<W> {
        let mut resting = Mask::<CROWD>::EMPTY;
        for &Pace { period, mut lanes } in paces {
            let period = u64::from(period);
            let first = (self.tick % period + period - block as u64 % period) % period;
            (first as usize..LANES)
                .step_by(period as usize)
                .for_each(|lane| lanes.set(lane, false));
            resting |= lanes;
        }
        resting.resize()
    }
}

struct Visit<'a, const W: usize> {
    phase: &'a Phase<'a>,
    tables: &'a Tables<'a>,
    kind: &'a Kind,
    parts: &'a [Part],
    /// The position of the current schedule block.
    current: Option<usize>,
    index: usize,
    planes: &'a [Cell<Mask<W>>],
    cells: &'a mut [u64],
    changed: &'a mut u64,
    alarm: &'a mut i64,
    tools: &'a mut Tools,
    host: &'a mut dyn Host,
    /// The lanes whose handles the worker has listed, and their count.
    listed: (Mask<W>, usize),
}

#[inline(always)]
fn add<const W: usize>(plane: &Cell<Mask<W>>, lanes: Mask<W>) {
    plane.set(plane.get() | lanes);
}

#[inline(always)]
fn remove<const W: usize>(plane: &Cell<Mask<W>>, lanes: Mask<W>) {
    plane.set(plane.get() - lanes);
}

/// Whether a part runs now: all do but for schedule blocks that are not current.
#[inline]
pub(crate) fn is_current(part: &Part, current: Option<usize>) -> bool {
    part.slot != Slot::Schedule || current == Some(part.block.get() as usize)
}

impl<'a, const W: usize> Visit<'a, W> {
    #[inline(always)]
    fn flag(&self, flag: Flag) -> &'a Cell<Mask<W>> {
        &self.planes[flag as usize]
    }

    #[inline(always)]
    fn column(&mut self, column: usize) -> &mut [u64] {
        &mut self.cells[column * stride(W)..][..stride(W)]
    }

    /// Takes the lanes of `active` that have `flag`.
    #[inline]
    fn take(&self, flag: Flag, active: Mask<W>) -> Mask<W> {
        let lanes = self.flag(flag).get() & active;
        remove(self.flag(flag), lanes);
        lanes
    }

    /// Lists the handles of `lanes` in the worker, and returns their count. The actions of a
    /// sequence often have the same lanes, and then share one list.
    #[inline(always)]
    fn list(&mut self, lanes: Mask<W>) -> usize {
        if !(self.listed.0 ^ lanes).is_empty() {
            self.listed =
                (lanes, self.tools.evaluator.compress(self.cells, lanes, &mut self.tools.entities));
        }
        self.listed.1
    }

    fn next_due(&self) -> i64 {
        let arcs = if self.kind.arcs == 0 { Mask::EMPTY } else { self.flag(Flag::ArcsAwake).get() };
        let awake = self.flag(Flag::BrainAwake).get() | arcs;
        // A kind that exports nothing is never published, so its flag may stay set.
        let unpublished = if self.kind.exports.is_empty() {
            Mask::EMPTY
        } else {
            self.flag(Flag::Unpublished).get()
        };
        let work = (awake - self.flag(Flag::Paused).get()) | unpublished;
        if work.is_empty() { *self.alarm } else { AT_ONCE }
    }

    /// Brings the conditions of stale lanes up to date, and wakes those in which one flips.
    #[inline]
    fn sense(&mut self) {
        if *self.changed != 0 {
            self.run_sensors();
        }
    }

    fn run_sensors(&mut self) {
        let (changed, lanes) =
            (std::mem::take(self.changed), self.flag(Flag::Stale).replace(Mask::EMPTY));
        let (phase, tables) = (self.phase, self.tables);
        for part in self.parts.iter().filter(|part| is_current(part, self.current)) {
            let (unit, variant) =
                (phase.program.image().unit(part.unit), Variant::new(part.unit, W));
            let planes = &self.planes[first_plane(part)..];
            let awake =
                self.flag(if part.slot == Slot::Arc { Flag::ArcsAwake } else { Flag::BrainAwake });
            let start = phase.is_profiled.then(Instant::now);
            let sensors = tables[unit.unit().sensors].iter().enumerate();
            for (at, _) in sensors.filter(|(_, sensor)| sensor.reads.get() & changed != 0) {
                let Tools { evaluator, fuel, heat, .. } = self.tools;
                let inputs = Inputs {
                    cells: self.cells,
                    columns: &tables[part.columns],
                    store: &phase.view,
                    fuel,
                };
                let flipped = match phase.tier.code(variant) {
                    Some(code) => {
                        code.sense(at, (inputs, &phase.view.shared.globals), lanes, planes)
                    }
                    None => {
                        heat.count(variant);
                        evaluator.sense(unit, at, inputs, lanes, planes)
                    }
                };
                add(awake, flipped);
            }
            self.tools.charge(part.unit, start);
        }
    }

    /// Takes in what an action or an arc has written, so that the rest of the walk sees it.
    #[inline]
    fn absorb_writes(&mut self) {
        if self.tools.writes.changed != 0 || self.tools.writes.any_exported {
            let Writes { changed, any_exported, lanes } =
                std::mem::replace(&mut self.tools.writes, Writes::NONE);
            if any_exported {
                add(self.flag(Flag::Unpublished), lanes.resize());
            }
            if changed != 0 {
                *self.changed |= changed;
                add(self.flag(Flag::Stale), lanes.resize());
                self.run_sensors();
            }
        }
    }

    /// Runs the control code of the part at `position`.
    #[inline]
    fn run(&mut self, walker: &mut Walker, position: usize, lanes: Mask<W>) -> Walked<W> {
        let (phase, part) = (self.phase, &self.parts[position]);
        let (unit, variant) = (phase.program.image().unit(part.unit), Variant::new(part.unit, W));
        let frame =
            Frame { planes: &self.planes[first_plane(part)..], pending: self.flag(Flag::Pending) };
        let start = phase.is_profiled.then(Instant::now);
        let mut serving = Serving { visit: self, part, position, unit };
        let walked = match phase.tier.code(variant) {
            Some(code) => code.walk(frame, lanes, &mut serving),
            None => {
                serving.visit.tools.heat.count(variant);
                walker.walk(unit, frame, lanes, &mut serving)
            }
        };
        self.tools.charge(part.unit, start);
        walked
    }
}

/// A visit, while one of its parts runs.
struct Serving<'v, 'a, const W: usize> {
    visit: &'v mut Visit<'a, W>,
    part: &'a Part,
    position: usize,
    unit: Verified<'a>,
}

/// Whether a formula's draw is made anew, or is the one that was made last.
#[derive(Clone, Copy, PartialEq)]
enum Roll {
    Anew,
    Same,
}

impl<const W: usize> Serving<'_, '_, W> {
    /// Computes a formula into one of the worker's buffers, a cell for each of `lanes`.
    fn compute(&mut self, formula: &Formula, lanes: Mask<W>, roll: Roll, buffer: usize) {
        if let Some(draw) = formula.draw.get() {
            return self.roll(draw.index(), lanes, roll, buffer);
        }
        let Visit { phase, tables, cells, tools: Tools { evaluator, fuel, buffers, .. }, .. } =
            self.visit;
        let inputs =
            Inputs { cells, columns: &tables[self.part.columns], store: &phase.view, fuel };
        evaluator.evaluate(tables, formula, inputs, lanes, &mut buffers[buffer]);
    }

    /// Likewise for the unit's draw at `index`.
    fn roll(&mut self, index: usize, lanes: Mask<W>, roll: Roll, buffer: usize) {
        let (Visit { phase, tables, cells, tools, .. }, unit) =
            (&mut *self.visit, self.unit.unit());
        let counts = self.part.draw_column(unit, index).index() * stride(W);
        let draw = &tables[unit.draws][index];
        for (out, lane) in tools.buffers[buffer].0.iter_mut().zip(lanes.lanes()) {
            let entity = Entity::from_bits(cells[lane]).map_or(0, Entity::number);
            let count = cells[counts + lane].wrapping_sub(u64::from(roll == Roll::Same));
            let mut dice = Dice { seed: phase.seed, entity, site: draw.site.get(), count };
            *out = dice.roll(&tables[draw.range]);
            cells[counts + lane] = dice.count;
        }
    }
}

impl<const W: usize> Services<W> for Serving<'_, '_, W> {
    fn serve(&mut self, service: Service, index: u32, lanes: &mut Mask<W>) {
        // Verified code is safe whatever lanes it makes up, but the host must only hear of real ones.
        let (index, asked) = (index as usize, *lanes & self.visit.flag(Flag::Alive).get());
        // Once the fuel is spent conditions mean nothing, and the tick is abandoned.
        if asked.is_empty() || self.visit.tools.fuel < 0 {
            return;
        }
        match service {
            Service::Act => self.act(index, asked),
            Service::Check => *lanes = self.check(index, asked),
            Service::Stamp => self.stamp(index, asked),
            Service::Draw => self.draw_rounds(index, asked),
            Service::Enter => self.enter(index, asked),
        }
        if !self.visit.phase.watched.is_empty() {
            let Visit { tools, planes, cells, index: block, .. } = self.visit;
            tools.recorder.note(
                (self.position, service, index),
                *block,
                (asked, *lanes),
                planes,
                cells,
            );
        }
    }
}
