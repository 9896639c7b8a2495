//! How a game says that it wants to hear of each action and check.

use std::ffi::c_void;

use rustc_hash::{FxHashMap, FxHashSet};
use sbvm::{Action, Field, World};

use crate::acting::SbvmActing;
use crate::handles::{
    SbvmAction, SbvmEntity, SbvmField, SbvmTicket, SbvmWorld, Session, with_session,
};
use crate::memory::SbvmBool;
use crate::status::{Result, SbvmStatus};
use crate::value::SbvmValue;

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

/// Starts or polls one action for many entities. The rules of SbvmCheck hold.
pub type SbvmAct = Option<unsafe extern "C" fn(user: *mut c_void, acting: *const SbvmActing)>;

/// Learns that a running action was cut off, before its entity starts another in its place. `ticket`
/// is 0 unless it was waiting for sbvm_complete(). The rules of SbvmCheck hold.
pub type SbvmHalt = Option<
    unsafe extern "C" fn(
        user: *mut c_void,
        thread: u32,
        entity: SbvmEntity,
        action: SbvmAction,
        ticket: SbvmTicket,
    ),
>;

/// The user's pointer, which is kept as an address, since only C follows it.
#[derive(Clone, Copy, Default)]
pub struct User(usize);

impl User {
    pub fn new(pointer: *mut c_void) -> Self {
        User(pointer.expose_provenance())
    }

    pub fn pointer(self) -> *mut c_void {
        std::ptr::with_exposed_provenance_mut(self.0)
    }
}

#[derive(Clone, Copy)]
pub enum Answer {
    Field(Field<bool>),
    Callback(SbvmCheck, User),
}

/// What it has said.
#[derive(Default)]
pub struct Callbacks {
    pub answers: FxHashMap<Action, Answer>,
    pub acts: FxHashMap<Action, (SbvmAct, User)>,
    /// The actions whose starts come as batches, unless they have a callback.
    pub batched: FxHashSet<Action>,
    pub halt: (SbvmHalt, User),
}

impl Callbacks {
    pub fn is_batched(&self, action: Action) -> bool {
        self.batched.contains(&action) && !self.acts.contains_key(&action)
    }
}

fn action_of(world: &World, action: SbvmAction) -> Result<Action> {
    let action = Action::from_bits(action);
    let is_known = world.program().actions().any(|it| it.action == action && !it.is_check);
    let unknown = || SbvmStatus::UnknownName.because("`action` is not an action of the program");
    is_known.then_some(action).ok_or_else(unknown)
}

/// Has an action's starts come as batches, and not as events; or, if `on` is false, as events again.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_set_batched(
    world: SbvmWorld,
    action: SbvmAction,
    on: SbvmBool,
) -> SbvmStatus {
    with_session(world, |Session { world, ticker }| {
        match on.get() {
            true => ticker.callbacks.batched.insert(action_of(world, action)?),
            false => ticker.callbacks.batched.remove(&Action::from_bits(action)),
        };
        Ok(())
    })
}

/// Has a callback carry an action out within the tick, in place of events and batches. It is kept,
/// as is `user`. A null one undoes that.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_set_action(
    world: SbvmWorld,
    action: SbvmAction,
    callback: SbvmAct,
    user: *mut c_void,
) -> SbvmStatus {
    with_session(world, |Session { world, ticker }| {
        let acts = &mut ticker.callbacks.acts;
        match callback {
            Some(_) => acts.insert(action_of(world, action)?, (callback, User::new(user))),
            None => acts.remove(&Action::from_bits(action)),
        };
        Ok(())
    })
}

/// Has all halts go to a callback within the tick, in place of events, so that each comes before
/// the next call of an SbvmAct for its entity. It is kept, as is `user`. A null one undoes that.
#[unsafe(no_mangle)]
pub extern "C" fn sbvm_world_set_halt(
    world: SbvmWorld,
    callback: SbvmHalt,
    user: *mut c_void,
) -> SbvmStatus {
    with_session(world, |Session { ticker, .. }| {
        ticker.callbacks.halt = (callback, User::new(user));
        Ok(())
    })
}

fn set_answer(session: &mut Session, check: SbvmAction, answer: Answer) -> Result {
    let check = Action::from_bits(check);
    if !session.world.program().actions().any(|it| it.action == check && it.is_check) {
        let message = "`check` is not a check of the program; list it under `checks` in sbvm.toml";
        return Err(SbvmStatus::UnknownName.because(message));
    }
    session.ticker.callbacks.answers.insert(check, answer);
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
    with_session(world, |it| set_answer(it, check, Answer::Callback(callback, User::new(user))))
}
