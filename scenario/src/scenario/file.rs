//! A scenario file's keys. Users keep these files, so a key is never renamed or removed.

use std::collections::BTreeMap;

use serde::Deserialize;
use toml::Spanned;

pub type Name = Spanned<String>;
pub type Value = Spanned<toml::Value>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct File {
    pub ticks: Option<u64>,
    pub until: Option<Value>,
    pub tick: Option<Spanned<String>>,
    pub start: Option<Spanned<String>>,
    #[serde(default)]
    pub start_day: u32,
    #[serde(default)]
    pub seed: i64,
    pub calendar: Option<Spanned<Calendar>>,
    #[serde(default)]
    pub spawn: BTreeMap<Name, u64>,
    #[serde(default)]
    pub actions: BTreeMap<Name, Action>,
    #[serde(default)]
    pub set: Vec<Set>,
    #[serde(default)]
    pub send: Vec<Send>,
    #[serde(default)]
    pub despawn: Vec<Despawn>,
    #[serde(default)]
    pub jitter: Vec<Jitter>,
    #[serde(default)]
    pub expect: Vec<Spanned<Expect>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Calendar {
    pub day: Option<Spanned<String>>,
    pub weekdays: Option<Vec<String>>,
    pub months: Option<Vec<Month>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Month {
    pub name: String,
    pub days: u32,
    pub season: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Action {
    #[serde(default)]
    pub ticks: u64,
    #[serde(default)]
    pub poll: bool,
    pub results: Option<Spanned<Vec<Result>>>,
    #[serde(default)]
    pub set: Values,
    #[serde(default)]
    pub add: Values,
    #[serde(default)]
    pub subtract: Values,
    pub send: Option<Name>,
    /// By the argument that names whom they befall.
    #[serde(default)]
    pub to: BTreeMap<Name, Effect>,
    pub fails: Option<Spanned<f64>>,
    pub field: Option<Name>,
}

/// By field.
pub type Values = BTreeMap<Name, Value>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Effect {
    #[serde(default)]
    pub set: Values,
    #[serde(default)]
    pub add: Values,
    #[serde(default)]
    pub subtract: Values,
    pub send: Option<Name>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Expect {
    pub entity: Option<Name>,
    pub template: Option<Name>,
    pub starts: Option<Name>,
    pub finishes: Option<Name>,
    pub enters: Option<Name>,
    pub field: Option<Name>,
    pub value: Option<Value>,
    pub at: Option<Value>,
    pub from: Option<Value>,
    pub by: Option<Value>,
    #[serde(default)]
    pub never: bool,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Result {
    Success,
    Failure,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Set {
    pub tick: Option<u64>,
    pub at: Option<Value>,
    pub entity: Name,
    pub field: Name,
    pub value: Value,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Send {
    pub tick: Option<u64>,
    pub at: Option<Value>,
    pub entity: Name,
    pub event: Name,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Despawn {
    pub tick: Option<u64>,
    pub at: Option<Value>,
    pub entity: Name,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Jitter {
    pub template: Name,
    pub field: Option<Name>,
    pub event: Option<Name>,
    pub share: Spanned<f64>,
    pub range: Option<Value>,
    pub to: Option<Name>,
    pub items: Option<Spanned<u32>>,
}

/// A tick or a time, as it is written.
pub fn text(when: &Value) -> String {
    when.as_ref().as_str().map_or_else(|| when.as_ref().to_string(), str::to_owned)
}
