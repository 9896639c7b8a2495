//! Actions that a callback carries out within the tick.

use std::cell::Cell;
use std::ffi::c_void;
use std::mem::MaybeUninit;

use sbvm::{Actor, Batch, EventId, Field, Limits, Status, Ticket, Value};

use crate::batches::SbvmBatch;
use crate::handles::{SbvmEntity, SbvmEventId, SbvmField, SbvmTicket, entities_of, entity_of};
use crate::keys::item_keys;
use crate::memory::{Arena, Room, SbvmText, array, invalid, required};
use crate::status::{Result, SbvmStatus, guard};
use crate::value::{SbvmValue, overrides_of};

/// How an action stands when its callback returns.
#[repr(u8)]
pub enum SbvmProgress {
    Success = 0,
    #[expect(dead_code, reason = "all else counts as this")]
    Failure = 1,
    /// It goes on, and is polled on the next tick.
    Running = 2,
}

/// One call of an SbvmAct. It and all that it points to last until that returns. The functions
/// that take it work only within that call, and name an entity by its index in the batch.
#[repr(C)]
pub struct SbvmActing {
    /// Its `tickets` are null. Its entities may be of several templates.
    pub batch: SbvmBatch,
    /// An SbvmProgress for each entity, which is success at first. Any other number is failure.
    pub progress: *mut u8,
    /// Which of the world's threads calls, from 0. No two calls at once have the same.
    pub thread: u32,
    /// Whether these entities were told SBVM_PROGRESS_RUNNING before, and are not starting.
    pub is_poll: bool,
}

struct Current<'b, 'a> {
    acting: *const SbvmActing,
    batch: &'b mut Batch<'a>,
    arena: &'b Arena,
    limits: &'b Limits,
}

thread_local! {
    /// The [`Current`] of the callback that runs on this thread, or null.
    static CURRENT: Cell<*mut c_void> = const { Cell::new(std::ptr::null_mut()) };
}

/// Lends a batch to `callback`, and takes its answers.
pub fn lend(
    batch: &mut Batch<'_>,
    (arena, limits, thread): (&Arena, &Limits, u32),
    callback: impl FnOnce(*const SbvmActing),
) -> Result {
    let count = batch.entities().len();
    let progress = arena.fill((0..count).map(|_| SbvmProgress::Success as u8));
    let acting = SbvmActing {
        batch: SbvmBatch::new(arena, batch)?,
        progress: progress.as_mut_ptr(),
        thread,
        is_poll: batch.is_poll(),
    };
    let mut current = Current { acting: &acting, batch, arena, limits };
    CURRENT.set((&raw mut current).cast());
    callback(&acting);
    CURRENT.set(std::ptr::null_mut());
    for (index, &it) in progress.iter().enumerate() {
        if it != SbvmProgress::Success as u8 {
            let is_running = it == SbvmProgress::Running as u8;
            batch.actor(index).set_status(if is_running {
                Status::Running
            } else {
                Status::Failure
            });
        }
    }
    Ok(())
}

fn with_current(
    acting: *const SbvmActing,
    body: impl FnOnce(&mut Current<'_, '_>) -> Result,
) -> SbvmStatus {
    guard(|| {
        // SAFETY: it is not null only while `lend` waits for its callback on this thread, and
        // `body` calls nothing that could come here again.
        let current = unsafe { CURRENT.get().cast::<Current<'_, '_>>().as_mut() };
        let stale =
            || SbvmStatus::StaleHandle.because("`acting` is not this thread's running call");
        body(current.filter(|it| it.acting == acting).ok_or_else(stale)?)
    })
}

fn with_actor(
    (acting, index): (*const SbvmActing, usize),
    body: impl FnOnce(&mut Actor<'_, '_>, &Arena, &Limits) -> Result,
) -> SbvmStatus {
    with_current(acting, |Current { batch, arena, limits, .. }| {
        if index >= batch.entities().len() {
            return Err(invalid("index", "is past the end of the batch"));
        }
        body(&mut batch.actor(index), arena, limits)
    })
}

/// Has one entity wait for sbvm_complete(), whatever its progress says.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_acting_defer(
    acting: *const SbvmActing,
    index: usize,
    ticket: Option<&mut MaybeUninit<SbvmTicket>>,
) -> SbvmStatus {
    with_actor((acting, index), |actor, _, _| {
        required(ticket, "ticket")?.write(actor.defer().to_bits());
        Ok(())
    })
}

/// Likewise all of them. `count` must be the batch's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_acting_defer_all(
    acting: *const SbvmActing,
    tickets: *mut SbvmTicket,
    count: usize,
) -> SbvmStatus {
    with_current(acting, |Current { batch, .. }| {
        if count != batch.entities().len() {
            return Err(invalid("count", "is not the batch's"));
        }
        // SAFETY: C lends the array for the call.
        let room = unsafe { Room::new(tickets, count, "tickets")? };
        room.fill(batch.defer_all().map(Ticket::to_bits));
        Ok(())
    })
}

/// Reads a field of an acting entity. What `value` points to lasts as `acting` does.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_acting_get(
    acting: *const SbvmActing,
    index: usize,
    field: SbvmField,
    value: Option<&mut MaybeUninit<SbvmValue>>,
) -> SbvmStatus {
    with_actor((acting, index), |actor, arena, _| {
        let read = actor.get(Field::from_bits(field))?;
        required(value, "value")?.write(SbvmValue::new(arena, None, &read)?);
        Ok(())
    })
}

/// Writes a field of an acting entity. The rest of its walk sees that; others do from the next tick.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_acting_set(
    acting: *const SbvmActing,
    index: usize,
    field: SbvmField,
    value: Option<&SbvmValue>,
) -> SbvmStatus {
    with_actor((acting, index), |actor, _, limits| {
        Ok(actor.set(Field::<Value>::from_bits(field), &required(value, "value")?.read(limits)?)?)
    })
}

/// Writes a list of entities to each of the batch's, as sbvm_set_lists() does. `count` must be the batch's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_acting_set_lists(
    acting: *const SbvmActing,
    field: SbvmField,
    items: *const SbvmEntity,
    item_count: usize,
    ends: *const u32,
    count: usize,
) -> SbvmStatus {
    with_current(acting, |Current { batch, .. }| {
        // SAFETY: C lends both arrays for the call.
        let (items, ends) =
            unsafe { (array(items, item_count, "items")?, array(ends, count, "ends")?) };
        Ok(match item_keys(items)? {
            Some(keys) => batch.set_lists(Field::from_bits(field), &keys, ends),
            None => batch.set_lists(Field::from_bits(field), &entities_of(items)?, ends),
        }?)
    })
}

/// Writes a field of each of the batch's entities: all, or none. `count` must be the batch's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_acting_set_all(
    acting: *const SbvmActing,
    field: SbvmField,
    values: *const SbvmValue,
    count: usize,
) -> SbvmStatus {
    with_current(acting, |Current { batch, limits, .. }| {
        // SAFETY: C lends the array for the call.
        let values = unsafe { array(values, count, "values")? }.iter().map(|it| it.read(limits));
        Ok(batch
            .set_many(Field::<Value>::from_bits(field), &values.collect::<Result<Vec<_>>>()?)?)
    })
}

/// Spawns from a template when the tick has ended; see sbvm_world_spawned().
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_acting_spawn(
    acting: *const SbvmActing,
    index: usize,
    template_name: SbvmText,
    overrides: *const SbvmValue,
    override_count: usize,
) -> SbvmStatus {
    with_actor((acting, index), |actor, _, limits| {
        // SAFETY: C lends the array for the call.
        let overrides = unsafe { array(overrides, override_count, "overrides")? };
        Ok(actor.spawn(template_name.read("template_name")?, &overrides_of(overrides, limits)?)?)
    })
}

/// Despawns any entity when the tick has ended.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_acting_despawn(
    acting: *const SbvmActing,
    index: usize,
    entity: SbvmEntity,
) -> SbvmStatus {
    with_actor((acting, index), |actor, _, _| entity_of(entity).map(|it| actor.despawn(it)))
}

/// Sends an event to any entity that is still there when the tick has ended.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_acting_send(
    acting: *const SbvmActing,
    index: usize,
    entity: SbvmEntity,
    event: SbvmEventId,
) -> SbvmStatus {
    with_actor((acting, index), |actor, _, _| {
        Ok(actor.send(entity_of(entity)?, EventId::from_bits(event))?)
    })
}
