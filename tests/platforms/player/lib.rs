//! Plays a scenario, and gives the command's own trace. JSON comes and goes through one buffer.

#[path = "../../../src/bin/sbvm/json.rs"]
mod json;
#[path = "../../../src/bin/sbvm/trace.rs"]
mod trace;

use std::cell::RefCell;
use std::collections::BTreeMap;

use sbvm::{Compiler, Sources};
use sbvm_scenario::{Follow, Scenario, Simulation};
use serde_json::{Value, json};

#[derive(serde::Deserialize)]
struct Run {
    files: BTreeMap<String, String>,
    scenario: String,
    ticks: Option<u64>,
    resume: Option<Vec<u8>>,
}

thread_local! {
    static BUFFER: RefCell<Vec<u8>> = RefCell::default();
}

fn run(request: &[u8]) -> Result<Value, Box<dyn std::error::Error>> {
    let (run, mut sources): (Run, _) = (serde_json::from_slice(request)?, Sources::new());
    run.files.iter().for_each(|(path, text)| _ = sources.add(path, text));
    let program = Compiler::new().compile(&sources)?.output;
    let scenario = Scenario::parse("scenario.toml", run.scenario.as_bytes())?;
    let mut world = scenario.world(&program)?;
    match run.resume {
        Some(snapshot) => drop(world.restore(&snapshot)?),
        None => scenario.populate(&mut world, None)?,
    }
    // It must not ask for a clock.
    world.set_profiling(true);
    let script = scenario.script(&world)?;
    let (mut simulation, mut lines) = (Simulation::new(world, &script, 1)?, Vec::new());
    simulation.observe(&Follow::All);
    while simulation.world().ticks() < run.ticks.unwrap_or(script.ticks) {
        let (tick, news) = simulation.advance()?;
        news.events
            .iter()
            .try_for_each(|it| trace::write(&mut lines, tick.number, it, &script.names))?;
    }
    let (trace, image) = (String::from_utf8(lines)?, program.as_bytes());
    Ok(json!({ "trace": trace, "snapshot": simulation.save()?, "image": image }))
}

/// The buffer, cut or grown to `length` bytes.
#[unsafe(no_mangle)]
extern "C" fn buffer(length: usize) -> *mut u8 {
    BUFFER.with_borrow_mut(|buffer| {
        buffer.resize(length, 0);
        buffer.as_mut_ptr()
    })
}

/// Returns the length of its answer.
#[unsafe(no_mangle)]
extern "C" fn play() -> usize {
    BUFFER.with_borrow_mut(|buffer| {
        let answer = run(buffer).unwrap_or_else(|error| json!({ "error": error.to_string() }));
        *buffer = answer.to_string().into_bytes();
        buffer.len()
    })
}
