//! A world's own threads.

use std::thread::JoinHandle;

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

/// Rayon's pool only tells its threads to end. This waits for them, so that the library can be
/// unloaded once its last handle is freed.
pub struct Pool {
    // Fields are dropped in this order.
    pool: ThreadPool,
    _threads: Threads,
}

struct Threads(Vec<JoinHandle<()>>);

impl Drop for Threads {
    fn drop(&mut self) {
        self.0.drain(..).for_each(|thread| _ = thread.join());
    }
}

impl Pool {
    pub fn new(count: usize) -> Result<Pool, ThreadPoolBuildError> {
        let mut threads = Threads(Vec::new());
        let pool = ThreadPoolBuilder::new()
            .num_threads(count)
            .spawn_handler(|thread| {
                let builder = std::thread::Builder::new().name(format!("sbvm-{}", thread.index()));
                builder.spawn(|| thread.run()).map(|spawned| threads.0.push(spawned))
            })
            .build()?;
        Ok(Pool { pool, _threads: threads })
    }

    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.pool.install(work)
    }
}
