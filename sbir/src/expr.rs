//! Typed expressions.

use serde::{Deserialize, Serialize};

use crate::{ExprId, StrId, Type, ValueId, World};

/// An expression without effects, evaluated for one entity: its owner.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Expr {
    /// A value that holds no range.
    Literal(ValueId),
    /// The owner's stored field, as it is now. Every owner has it, with this type.
    Field { name: StrId, ty: Type },
    /// The owner's derived field, written out. `value` uses no outer quantifier's item.
    Derived { name: StrId, value: ExprId, ty: Type },
    /// The owner.
    This,
    /// A reading of the clock.
    Clock(Clock),
    /// A member of an object, or a field of an entity as it was when the phase began. A derived
    /// field is computed from such values alone.
    Member { base: ExprId, name: StrId, ty: Type },
    /// The current item of an enclosing quantifier; `depth` 0 is the innermost.
    Item { depth: u32, ty: Type },
    /// Logical negation.
    Not(ExprId),
    /// `first`, then each step from left to right: all floats, or all ints, times and durations.
    /// Unary minus subtracts from zero.
    Arithmetic { first: ExprId, steps: Vec<(Operator, ExprId)>, ty: Type },
    /// Equality holds for any type and is structural. Order is for numbers, times and durations.
    Compare { comparison: Comparison, left: ExprId, right: ExprId },
    /// `a and b and ...`
    All(Vec<ExprId>),
    /// `a or b or ...`
    Any(Vec<ExprId>),
    /// Whether `body` holds for all or for some of the items of `list`, or for how many.
    Quantified { quantifier: Quantifier, list: ExprId, body: ExprId },
    /// Whether a reference leads to an entity that was there when the phase began.
    Alive(ExprId),
    /// The item of an enclosing `find` or `each` node; `depth` 0 is the innermost.
    Found { depth: u32, ty: Type },
    /// Whether the arc entered its state this long ago, as worked out then, or more. It is only ever
    /// the whole condition of a transition.
    After(Formula),
    /// A built-in function of its operands.
    Call { function: Function, operands: Vec<ExprId>, ty: Type },
    /// `if condition then yes else no`
    If { condition: ExprId, yes: ExprId, no: ExprId, ty: Type },
    /// As an `exists`. A `find` that tests it takes the item with the least `key`, and not the first.
    Least { list: ExprId, body: ExprId, key: ExprId },
}

impl Expr {
    /// The expressions directly below it.
    pub fn operands(&self) -> Vec<ExprId> {
        match *self {
            Expr::Literal(_)
            | Expr::Field { .. }
            | Expr::This
            | Expr::Clock(_)
            | Expr::Item { .. }
            | Expr::Found { .. }
            | Expr::After(Formula::Draw(_)) => Vec::new(),
            Expr::Derived { value: operand, .. }
            | Expr::Member { base: operand, .. }
            | Expr::Not(operand)
            | Expr::Alive(operand)
            | Expr::After(Formula::Expr(operand)) => vec![operand],
            Expr::Arithmetic { first, ref steps, .. } => {
                steps.iter().map(|&(_, operand)| operand).chain([first]).collect()
            }
            Expr::Compare { left, right, .. }
            | Expr::Quantified { list: left, body: right, .. } => vec![left, right],
            Expr::All(ref operands) | Expr::Any(ref operands) | Expr::Call { ref operands, .. } => {
                operands.clone()
            }
            Expr::If { condition, yes, no, .. } => vec![condition, yes, no],
            Expr::Least { list, body, key } => vec![list, body, key],
        }
    }
}

impl World {
    /// The type of an expression.
    pub fn type_of(&self, expr: ExprId) -> Type {
        match self[expr] {
            Expr::Literal(value) => self[value].ty(),
            Expr::Field { ty, .. }
            | Expr::Derived { ty, .. }
            | Expr::Member { ty, .. }
            | Expr::Item { ty, .. }
            | Expr::Found { ty, .. }
            | Expr::Arithmetic { ty, .. }
            | Expr::Call { ty, .. }
            | Expr::If { ty, .. } => ty,
            Expr::Quantified { quantifier: Quantifier::Count, .. } => Type::Int,
            Expr::This => Type::Entity,
            Expr::Clock(Clock::Hour | Clock::Minute) => Type::Int,
            Expr::Clock(Clock::Day | Clock::Month | Clock::Season) => Type::Symbol,
            Expr::Not(_)
            | Expr::Compare { .. }
            | Expr::All(_)
            | Expr::Any(_)
            | Expr::Quantified { .. }
            | Expr::Alive(_)
            | Expr::Least { .. }
            | Expr::After(_) => Type::Bool,
        }
    }
}

/// A reading of the clock. Names are in lower case, and autumn is `fall`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Clock {
    /// Whole hours since midnight.
    Hour,
    /// Whole minutes since the hour.
    Minute,
    /// The weekday's name.
    Day,
    /// The month's name.
    Month,
    /// The season's name.
    Season,
}

/// What an [`Expr::Call`] computes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Function {
    /// The size of a number or a duration.
    Abs,
    /// The second of two numbers or durations if that is less, and else the first.
    Min,
    /// Likewise if it is greater.
    Max,
    /// A float's root, or 0 for a negative one.
    Sqrt,
    /// The float that is nearest to an int.
    Float,
    /// A float's whole part. It saturates, and is 0 for NaN.
    Int,
    /// The point of three floats.
    Point,
    /// A point's float at this position.
    Coordinate(u8),
    /// How far two points are apart. An entity stands for its position as the phase began.
    Distance,
    /// How many items a list has.
    Length,
}

/// `+ - * / %`
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

/// `== != < <= > >=`
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// `forall`, `exists` or `count`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Quantifier {
    ForAll,
    Exists,
    Count,
}

/// An expression, and where the writer put it. It is a bool, unless it is that of a `restart_on` or an `each`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Condition {
    /// What is tested.
    pub expr: ExprId,
    /// The source text, with white space folded.
    pub text: StrId,
    /// The file's path within the project, with `/` between folders.
    pub file: StrId,
    /// From 1.
    pub line: u32,
    /// From 1, in characters.
    pub column: u32,
}

/// What an argument, an amount or an `on enter` write computes. A float that is not finite
/// becomes 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Formula {
    /// The expression's current value.
    Expr(ExprId),
    /// A fresh draw from a range. A poll sees the draw of its start.
    Draw(ValueId),
}
