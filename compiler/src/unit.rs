//! What trees and arcs have in common: conditions, their sensors, formulas, timers and draws.

use rustc_hash::FxHashMap;
use sbvm_bytecode::*;
use sbvm_sbir as sbir;

use crate::decision::Decision;
use crate::kept::KeptField;
use crate::kernel::{Inputs, Output};
use crate::pools::{cell_types, formula_type};
use crate::term::{Junction, Term, TermId};
use crate::{Compiler, Error, Result};

/// A sensor's position in its unit, and its plane.
pub(crate) type Sensed = (U32, Plane);

/// A timer, and what starts it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Clock {
    pub timer: usize,
    computation: Option<U32>,
    pub is_drawn: bool,
    /// Its plane, if it is an arc's whose deadline `enter` sets; see [`Method::Start`].
    entered: Option<Plane>,
}

impl Clock {
    pub fn start(self, lanes: MaskReg) -> Instr {
        match self.computation {
            _ if let Some(live) = self.entered => {
                Instr::Assign { lanes, number: Number::bit(live), value: U32::new(1) }
            }
            Some(computation) => Instr::Compute { lanes, computation },
            None => Instr::Stamp { lanes, timer: U32::new(self.timer as u32) },
        }
    }
}

/// Where a write goes, and what it computes.
pub(crate) struct Assignment {
    pub records: Vec<Write>,
    /// The value and the field of each of its cells, unless it draws.
    pub cells: Option<Vec<(TermId, Input)>>,
}

pub(crate) struct UnitBuilder<'c, 'a> {
    pub compiler: &'c mut Compiler<'a>,
    name: Id<Str>,
    pub code: Vec<Instr>,
    draws: Vec<Draw>,
    pub timers: Vec<Timer>,
    computations: Vec<Computation>,
    inputs: Inputs,
    /// The next plane that is not given out.
    pub planes: usize,
    sensors: Vec<(TermId, Plane)>,
    sensor_of: FxHashMap<TermId, Sensed>,
    decisions: FxHashMap<Id<Condition>, Decision<Sensed>>,
}

impl<'c, 'a> UnitBuilder<'c, 'a> {
    pub fn new(compiler: &'c mut Compiler<'a>, name: sbir::StrId) -> Self {
        let name = compiler.pools.string(name);
        let (code, draws, inputs, sensors, sensor_of, decisions) = Default::default();
        UnitBuilder {
            compiler,
            name,
            code,
            draws,
            timers: Vec::new(),
            computations: Vec::new(),
            inputs,
            planes: 0,
            sensors,
            sensor_of,
            decisions,
        }
    }

    /// Gives out the planes for a number up to `most`: packed, or else a full word.
    pub fn number(&mut self, most: u32) -> Number {
        let width =
            if self.compiler.optimises() { u32::BITS - most.leading_zeros() } else { u32::BITS };
        self.bits(width as u8)
    }

    pub fn bits(&mut self, width: u8) -> Number {
        self.planes += usize::from(width);
        Number { first: Plane::new(self.planes - usize::from(width)), width }
    }

    pub fn mask(&self, index: usize) -> Result<MaskReg> {
        match index < MAX_REGISTERS {
            true => Ok(MaskReg::new(index)),
            false => Err(Error::Registers(self.compiler.pools.text(self.name).into())),
        }
    }

    /// Records a condition, and gives each of its clauses a sensor.
    pub fn condition(&mut self, source: &sbir::Condition) -> Result<Id<Condition>> {
        let term = self.compiler.flag(source.expr)?;
        self.condition_of(term, source)
    }

    /// Likewise where it is `term` that is tested.
    pub fn condition_of(
        &mut self,
        term: TermId,
        source: &sbir::Condition,
    ) -> Result<Id<Condition>> {
        let (decision, constant) = match self.compiler.terms[term] {
            Term::Truth(holds) => (None, holds),
            _ => (Some(self.decision(term)?), false),
        };
        let reads = self.compiler.reads(source.expr);
        let pools = &mut self.compiler.pools;
        let clauses = pools.image.extend(decision.iter().flat_map(Decision::clauses));
        let (text, file) = (pools.string(source.text), pools.string(source.file));
        let (line, column) = (source.line.into(), source.column.into());
        let id = pools.image.push(Condition {
            clauses,
            constant,
            timer: Opt::NONE,
            text,
            file,
            line,
            column,
            reads,
        });
        self.decisions.extend(decision.map(|decision| (id, decision)));
        Ok(id)
    }

    /// Splits a flag into clauses, and gives each a sensor.
    pub fn decision(&mut self, term: TermId) -> Result<Decision<Sensed>> {
        Ok(self.compiler.split(term)?.map(&mut |term| self.sensor(term)))
    }

    pub fn sensor(&mut self, term: TermId) -> Sensed {
        if let Some(&known) = self.sensor_of.get(&term).filter(|_| self.compiler.optimises()) {
            return known;
        }
        let sensed = self.new_sensor(term);
        self.sensor_of.insert(term, sensed);
        sensed
    }

    fn new_sensor(&mut self, term: TermId) -> Sensed {
        let plane = self.bits(1).first;
        self.sensors.push((term, plane));
        (U32::new(self.sensors.len() as u32 - 1), plane)
    }

    /// A sensor of whether a `computation` would write anything new, which nothing else tests.
    pub fn guard(&mut self, computation: U32, differs: TermId) -> Sensed {
        let sensed = self.new_sensor(differs);
        self.clear_on_write(computation, sensed.1);
        sensed
    }

    /// Has a `computation` clear the plane of such a sensor, so that its own write wakes nobody.
    pub fn clear_on_write(&mut self, computation: U32, plane: Plane) {
        self.computations[computation.get() as usize].number = Number::bit(plane);
    }

    /// Emits code that keeps the `lanes` for which a condition is `keep`, and moves the others to
    /// `exit`. It may use the masks from `free` on. Returns whether any lane can be kept.
    pub fn branch(
        &mut self,
        condition: Id<Condition>,
        (lanes, exit, keep): (MaskReg, MaskReg, bool),
        free: usize,
    ) -> Result<bool> {
        if let Some(decision) = self.decisions.remove(&condition) {
            self.decide(&decision, (lanes, exit, keep), free)?;
        } else if self.compiler.pools.image.conditions[condition.index()].constant != keep {
            self.code.extend([Instr::Merge { dst: exit, src: lanes }, Instr::Clear { dst: lanes }]);
            return Ok(false);
        }
        Ok(true)
    }

    /// As [`Self::branch`], for any decision.
    pub fn decide(
        &mut self,
        decision: &Decision<Sensed>,
        (lanes, exit, keep): (MaskReg, MaskReg, bool),
        free: usize,
    ) -> Result {
        match decision {
            &Decision::Clause((sensor, plane)) => {
                self.code.push(Instr::Test { lanes, exit, sensor, plane, keep })
            }
            Decision::Not(inner) => self.decide(inner, (lanes, exit, !keep), free)?,
            Decision::Junction(junction, all) if keep == (*junction == Junction::And) => {
                all.iter().try_for_each(|it| self.decide(it, (lanes, exit, keep), free))?
            }
            Decision::Junction(..) => {
                let kept = self.mask(free)?;
                self.code.push(Instr::Clear { dst: kept });
                self.decide(decision, (lanes, kept, !keep), free + 1)?;
                self.code.push(Instr::Merge { dst: exit, src: lanes });
                self.code.push(Instr::Copy { dst: lanes, src: kept });
            }
        }
        Ok(())
    }

    /// Whether passes are on, and no `skip` has just found `lanes` not empty.
    pub fn would_skip(&self, lanes: MaskReg) -> bool {
        let last =
            self.code.iter().rfind(|it| !matches!(it, Instr::Clear { dst } if *dst != lanes));
        let is_known = matches!(last, Some(Instr::Skip { lanes: tested, .. }) if *tested == lanes);
        self.compiler.optimises() && !is_known
    }

    /// Starts a `skip`, if it [would](Self::would_skip). [`Self::end_skip`] takes what it returns.
    pub fn begin_skip(&mut self, lanes: MaskReg, planes: Planes) -> Option<usize> {
        self.would_skip(lanes).then(|| {
            self.code.push(Instr::Skip { lanes, planes, body: U32::ZERO });
            self.code.len() - 1
        })
    }

    pub fn end_skip(&mut self, skip: Option<usize>) {
        if let Some([Instr::Skip { body, .. }, rest @ ..]) = skip.map(|at| &mut self.code[at..]) {
            *body = U32::new(rest.len() as u32);
        }
    }

    /// Adds a draw at a place in the unit; see [`sbvm_base::hash::site`].
    pub fn draw(&mut self, place: (usize, usize), range: Id<Value>, counter: Number) -> Id<Draw> {
        let name = self.compiler.pools.text(self.name);
        let site = sbvm_base::hash::site(name, place.0 as u32, place.1 as u32).into();
        self.draws.push(Draw { site, range, counter });
        Id::new(self.draws.len() - 1)
    }

    pub fn formula(&mut self, source: sbir::Formula, place: (usize, usize)) -> Result<Formula> {
        let ty = formula_type(self.compiler.world, source);
        match source {
            sbir::Formula::Expr(expr) => self.compiler.cell(expr).and_then(|it| self.value(it, ty)),
            sbir::Formula::Draw(range) => {
                let draw = Some(self.draw(place, Id::new(range.index()), Number::NONE)).into();
                Ok(Formula { draw, ..self.compiler.zero_formula(ty) })
            }
        }
    }

    /// Likewise for a value of any type: one formula for each of its cells.
    pub fn formulas(
        &mut self,
        source: sbir::Formula,
        place: (usize, usize),
    ) -> Result<Vec<Formula>> {
        let sbir::Formula::Expr(expr) = source else {
            return Ok(vec![self.formula(source, place)?]);
        };
        self.compiler.cells(expr)?.into_iter().map(|(term, ty)| self.value(term, ty)).collect()
    }

    /// One write of an `on enter` block or a `set`, which may draw at `place`.
    pub fn assignment(&mut self, write: &sbir::Write, place: (usize, usize)) -> Result<Assignment> {
        let (field, deferred) = (self.compiler.pools.string(write.field), write.target.is_some());
        let target = match write.target {
            Some(entity) => self.formula(sbir::Formula::Expr(entity), place)?,
            None => self.compiler.zero_formula(Type::Entity),
        };
        let inputs = cell_types(write.ty).into_iter().map(|ty| Input { name: field, ty });
        let mut records = Vec::new();
        for (value, input) in self.formulas(write.value, place)?.into_iter().zip(inputs.clone()) {
            records.push(Write {
                key: self.compiler.pools.field_key(input)?,
                field,
                deferred,
                target,
                value,
            });
        }
        let cells = match write.value {
            sbir::Formula::Expr(expr) => {
                Some(self.compiler.cells(expr)?.into_iter().map(|it| it.0).zip(inputs).collect())
            }
            sbir::Formula::Draw(_) => None,
        };
        Ok(Assignment { records, cells })
    }

    pub fn value(&mut self, term: TermId, ty: Type) -> Result<Formula> {
        self.compiler.computed(self.name, term, ty, &mut self.inputs)
    }

    /// Adds a computation for the node or the state at `at`, and returns its position.
    pub fn computation(
        &mut self,
        (at, method): (usize, Method),
        values: impl IntoIterator<Item = Formula>,
        (target, number): (u64, Number),
    ) -> U32 {
        let (node, values) = (U32::new(at as u32), self.compiler.pools.image.extend(values));
        self.computations.push(Computation { method, node, values, target: target.into(), number });
        U32::new(self.computations.len() as u32 - 1)
    }

    /// One of the fields that it keeps for itself.
    pub fn field(&self, kept: &KeptField) -> Input {
        Input {
            name: self.compiler.pools.hidden(&kept.name).expect("its name is there"),
            ty: kept.ty,
        }
    }

    /// Adds a computation that sets the event `field` for the next tick, where the cell `when` is true.
    pub fn echo(&mut self, at: usize, when: TermId, field: Input) -> Result<U32> {
        let (when, key) = (self.value(when, Type::Bool)?, self.compiler.pools.key(field.name)?);
        Ok(self.computation((at, Method::Echo), [when], (key.get(), Number::NONE)))
    }

    /// Adds a timer of so many milliseconds for the node or the state at `at`.
    pub fn timer(&mut self, at: usize, millis: i64, live: Plane) -> Clock {
        let (duration, node) = (U64::new(millis as u64), U32::new(at as u32));
        self.timers.push(Timer { duration, live, node });
        Clock { timer: self.timers.len() - 1, ..Clock::default() }
    }

    /// Likewise for any `duration`, which may draw at `place`.
    pub fn timer_for(
        &mut self,
        (at, place): (usize, (usize, usize)),
        duration: sbir::Formula,
        live: Plane,
    ) -> Result<Clock> {
        let value = self.formula(duration, place)?;
        let is_drawn = value.draw.get().is_some();
        if !is_drawn && value.code.is_empty() && value.operand.source == Source::Constant {
            let millis = self.compiler.pools.image.constants[value.operand.index()].0.get();
            return Ok(self.timer(at, (millis as i64).max(1), live));
        }
        let timer = self.timer(at, 1, live).timer;
        let target = (timer as u64, Number::NONE);
        let computation = Some(self.computation((at, Method::Start), [value], target));
        Ok(Clock { timer, computation, is_drawn, entered: None })
    }

    /// Likewise for an arc's `after`.
    pub fn timer_after(
        &mut self,
        at: (usize, (usize, usize)),
        duration: sbir::Formula,
        live: Plane,
    ) -> Result<Clock> {
        let (clock, image) = (self.timer_for(at, duration, live)?, &self.compiler.pools.image);
        let values = clock.computation.map(|it| self.computations[it.get() as usize].values);
        let loops = values.is_some_and(|it| {
            image.ops[image.formulas[it.range().start].code.range()].iter().any(Op::is_loop)
        });
        Ok(Clock { entered: loops.then_some(live), ..clock })
    }

    /// Writes the unit; `describe` fills in what is a tree's or an arc's own.
    pub fn finish(mut self, describe: impl FnOnce(&mut Unit)) -> Result<Id<Unit>> {
        let mut sensors = Vec::with_capacity(self.sensors.len());
        for (term, plane) in self.sensors {
            let output = (term, Output::Put(plane));
            sensors
                .push(Sensor { code: self.compiler.kernel(self.name, output, &mut self.inputs)? });
        }
        let image = &mut self.compiler.pools.image;
        let mut unit = Unit {
            name: self.name,
            fingerprint: U64::ZERO,
            outline: U64::ZERO,
            code: image.extend(self.code),
            sensors: image.extend(sensors),
            inputs: image.extend(self.inputs),
            draws: image.extend(self.draws),
            sites: Span::EMPTY,
            timers: image.extend(self.timers),
            computations: image.extend(self.computations),
            restarts: Span::EMPTY,
            nodes: Span::EMPTY,
            states: Span::EMPTY,
            current: Number::NONE,
            memory: U32::ZERO,
            planes: U32::new(self.planes as u32),
        };
        describe(&mut unit);
        let id = image.push(unit);
        self.compiler.check_size().map(|()| id)
    }
}
