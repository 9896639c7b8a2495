//! sbvm, through its public API.

use std::time::Duration;

use sbvm::{
    Action, Batch, Engine, Entered, Entity, Field, FieldType, Halted, Host, Outcome, Ticket, World,
};

use crate::work::{ACTIONS, Contestant, STATES, Tally, Workload, Writes, weight};

/// Longer than any action.
const WHEEL: usize = 64;

type Due = [Vec<Ticket>; ACTIONS.len()];

pub struct Vm {
    workload: Workload,
    world: World,
    entities: Vec<Entity>,
    written: Vec<Entity>,
    input: Field<f64>,
    actions: [Action; ACTIONS.len()],
    /// For each coming tick and each action, the tickets that end then.
    wheel: Vec<Due>,
}

impl Vm {
    pub fn new(workload: Workload, npcs: usize, engine: Engine) -> Vm {
        let (source, template, input) = match workload {
            Workload::Decide => {
                (include_str!("../../workloads/decide/world.sb"), "Guard", "enemy_distance")
            }
            Workload::Crowd => {
                (include_str!("../../workloads/crowd/world.sb"), "Guard", "enemy_distance")
            }
            Workload::Arcs => (include_str!("../../workloads/arcs/world.sb"), "Soul", "danger"),
        };
        let program = sbvm::compile_str(source).unwrap();
        let mut world = World::builder(&program).seed(1).build().unwrap();
        let entities = world.spawn_many(template, npcs, &[]).unwrap();
        world.set_engine(engine).unwrap();
        let (input, actions) =
            (program.field(input).unwrap(), ACTIONS.map(|(name, _)| Action::named(name)));
        Vm {
            workload,
            world,
            entities,
            written: Vec::new(),
            input,
            actions,
            wheel: vec![Due::default(); WHEEL],
        }
    }

    /// Every NPC's value of a field, for the peers to start from.
    pub fn column<T: FieldType>(&self, name: &str) -> Vec<T> {
        self.world.get_many(&self.entities, self.world.program().field(name).unwrap()).unwrap()
    }
}

impl Contestant for Vm {
    fn tick(&mut self, tick: u32, writes: &Writes, tally: &mut Tally) {
        let Vm { workload, world, entities, written, input, actions, wheel } = self;
        for (due, succeeded) in wheel[tick as usize % WHEEL].iter_mut().zip(&mut tally.succeeded) {
            world.complete_many(due, Outcome::Success, |entity| {
                *succeeded += total_weight(&[entity])
            });
            due.clear();
        }
        if *workload == Workload::Arcs {
            world.set_column("Soul", *input, &writes.values).unwrap();
        } else {
            written.clear();
            written.extend(writes.npcs.iter().map(|&npc| entities[npc as usize]));
            world.set_many(written, *input, &writes.values).unwrap();
        }
        let wheel = (*workload == Workload::Crowd).then_some(wheel);
        world.tick(Duration::from_millis(16), &mut Game { tick, actions, wheel, tally }).unwrap();
    }
}

struct Game<'a> {
    tick: u32,
    actions: &'a [Action; ACTIONS.len()],
    wheel: Option<&'a mut Vec<Due>>,
    tally: &'a mut Tally,
}

impl Game<'_> {
    fn index(&self, action: Action) -> usize {
        self.actions.iter().position(|&known| known == action).unwrap()
    }
}

fn total_weight(entities: &[Entity]) -> u64 {
    entities.iter().map(|entity| weight(entity.number() as u32)).sum()
}

impl Host for Game<'_> {
    fn act(&mut self, batch: &mut Batch<'_>) {
        let (action, entities) = (self.index(batch.action()), batch.entities());
        self.tally.started[action] += total_weight(entities);
        if let Some(wheel) = &mut self.wheel {
            let due = &mut wheel[(self.tick + ACTIONS[action].1) as usize % WHEEL][action];
            due.extend(batch.defer_all());
        }
    }

    fn halt(&mut self, halted: Halted) {
        self.tally.halted[self.index(halted.action)] += total_weight(&[halted.entity]);
    }

    fn enter(&mut self, entered: Entered<'_>) {
        let state = STATES.iter().position(|&name| name == entered.state).unwrap();
        self.tally.entered[state] += total_weight(entered.entities);
    }
}
