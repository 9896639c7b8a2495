//! Sets a run up. The story, the report and `explain` all start here, so they show the same run.

use std::path::Path;

use sbvm::{Change, Limit, Program, Value, World};
use sbvm_base::limits::for_snapshots;
use sbvm_base::text::Plain;
use sbvm_scenario::{Scenario, Script, count_npcs, improvise};

use crate::cast::Cast;
use crate::cli;
use crate::failure::{Failure, Result, say, show};
use crate::files;
use crate::load;

/// An improvised run of a world that has only templates spawns this many NPCs.
const EXTRAS: u64 = 100;

/// What plays the game's part.
#[derive(Clone, Copy, PartialEq)]
pub enum Game<'a> {
    Scenario(&'a Path),
    /// Action lengths and inputs come from the seed.
    Improvised,
    /// Every action succeeds at once, and nothing is written.
    Idle,
}

pub struct Setup<'a> {
    pub world: &'a cli::World,
    pub start: &'a cli::Start,
    pub game: Game<'a>,
    /// Whom to follow; if nobody, [`Cast`] picks.
    pub entities: &'a [String],
}

/// A world that is ready to tick.
pub struct Session {
    pub world: World,
    pub script: Script,
    pub cast: Cast,
}

impl Setup<'_> {
    /// The run at its beginning, or where `--resume` says.
    pub fn open(&self) -> Result<Session> {
        let (session, changes) = self.assemble(|world, scenario| match &self.start.resume {
            Some(path) => self.restore(world, path),
            None => self.populate(world, scenario).map(|()| Vec::new()),
        })?;
        changes.iter().for_each(|change| say("note", change));
        Ok(session)
    }

    /// The world just as the snapshot at `path` has it. The game gives only its calendar.
    pub fn open_saved(&self, path: &Path) -> Result<World> {
        let program = self.world.program()?;
        let mut world = self.scenario(&program)?.world(&program)?;
        let changes = self.restore(&mut world, path)?;
        changes.iter().chain(world.ignored_edits()).for_each(|change| say("note", change));
        Ok(world)
    }

    /// Reads the files again and goes on from `snapshot`. Returns what did not carry over, and
    /// the edits that are ignored.
    pub fn reopen(&self, snapshot: &[u8]) -> Result<(Session, Vec<Change>)> {
        self.assemble(|world, _| Ok(world.restore(snapshot)?))
    }

    fn assemble(
        &self,
        fill: impl FnOnce(&mut World, &Scenario) -> Result<Vec<Change>>,
    ) -> Result<(Session, Vec<Change>)> {
        let program = self.world.program()?;
        let scenario = self.scenario(&program)?;
        let mut world = scenario.world(&program)?;
        let mut changes = fill(&mut world, &scenario)?;
        changes.extend_from_slice(world.ignored_edits());
        world.set_engine(self.start.engine.into())?;
        let mut script = scenario.script(&world)?;
        show(&script.warnings);
        for (schedule, start) in world.unreachable_blocks() {
            let block = format!("the block of `{}` at {}", Plain(schedule), Value::Time(start));
            say(
                "warning",
                format_args!("{block} is never current, since the calendar's day ends before it"),
            );
        }
        if self.game == Game::Improvised {
            improvise::actions(&mut script, &world);
            improvise::inputs_as_in(&mut script, &world, &self.at_first(&program, &scenario)?)?;
        }
        let cast = Cast::new(&world, &script.names, self.entities)?;
        Ok((Session { world, script, cast }, changes))
    }

    fn scenario(&self, program: &Program) -> Result<Scenario> {
        match self.game {
            Game::Scenario(path) => load::scenario(path, program.limits()),
            Game::Improvised => Ok(Scenario::improvised()),
            Game::Idle => Ok(Scenario::default()),
        }
    }

    fn restore(&self, world: &mut World, path: &Path) -> Result<Vec<Change>> {
        let snapshot = files::read(path, Limit::FileBytes, &for_snapshots(&self.world.limits()))?;
        world.restore(&snapshot).map_err(|error| Failure::refusing(path, error.kind(), error))
    }

    fn populate(&self, world: &mut World, scenario: &Scenario) -> Result {
        let needs_extras = self.game == Game::Improvised && count_npcs(world) == 0;
        Ok(scenario.populate(world, needs_extras.then_some(EXTRAS))?)
    }

    /// The world before tick 0, so that a resumed run improvises as the whole one does.
    fn at_first(&self, program: &Program, scenario: &Scenario) -> Result<World> {
        let mut world = scenario.world(program)?;
        self.populate(&mut world, scenario).map(|()| world)
    }
}
