//! `sbvm run`

use std::io::{BufWriter, Write};
use std::path::Path;

use sbvm::Limit;

use crate::cli::Run;
use crate::failure::{Failure, Result, say};
use crate::files::{self, NewFile};
use crate::scenario::Scenario;
use crate::simulation::{Follow, Simulation, on_threads, trace};

pub fn run(options: &Run) -> Result {
    let (program, limits) = (options.world.program()?, options.world.limits());
    let scenario =
        options.game.scenario.as_deref().map(|path| Scenario::read(path, &limits)).transpose()?;
    let scenario = scenario.unwrap_or_default();
    let mut world = scenario.world(&program)?;
    match &options.resume {
        Some(path) => {
            let changes = world.restore(&files::read(path, Limit::FileBytes, &limits)?);
            changes
                .map_err(|error| Failure::at(path, error))?
                .iter()
                .for_each(|change| say("note", change));
        }
        None => scenario.populate(&mut world, None)?,
    }
    world.set_engine(options.engine.into())?;
    let script = scenario.script(&world)?;
    crate::failure::show(&script.warnings);
    let mut simulation = Simulation::new(world, &script, options.game.threads.into())?;
    simulation.observe(&Follow::All);
    let end = options.game.ticks.unwrap_or(script.ticks);

    on_threads(options.game.threads.into(), || {
        match options.trace.as_deref().filter(|&path| path != Path::new("-")) {
            Some(path) => {
                let mut file = NewFile::create(path)?;
                simulate(&mut simulation, end, &mut file)?;
                file.commit()
            }
            None => simulate(&mut simulation, end, &mut BufWriter::new(std::io::stdout().lock())),
        }
    })?;
    options.save.as_deref().map_or(Ok(()), |path| files::write(path, &simulation.save()?))
}

fn simulate(simulation: &mut Simulation<'_>, end: u64, out: &mut impl Write) -> Result {
    let mut has_told_refusal = false;
    while simulation.world().ticks() < end {
        let tick = simulation.world().ticks();
        simulation.draw();
        simulation.step()?;
        for event in simulation.take_news().events {
            trace::write(out, tick, &event, &simulation.script().names)?;
        }
        if let Some(why) =
            simulation.world().program().jit_report().refusal.filter(|_| !has_told_refusal)
        {
            say("note", format_args!("going on with the interpreter, since {why}"));
            has_told_refusal = true;
        }
    }
    Ok(out.flush()?)
}
