//! Keeps a host's panic from cutting a tick short.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, PoisonError};

use crate::{Batch, Checks, Entered, Halted, Host};

/// The first panic of a tick, on any thread.
#[derive(Default)]
pub(crate) struct Panics(Mutex<Option<Box<dyn Any + Send>>>);

impl Panics {
    /// Nothing, if `call` panics.
    #[inline(always)]
    fn catch<T>(&self, call: impl FnOnce() -> T) -> Option<T> {
        catch_unwind(AssertUnwindSafe(call)).map_err(|panic| self.keep(panic)).ok()
    }

    #[cold]
    fn keep(&self, panic: Box<dyn Any + Send>) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(panic);
    }

    /// Passes it on to the caller, if there was one.
    pub fn resume(self) {
        if let Some(panic) = self.0.into_inner().unwrap_or_else(PoisonError::into_inner) {
            resume_unwind(panic);
        }
    }
}

/// A host that never panics. A batch or a check in which it would have, fails.
pub(super) struct Guarded<'a, H> {
    pub host: &'a mut H,
    pub panics: &'a Panics,
}

impl<H: Host> Host for Guarded<'_, H> {
    #[inline]
    fn act(&mut self, batch: &mut Batch<'_>) {
        if self.panics.catch(|| self.host.act(batch)).is_none() {
            batch.call.fail();
        }
    }

    #[inline]
    fn check(&mut self, checks: &mut Checks<'_>) {
        if self.panics.catch(|| self.host.check(checks)).is_none() {
            checks.0.fail();
        }
    }

    #[inline]
    fn halt(&mut self, halted: Halted) {
        self.panics.catch(|| self.host.halt(halted));
    }

    #[inline]
    fn enter(&mut self, entered: Entered<'_>) {
        self.panics.catch(|| self.host.enter(entered));
    }

    fn mixes_templates(&self) -> bool {
        self.panics.catch(|| self.host.mixes_templates()).unwrap_or(false)
    }
}
