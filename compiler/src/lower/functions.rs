//! Lowers built-in functions, `if` and what is done with points.

use sbvm_bytecode::{Axis, Class, Comparison, Function, Operator};
use sbvm_sbir::{self as sbir, ExprId};

use super::Context;
use crate::pools::cell_type;
use crate::term::{Junction, Term, TermId};
use crate::{Compiler, Result};

impl Compiler<'_> {
    pub(super) fn call(
        &mut self,
        function: sbir::Function,
        operands: &[ExprId],
        ty: sbir::Type,
        context: Context,
    ) -> Result<TermId> {
        let (class, mut lower) =
            (cell_type(ty).class(), |at: usize| self.lower(operands[at], context));
        let binary = |first, operator, second| Term::Arithmetic {
            class,
            first,
            steps: vec![(operator, second)],
        };
        let term = match function {
            sbir::Function::Min => binary(lower(0)?, Operator::Min, lower(1)?),
            sbir::Function::Max => binary(lower(0)?, Operator::Max, lower(1)?),
            sbir::Function::Abs => {
                let (value, zero) = (lower(0)?, self.terms.add(Term::Constant(0)));
                binary(value, Operator::Max, self.terms.binary(class, zero, Operator::Sub, value))
            }
            sbir::Function::Sqrt => Term::Apply(Function::Sqrt, lower(0)?),
            sbir::Function::Float => Term::Apply(Function::Float, lower(0)?),
            sbir::Function::Int => Term::Apply(Function::Int, lower(0)?),
            sbir::Function::Length => Term::Length(lower(0)?),
            sbir::Function::Point => Term::Apply(Function::Narrow, lower(context.axis as usize)?),
            sbir::Function::Coordinate(at) => {
                return self.coordinate(
                    operands[0],
                    Context { axis: Axis::ALL[usize::from(at)], ..context },
                );
            }
            sbir::Function::Distance => {
                Term::Apply(Function::Sqrt, self.square([operands[0], operands[1]], context)?)
            }
        };
        Ok(self.terms.add(term))
    }

    /// The float on the context's axis, of a point or of an entity's position.
    fn coordinate(&mut self, place: ExprId, context: Context) -> Result<TermId> {
        let cell = self.lower(place, context)?;
        Ok(self.terms.add(match self.world.type_of(place) {
            sbir::Type::Point => Term::Apply(Function::Widen, cell),
            _ => Term::Locate(context.axis, cell),
        }))
    }

    /// The square of a distance.
    fn square(&mut self, ends: [ExprId; 2], context: Context) -> Result<TermId> {
        let (class, mut steps) = (Class::Float, Vec::new());
        for axis in Axis::ALL {
            let [from, to] = ends.map(|end| self.coordinate(end, Context { axis, ..context }));
            let gap = self.terms.binary(class, from?, Operator::Sub, to?);
            steps.push((Operator::Add, self.terms.binary(class, gap, Operator::Mul, gap)));
        }
        let first = steps.remove(0).1;
        let sum = self.terms.add(Term::Arithmetic { class, first, steps });
        if ends.iter().any(|&end| self.world.type_of(end) == sbir::Type::Point) {
            return Ok(sum);
        }
        // The gap between two that are both infinitely far is NaN.
        let infinity = self.terms.add(Term::Constant(f64::INFINITY.to_bits()));
        Ok(self.terms.binary(class, infinity, Operator::Min, sum))
    }

    pub(super) fn compare_points(
        &mut self,
        comparison: sbir::Comparison,
        sides: [ExprId; 2],
        context: Context,
    ) -> Result<Term> {
        let mut flags = Vec::new();
        for axis in Axis::ALL {
            let [left, right] = sides.map(|side| self.lower(side, Context { axis, ..context }));
            let (class, comparison) = (Class::Int, Comparison::Eq);
            flags.push(self.terms.add(Term::Compare {
                class,
                comparison,
                left: left?,
                right: right?,
            }));
        }
        let are_equal = Term::Junction(Junction::And, flags);
        Ok(if comparison == sbir::Comparison::Equal {
            are_equal
        } else {
            Term::Not(self.terms.add(are_equal))
        })
    }

    /// `if condition then yes else no`
    pub(super) fn choice(
        &mut self,
        condition: ExprId,
        [yes, no]: [ExprId; 2],
        ty: sbir::Type,
        context: Context,
    ) -> Result<TermId> {
        let holds = self.lower_flag(condition, context)?;
        let (yes, no) = (self.lower(yes, context)?, self.lower(no, context)?);
        if ty != sbir::Type::Bool {
            let class = cell_type(ty).class();
            return Ok(self.terms.add(Term::Select {
                class,
                cases: vec![(holds, yes)],
                otherwise: no,
            }));
        }
        // As clauses, so that a lane watches only the branch that it takes.
        let fails = self.terms.add(Term::Not(holds));
        let branches = [(holds, yes), (fails, no)].map(|(is_taken, cell)| {
            let flags = vec![is_taken, self.terms.test(cell)];
            self.terms.add(Term::Junction(Junction::And, flags))
        });
        Ok(self.terms.widen(Term::Junction(Junction::Or, branches.into())))
    }
}
