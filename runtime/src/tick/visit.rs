//! One phase of a tick for one block: all that runs between the engines and the host.
//!
//! A lane sleeps while walking it would change nothing. It wakes when a sensor that it watches
//! flips, its action is completed, a timer runs out or its schedule turns.

use std::cell::Cell;
use std::time::Instant;

use sbvm_bytecode::{Formula, Tables, Unit};
use sbvm_interp::{Frame, Inputs, Mask, Service, Services, Walked, Walker};

use super::phase::Phase;
use super::worker::Bench;
use crate::store::{Dice, Flag, Open, Part};
use crate::tier::Variant;
use crate::watch::Sensing;
use crate::{Entity, Host};

pub(super) struct Visit<'a, const W: usize> {
    pub phase: &'a Phase<'a>,
    pub tables: &'a Tables<'a>,
    pub block: Open<'a, W>,
    pub index: usize,
    /// The position of the current schedule block.
    pub current: Option<usize>,
    pub resting: Mask<W>,
    /// For each of the shape's sensors, the lanes that have come to it on this walk.
    pub reached: &'a [Cell<Mask<W>>],
    pub bench: &'a mut Bench,
    pub host: &'a mut dyn Host,
    /// Whether the host is handed each template's entities apart.
    pub splits: bool,
    /// The lanes whose handles the worker has listed, and their count.
    pub listed: (Mask<W>, usize),
}

impl<'a, const W: usize> Visit<'a, W> {
    #[inline(always)]
    pub fn sensing(&mut self) -> Sensing<'_, 'a, W> {
        Sensing {
            block: &mut self.block,
            around: &self.phase.around,
            senser: &mut self.bench.senser,
        }
    }

    #[inline(always)]
    pub fn catch_up(&mut self) {
        if self.block.notes.changed != 0 {
            self.catch_up_now();
        }
    }

    #[inline(never)]
    fn catch_up_now(&mut self) {
        let resting = self.resting;
        self.bench.vectors().enable(
            #[inline(always)]
            || self.sensing().catch_up(resting),
        )
    }

    /// Lists the handles of `lanes` in the worker, and returns their count. The actions of a
    /// sequence often have the same lanes, and then share one list.
    #[inline(always)]
    pub fn list(&mut self, lanes: Mask<W>) -> usize {
        if !(self.listed.0 ^ lanes).is_empty() {
            let vectors = self.bench.vectors();
            self.listed =
                (lanes, vectors.compress(self.block.handles, lanes, &mut self.bench.entities));
        }
        self.listed.1
    }

    /// Takes in what an action or an arc has written, so that the rest of the walk sees it.
    #[inline(always)]
    pub fn absorb_writes(&mut self) {
        let effects = &mut self.bench.effects;
        if effects.written != (0, 0) {
            let lanes = std::mem::replace(&mut effects.lanes, Mask::EMPTY).resize();
            self.block.mark(
                std::mem::take(&mut effects.written),
                lanes & self.block.flag(Flag::Alive).get(),
            );
            self.catch_up();
        }
    }

    /// Runs the control code of the part at `position`.
    #[inline(always)]
    pub fn run(&mut self, walker: &mut Walker, position: usize, lanes: Mask<W>) -> Walked<W> {
        let (around, part) = (&self.phase.around, &self.block.shape.parts[position]);
        let unit = around.reader.codec.program.image().unit(part.unit);
        let frame = Frame {
            planes: &self.block.planes[part.planes..],
            watchers: &self.block.planes[part.watchers..],
            reached: &self.reached[part.sensors.clone()],
            pending: self.block.flag(Flag::Pending),
        };
        let (variant, start) = (Variant::new(part.unit, W), around.profile.map(|_| Instant::now()));
        let mut serving = Serving { visit: self, part, position, unit: unit.unit() };
        let walked = match around.tier.code(variant) {
            Some(code) => code.walk(frame, lanes, &mut serving),
            None => {
                serving.visit.bench.senser.heat.count(variant);
                walker.walk(unit, frame, lanes, &mut serving)
            }
        };
        if let Some(start) = start {
            self.bench.senser.times[part.unit.index()] += start.elapsed();
        }
        walked
    }
}

/// A visit, while one of its parts runs.
pub(super) struct Serving<'v, 'a, const W: usize> {
    pub visit: &'v mut Visit<'a, W>,
    pub part: &'a Part,
    position: usize,
    pub unit: &'a Unit,
}

/// Whether a formula's draw is made anew, or is the one that was made last.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Roll {
    Anew,
    Same,
}

impl<const W: usize> Serving<'_, '_, W> {
    /// Computes a formula into one of the worker's buffers, a cell for each of `lanes`.
    #[inline(always)]
    pub fn compute(&mut self, formula: &Formula, lanes: Mask<W>, roll: Roll, buffer: usize) {
        if let Some(draw) = formula.draw.get() {
            return self.roll(draw.index(), lanes, roll, buffer);
        }
        let Visit { phase, tables, block, bench, .. } = self.visit;
        let (around, tools, out) =
            (&phase.around, &mut bench.senser.tools, &mut bench.buffers[buffer]);
        let inputs = &mut Inputs::new(
            block.columns,
            &self.part.bound,
            &around.reader.outside,
            &mut tools.fuel,
        );
        let code =
            around.tier.code(Variant::new(self.part.unit, W)).filter(|_| !formula.code.is_empty());
        if !code.is_some_and(|code| code.evaluate(formula, inputs, lanes, out)) {
            tools.evaluator.evaluate((tables, formula), inputs, lanes, out);
        }
    }

    /// Likewise for the unit's draw at `index`.
    #[inline(never)]
    pub fn roll(&mut self, index: usize, lanes: Mask<W>, roll: Roll, buffer: usize) {
        let Visit { phase, tables, block, bench, .. } = self.visit;
        let counts = block.columns.words_mut(self.part.draw_column(self.unit, index));
        let draw = &tables[self.unit.draws][index];
        for (out, lane) in bench.buffers[buffer].0.iter_mut().zip(lanes.lanes()) {
            let entity = Entity::of(block.handles[lane]).number();
            let count = counts[lane].wrapping_sub(u64::from(roll == Roll::Same));
            let mut dice = Dice { seed: phase.seed, entity, site: draw.site.get(), count };
            *out = dice.roll(&tables[draw.range]);
            counts[lane] = dice.count;
        }
    }

    #[inline(always)]
    fn dispatch(&mut self, service: Service, index: usize, lanes: &mut Mask<W>) {
        match service {
            Service::Sense => self.visit.sensing().arrive(self.part.sensors.start + index, *lanes),
            Service::Act => self.act(index, *lanes),
            Service::Check => *lanes = self.check(index, *lanes),
            Service::Stamp => self.stamp(index, *lanes),
            Service::Draw => self.draw_rounds(index, *lanes),
            Service::Enter => self.enter(index, *lanes),
        }
    }

    #[inline(never)]
    fn serve_unrecorded(&mut self, service: Service, index: usize, lanes: &mut Mask<W>) {
        self.visit.bench.vectors().enable(
            #[inline(always)]
            || self.dispatch(service, index, lanes),
        )
    }

    #[cold]
    fn serve_recorded(&mut self, service: Service, index: usize, lanes: &mut Mask<W>) {
        let (asked, block) = (*lanes, self.visit.index);
        self.visit.bench.recorder.note_sensors(block, asked, &self.visit.block);
        self.serve_unrecorded(service, index, lanes);
        let request = (self.position, service, index);
        self.visit.bench.recorder.note(request, block, (asked, *lanes), &self.visit.block);
    }
}

impl<const W: usize> Services<W> for Serving<'_, '_, W> {
    fn serve(&mut self, service: Service, index: u32, lanes: &mut Mask<W>) {
        // Explanations retrace neither, and would miss what was sensed after such a step.
        let is_step = !matches!(service, Service::Sense | Service::Stamp);
        // Once the fuel is spent conditions mean nothing, and the tick is abandoned.
        if self.visit.bench.is_spent() {
        } else if self.visit.phase.recorded.is_empty() || !is_step {
            self.serve_unrecorded(service, index as usize, lanes);
        } else {
            self.serve_recorded(service, index as usize, lanes);
        }
    }
}
