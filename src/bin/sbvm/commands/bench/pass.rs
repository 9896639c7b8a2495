//! One engine's timed way through the work.

use std::time::{Duration, Instant};

use sbvm::{FieldOrigin, ValueType};
use sbvm_scenario::Simulation;

use super::report::Timed;
use crate::failure::Result;

pub struct Pass<'s> {
    pub name: &'static str,
    pub simulation: Simulation<'s>,
    pub times: Vec<Duration>,
    pub drawing: Duration,
}

impl Pass<'_> {
    pub fn tick(&mut self) -> Result {
        let start = Instant::now();
        self.simulation.draw();
        let drawn = Instant::now();
        self.simulation.step()?;
        self.times.push(drawn.elapsed());
        self.drawing += drawn - start;
        Ok(())
    }

    pub fn finish(self) -> Result<Timed> {
        let Pass { name, simulation, times, drawing } = self;
        Ok(Timed {
            name,
            times,
            drawing,
            compiling: simulation.world().program().jit_report().time,
            actions_started: simulation.actions_started(),
            checksum: simulation.checksum()?,
            world_bytes: simulation.world().memory_bytes(),
            field_bytes: field_bytes(simulation.world())?,
            scenario_bytes: simulation.bookkeeping_bytes(),
        })
    }
}

/// What the entities' stored fields take in their columns.
fn field_bytes(world: &sbvm::World) -> Result<usize> {
    let mut bits = 0;
    for (name, _) in world.program().declarations() {
        let fields = world.program().fields(name)?;
        let stored = fields.iter().filter(|it| it.origin != FieldOrigin::Derived);
        let each = stored.map(|field| match field.value_type {
            ValueType::Bool => 1,
            ValueType::Text | ValueType::Symbol => 32,
            _ => 64,
        });
        bits += each.sum::<usize>() * world.entities_of(name)?.count();
    }
    Ok(bits / 8)
}
