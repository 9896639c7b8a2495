//! Units of code, and what their instructions refer to.

use crate::wire::wire;
use crate::{
    Id, Instr, Node, Number, Op, Operand, Opt, Plane, Planes, Span, Str, Transition, Type, U32,
    U64, Value,
};

wire! {
    /// One tree with its guard, or one life arc. It names fields only as inputs and planes only
    /// from its own first, so all kinds that type it alike share it.
    pub struct Unit {
        /// The behavior's or the arc's name.
        pub name: Id<Str>,
        /// A hash of a tree's meaning. Saved progress is kept where it is equal.
        pub fingerprint: U64,
        /// Likewise, without its actions' arguments.
        pub outline: U64,
        /// Its control code.
        pub code: Span<Instr>,
        /// The kernels that evaluate its conditions.
        pub sensors: Span<Sensor>,
        /// The fields that it reads.
        pub inputs: Span<Input>,
        /// Its actions and checks, sorted by plane.
        pub sites: Span<Site>,
        /// Its timers, sorted by node.
        pub timers: Span<Timer>,
        /// Its random draws.
        pub draws: Span<Draw>,
        /// What its nodes work out, sorted by node.
        pub computations: Span<Computation>,
        /// What is forgotten on a tick that does not walk it.
        pub restarts: Span<Planes>,
        /// A tree's nodes in preorder.
        pub nodes: Span<Node>,
        /// An arc's states.
        pub states: Span<State>,
        /// An arc's current state, from 1; 0 before its first tick.
        pub current: Number,
        /// How many of its first planes are cleared when a tree is forgotten.
        pub memory: U32,
        /// How many planes it has.
        pub planes: U32,
    }

    /// A field that a unit reads; the entity itself is the input `self`.
    pub struct Input {
        /// Its name.
        pub name: Id<Str>,
        /// Its type.
        pub ty: Type,
    }

    /// A kernel that evaluates a clause of a condition into its plane. It runs when a walk comes to
    /// it, and again when something that it read changes while that walk stands.
    pub struct Sensor {
        /// Its code.
        pub code: Span<Op>,
    }

    /// A value for each lane: the draw if there is one, else what the code yields, else the
    /// operand.
    pub struct Formula {
        /// Its type.
        pub ty: Type,
        /// A position among the unit's draws.
        pub draw: Opt<Draw>,
        /// A kernel that ends in `yield`.
        pub code: Span<Op>,
        /// Anything but a register.
        pub operand: Operand,
    }

    /// How an [`Action`] goes.
    pub enum Manner {
        /// It may run for many ticks.
        Lasting,
        /// It only tests something.
        Check,
        /// It ends as it starts, and halts nothing.
        Instant,
    }

    /// Something that the host carries out.
    pub struct Action {
        /// The key of its name.
        pub key: U64,
        /// Its name.
        pub name: Id<Str>,
        /// How it goes.
        pub manner: Manner,
        /// Every argument that it is given anywhere.
        pub parameters: Span<Parameter>,
    }

    /// An argument that an action may be given.
    pub struct Parameter {
        /// Its name.
        pub name: Id<Str>,
        /// Its type.
        pub ty: Type,
    }

    /// An action whose parameters are declared. Signatures are sorted.
    pub struct Signature(pub Id<Action>);

    /// Something that the host sends. Events are sorted by key.
    pub struct Event {
        /// The key of its name.
        pub key: U64,
        /// Its name.
        pub name: Id<Str>,
        /// The key of the field that holds it, in the kinds that read it.
        pub field: U64,
    }

    /// One use of an action or a check in a tree.
    ///
    /// An action has two planes, `done` and `flag`: neither is set while it is fresh, `flag`
    /// while it runs, `done` once it failed, and both once it succeeded.
    pub struct Site {
        /// What is carried out.
        pub action: Id<Action>,
        /// Its `done` plane. A check has none, and names the next plane that is given out.
        pub plane: Plane,
        /// Its position among the unit's nodes.
        pub node: U32,
        /// Its arguments.
        pub arguments: Span<Argument>,
    }

    /// An argument at a site.
    pub struct Argument {
        /// Its name.
        pub name: Id<Str>,
        /// Its value.
        pub value: Formula,
    }

    /// The clock of a `timeout`, a `cooldown`, a `wait` or an `after`. Its column holds each lane's deadline.
    pub struct Timer {
        /// Milliseconds from the stamp to the deadline, unless a computation starts it.
        pub duration: U64,
        /// Set from the stamp until the deadline, so that control code never compares times.
        pub live: Plane,
        /// Its position among a tree's nodes, or its state's among an arc's.
        pub node: U32,
    }

    /// What a [`Computation`] does with its values, and what its `target` is.
    pub enum Method {
        /// Sets the number to [`Computation::ROUNDS`] less an int, which counts as at least `target`
        /// and as below that. So the number is not 0 afterwards.
        Count,
        /// Draws one of the values by weight, with the draw at `target`. Sets the number to its
        /// position from 1, or to one past the last if none is above 0.
        Pick,
        /// Starts the timer at `target`, for a duration that counts as at least 1 ms. An arc's that loops is
        /// part of `enter`, so that a limit stops both or neither; that leaves the timer's plane to the code.
        Start,
        /// Stores a value, or a point's three, in the owner's field that has the key `target`. It clears the
        /// number, which is the plane of a sensor that says whether this would change anything.
        Keep,
        /// Where a bool holds, sets the owner's event field with the key `target` when the tick has ended.
        Echo,
        /// Nothing: explanations show the value of an `include`'s parameter, whose name is the string `target`.
        Show,
        /// Makes its [writes](Computation::writes). It has no values, and clears the number as `Keep` does. An
        /// arc's is a state's `on exit`, and part of the `enter` of the next.
        Set,
        /// Sends the event whose field has the key `target` when the tick has ended: to a reference, to each
        /// entity of a list, or without a value to the owner.
        Send,
    }

    /// What a node works out on a walk.
    pub struct Computation {
        /// What is done.
        pub method: Method,
        /// As [`Timer::node`].
        pub node: U32,
        /// One, unless the method says otherwise.
        pub values: Span<Formula>,
        /// As the method says.
        pub target: U64,
        /// Likewise.
        pub number: Number,
    }

    /// A place that draws random numbers. Its column holds each lane's count of draws.
    pub struct Draw {
        /// What tells it from other places.
        pub site: U64,
        /// A range.
        pub range: Id<Value>,
        /// For a `repeat`: its counter, which starts at the high bound less the draw.
        pub counter: Number,
    }

    /// A state of an arc.
    pub struct State {
        /// Its name.
        pub name: Id<Str>,
        /// Its `on enter` block.
        pub writes: Span<Write>,
        /// Its transitions, for explanations.
        pub transitions: Span<Transition>,
    }

    /// One write of an `on enter` or `on exit` block, or of a `set`. It does nothing where no such field is stored.
    pub struct Write {
        /// The field's key.
        pub key: U64,
        /// The field's name.
        pub field: Id<Str>,
        /// Whether it goes to `target` when the phase ends, and not to the owner at once.
        pub deferred: bool,
        /// An entity.
        pub target: Formula,
        /// What is written.
        pub value: Formula,
    }
}

impl Computation {
    /// What the counter of a `repeat` or a `retry` with a computed count ends at.
    pub const ROUNDS: u32 = u32::MAX;

    /// The `target` of a [`Method::Set`] with these writes.
    pub fn target_of(writes: Span<Write>) -> u64 {
        writes.range().start as u64 | (writes.len() as u64) << 32
    }

    /// What it writes, if it is a [`Method::Set`].
    #[inline]
    pub fn writes(&self) -> Span<Write> {
        let target = if self.method == Method::Set { self.target.get() } else { 0 };
        Span::new(target as u32 as usize, (target >> 32) as usize)
    }
}

impl Action {
    /// Whether it only tests something.
    #[inline]
    pub fn is_check(&self) -> bool {
        self.manner == Manner::Check
    }
}

impl Write {
    /// Splits writes into those of each field. A point's are all computed before any is made.
    #[inline]
    pub fn by_field(writes: &[Write]) -> impl Iterator<Item = &[Write]> {
        writes.chunk_by(|_, next| next.value.ty.follows())
    }
}
