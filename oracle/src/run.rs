//! What playing a script leaves behind.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;

use crate::{Channel, Spawn, Status, Value};

/// All that a game could observe of one simulation.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Run {
    /// For each tick, each entity's events in order, from the steps before the tick on.
    pub ticks: Vec<BTreeMap<Spawn, Vec<Event>>>,
    /// The stored and derived fields of those alive at the end.
    pub fields: BTreeMap<Spawn, BTreeMap<String, Value>>,
}

/// Something that happened to one entity. Checks leave no event.
#[derive(Clone, Debug, PartialEq)]
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Event {
    /// An action was started, and gave `status`.
    Start { action: String, channel: Channel, arguments: Vec<(String, Value)>, status: Status },
    /// An action was polled, and gave `status`.
    Poll { action: String, arguments: Vec<(String, Value)>, status: Status },
    /// An action was halted.
    Halt { action: String, channel: Channel },
    /// A life arc entered a state.
    Enter { arc: String, state: String },
    /// The script completed an action, which the engine `accepted` if it was still pending.
    Complete { success: bool, accepted: bool },
    /// The script read these fields.
    Inspect(BTreeMap<String, Value>),
}

impl Run {
    /// Describes the earliest place where `actual` departs from this run.
    pub fn first_difference(&self, actual: &Run) -> Option<String> {
        if self.ticks.len() != actual.ticks.len() {
            return Some(format!("{} ticks, not {}", actual.ticks.len(), self.ticks.len()));
        }
        let in_events =
            self.ticks.iter().zip(&actual.ticks).enumerate().find_map(|(tick, pair)| {
                Some(format!("tick {tick}, {}", difference(pair.0, pair.1)?))
            });
        let in_fields = || {
            self.fields.iter().find_map(|(entity, expected)| {
                let difference = difference(expected, actual.fields.get(entity)?)?;
                Some(format!("at the end, {entity:?}, {difference}"))
            })
        };
        in_events.or_else(in_fields).or_else(|| difference(&self.fields, &actual.fields))
    }
}

fn difference<K: Ord + Debug, V: PartialEq + Debug>(
    expected: &BTreeMap<K, V>,
    actual: &BTreeMap<K, V>,
) -> Option<String> {
    let keys: BTreeSet<_> = expected.keys().chain(actual.keys()).collect();
    let key = keys.into_iter().find(|key| expected.get(key) != actual.get(key))?;
    Some(format!("{key:?}:\nexpected {:?}\n  actual {:?}", expected.get(key), actual.get(key)))
}
