//! The threads of parallel ticks.

use crate::failure::{Failure, Result};

/// Runs `work` where parallel ticks have `threads` threads.
pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    if threads == 1 {
        return work();
    }
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .map_err(Failure::new)?
        .install(work)
}
