//! `sbvm explain`

use std::io::Write;

use sbvm::{Entity, Explanation, Value, World};
use sbvm_base::text::Plain;
use sbvm_scenario::{Follow, Names, Simulation};

use crate::cast::despawned;
use crate::cli::Explain;
use crate::failure::{Failure, Result};
use crate::paint::{self, BAD, BOLD, BUSY, FAINT, GOOD};
use crate::session::{Game, Session, Setup};
use crate::story::beat::{Beat, brief};
use crate::story::preface;
use crate::story::setbacks::Failures;
use crate::words::{self, listed};

pub fn run(options: &Explain) -> Result {
    let Explain { world, start, stand_in, entity, tick: wanted } = options;
    let scenario = stand_in.scenario_for(world);
    let game = scenario.as_deref().map_or(Game::Improvised, Game::Scenario);
    let Session { mut world, script, cast } =
        Setup { world, start, game, entities: std::slice::from_ref(entity) }.open()?;
    let (entity, names) = (cast.members[0], &script.names);
    if *wanted < world.ticks() {
        let first = world.ticks();
        return Err(Failure::new(format!("the snapshot goes on from tick {first}, not {wanted}")));
    }
    let notes = preface::notes(game, &world, &script);
    world.watch(entity, true)?;
    let mut simulation = Simulation::new(world, &script, 1)?;
    simulation.observe(&Follow::Only(vec![entity]));
    let mut failures = Failures::default();
    let (tick, news) = loop {
        let (tick, news) = simulation.advance()?;
        failures.note(&news.events, tick, names);
        if tick.number >= *wanted {
            break (tick, news);
        }
    };

    let (world, mut out) = (simulation.world(), paint::stdout());
    if !world.is_alive(entity) {
        return Err(despawned(names, entity));
    }
    let date = world.calendar().date(tick.time);
    let (name, day, time) = (names.of(entity), words::day(&date), words::time(&date));
    writeln!(out, "{BOLD}{}{BOLD:#}", Plain(&format!("{name} at tick {wanted}: {day}, {time}")))?;
    notes.iter().try_for_each(|note| writeln!(out, "{FAINT}{}{FAINT:#}", Plain(note)))?;
    let beats = Beat::all(&news.events, world.program(), names);
    let deeds = beats.iter().map(|beat| format!("{} {}", beat.verb.words(), beat.call()));
    let wait = world.waiting(entity)?.map(|waiting| {
        format!("waits for another {}", words::duration(waiting.until.saturating_sub(tick.time)))
    });
    let deeds = match world.running_action(entity)? {
        _ if !beats.is_empty() || wait.is_some() => listed(deeds.chain(wait), usize::MAX),
        Some(running) => format!("goes on with {}", running.name),
        None => "does nothing".into(),
    };
    writeln!(out, "\nthis tick: {}\n", Plain(&deeds))?;
    for failure in failures.take_old(world, entity, tick) {
        writeln!(out, "{BAD}{}{BAD:#}\n", Plain(&format!("{name} {failure}.")))?;
    }
    write_in_colour(&mut out, &names.spell_all(world.explain(entity)?))?;
    write_fields(&mut out, world, entity, names)?;
    Ok(out.flush()?)
}

/// An indented line begins with a status, and any other is a heading.
fn write_in_colour(out: &mut impl Write, explanation: &Explanation<'_>) -> Result {
    for line in explanation.to_string().trim_end().lines() {
        let style = match line.strip_prefix("  ").and_then(|it| it.split(' ').next()) {
            Some("success" | "true") => GOOD,
            Some("failure" | "false") => BAD,
            Some("running") => BUSY,
            Some(_) => FAINT,
            None => BOLD,
        };
        writeln!(out, "{style}{line}{style:#}")?;
    }
    Ok(())
}

fn write_fields(out: &mut impl Write, world: &World, entity: Entity, names: &Names) -> Result {
    let program = world.program();
    for (at, field) in program.fields(world.name_of(entity)?)?.iter().enumerate() {
        if at == 0 {
            writeln!(out, "\n{BOLD}fields, after the tick{BOLD:#}")?;
        }
        let value: Value = world.get(entity, program.field(field.name)?)?;
        writeln!(out, "  {} = {}", Plain(field.name), brief(&names.spell(&value)))?;
    }
    Ok(())
}
