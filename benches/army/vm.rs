//! The AI of `world/` as a contestant.

use std::time::Duration;

use sbvm::World;

use crate::common::engine::EngineName;
use crate::common::stopwatch::{Group, Stopwatch, timed};
use crate::game::{Game, Slot, Start};
use crate::glue::{Feed, Listener};
use crate::{Result, common};

const FILES: [(&str, &str); 2] =
    [("army.sb", include_str!("world/army.sb")), ("units.sb", include_str!("world/units.sb"))];

pub struct Vm {
    pub world: World,
    pub engine: EngineName,
    feed: Feed,
}

/// What a save and its load cost.
#[derive(Default)]
pub struct SaveCost {
    pub saving: Duration,
    pub loading: Duration,
    pub bytes: usize,
}

impl Vm {
    pub fn new(engine: EngineName) -> Result<Vm> {
        // A program for each contestant, since its worlds would share machine code.
        let program = common::compile(FILES)?;
        let world = World::builder(&program).engine(engine.into()).build()?;
        Ok(Vm { world, engine, feed: Feed::new(&program)? })
    }

    pub fn think(&mut self, game: &Game, starts: &mut Vec<Start>, watch: &mut Stopwatch) -> Result {
        let Vm { world, feed, .. } = self;
        watch.time(Group::Writes, "writes", || feed.write(game, world))?;
        Ok(watch.time(Group::Tick, "tick", || {
            world.tick(game.pace.step(), &mut Listener(game, starts, &feed.acts))
        })?)
    }

    /// Plays on in a new world, from a snapshot of this one. Keys stay good.
    pub fn save_and_load(&mut self) -> Result<SaveCost> {
        let (snapshot, saving) = timed(|| self.world.save());
        let snapshot = snapshot?;
        let builder = World::builder(self.world.program()).engine(self.engine.into());
        let (loaded, loading) = timed(|| -> Result<World> {
            let mut world = builder.build()?;
            assert_eq!(world.restore(&snapshot)?, [], "everything must carry over");
            Ok(world)
        });
        self.world = loaded?;
        Ok(SaveCost { saving, loading, bytes: snapshot.len() })
    }

    /// Why the NPC in a slot does what it does.
    pub fn explain(&self, slot: Slot) -> Result<String> {
        let entity = self.world.entity(sbvm::Key(slot.0)).ok_or("the slot is vacant")?;
        Ok(self.world.explain(entity)?.to_string())
    }
}
