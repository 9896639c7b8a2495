//! `sbvm explain`

use std::io::Write;
use std::path::Path;
use std::time::Duration;

use sbvm::{Entity, Explanation, Value, World};
use sbvm_base::text::Plain;
use sbvm_scenario::{Follow, Names, Simulation};

use crate::cast::{Cast, despawned};
use crate::cli::Explain;
use crate::failure::{Failure, Result};
use crate::paint::{self, BAD, BOLD, BUSY, FAINT, GOOD};
use crate::session::{Game, Session, Setup};
use crate::story::beat::{Beat, brief};
use crate::story::preface;
use crate::story::setbacks::{Failures, Halts};
use crate::words::{self, listed};

/// What is said above a brain.
struct Heading {
    /// Such as `at tick 7`.
    when: String,
    time: Duration,
    notes: Vec<String>,
    doing: String,
    setbacks: Vec<String>,
    /// When the fields had the values that are shown.
    fields: &'static str,
}

pub fn run(options: &Explain) -> Result {
    let Explain { world, start, stand_in, entity, tick } = options;
    let scenario = stand_in.scenario_for(world);
    let game = scenario.as_deref().map_or(Game::Improvised, Game::Scenario);
    let setup = Setup { world, start, game, entities: std::slice::from_ref(entity) };
    match (&start.resume, tick) {
        (Some(path), None) => as_saved(&setup, path),
        _ => at_tick(&setup, tick.unwrap_or(0)),
    }
}

/// Runs no tick, and so writes nothing.
fn as_saved(setup: &Setup<'_>, path: &Path) -> Result {
    let world = setup.open_saved(path)?;
    let names = Names::new(&world);
    let entity = Cast::new(&world, &names, setup.entities)?.members[0];
    let doing = match (world.running_action(entity)?, world.waiting(entity)?) {
        (Some(running), _) => format!("is busy with {}", running.name),
        (None, Some(waiting)) => {
            let end = world.calendar().date(waiting.until);
            format!("waits until {}, {}", words::day(&end), words::time(&end))
        }
        (None, None) => "has no action under way".into(),
    };
    let heading = Heading {
        when: format!("as saved, before tick {}", world.ticks()),
        time: world.now(),
        notes: Vec::new(),
        doing: format!("now: {doing}"),
        setbacks: Vec::new(),
        fields: "as saved",
    };
    write(&heading, &world, entity, &names)
}

fn at_tick(setup: &Setup<'_>, wanted: u64) -> Result {
    const AS_SAVED: &str = "without --tick, it is shown as it was saved";
    let Session { mut world, script, cast } = setup.open()?;
    let (entity, names, first) = (cast.members[0], &script.names, world.ticks());
    if wanted < first {
        let problem = format!("the snapshot goes on from tick {first}, not {wanted}; {AS_SAVED}");
        return Err(Failure::new(problem));
    }
    let mut notes = preface::notes(setup.game, &world, &script);
    if setup.game == Game::Improvised && setup.start.resume.is_some() {
        notes.push(format!("That game has played on from the snapshot; {AS_SAVED}."));
    }
    world.watch(entity, true)?;
    let mut simulation = Simulation::new(world, &script, 1)?;
    simulation.observe(&Follow::Only(vec![entity]));
    let (mut failures, mut halts) = (Failures::default(), Halts::default());
    let (tick, news) = loop {
        let (tick, news) = simulation.advance()?;
        failures.note(&news.events, tick, names);
        halts.note(&news.events);
        if tick.number >= wanted {
            break (tick, news);
        }
    };

    let world = simulation.world();
    if !world.is_alive(entity) {
        return Err(despawned(names, entity));
    }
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
    let heading = Heading {
        when: format!("at tick {wanted}"),
        time: tick.time,
        notes,
        doing: format!("this tick: {deeds}"),
        setbacks: [failures.take_old(world, entity, tick), halts.take_starved(names)].concat(),
        fields: "after the tick",
    };
    write(&heading, world, entity, names)
}

fn write(heading: &Heading, world: &World, entity: Entity, names: &Names) -> Result {
    let Heading { when, time, notes, doing, setbacks, fields } = heading;
    let (date, mut out) = (world.calendar().date(*time), paint::stdout());
    let (name, day, time) = (names.of(entity), words::day(&date), words::time(&date));
    writeln!(out, "{BOLD}{}{BOLD:#}", Plain(&format!("{name} {when}: {day}, {time}")))?;
    notes.iter().try_for_each(|note| writeln!(out, "{FAINT}{}{FAINT:#}", Plain(note)))?;
    writeln!(out, "\n{}\n", Plain(doing))?;
    for setback in setbacks {
        writeln!(out, "{BAD}{}{BAD:#}\n", Plain(&format!("{name} {setback}.")))?;
    }
    write_in_colour(&mut out, &names.spell_all(world.explain(entity)?))?;
    let program = world.program();
    for (at, field) in program.fields(world.name_of(entity)?)?.iter().enumerate() {
        if at == 0 {
            writeln!(out, "\n{BOLD}fields, {fields}{BOLD:#}")?;
        }
        let value: Value = world.get(entity, program.field(field.name)?)?;
        writeln!(out, "  {} = {}", Plain(field.name), brief(&names.spell(&value)))?;
    }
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
