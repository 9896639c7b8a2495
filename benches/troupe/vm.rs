//! The trees in sbvm, and a host that ends each action when its time is up.

use std::time::Duration;

use sbvm::{Action, Batch, Engine, Field, Group, Halted, Host, Outcome, Ticket, World};

use crate::Result;
use crate::actions::{ACTS, Act, Checksum, Event};
use crate::contest::Cast;
use crate::trees::{self, FIELDS, FieldIndex};
use crate::writes::{NEEDS, Writes};

const FRAME: Duration = Duration::from_millis(16);
/// More ticks than any action lasts.
const WHEEL: usize = 256;

pub struct Vm {
    pub world: World,
    npcs: Group,
    fields: Vec<Field<f64>>,
    timers: Timers,
}

impl Vm {
    pub fn new(cast: &Cast, engine: Engine) -> Result<Vm> {
        let program = sbvm::compile_str(&trees::source(&cast.trees))?;
        let mut world = World::builder(&program).engine(engine).build()?;
        let mut npcs = Vec::new();
        for tree in 0..cast.trees.len() {
            npcs.extend(world.spawn_many(&trees::template_name(tree), cast.per_tree, &[])?);
        }
        let fields = (0..FIELDS).map(|nth| program.field(&FieldIndex(nth).to_string()));
        Ok(Vm {
            world,
            npcs: Group::of(&npcs)?,
            fields: fields.collect::<std::result::Result<_, _>>()?,
            timers: Timers {
                actions: std::array::from_fn(|nth| Action::named(&Act(nth).to_string())),
                action_ticks: cast.action_ticks,
                wheel: vec![Vec::new(); WHEEL],
                tick: 0,
                checksum: Checksum::default(),
            },
        })
    }

    pub fn tick(&mut self, writes: &Writes) -> Result<Checksum> {
        let Vm { world, npcs, fields, timers } = self;
        for (&field, values) in fields.iter().zip(&writes.needs) {
            world.set_group(npcs, field, values)?;
        }
        for (&field, writes) in fields[NEEDS..].iter().zip(&writes.others) {
            for (npc, value) in writes {
                world.set(npcs.entities()[*npc], field, value)?;
            }
        }
        let due = timers.due_in(0);
        world.complete_many(due, Outcome::Success, |_| {});
        due.clear();
        world.tick(FRAME, timers)?;
        timers.tick += 1;
        Ok(std::mem::take(&mut timers.checksum))
    }
}

struct Timers {
    actions: [Action; ACTS],
    action_ticks: u32,
    wheel: Vec<Vec<Ticket>>,
    tick: u32,
    /// Of this tick.
    checksum: Checksum,
}

impl Timers {
    fn act_of(&self, action: Action) -> Act {
        Act(self.actions.iter().position(|&it| it == action).expect("trees have no other actions"))
    }

    fn due_in(&mut self, ticks: u32) -> &mut Vec<Ticket> {
        &mut self.wheel[(self.tick + ticks) as usize % WHEEL]
    }
}

impl Host for Timers {
    fn act(&mut self, batch: &mut Batch<'_>) {
        let act = self.act_of(batch.action());
        for entity in batch.entities() {
            self.checksum.add(Event::Start, act, entity.number());
        }
        self.due_in(act.ticks(self.action_ticks)).extend(batch.defer_all());
    }

    fn halt(&mut self, halted: Halted) {
        self.checksum.add(Event::Halt, self.act_of(halted.action), halted.entity.number());
    }

    fn mixes_templates(&self) -> bool {
        true
    }
}
