//! An army watches a boss's `hp`. The boss moves on every tick, and one healer reads its `x`.

use std::time::Duration;

use sbvm::{Entity, Field, Status, World};

use crate::Result;
use crate::figure::Figure;
use crate::stage::{Counter, FRAME, Settings};
use crate::turns::{take_turns, time};

const SOURCE: &str = "
    character Boss { hp: 99, x: 0 }
    character Healer { ward: Boss, x: 1000000, uses behaviors: Follow }
    template Soldier { foe: Boss, uses behaviors: Fight }
    behavior Follow { choose { if(ward.x > x) { Run } Stand } }
    behavior Fight { choose { if(foe.hp < 10) { React } Attack } }";

pub fn large_over_small(settings: Settings) -> Result<Figure> {
    let mut sides = [Siege::new(settings, 200_000)?, Siege::new(settings, 2_000)?];
    let times = take_turns(&mut sides, 100, Siege::step)?;
    sides.into_iter().try_for_each(Siege::check)?;
    Ok(Figure::of_times("a boss's move and tick: with 200,000 watchers of `hp`, over 2,000", times))
}

struct Siege {
    world: World,
    soldiers: usize,
    boss: Entity,
    x: Field<i64>,
}

impl Siege {
    fn new(settings: Settings, soldiers: usize) -> Result<Siege> {
        let (mut world, soldiers) = (settings.world(SOURCE)?, settings.scale(soldiers));
        world.spawn_many("Soldier", soldiers, &[])?;
        assert_eq!(Counter::tick(&mut world, Status::Pending)?.starts, soldiers + 1);
        Ok(Siege { soldiers, boss: world.find("Boss")?, x: world.program().field("x")?, world })
    }

    fn step(&mut self) -> Result<Duration> {
        let (x, mut events) = (self.world.ticks() as i64, Counter::new(Status::Pending));
        let time = time(|| {
            self.world.set(self.boss, self.x, &x)?;
            Ok(self.world.tick(FRAME, &mut events)?)
        })?;
        assert_eq!((events.starts, events.halts), (0, 0));
        Ok(time)
    }

    /// Panics unless everyone was watching all along.
    fn check(self) -> Result {
        let Siege { mut world, soldiers, boss, x } = self;
        world.set(boss, x, &i64::MAX)?;
        let events = Counter::tick(&mut world, Status::Pending)?;
        assert_eq!((events.starts, events.reactions), (1, 0), "only the healer must follow");
        world.set(boss, world.program().field::<i64>("hp")?, &0)?;
        assert_eq!(Counter::tick(&mut world, Status::Pending)?.reactions, soldiers);
        Ok(())
    }
}
