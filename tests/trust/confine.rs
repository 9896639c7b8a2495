//! Runs a test in a process of its own, where the heap is its alone and can be capped.

use std::alloc::System;
use std::process::Command;
use std::{env, thread};

use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

#[global_allocator]
pub static HEAP: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const IS_CHILD: &str = "SBVM_TEST_IS_CONFINED";
const STACK_BYTES: usize = 512 << 10;

/// Runs the calling test again in a child process, which runs `test` on a small stack. The child
/// and what it starts are killed past 1.5 GiB of address space or a minute of processor time.
pub fn confined(test: impl FnOnce() + Send) {
    if env::var_os(IS_CHILD).is_some() {
        #[cfg(target_os = "linux")]
        for (resource, most) in [(rlimit::Resource::AS, 3 << 29), (rlimit::Resource::CPU, 60)] {
            resource.set(most, most).unwrap();
        }
        return thread::scope(|scope| {
            thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, test).unwrap();
        });
    }
    let name = thread::current().name().expect("a test's thread has its name").to_owned();
    let mut child = Command::new(env::current_exe().unwrap());
    let output = child.args([&name, "--exact", "--nocapture"]).env(IS_CHILD, "1").output().unwrap();
    let [out, err] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
    assert!(output.status.success() && out.contains("1 passed"), "{}\n{out}\n{err}", output.status);
}

/// The bytes that are allocated now.
pub fn heap_bytes() -> usize {
    let stats = HEAP.stats();
    stats.bytes_allocated - stats.bytes_deallocated
}
