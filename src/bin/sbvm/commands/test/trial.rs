//! One scenario of a test, which can be played as often as need be.

use std::collections::BTreeMap;
use std::path::Path;

use sbvm::{Entity, Outline, Program, World};
use sbvm_scenario::{Expectation, Follow, Naming, News, Scenario, Script, Simulation, Tick};

use crate::failure::{Result, show};
use crate::inquiry::places::Places;
use crate::load;

pub struct Trial<'p> {
    pub program: &'p Program,
    scenario: Scenario,
    pub script: Script,
    pub expectations: Vec<Expectation>,
    /// As it is before the first tick.
    pub world: World,
}

fn populated(scenario: &Scenario, program: &Program) -> Result<World> {
    let mut world = scenario.world(program)?;
    scenario.populate(&mut world, None)?;
    Ok(world)
}

impl<'p> Trial<'p> {
    pub fn new(program: &'p Program, path: &Path, places: &Places) -> Result<Self> {
        let scenario = load::scenario(path, program.limits())?;
        let world = populated(&scenario, program)?;
        let script = scenario.script(&world)?;
        show(&script.warnings);
        let expectations = scenario.expectations(&world, &script, places.written().as_ref())?;
        Ok(Trial { program, scenario, script, expectations, world })
    }

    /// Plays it through, and shows `see` each tick with the events of those who are `followed`.
    pub fn play(
        &self,
        followed: &[Entity],
        watched: &[Entity],
        mut see: impl FnMut(&World, Tick, &News) -> Result,
    ) -> Result {
        let mut simulation =
            Simulation::new(populated(&self.scenario, self.program)?, &self.script, 1)?;
        simulation.observe(&Follow::Only(followed.to_vec()));
        simulation.watch(watched, true);
        while simulation.world().ticks() < self.script.ticks {
            let (tick, news) = simulation.advance()?;
            see(simulation.world(), tick, &news)?;
        }
        Ok(())
    }

    /// An entity's outline, with the life arcs that run for it in its relationships.
    pub fn outline(&self, entity: Entity) -> Result<Outline<'p>> {
        let mut outline = self.program.outline(self.script.names.owner(entity))?;
        let mut shared = BTreeMap::new();
        for relationship in self.world.relationships(entity)? {
            let arcs = self.program.outline(self.world.name_of(relationship)?)?.arcs;
            shared.extend(arcs.into_iter().map(|it| (it.name, it)));
        }
        outline.arcs.extend(shared.into_values());
        Ok(outline)
    }
}
