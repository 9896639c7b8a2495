//! Ticks, and completing actions.

use std::mem::MaybeUninit;
use std::time::Duration;

use sbvm::{Outcome, Ticket};

use crate::batches::SbvmBatch;
use crate::callbacks::Callbacks;
use crate::events::{SbvmEvent, SbvmEventKind};
use crate::game::{Desk, Game};
use crate::handles::{SbvmTicket, SbvmWorld, Session, with_session, with_threads};
use crate::memory::{Arena, Room, SbvmBool, array, invalid, required};
use crate::pool::Pool;
use crate::status::{Result, SbvmStatus, guard};

const MAX_THREADS: u32 = 1024;

/// What a world needs to tick for C.
pub struct Ticker {
    pub callbacks: Callbacks,
    /// At least one for each thread.
    desks: Vec<Desk>,
    threads: usize,
    pub pool: Option<Pool>,
    #[cfg(feature = "report")]
    pub recorder: Option<sbvm::Recorder>,
    /// The last tick's events, and its list of batches once that is asked for.
    events: Arena,
}

impl Ticker {
    pub fn new() -> Self {
        let (callbacks, events) = Default::default();
        Ticker {
            callbacks,
            desks: vec![Desk::default()],
            threads: 1,
            pool: None,
            #[cfg(feature = "report")]
            recorder: None,
            events,
        }
    }

    /// The events of all threads, in an order that does not depend on how they shared the work.
    fn drain(&mut self) -> Result<Vec<SbvmEvent>> {
        self.events.clear();
        let all = self.desks.iter_mut().flat_map(|it| it.outbox.drain());
        let mut events =
            all.map(|it| SbvmEvent::new(&self.events, it)).collect::<Result<Vec<_>>>()?;
        events.sort_by_key(|it| (it.kind != SbvmEventKind::Entered, it.entity, it.relationship));
        Ok(events)
    }
}

/// Runs one tick, then moves the clock on by `elapsed_nanos`.
///
/// The events belong to the world, and last until it is ticked again or freed. States entered come
/// first; then actions, by entity in spawn order, and each entity's as they came. With SBVM_STATUS_LIMIT the tick
/// is whole too, and has its events and batches: those whom the limit stopped have missed the rest of it.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_tick(
    world: SbvmWorld,
    elapsed_nanos: u64,
    events: Option<&mut MaybeUninit<*const SbvmEvent>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_session(world, |Session { world, ticker }| {
        let (events, count) = (required(events, "events")?, required(count, "count")?);
        let (elapsed, limits) =
            (Duration::from_nanos(elapsed_nanos), &world.program().limits().clone());
        let (callbacks, mut games) = (&ticker.callbacks, Vec::new());
        for (thread, desk) in (0..).zip(&mut ticker.desks) {
            desk.batches.clear();
            games.push(Game { desk, callbacks, limits, thread, result: Ok(()) });
        }
        let threads = &mut games[..ticker.threads];
        let ticked = match &ticker.pool {
            #[cfg(feature = "report")]
            pool if let Some(recorder) = &mut ticker.recorder => match pool {
                Some(pool) => pool.install(|| recorder.tick_parallel(world, elapsed, threads)),
                None => recorder.tick(world, elapsed, &mut threads[0]),
            },
            Some(pool) => pool.install(|| world.tick_parallel(elapsed, threads)),
            None => world.tick(elapsed, &mut threads[0]),
        };
        let answered = games
            .into_iter()
            .map(|game| game.desk.batches.close().and(game.result))
            .fold(Ok(()), Result::and);
        let drained = ticker.drain()?;
        events.write(ticker.events.array(&drained));
        count.write(drained.len());
        ticked?;
        answered
    })
}

/// The last tick's batches, by their first entity. They last as its events do. Take the events
/// first, since an entity's halt comes before its start. An action that was halted in the tick of
/// its start is left out of both.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_batches(
    world: SbvmWorld,
    batches: Option<&mut MaybeUninit<*const SbvmBatch>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_session(world, |Session { ticker, .. }| {
        let (batches, count) = (required(batches, "batches")?, required(count, "count")?);
        let mut all: Vec<_> =
            ticker.desks.iter().flat_map(|it| it.batches.kept()).copied().collect();
        all.sort_by_key(|&(first, _)| first);
        let all: Vec<_> = all.into_iter().map(|(_, batch)| batch).collect();
        batches.write(ticker.events.array(&all));
        count.write(all.len());
        Ok(())
    })
}

/// Ends actions with success or failure. A ticket is late, and does nothing, if its action was
/// halted or completed. `accepted` may be null; else it is told which tickets were not late.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn sbvm_complete(
    world: SbvmWorld,
    tickets: *const SbvmTicket,
    count: usize,
    succeeded: SbvmBool,
    accepted: *mut bool,
) -> SbvmStatus {
    guard(|| {
        // SAFETY: C lends the array for the call.
        let tickets = unsafe { array(tickets, count, "tickets")? };
        let tickets = tickets.iter().map(|&bits| Ticket::from_bits(bits));
        let outcome = if succeeded.get() { Outcome::Success } else { Outcome::Failure };
        if accepted.is_null() {
            return with_threads(world, count, |world| {
                let mut good = Vec::with_capacity(count);
                good.extend(tickets.flatten());
                world.complete_many(&good, outcome, drop);
                Ok(())
            });
        }
        // SAFETY: C lends the array for the call, and all tickets are read before it is filled.
        let (room, mut were_good) =
            (unsafe { Room::new(accepted, count, "accepted")? }, Vec::new());
        with_threads(world, 0, |world| {
            were_good.extend(tickets.map(|it| it.is_some_and(|it| world.complete(it, outcome))));
            Ok(())
        })?;
        room.fill(were_good);
        Ok(())
    })
}

/// Runs ticks, large writes and completions on this many threads of the world's own, up to 1024.
/// 1, the default, is the caller's thread. Results and events are the same.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_set_threads(world: SbvmWorld, threads: u32) -> SbvmStatus {
    with_session(world, |Session { ticker, .. }| {
        if !(1..=MAX_THREADS).contains(&threads) {
            return Err(invalid("threads", &format!("must be from 1 to {MAX_THREADS}")));
        }
        let pool = (threads > 1).then(|| Pool::new(threads as usize));
        ticker.pool = pool.transpose().map_err(|why| SbvmStatus::Unsupported.because(why))?;
        // C may still hold the last tick's batches.
        let kept = ticker.desks.len().max(threads as usize);
        ticker.desks.resize_with(kept, Default::default);
        ticker.threads = threads as usize;
        Ok(())
    })
}
