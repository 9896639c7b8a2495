//! Splits a condition into clauses that are tested one after another, each by a sensor of its own.
//!
//! A lane then watches only the clauses that decided for it. In `distance < 10 and foe.health > 0`,
//! a new distance costs one comparison, and the foe matters only to those who are near.

use rustc_hash::FxHashSet;
use sbvm_bytecode::{Clause, Plane, U32};

use crate::term::{Junction, Term, TermId};
use crate::{Compiler, Result};

/// Each clause costs its owners two bits, so a longer condition keeps its tail in one.
const MOST_CLAUSES: usize = 16;

pub(crate) enum Decision<T> {
    Clause(T),
    Not(Box<Decision<T>>),
    /// Stops at the first operand that decides it.
    Junction(Junction, Vec<Decision<T>>),
}

impl<T> Decision<T> {
    pub fn map<U>(self, convert: &mut impl FnMut(T) -> U) -> Decision<U> {
        match self {
            Decision::Clause(clause) => Decision::Clause(convert(clause)),
            Decision::Not(inner) => Decision::Not(Box::new(inner.map(convert))),
            Decision::Junction(junction, all) => {
                Decision::Junction(junction, all.into_iter().map(|it| it.map(convert)).collect())
            }
        }
    }

    fn len(&self) -> u32 {
        match self {
            Decision::Clause(_) => 1,
            Decision::Not(inner) => inner.len(),
            Decision::Junction(_, all) => all.iter().map(Decision::len).sum(),
        }
    }
}

impl Decision<(U32, Plane)> {
    /// The records from which an explanation retraces it.
    pub fn clauses(&self) -> Vec<Clause> {
        let mut clauses = Vec::new();
        self.list([self.len(), self.len() + 1], &mut clauses);
        clauses
    }

    fn list(&self, next @ [no, yes]: [u32; 2], clauses: &mut Vec<Clause>) {
        match self {
            &Decision::Clause((sensor, plane)) => {
                clauses.push(Clause { sensor, plane, next: next.map(U32::new) })
            }
            Decision::Not(inner) => inner.list([yes, no], clauses),
            Decision::Junction(junction, all) => {
                for (at, operand) in all.iter().enumerate() {
                    let mut next = next;
                    if at + 1 < all.len() {
                        let undecided = usize::from(*junction == Junction::And);
                        next[undecided] = clauses.len() as u32 + operand.len();
                    }
                    operand.list(next, clauses);
                }
            }
        }
    }
}

/// What makes a term stale. Neighbours that go stale together gain nothing from being apart.
#[derive(PartialEq)]
struct Causes {
    inputs_and_globals: FxHashSet<TermId>,
    is_costly: bool,
}

impl Compiler<'_> {
    pub fn split(&mut self, flag: TermId) -> Result<Decision<TermId>> {
        let mut spare = if self.optimises() { MOST_CLAUSES - 1 } else { 0 };
        self.split_into(flag, &mut spare)
    }

    /// `spare` is how many more clauses the condition may have.
    fn split_into(&mut self, flag: TermId, spare: &mut usize) -> Result<Decision<TermId>> {
        let (junction, operands) = match &self.terms[flag] {
            &Term::Not(inner) if self.optimises() => {
                return Ok(Decision::Not(Box::new(self.split_into(inner, spare)?)));
            }
            Term::Junction(junction, operands) if *spare > 0 => (*junction, operands.clone()),
            _ => return Ok(Decision::Clause(flag)),
        };
        let (mut groups, mut last) = (Vec::<Vec<TermId>>::new(), None);
        for operand in operands {
            let causes = (*spare > 0).then(|| self.causes(operand)).transpose()?;
            match groups.last_mut() {
                Some(group) if causes.is_none() || causes == last => group.push(operand),
                earlier => {
                    *spare -= usize::from(earlier.is_some());
                    groups.push(vec![operand]);
                }
            }
            last = causes;
        }
        let decide = |group: Vec<TermId>| match group[..] {
            [only] => self.split_into(only, spare),
            _ => Ok(Decision::Clause(self.terms.add(Term::Junction(junction, group)))),
        };
        let all = groups.into_iter().map(decide).collect::<Result<Vec<_>>>()?;
        Ok(<[_; 1]>::try_from(all)
            .map_or_else(|all| Decision::Junction(junction, all), |[one]| one))
    }

    fn causes(&self, term: TermId) -> Result<Causes> {
        let (mut pending, mut seen, mut steps) = (vec![term], FxHashSet::default(), 0);
        while let Some(id) = pending.pop() {
            steps += 1;
            if seen.insert(id) {
                self.terms[id].for_each_child(|child| pending.push(child));
            }
        }
        self.spend(steps)?;
        seen.retain(|&id| matches!(self.terms[id], Term::Input(_) | Term::Global(_)));
        Ok(Causes { inputs_and_globals: seen, is_costly: self.terms.is_costly(term) })
    }
}
