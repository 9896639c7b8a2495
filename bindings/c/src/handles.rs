//! Handles. Programs and worlds are looked up by numbers that are never used twice, so a stale one
//! is refused where a pointer would dangle.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use sbvm::{Entity, Group, Program, World};

use crate::compiler::Settings;
use crate::status::{Failure, Result, SbvmStatus, guard};
use crate::tick::Ticker;

/// Verified bytecode, which any number of worlds share.
pub type SbvmProgram = u64;
/// Settings for compiling, and the diagnostics of their last use.
pub type SbvmCompiler = u64;
/// Entities and their state.
pub type SbvmWorld = u64;
/// Entities in the order of the game's own arrays.
pub type SbvmGroup = u64;
/// An NPC, a place, a relationship or a side of one. It survives saving and reloading.
pub type SbvmEntity = u64;
/// A field's name, resolved once. It is the same in every program.
pub type SbvmField = u64;
/// An action's or a check's name, resolved once. It is the same in every program.
pub type SbvmAction = u64;
/// The name of an `event`, resolved once. It is the same in every program.
pub type SbvmEventId = u64;
/// A template's name, resolved once. It is the same in every program.
pub type SbvmTemplate = u64;
/// The name of an enum's variant, resolved once. It is the same in every program.
pub type SbvmVariant = u64;
/// The game's own number for an entity, such as its slot in the game's arrays.
pub type SbvmKey = u32;
/// Tells apart the actions that an entity runs at once, under a `together` or a `race`. It is below 8.
pub type SbvmChannel = u8;

/// One start of an action. It survives saving and reloading.
pub type SbvmTicket = u64;

pub struct Session {
    pub world: World,
    pub ticker: Ticker,
}

pub struct Registry<T> {
    what: &'static str,
    items: Mutex<BTreeMap<u64, T>>,
}

pub static PROGRAMS: Registry<Program> = Registry::new("program");
pub static COMPILERS: Registry<Arc<Mutex<Settings>>> = Registry::new("compiler");
pub static WORLDS: Registry<Arc<Mutex<Session>>> = Registry::new("world");
pub static GROUPS: Registry<Arc<Mutex<Group>>> = Registry::new("group");

/// One count for all registries, so that a program's handle is never a world's.
static NEXT_HANDLE: AtomicU64 = AtomicU64::new(1);

thread_local! {
    /// Set while C's callback runs. Its world is locked then, so using it would never return.
    static IN_CALLBACK: Cell<bool> = const { Cell::new(false) };
}

pub fn calling_back(callback: impl FnOnce()) {
    let before = IN_CALLBACK.replace(true);
    callback();
    IN_CALLBACK.set(before);
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<T: Clone> Registry<T> {
    const fn new(what: &'static str) -> Self {
        Registry { what, items: Mutex::new(BTreeMap::new()) }
    }

    pub fn add(&self, item: T) -> u64 {
        let handle = NEXT_HANDLE.fetch_add(1, Relaxed);
        lock(&self.items).insert(handle, item);
        handle
    }

    pub fn get(&self, handle: u64) -> Result<T> {
        lock(&self.items).get(&handle).cloned().ok_or_else(|| self.stale(handle))
    }

    pub fn remove(&self, handle: u64) -> Result {
        // The item is dropped after the lock is let go, since that may take long.
        let item = lock(&self.items).remove(&handle);
        if item.is_some() || handle == 0 { Ok(()) } else { Err(self.stale(handle)) }
    }

    fn stale(&self, handle: u64) -> Failure {
        let what = self.what;
        SbvmStatus::StaleHandle.because(format_args!("{handle} is no {what}, or has been freed"))
    }
}

pub fn with_program(program: SbvmProgram, body: impl FnOnce(&Program) -> Result) -> SbvmStatus {
    guard(|| body(&PROGRAMS.get(program)?))
}

fn enter(world: SbvmWorld, body: impl FnOnce(&mut Session) -> Result) -> Result {
    if IN_CALLBACK.get() {
        return Err(SbvmStatus::Reentered.because("a callback cannot use a world"));
    }
    let session = WORLDS.get(world)?;
    let broken = |_| SbvmStatus::Internal.because("an earlier call on this world panicked");
    body(&mut *session.lock().map_err(broken)?)
}

pub fn with_session(world: SbvmWorld, body: impl FnOnce(&mut Session) -> Result) -> SbvmStatus {
    guard(|| enter(world, body))
}

/// Runs a bulk call of `count` items, on the world's threads if that is worth waking them.
pub fn with_threads(
    world: SbvmWorld,
    count: usize,
    body: impl FnOnce(&mut World) -> Result + Send,
) -> Result {
    const WORTH_WAKING: usize = 1 << 13;
    enter(world, |Session { world, ticker }| {
        let Some(pool) = ticker.pool.as_ref().filter(|_| count >= WORTH_WAKING) else {
            return body(world);
        };
        // Outside the pool it would start rayon's global one, which never ends.
        world.set_parallel_writes(true);
        let result = pool.install(|| body(world));
        world.set_parallel_writes(false);
        result
    })
}

pub fn with_world(world: SbvmWorld, body: impl FnOnce(&mut World) -> Result) -> SbvmStatus {
    with_session(world, |session| body(&mut session.world))
}

pub fn entity_of(bits: SbvmEntity) -> Result<Entity> {
    let never = || SbvmStatus::StaleEntity.because(format_args!("{bits} is not an entity"));
    Entity::from_bits(bits).ok_or_else(never)
}

/// A reference, which is 0 for nobody.
pub fn reference_of(bits: SbvmEntity) -> Result<Option<Entity>> {
    (bits != 0).then(|| entity_of(bits)).transpose()
}

pub fn entities_of(bits: &[SbvmEntity]) -> Result<Vec<Entity>> {
    convert_all(bits, entity_of)
}

pub fn references_of(bits: &[SbvmEntity]) -> Result<Vec<Option<Entity>>> {
    convert_all(bits, reference_of)
}

/// `collect` would grow its vector step by step.
pub fn convert_all<T>(
    bits: &[SbvmEntity],
    convert: impl Fn(SbvmEntity) -> Result<T>,
) -> Result<Vec<T>> {
    let mut all = Vec::with_capacity(bits.len());
    bits.iter().try_for_each(|&it| convert(it).map(|it| all.push(it))).map(|()| all)
}
