//! sbvm, through its public API.

use std::time::Duration;

use sbvm::{
    Action, Batch, Engine, Entity, Error, Field, Halted, Host, Outcome, Reference, Ticket, World,
};

use super::events::{ACTIONS, Checksum, Event};
use super::writes::Writes;
use super::{Contestant, RAIDERS_PER_HUT, hut_count};

/// Longer than any action.
const WHEEL: usize = 64;

pub struct Vm {
    world: World,
    feed: Feed,
    game: Game,
}

impl Vm {
    pub fn new(count: usize, engine: Engine) -> Vm {
        let source = include_str!("../../../workloads/skirmish/world.sb");
        let mut world = World::new(&sbvm::compile_str(source).unwrap()).unwrap();
        let feed = Feed::populate(&mut world, count).unwrap();
        world.set_engine(engine).unwrap();
        let game = Game {
            actions: ACTIONS.map(|action| Action::named(action.name)),
            wheel: vec![Vec::new(); WHEEL],
            tick: 0,
            checksum: Checksum::default(),
        };
        Vm { world, feed, game }
    }
}

impl Contestant for Vm {
    fn tick(&mut self, tick: u32, writes: &Writes) -> Checksum {
        let Vm { world, feed, game } = self;
        feed.write(world, writes).unwrap();
        let due = &mut game.wheel[tick as usize % WHEEL];
        world.complete_many(due, Outcome::Success, |_| {});
        due.clear();
        game.tick = tick;
        world.tick(Duration::from_millis(16), game).unwrap();
        std::mem::take(&mut game.checksum)
    }
}

/// Turns the game's indices into handles, and writes its values.
struct Feed {
    raiders: Vec<Entity>,
    huts: Vec<Entity>,
    hunger: Field<f64>,
    distance: Field<f64>,
    health: Field<i64>,
    foe: Field<Option<Entity>>,
    band: Field<Vec<Entity>>,
    burning: Field<bool>,
    written: Vec<Entity>,
    foes: Vec<Option<Entity>>,
    bands: Vec<Entity>,
    band_ends: Vec<u32>,
}

impl Feed {
    fn populate(world: &mut World, count: usize) -> Result<Feed, Error> {
        let program = world.program().clone();
        let raiders = world.spawn_many("Raider", count, &[])?;
        let huts = world.spawn_many("Hut", hut_count(count), &[])?;
        let homes: Vec<_> = (0..count).map(|it| Some(huts[it / RAIDERS_PER_HUT])).collect();
        world.set_column("Raider", program.field("hut")?, &homes)?;
        Ok(Feed {
            raiders,
            huts,
            hunger: program.field("hunger")?,
            distance: program.field("distance")?,
            health: program.field("health")?,
            foe: program.field("foe")?,
            band: program.field("band")?,
            burning: program.field("burning")?,
            written: Vec::new(),
            foes: Vec::new(),
            bands: Vec::new(),
            band_ends: Vec::new(),
        })
    }

    fn write(&mut self, world: &mut World, writes: &Writes) -> Result<(), Error> {
        let Feed { raiders, huts, written, foes, bands, band_ends, .. } = self;
        let Writes { hunger, distance, health, foe, band, burning, .. } = writes;
        foes.clear();
        foes.extend(foe.values.iter().map(|&it| Some(raiders[it as usize])));
        look_up(bands, raiders, band.values.as_flattened());
        band_ends.clear();
        band_ends.extend(band.values.iter().scan(0, |end, band| {
            *end += band.len() as u32;
            Some(*end)
        }));
        world.set_column("Raider", self.hunger, hunger)?;
        world.set_column("Raider", self.distance, distance)?;
        world.set_many(look_up(written, raiders, &health.indices), self.health, &health.values)?;
        world.set_many(look_up(written, raiders, &foe.indices), self.foe, foes)?;
        world.set_lists(look_up(written, raiders, &band.indices), self.band, bands, band_ends)?;
        world.set_many(look_up(written, huts, &burning.indices), self.burning, &burning.values)
    }
}

/// Refills `buffer` with the handles at `indices`.
fn look_up<'a>(buffer: &'a mut Vec<Entity>, handles: &[Entity], indices: &[u32]) -> &'a [Entity] {
    buffer.clear();
    buffer.extend(indices.iter().map(|&index| handles[index as usize]));
    buffer
}

struct Game {
    actions: [Action; ACTIONS.len()],
    /// For each coming tick, the tickets that end then.
    wheel: Vec<Vec<Ticket>>,
    tick: u32,
    checksum: Checksum,
}

impl Game {
    fn index(&self, action: Action) -> usize {
        self.actions.iter().position(|&known| known == action).unwrap()
    }
}

impl Host for Game {
    fn act(&mut self, batch: &mut Batch<'_>) {
        let action = self.index(batch.action());
        let kind = &ACTIONS[action];
        let targets: &[Reference] = if kind.has_target { batch.slice("at").unwrap() } else { &[] };
        for (index, entity) in batch.entities().iter().enumerate() {
            let target = targets.get(index).and_then(|it| it.entity()).map_or(0, Entity::number);
            self.checksum.note(Event::Started, action, entity.number(), target);
        }
        self.wheel[(self.tick + kind.ticks) as usize % WHEEL].extend(batch.defer_all());
    }

    fn halt(&mut self, halted: Halted) {
        self.checksum.note(Event::Halted, self.index(halted.action), halted.entity.number(), 0);
    }
}
