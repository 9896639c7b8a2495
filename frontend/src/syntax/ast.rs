//! Syntax trees. They live in an arena and borrow their text from the source.

use std::fmt;

use sbvm_sbir::{Comparison, Mode, Operator, Outcome, Priority, Quantifier};

use crate::context::Span;
use crate::sources::FileId;

/// A word, or several joined by `::`.
#[derive(Clone, Copy)]
pub struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

impl<'a> Name<'a> {
    /// Its last word.
    pub fn last(self) -> &'a str {
        self.text.rsplit("::").next().unwrap_or(self.text)
    }

    /// Whether, before a `.`, it stands for whoever runs the code.
    pub fn means_owner(self) -> bool {
        matches!(self.text, "self" | "Character")
    }

    pub fn is_qualified(self) -> bool {
        self.text.contains("::")
    }
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.text)
    }
}

pub struct Module<'a> {
    pub file: FileId,
    /// The empty stretch where its first import is, or could be.
    pub first_item: Span,
    /// What was left out after errors.
    pub skipped: &'a [Span],
    pub imports: &'a [Import<'a>],
    pub declarations: &'a [Declaration<'a>],
}

pub enum Import<'a> {
    /// `use a::B;`
    Single(Name<'a>),
    /// `use a::{B, C};`
    Group(Name<'a>, &'a [Name<'a>]),
    /// `use a::*;`
    Wildcard(Name<'a>),
}

#[cfg(feature = "index")]
impl<'a> Import<'a> {
    /// Its path, and the names in any braces.
    pub fn parts(&self) -> (Name<'a>, &'a [Name<'a>]) {
        match *self {
            Import::Single(path) | Import::Wildcard(path) => (path, &[][..]),
            Import::Group(path, items) => (path, items),
        }
    }
}

/// The keyword of a declaration.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Category {
    Character,
    Institution,
    Location,
    Template,
    Species,
    Relationship,
    Enum,
    Behavior,
    Schedule,
    LifeArc,
    Const,
    Fn,
    Event,
    Action,
}

impl Category {
    /// All that share one set of names. Actions have their own, which is the host's.
    pub const ALL: &[Category] = {
        use Category::*;
        &[
            Character,
            Institution,
            Location,
            Template,
            Species,
            Relationship,
            Enum,
            Behavior,
            Schedule,
            LifeArc,
            Const,
            Fn,
            Event,
        ]
    };

    /// Whether Storybook 0.2 lacks it, so that an older world may use its keyword as a name.
    pub fn is_extension(self) -> bool {
        matches!(self, Category::Const | Category::Fn | Category::Event | Category::Action)
    }

    pub fn keyword(self) -> &'static str {
        match self {
            Category::Character => "character",
            Category::Institution => "institution",
            Category::Location => "location",
            Category::Template => "template",
            Category::Species => "species",
            Category::Relationship => "relationship",
            Category::Enum => "enum",
            Category::Behavior => "behavior",
            Category::Schedule => "schedule",
            Category::LifeArc => "life_arc",
            Category::Const => "const",
            Category::Fn => "fn",
            Category::Event => "event",
            Category::Action => "action",
        }
    }
}

pub struct Declaration<'a> {
    #[cfg_attr(not(feature = "index"), expect(dead_code))]
    pub extent: Span,
    pub category: Category,
    pub name: Name<'a>,
    /// Of an action, a behavior or a `fn`. Each value is a type.
    pub parameters: &'a [Field<'a>],
    pub prose: &'a [Prose<'a>],
    pub body: Body<'a>,
}

pub enum Body<'a> {
    /// Of a character, institution, location, template or species.
    Record(Record<'a>),
    Relationship(Relationship<'a>),
    Enum(&'a [Name<'a>]),
    Behavior(&'a [Node<'a>]),
    Schedule(Schedule<'a>),
    LifeArc(&'a [State<'a>]),
    Const(&'a Expr<'a>),
    Fn(&'a Expr<'a>),
    Action {
        is_instant: bool,
    },
    Event,
}

#[derive(Clone, Copy)]
pub struct Prose<'a> {
    pub tag: Name<'a>,
    pub text: &'a str,
}

pub struct Record<'a> {
    pub species: Option<Name<'a>>,
    /// What `from`, `include` and `includes` name.
    pub parents: &'a [Name<'a>],
    pub strict: bool,
    pub fields: &'a [Field<'a>],
    pub links: &'a [Link<'a>],
    pub schedules: &'a [Name<'a>],
}

#[derive(Clone, Copy)]
pub struct Field<'a> {
    pub name: Name<'a>,
    pub value: &'a Expr<'a>,
}

impl Field<'_> {
    /// The position of an argument that was given without a name.
    pub fn position(self) -> Option<usize> {
        self.name.text.parse().ok()
    }
}

pub struct Link<'a> {
    pub tree: Name<'a>,
    pub when: Option<&'a Expr<'a>>,
    pub priority: Priority,
}

pub struct Relationship<'a> {
    pub participants: &'a [Participant<'a>],
    pub fields: &'a [Field<'a>],
}

pub struct Participant<'a> {
    pub name: Name<'a>,
    pub role: Option<Name<'a>>,
    pub own: &'a [Field<'a>],
    pub other: &'a [Field<'a>],
    pub prose: &'a [Prose<'a>],
}

pub struct Node<'a> {
    /// Its first word.
    pub head: Name<'a>,
    pub kind: NodeKind<'a>,
    pub children: &'a [Node<'a>],
}

#[derive(Clone, Copy)]
pub enum NodeKind<'a> {
    Choose(Option<Name<'a>>),
    Then(Option<Name<'a>>),
    /// `together`, `race` or `try`.
    Group(Mode, Option<Name<'a>>),
    Condition(&'a Expr<'a>),
    Action(&'a [Field<'a>]),
    Include(Name<'a>, &'a [Field<'a>]),
    Wait(&'a Expr<'a>),
    Pick,
    Decorated(Decorator<'a>),
}

#[derive(Clone, Copy)]
pub enum Decorator<'a> {
    If(&'a Expr<'a>),
    On(&'a Expr<'a>),
    Invert,
    SucceedAlways,
    FailAlways,
    Forever,
    Repeat(&'a Expr<'a>),
    Retry(&'a Expr<'a>),
    Timeout(&'a Expr<'a>),
    /// With what follows `after:`.
    Cooldown(&'a Expr<'a>, Option<Outcome>),
    Chance(&'a Expr<'a>),
    Weight(&'a Expr<'a>),
    /// With an `exists`, and what follows `by:`.
    Find(&'a Expr<'a>, Option<&'a Expr<'a>>),
    /// With an `exists` whose condition is `true`.
    Each(&'a Expr<'a>),
    Every(Option<&'a Expr<'a>>),
    RestartOn(&'a Expr<'a>),
    RestartIfInterrupted,
}

#[cfg(feature = "index")]
impl<'a> NodeKind<'a> {
    /// The first expression in its parentheses.
    pub fn argument(self) -> Option<&'a Expr<'a>> {
        use Decorator::*;
        match self {
            NodeKind::Condition(it)
            | NodeKind::Wait(it)
            | NodeKind::Decorated(
                If(it)
                | On(it)
                | Repeat(it)
                | Retry(it)
                | Timeout(it)
                | Cooldown(it, _)
                | Each(it)
                | Chance(it)
                | Weight(it)
                | Find(it, _)
                | Every(Some(it))
                | RestartOn(it),
            ) => Some(it),
            _ => None,
        }
    }
}

#[cfg(feature = "index")]
impl<'a> Node<'a> {
    /// What a `find` ranks its items by.
    pub fn key(&self) -> Option<&'a Expr<'a>> {
        if let NodeKind::Decorated(Decorator::Find(_, key)) = self.kind { key } else { None }
    }

    /// What a `find` or an `each` calls its item.
    pub fn item(&self) -> Option<Name<'a>> {
        let NodeKind::Decorated(Decorator::Find(items, _) | Decorator::Each(items)) = self.kind
        else {
            return None;
        };
        if let ExprKind::Quantified { variable, .. } = items.kind { Some(variable) } else { None }
    }
}

pub struct Schedule<'a> {
    pub base: Option<Name<'a>>,
    pub blocks: &'a [Block<'a>],
    pub recurrences: &'a [Recurrence<'a>],
}

pub struct Recurrence<'a> {
    pub name: Name<'a>,
    pub constraint: Constraint<'a>,
    pub blocks: &'a [Block<'a>],
}

pub struct Block<'a> {
    /// Its first token.
    pub span: Span,
    pub name: Option<Name<'a>>,
    /// Whether it must replace an inherited block.
    pub is_override: bool,
    pub start: Option<Time<'a>>,
    pub end: Option<Time<'a>>,
    pub action: Option<Name<'a>>,
    /// What `action` is given.
    pub arguments: &'a [Field<'a>],
    pub constraints: &'a [Constraint<'a>],
    pub fields: &'a [Field<'a>],
}

#[derive(Clone, Copy)]
pub struct Time<'a> {
    pub value: Scalar<'a>,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub enum Constraint<'a> {
    Season(Name<'a>),
    Weekday(Name<'a>),
    Weekdays(Name<'a>, Name<'a>),
    Month(Name<'a>),
    /// The contents of two strings.
    Dates(Name<'a>, Name<'a>),
    /// Likewise of one.
    Date(Name<'a>),
}

pub struct State<'a> {
    #[cfg_attr(not(feature = "index"), expect(dead_code))]
    pub extent: Span,
    pub name: Name<'a>,
    pub writes: &'a [Write<'a>],
    /// Its `on exit` writes.
    pub exits: &'a [Write<'a>],
    pub transitions: &'a [Transition<'a>],
    pub prose: &'a [Prose<'a>],
}

/// `receiver.field: value`
pub struct Write<'a> {
    pub receiver: Option<&'a Expr<'a>>,
    pub field: Name<'a>,
    pub value: &'a Expr<'a>,
}

pub struct Transition<'a> {
    /// Whether `when` is the duration of an `after`.
    pub is_timed: bool,
    pub when: &'a Expr<'a>,
    pub target: Name<'a>,
}

impl Transition<'_> {
    /// Whether it is `on true`.
    pub fn is_certain(&self) -> bool {
        !self.is_timed && matches!(self.when.kind, ExprKind::Literal(Literal::Bool(true)))
    }
}

/// A value or an expression.
#[derive(Clone, Copy)]
pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub span: Span,
    /// Levels of operators. The parser bounds it, so that later passes may recurse.
    pub height: u32,
    pub parenthesized: bool,
}

#[derive(Clone, Copy)]
pub enum ExprKind<'a> {
    /// What is yet to be typed, and has been reported.
    Missing,
    Literal(Literal<'a>),
    Range(Scalar<'a>, Scalar<'a>),
    List(&'a [&'a Expr<'a>]),
    Object(&'a [Field<'a>]),
    /// `Template with { ... }`
    Override(Name<'a>, &'a [Edit<'a>]),
    Name(Name<'a>),
    Member(&'a Expr<'a>, Name<'a>),
    /// The type `entity(Template)`.
    ReferenceTo(Name<'a>),
    Alive(&'a Expr<'a>),
    /// Of a `fn`, or of a built-in function.
    Call(Name<'a>, &'a [Field<'a>]),
    /// `if a then b else c`
    If([&'a Expr<'a>; 3]),
    Not(&'a Expr<'a>),
    Negate(&'a Expr<'a>),
    Arithmetic(&'a Expr<'a>, &'a [(Operator, &'a Expr<'a>)]),
    Compare(Comparison, &'a Expr<'a>, &'a Expr<'a>),
    All(&'a [&'a Expr<'a>]),
    Any(&'a [&'a Expr<'a>]),
    Quantified {
        quantifier: Quantifier,
        variable: Name<'a>,
        list: &'a Expr<'a>,
        body: &'a Expr<'a>,
    },
}

#[derive(Clone, Copy)]
pub enum Literal<'a> {
    Bool(bool),
    Int(i64),
    Float(f64),
    Time(i64),
    Duration(i64),
    Text(&'a str),
}

/// What stands where no expression can: a range's bound, or a block's time.
#[derive(Clone, Copy)]
pub enum Scalar<'a> {
    Literal(Literal<'a>),
    Const(Name<'a>),
}

pub enum Edit<'a> {
    Set(Field<'a>),
    Remove(Name<'a>),
    Append(Field<'a>),
}

impl<'a> Expr<'a> {
    /// The expression, if it is a name and nothing else.
    pub fn as_name(&self) -> Option<Name<'a>> {
        match self.kind {
            ExprKind::Name(name) => Some(name),
            _ => None,
        }
    }

    /// Likewise for one word without parentheses, which may be a symbol.
    pub fn as_bare_name(&self) -> Option<Name<'a>> {
        self.as_name().filter(|name| !name.is_qualified() && !self.parenthesized)
    }

    /// Whether it is more than a value, or else is a `point(...)`, which can be either.
    pub fn is_computed(&self) -> bool {
        match self.kind {
            ExprKind::Name(name) => self.parenthesized || name.text == "self",
            ExprKind::Missing
            | ExprKind::Literal(_)
            | ExprKind::Range(..)
            | ExprKind::List(_)
            | ExprKind::Object(_)
            | ExprKind::Override(..)
            | ExprKind::ReferenceTo(_) => false,
            _ => true,
        }
    }
}

impl<'a> ExprKind<'a> {
    /// Calls `visit` with each operand. The parts of a list or an object are not operands.
    pub fn for_each_operand(&self, mut visit: impl FnMut(&'a Expr<'a>)) {
        match *self {
            ExprKind::Member(operand, _)
            | ExprKind::Not(operand)
            | ExprKind::Negate(operand)
            | ExprKind::Alive(operand) => visit(operand),
            ExprKind::Arithmetic(first, steps) => {
                visit(first);
                steps.iter().for_each(|&(_, operand)| visit(operand));
            }
            ExprKind::Compare(_, left, right)
            | ExprKind::Quantified { list: left, body: right, .. } => {
                visit(left);
                visit(right);
            }
            ExprKind::Call(_, arguments) => arguments.iter().for_each(|it| visit(it.value)),
            ExprKind::If(parts) => parts.into_iter().for_each(visit),
            ExprKind::All(operands) | ExprKind::Any(operands) => {
                operands.iter().copied().for_each(visit)
            }
            ExprKind::Literal(_)
            | ExprKind::Range(..)
            | ExprKind::List(_)
            | ExprKind::Object(_)
            | ExprKind::Override(..)
            | ExprKind::ReferenceTo(_)
            | ExprKind::Missing
            | ExprKind::Name(_) => {}
        }
    }
}
