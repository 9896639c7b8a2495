//! The types and scopes of expressions.

use sbvm_base::Limit;

use super::{Checker, Extent, conform, entry, require};
use crate::{
    Cause, Comparison, Condition, Error, Expr, ExprId, Formula, Function, Operator, StrId, Table,
    Type,
};

#[derive(Clone, Copy)]
pub(super) struct ExprFacts {
    pub(super) extent: Extent,
    /// How many quantifiers must enclose the expression to bind all of its items.
    binders_needed: u64,
    /// Likewise for `find` nodes.
    pub(super) finds_needed: u64,
}

impl Checker<'_> {
    pub(super) fn check_exprs(&mut self) -> Result<(), Error> {
        for (index, expr) in self.world.exprs.iter().enumerate() {
            let facts = self.check_expr(expr).map_err(|cause| cause.at(Table::Exprs, index))?;
            self.bound(facts.extent, Limit::ExpressionDepth)?;
            self.exprs.push(facts);
        }
        Ok(())
    }

    fn check_expr(&self, expr: &Expr) -> Result<ExprFacts, Cause> {
        let mut facts = ExprFacts { extent: Extent::LEAF, binders_needed: 0, finds_needed: 0 };
        match *expr {
            Expr::Literal(value) => facts.extent.size = self.constant(value)?.size,
            Expr::Field { name, ty } => self.typed_name(name, ty)?,
            Expr::Derived { name, value, ty } => {
                self.typed_name(name, ty)?;
                conform(ty, self.operand(&mut facts, value)?)?;
                require(facts.binders_needed + facts.finds_needed == 0, Cause::FreeItem)?;
            }
            Expr::Alive(reference) => conform(Type::Record, self.operand(&mut facts, reference)?)?,
            Expr::Found { depth, ty } => {
                self.ty(ty)?;
                facts.finds_needed = u64::from(depth) + 1;
            }
            Expr::After(duration) => {
                conform(Type::Duration, self.formula(duration)?)?;
                if let Formula::Expr(duration) = duration {
                    self.operand(&mut facts, duration)?;
                }
            }
            Expr::This | Expr::Clock(_) => {}
            Expr::Member { base, name, ty } => {
                self.typed_name(name, ty)?;
                conform(Type::Record, self.operand(&mut facts, base)?)?;
            }
            Expr::Item { depth, ty } => {
                self.ty(ty)?;
                facts.binders_needed = u64::from(depth) + 1;
            }
            Expr::Not(operand) => conform(Type::Bool, self.operand(&mut facts, operand)?)?,
            Expr::Call { function, ref operands, ty } => {
                let types = operands.iter().map(|&operand| self.operand(&mut facts, operand));
                let result = result_of(function, &types.collect::<Result<Vec<_>, _>>()?);
                conform(ty, result.ok_or(Cause::WrongOperands)?)?;
            }
            Expr::If { condition, yes, no, ty } => {
                conform(Type::Bool, self.operand(&mut facts, condition)?)?;
                conform(ty, self.operand(&mut facts, yes)?)?;
                conform(ty, self.operand(&mut facts, no)?)?;
            }
            Expr::Arithmetic { first, ref steps, ty } => {
                numeric(ty)?;
                let has_remainder = steps.iter().any(|step| step.0 == Operator::Remainder);
                require(ty != Type::Float || !has_remainder, Cause::WrongOperands)?;
                for operand in steps.iter().map(|&(_, operand)| operand).chain([first]) {
                    let found = numeric(self.operand(&mut facts, operand)?)?;
                    let mixes = (ty == Type::Float) != (found == Type::Float);
                    require(!mixes, Cause::WrongType { expected: ty, found })?;
                }
            }
            Expr::Compare { comparison, left, right } => {
                let ty = self.operand(&mut facts, left)?;
                conform(ty, self.operand(&mut facts, right)?)?;
                if !matches!(comparison, Comparison::Equal | Comparison::NotEqual) {
                    numeric(ty)?;
                }
            }
            Expr::All(ref operands) | Expr::Any(ref operands) => {
                for &operand in operands {
                    conform(Type::Bool, self.operand(&mut facts, operand)?)?;
                }
            }
            Expr::Quantified { list, body, .. } | Expr::Least { list, body, .. } => {
                // The body comes first, because the item is bound there and not in the list.
                conform(Type::Bool, self.operand(&mut facts, body)?)?;
                if let Expr::Least { key, .. } = *expr {
                    numeric(self.operand(&mut facts, key)?)?;
                }
                facts.binders_needed = facts.binders_needed.saturating_sub(1);
                conform(Type::List, self.operand(&mut facts, list)?)?;
            }
        }
        Ok(facts)
    }

    /// Adds an operand to its parent's facts, and returns its type.
    fn operand(&self, parent: &mut ExprFacts, id: ExprId) -> Result<Type, Cause> {
        let facts = self.value_facts(id)?;
        parent.extent.nest(facts.extent);
        parent.finds_needed = parent.finds_needed.max(facts.finds_needed);
        parent.binders_needed = parent.binders_needed.max(facts.binders_needed);
        Ok(self.world.type_of(id))
    }

    /// The facts of an expression that has a value wherever it stands.
    fn value_facts(&self, id: ExprId) -> Result<ExprFacts, Cause> {
        let facts = entry(Table::Exprs, &self.exprs, id.index())?;
        require(!matches!(self.world[id], Expr::After(_)), Cause::StrayAfter).map(|()| *facts)
    }

    /// Refuses an expression that has passed, if it needs a `find` node around it.
    pub(super) fn outside_trees(&self, id: ExprId) -> Result<(), Cause> {
        require(self.exprs[id.index()].finds_needed == 0, Cause::FreeItem)
    }

    pub(super) fn typed_name(&self, name: StrId, ty: Type) -> Result<(), Cause> {
        self.string(name)?;
        self.ty(ty)
    }

    /// An expression that stands outside every quantifier. Returns its type.
    pub(super) fn root(&self, id: ExprId) -> Result<Type, Cause> {
        require(self.value_facts(id)?.binders_needed == 0, Cause::FreeItem)?;
        Ok(self.world.type_of(id))
    }

    pub(super) fn condition(&self, condition: Condition) -> Result<(), Cause> {
        self.place(condition)?;
        conform(Type::Bool, self.root(condition.expr)?)
    }

    /// All of a condition but its expression.
    pub(super) fn place(&self, condition: Condition) -> Result<(), Cause> {
        self.strings([condition.text, condition.file])?;
        require(condition.line > 0 && condition.column > 0, Cause::NotPositive)
    }

    /// Returns the type of what the formula computes.
    pub(super) fn formula(&self, formula: Formula) -> Result<Type, Cause> {
        match formula {
            Formula::Expr(expr) => self.root(expr),
            Formula::Draw(range) => self.range(range).map(|()| self.world[range].ty()),
        }
    }

    /// The written-out size of an expression that has passed.
    pub(super) fn expr_size(&self, id: ExprId) -> u64 {
        self.exprs[id.index()].extent.size
    }
}

/// The type that a function gives for operands of these types, if it takes them.
fn result_of(function: Function, operands: &[Type]) -> Option<Type> {
    use Type::{Entity, Float, Int, List, Point, Record};
    match (function, operands) {
        (Function::Abs, &[ty]) => numeric(ty).ok(),
        (Function::Min | Function::Max, &[a, b]) if a == b => numeric(a).ok(),
        (Function::Sqrt, [Float])
        | (Function::Float, [Int])
        | (Function::Coordinate(0..3), [Point])
        | (Function::Distance, [Point | Entity | Record, Point | Entity | Record]) => Some(Float),
        (Function::Int, [Float]) | (Function::Length, [List]) => Some(Int),
        (Function::Point, [Float, Float, Float]) => Some(Point),
        _ => None,
    }
}

fn numeric(ty: Type) -> Result<Type, Cause> {
    match ty {
        Type::Int | Type::Float | Type::Time | Type::Duration => Ok(ty),
        _ => Err(Cause::NotNumeric(ty)),
    }
}
