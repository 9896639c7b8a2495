//! The instruction set. Each instruction is declared here once; its layout, encoder, checks and
//! disassembly follow from the declaration.

use zerocopy::{Immutable, IntoBytes, KnownLayout, TryFromBytes, Unaligned};

use crate::operands::*;
use crate::tables::Encode;
use crate::{Fact, Id, Member, Type, U16, U32};

/// An instruction as the verifier and the disassembler see it.
pub(crate) trait Instruction: Copy {
    fn mnemonic(&self) -> &'static str;

    /// Visits the operands in order, until `visit` fails.
    fn try_uses<E>(&self, visit: impl FnMut(Use) -> Result<(), E>) -> Result<(), E>;
}

macro_rules! instructions {
    (
        $(#[$set_doc:meta])* $set:ident:
        $(
            $(#[$doc:meta])*
            $opcode:literal $mnemonic:literal $name:ident { $($field:ident: $ty:ty = $use:ident),* }
        )*
    ) => {
        $(#[$set_doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[derive(TryFromBytes, KnownLayout, Immutable, Unaligned)]
        #[repr(u8)]
        #[expect(missing_docs, reason = "each instruction describes its operands")]
        pub enum $set {
            $($(#[$doc])* $name { $($field: $ty),* } = $opcode,)*
        }

        impl Instruction for $set {
            fn mnemonic(&self) -> &'static str {
                match self {
                    $($set::$name { .. } => $mnemonic,)*
                }
            }

            #[inline]
            fn try_uses<E>(&self, mut visit: impl FnMut(Use) -> Result<(), E>) -> Result<(), E> {
                match *self {
                    $($set::$name { $($field),* } => { $(visit(Use::$use($field))?;)* })*
                }
                Ok(())
            }
        }

        impl Encode for $set {
            fn encode(&self, out: &mut Vec<u8>) {
                let end = out.len() + size_of::<Self>();
                match self {
                    $($set::$name { $($field),* } => {
                        out.push($opcode);
                        $(out.extend_from_slice($field.as_bytes());)*
                    })*
                }
                out.resize(end, 0);
            }
        }
    };
}

instructions! {
    /// Control code: walks a tree or steps an arc for many lanes at once, by moving lanes between
    /// masks. A lane that is in no mask when the code ends is Running.
    Instr:

    /// Empties `dst`.
    0 "clear" Clear { dst: MaskReg = NewMask }
    /// Sets `dst` to `src`.
    1 "copy" Copy { dst: MaskReg = NewMask, src: MaskReg = Mask }
    /// Adds the lanes of `src` to `dst`.
    2 "merge" Merge { dst: MaskReg = Mask, src: MaskReg = Mask }
    /// Keeps the `lanes` whose bit in `plane` is `keep`, and moves the others to `exit`.
    3 "branch" Branch {
        lanes: MaskReg = Mask, exit: MaskReg = Mask, plane: Plane = Plane, keep: bool = Truth
    }
    /// Moves the `lanes` whose `number` is `value` to `dst`, which held nothing.
    4 "take" Take {
        lanes: MaskReg = Mask, dst: MaskReg = NewMask, number: Number = Number, value: U32 = Count
    }
    /// Sets `number` to `value` in `lanes`.
    5 "assign" Assign { lanes: MaskReg = Mask, number: Number = Number, value: U32 = Count }
    /// Adds one to `number` in `lanes`.
    6 "increment" Increment { lanes: MaskReg = Mask, number: Number = Number }
    /// Clears `planes` in `lanes`.
    7 "forget" Forget { lanes: MaskReg = Mask, planes: Planes = Planes }
    /// Clears `planes` in the walked lanes that are not in `lanes`.
    8 "retain" Retain { lanes: MaskReg = Mask, planes: Planes = Planes }
    /// If `lanes` is empty, clears `planes` in all walked lanes and jumps over the body.
    9 "skip" Skip { lanes: MaskReg = Mask, planes: Planes = Planes, body: U32 = Body }
    /// Walks an action: retains its planes, then starts or polls it where it has neither finished
    /// nor is pending. Keeps the `lanes` whose outcome is `keep`, moves those with the other to
    /// `exit`, and the running ones to [`MaskReg::HELD`].
    10 "act" Act {
        lanes: MaskReg = Mask, exit: MaskReg = Mask, site: U32 = ActionSite,
        planes: Plane = SitePlanes, keep: Outcome = Outcome
    }
    /// Asks the host a check. Keeps the `lanes` whose outcome is `keep`, and moves the others to
    /// `exit`.
    11 "check" Check {
        lanes: MaskReg = Mask, exit: MaskReg = Mask, site: U32 = CheckSite, keep: Outcome = Outcome
    }
    /// Starts `timer` in `lanes`.
    12 "stamp" Stamp { lanes: MaskReg = Mask, timer: U32 = Timer }
    /// Draws the rounds of a `repeat` in `lanes`.
    13 "draw" Draw { lanes: MaskReg = Mask, draw: U32 = Draw }
    /// Has `lanes` enter a state of the arc.
    14 "enter" Enter { lanes: MaskReg = Mask, state: U32 = State }
    /// Has `lanes` watch `sensor`, and runs it for those that did not yet. Then as `branch`.
    15 "test" Test {
        lanes: MaskReg = Mask, exit: MaskReg = Mask, sensor: U32 = Sensor, plane: Plane = Plane,
        keep: bool = Truth
    }
    /// Keeps `lanes` awake, since their next walk will not repeat this one.
    16 "wake" Wake { lanes: MaskReg = Mask }
    /// Lets `lanes` sleep although they are Running, since they only wait for a timer or a condition.
    17 "rest" Rest { lanes: MaskReg = Mask }
    /// Works a node's values out in `lanes`, and applies them.
    18 "compute" Compute { lanes: MaskReg = Mask, computation: U32 = Computation }
    /// Takes the lanes of `src` out of `dst`.
    19 "remove" Remove { dst: MaskReg = Mask, src: MaskReg = Mask }
    /// As `act`, for an action under a `together` or a `race`. Which lanes are pending depends on its
    /// channel, which only the runtime knows.
    20 "act_beside" ActBeside { lanes: MaskReg = Mask, exit: MaskReg = Mask, site: U32 = ActionSite, planes: Plane = SitePlanes, keep: Outcome = Outcome }
    /// Halts the actions that `lanes` run under a node.
    21 "halt" Halt { lanes: MaskReg = Mask, node: U32 = Node }
}

instructions! {
    /// Kernel code: computes expressions lane by lane, without effects. Operands name columns and
    /// constants directly, so comparing a field is one instruction that yields a mask.
    Op:

    /// Sets `dst` to `left operator right`.
    0 "arith" Arithmetic {
        class: Class = Class, operator: Operator = Operator, dst: ValueReg = NewValue,
        left: Operand = Value, right: Operand = Value
    }
    /// Sets `dst` to `left comparison right`.
    1 "cmp" Compare {
        class: Class = Class, comparison: Comparison = Comparison, dst: FlagReg = NewFlag,
        left: Operand = Value, right: Operand = Value
    }
    /// Sets `dst` to `yes` where `flag` holds, and to `no` elsewhere.
    2 "select" Select {
        class: Class = Class, dst: ValueReg = NewValue, flag: FlagReg = Flag,
        yes: Operand = Value, no: Operand = Value
    }
    /// Sets `dst` to `left and right`.
    3 "and" And { dst: FlagReg = NewFlag, left: FlagReg = Flag, right: FlagReg = Flag }
    /// Sets `dst` to `left or right`.
    4 "or" Or { dst: FlagReg = NewFlag, left: FlagReg = Flag, right: FlagReg = Flag }
    /// Sets `dst` to `not src`.
    5 "not" Not { dst: FlagReg = NewFlag, src: FlagReg = Flag }
    /// Sets `dst` to a member of the object or entity `base`, or to zero.
    6 "member" Member {
        class: Class = Class, dst: ValueReg = NewValue, base: Operand = Reference,
        member: Id<Member> = Member
    }
    /// Runs the body for each item of `list`, until `hit` holds. `dst` tells whether it did.
    7 "exists" Exists {
        dst: FlagReg = NewFlag, list: Operand = Reference, hit: FlagReg = BodyFlag,
        body: U32 = LoopBody
    }
    /// Sets `dst` to the current item of an enclosing loop if it is a `ty`, or to zero.
    8 "item" Item {
        class: Class = Class, dst: ValueReg = NewValue, depth: U16 = Loop, ty: Type = Type
    }
    /// Stores a condition's result in its plane.
    9 "put" Put { plane: Plane = Plane, flag: FlagReg = Flag }
    /// Gives a formula's result.
    10 "yield" Yield { class: Class = Class, value: Operand = Value }
    /// Runs the body where `flag` is `expected`. `dst` is `hit` there, and `flag` elsewhere.
    11 "when" When {
        dst: FlagReg = NewFlag, flag: FlagReg = Flag, expected: bool = Truth,
        hit: FlagReg = BodyFlag, body: U32 = Body
    }
    /// Sets `dst` to whether `fact` holds of the object or entity `base`.
    12 "fact" Fact { dst: FlagReg = NewFlag, base: Operand = Reference, fact: Id<Fact> = Fact }
    /// As `exists`, but `dst` is the item for which `hit` held if it is a `ty`, or else zero.
    13 "first" First {
        class: Class = Class, dst: ValueReg = NewValue, list: Operand = Reference, ty: Type = Type,
        hit: FlagReg = BodyFlag, body: U32 = LoopBody
    }
    /// Sets `dst` to `function(value)`.
    14 "apply" Apply { function: Function = Function, dst: ValueReg = NewValue, value: Operand = Value }
    /// Sets `dst` to a coordinate of the entity `base`'s position, or to infinity if it has none.
    15 "locate" Locate { axis: Axis = Axis, dst: ValueReg = NewValue, base: Operand = Reference }
    /// Sets `dst` to how many items `list` has.
    16 "length" Length { dst: ValueReg = NewValue, list: Operand = Reference }
    /// Runs the body for each item of `list`, and sets `dst` to how often `hit` held.
    17 "count" Count { dst: ValueReg = NewValue, list: Operand = Reference, hit: FlagReg = BodyFlag, body: U32 = LoopBody }
    /// As `first`, for the last such item.
    18 "last" Last { class: Class = Class, dst: ValueReg = NewValue, list: Operand = Reference, ty: Type = Type, hit: FlagReg = BodyFlag, body: U32 = LoopBody }
    /// Sets `dst` where `flag` holds, and an enclosing loop has no best key yet or `key` is less. It
    /// then is the best.
    19 "rank" Rank { class: Class = Class, dst: FlagReg = NewFlag, depth: U16 = Loop, flag: FlagReg = Flag, key: Operand = Value }
    /// Sets `dst` to the item of `list` at `position` as `first` would give it, or to zero.
    20 "nth" Nth { class: Class = Class, dst: ValueReg = NewValue, list: Operand = Reference, position: Operand = Reference, ty: Type = Type }
}

/// An instruction that goes over the items of a list.
#[derive(Clone, Copy, Debug)]
pub struct Search {
    /// The list.
    pub list: Operand,
    /// What its body gives for an item.
    pub hit: FlagReg,
    /// How many of the next instructions are that body.
    pub body: usize,
    /// What it gives.
    pub goal: Goal,
}

/// What a [`Search`] gives, and where.
#[derive(Clone, Copy, Debug)]
pub enum Goal {
    /// Whether there is a hit.
    Any(FlagReg),
    /// The first hit, as this type.
    First(ValueReg, Type),
    /// The last.
    Last(ValueReg, Type),
    /// How many there are.
    Count(ValueReg),
}

impl Goal {
    /// Whether the first hit settles it.
    #[inline(always)]
    pub fn stops_early(self) -> bool {
        matches!(self, Goal::Any(_) | Goal::First(..))
    }
}

impl Op {
    /// Its loop, if it is one.
    #[inline(always)]
    pub fn search(&self) -> Option<Search> {
        let (list, hit, body, goal) = match *self {
            Op::Exists { dst, list, hit, body } => (list, hit, body, Goal::Any(dst)),
            Op::First { dst, list, ty, hit, body, .. } => (list, hit, body, Goal::First(dst, ty)),
            Op::Last { dst, list, ty, hit, body, .. } => (list, hit, body, Goal::Last(dst, ty)),
            Op::Count { dst, list, hit, body } => (list, hit, body, Goal::Count(dst)),
            _ => return None,
        };
        Some(Search { list, hit, body: body.get() as usize, goal })
    }

    /// Whether it goes over the items of a list.
    pub fn is_loop(&self) -> bool {
        self.search().is_some()
    }

    /// Whether it is cheap for all lanes of a block at once.
    pub fn is_flat(&self) -> bool {
        use Op::{And, Arithmetic, Compare, Not, Or, Put, Select, When, Yield};
        matches!(
            self,
            Arithmetic { .. }
                | Compare { .. }
                | Select { .. }
                | And { .. }
                | Or { .. }
                | Not { .. }
                | When { .. }
                | Put { .. }
                | Yield { .. }
        )
    }

    /// The register that it gives a cell.
    pub fn result(&self) -> Option<ValueReg> {
        self.try_uses(|operand| if let Use::NewValue(dst) = operand { Err(dst) } else { Ok(()) })
            .err()
    }

    /// Whether a kernel loops, but reads no field of the lane's own, and so gives the same for all lanes.
    pub fn are_uniform(code: &[Op]) -> bool {
        code.iter().any(Op::is_loop)
            && code.iter().flat_map(Op::operands).all(|operand| operand.source != Source::Input)
    }

    /// The cells that it reads.
    pub fn operands(&self) -> impl Iterator<Item = Operand> + use<> {
        let (first, second) = match *self {
            Op::Arithmetic { left, right, .. }
            | Op::Compare { left, right, .. }
            | Op::Nth { list: left, position: right, .. }
            | Op::Select { yes: left, no: right, .. } => (Some(left), Some(right)),
            Op::Member { base: only, .. }
            | Op::Fact { base: only, .. }
            | Op::Exists { list: only, .. }
            | Op::First { list: only, .. }
            | Op::Last { list: only, .. }
            | Op::Count { list: only, .. }
            | Op::Length { list: only, .. }
            | Op::Locate { base: only, .. }
            | Op::Apply { value: only, .. }
            | Op::Rank { key: only, .. }
            | Op::Yield { value: only, .. } => (Some(only), None),
            Op::And { .. }
            | Op::Or { .. }
            | Op::Not { .. }
            | Op::Item { .. }
            | Op::Put { .. }
            | Op::When { .. } => (None, None),
        };
        first.into_iter().chain(second)
    }
}

// The sizes are part of the format.
const _: () = assert!(size_of::<Instr>() == 15 && size_of::<Op>() == 16);
