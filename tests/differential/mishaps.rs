//! No tick ends a world: after a panic in any handler or a tick past a limit, the world saves, restores
//! and ticks on, and each action is halted at most once.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Mutex;
use std::time::Duration;

use sbvm::{
    Action, Batch, Channel, Checks, Entered, Entity, ErrorKind, Halted, Host, Limit, Limits,
    Outcome, Status,
};
use sbvm_base::hash::combine;
use sbvm_oracle::{self as oracle, Case, Disturbance, Spawn};

use crate::subject::{Mode, Subject};

/// How many ticks of a game had a panic, and how many passed the limit.
#[derive(Clone, Copy, Debug, Default)]
pub struct Mishaps {
    pub panics: usize,
    pub overloads: usize,
}

/// Plays a case with so few quantifier `steps`, and a host that panics now and then.
pub fn survive(case: &Case, mode: Mode, steps: u64) -> Mishaps {
    let mut sources = sbvm::Sources::new();
    sources.add("world.sb", &case.source).add("sbvm.toml", &case.manifest);
    let compiler =
        sbvm::Compiler::new().limits(Limits::default().with(Limit::QuantifierSteps, steps));
    let sbir = compiler.compile_to_sbir(&sources).unwrap().output;
    let subject = Subject::new(&compiler.compile_sbir(&sbir).unwrap(), &case.script, mode);
    let mut game = Unlucky { subject, mode, ledger: Mutex::default(), mishaps: Mishaps::default() };
    oracle::play(&case.script, &sbvm_sbir::decode(&sbir, &Limits::default()).unwrap(), &mut game);
    game.mishaps
}

/// The actions that the game believes to be running, and what it has heard that cannot be.
#[derive(Default)]
struct Ledger {
    running: BTreeMap<(Entity, Channel), Action>,
    faults: Vec<String>,
}

impl Ledger {
    /// Takes the action that runs in a `place`, which must be the `expected` one.
    fn end(&mut self, place: (Entity, Channel), expected: Option<Action>, what: &str) {
        if self.running.remove(&place) != expected {
            self.faults.push(format!("{what} of {place:?}"));
        }
    }
}

/// What the host panics with.
struct Trip;

struct Clumsy<'a> {
    ledger: &'a Mutex<Ledger>,
    tick: u64,
}

impl Clumsy<'_> {
    fn roll(&self, entity: Entity, salt: u64) -> u64 {
        combine(combine(self.tick, entity.number()), salt)
    }

    fn trips(&self, entity: Entity, salt: u64) -> bool {
        self.tick % 3 == 1 && self.roll(entity, salt).is_multiple_of(7)
    }

    fn stumble(&self, entity: Entity, salt: u64) {
        if self.trips(entity, salt) {
            resume_unwind(Box::new(Trip));
        }
    }
}

impl Host for Clumsy<'_> {
    fn act(&mut self, batch: &mut Batch<'_>) {
        let (action, all, mut ledger) =
            (batch.action(), batch.entities(), self.ledger.lock().unwrap());
        let trips = self.trips(all[0], action.to_bits());
        if batch.is_instant() {
            drop(ledger);
            return self.stumble(all[0], action.to_bits());
        }
        batch.each(|actor| {
            ledger.end(
                (actor.entity(), actor.channel()),
                actor.is_poll().then_some(action),
                "a start or a poll",
            );
            let statuses = [Status::Success, Status::Failure, Status::Running, Status::Pending];
            let status = statuses[(self.roll(actor.entity(), !action.to_bits()) % 4) as usize];
            if !trips && matches!(status, Status::Running | Status::Pending) {
                ledger.running.insert((actor.entity(), actor.channel()), action);
            }
            status
        });
        drop(ledger);
        self.stumble(all[0], action.to_bits());
    }

    fn check(&mut self, checks: &mut Checks<'_>) {
        for (at, &entity) in checks.entities().iter().enumerate() {
            checks.answer(at, self.roll(entity, 0).is_multiple_of(2));
        }
        self.stumble(checks.entities()[0], 1);
    }

    fn halt(&mut self, halted: Halted) {
        self.ledger.lock().unwrap().end(
            (halted.entity, halted.channel),
            Some(halted.action),
            "a halt",
        );
        self.stumble(halted.entity, 2);
    }

    fn enter(&mut self, entered: Entered<'_>) {
        self.stumble(entered.entities[0], 3);
    }
}

/// Takes a script's steps, and ticks with a host of its own.
struct Unlucky {
    subject: Subject,
    mode: Mode,
    ledger: Mutex<Ledger>,
    mishaps: Mishaps,
}

impl oracle::Engine for Unlucky {
    fn tick(&mut self, millis: i64, _: &mut (impl oracle::Host + Send)) {
        let (world, ledger) = (&mut self.subject.world, &self.ledger);
        let tick = world.ticks();
        let mut hosts: Vec<_> = (0..self.mode.threads).map(|_| Clumsy { ledger, tick }).collect();
        let elapsed = Duration::from_millis(millis as u64);
        let ticked = catch_unwind(AssertUnwindSafe(|| world.tick_parallel(elapsed, &mut hosts)));
        match &ticked {
            Ok(Ok(())) => {}
            Ok(Err(error)) => {
                assert_eq!(error.kind(), ErrorKind::Limit(Limit::QuantifierSteps));
                self.mishaps.overloads += 1;
            }
            Err(panic) => {
                assert!(panic.is::<Trip>(), "the runtime panicked");
                self.mishaps.panics += 1;
            }
        }
        assert_eq!(world.ticks(), tick + 1);

        let Ledger { running, faults } = self.ledger.get_mut().unwrap();
        assert!(faults.is_empty(), "in tick {tick}: {faults:?}");
        let doing = |entity| {
            world.running_actions(entity).unwrap().map(move |it| ((entity, it.channel), it.action))
        };
        assert_eq!(*running, world.entities().flat_map(doing).collect(), "after tick {tick}");
        running.retain(|&(entity, channel), _| {
            let ticket = world
                .running_actions(entity)
                .unwrap()
                .find(|it| it.channel == channel)
                .and_then(|it| it.ticket);
            let is_due = combine(tick + u64::from(channel.0), entity.number()).is_multiple_of(4);
            !ticket.is_some_and(|ticket| is_due && world.complete(ticket, Outcome::Success))
        });
        if !matches!(ticked, Ok(Ok(()))) {
            // A restore has steps to spare, so the world mostly goes on without one.
            let saved = world.save().unwrap();
            let mut copy = sbvm::World::builder(world.program())
                .calendar(world.calendar().clone())
                .build()
                .unwrap();
            assert_eq!(copy.restore(&saved).unwrap(), []);
            assert!(copy.save().unwrap() == saved, "a restored world saves other bytes");
        }
    }

    fn spawn(&mut self, template: &str, overrides: &[(String, oracle::Value)]) -> Spawn {
        self.subject.spawn(template, overrides)
    }

    fn despawn(&mut self, entity: Spawn) {
        self.subject.despawn(entity);
    }

    fn relate(&mut self, name: &str, participants: &[Spawn]) -> Spawn {
        self.subject.relate(name, participants)
    }

    fn send(&mut self, entities: &[Spawn], event: &str) {
        self.subject.send(entities, event);
    }

    fn get(&mut self, entity: Spawn, field: &str) -> Option<oracle::Value> {
        self.subject.get(entity, field)
    }

    fn set(&mut self, entity: Spawn, field: &str, value: &oracle::Value) {
        self.subject.set(entity, field, value);
    }

    fn set_many(&mut self, whole: Option<&str>, field: &str, writes: &[(Spawn, oracle::Value)]) {
        self.subject.set_many(whole, field, writes);
    }

    fn set_paused(&mut self, entity: Spawn, paused: bool) {
        self.subject.set_paused(entity, paused);
    }

    fn set_tick_period(&mut self, entity: Spawn, period: u32) {
        self.subject.set_tick_period(entity, period);
    }

    /// The script's own host has started nothing.
    fn complete(&mut self, _: Spawn, _: oracle::Channel, _: bool) -> bool {
        false
    }

    fn disturb(&mut self, disturbance: Disturbance) {
        self.subject.disturb(disturbance);
    }
}
