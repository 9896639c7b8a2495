//! The scenario's part of a snapshot, which is the world's user data.

use sbvm_runtime::{Entity, Millis, Value};
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

const MAGIC: [u8; 8] = *b"scenario";
const VERSION: u32 = 3;
/// No world's values nest as deeply.
const DEEPEST: usize = 1024;

/// Stored in postcard. Actions are named by their keys, so it outlives edits.
#[derive(Default, Serialize, Deserialize)]
pub struct Saved {
    pub progress: Progress,
    /// Version 1 ends before these.
    pub departed: Vec<Departed>,
    /// Version 2 ends before these.
    pub arguments: Vec<SavedArguments>,
}

/// A ticket, and the name and the value of each argument.
pub type SavedArguments = (u64, Vec<(String, Vec<Token>)>);

/// A part of a value, which follows its items. So reading one does not recurse.
#[derive(Serialize, Deserialize)]
pub enum Token {
    Bool(bool),
    Int(i64),
    Float(f64),
    Time(i64),
    Duration(i64),
    Text(String),
    Symbol(String),
    Entity(u64),
    Point([f32; 3]),
    List(usize),
    Object(Vec<String>),
}

pub fn flatten(value: &Value) -> Vec<Token> {
    let (items, token) = match value {
        &Value::Bool(truth) => (vec![], Token::Bool(truth)),
        &Value::Int(number) => (vec![], Token::Int(number)),
        &Value::Float(number) => (vec![], Token::Float(number)),
        Value::Time(millis) => (vec![], Token::Time(millis.0)),
        Value::Duration(millis) => (vec![], Token::Duration(millis.0)),
        Value::Text(text) => (vec![], Token::Text(text.clone())),
        Value::Entity(entity) => (vec![], Token::Entity(entity.map_or(0, Entity::to_bits))),
        &Value::Point(point) => (vec![], Token::Point(point.into())),
        Value::List(items) => (items.iter().collect(), Token::List(items.len())),
        Value::Object(members) => {
            (members.values().collect(), Token::Object(members.keys().cloned().collect()))
        }
        Value::Symbol(name) => (vec![], Token::Symbol(name.clone())),
        other => (vec![], Token::Text(other.to_string())),
    };
    items.into_iter().flat_map(flatten).chain([token]).collect()
}

pub fn unflatten(tokens: Vec<Token>) -> Option<Value> {
    // Each with how deeply it nests.
    let mut stack: Vec<(Value, usize)> = Vec::new();
    for token in tokens {
        let count = match &token {
            &Token::List(count) => count,
            Token::Object(names) => names.len(),
            _ => 0,
        };
        let (items, depths): (Vec<_>, Vec<_>) =
            stack.drain(stack.len().checked_sub(count)?..).unzip();
        let depth = depths.into_iter().max().map_or(0, |it| it + 1);
        let value = match token {
            _ if depth > DEEPEST => return None,
            Token::Bool(truth) => truth.into(),
            Token::Int(number) => number.into(),
            Token::Float(number) => number.into(),
            Token::Time(millis) => Value::Time(Millis(millis)),
            Token::Duration(millis) => Value::Duration(Millis(millis)),
            Token::Text(text) => Value::Text(text),
            Token::Symbol(name) => Value::Symbol(name),
            Token::Entity(bits) => Value::Entity(Entity::from_bits(bits)),
            Token::Point(floats) => Value::Point(floats.into()),
            Token::List(_) => Value::List(items),
            Token::Object(names) => Value::Object(names.into_iter().zip(items).collect()),
        };
        stack.push((value, depth));
    }
    stack.pop().filter(|_| stack.is_empty()).map(|it| it.0)
}

#[derive(Default, Serialize, Deserialize)]
pub struct Progress {
    /// Action, then spawn number and count.
    pub starts: Vec<(u64, Vec<(u64, u32)>)>,
    /// Spawn number with the channel in its highest byte, and end.
    pub polls: Vec<(u64, u64)>,
    /// Due tick, action, whether it fails, ticket.
    pub pending: Vec<(u64, u64, bool, u64)>,
}

/// The despawned entities of one declaration. They keep their names, so that the others do.
#[derive(Serialize, Deserialize)]
pub struct Departed {
    pub family: String,
    pub has_original: bool,
    pub entities: Vec<u64>,
}

impl Saved {
    /// A game's own data counts as an empty part.
    pub fn read(data: &[u8]) -> Result<Saved> {
        let Some(data) = data.strip_prefix(&MAGIC) else { return Ok(Saved::default()) };
        let saved =
            match postcard::take_from_bytes::<u32>(data) {
                Ok((1, data)) => postcard::from_bytes(data)
                    .ok()
                    .map(|progress| Saved { progress, ..Saved::default() }),
                Ok((2, data)) => postcard::from_bytes(data).ok().map(|(progress, departed)| {
                    Saved { progress, departed, arguments: Vec::new() }
                }),
                Ok((VERSION, data)) => postcard::from_bytes(data).ok(),
                _ => None,
            };
        saved.ok_or(Error::DamagedSnapshot)
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        postcard::to_allocvec(&(MAGIC, VERSION, self)).map_err(Error::Encoding)
    }
}
