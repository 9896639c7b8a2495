//! What the game's part remembers of each entity.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;
use sbvm_base::Limit;
use sbvm_runtime::{Action, Actor, Channel, Entity, Outcome, Program, Ticket, World};

use super::stage::{Pending, Stage};
use crate::error::{Error, Result};
use crate::saved::{Progress, SavedArguments, flatten, unflatten};
use crate::scenario::{Arguments, Pace, Script};

/// Indexed by spawn number. One thread at a time acts for an entity, so the atomics only share the
/// tables and order nothing.
pub struct Ledger {
    /// For each deed whose result varies, how often each entity has started it.
    starts: Vec<Vec<AtomicU32>>,
    /// For each entity and each of the `channels`, its polled action: twice the tick at which it ends, plus 1 if it fails.
    polls: Vec<AtomicU64>,
    channels: usize,
    /// What each pending action was started with, if its effect needs that.
    arguments: Mutex<FxHashMap<Ticket, Arguments>>,
}

/// Where a saved poll has its channel.
const CHANNEL_SHIFT: u32 = 56;

impl Ledger {
    pub fn new(script: &Script, program: &Program) -> Result<Self> {
        let (limits, channels) = (program.limits(), program.most_actions_at_once());
        let entities = |is_needed: bool| if is_needed { script.names.capacity() } else { 0 };
        let starts: Vec<_> =
            script.deeds.iter().map(|deed| entities(deed.results.len() > 1)).collect();
        let polls = channels
            * entities(script.deeds.iter().any(|deed| matches!(deed.pace, Pace::Polled(_))));
        let bytes =
            starts.iter().fold(8 * polls as u64, |sum, &len| sum.saturating_add(4 * len as u64));
        limits.check(Limit::WorldBytes, bytes).map_err(Error::TooManyCounts)?;
        let starts =
            starts.into_iter().map(|len| (0..len).map(|_| AtomicU32::new(0)).collect()).collect();
        Ok(Ledger {
            starts,
            polls: (0..polls).map(|_| AtomicU64::new(0)).collect(),
            channels,
            arguments: Mutex::default(),
        })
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

    fn poll_of(&self, number: u64, channel: Channel) -> Option<&AtomicU64> {
        self.polls.chunks(self.channels).nth(number as usize)?.get(channel.index())
    }

    pub fn begin_poll(&self, actor: &Actor<'_, '_>, end: u64, outcome: Outcome) {
        if let Some(poll) = self.poll_of(actor.entity().number(), actor.channel()) {
            poll.store(
                end.min(u64::MAX >> 1) << 1 | u64::from(outcome == Outcome::Failure),
                Relaxed,
            );
        }
    }

    /// How an entity's polled action ends, if it has by `tick`.
    pub fn poll(&self, actor: &Actor<'_, '_>, tick: u64) -> Option<Outcome> {
        let poll = self
            .poll_of(actor.entity().number(), actor.channel())
            .map_or(0, |poll| poll.load(Relaxed));
        (poll >> 1 <= tick).then_some(super::OUTCOMES[poll as usize & 1])
    }

    pub fn arguments(&self) -> MutexGuard<'_, FxHashMap<Ticket, Arguments>> {
        self.arguments.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn save_arguments(&self) -> Vec<SavedArguments> {
        let save = |(ticket, all): (&Ticket, &Arguments)| {
            (ticket.to_bits(), all.iter().map(|(name, it)| (name.clone(), flatten(it))).collect())
        };
        let mut saved: Vec<SavedArguments> = self.arguments().iter().map(save).collect();
        saved.sort_unstable_by_key(|it| it.0);
        saved
    }

    pub fn restore_arguments(&self, saved: Vec<SavedArguments>) -> Result {
        for (ticket, all) in saved {
            let all = all
                .into_iter()
                .map(|(name, it)| Some((name, unflatten(it)?)))
                .collect::<Option<_>>();
            let (ticket, all) = Ticket::from_bits(ticket).zip(all).ok_or(Error::DamagedSnapshot)?;
            self.arguments().insert(ticket, all);
        }
        Ok(())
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
        let channels = self.channels as u64;
        let places = (0..).map(|at| (at / channels) | (at % channels) << CHANNEL_SHIFT);
        let polls = places.zip(self.polls.iter().map(|it| it.load(Relaxed))).filter(|it| it.1 > 0);
        let pending = stages.iter().flat_map(Stage::pending).map(
            |Pending { due, action, outcome, ticket, .. }| {
                (due, action.to_bits(), outcome == Outcome::Failure, ticket.to_bits())
            },
        );
        let mut saved = Progress {
            starts: starts.collect(),
            polls: polls.collect(),
            pending: pending.collect(),
        };
        saved.pending.sort_unstable();
        saved
    }

    /// Takes up what [`Ledger::save`] gave.
    pub fn restore(
        &self,
        (script, world): (&Script, &World),
        saved: Progress,
        stage: &mut Stage<'_>,
    ) -> Result {
        for (action, counts) in saved.starts {
            let deed = script.deeds.iter().position(|deed| deed.action.to_bits() == action);
            for (number, count) in counts {
                deed.and_then(|deed| self.starts[deed].get(number as usize))
                    .inspect(|it| it.store(count, Relaxed));
            }
        }
        for (place, poll) in saved.polls {
            let (number, channel) =
                (place % (1 << CHANNEL_SHIFT), Channel((place >> CHANNEL_SHIFT) as u8));
            self.poll_of(number, channel).inspect(|it| it.store(poll, Relaxed));
        }
        let running = world
            .entities()
            .take_while(|_| self.channels > 1)
            .filter_map(|it| world.running_actions(it).ok())
            .flatten();
        let channels: FxHashMap<_, _> =
            running.filter_map(|it| Some((it.ticket?, it.channel))).collect();
        for (due, action, fails, ticket) in saved.pending {
            let ticket = Ticket::from_bits(ticket).ok_or(Error::DamagedSnapshot)?;
            let (action, outcome) =
                (Action::from_bits(action), super::OUTCOMES[usize::from(fails)]);
            let channel = channels.get(&ticket).copied().unwrap_or_default();
            stage.carry_over(Pending { due, action, outcome, channel, ticket });
        }
        Ok(())
    }
}
