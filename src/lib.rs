//! Runs crowds of NPCs that are written in the Storybook language, by r3t Studios.

#[cfg(feature = "compile")]
mod compile;

#[cfg(feature = "compile")]
pub use compile::{CompileError, Compiled, Compiler, Sources, compile_path, compile_str};
pub use sbvm_base::{Limit, Limits};
#[cfg(feature = "compile")]
pub use sbvm_frontend::{Diagnostic, Severity};
pub use sbvm_runtime::{
    Action, ActionInfo, Actor, ArcReport, Batch, Calendar, Change, ChangeKind, Checks,
    ConditionReport, Date, Engine, Entered, Entity, Error, ErrorKind, Event, Explanation, Field,
    FieldInfo, FieldOrigin, FieldType, Halted, Handlers, Host, JitReport, Millis, NodeReport,
    NodeStatus, Outbox, Outcome, Participant, Program, Role, RunningAction, ScheduleBlock,
    SlotReport, Started, Status, Ticket, Timing, Value, ValueType, Verdict, World, WorldBuilder,
};
