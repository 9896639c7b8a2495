//! A crowd in which everyone has eight neighbours, and a `level` that is new on every tick.

use std::time::Duration;

use sbvm::{Entity, Field, Status, World};

use crate::Result;
use crate::stage::{Counter, Dice, FRAME, Settings};
use crate::turns::time;

const NPCS: usize = 100_000;
const NEIGHBOURS: usize = 8;

/// Holds for eight in nine, and so flips for about a fifth of the crowd on each tick.
pub const OUTRANKED: &str = "exists other in neighbours: other.strength > level";

pub struct Crowd {
    pub world: World,
    pub npcs: Vec<Entity>,
    /// Since the first tick, in which everyone starts something. Actions never end by themselves.
    pub events: Counter,
    level: Field<f64>,
    dice: Dice,
}

impl Crowd {
    /// Everyone takes the first of `branches` that holds, or else rests.
    pub fn new(settings: Settings, branches: &str) -> Result<Crowd> {
        let mut world = settings.world(&format!(
            "template Npc {{
                 level: 0.5, strength: 0.0..1.0, is_alert: false, neighbours: [entity]
                 uses behaviors: Live
             }}
             behavior Live {{ choose {{ {branches} Rest }} }}"
        ))?;
        let (count, mut dice) = (settings.scale(NPCS), Dice::default());
        let npcs = world.spawn_many("Npc", count, &[])?;
        let neighbours: Vec<Vec<Entity>> = (0..count)
            .map(|npc| (0..NEIGHBOURS).map(|_| npcs[dice.neighbour(npc, count)]).collect())
            .collect();
        world.set_column("Npc", world.program().field("neighbours")?, &neighbours)?;
        assert_eq!(Counter::tick(&mut world, Status::Pending)?.starts, count);
        Ok(Crowd {
            level: world.program().field("level")?,
            dice,
            events: Counter::new(Status::Pending),
            world,
            npcs,
        })
    }

    /// Writes everyone's level, and returns the time of the tick alone.
    pub fn step(&mut self) -> Result<Duration> {
        self.world.set_column("Npc", self.level, &self.dice.fractions(self.npcs.len()))?;
        time(|| Ok(self.world.tick(FRAME, &mut self.events)?))
    }
}
