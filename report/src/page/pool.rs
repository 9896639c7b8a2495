//! Keeps each distinct JSON value once. From one tick to the next, little of a brain changes.

use std::collections::HashMap;

use serde::Serialize;
use serde_json::Value as Json;

/// A position in the pool.
#[derive(Clone, Copy, PartialEq, Serialize)]
pub struct Ref(usize);

#[derive(Default)]
pub struct Pool {
    known: HashMap<String, Ref>,
    values: Vec<Json>,
    bytes: usize,
}

impl Pool {
    pub fn add(&mut self, value: Json) -> Ref {
        let next = Ref(self.values.len());
        *self.known.entry(value.to_string()).or_insert_with_key(|text| {
            self.bytes += text.len();
            self.values.push(value);
            next
        })
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    pub fn into_values(self) -> Vec<Json> {
        self.values
    }
}

/// A value over time: each moment at which it has changed, what to, and at which tick, if that is
/// known.
#[derive(Default, Serialize)]
pub struct Track(Vec<(usize, Option<Ref>, Option<u64>)>);

impl Track {
    pub fn set(&mut self, moment: usize, value: Option<Ref>, since: Option<u64>) {
        if self.0.last().and_then(|last| last.1) != value {
            self.restart(moment, value, since);
        }
    }

    /// Begins a new stretch, even if the value is the same.
    pub fn restart(&mut self, moment: usize, value: Option<Ref>, since: Option<u64>) {
        self.0.push((moment, value, since));
    }
}
