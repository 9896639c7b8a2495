//! One phase of a tick for one block: all that runs between the engines and the host.
//!
//! A lane sleeps while walking it would change nothing. It wakes when a sensor that it watches
//! flips, an action is completed, a timer runs out or its schedule turns.

use super::recording::Watched;
use std::cell::Cell;

use sbvm_bytecode::{Formula, Method, Source, Tables, Unit};
use sbvm_interp::{Frame, Inputs, Mask, Service, Services, WIDE, Walker};

use super::missed::OverLimit;
use super::phase::Phase;
use super::routes::Passage;
use super::worker::Workspace;
use crate::store::{Dice, Flag, Open, Part, add};
use crate::tier::Edition;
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
    /// Those of the block whose walks are recorded.
    pub watched: &'a [Watched],
    /// For each of the shape's sensors, the lanes that have come to it on this walk. While a part takes
    /// routes, their marks follow its last sensor's.
    pub reached: &'a [Cell<Mask<W>>],
    pub workspace: &'a mut Workspace,
    pub host: &'a mut dyn Host,
    /// The lanes that the worker has listed.
    pub listed: Mask<W>,
    /// The lanes that have come to a `rest` during this visit.
    pub rested: Mask<W>,
}

impl<'a, const W: usize> Visit<'a, W> {
    #[inline(always)]
    pub fn sensing(&mut self) -> Sensing<'_, 'a, W> {
        Sensing {
            block: &mut self.block,
            around: &self.phase.around,
            senser: &mut self.workspace.senser,
        }
    }

    /// Lists `lanes` in the worker. The actions of a sequence often have the same ones, and then
    /// share one list.
    #[inline(always)]
    pub fn list(&mut self, lanes: Mask<W>) {
        if !(self.listed ^ lanes).is_empty() {
            let vectors = self.workspace.vectors();
            self.listed = lanes;
            self.workspace.listing.begin(lanes, self.block.handles, vectors);
        }
    }

    /// Takes in what an action or an arc has written, so that the rest of the walk sees it.
    #[inline(always)]
    pub fn absorb_writes(&mut self) {
        if self.workspace.effects.written != (0, 0) {
            self.catch_up();
        }
    }

    /// Has the sensors see what has been written during the walk.
    #[inline(never)]
    pub fn catch_up(&mut self) {
        self.workspace.vectors().enable_for::<W, _>(
            #[inline(always)]
            || {
                let (effects, alive) =
                    (&mut self.workspace.effects, self.block.flag(Flag::Alive).get());
                let lanes = std::mem::replace(&mut effects.lanes, Mask::EMPTY).resize();
                self.block.mark(std::mem::take(&mut effects.written), lanes & alive);
                let resting = self.resting;
                self.sensing().catch_up(resting)
            },
        );
    }

    #[inline(always)]
    pub fn frame(&self, part: &Part) -> Frame<'a, W> {
        Frame {
            planes: &self.block.planes[part.planes..],
            watchers: &self.block.planes[self.block.shape.watchers(part.sensors.start)..],
            reached: &self.reached[part.sensors.start..],
            pending: self.block.flag(Flag::Pending),
        }
    }

    /// Runs the control code of the part at `position`.
    #[inline(always)]
    pub fn run(&mut self, walker: &mut Walker, position: usize, lanes: Mask<W>) -> Passage<W> {
        let (around, part) = (&self.phase.around, &self.block.shape.parts[position]);
        let (edition, is_recorded) = (Edition::new(part.unit, W), !self.watched.is_empty());
        if W == WIDE && !is_recorded {
            self.sensing().watch_exact(part.sensors.clone(), lanes);
        }
        let start = self.phase.start_timing();
        if W == WIDE
            && self.block.notes.is_routed
            && let Some(routed) = self.phase.routed(part)
        {
            let passage = self.set_out(position, routed, lanes);
            self.workspace.note_time(part, start);
            return passage;
        }
        if around.tier.code(edition).is_none() {
            self.workspace.senser.heat.count(edition);
        }
        let (unit, frame) = (around.reader.codec.program.image().unit(part.unit), self.frame(part));
        let mut recorded = Recorded(Serving::new(self, position));
        let services: &mut dyn Services<W> =
            if is_recorded { &mut recorded } else { &mut recorded.0 };
        let walked = walker.walk(unit, frame, lanes, services);
        self.workspace.note_time(part, start);
        Passage::Through(walked)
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

impl<'v, 'a, const W: usize> Serving<'v, 'a, W> {
    #[inline(always)]
    pub fn new(visit: &'v mut Visit<'a, W>, position: usize) -> Self {
        let part = &visit.block.shape.parts[position];
        Serving { part, position, unit: &visit.tables[part.unit], visit }
    }

    /// Computes a formula into one of the worker's buffers, a cell for each listed lane.
    #[inline(always)]
    pub fn compute(&mut self, formula: &Formula, roll: Roll, buffer: usize) {
        let Visit { block, workspace, .. } = self.visit;
        if let Some(draw) = formula.draw.get() {
            self.roll(draw.index(), self.visit.listed, roll, buffer);
        } else if formula.code.is_empty() && formula.operand.source == Source::Input {
            let place = self.part.bound.places()[formula.operand.index()];
            block.columns.gather(
                place,
                workspace.listing.lanes(),
                &mut workspace.buffers[buffer].0,
            );
        } else {
            self.evaluate(formula, buffer);
        }
    }

    #[inline(never)]
    fn evaluate(&mut self, formula: &Formula, buffer: usize) {
        let (lanes, Visit { phase, tables, block, workspace, .. }) =
            (self.visit.listed, &mut *self.visit);
        let (around, tools, out) =
            (&phase.around, &mut workspace.senser.tools, &mut workspace.buffers[buffer]);
        let inputs = &mut Inputs::new(
            block.columns,
            &self.part.bound,
            &around.reader.outside,
            &mut tools.fuel,
        );
        let code =
            around.tier.code(Edition::new(self.part.unit, W)).filter(|_| !formula.code.is_empty());
        if !code.is_some_and(|code| code.evaluate(formula, inputs, lanes, out)) {
            tools.evaluator.evaluate((tables, formula), inputs, lanes, out);
        }
    }

    /// Rolls the unit's draw at `index` into a buffer, a cell for each of `lanes`.
    #[inline(never)]
    pub fn roll(&mut self, index: usize, lanes: Mask<W>, roll: Roll, buffer: usize) {
        let Visit { phase, tables, block, workspace, .. } = self.visit;
        let counts = block.columns.words_mut(self.part.draw_column(self.unit, index));
        let draw = &tables[self.unit.draws][index];
        for (out, lane) in workspace.buffers[buffer].0.iter_mut().zip(lanes.lanes()) {
            let entity = Entity::of(block.handles[lane]).number();
            let count = counts[lane].wrapping_sub(u64::from(roll == Roll::Same));
            let mut dice = Dice { seed: phase.seed, entity, site: draw.site.get(), count };
            *out = dice.roll(&tables[draw.range]);
            counts[lane] = dice.count;
        }
    }

    #[inline(always)]
    fn dispatch(
        &mut self,
        service: Service,
        index: usize,
        lanes: &mut Mask<W>,
    ) -> Result<(), OverLimit> {
        match service {
            Service::Sense => {
                self.visit.sensing().arrive(self.part.sensors.start + index, *lanes);
                if self.visit.workspace.senser.tools.ran_out() {
                    return Err(OverLimit);
                }
            }
            Service::Act => self.act(index, *lanes),
            Service::Check => *lanes = self.check(index, *lanes),
            Service::Stamp => {
                self.set_deadlines(index, *lanes);
                self.run_timer(index, *lanes);
            }
            Service::Draw => self.draw_rounds(index, *lanes),
            Service::Wake => add(self.visit.block.flag(Flag::BrainAwake), *lanes),
            Service::Rest => self.visit.rested |= *lanes,
            Service::Compute => self.carry_out(index, *lanes)?,
            Service::Enter => self.enter(index, *lanes),
            Service::Halt => self.halt_under(index, *lanes),
        }
        Ok(())
    }
}

impl<const W: usize> Services<W> for Serving<'_, '_, W> {
    #[inline(never)]
    fn serve(&mut self, service: Service, index: u32, lanes: &mut Mask<W>) {
        if self.visit.block.notes.missed.is_some() {
            *lanes = self.visit.block.notes.not_missed(*lanes);
            if lanes.is_empty() {
                return;
            }
        }
        let served = self.visit.workspace.vectors().enable_for::<W, _>(
            #[inline(always)]
            || self.dispatch(service, index as usize, lanes),
        );
        if served.is_err() {
            self.miss(*lanes);
        }
    }
}

/// The same services, with a record of each step for explanations.
struct Recorded<'v, 'a, const W: usize>(Serving<'v, 'a, W>);

impl<const W: usize> Services<W> for Recorded<'_, '_, W> {
    fn serve(&mut self, service: Service, index: u32, lanes: &mut Mask<W>) {
        let Recorded(serving) = self;
        // Explanations retrace none of these, and would miss what was sensed after such a step.
        let is_silent = match service {
            Service::Sense | Service::Stamp | Service::Wake | Service::Rest | Service::Halt => true,
            Service::Compute => {
                let computations = &serving.visit.tables[serving.unit.computations];
                matches!(
                    computations[index as usize].method,
                    Method::Start | Method::Echo | Method::Send
                )
            }
            Service::Act | Service::Check | Service::Draw | Service::Enter => false,
        };
        if is_silent {
            return serving.serve(service, index, lanes);
        }
        let (asked, block) = (*lanes, serving.visit.index);
        serving.visit.workspace.recorder.note_sensors(block, asked, &serving.visit.block);
        serving.serve(service, index, lanes);
        let request = (serving.position, service, index as usize);
        serving.visit.workspace.recorder.note(
            request,
            block,
            (asked, *lanes),
            &serving.visit.block,
        );
    }
}
