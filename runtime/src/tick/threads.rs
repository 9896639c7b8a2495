//! Shares a phase's blocks among threads.

use std::sync::{Mutex, PoisonError};

use super::batches::{ByTemplate, Templates};
use super::guard::{Guarded, Panics};
use super::phase::Phase;
use super::worker::Worker;
use crate::error::Result;
use crate::store::Block;
use crate::{Halted, Host, Program};

/// Runs of blocks for each thread to claim: enough to even out the load.
const SHARES_PER_THREAD: usize = 8;

/// The blocks that are due, by ascending index; and all blocks.
type Work<'a> = (&'a [u32], &'a mut [Block]);

/// The hosts of one tick, one for each thread.
pub(crate) trait Hosts {
    fn count(&self) -> usize;

    /// See [`Host::fits`].
    fn fit(&self, program: &Program) -> Result;

    /// Tells the first of a halt outside the phases.
    fn halt(&mut self, halted: Halted, panics: &Panics);

    fn run(&mut self, phase: &Phase<'_>, work: Work<'_>, workers: &mut [Worker]);
}

pub(crate) struct Alone<'h, H>(pub &'h mut H);

impl<H: Host> Hosts for Alone<'_, H> {
    fn count(&self) -> usize {
        1
    }

    fn fit(&self, program: &Program) -> Result {
        self.0.fits(program)
    }

    fn halt(&mut self, halted: Halted, panics: &Panics) {
        Guarded { host: self.0, panics }.halt(halted);
    }

    fn run(&mut self, phase: &Phase<'_>, (due, blocks): Work<'_>, workers: &mut [Worker]) {
        phase.run(due, (0, blocks), &mut workers[0], &mut phase.wrap(self.0));
    }
}

impl<H: Host + Send> Hosts for &mut [H] {
    fn count(&self) -> usize {
        self.len()
    }

    fn fit(&self, program: &Program) -> Result {
        self.iter().try_for_each(|host| host.fits(program))
    }

    fn halt(&mut self, halted: Halted, panics: &Panics) {
        Alone(&mut self[0]).halt(halted, panics);
    }

    fn run(&mut self, phase: &Phase<'_>, (due, mut blocks): Work<'_>, workers: &mut [Worker]) {
        if due.len() < 2 {
            return Alone(&mut self[0]).run(phase, (due, blocks), workers);
        }
        let (size, mut next) = (due.len().div_ceil(workers.len() * SHARES_PER_THREAD), 0);
        let shares = Mutex::new(due.chunks(size).map(move |due| {
            let first = std::mem::replace(&mut next, due[due.len() - 1] as usize + 1);
            (due, (first, blocks.split_off_mut(..next - first).unwrap_or_default()))
        }));
        let claim = || shares.lock().unwrap_or_else(PoisonError::into_inner).next();
        fork(workers, self, &|worker, host| {
            while let Some((due, blocks)) = claim() {
                phase.run(due, blocks, worker, &mut phase.wrap(host));
            }
        });
    }
}

impl Phase<'_> {
    /// A game's host, as a phase calls it.
    fn wrap<'h>(&'h self, host: &'h mut impl Host) -> impl Host {
        let (host, pages) =
            (Guarded { host, panics: self.panics }, self.around.reader.directory.pages());
        let templates =
            Templates { are_mixed: host.mixes_templates(), pages, declared: self.declared };
        ByTemplate { host, templates }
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
