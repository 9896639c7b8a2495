//! The host of one thread: carries actions out as a script says.

use sbvm_report::{Log, What};
use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use sbvm_base::hash;
use sbvm_runtime::{
    Action, Actor, Batch, Channel, Checks, Entered, Entity, Halted, Host, Outcome, Status, Ticket,
    World,
};

use super::OUTCOMES;
use super::checksum::{of_events, total_weight, weight};

use super::ledger::Ledger;

use crate::scenario::{Answer, Arguments, Deed, Pace, Script};

/// A random answer stands for this many ticks.
const ANSWER_TICKS: u64 = 16;

/// The kinds of event in a checksum, after those of [`OUTCOMES`].
const START: u64 = 2;
const HALT: u64 = 3;
const ENTER: u64 = 4;

/// A pending action: when it is due, and how it will end.
#[derive(Clone, Copy)]
pub struct Pending {
    pub due: u64,
    pub action: Action,
    pub outcome: Outcome,
    pub channel: Channel,
    pub ticket: Ticket,
}

/// The pending starts of one action that will end one way. All take equally long, so they are due
/// in the order that they began.
#[derive(Default)]
struct Queue {
    tickets: VecDeque<Ticket>,
    /// When each run of tickets is due and on which channel, and how long it is.
    runs: VecDeque<((u64, Channel), usize)>,
}

impl Queue {
    #[inline]
    fn extend(&mut self, due: (u64, Channel), tickets: impl ExactSizeIterator<Item = Ticket>) {
        match self.runs.back_mut() {
            Some((last, count)) if *last == due => *count += tickets.len(),
            _ => self.runs.push_back((due, tickets.len())),
        }
        self.tickets.extend(tickets);
    }
}

#[repr(align(128))]
pub struct Stage<'s> {
    script: &'s Script,
    ledger: Arc<Ledger>,
    deeds: FxHashMap<Action, usize>,
    answers: FxHashMap<Action, Answer>,
    /// For each deed, and each of [`OUTCOMES`].
    queues: Vec<[Queue; 2]>,
    /// From before a snapshot, when the script may have been another; the soonest first.
    carried: VecDeque<Pending>,
    /// Who was just completed, where more than a checksum needs to know.
    completed: Vec<Entity>,
    tick: u64,
    /// The successes of this tick that are yet to befall others, each with who acted.
    pub owed: Vec<(Entity, &'s Deed, Arguments)>,
    pub started: u64,
    pub checksum: u64,
    pub log: Option<Log>,
}

impl<'s> Stage<'s> {
    pub fn new(script: &'s Script, ledger: Arc<Ledger>) -> Self {
        Stage {
            script,
            ledger,
            deeds: script.deeds.iter().enumerate().map(|(at, deed)| (deed.action, at)).collect(),
            answers: script.answers.iter().copied().collect(),
            queues: script.deeds.iter().map(|_| Default::default()).collect(),
            carried: VecDeque::new(),
            completed: Vec::new(),
            tick: 0,
            owed: Vec::new(),
            started: 0,
            checksum: 0,
            log: None,
        }
    }

    /// Completes the actions that are due before `tick`.
    pub fn begin(&mut self, tick: u64, world: &mut World) {
        self.take_due(tick, |stage, alike, tickets| stage.complete(world, alike, tickets));
    }

    /// Likewise for all `stages`, and each entity's in the order that they started.
    pub fn begin_in_order(stages: &mut [Self], tick: u64, world: &mut World) {
        let mut all = Vec::new();
        for stage in stages.iter_mut() {
            stage.take_due(tick, |stage, alike, tickets| {
                let length = stage
                    .deed(alike.action)
                    .map_or(0, |it| if let Pace::Pending(ticks) = it.pace { ticks } else { 0 });
                all.extend(tickets.iter().map(|&ticket| {
                    (alike.due.saturating_sub(length), Pending { ticket, ..alike })
                }));
            });
        }
        // One entity's tickets of one tick sort as its starts do.
        all.sort_unstable_by_key(|&(start, pending)| (start, pending.ticket));
        all.into_iter().for_each(|(_, it)| stages[0].complete(world, it, &[it.ticket]));
    }

    fn deed(&self, action: Action) -> Option<&'s Deed> {
        self.deeds.get(&action).map(|&at| &self.script.deeds[at])
    }

    /// Moves on to `tick`, and hands out the tickets that are due by then, with the first of those alike.
    #[inline]
    fn take_due(&mut self, tick: u64, mut take: impl FnMut(&mut Self, Pending, &[Ticket])) {
        self.tick = tick;
        while let Some(pending) = self.carried.pop_front_if(|it| it.due <= tick) {
            take(self, pending, &[pending.ticket]);
        }
        let mut queues = std::mem::take(&mut self.queues);
        for (&Deed { action, .. }, queues) in self.script.deeds.iter().zip(&mut queues) {
            for (queue, outcome) in queues.iter_mut().zip(OUTCOMES) {
                while let Some(((due, channel), count)) =
                    queue.runs.pop_front_if(|((due, _), _)| *due <= tick)
                {
                    let (front, back) = queue.tickets.as_slices();
                    for tickets in [
                        &front[..count.min(front.len())],
                        &back[..count.saturating_sub(front.len())],
                    ] {
                        if let Some(&ticket) = tickets.first() {
                            take(self, Pending { due, action, outcome, channel, ticket }, tickets);
                        }
                    }
                    queue.tickets.drain(..count);
                }
            }
        }
        self.queues = queues;
    }

    #[inline]
    fn complete(
        &mut self,
        world: &mut World,
        alike @ Pending { action, outcome, channel, .. }: Pending,
        tickets: &[Ticket],
    ) {
        let deed = self.deed(action);
        let arguments = match tickets {
            _ if !deed.is_some_and(Deed::needs_arguments) => Arguments::new(),
            [ticket] => self.ledger.arguments().remove(ticket).unwrap_or_default(),
            _ => return tickets.chunks(1).for_each(|one| self.complete(world, alike, one)),
        };
        let effective = deed.filter(|it| outcome == Outcome::Success && it.has_effect());
        let (mut sum, mut completed) = (0_u64, std::mem::take(&mut self.completed));
        let is_listed = self.log.is_some() || effective.is_some();
        world.complete_many(tickets, outcome, |entity| {
            sum = sum.wrapping_add(weight(entity));
            completed.extend(is_listed.then_some(entity));
        });
        for entity in completed.drain(..) {
            if let Some(deed) = effective {
                deed.own.apply(&mut (&mut *world, entity), entity, &arguments);
                deed.affect_others(world, entity, &arguments);
            }
            self.record(entity, channel, || What::Completed(action, outcome));
        }
        self.completed = completed;
        self.add(outcome as u64, action.to_bits(), sum);
    }

    pub fn pending(&self) -> impl Iterator<Item = Pending> {
        let queues = self
            .script
            .deeds
            .iter()
            .zip(&self.queues)
            .flat_map(|(deed, it)| it.iter().zip(OUTCOMES).map(move |it| (deed, it)));
        let queued = queues.flat_map(|(deed, (queue, outcome))| {
            let dues = queue.runs.iter().flat_map(|&(due, count)| std::iter::repeat_n(due, count));
            dues.zip(&queue.tickets).map(move |((due, channel), &ticket)| Pending {
                due,
                action: deed.action,
                outcome,
                channel,
                ticket,
            })
        });
        queued.chain(self.carried.iter().copied())
    }

    pub fn carry_over(&mut self, pending: Pending) {
        self.carried.push_back(pending);
    }

    pub fn bytes(&self) -> usize {
        self.queues
            .iter()
            .flatten()
            .map(|queue| queue.tickets.capacity() * size_of::<Ticket>())
            .sum()
    }

    #[inline]
    fn add(&mut self, kind: u64, subject: u64, weight: u64) {
        self.checksum = self.checksum.wrapping_add(of_events(self.tick, kind, subject, weight));
    }

    #[inline]
    fn record(&mut self, entity: Entity, channel: Channel, what: impl FnOnce() -> What) {
        if let Some(log) = &mut self.log {
            log.end(entity, channel, what());
        }
    }

    /// Starts or polls an action whose course differs between entities.
    fn act_one(
        &mut self,
        action: Action,
        deed: Option<usize>,
        actor: &mut Actor<'_, '_>,
    ) -> Status {
        let (entity, tick, plan) =
            (actor.entity(), self.tick, deed.map(|at| &self.script.deeds[at]));
        let outcome = match deed.zip(plan) {
            _ if actor.is_poll() => self.ledger.poll(actor, tick),
            None => Some(Outcome::Success),
            Some((at, plan)) => {
                let odds = || {
                    let site = hash::combine(action.to_bits(), actor.channel().0.into());
                    hash::float_between(
                        hash::draw(self.script.seed, entity.number(), site, tick),
                        0.0,
                        1.0,
                    )
                };
                let outcome = match plan.fails > 0.0 && odds() <= plan.fails {
                    true => Outcome::Failure,
                    false => {
                        plan.results
                            [self.ledger.count_start(at, entity).min(plan.results.len() - 1)]
                    }
                };
                match plan.pace {
                    Pace::AtOnce => Some(outcome),
                    Pace::Polled(ticks) => {
                        self.ledger.begin_poll(actor, tick.saturating_add(ticks), outcome);
                        None
                    }
                    Pace::Pending(ticks) => {
                        let ticket = actor.defer();
                        if plan.needs_arguments() {
                            self.ledger.arguments().insert(ticket, arguments_of(actor));
                        }
                        let ticket = [ticket].into_iter();
                        self.queues[at][outcome as usize]
                            .extend((tick.saturating_add(ticks), actor.channel()), ticket);
                        return Status::Pending;
                    }
                }
            }
        };
        let Some(outcome) = outcome else { return Status::Running };
        if let Some(plan) = plan.filter(|_| outcome == Outcome::Success) {
            let arguments =
                if plan.needs_arguments() { arguments_of(actor) } else { Arguments::new() };
            plan.own.apply(actor, entity, &arguments);
            self.owed.extend((!plan.others.is_empty()).then_some((entity, plan, arguments)));
        }
        self.add(outcome as u64, action.to_bits(), weight(entity));
        self.record(entity, actor.channel(), || What::Finished(action, outcome));
        outcome.into()
    }
}

fn arguments_of(actor: &Actor<'_, '_>) -> Arguments {
    actor.arguments().map(|(name, value)| (name.to_owned(), value)).collect()
}

impl Host for Stage<'_> {
    fn act(&mut self, batch: &mut Batch<'_>) {
        let (action, entities) = (batch.action(), batch.entities());
        let deed = self.deeds.get(&action).copied();
        if !batch.is_poll() {
            let weight = total_weight(entities);
            self.started += entities.len() as u64;
            self.add(START, action.to_bits(), weight);
            if let Some(log) = &mut self.log {
                log.start(batch);
            }
            // Where all entities fare alike, the batch is answered as one.
            match deed.map(|at| (at, &self.script.deeds[at])) {
                Some((at, deed @ Deed { pace: Pace::Pending(ticks), results, .. }))
                    if deed.is_uniform() =>
                {
                    let tickets = batch.defer_all();
                    return self.queues[at][results[0] as usize]
                        .extend((self.tick.saturating_add(*ticks), batch.channel()), tickets);
                }
                None if self.log.is_none() => {
                    return self.add(Outcome::Success as u64, action.to_bits(), weight);
                }
                _ => {}
            }
        }
        batch.each(|actor| self.act_one(action, deed, actor));
    }

    fn check(&mut self, checks: &mut Checks<'_>) {
        let (action, answer) = (checks.action(), self.answers.get(&checks.action()));
        if let Some(&Answer::Field(field)) = answer {
            return checks.answer_from(field);
        }
        for (at, entity) in checks.entities().iter().enumerate() {
            let period = (self.tick + entity.number()) / ANSWER_TICKS;
            let coin =
                || hash::draw(self.script.seed, entity.number(), action.to_bits(), period) & 1 != 0;
            checks.answer(at, answer.is_none() || coin());
        }
    }

    fn mixes_templates(&self) -> bool {
        true
    }

    fn halt(&mut self, halted: Halted) {
        self.add(HALT, halted.action.to_bits(), weight(halted.entity));
        self.record(halted.entity, halted.channel, || What::Halted(halted.action));
    }

    fn enter(&mut self, entered: Entered<'_>) {
        let Entered { arc, state, entities, .. } = entered;
        self.add(
            ENTER,
            hash::name_key(arc) ^ hash::name_key(state).rotate_left(1),
            total_weight(entities),
        );
        if let Some(log) = &mut self.log {
            log.enter(entered);
        }
    }
}
