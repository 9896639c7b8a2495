//! What trees and arcs have in common: conditions, their sensors, formulas and draws.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use sbvm_bytecode::*;
use sbvm_sbir as sbir;

use crate::kernel::{Inputs, Output};
use crate::pools::formula_type;
use crate::term::{Term, TermId};
use crate::{Compiler, Error, Result};

/// Bounds the code of one sensor, and so the work that one changed field causes.
const CONDITIONS_PER_SENSOR: usize = 64;

/// Shared state that a condition reads.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Shared {
    Global(Id<Global>),
    Member(Id<Member>),
}

/// What binding a unit to a kind needs to know of it.
pub(crate) struct Compiled {
    pub id: Id<Unit>,
    /// What each of its sensors reads of shared state. Members are numbered after the globals, so
    /// their read bits are known only when all code is compiled.
    pub shared: Vec<(Id<Sensor>, Vec<Shared>)>,
    /// All of that, each once.
    pub all_shared: IndexSet<Shared, FxBuildHasher>,
}

/// The own and the shared state that some conditions read.
#[derive(Default)]
struct ReadSet {
    fields: Vec<Id<Str>>,
    shared: IndexSet<Shared, FxBuildHasher>,
}

pub(crate) struct UnitBuilder<'c, 'a> {
    pub compiler: &'c mut Compiler<'a>,
    pub name: Id<Str>,
    pub code: Vec<Instr>,
    pub draws: Vec<Draw>,
    inputs: Inputs,
    /// The next plane that is not given out.
    pub planes: usize,
    conditions: Vec<(TermId, Plane)>,
    condition_planes: FxHashMap<TermId, Plane>,
}

impl<'c, 'a> UnitBuilder<'c, 'a> {
    pub fn new(compiler: &'c mut Compiler<'a>, name: sbir::StrId) -> Self {
        let name = compiler.pools.string(name);
        let (code, draws, inputs, conditions, condition_planes) = Default::default();
        UnitBuilder { compiler, name, code, draws, inputs, planes: 0, conditions, condition_planes }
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

    /// Records a condition, and gives it a plane unless it is constant or has one.
    pub fn condition(&mut self, source: &sbir::Condition) -> Result<Id<Condition>> {
        let term = self.compiler.flag(source.expr)?;
        let optimises = self.compiler.optimises();
        let (test, plane) = match (&self.compiler.terms[term], self.condition_planes.get(&term)) {
            (Term::Truth(true), _) => (Test::Always, Plane::new(0)),
            (Term::Truth(false), _) => (Test::Never, Plane::new(0)),
            (_, Some(&plane)) if optimises => (Test::Plane, plane),
            _ => {
                let plane = self.bits(1).first;
                self.conditions.push((term, plane));
                self.condition_planes.insert(term, plane);
                (Test::Plane, plane)
            }
        };
        let reads = self.compiler.reads(source.expr);
        let pools = &mut self.compiler.pools;
        let (text, file) = (pools.string(source.text), pools.string(source.file));
        let (line, column) = (source.line.into(), source.column.into());
        Ok(pools.image.push(Condition { test, plane, text, file, line, column, reads }))
    }

    /// Emits code that keeps the `lanes` for which a condition is `keep`, and moves the others to
    /// `exit`. Returns whether any lane can be kept.
    pub fn branch(
        &mut self,
        condition: Id<Condition>,
        lanes: MaskReg,
        exit: MaskReg,
        keep: bool,
    ) -> bool {
        let Condition { test, plane, .. } = self.compiler.pools.image.conditions[condition.index()];
        if test == Test::Plane {
            self.code.push(Instr::Branch { lanes, exit, plane, keep });
        } else if (test == Test::Always) != keep {
            self.code.extend([Instr::Merge { dst: exit, src: lanes }, Instr::Clear { dst: lanes }]);
            return false;
        }
        true
    }

    /// Starts a `skip`, unless passes are off or one has just found `lanes` not empty.
    /// [`Self::end_skip`] takes what it returns.
    pub fn begin_skip(&mut self, lanes: MaskReg, planes: Planes) -> Option<usize> {
        let last =
            self.code.iter().rfind(|it| !matches!(it, Instr::Clear { dst } if *dst != lanes));
        let is_known = matches!(last, Some(Instr::Skip { lanes: tested, .. }) if *tested == lanes);
        (self.compiler.optimises() && !is_known).then(|| {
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
            sbir::Formula::Expr(expr) => {
                let term = self.compiler.cell(expr)?;
                self.compiler.computed(self.name, term, ty, &mut self.inputs)
            }
            sbir::Formula::Draw(range) => {
                let draw = Some(self.draw(place, Id::new(range.index()), Number::NONE)).into();
                Ok(Formula { draw, ..self.compiler.zero_formula(ty) })
            }
        }
    }

    /// Writes the unit; `describe` fills in what is a tree's or an arc's own.
    pub fn finish(mut self, describe: impl FnOnce(&mut Unit)) -> Result<Compiled> {
        let mut sensors = Vec::new();
        let mut shared: Vec<Vec<_>> = Vec::new();
        for group in self.groups()? {
            for conditions in group.chunks(CONDITIONS_PER_SENSOR) {
                let outputs = conditions.iter().map(|&(term, plane)| (term, Output::Put(plane)));
                let code = self.compiler.kernel(self.name, outputs, &mut self.inputs)?;
                let read = self.read_set(conditions.iter().map(|condition| condition.0))?;
                let pools = &mut self.compiler.pools;
                let reads =
                    read.fields.iter().fold(0, |bits, &name| bits | pools.claim_read_bit(name));
                // A new entity has every bit changed, and that must reach a constant sensor too.
                let is_constant = reads == 0 && read.shared.is_empty();
                sensors.push(Sensor {
                    code,
                    reads: if is_constant { u64::MAX } else { reads }.into(),
                });
                shared.push(read.shared.into_iter().collect());
            }
        }
        let image = &mut self.compiler.pools.image;
        let mut unit = Unit {
            name: self.name,
            fingerprint: U64::ZERO,
            code: image.extend(self.code),
            sensors: image.extend(sensors),
            inputs: image.extend(self.inputs),
            draws: image.extend(self.draws),
            sites: Span::EMPTY,
            timers: Span::EMPTY,
            nodes: Span::EMPTY,
            states: Span::EMPTY,
            current: Number::NONE,
            memory: U32::ZERO,
            planes: U32::new(self.planes as u32),
        };
        describe(&mut unit);
        let all_shared = shared.iter().flatten().copied().collect();
        let shared = unit.sensors.ids().zip(shared).collect();
        let compiled = Compiled { id: image.push(unit), shared, all_shared };
        self.compiler.check_size().map(|()| compiled)
    }

    /// Groups the conditions that are linked by the fields that they read: they go stale together,
    /// and may share subexpressions.
    fn groups(&self) -> Result<Vec<Vec<(TermId, Plane)>>> {
        fn leader(leaders: &mut [usize], mut at: usize) -> usize {
            while leaders[at] != at {
                leaders[at] = leaders[leaders[at]];
                at = leaders[at];
            }
            at
        }
        let mut leaders: Vec<usize> = (0..self.conditions.len()).collect();
        let mut first_readers = FxHashMap::default();
        for (at, &(term, _)) in self.conditions.iter().enumerate() {
            for field in self.read_set([term])?.fields {
                let first = *first_readers.entry(field).or_insert(at);
                let (one, other) = (leader(&mut leaders, first), leader(&mut leaders, at));
                leaders[one.max(other)] = one.min(other);
            }
        }
        let mut groups = vec![Vec::new(); leaders.len()];
        for (at, &condition) in self.conditions.iter().enumerate() {
            groups[leader(&mut leaders, at)].push(condition);
        }
        Ok(groups)
    }

    fn read_set(&self, terms: impl IntoIterator<Item = TermId>) -> Result<ReadSet> {
        let mut read = ReadSet::default();
        let mut pending: Vec<_> = terms.into_iter().collect();
        let (mut seen, mut steps) = (FxHashSet::default(), 0);
        while let Some(id) = pending.pop() {
            steps += 1;
            if !seen.insert(id) {
                continue;
            }
            let term = &self.compiler.terms[id];
            match *term {
                Term::Input(input) => read.fields.push(input.name),
                Term::Global(global) => drop(read.shared.insert(Shared::Global(global))),
                Term::Member { member, .. } => drop(read.shared.insert(Shared::Member(member))),
                _ => {}
            }
            term.for_each_child(|child| pending.push(child));
        }
        self.compiler.spend(steps).map(|()| read)
    }
}
