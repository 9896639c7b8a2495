//! Starts of an action as arrays, for a game that has too many for an event each.

use std::ops::Range;

use sbvm::{Action, Batch, Entity, Millis, Reference, Ticket, Value};

use crate::handles::{SbvmAction, SbvmEntity, SbvmTicket};
use crate::memory::{Arena, SbvmText};
use crate::status::Result;
use crate::value::SbvmValue;

/// One argument of a batch. One of the arrays has an item for each entity; the others are null.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmArgument {
    pub name: SbvmText,
    /// For a bool, an int, a time or a duration.
    pub integers: *const i64,
    pub numbers: *const f64,
    /// 0 is nobody.
    pub entities: *const SbvmEntity,
    /// For any other type.
    pub values: *const SbvmValue,
}

/// Entities that have started one action, and wait for sbvm_complete().
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmBatch {
    pub action: SbvmAction,
    pub entities: *const SbvmEntity,
    pub tickets: *const SbvmTicket,
    pub count: usize,
    /// In source order.
    pub arguments: *const SbvmArgument,
    pub argument_count: usize,
}

/// Where an argument's items start.
#[derive(Clone, Copy)]
enum Items {
    Integers(usize),
    Numbers(usize),
    Entities(usize),
    Values(usize),
}

struct Kept {
    action: Action,
    /// Its entities among the words. Their tickets follow.
    entities: Range<usize>,
    arguments: Range<usize>,
}

/// The batches that one thread has met in a tick.
#[derive(Default)]
pub struct Batches {
    kept: Vec<Kept>,
    arguments: Vec<(Range<usize>, Items)>,
    names: String,
    words: Vec<u64>,
    values: Vec<Value>,
}

impl Batches {
    pub fn clear(&mut self) {
        self.kept.clear();
        self.arguments.clear();
        self.names.clear();
        self.words.clear();
        self.values.clear();
    }

    pub fn keep(&mut self, batch: &mut Batch<'_>) -> Result {
        let (start, first_argument) = (self.words.len(), self.arguments.len());
        self.words.extend(batch.entities().iter().map(|entity| entity.to_bits()));
        let entities = start..self.words.len();
        self.words.extend(batch.defer_all().map(Ticket::to_bits));
        for (name, first) in batch.actor(0).arguments() {
            let (items, start) = (self.keep_argument(batch, name, &first)?, self.names.len());
            self.names.push_str(name);
            self.arguments.push((start..self.names.len(), items));
        }
        let arguments = first_argument..self.arguments.len();
        self.kept.push(Kept { action: batch.action(), entities, arguments });
        Ok(())
    }

    fn keep_argument(&mut self, batch: &Batch<'_>, name: &str, first: &Value) -> Result<Items> {
        let (words, start) = (&mut self.words, self.values.len());
        let at = words.len();
        match first {
            Value::Bool(_) => words.extend(batch.values::<bool>(name)?.map(u64::from)),
            Value::Int(_) => words.extend(batch.slice::<i64>(name)?.iter().map(|&it| it as u64)),
            Value::Time(_) | Value::Duration(_) => {
                words.extend(batch.slice::<Millis>(name)?.iter().map(|it| it.0 as u64))
            }
            Value::Float(_) => {
                words.extend(batch.slice::<f64>(name)?.iter().map(|it| it.to_bits()));
                return Ok(Items::Numbers(at));
            }
            // An argument that may be an entity or an object has no slice.
            Value::Entity(_) if let Ok(all) = batch.slice::<Reference>(name) => {
                words.extend(all.iter().map(|it| it.entity().map_or(0, Entity::to_bits)));
                return Ok(Items::Entities(at));
            }
            _ => {
                self.values.extend(batch.values::<Value>(name)?);
                return Ok(Items::Values(start));
            }
        }
        Ok(Items::Integers(at))
    }

    /// Adds each batch to `out`, with its first entity. It points into both this and the arena.
    pub fn list(&self, arena: &Arena, out: &mut Vec<(SbvmEntity, SbvmBatch)>) -> Result {
        let (words, mut arguments) = (|at: usize| self.words[at..].as_ptr(), Vec::new());
        for kept in &self.kept {
            let count = kept.entities.len();
            arguments.clear();
            for (name, items) in &self.arguments[kept.arguments.clone()] {
                let mut argument = SbvmArgument {
                    name: arena.text(&self.names[name.clone()]),
                    integers: std::ptr::null(),
                    numbers: std::ptr::null(),
                    entities: std::ptr::null(),
                    values: std::ptr::null(),
                };
                match *items {
                    Items::Integers(at) => argument.integers = words(at).cast(),
                    Items::Numbers(at) => argument.numbers = words(at).cast(),
                    Items::Entities(at) => argument.entities = words(at),
                    Items::Values(at) => {
                        let values = self.values[at..][..count].iter();
                        let values = values.map(|it| SbvmValue::new(arena, None, it));
                        argument.values = arena.array(&values.collect::<Result<Vec<_>>>()?);
                    }
                }
                arguments.push(argument);
            }
            let batch = SbvmBatch {
                action: kept.action.to_bits(),
                entities: words(kept.entities.start),
                tickets: words(kept.entities.end),
                count,
                arguments: arena.array(&arguments),
                argument_count: arguments.len(),
            };
            out.push((self.words[kept.entities.start], batch));
        }
        Ok(())
    }
}
