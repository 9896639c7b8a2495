//! A program's machine code, and the thread that compiles it.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Instant;

use sbvm_base::{Limit, Limits};
use sbvm_bytecode::{Id, Image};
pub(crate) use sbvm_jit::Code;
use sbvm_jit::Width;

use super::Edition;
use crate::error::Result;
use crate::sorting::sort_by_number;
use crate::{Error, ErrorKind, JitReport};

/// The background thread publishes after this many editions, so a large program speeds up in steps.
const BATCH: usize = 64;

/// Dropping it cancels the thread and waits for it, so that nothing outlives the program.
pub(crate) struct Jit {
    shared: Arc<Shared>,
    thread: Mutex<Option<JoinHandle<()>>>,
}

struct Shared {
    image: Arc<Image>,
    limits: Limits,
    /// Held only briefly, since ticks take it.
    state: Mutex<State>,
    /// Held while compiling, so that nothing is compiled twice. It counts the instructions so far.
    compiler: Mutex<u64>,
    compiled: AtomicUsize,
    is_cancelled: AtomicBool,
}

#[derive(Default)]
struct State {
    code: Vec<Option<Arc<Code>>>,
    queue: Vec<Edition>,
    /// Whether the thread will look at the queue again.
    is_draining: bool,
    report: JitReport,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Jit {
    pub fn new(image: Arc<Image>, limits: &Limits) -> Self {
        let (state, compiler, compiled, is_cancelled) = Default::default();
        let shared =
            Shared { image, limits: limits.clone(), state, compiler, compiled, is_cancelled };
        Jit { shared: Arc::new(shared), thread: Mutex::default() }
    }

    pub fn report(&self) -> JitReport {
        lock(&self.shared.state).report.clone()
    }

    /// Compiles those of `editions` that have no code yet, on this thread.
    pub(super) fn compile(&self, editions: Vec<Edition>) -> Result {
        if editions.is_empty() { Ok(()) } else { self.shared.compile(editions) }
    }

    /// Has `editions` compiled on another thread, which ends when it has nothing left to do.
    pub(super) fn request(&self, editions: &[Edition]) {
        let mut state = lock(&self.shared.state);
        // Apple's hardened runtime grants the memory, and then ends the process that runs it.
        if cfg!(all(target_vendor = "apple", not(feature = "apple-jit"))) {
            state.report.refusal =
                Some("machine code on Apple's systems needs the `apple-jit` feature".into());
        }
        if state.report.refusal.is_some() {
            return;
        }
        // Freeing the program waits for the function that is being compiled.
        let is_quick =
            |it: &&Edition| sbvm_jit::is_quick(self.shared.image.unit(Id::new(it.0 / 2)));
        state.queue.extend(editions.iter().filter(is_quick));
        if state.is_draining {
            return;
        }
        let (shared, mut thread) = (Arc::clone(&self.shared), lock(&self.thread));
        // The last thread has let go of the state for good, and is as good as gone.
        thread.take().map(JoinHandle::join);
        match std::thread::Builder::new().name("sbvm-jit".into()).spawn(move || shared.drain()) {
            Ok(spawned) => (*thread, state.is_draining) = (Some(spawned), true),
            Err(error) => {
                state.report.refusal = Some(format!("no thread could be started: {error}"))
            }
        }
    }

    /// Copies the program's code to a world, if there is more than it has `seen`. Returns whether there was.
    #[inline]
    pub(super) fn take_up(&self, code: &mut Vec<Option<Arc<Code>>>, seen: &mut usize) -> bool {
        let is_new = self.shared.compiled.load(Relaxed) != *seen;
        if is_new {
            let state = lock(&self.shared.state);
            code.resize(state.code.len(), None);
            for (ours, theirs) in
                code.iter_mut().zip(&state.code).filter(|(ours, _)| ours.is_none())
            {
                ours.clone_from(theirs);
            }
            *seen = state.report.compiled;
        }
        is_new
    }
}

impl Drop for Jit {
    fn drop(&mut self) {
        self.shared.is_cancelled.store(true, Relaxed);
        lock(&self.thread).take().map(JoinHandle::join);
    }
}

impl Shared {
    fn compile(&self, mut editions: Vec<Edition>) -> Result {
        let mut instructions = lock(&self.compiler);
        sort_by_number(&mut editions, |edition| edition.0 as u64);
        editions.dedup();
        let state = lock(&self.state);
        editions.retain(|edition| state.code.get(edition.0).is_none_or(Option::is_none));
        drop(state);

        let unit = |&Edition(at): &Edition| {
            (
                self.image.unit(Id::new(at / 2)),
                if at % 2 == 0 { Width::Narrow } else { Width::Wide },
            )
        };
        editions.retain(|edition| sbvm_jit::is_compilable(unit(edition).0));
        if editions.is_empty() {
            return Ok(());
        }
        let units: Vec<_> = editions.iter().map(unit).collect();
        let total =
            *instructions + units.iter().map(|&(unit, _)| sbvm_jit::size(unit) as u64).sum::<u64>();
        self.limits.check(Limit::JitInstructions, total)?;
        let start = Instant::now();
        let code = sbvm_jit::compile(&units, &self.is_cancelled)
            .map_err(|error| Error::new(ErrorKind::JitUnavailable, error))?;
        *instructions = total;

        let mut state = lock(&self.state);
        state.code.resize(2 * self.image.tables().units.len(), None);
        for (edition, code) in editions.iter().zip(code) {
            state.code[edition.0] = Some(Arc::new(code));
        }
        state.report.compiled += editions.len();
        state.report.time += start.elapsed();
        self.compiled.store(state.report.compiled, Relaxed);
        Ok(())
    }

    fn drain(&self) {
        loop {
            let mut state = lock(&self.state);
            let rest = state.queue.len().saturating_sub(BATCH);
            let batch = state.queue.split_off(rest);
            if batch.is_empty() || state.report.refusal.is_some() {
                state.is_draining = false;
                return;
            }
            drop(state);
            if let Err(error) = self.compile(batch) {
                lock(&self.state).report.refusal = Some(error.to_string());
            }
        }
    }
}
