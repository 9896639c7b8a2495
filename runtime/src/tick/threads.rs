//! Shares a phase's blocks among threads.

use std::sync::{Mutex, PoisonError};

use super::batches::Callee;
use super::phase::Phase;
use super::worker::Worker;
use crate::Host;
use crate::store::Block;

/// Runs of blocks for each thread to claim: enough to even out the load.
const SHARES_PER_THREAD: usize = 8;

/// The blocks that are due, by ascending index; and all blocks.
type Work<'a> = (&'a [u32], &'a mut [Block]);

/// The hosts of one tick, one for each thread.
pub(crate) trait Hosts {
    fn count(&self) -> usize;

    /// Hears of what happens outside the phases.
    fn first(&mut self) -> &mut dyn Host;

    fn run(&mut self, phase: &Phase<'_>, work: Work<'_>, workers: &mut [Worker]);
}

pub(crate) struct Alone<'h>(pub &'h mut dyn Callee);

impl Hosts for Alone<'_> {
    fn count(&self) -> usize {
        1
    }

    fn first(&mut self) -> &mut dyn Host {
        self.0
    }

    fn run(&mut self, phase: &Phase<'_>, (due, blocks): Work<'_>, workers: &mut [Worker]) {
        phase.run(due, (0, blocks), &mut workers[0], self.0);
    }
}

impl<H: Host + Send> Hosts for &mut [H] {
    fn count(&self) -> usize {
        self.len()
    }

    fn first(&mut self) -> &mut dyn Host {
        &mut self[0]
    }

    fn run(&mut self, phase: &Phase<'_>, (due, mut blocks): Work<'_>, workers: &mut [Worker]) {
        if due.len() < 2 {
            return phase.run(due, (0, blocks), &mut workers[0], &mut self[0]);
        }
        let (size, mut next) = (due.len().div_ceil(workers.len() * SHARES_PER_THREAD), 0);
        let shares = Mutex::new(due.chunks(size).map(move |due| {
            let first = std::mem::replace(&mut next, due[due.len() - 1] as usize + 1);
            (due, (first, blocks.split_off_mut(..next - first).unwrap_or_default()))
        }));
        let claim = || shares.lock().unwrap_or_else(PoisonError::into_inner).next();
        fork(workers, self, &|worker, host| {
            while let Some((due, blocks)) = claim() {
                phase.run(due, blocks, worker, host);
            }
        });
    }
}

/// Calls `work` for each worker and its host, on rayon's threads.
fn fork<H: Host + Send>(
    workers: &mut [Worker],
    hosts: &mut [H],
    work: &(impl Fn(&mut Worker, &mut H) + Sync),
) {
    if let ([worker], [host]) = (&mut *workers, &mut *hosts) {
        return work(worker, host);
    }
    let half = hosts.len() / 2;
    let ((left, right), (left_hosts, right_hosts)) =
        (workers.split_at_mut(half), hosts.split_at_mut(half));
    rayon::join(|| fork(left, left_hosts, work), || fork(right, right_hosts, work));
}
