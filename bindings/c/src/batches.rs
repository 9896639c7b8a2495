//! Starts of an action as arrays, for a game that has too many for an event each.

use std::ptr::null;

use sbvm::{Batch, Entity, Millis, Reference, Ticket, Value};

use crate::handles::{SbvmAction, SbvmEntity, SbvmKey, SbvmTicket};
use crate::keys::key_bits;
use crate::memory::{Arena, SbvmText};
use crate::points::SbvmPoint;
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
    pub points: *const SbvmPoint,
    /// Beside `entities`, the key of each.
    pub keys: *const SbvmKey,
}

/// Entities that have started one action, and wait for sbvm_complete().
#[repr(C)]
#[derive(Clone, Copy)]
pub struct SbvmBatch {
    pub action: SbvmAction,
    pub entities: *const SbvmEntity,
    pub tickets: *const SbvmTicket,
    pub count: usize,
    /// In declared or else source order.
    pub arguments: *const SbvmArgument,
    pub argument_count: usize,
    /// The key of each entity.
    pub keys: *const SbvmKey,
}

impl SbvmArgument {
    fn new(arena: &Arena, batch: &Batch<'_>, name: &str, first: &Value) -> Result<Self> {
        let mut argument = SbvmArgument {
            name: arena.text(name),
            integers: null(),
            numbers: null(),
            entities: null(),
            values: null(),
            points: null(),
            keys: null(),
        };
        match first {
            Value::Bool(_) => {
                argument.integers = arena.fill(batch.values::<bool>(name)?.map(i64::from)).as_ptr()
            }
            Value::Int(_) => argument.integers = arena.array(batch.slice(name)?),
            Value::Time(_) | Value::Duration(_) => {
                argument.integers =
                    arena.fill(batch.values::<Millis>(name)?.map(|it| it.0)).as_ptr()
            }
            Value::Float(_) => argument.numbers = arena.array(batch.slice(name)?),
            Value::Point(_) if let Ok(all) = batch.values::<sbvm::Point>(name) => {
                argument.points = arena.fill(all.map(SbvmPoint::from)).as_ptr()
            }
            // An argument that may be an entity or an object has no slice.
            Value::Entity(_) if let Ok(all) = batch.slice::<Reference>(name) => {
                let handles = all.iter().map(|it| it.entity().map_or(0, Entity::to_bits));
                argument.entities = arena.fill(handles).as_ptr();
                argument.keys = arena.fill(batch.values(name)?.map(key_bits)).as_ptr();
            }
            _ => {
                let values = batch.values::<Value>(name)?;
                argument.values =
                    arena.try_fill(values.map(|it| SbvmValue::new(arena, None, &it)))?;
            }
        }
        Ok(argument)
    }
}

impl SbvmBatch {
    /// It has no tickets yet.
    pub fn new(arena: &Arena, batch: &mut Batch<'_>) -> Result<Self> {
        let (entities, arguments) = (batch.entities(), batch.actor(0).arguments());
        let argument = |(name, first)| SbvmArgument::new(arena, batch, name, &first);
        Ok(SbvmBatch {
            action: batch.action().to_bits(),
            entities: arena.fill(entities.iter().map(|it| it.to_bits())).as_ptr(),
            tickets: null(),
            keys: arena.fill(batch.keys().map(key_bits)).as_ptr(),
            count: entities.len(),
            argument_count: arguments.len(),
            arguments: arena.try_fill(arguments.map(argument))?,
        })
    }
}

/// The batches that one thread has met in a tick.
#[derive(Default)]
pub struct Batches {
    /// Each with its first entity.
    kept: Vec<(Entity, SbvmBatch)>,
    arena: Arena,
}

// SAFETY: `keep` makes all of the pointers, and they lead into the arena, which moves with them.
unsafe impl Send for Batches {}

impl Batches {
    pub fn clear(&mut self) {
        self.kept.clear();
        self.arena.clear();
    }

    pub fn keep(&mut self, batch: &mut Batch<'_>) -> Result {
        let tickets = match batch.is_instant() {
            true => self.arena.fill(batch.entities().iter().map(|_| 0)).as_ptr(),
            false => self.arena.fill(batch.defer_all().map(Ticket::to_bits)).as_ptr(),
        };
        let kept = SbvmBatch { tickets, ..SbvmBatch::new(&self.arena, batch)? };
        self.kept.push((batch.entities()[0], kept));
        Ok(())
    }

    pub fn kept(&self) -> &[(Entity, SbvmBatch)] {
        &self.kept
    }
}
