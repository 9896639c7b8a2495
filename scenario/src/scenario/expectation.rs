//! What a test expects of a run.

use std::ops::Range;

use sbvm_report::{Event, What};
use sbvm_runtime::{Action, Entity, Field, Outcome, Value, World};

/// An `[[expect]]`, checked against a world.
pub struct Expectation {
    /// Such as `Marta starts OpenShop by Monday 08:00`.
    pub words: String,
    /// Its line in the scenario.
    pub line: u32,
    /// It happens if it does to any of them.
    pub entities: Vec<Entity>,
    /// What happens.
    pub claim: Claim,
    /// The ticks that count, all within the run.
    pub ticks: Range<u64>,
    /// Whether it must not happen then.
    pub is_never: bool,
}

/// What can be expected of an entity.
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Claim {
    /// It starts an action.
    Starts(Action),
    /// An action of its succeeds.
    Finishes(Action),
    /// A life arc that runs for it enters a state.
    Enters { arc: String, state: String },
    /// After a tick, the field called `name` has a value.
    Has { name: String, field: Field<Value>, value: Value },
}

impl Claim {
    /// Whether it holds for the tick that `world` has just run, in which the entity had these `events`.
    pub fn holds(&self, world: &World, entity: Entity, events: &[Event]) -> bool {
        let is_meant = |event: &Event| match (self, &event.what) {
            (Claim::Starts(wanted), What::Started { action, .. })
            | (
                Claim::Finishes(wanted),
                What::Finished(action, Outcome::Success)
                | What::Completed(action, Outcome::Success),
            ) => action == wanted,
            (
                Claim::Enters { arc, state },
                What::Entered { arc: its_arc, state: its_state, .. },
            ) => (arc, state) == (its_arc, its_state),
            _ => false,
        };
        match self {
            Claim::Has { field, value, .. } => {
                world.get(entity, *field).is_ok_and(|it| is_close(&it, value))
            }
            _ => events.iter().any(is_meant),
        }
    }
}

/// To a writer, 0.3 + 0.6 is 0.9.
fn is_close(one: &Value, other: &Value) -> bool {
    match (one, other) {
        (Value::Float(one), Value::Float(other)) => {
            (one - other).abs() <= 1e-9 * one.abs().max(other.abs()).max(1.0)
        }
        _ => one == other,
    }
}
