//! What the game's part remembers of each entity.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use sbvm_base::{Limit, Limits};
use sbvm_runtime::{Entity, Outcome, Ticket};

use super::stage::Stage;
use crate::error::{Error, Result};
use crate::saved::Progress;
use crate::scenario::{Pace, Script};

/// Indexed by spawn number. One thread at a time acts for an entity, so the atomics only share the
/// tables and order nothing.
pub struct Ledger {
    /// For each deed whose result varies, how often each entity has started it.
    starts: Vec<Vec<AtomicU32>>,
    /// For each entity's polled action: twice the tick at which it ends, plus 1 if it fails.
    polls: Vec<AtomicU64>,
}

impl Ledger {
    pub fn new(script: &Script, limits: &Limits) -> Result<Self> {
        let entities = |is_needed: bool| if is_needed { script.names.capacity() } else { 0 };
        let starts: Vec<_> =
            script.deeds.iter().map(|deed| entities(deed.results.len() > 1)).collect();
        let polls = entities(script.deeds.iter().any(|deed| matches!(deed.pace, Pace::Polled(_))));
        let bytes =
            starts.iter().fold(8 * polls as u64, |sum, &len| sum.saturating_add(4 * len as u64));
        limits.check(Limit::WorldBytes, bytes).map_err(Error::TooManyCounts)?;
        let starts =
            starts.into_iter().map(|len| (0..len).map(|_| AtomicU32::new(0)).collect()).collect();
        Ok(Ledger { starts, polls: (0..polls).map(|_| AtomicU64::new(0)).collect() })
    }

    /// Counts a start of the deed at `deed`, and returns how many came before.
    #[inline]
    pub fn count_start(&self, deed: usize, entity: Entity) -> usize {
        self.starts[deed].get(entity.number() as usize).map_or(0, |count| {
            let before = count.load(Relaxed);
            count.store(before.saturating_add(1), Relaxed);
            before as usize
        })
    }

    pub fn begin_poll(&self, entity: Entity, end: u64, outcome: Outcome) {
        if let Some(poll) = self.polls.get(entity.number() as usize) {
            poll.store(
                end.min(u64::MAX >> 1) << 1 | u64::from(outcome == Outcome::Failure),
                Relaxed,
            );
        }
    }

    /// How an entity's polled action ends, if it has by `tick`.
    pub fn poll(&self, entity: Entity, tick: u64) -> Option<Outcome> {
        let poll = self.polls.get(entity.number() as usize).map_or(0, |poll| poll.load(Relaxed));
        (poll >> 1 <= tick).then_some(super::OUTCOMES[poll as usize & 1])
    }

    pub fn bytes(&self) -> usize {
        self.starts.iter().map(|counts| size_of_val(&**counts)).sum::<usize>()
            + size_of_val(&*self.polls)
    }

    pub fn save(&self, script: &Script, stages: &[Stage<'_>]) -> Progress {
        let counts = |counts: &[AtomicU32]| {
            (0..).zip(counts.iter().map(|it| it.load(Relaxed))).filter(|it| it.1 > 0).collect()
        };
        let starts = script
            .deeds
            .iter()
            .zip(&self.starts)
            .map(|(deed, it)| (deed.action.to_bits(), counts(it)));
        let polls = (0..).zip(self.polls.iter().map(|it| it.load(Relaxed))).filter(|it| it.1 > 0);
        let pending =
            stages.iter().flat_map(Stage::pending).map(|(due, action, outcome, ticket)| {
                (due, action.to_bits(), outcome == Outcome::Failure, ticket.to_bits())
            });
        let mut saved = Progress {
            starts: starts.collect(),
            polls: polls.collect(),
            pending: pending.collect(),
        };
        saved.pending.sort_unstable();
        saved
    }

    /// Takes up what [`Ledger::save`] gave.
    pub fn restore(&self, script: &Script, saved: Progress, stage: &mut Stage<'_>) -> Result {
        for (action, counts) in saved.starts {
            let deed = script.deeds.iter().position(|deed| deed.action.to_bits() == action);
            for (number, count) in counts {
                deed.and_then(|deed| self.starts[deed].get(number as usize))
                    .inspect(|it| it.store(count, Relaxed));
            }
        }
        for (number, poll) in saved.polls {
            self.polls.get(number as usize).inspect(|it| it.store(poll, Relaxed));
        }
        for (due, action, fails, ticket) in saved.pending {
            let ticket = Ticket::from_bits(ticket).ok_or(Error::DamagedSnapshot)?;
            stage.carry_over((
                due,
                sbvm_runtime::Action::from_bits(action),
                super::OUTCOMES[usize::from(fails)],
                ticket,
            ));
        }
        Ok(())
    }
}
