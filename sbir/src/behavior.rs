//! What entities do: trees, brains, schedules and life arcs.

use serde::{Deserialize, Serialize};

use crate::{ActionId, Condition, ExprId, Formula, NodeId, ScheduleId, StrId, Type, ValueId};

/// Something that the host carries out.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Action {
    /// As written, unique among actions.
    pub name: StrId,
    /// Whether it only tests something. A check's arguments hold no draw.
    pub is_check: bool,
}

/// A node of a behavior tree. A node that is used twice is two copies, each with its own state.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Node {
    /// `if(c)` or `when(c)`.
    Condition(Condition),
    /// An action or a check, with its arguments in source order.
    Action { action: ActionId, arguments: Vec<(StrId, Formula)> },
    /// `choose`, with at least one child.
    Choose { label: Option<StrId>, children: Vec<NodeId> },
    /// `then`, with at least one child.
    Then { label: Option<StrId>, children: Vec<NodeId> },
    /// A decorator and its child.
    Decorated { decorator: Decorator, child: NodeId },
}

/// A node with one child.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Decorator {
    /// `include`: it only gives the child the behavior's name, and is as pure as the child.
    Include(StrId),
    /// `if(c) { }`
    If(Condition),
    /// `invert`
    Invert,
    /// `succeed_always`
    SucceedAlways,
    /// `fail_always`
    FailAlways,
    /// `repeat`
    Forever,
    /// `repeat(low..high)`. Unless the bounds are equal, it draws whenever it is entered afresh.
    Repeat(u32, u32),
    /// `retry(n)`, with n at least 1.
    Retry(u32),
    /// `timeout`, in milliseconds above 0.
    Timeout(i64),
    /// `cooldown`, in milliseconds above 0.
    Cooldown(i64),
    /// `on(c) { }`
    On(Condition),
}

/// A behavior, typed for its owner.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Tree {
    /// The behavior's name, or the action's where a schedule block names no behavior.
    pub name: StrId,
    /// Its root.
    pub root: NodeId,
}

/// A place in a brain.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Slot {
    /// A behavior link. No two links of a brain have a tree of the same name.
    Link { tree: Tree, when: Option<Condition>, priority: Priority },
    /// The owner's schedules. A brain has at most one such slot.
    Schedule(ScheduleId),
}

/// A link's priority.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Priority {
    Critical,
    High,
    Normal,
    Low,
}

/// All of one owner's schedules, flattened.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Schedule {
    /// In order of precedence: the first that matches is the current block.
    pub blocks: Vec<Block>,
}

/// A span of the day.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Block {
    /// The schedule that the owner names.
    pub schedule: StrId,
    /// Its name, if it has one.
    pub name: Option<StrId>,
    /// Milliseconds since midnight.
    pub start: u32,
    /// Milliseconds since midnight, excluded. Below `start` if it spans midnight; never equal.
    pub end: u32,
    /// Its recurrence's constraint and its own. All must hold on the day the block began.
    pub constraints: Vec<Constraint>,
    /// An object that holds no range.
    pub fields: ValueId,
    /// What the owner does meanwhile.
    pub tree: Option<Tree>,
}

/// The days on which a block applies. Names are in lower case, and mean nothing until a world
/// has a calendar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Constraint {
    /// `on season`; autumn is `fall`.
    Season(StrId),
    /// `on day`
    Weekday(StrId),
    /// `on month`: a month, or a weekday of each month such as `first_monday`.
    Month(StrId),
    /// `on dates`: the first and the last.
    Dates(Date, Date),
}

/// A day of the year, such as "Sep 20".
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Date {
    /// A month's name, or the start of only one month's name.
    pub month: StrId,
    /// From 1.
    pub day: u32,
}

/// A life arc, typed for its owner.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct LifeArc {
    /// Its name, unique among one owner's arcs.
    pub name: StrId,
    /// At least one; the arc starts in the first.
    pub states: Vec<State>,
}

/// A state of a life arc.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct State {
    /// Its name, unique in the arc.
    pub name: StrId,
    /// Its `on enter` writes, in order.
    pub writes: Vec<Write>,
    /// The first that holds is taken.
    pub transitions: Vec<Transition>,
}

/// `on condition -> target`
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Transition {
    /// When it is taken.
    pub when: Condition,
    /// The position of the state that it leads to.
    pub target: u32,
}

/// One write of an `on enter` block.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Write {
    /// `None` writes the owner's stored field at once. An entity is written when the phase ends,
    /// if it is alive and stores such a field. Target and value are computed at once either way.
    pub target: Option<ExprId>,
    /// The field's name.
    pub field: StrId,
    /// The field's type.
    pub ty: Type,
    /// What is written.
    pub value: Formula,
}
