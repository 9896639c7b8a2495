//! A crowd of which all but every hundredth have been despawned, beside a fresh world of the rest.

use std::time::Duration;

use sbvm::{Field, Status, World};

use crate::Result;
use crate::figure::Figure;
use crate::stage::{Counter, FRAME, Settings};
use crate::turns::{take_turns, time};

const SURVIVORS: usize = 2_000;
const SPAWNED_PER_SURVIVOR: usize = 100;

const SOURCE: &str = "
    template Npc { hp: 50, x: 0.0, y: 0.0, uses behaviors: Live }
    behavior Live { choose { if(hp < 10) { React } Rest } }";

pub fn tick(settings: Settings) -> Result<Figure> {
    let times = take_turns(&mut played(settings)?, 50, |side| Ok(side.step()?.tick))?;
    Ok(Figure::of_times("a tick with 99% despawned, over a fresh world of the rest", times))
}

pub fn write(settings: Settings) -> Result<Figure> {
    let times = take_turns(&mut played(settings)?, 50, |side| Ok(side.step()?.write))?;
    Ok(Figure::of_times("writing a column with 99% despawned, over a fresh world", times))
}

pub fn save(settings: Settings) -> Result<Figure> {
    let mut sides = played(settings)?;
    let times = take_turns(&mut sides, 5, |side| time(|| Ok(side.world.save().map(drop)?)))?;
    sides.iter_mut().try_for_each(|side| side.save_and_load().map(drop))?;
    Ok(Figure::of_times("saving with 99% despawned, over a fresh world", times))
}

pub fn save_bytes(settings: Settings) -> Result<Figure> {
    let [mut thinned, mut fresh] = played(settings)?;
    let what = "a survivor's share of a save with 99% despawned, over a fresh world";
    Ok(Figure::of_bytes(what, fresh.count, thinned.save_and_load()?, fresh.save_and_load()?))
}

pub fn memory(settings: Settings) -> Result<Figure> {
    let [thinned, fresh] = played(settings)?;
    let what = "a survivor's share of `memory_bytes()` with 99% despawned, over a fresh world";
    Ok(Figure::of_bytes(
        what,
        fresh.count,
        thinned.world.memory_bytes(),
        fresh.world.memory_bytes(),
    ))
}

/// The thinned crowd and the fresh one, after a hundred ticks.
fn played(settings: Settings) -> Result<[Survivors; 2]> {
    let mut sides = [Survivors::new(settings, SPAWNED_PER_SURVIVOR)?, Survivors::new(settings, 1)?];
    for side in &mut sides {
        (0..100).try_for_each(|_| side.step().map(drop))?;
    }
    Ok(sides)
}

struct Survivors {
    world: World,
    count: usize,
    hp: Field<i64>,
    /// What was last written.
    hps: Vec<i64>,
}

struct Times {
    write: Duration,
    tick: Duration,
}

impl Survivors {
    fn new(settings: Settings, spawned_per_survivor: usize) -> Result<Survivors> {
        let (mut world, count) = (settings.world(SOURCE)?, settings.scale(SURVIVORS));
        let spawned = world.spawn_many("Npc", count * spawned_per_survivor, &[])?;
        for &npc in spawned.chunks(spawned_per_survivor).flat_map(|npcs| &npcs[1..]) {
            world.despawn(npc);
        }
        assert_eq!(Counter::tick(&mut world, Status::Pending)?.starts, count);
        Ok(Survivors { hp: world.program().field("hp")?, world, count, hps: vec![50; count] })
    }

    /// Gives everyone a new `hp`, so that a fifth start something else.
    fn step(&mut self) -> Result<Times> {
        let shift = self.world.ticks() as i64 * 61;
        let hps: Vec<_> = (0..self.count as i64).map(|npc| (npc * 37 + shift) % 100).collect();
        let flips = hps.iter().zip(&self.hps).filter(|&(&new, &old)| (new < 10) != (old < 10));
        let (flips, mut events) = (flips.count(), Counter::new(Status::Pending));

        let write = time(|| Ok(self.world.set_column("Npc", self.hp, &hps)?))?;
        let tick = time(|| Ok(self.world.tick(FRAME, &mut events)?))?;
        assert!(flips > 0, "the writes must change what some do");
        assert_eq!((events.starts, events.halts), (flips, flips));
        self.hps = hps;
        Ok(Times { write, tick })
    }

    /// Returns the size of a save, once a new world has played on from it.
    fn save_and_load(&mut self) -> Result<usize> {
        let snapshot = self.world.save()?;
        self.world = World::new(self.world.program())?;
        assert_eq!(self.world.restore(&snapshot)?, []);
        self.step()?;
        Ok(snapshot.len())
    }
}
