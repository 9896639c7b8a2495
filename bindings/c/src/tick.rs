//! Ticks, checks, and completing actions.

use std::collections::{HashMap, HashSet};
use std::ffi::c_void;
use std::mem::MaybeUninit;
use std::time::Duration;

use sbvm::{Action, Batch, Checks, Entered, Field, Halted, Host, Outbox, Outcome, Ticket, Value};

use crate::batches::{Batches, SbvmBatch};
use crate::events::{SbvmEvent, SbvmEventKind};
use crate::handles::{
    IN_CALLBACK, SbvmAction, SbvmEntity, SbvmField, SbvmTicket, SbvmWorld, Session, with_session,
    with_threads,
};
use crate::memory::{Arena, Room, SbvmBool, array, invalid, required};
use crate::pool::Pool;
use crate::status::{Result, SbvmStatus, guard};
use crate::value::{SbvmValue, named};

const MAX_THREADS: u32 = 1024;

/// Answers one check for `count` entities, by setting `answers`, which are false at first. Each
/// entity has `argument_count` named values in `arguments`, one entity's after another's.
///
/// It must not use any world, throw or jump out. A world with threads calls it on several at once.
pub type SbvmCheck = Option<
    unsafe extern "C" fn(
        user: *mut c_void,
        check: SbvmAction,
        entities: *const SbvmEntity,
        count: usize,
        arguments: *const SbvmValue,
        argument_count: usize,
        answers: *mut bool,
    ),
>;

#[derive(Clone, Copy)]
enum Answer {
    Field(Field<bool>),
    /// The user's pointer is kept as an address, since only C follows it.
    Callback(SbvmCheck, usize),
}

/// What a world needs to tick for C.
pub struct Ticker {
    answers: HashMap<Action, Answer>,
    /// One for each thread.
    outboxes: Vec<(Outbox, Batches)>,
    /// The actions whose starts come as batches.
    batched: HashSet<Action>,
    threads: usize,
    pub pool: Option<Pool>,
    /// The last tick's events, and its batches once they are asked for.
    events: Arena,
}

impl Ticker {
    pub fn new() -> Self {
        let (answers, batched, events) = Default::default();
        Ticker {
            answers,
            outboxes: vec![Default::default()],
            batched,
            threads: 1,
            pool: None,
            events,
        }
    }

    /// The events of all threads, in an order that does not depend on how they shared the work.
    fn drain(&mut self) -> Result<Vec<SbvmEvent>> {
        self.events.clear();
        let all = self.outboxes.iter_mut().flat_map(|it| it.0.drain());
        let mut events =
            all.map(|it| SbvmEvent::new(&self.events, it)).collect::<Result<Vec<_>>>()?;
        events.sort_by_key(|it| (it.kind != SbvmEventKind::Entered, it.entity, it.relationship));
        Ok(events)
    }
}

struct Game<'a> {
    outbox: &'a mut Outbox,
    batches: &'a mut Batches,
    batched: &'a HashSet<Action>,
    answers: &'a HashMap<Action, Answer>,
    arena: Arena,
    result: Result,
}

impl Game<'_> {
    fn ask(&mut self, callback: SbvmCheck, user: usize, checks: &mut Checks<'_>) -> Result {
        let Some(callback) = callback else { return Ok(()) };
        self.arena.clear();
        let entities: Vec<_> = checks.entities().iter().map(|entity| entity.to_bits()).collect();
        let count = entities.len();
        let values: Vec<(_, Value)> = (0..count).flat_map(|at| checks.arguments(at)).collect();
        let arguments = named(&self.arena, values.iter().map(|it| (it.0, &it.1)))?;
        // Bytes, since other languages may write any of them for true.
        let mut answers = vec![0_u8; count];
        IN_CALLBACK.set(true);
        // SAFETY: each array has the length that `SbvmCheck` promises, and outlives the call.
        unsafe {
            callback(
                std::ptr::with_exposed_provenance_mut(user),
                checks.action().to_bits(),
                entities.as_ptr(),
                count,
                self.arena.array(&arguments),
                arguments.len() / count,
                answers.as_mut_ptr().cast(),
            );
        }
        IN_CALLBACK.set(false);
        answers.iter().enumerate().for_each(|(at, &answer)| checks.answer(at, answer != 0));
        Ok(())
    }
}

impl Host for Game<'_> {
    fn act(&mut self, batch: &mut Batch<'_>) {
        if !self.batched.contains(&batch.action()) {
            self.outbox.act(batch);
        } else if let Err(failure) = self.batches.keep(batch) {
            self.result = Err(failure);
        }
    }

    fn mixes_templates(&self) -> bool {
        // A check's callback may take its entities to be of one template.
        !self.answers.values().any(|answer| matches!(answer, Answer::Callback(..)))
    }

    fn check(&mut self, checks: &mut Checks<'_>) {
        match self.answers.get(&checks.action()) {
            Some(&Answer::Field(field)) => checks.answer_from(field),
            Some(&Answer::Callback(callback, user)) => {
                if let Err(failure) = self.ask(callback, user, checks) {
                    self.result = Err(failure);
                }
            }
            None => {}
        }
    }

    fn halt(&mut self, halted: Halted) {
        self.outbox.halt(halted);
    }

    fn enter(&mut self, entered: Entered<'_>) {
        self.outbox.enter(entered);
    }
}

/// Runs one tick, then moves the clock on by `elapsed_nanos`.
///
/// The events belong to the world, and last until it is ticked again or freed. States entered come
/// first; then actions, by entity in spawn order, a halt before a start. If a limit cuts the tick
/// short, there are none, and the world must be restored.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_tick(
    world: SbvmWorld,
    elapsed_nanos: u64,
    events: Option<&mut MaybeUninit<*const SbvmEvent>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_session(world, |Session { world, ticker }| {
        let (events, count) = (required(events, "events")?, required(count, "count")?);
        let (elapsed, answers) = (Duration::from_nanos(elapsed_nanos), &ticker.answers);
        let (batched, mut games) = (&ticker.batched, Vec::new());
        for (outbox, batches) in &mut ticker.outboxes {
            batches.clear();
            games.push(Game {
                outbox,
                batches,
                batched,
                answers,
                arena: Arena::default(),
                result: Ok(()),
            });
        }
        let ticked = match &ticker.pool {
            Some(pool) => {
                pool.install(|| world.tick_parallel(elapsed, &mut games[..ticker.threads]))
            }
            None => world.tick(elapsed, &mut games[0]),
        };
        let answered = games.into_iter().try_for_each(|game| game.result);
        let drained = ticker.drain()?;
        ticked.inspect_err(|_| ticker.outboxes.iter_mut().for_each(|it| it.1.clear()))?;
        answered?;
        events.write(ticker.events.array(&drained));
        count.write(drained.len());
        Ok(())
    })
}

/// Has an action's starts come as batches, and not as events; or, if `on` is false, as events again.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_set_batched(
    world: SbvmWorld,
    action: SbvmAction,
    on: SbvmBool,
) -> SbvmStatus {
    with_session(world, |Session { world, ticker }| {
        let action = Action::from_bits(action);
        if !on.get() {
            ticker.batched.remove(&action);
        } else if world.program().actions().any(|it| it.action == action && !it.is_check) {
            ticker.batched.insert(action);
        } else {
            return Err(SbvmStatus::UnknownName.because("`action` is not an action of the program"));
        }
        Ok(())
    })
}

/// The last tick's batches, by their first entity. They last as its events do. Take the events
/// first, since an entity's halt comes before its start.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_batches(
    world: SbvmWorld,
    batches: Option<&mut MaybeUninit<*const SbvmBatch>>,
    count: Option<&mut MaybeUninit<usize>>,
) -> SbvmStatus {
    with_session(world, |Session { ticker, .. }| {
        let (batches, count) = (required(batches, "batches")?, required(count, "count")?);
        let mut all = Vec::new();
        ticker.outboxes.iter().try_for_each(|it| it.1.list(&ticker.events, &mut all))?;
        all.sort_unstable_by_key(|&(first, _)| first);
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
                world.complete_many(&tickets.flatten().collect::<Vec<_>>(), outcome, drop);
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

fn set_answer(session: &mut Session, check: SbvmAction, answer: Answer) -> Result {
    let check = Action::from_bits(check);
    if !session.world.program().actions().any(|it| it.action == check && it.is_check) {
        let message = "`check` is not a check of the program; list it under `checks` in sbvm.toml";
        return Err(SbvmStatus::UnknownName.because(message));
    }
    session.ticker.answers.insert(check, answer);
    Ok(())
}

/// Answers a check with the asking entity's bool field; with false, if it has none.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_set_check_field(
    world: SbvmWorld,
    check: SbvmAction,
    field: SbvmField,
) -> SbvmStatus {
    with_session(world, |it| set_answer(it, check, Answer::Field(Field::from_bits(field))))
}

/// Answers a check with a callback, which is kept, as is `user`. A null one answers false, as is
/// the default.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_set_check(
    world: SbvmWorld,
    check: SbvmAction,
    callback: SbvmCheck,
    user: *mut c_void,
) -> SbvmStatus {
    with_session(world, |it| {
        set_answer(it, check, Answer::Callback(callback, user.expose_provenance()))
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
        let kept = ticker.outboxes.len().max(threads as usize);
        ticker.outboxes.resize_with(kept, Default::default);
        ticker.threads = threads as usize;
        Ok(())
    })
}
