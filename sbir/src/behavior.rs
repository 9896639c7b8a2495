//! What entities do: trees, brains, schedules and life arcs.

use serde::{Deserialize, Serialize};

use crate::{ActionId, Condition, ExprId, Formula, NodeId, ScheduleId, StrId, Type, ValueId};

/// Something that the host carries out.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Action {
    /// As written, unique among actions.
    pub name: StrId,
    /// How it goes.
    pub manner: Manner,
}

impl Action {
    /// Whether it only tests something.
    pub fn is_check(&self) -> bool {
        self.manner == Manner::Check
    }
}

/// How an action goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Manner {
    /// It may run for many ticks.
    Lasting,
    /// It only tests something. Its arguments hold no draw.
    Check,
    /// It ends as it starts, and halts nothing.
    Instant,
}

/// An `action` declaration. Each use of the action gives just these arguments, in this order.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Signature {
    /// What it declares, at most once.
    pub action: ActionId,
    /// Distinct names, with their types.
    pub parameters: Vec<(StrId, Type)>,
}

/// A node of a behavior tree. A node that is used twice is two copies, each with its own state.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Node {
    /// `if(c)` or `when(c)`.
    Condition(Condition),
    /// An action or a check, with its arguments in its [`Signature`]'s order, or else as written.
    Action { action: ActionId, arguments: Vec<(StrId, Formula)> },
    /// `choose`, with at least one child.
    Choose { label: Option<StrId>, children: Vec<NodeId> },
    /// `then`, with at least one child.
    Then { label: Option<StrId>, children: Vec<NodeId> },
    /// A decorator and its child.
    Decorated { decorator: Decorator, child: NodeId },
    /// `wait`, for a duration.
    Wait(Amount),
    /// `pick`, with at least one child. One that is no [`Decorator::Weight`] weighs 1.
    Pick { children: Vec<NodeId> },
    /// A [`Decorator::Include`] of a behavior with parameters. The child has their arguments in place, so
    /// these only serve explanations.
    Include { name: StrId, arguments: Vec<(StrId, Formula)>, child: NodeId },
    /// `set`, with at least one write, all to the owner. `text` is the source of those.
    Set { writes: Vec<Write>, text: StrId },
    /// `together`, `race` or `try`, with at least one child.
    Group { mode: Mode, label: Option<StrId>, children: Vec<NodeId> },
    /// `wait(until: c)`.
    WaitUntil(Condition),
    /// `send`, to the owner unless there is a reference or a list. `text` is the source of its arguments.
    Send { event: StrId, to: Option<ExprId>, text: StrId },
}

/// How a [`Node::Group`] walks its children.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Mode {
    /// Side by side, until one fails or all have succeeded.
    Together,
    /// Side by side, until one finishes.
    Race,
    /// One at a time until one succeeds, and never again one that has failed.
    Try,
}

/// How a node finishes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Outcome {
    Success,
    Failure,
}

impl Node {
    /// The nodes directly below it.
    pub fn children(&self) -> &[NodeId] {
        match self {
            Node::Condition(_)
            | Node::Action { .. }
            | Node::Wait(_)
            | Node::WaitUntil(_)
            | Node::Set { .. }
            | Node::Send { .. } => &[],
            Node::Choose { children, .. }
            | Node::Then { children, .. }
            | Node::Group { children, .. }
            | Node::Pick { children } => children,
            Node::Decorated { child, .. } | Node::Include { child, .. } => {
                std::slice::from_ref(child)
            }
        }
    }

    /// Whether it runs its children side by side.
    pub fn is_fork(&self) -> bool {
        matches!(self, Node::Group { mode: Mode::Together | Mode::Race, .. })
    }

    /// How many lasting actions can run under it at once, given that of each child.
    pub fn width(
        &self,
        manner: impl Fn(ActionId) -> Manner,
        width: impl Fn(NodeId) -> usize,
    ) -> usize {
        let widths = self.children().iter().map(|&child| width(child));
        match *self {
            Node::Action { action, .. } => usize::from(manner(action) == Manner::Lasting),
            _ if self.is_fork() => widths.fold(0, usize::saturating_add),
            _ => widths.max().unwrap_or(0),
        }
    }

    /// Whether it gives the nodes below it an item; see [`Expr::Found`](crate::Expr::Found).
    pub fn binds_item(&self) -> bool {
        matches!(
            self,
            Node::Decorated { decorator: Decorator::Find { .. } | Decorator::Each { .. }, .. }
        )
    }

    /// All that the node itself tests or computes.
    pub fn formulas(&self) -> impl Iterator<Item = Formula> {
        use Decorator::{
            Chance, Computed, CooldownAfter, Each, Every, Find, If, On, RestartOn, Weight,
        };
        let writes = if let Node::Set { writes, .. } = self { &writes[..] } else { &[] };
        let (only, arguments) = match *self {
            Node::Action { ref arguments, .. } | Node::Include { ref arguments, .. } => {
                (None, &arguments[..])
            }
            Node::Send { to, .. } => (to.map(Formula::Expr), &[][..]),
            Node::Condition(it)
            | Node::WaitUntil(it)
            | Node::Decorated {
                decorator:
                    If(it) | On(it) | RestartOn(it) | Find { search: it, .. } | Each { list: it, .. },
                ..
            } => (Some(Formula::Expr(it.expr)), &[][..]),
            Node::Wait(it)
            | Node::Decorated {
                decorator:
                    Computed(_, it) | CooldownAfter(_, it) | Chance(it) | Weight(it) | Every(Some(it)),
                ..
            } => (Some(it.value), &[][..]),
            _ => (None, &[][..]),
        };
        let arguments = arguments.iter().map(|&(_, formula)| formula);
        only.into_iter().chain(arguments).chain(writes.iter().map(|write| write.value))
    }
}

/// A number or a duration that a node works out when it is entered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Amount {
    /// How.
    pub value: Formula,
    /// The source text, with white space folded.
    pub text: StrId,
}

/// A decorator whose argument may be computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Measure {
    /// `repeat`, with an int that counts as at least 0.
    Repeat,
    /// `retry`, with an int that counts as at least 1.
    Retry,
    /// `timeout`, with a duration that counts as at least 1 ms.
    Timeout,
    /// `cooldown`, likewise.
    Cooldown,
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
    /// One whose argument is no literal.
    Computed(Measure, Amount),
    /// `chance(p) { }`, with a float.
    Chance(Amount),
    /// `weight(w) { }`, with an int or a float. It only matters directly below a [`Node::Pick`].
    Weight(Amount),
    /// `find(name in list: c) { }`
    Find {
        /// What the source calls the item.
        name: StrId,
        /// What the item is read as; see [`Expr::Found`](crate::Expr::Found).
        ty: Type,
        /// An `exists` over the list, or an [`Expr::Least`](crate::Expr::Least).
        search: Condition,
    },
    /// `restart_on(e) { }`. The expression may have any type.
    RestartOn(Condition),
    /// `restart_if_interrupted { }`
    RestartIfInterrupted,
    /// `every(d) { }` or `every { }`. Its child holds only pure nodes, `set` and instant actions.
    Every(Option<Amount>),
    /// `each(name in list) { }`
    Each {
        /// What the source calls the item.
        name: StrId,
        /// What the item is read as.
        ty: Type,
        /// A list, with the text of all that is in the parentheses.
        list: Condition,
    },
    /// `cooldown(d, after: outcome)`
    CooldownAfter(Outcome, Amount),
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
    /// Its recurrence's constraint and its own. All must hold on the day the block began, but
    /// see [`Constraint::Alternatives`].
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
    /// Of those that follow it, one weekday or range of them, one season, one plain month and one single
    /// date is enough.
    Alternatives,
    /// `on day first..last`, which may wrap.
    Weekdays(StrId, StrId),
    /// `on dates` with a single one.
    Date(Date),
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
    /// Its `on exit` writes, in order. A file has those of all states after its other tables.
    #[serde(skip)]
    pub exits: Vec<Write>,
}

impl State {
    /// Its `on enter` writes, and then its `on exit` writes.
    pub fn all_writes(&self) -> impl Iterator<Item = &Write> + Clone {
        self.writes.iter().chain(&self.exits)
    }
}

/// `on condition -> target`, or `after d -> target`, whose condition is an
/// [`Expr::After`](crate::Expr::After).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Transition {
    /// When it is taken.
    pub when: Condition,
    /// The position of the state that it leads to.
    pub target: u32,
}

/// One write of an `on enter` or `on exit` block, or of a `set`.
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
