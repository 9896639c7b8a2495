//! `sbvm explain`

use sbvm_report::Naming;
use sbvm_report::beat::{Beat, brief};
use std::io::Write;
use std::path::Path;
use std::time::Duration;

use sbvm::{Channel, Entity, Explanation, Value, World};
use sbvm_base::text::Plain;
use sbvm_scenario::{Event, Follow, Names, Simulation, Tick};

use crate::cast::{Cast, despawned};
use crate::cli::Explain;
use crate::failure::{Failure, Result};
use crate::load;
use crate::paint::{self, BAD, BOLD, BUSY, FAINT, GOOD};
use crate::session::{Game, Session, Setup};
use crate::story::preface;
use crate::story::setbacks::{Failures, Halts};
use crate::words::{self, listed};

/// What is said above a brain.
struct Heading {
    /// Such as `at tick 7`.
    when: String,
    time: Duration,
    notes: Vec<String>,
    /// A line for each channel.
    doing: Vec<String>,
    setbacks: Vec<String>,
    /// When the fields had the values that are shown.
    fields: &'static str,
}

pub fn run(options: &Explain) -> Result {
    let Explain { world, start, stand_in, entity, tick, at } = options;
    let scenario = stand_in.scenario_for(world);
    let game = scenario.as_deref().map_or(Game::Improvised, Game::Scenario);
    let setup = Setup { world, start, game, entities: std::slice::from_ref(entity) };
    match (&start.resume, tick) {
        (Some(path), None) if at.is_none() => as_saved(&setup, path),
        _ => at_tick(&setup, *tick, at.as_deref()),
    }
}

/// Runs no tick, and so writes nothing.
fn as_saved(setup: &Setup<'_>, path: &Path) -> Result {
    let world = setup.open_saved(path)?;
    let names = Names::new(&world);
    let entity = Cast::new(&world, &names, setup.entities)?.members[0];
    as_it_stands(&world, entity, &names, "as saved")
}

/// Explains an entity whose last walk is not known. `how` is such as `as saved`.
pub fn as_it_stands(world: &World, entity: Entity, names: &Names, how: &'static str) -> Result {
    let idle = match world.waiting(entity)? {
        Some(waiting) => {
            let end = world.calendar().date(waiting.until);
            format!("waits until {}, {}", words::day(&end), words::time(&end))
        }
        None => "has no action under way".into(),
    };
    let busy =
        world.running_actions(entity)?.map(|it| (it.channel, format!("is busy with {}", it.name)));
    let heading = Heading {
        when: format!("{how}, before tick {}", world.ticks()),
        time: world.now(),
        notes: Vec::new(),
        doing: in_lanes("now:", busy.collect(), idle),
        setbacks: Vec::new(),
        fields: how,
    };
    write(&heading, world, entity, names)
}

fn at_tick(setup: &Setup<'_>, tick: Option<u64>, at: Option<&str>) -> Result {
    const AS_SAVED: &str = "without --tick, it is shown as it was saved";
    let Session { mut world, script, cast } = setup.open()?;
    let (entity, names, first) = (cast.members[0], &script.names, world.ticks());
    let wanted = at.map_or(Ok(tick.unwrap_or(0)), |time| load::tick_at(time, &script, &world))?;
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
        halts.note(&news.events, simulation.world(), names);
        if tick.number >= wanted {
            break (tick, news);
        }
    };

    let world = simulation.world();
    if !world.is_alive(entity) {
        return Err(despawned(names, entity));
    }
    let setbacks = [failures.take_old(world, entity, tick), halts.take_starved(names)].concat();
    after_tick((world, entity, names), (tick, &news.events), notes, setbacks)
}

/// Explains the tick that `world` has just run, in which a watched entity had these `events`.
pub fn after_tick(
    (world, entity, names): (&World, Entity, &Names),
    (tick, events): (Tick, &[Event]),
    notes: Vec<String>,
    setbacks: Vec<String>,
) -> Result {
    let beats = Beat::all(events, world.program(), names);
    let mut deeds = Vec::from_iter(
        beats.iter().map(|it| (it.channel, format!("{} {}", it.verb.words(), it.call()))),
    );
    deeds.extend(world.waiting(entity)?.map(|waiting| {
        (
            Channel(0),
            format!(
                "waits for another {}",
                words::duration(waiting.until.saturating_sub(tick.time))
            ),
        )
    }));
    let quiet = world
        .running_actions(entity)?
        .filter(|it| beats.iter().all(|beat| beat.channel != it.channel));
    deeds.extend(quiet.map(|it| (it.channel, format!("goes on with {}", it.name))));
    let heading = Heading {
        when: format!("at tick {}", tick.number),
        time: tick.time,
        notes,
        doing: in_lanes("this tick:", deeds, "does nothing".into()),
        setbacks,
        fields: "after the tick",
    };
    write(&heading, world, entity, names)
}

/// A line for the `deeds` of each channel, of which the first follows `lead`.
fn in_lanes(lead: &str, mut deeds: Vec<(Channel, String)>, otherwise: String) -> Vec<String> {
    deeds.extend(deeds.is_empty().then_some((Channel(0), otherwise)));
    deeds.sort_by_key(|deed| deed.0);
    let leads = std::iter::once(lead).chain(std::iter::repeat("and"));
    let line = |(word, alike): (&str, &[(Channel, String)])| {
        format!(
            "{word:>width$} {}",
            listed(alike.iter().map(|it| &it.1), usize::MAX),
            width = lead.len()
        )
    };
    leads.zip(deeds.chunk_by(|a, b| a.0 == b.0)).map(line).collect()
}

fn write(heading: &Heading, world: &World, entity: Entity, names: &Names) -> Result {
    let Heading { when, time, notes, doing, setbacks, fields } = heading;
    let (date, mut out) = (world.calendar().date(*time), paint::stdout());
    let (name, day, time) = (names.of(entity), words::day(&date), words::time(&date));
    writeln!(out, "{BOLD}{}{BOLD:#}", Plain(&format!("{name} {when}: {day}, {time}")))?;
    notes.iter().try_for_each(|note| writeln!(out, "{FAINT}{}{FAINT:#}", Plain(note)))?;
    doing.iter().try_for_each(|line| write!(out, "\n{}", Plain(line)))?;
    writeln!(out, "\n")?;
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
