//! Orders terms into the steps of a kernel, computing shared subexpressions once.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use sbvm_base::Limit;
use sbvm_bytecode::*;

use crate::registers::{Arg, Shape, Step, allocate};
use crate::term::{Junction, Term, TermId, Terms};
use crate::{Compiler, Error, Result};

/// A result is reused only this many steps on, which bounds the registers that stay occupied.
const REUSE_WINDOW: usize = 1024;

/// The fields that a unit or a derived field reads, in the order that its code numbers them.
pub(crate) type Inputs = IndexSet<Input, FxBuildHasher>;

/// What a kernel does with a term.
#[derive(Clone, Copy)]
pub(crate) enum Output {
    Put(Plane),
    Yield(Class),
}

impl Compiler<'_> {
    /// Emits a kernel for the unit or field called `owner`.
    pub fn kernel(
        &mut self,
        owner: Id<Str>,
        (term, output): (TermId, Output),
        inputs: &mut Inputs,
    ) -> Result<Span<Op>> {
        let mut emitter = Emitter {
            optimises: self.optimises(),
            terms: &self.terms,
            pools: &mut self.pools,
            limits: self.limits,
            inputs,
            steps: Vec::new(),
            computed: FxHashMap::default(),
            scopes: Vec::new(),
        };
        let result = emitter.emit(term)?;
        emitter.step(Shape::Output(output), &[result]);
        let steps = emitter.steps;
        let code =
            allocate(&steps).ok_or_else(|| Error::Registers(self.pools.text(owner).into()))?;
        let code = self.pools.image.extend(code);
        self.check_size().map(|()| code)
    }

    /// A formula without a draw.
    pub fn computed(
        &mut self,
        owner: Id<Str>,
        term: TermId,
        ty: Type,
        inputs: &mut Inputs,
    ) -> Result<Formula> {
        if let Some(operand) = direct(&self.terms[term], &mut self.pools, inputs) {
            return Ok(Formula { operand, ..self.zero_formula(ty) });
        }
        let code = self.kernel(owner, (term, Output::Yield(ty.class())), inputs)?;
        Ok(Formula { code, ..self.zero_formula(ty) })
    }

    pub fn zero_formula(&mut self, ty: Type) -> Formula {
        let operand = Operand::new(Source::Constant, self.pools.constant(0).index());
        Formula { ty, draw: Opt::NONE, code: Span::EMPTY, operand }
    }
}

/// The operand of a term that needs no code.
fn direct(
    term: &Term,
    pools: &mut crate::pools::Pools<'_>,
    inputs: &mut Inputs,
) -> Option<Operand> {
    match *term {
        Term::Constant(cell) => Some(Operand::new(Source::Constant, pools.constant(cell).index())),
        Term::Input(input) => Some(Operand::new(Source::Input, inputs.insert_full(input).0)),
        Term::Global(global) => Some(Operand::new(Source::Global, global.index())),
        _ => None,
    }
}

struct Emitter<'a, 'w> {
    optimises: bool,
    terms: &'a Terms,
    pools: &'a mut crate::pools::Pools<'w>,
    limits: &'a sbvm_base::Limits,
    inputs: &'a mut Inputs,
    steps: Vec<Step>,
    computed: FxHashMap<TermId, usize>,
    scopes: Vec<Scope>,
}

/// An open body.
struct Scope {
    /// Its loop's, if it is a loop's.
    level: Option<u32>,
    /// The terms that were computed in it, and end with it.
    terms: Vec<TermId>,
}

impl Emitter<'_, '_> {
    fn step(&mut self, shape: Shape, args: &[Arg]) -> Arg {
        self.steps.push(Step::new(shape, args));
        Arg::Step(self.steps.len() - 1)
    }

    fn emit(&mut self, id: TermId) -> Result<Arg> {
        if let Some(operand) = direct(&self.terms[id], self.pools, self.inputs) {
            return Ok(Arg::Direct(operand));
        }
        if let Some(&step) =
            self.computed.get(&id).filter(|&&it| self.steps.len() - it < REUSE_WINDOW)
        {
            return Ok(Arg::Step(step));
        }
        self.limits.check(Limit::ProgramSize, self.steps.len() as u64)?;
        let result = self.compute(id)?;
        if let (true, Arg::Step(step)) = (self.optimises, result) {
            self.computed.insert(id, step);
            if let Some(scope) = self.scopes.last_mut() {
                scope.terms.push(id);
            }
        }
        Ok(result)
    }

    fn compute(&mut self, id: TermId) -> Result<Arg> {
        let terms = self.terms;
        match terms[id] {
            Term::Constant(_) | Term::Input(_) | Term::Global(_) => self.emit(id),
            Term::Truth(holds) => Ok(self.truth(holds)),
            Term::Arithmetic { class, first, ref steps } => {
                let steps = steps
                    .iter()
                    .map(|&(operator, term)| (Shape::Arithmetic(class, operator), term));
                self.chain(first, steps)
            }
            Term::Junction(junction, ref flags) => match flags.split_first() {
                Some((&first, rest)) => self.junction(junction, first, rest),
                None => Ok(self.truth(junction == Junction::And)),
            },
            Term::Compare { class, comparison, left, right } => {
                match self.fact(class, comparison, left, right) {
                    Some((base, fact)) => self.unary(Shape::Fact(fact), base),
                    None => self.chain(left, [(Shape::Compare(class, comparison), right)]),
                }
            }
            Term::Select { class, ref cases, otherwise } => self.select(class, cases, otherwise),
            Term::Not(flag) => self.unary(Shape::Not, flag),
            Term::Member { base, member } => {
                let class = self.pools.image.members[member.index()].ty.class();
                self.unary(Shape::Member(class, member), base)
            }
            Term::Item { level, ty } => {
                let loops = self.scopes.iter().rev().filter_map(|scope| scope.level);
                let depth = loops.take_while(|&it| it != level).count();
                Ok(self.step(Shape::Item(depth as u16, ty), &[]))
            }
            Term::Exists { level, list, body } => self.search((Shape::Exists, level), list, body),
            Term::Count { level, list, body } => self.search((Shape::Count, level), list, body),
            Term::Pick { end, ty, list, body } => {
                self.search((Shape::Pick(end, ty), 0), list, body)
            }
            Term::Rank { class, flag, key } => self.chain(flag, [(Shape::Rank(class), key)]),
            Term::Apply(function, value) => self.unary(Shape::Apply(function), value),
            Term::Locate(axis, base) => self.unary(Shape::Locate(axis), base),
            Term::Length(list) => self.unary(Shape::Length, list),
            Term::Nth { ty, list, position } => self.chain(list, [(Shape::Nth(ty), position)]),
        }
    }

    fn unary(&mut self, shape: Shape, operand: TermId) -> Result<Arg> {
        self.emit(operand).map(|operand| self.step(shape, &[operand]))
    }

    fn truth(&mut self, holds: bool) -> Arg {
        let zero = Arg::Direct(Operand::new(Source::Constant, self.pools.constant(0).index()));
        let comparison = if holds { Comparison::Eq } else { Comparison::Ne };
        self.step(Shape::Compare(Class::Int, comparison), &[zero, zero])
    }

    fn chain(
        &mut self,
        first: TermId,
        rest: impl IntoIterator<Item = (Shape, TermId)>,
    ) -> Result<Arg> {
        let mut result = self.emit(first)?;
        for (shape, term) in rest {
            let right = self.emit(term)?;
            result = self.step(shape, &[result, right]);
        }
        Ok(result)
    }

    /// The entity and the fact, if a comparison is one that its target can make.
    fn fact(
        &mut self,
        class: Class,
        comparison: Comparison,
        left: TermId,
        right: TermId,
    ) -> Option<(TermId, Id<Fact>)> {
        let Term::Member { base, member } = self.terms[left] else { return None };
        let constant = self.terms.constant(right)?.into();
        (self.optimises && class == self.pools.image.members[member.index()].ty.class())
            .then(|| Some((base, self.pools.fact(Fact { member, comparison, constant })?)))?
    }

    /// Costly operands run only for the lanes that the earlier ones leave undecided.
    fn junction(&mut self, junction: Junction, first: TermId, rest: &[TermId]) -> Result<Arg> {
        let depth = self.scopes.iter().filter(|scope| scope.level.is_none()).count();
        let mut result = self.emit(first)?;
        for &term in rest {
            let is_lazy = self.optimises && depth < MAX_WHEN_DEPTH && self.terms.is_costly(term);
            if is_lazy {
                result = self.step(Shape::When(junction == Junction::And), &[result]);
                self.body(None, term)?;
            } else {
                let right = self.emit(term)?;
                result = self.step(Shape::Junction(junction), &[result, right]);
            }
        }
        Ok(result)
    }

    fn body(&mut self, level: Option<u32>, term: TermId) -> Result {
        self.scopes.push(Scope { level, terms: Vec::new() });
        let hit = self.emit(term)?;
        self.step(Shape::EndBody, &[hit]);
        for term in self.scopes.pop().into_iter().flat_map(|scope| scope.terms) {
            self.computed.remove(&term);
        }
        Ok(())
    }

    fn select(
        &mut self,
        class: Class,
        cases: &[(TermId, TermId)],
        otherwise: TermId,
    ) -> Result<Arg> {
        let mut result = self.emit(otherwise)?;
        for &(flag, value) in cases {
            let args = [self.emit(flag)?, self.emit(value)?, result];
            result = self.step(Shape::Select(class), &args);
        }
        Ok(result)
    }

    fn search(&mut self, (shape, level): (Shape, u32), list: TermId, body: TermId) -> Result<Arg> {
        let list = self.emit(list)?;
        let found = self.step(shape, &[list]);
        // A reference is reused within the loops of a derived field that is read through it. A
        // loop of its own then hides one of the same level, and what was computed from that.
        let hides = self.scopes.iter().any(|scope| scope.level == Some(level));
        let hidden = hides.then(|| std::mem::take(&mut self.computed));
        self.body(Some(level), body)?;
        if let Some(outer) = hidden {
            self.computed = outer;
        }
        Ok(found)
    }
}
