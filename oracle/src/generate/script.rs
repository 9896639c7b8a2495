//! The game's side of a case.

use std::collections::BTreeMap;

use super::memory::INSTANTS;
use super::vocabulary::{ACTIONS, CHECKS, FOLK, Field, OWN_VIEW, PLACES, SHARED, TEMPLATES};
use super::{Dialect, Generator, pace};
use crate::{
    Calendar, Check, Completion, Disturbance, Outcome, Plan, Reply, Script, Spawn, Step, Tick,
    Value,
};

impl Generator<'_, '_> {
    pub(super) fn script(&mut self) -> Script {
        let seed = self.dice.int(0, i64::MAX) as u64;
        let population = self.population();
        let mut actions: BTreeMap<_, _> =
            ACTIONS.iter().map(|&name| (name.to_owned(), self.plan())).collect();
        if self.dialect == Dialect::Extended {
            actions.extend(INSTANTS.map(|name| (name.to_owned(), self.instant_plan())));
        }
        let checks = [
            Check::Field(self.dice.pick(&["armed", "tired", "weak"]).to_owned()),
            Check::Coin(self.dice.between(1, 9)),
            Check::Argument,
        ];
        let calendar = self.timing.calendar.clone();
        Script {
            seed,
            start_millis: self.timing.start,
            calendar: (calendar != Calendar::default()).then_some(calendar),
            actions,
            setters: Default::default(),
            senders: self.senders(),
            checks: CHECKS.map(str::to_owned).into_iter().zip(checks).collect(),
            ticks: self.ticks(population),
        }
    }

    /// Mostly a few; sometimes a crowd that ends near the edge of a block.
    fn population(&mut self) -> Vec<Step> {
        if self.is_sparse {
            let (first, spacing) = (self.everyone() + 1, self.dice.pick(&[9, 9, 13, 30, 150]));
            let crowds = [self.spawn(600, 1100), self.spawn(65, 200)];
            let entities =
                (first..=self.everyone()).filter(|it| it % spacing != 0).map(Spawn).collect();
            return crowds
                .into_iter()
                .chain([Step::SetPaused { entities, paused: true }])
                .collect();
        }
        let (least, most) = match self.dice.below(40) {
            0..=32 => (0, 5),
            33..=36 => (60, 70),
            37 => (250, 260),
            38 => (500, 530),
            _ => (1020, 1040),
        };
        vec![self.spawn(least, most), self.spawn(0, 3)]
    }

    fn spawn(&mut self, least: usize, most: usize) -> Step {
        let template = self.dice.pick(TEMPLATES).to_owned();
        let count = self.dice.between(least, most) as u32;
        let overridden = self.dice.pick(&[0, 0, 1, 2]);
        let fields = self.dice.deal(FOLK.to_vec(), overridden).into_iter();
        let place = self.extends(2).then_some(PLACES[0]);
        let overrides =
            fields.chain(place).map(|(name, sort)| (name.to_owned(), self.value(sort))).collect();
        self.spawned += u64::from(count);
        Step::Spawn { template, count, overrides }
    }

    fn plan(&mut self) -> Plan {
        // Most actions keep to one manner, so that some entities wait long and others never.
        let manner = self.dice.below(8);
        let starts = self.several(1, 4, |this, _| {
            let outcome = match if manner == 7 { this.dice.below(7) } else { manner } {
                0 | 1 => this.finish(),
                2 => Outcome::Running,
                3 | 4 => this.pending(&[1, 1, 2, 3, 5]),
                _ => this.pending(&[4, 8, 15, 30, 1000]),
            };
            this.reply(outcome)
        });
        let polls = self.several(2, 5, |this, position| {
            let outcome = match position {
                0 => this.finish(),
                4 => this.pending(&[1, 3, 10]),
                _ => Outcome::Running,
            };
            this.reply(outcome)
        });
        Plan { starts, polls }
    }

    pub(super) fn finish(&mut self) -> Outcome {
        if self.dice.one_in(3) { Outcome::Failure } else { Outcome::Success }
    }

    fn pending(&mut self, delays: &[usize]) -> Outcome {
        Outcome::Pending(Completion {
            delay: self.dice.pick(delays),
            success: !self.dice.one_in(3),
        })
    }

    pub(super) fn reply(&mut self, outcome: Outcome) -> Reply {
        let count = self.dice.pick(&[0, 0, 0, 1, 1, 2]);
        Reply { outcome, writes: (0..count).map(|_| self.assignment()).collect() }
    }

    /// Busy stretches alternate with quiet ones, in which only the clock can wake an entity.
    fn ticks(&mut self, mut steps: Vec<Step>) -> Vec<Tick> {
        let mut now = self.timing.start;
        let mut ticks = Vec::new();
        let most_stretches = if self.spawned > 200 { 4 } else { 9 };
        for _ in 0..self.dice.between(3, most_stretches) {
            let (longest, most_steps) = self.dice.pick(&[(8, 4), (12, 1), (20, 0), (8, 8)]);
            for _ in 0..self.dice.between(3, longest) {
                steps.extend(self.several(0, most_steps, |this, _| this.step()));
                if self.dice.one_in(16) {
                    use Disturbance::{Reload, SaveAndRestore, SwitchEngine};
                    steps.push(Step::Disturb(self.dice.pick(&[
                        SaveAndRestore,
                        Reload,
                        SwitchEngine,
                    ])));
                }
                let millis = self.timing.tick_length(now, &mut self.dice);
                now += millis;
                ticks.push(Tick { steps: std::mem::take(&mut steps), millis });
            }
        }
        ticks
    }

    /// How many entities there have been, but for relationships that the script has added.
    pub(super) fn everyone(&self) -> u64 {
        self.named_entities() + self.relationship_entities + self.spawned
    }

    fn step(&mut self) -> Step {
        if self.extends(4) {
            return self.extended_step();
        }
        match self.dice.below(46) {
            0..=26 => {
                let (field, value) = self.assignment();
                Step::Set { entity: self.holder_of(&field), field, value }
            }
            27..=29 => {
                let (field, value) = self.assignment();
                Step::SetAll { template: self.dice.pick(TEMPLATES).to_owned(), field, value }
            }
            30..=33 => Step::Complete { entity: self.actor(), success: !self.dice.one_in(3) },
            34 | 35 => Step::Inspect(self.actor()),
            36 | 37 => self.spawn(1, 2),
            38 | 39 => self.bulk_write(),
            40..=43 => {
                let everyone = self.everyone();
                pace::change(&mut self.dice, everyone)
            }
            // Named entities are what others read, so they should mostly stay.
            _ => Step::Despawn(self.actor().max(self.actor())),
        }
    }

    fn bulk_write(&mut self) -> Step {
        let (name, sort) = self.written_field();
        let field = name.to_owned();
        if self.dice.one_in(2) {
            let values = self.several(2, 5, |this, _| this.value(sort));
            return Step::SetColumn {
                template: self.dice.pick(TEMPLATES).to_owned(),
                field,
                values,
            };
        }
        let writes = self.several(1, 5, |this, _| (this.holder_of(name), this.value(sort)));
        Step::SetMany { field, writes }
    }

    /// Mostly one that some expression reads.
    fn written_field(&mut self) -> Field {
        match self.dice.pick_any(&self.reads).copied() {
            Some(field) if !self.dice.one_in(8) => field,
            _ => self.dice.pick(FOLK),
        }
    }

    fn assignment(&mut self) -> (String, Value) {
        let (name, sort) = self.written_field();
        (name.to_owned(), self.value(sort))
    }

    fn holder_of(&mut self, field: &str) -> Spawn {
        let is_relational = SHARED.iter().chain(OWN_VIEW).any(|&(name, _)| name == field);
        if !is_relational || self.relationship_entities == 0 {
            return self.actor();
        }
        let position = self.dice.int(1, self.relationship_entities as i64);
        Spawn(self.named_entities() + position as u64)
    }
}
