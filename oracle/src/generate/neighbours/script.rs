//! The game that neighbours live in.

use super::census::{Census, Spread};
use super::{FIELDS, Field, Group, LOOK, SETTER, Sort, WAITS};
use crate::calendar::MINUTE;
use crate::generate::dice::Dice;
use crate::generate::pace;
use crate::{Completion, Disturbance, Outcome, Plan, Reply, Script, Spawn, Step, Tick};

const FOLK_TEMPLATES: [&str; 4] = ["Raider", "Scout", "Wisp", "Stone"];

pub(super) fn script(dice: Dice, seed: u64, crowd: usize, reads: Vec<Field>) -> Script {
    let mut game =
        Game { dice, reads, census: Census::new(), steps: Vec::new(), ticks: Vec::new() };
    game.populate(crowd);
    let mut actions: Vec<_> = WAITS.map(|name| (name.to_owned(), game.wait())).into();
    let starts = vec![silent(Outcome::Success), silent(Outcome::Success), silent(game.pending())];
    actions.push((SETTER.to_owned(), Plan { starts, polls: Vec::new() }));
    actions.push((LOOK.to_owned(), game.look()));
    Script {
        seed,
        actions: actions.into_iter().collect(),
        setters: [SETTER.to_owned()].into(),
        ticks: game.play(if crowd < 200 { 120 } else { 60 }),
        ..Script::default()
    }
}

fn silent(outcome: Outcome) -> Reply {
    Reply { outcome, writes: Vec::new() }
}

struct Game<'a, 'b> {
    dice: Dice<'a, 'b>,
    reads: Vec<Field>,
    census: Census,
    /// Those that lead up to the next tick.
    steps: Vec<Step>,
    ticks: Vec<Tick>,
}

impl Game<'_, '_> {
    /// Spawns in two rounds, so that the blocks of one template are not side by side.
    fn populate(&mut self, crowd: usize) {
        for _ in 0..2 {
            self.spawn("Raider", crowd / 3 + 1);
            self.spawn("Hut", crowd / 12 + 1);
            let scouts = crowd / self.dice.pick(&[8, 8, 50]);
            self.spawn("Scout", scouts + 1);
            let template = self.dice.pick(&["Wisp", "Wisp", "Stone"]);
            self.spawn(template, crowd / 40 + 1);
        }
        for field in FIELDS.into_iter().filter(|it| !matches!(it.sort, Sort::Int | Sort::Float)) {
            self.write_columns(field);
        }
    }

    fn spawn(&mut self, template: &'static str, count: usize) {
        let group = if template == "Hut" { Group::Huts } else { Group::Folk };
        let mut overrides = Vec::new();
        for field in FIELDS.iter().filter(|field| field.holders == group) {
            if self.dice.one_in(3) {
                let holder = self.census.someone(group, &mut self.dice);
                let (spread, key) = self.style();
                overrides.push((
                    field.name.to_owned(),
                    self.census.value(field.sort, holder, spread, key),
                ));
            }
        }
        self.census.add(Some(template), group, count);
        self.steps.push(Step::Spawn {
            template: template.to_owned(),
            count: count as u32,
            overrides,
        });
    }

    fn pending(&mut self) -> Outcome {
        let delay = self.dice.pick(&[1000, 1000, 1000, 1000, 1000, 40, 15, 3]);
        Outcome::Pending(Completion { delay, success: !self.dice.one_in(5) })
    }

    fn wait(&mut self) -> Plan {
        let mut starts: Vec<_> = (0..6).map(|_| silent(self.pending())).collect();
        if self.dice.one_in(4) {
            let (field, (spread, key)) = (self.field(), self.style());
            let value = self.census.value(field.sort, Spawn(1), spread, key);
            starts[0].writes.push((field.name.to_owned(), value));
        }
        if self.dice.one_in(8) {
            starts[1].outcome = Outcome::Running;
        }
        Plan { starts, polls: vec![silent(Outcome::Running), silent(self.pending())] }
    }

    fn look(&mut self) -> Plan {
        let reply = |name: &str| {
            let (spread, key) = self.style();
            let list = self.census.value(Sort::List, Spawn(1), spread, key);
            Reply { outcome: Outcome::Success, writes: vec![(name.to_owned(), list)] }
        };
        Plan { starts: ["band", "band", "band", "kin"].map(reply).into(), polls: Vec::new() }
    }

    /// Quiet stretches, in which at most one entity is written a tick, alternate with busy ones.
    fn play(mut self, count: usize) -> Vec<Tick> {
        let is_paced = self.dice.one_in(2);
        while self.ticks.len() < count {
            let (manner, field) = (self.dice.below(8), self.field());
            if self.dice.one_in(3) {
                use Disturbance::{Reload, SaveAndRestore, SwitchEngine};
                let disturbance =
                    self.dice.pick(&[SaveAndRestore, SaveAndRestore, Reload, SwitchEngine]);
                self.steps.push(Step::Disturb(disturbance));
            }
            for _ in 0..self.dice.between(4, if manner < 5 { 14 } else { 6 }) {
                if is_paced && self.dice.one_in(6) {
                    self.steps.push(pace::change(&mut self.dice, self.census.spawned()));
                }
                match manner {
                    0..=3 if self.dice.one_in(5) => {}
                    0..=2 => {
                        let field = self.field();
                        self.write_one(field);
                    }
                    3 => self.write_one(field),
                    4 | 5 => self.upheaval(),
                    6 => self.write_some(field),
                    _ => (0..4).for_each(|_| self.upheaval()),
                }
                self.end_tick();
            }
        }
        self.ticks
    }

    fn upheaval(&mut self) {
        let field = self.field();
        match self.dice.below(16) {
            0..=2 => self.write_some(field),
            3..=5 => self.write_columns(field),
            6 => self.write_alike(field),
            7 | 8 => self.write_and_write_back(field),
            9..=11 => self.replace(),
            12 => self.write_equal_lists(),
            13 => {
                let entity = self.census.someone(Group::Folk, &mut self.dice);
                self.steps.push(Step::Complete { entity, success: !self.dice.one_in(3) });
            }
            14 => self.steps.push(Step::Inspect(self.census.someone(Group::Folk, &mut self.dice))),
            _ => self.steps.push(Step::Disturb(Disturbance::SaveAndRestore)),
        }
    }

    /// Mostly one that some condition depends on.
    fn field(&mut self) -> Field {
        match self.dice.pick_any(&self.reads).copied() {
            Some(field) if !self.dice.one_in(10) => field,
            _ => self.dice.pick(&FIELDS),
        }
    }

    /// The spread and the key of some values.
    fn style(&mut self) -> (Spread, u64) {
        let spread =
            self.dice.pick(&[Spread::Anywhere, Spread::Anywhere, Spread::Near, Spread::Hubs]);
        (spread, self.dice.below(1 << 16) as u64)
    }

    fn write_one(&mut self, field: Field) {
        let is_of_side = field.name == "foe" && self.dice.one_in(8);
        let group = if is_of_side { Group::Pacts } else { field.holders };
        let (entity, (spread, key)) = (self.census.someone(group, &mut self.dice), self.style());
        let value = self.census.value(field.sort, entity, spread, key);
        self.steps.push(Step::Set { entity, field: field.name.to_owned(), value });
    }

    /// From a few to all of a group, across its templates, in either order.
    fn share(&mut self, group: Group) -> Vec<Spawn> {
        let (skipped, step) = (self.dice.below(3), self.dice.pick(&[1, 2, 3, 10, 40, 200]));
        let mut share: Vec<_> =
            self.census.living(group).iter().copied().skip(skipped).step_by(step).collect();
        if self.dice.one_in(3) {
            share.reverse();
        }
        share
    }

    fn write_to(&mut self, entities: &[Spawn], field: Field, (spread, key): (Spread, u64)) {
        let write = |&entity| (entity, self.census.value(field.sort, entity, spread, key));
        let writes = entities.iter().map(write).collect();
        self.steps.push(Step::SetMany { field: field.name.to_owned(), writes });
    }

    fn write_some(&mut self, field: Field) {
        let (entities, style) = (self.share(field.holders), self.style());
        self.write_to(&entities, field, style);
    }

    /// Writes values, and after a tick, others and then the first again, so that nothing changes.
    fn write_and_write_back(&mut self, field: Field) {
        let (entities, first, second) = (self.share(field.holders), self.style(), self.style());
        self.write_to(&entities, field, first);
        let restore = self.steps.last().cloned();
        self.end_tick();
        self.write_to(&entities, field, second);
        match (self.steps.last_mut(), restore) {
            (Some(Step::SetMany { writes, .. }), Some(Step::SetMany { writes: back, .. }))
                if self.dice.one_in(3) =>
            {
                writes.extend(back)
            }
            (_, restore) => {
                if self.dice.one_in(3) {
                    self.end_tick();
                }
                self.steps.extend(restore);
            }
        }
    }

    fn write_equal_lists(&mut self) {
        let (entities, style) = (self.share(Group::Folk), self.style());
        for field in
            FIELDS.into_iter().filter(|it| (it.sort, it.holders) == (Sort::List, Group::Folk))
        {
            self.write_to(&entities, field, style);
        }
    }

    fn write_columns(&mut self, field: Field) {
        let (spread, key) = self.style();
        for &template in templates(field.holders) {
            let members = self.census.living(field.holders).iter();
            let values = members
                .filter(|&&entity| self.census.template(entity) == Some(template))
                .map(|&entity| self.census.value(field.sort, entity, spread, key))
                .collect();
            let (template, field) = (template.to_owned(), field.name.to_owned());
            self.steps.push(Step::SetColumn { template, field, values });
        }
    }

    fn write_alike(&mut self, field: Field) {
        let (spread, key) = self.style();
        let value = self.census.value(field.sort, Spawn(1), spread, key);
        if let Some(template) = templates(field.holders).first() {
            let (template, field) = ((*template).to_owned(), field.name.to_owned());
            self.steps.push(Step::SetAll { template, field, value });
        }
    }

    /// Despawns one entity, many or a whole template. Mostly, newcomers then take their places, at
    /// once or a tick later, while others still refer to the dead.
    fn replace(&mut self) {
        let group = self.dice.pick(&[Group::Folk, Group::Folk, Group::Huts]);
        let one = self.census.someone(group, &mut self.dice);
        let template = self.census.template(one);
        let mut leaving = match self.dice.below(8) {
            _ if template.is_none() => vec![one],
            0..=4 => vec![one],
            5 | 6 => self.share(group),
            _ => self.census.living(group).to_vec(),
        };
        leaving.retain(|&entity| self.census.template(entity) == template);
        for &entity in &leaving {
            self.census.remove(entity);
            self.steps.push(Step::Despawn(entity));
        }
        if self.dice.one_in(3) {
            self.end_tick();
        }
        if leaving.len() == 1 && self.dice.one_in(4) {
            return;
        }
        let template = match template {
            Some(same) if !self.dice.one_in(6) => same,
            _ => self.dice.pick(templates(group)),
        };
        let first = self.census.spawned() + 1;
        self.spawn(template, leaving.len());
        let newcomers: Vec<_> = (first..=self.census.spawned()).map(Spawn).collect();
        for field in FIELDS.into_iter().filter(|it| it.holders == group) {
            if matches!(field.sort, Sort::Reference(_) | Sort::List) && !self.dice.one_in(4) {
                let style = self.style();
                self.write_to(&newcomers, field, style);
            }
        }
    }

    fn end_tick(&mut self) {
        self.ticks.push(Tick { steps: std::mem::take(&mut self.steps), millis: 10 * MINUTE });
    }
}

fn templates(group: Group) -> &'static [&'static str] {
    match group {
        Group::Folk => &FOLK_TEMPLATES,
        Group::Huts => &["Hut"],
        Group::Pacts => &[],
    }
}
