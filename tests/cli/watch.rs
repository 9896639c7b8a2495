//! `run --watch`. Each test waits for what it expects, however long that takes.

use crate::harness::{Desk, assert_has};

const WATCH: &str = "run . --scenario scenario.toml --watch --pace 5ms --ticks 20000";

fn world(work: &str, fields: &str) -> String {
    format!("character Ada {{ {fields} uses behaviors: Work }}\nbehavior Work {{ {work} }}")
}

#[test]
fn a_save_reloads_and_reports_what_changed() {
    let desk = Desk::with(&world("Dig", "spade: 1"), "actions.Dig.ticks = 99999");
    let mut run = desk.start(WATCH);
    run.until("Ada  starts Dig");
    desk.write("world.sb", world("then { Sow, Dig }", ""));
    let told = run.until("does Sow");
    assert_has(&told, "Reloaded. Everything carries over but this:");
    assert_has(&told, "Ada: the field `spade` is dropped");
    assert_has(&told, "Ada: the behavior `Work` has changed, and restarts");
    assert_has(&told, "breaks off Dig");
}

#[test]
fn an_edit_that_a_running_world_ignores_is_named() {
    let desk = Desk::with(&world("Dig", "spade: 1"), "actions.Dig.ticks = 99999");
    let mut run = desk.start(WATCH);
    run.until("Ada  starts Dig");
    desk.write("world.sb", world("Dig", "spade: 22"));
    let told = run.until("use a `const`");
    assert_has(&told, "Everything carries over, and so these edits do nothing:");
    assert_has(&told, "Ada: the field `spade` keeps its value");
}

#[test]
fn a_broken_edit_is_shown_and_the_run_goes_on() {
    let desk = Desk::with(&world("Dig", ""), "");
    let mut run = desk.start(WATCH);
    run.until("does Dig");
    desk.write("world.sb", world("then {", ""));
    assert_has(&run.until("the last version that worked goes on"), "world.sb:2:");
    run.until("repeated: Dig");
    desk.write("world.sb", world("Reap", ""));
    assert_has(&run.until("does Reap"), "Reloaded.");
}

#[test]
fn new_files_and_the_scenario_are_watched_too() {
    let desk = Desk::with(&world("Dig", ""), "");
    let mut run = desk.start(WATCH);
    run.until("does Dig");
    desk.write("more/bo.sb", "character Bo { uses behaviors: Nap } behavior Nap { Doze }");
    run.until("does Doze");
    desk.write("scenario.toml", "actions.Dig.results = ['failure']");
    run.until("fails at Dig");
}

#[test]
fn a_reload_that_changes_nothing_leaves_the_trace_as_it_was() {
    let scenario =
        "actions = { Dig = { ticks = 7 }, Sow = { ticks = 3, results = ['failure', 'success'] } }";
    let source = world("repeat(2..9) { then { Dig, Sow } }", "");
    let desk = Desk::with(&source, scenario);
    let mut run = desk.start(&format!("{WATCH} --trace -"));
    let mut seen = run.until("Dig");
    desk.write("world.sb", source + "\n// Only a comment.");
    seen += &run.until("reloaded");
    (0..4).for_each(|_| seen += &run.until("Sow"));
    let whole = desk.ok("run . --scenario scenario.toml --ticks 20000 --trace -");
    assert!(whole.starts_with(&seen.replace("note: reloaded\n", "")), "{seen}");
}
