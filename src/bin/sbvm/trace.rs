//! Events as lines of JSON.

use std::io::{self, Write};

use sbvm::{Outcome, Value};
use sbvm_scenario::{Event, Names, Naming, What};
use serde::Serialize;

#[derive(Default, Serialize)]
struct Line<'a> {
    tick: u64,
    entity: String,
    event: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    action: Option<&'a str>,
    #[serde(skip_serializing_if = "serde_json::Map::is_empty")]
    args: serde_json::Map<String, serde_json::Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    arc: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    state: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    relationship: Option<String>,
}

pub fn write(out: &mut impl Write, tick: u64, event: &Event, names: &Names) -> io::Result<()> {
    let line = Line { tick, entity: names.of(event.entity).to_string(), ..Line::default() };
    let line = match &event.what {
        What::Entered { arc, state, relationship } => {
            let relationship = relationship.map(|it| names.of(it).to_string());
            Line { event: "enter", arc: Some(arc), state: Some(state), relationship, ..line }
        }
        What::Started { action, arguments, .. } => {
            let args = arguments
                .iter()
                .map(|(name, value)| (name.clone(), to_json(value, names)))
                .collect();
            Line { event: "start", action: Some(names.action(*action)), args, ..line }
        }
        &What::Finished(action, outcome) | &What::Completed(action, outcome) => {
            let event = if outcome == Outcome::Success { "success" } else { "failure" };
            Line { event, action: Some(names.action(action)), ..line }
        }
        &What::Halted(action) => Line { event: "halt", action: Some(names.action(action)), ..line },
    };
    crate::json::write_line(out, &line)
}

/// Entities go by their names, and times and durations as Storybook writes them.
fn to_json(value: &Value, names: &Names) -> serde_json::Value {
    match value {
        &Value::Bool(truth) => truth.into(),
        &Value::Int(number) => number.into(),
        &Value::Float(number) => number.into(),
        Value::Text(text) | Value::Symbol(text) => text.as_str().into(),
        Value::Entity(entity) => entity.map(|it| names.of(it).to_string()).into(),
        Value::List(items) => items.iter().map(|item| to_json(item, names)).collect(),
        Value::Object(members) => {
            members.iter().map(|(name, it)| (name.clone(), to_json(it, names))).collect()
        }
        &Value::Point(point) => {
            serde_json::json!({ "$point": <[f32; 3]>::from(point).map(f64::from) })
        }
        other => other.to_string().into(),
    }
}
