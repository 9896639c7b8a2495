//! A program's machine code, and the thread that compiles it.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use sbvm_base::Limit;
use sbvm_bytecode::Id;
pub(crate) use sbvm_jit::Code;
use sbvm_jit::Width;

use super::Variant;
use crate::error::Result;
use crate::{Error, ErrorKind, JitReport, Program};

/// The background thread publishes after this many variants, so a large program speeds up in
/// steps, and is let go soon after its last world.
const BATCH: usize = 64;

#[derive(Default)]
pub(crate) struct Jit {
    /// Held only briefly, since ticks take it.
    state: Mutex<State>,
    /// Held while compiling, so that nothing is compiled twice. It counts the instructions so far.
    compiler: Mutex<u64>,
    compiled: AtomicUsize,
}

#[derive(Default)]
struct State {
    code: Vec<Option<Arc<Code>>>,
    queue: Vec<Variant>,
    has_thread: bool,
    report: JitReport,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Jit {
    pub fn report(&self) -> JitReport {
        lock(&self.state).report.clone()
    }

    /// Compiles those of `variants` that have no code yet, on this thread.
    pub(super) fn compile(&self, program: &Program, mut variants: Vec<Variant>) -> Result {
        if variants.is_empty() {
            return Ok(());
        }
        let mut instructions = lock(&self.compiler);
        variants.sort_unstable();
        variants.dedup();
        let state = lock(&self.state);
        variants.retain(|variant| state.code.get(variant.0).is_none_or(Option::is_none));
        drop(state);

        let unit = |&Variant(at): &Variant| {
            (
                program.image().unit(Id::new(at / 2)),
                if at % 2 == 0 { Width::Solo } else { Width::Crowd },
            )
        };
        variants.retain(|variant| sbvm_jit::is_compilable(unit(variant).0));
        if variants.is_empty() {
            return Ok(());
        }
        let units: Vec<_> = variants.iter().map(unit).collect();
        let total =
            *instructions + units.iter().map(|&(unit, _)| sbvm_jit::size(unit) as u64).sum::<u64>();
        program.limits().check(Limit::JitInstructions, total)?;
        let start = Instant::now();
        let code = sbvm_jit::compile(&units)
            .map_err(|error| Error::new(ErrorKind::JitUnavailable, error))?;
        *instructions = total;

        let mut state = lock(&self.state);
        state.code.resize(2 * program.tables().units.len(), None);
        for (variant, code) in variants.iter().zip(code) {
            state.code[variant.0] = Some(Arc::new(code));
        }
        state.report.compiled += variants.len();
        state.report.time += start.elapsed();
        self.compiled.store(state.report.compiled, Relaxed);
        Ok(())
    }

    /// Has `variants` compiled on another thread, which ends when it has nothing left to do.
    pub(super) fn request(&self, program: &Program, variants: &[Variant]) {
        let mut state = lock(&self.state);
        if state.report.refusal.is_some() {
            return;
        }
        state.queue.extend(variants);
        if !state.has_thread {
            let program = program.clone();
            let thread = std::thread::Builder::new().name("sbvm-jit".into());
            match thread.spawn(move || program.jit().drain(&program)) {
                Ok(_) => state.has_thread = true,
                Err(error) => {
                    state.report.refusal = Some(format!("no thread could be started: {error}"))
                }
            }
        }
    }

    fn drain(&self, program: &Program) {
        loop {
            let mut state = lock(&self.state);
            let rest = state.queue.len().saturating_sub(BATCH);
            let batch = state.queue.split_off(rest);
            if batch.is_empty() || state.report.refusal.is_some() {
                state.has_thread = false;
                return;
            }
            drop(state);
            if let Err(error) = self.compile(program, batch) {
                lock(&self.state).report.refusal = Some(error.to_string());
            }
        }
    }

    /// Copies the program's code to a world, if there is more than it has `seen`.
    #[inline]
    pub(super) fn take_up(&self, code: &mut Vec<Option<Arc<Code>>>, seen: &mut usize) {
        if self.compiled.load(Relaxed) != *seen {
            let state = lock(&self.state);
            code.resize(state.code.len(), None);
            for (ours, theirs) in
                code.iter_mut().zip(&state.code).filter(|(ours, _)| ours.is_none())
            {
                ours.clone_from(theirs);
            }
            *seen = state.report.compiled;
        }
    }
}
