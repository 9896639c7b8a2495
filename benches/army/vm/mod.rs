//! The AI of `world/`, and the glue between it and the game.

mod feed;
mod handles;
mod host;
mod pending;
mod population;

use std::time::Duration;

use feed::Feed;
use handles::Handles;
use host::{Listener, Targets};
use population::Movers;
use sbvm::World;

use crate::common::engine::EngineName;
use crate::common::stopwatch::{Group, Stopwatch, timed};
use crate::game::{Game, STEP, Slot, Start};
use crate::{PositionCall, Result, common};

const FILES: [(&str, &str); 2] = [
    ("army.sb", include_str!("../world/army.sb")),
    ("units.sb", include_str!("../world/units.sb")),
];

pub struct Vm {
    pub world: World,
    pub engine: EngineName,
    handles: Handles,
    movers: Movers,
    feed: Feed,
    targets: Targets,
}

/// What a save and its load cost.
#[derive(Default)]
pub struct SaveCost {
    pub saving: Duration,
    pub loading: Duration,
    pub bytes: usize,
}

impl Vm {
    pub fn new(game: &Game, engine: EngineName, position_call: PositionCall) -> Result<Vm> {
        // A program for each contestant, since its worlds would share machine code.
        let program = common::compile(FILES)?;
        Ok(Vm {
            world: World::builder(&program).engine(engine.into()).build()?,
            engine,
            handles: Handles::new(game.slot_count()),
            movers: Movers::default(),
            feed: Feed::new(&program, position_call)?,
            targets: Targets::new(&program)?,
        })
    }

    pub fn think(&mut self, game: &Game, starts: &mut Vec<Start>, watch: &mut Stopwatch) -> Result {
        let Vm { world, handles, movers, feed, targets, .. } = self;
        watch.time(Group::Writes, "spawns", || population::mirror(game, world, handles, movers))?;
        watch.time(Group::Writes, "collect", || feed.collect(game, world, handles))?;
        watch.time(Group::Writes, "positions", || feed.write_positions(game, world, movers))?;
        watch.time(Group::Writes, "lists", || feed.write_lists(world))?;
        watch.time(Group::Writes, "rest", || feed.write_rest(world))?;
        let mut host = Listener { game, starts, handles, targets: *targets };
        Ok(watch.time(Group::Tick, "tick", || world.tick(STEP, &mut host))?)
    }

    /// Plays on in a new world, from a snapshot of this one. Handles and tickets stay good.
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
        Ok(self.world.explain(self.handles.latest_in(slot))?.to_string())
    }
}
