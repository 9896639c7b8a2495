//! One hut catches fire or is put out on each tick, and only its five readers care.

use std::time::Duration;

use sbvm::{Entity, Field, Status, World};

use crate::Result;
use crate::figure::Figure;
use crate::stage::{Counter, Settings};
use crate::turns::{take_turns, time};

const READERS: usize = 5;

const SOURCE: &str = "
    template Hut { burning: false }
    template Villager { hut: entity, uses behaviors: Live }
    behavior Live { choose { then { if(hut.burning) React } Rest } }";

pub fn large_over_small(settings: Settings) -> Result<Figure> {
    let mut sides = [Village::new(settings, 1_000_000)?, Village::new(settings, 10_000)?];
    let times = take_turns(&mut sides, 40, Village::toggle)?;
    Ok(Figure::of_times("one hut's write and tick: at 1M NPCs, over 10,000", times))
}

struct Village {
    world: World,
    burning: Field<bool>,
    hut: Entity,
    is_burning: bool,
    readers: Vec<Entity>,
}

impl Village {
    fn new(settings: Settings, npcs: usize) -> Result<Village> {
        let (mut world, npcs) = (settings.world(SOURCE)?, settings.scale(npcs));
        let villagers = world.spawn_many("Villager", npcs, &[])?;
        let huts = world.spawn_many("Hut", npcs / READERS, &[])?;
        // Housemates are a fifth of the world apart.
        let homes: Vec<_> = huts.iter().copied().map(Some).cycle().take(npcs).collect();
        world.set_column("Villager", world.program().field("hut")?, &homes)?;
        assert_eq!(Counter::tick(&mut world, Status::Pending)?.starts, npcs);

        let middle = huts.len() / 2;
        Ok(Village {
            burning: world.program().field("burning")?,
            world,
            hut: huts[middle],
            is_burning: false,
            readers: villagers.into_iter().skip(middle).step_by(huts.len()).collect(),
        })
    }

    fn toggle(&mut self) -> Result<Duration> {
        self.is_burning = !self.is_burning;
        let mut events = Counter::new(Status::Pending);
        let time = time(|| {
            self.world.set(self.hut, self.burning, &self.is_burning)?;
            events = Counter::tick(&mut self.world, Status::Pending)?;
            Ok(())
        })?;

        assert_eq!((events.starts, events.halts), (READERS, READERS));
        for &reader in &self.readers {
            let action = self.world.running_action(reader)?.map(|it| it.name);
            assert_eq!(action, Some(if self.is_burning { "React" } else { "Rest" }));
        }
        Ok(time)
    }
}
