//! Starts of an action as arrays, for a game that has too many for an event each.

use rustc_hash::FxHashSet;
use std::ptr::null;

use sbvm::{Batch, Entity, Millis, Reference, Ticket, Value};

use crate::handles::{SbvmAction, SbvmChannel, SbvmEntity, SbvmKey, SbvmTicket};
use crate::keys::key_bits;
use crate::memory::{Arena, SbvmText, array};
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
    /// Where the action runs, for all of them.
    pub channel: SbvmChannel,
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
            channel: batch.channel().0,
            argument_count: arguments.len(),
            arguments: arena.try_fill(arguments.map(argument))?,
        })
    }

    /// A copy with only the entities whose tickets are wanted.
    ///
    /// # Safety
    /// It is as [`Batches::keep`] made it, and its arena has not been cleared since.
    unsafe fn filter(
        &self,
        arena: &Arena,
        is_wanted: impl Fn(&SbvmTicket) -> bool,
    ) -> Result<Self> {
        // SAFETY: the caller vouches for these arrays.
        let (tickets, arguments) = unsafe {
            (
                array(self.tickets, self.count, "tickets")?,
                array(self.arguments, self.argument_count, "arguments")?,
            )
        };
        let wanted = Vec::from_iter((0..self.count).filter(|&at| is_wanted(&tickets[at])));
        // SAFETY: each of the others is null, or has an item for each ticket.
        unsafe {
            let argument = |it: &SbvmArgument| SbvmArgument {
                name: it.name,
                integers: arena.select(it.integers, &wanted),
                numbers: arena.select(it.numbers, &wanted),
                entities: arena.select(it.entities, &wanted),
                values: arena.select(it.values, &wanted),
                points: arena.select(it.points, &wanted),
                keys: arena.select(it.keys, &wanted),
            };
            Ok(SbvmBatch {
                entities: arena.select(self.entities, &wanted),
                tickets: arena.select(self.tickets, &wanted),
                keys: arena.select(self.keys, &wanted),
                arguments: arena.array(&Vec::from_iter(arguments.iter().map(argument))),
                count: wanted.len(),
                ..*self
            })
        }
    }
}

/// The batches that one thread has met in a tick.
#[derive(Default)]
pub struct Batches {
    /// Each with its first entity.
    kept: Vec<(Entity, SbvmBatch)>,
    arena: Arena,
    /// The tickets that stand for earlier starts, which the game may be carrying out.
    reissued: FxHashSet<SbvmTicket>,
    /// The tickets of starts that were halted within this tick.
    withdrawn: FxHashSet<SbvmTicket>,
}

// SAFETY: `keep` makes all of the pointers, and they lead into the arena, which moves with them.
unsafe impl Send for Batches {}

impl Batches {
    pub fn clear(&mut self) {
        self.kept.clear();
        self.arena.clear();
        self.reissued.clear();
        self.withdrawn.clear();
    }

    pub fn keep(&mut self, batch: &mut Batch<'_>) -> Result {
        let tickets = match batch.is_instant() {
            true => self.arena.fill(batch.entities().iter().map(|_| 0)).as_ptr(),
            false => self.arena.fill(batch.defer_all().map(Ticket::to_bits)).as_ptr(),
        };
        if batch.is_poll() {
            self.reissued.extend(batch.defer_all().map(Ticket::to_bits));
        }
        let kept = SbvmBatch { tickets, ..SbvmBatch::new(&self.arena, batch)? };
        self.kept.push((batch.entities()[0], kept));
        Ok(())
    }

    /// Takes a start of this tick back, since the game would hear of its halt first. Returns whether the
    /// game knows of the action nonetheless.
    pub fn withdraw(&mut self, ticket: Ticket) -> bool {
        self.withdrawn.insert(ticket.to_bits());
        self.reissued.contains(&ticket.to_bits())
    }

    /// Leaves out what was withdrawn.
    pub fn close(&mut self) -> Result {
        if !self.withdrawn.is_empty() {
            for (_, batch) in &mut self.kept {
                // SAFETY: `keep` made it, and `clear` drops it with the arena's contents.
                *batch = unsafe { batch.filter(&self.arena, |it| !self.withdrawn.contains(it))? };
            }
            self.kept.retain(|(_, batch)| batch.count > 0);
        }
        Ok(())
    }

    pub fn kept(&self) -> &[(Entity, SbvmBatch)] {
        &self.kept
    }
}
