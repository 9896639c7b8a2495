//! What ties code and state back to the source: for explanations, saved games and prose.

use crate::wire::wire;
use crate::{Id, Kind, Name, Number, Opt, Plane, Span, Str, Timer, U32, U64};

wire! {
    /// What a [`Node`] is, and what the bits of its state mean from the lowest up.
    pub enum NodeKind {
        /// `if(c)`
        Condition,
        /// An action: done, flag.
        Action,
        /// A check.
        Check,
        /// `choose`
        Choose,
        /// `then`
        Then,
        /// `include`
        Include,
        /// `if(c) { }`
        If,
        /// `invert`
        Invert,
        /// `succeed_always`
        SucceedAlways,
        /// `fail_always`
        FailAlways,
        /// `repeat`
        Forever,
        /// `repeat(n)`: the rounds finished; see also [`Method::Count`](crate::Method::Count).
        Repeat,
        /// `repeat(a..b)`: drawn, then `b` less the rounds left.
        RepeatDrawn,
        /// `retry(n)`: succeeded, then the failures.
        Retry,
        /// `timeout`: entered and not finished.
        Timeout,
        /// `cooldown`: its child is running, succeeded.
        Cooldown,
        /// A link's `when`, which is the unit's first node if it has one.
        Guard,
        /// `on(c) { }`: its child is running.
        On,
        /// `wait`: entered.
        Wait,
        /// `chance`: 1 if the draw went for the child; 2 or 3 if against.
        Chance,
        /// `pick`: the child that was drawn, from 1; one past the last for none.
        Pick,
        /// `weight`
        Weight,
        /// `find`
        Find,
        /// `restart_on`, whose condition holds where the value has changed.
        RestartOn,
        /// `restart_if_interrupted`
        RestartIfInterrupted,
        /// `set`
        Set,
        /// `every`, whose timer is all that it remembers.
        Every,
        /// `together`: a [`Stage`].
        Together,
        /// `race`: a [`Stage`].
        Race,
        /// `try`, whose children's latches stand for Failure.
        Try,
        /// `each`: a [`Stage`]. Its computations keep its item, reset its position and advance that.
        Each,
        /// `wait(until: c)`: succeeded.
        WaitUntil,
        /// `send`
        Send,
    }

    /// A node of a tree. Its children follow it.
    pub struct Node {
        /// What it is.
        pub kind: NodeKind,
        /// Its label, action, included behavior or computed argument; or the empty string.
        pub name: Id<Str>,
        /// How many nodes lie below it.
        pub descendants: U32,
        /// What it tests.
        pub condition: Opt<Condition>,
        /// The most rounds of a `repeat` or a `retry`; the highest state of a `chance` or a `pick`;
        /// 1 for a `find` or an `each` whose child restarts with each new item, and for an instant action. For
        /// a `cooldown` that stamps only after one [`Outcome`](crate::Outcome), that plus 1.
        pub rounds: U32,
        /// What it remembers.
        pub state: Number,
        /// Set once its parent remembers it as a whole.
        pub latch: Number,
    }

    /// A hash of all that the node at the same position means, with those below it. An image of version 1
    /// or 2 has none.
    pub struct Fingerprint(pub U64);

    /// One step in deciding a condition.
    pub struct Clause {
        /// The position of its sensor among the unit's.
        pub sensor: U32,
        /// Where the sensor puts its result.
        pub plane: Plane,
        /// The later clause to go on with if it is false, and if it is true. The count of clauses
        /// makes the condition false, and one more makes it true.
        pub next: [U32; 2],
    }

    /// A condition as it was written.
    pub struct Condition {
        /// How it is decided, from the first on.
        pub clauses: Span<Clause>,
        /// Its result if it has no clauses.
        pub constant: bool,
        /// For an `after`: a position among the unit's timers. It holds unless that is live.
        pub timer: Opt<Timer>,
        /// Its source text.
        pub text: Id<Str>,
        /// Its file.
        pub file: Id<Str>,
        /// Its line, from 1.
        pub line: U32,
        /// Its column, from 1.
        pub column: U32,
        /// What it reads.
        pub reads: Span<Read>,
    }

    /// Where a [`Read`] starts.
    #[expect(missing_docs, reason = "the names say it")]
    pub enum Root { Owner, Entity, Hour, Minute, Day, Month, Season }

    /// A path that a condition reads, such as `friend.health`.
    pub struct Read {
        /// Where it starts.
        pub root: Root,
        /// The declared entity that it starts at.
        pub entity: Opt<Kind>,
        /// The names that it follows, or [`Read::EACH`].
        pub path: Span<Name>,
    }

    /// A transition of an arc.
    pub struct Transition {
        /// When it is taken.
        pub condition: Id<Condition>,
        /// The name of the state that it leads to.
        pub target: Id<Str>,
    }

    /// A prose block. Prose is sorted by owner.
    pub struct Prose {
        /// The declaration's name.
        pub owner: Id<Str>,
        /// Its tag.
        pub tag: Id<Str>,
        /// Its text.
        pub text: Id<Str>,
    }
}

/// What a `together`, a `race` or an `each` remembers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "the names say it")]
pub enum Stage {
    Fresh,
    Running,
    Failed,
    Succeeded,
}

impl NodeKind {
    /// Whether it runs its children side by side.
    pub fn is_fork(self) -> bool {
        matches!(self, NodeKind::Together | NodeKind::Race)
    }
}

impl Node {
    /// The positions of the children of one of a tree's `nodes`.
    pub fn children(nodes: &[Node], parent: usize) -> impl Iterator<Item = usize> + Clone {
        let after = |at: usize| at + 1 + nodes[at].descendants.get() as usize;
        let within = move |at: usize| (at < after(parent)).then_some(at);
        std::iter::successors(within(parent + 1), move |&child| within(after(child)))
    }

    /// For each of a tree's `nodes`, how many lasting actions can run under it at once.
    pub fn widths(nodes: &[Node]) -> Vec<usize> {
        let mut widths = vec![0; nodes.len()];
        for (at, node) in nodes.iter().enumerate().rev() {
            let below = Node::children(nodes, at).map(|child| widths[child]);
            widths[at] = match node.kind {
                NodeKind::Action => usize::from(node.rounds == 0),
                kind if kind.is_fork() => below.sum(),
                _ => below.max().unwrap_or(0),
            };
        }
        widths
    }
}

impl Read {
    /// The empty name, which stands for each item of a list.
    pub const EACH: Id<Str> = Id::new(0);
}
