//! The data in `--report`'s page. `tests/browser` tests the page itself.

use serde_json::{Value, json};

use crate::harness::{Desk, VILLAGE, assert_has};

pub fn data(desk: &Desk, arguments: &str) -> Value {
    desk.ok(&format!("run {arguments} --report out.html"));
    let page = desk.text("out.html");
    let (_, rest) = page.split_once(r#"type="application/json">"#).unwrap();
    serde_json::from_str(rest.split_once('<').unwrap().0).unwrap()
}

#[test]
fn it_has_every_start_of_the_trace() {
    let desk = Desk::village();
    let arguments = format!("{VILLAGE} --entity Odile");
    let (run, trace) = (data(&desk, &arguments), desk.trace(&arguments));
    let starts = trace.iter().filter(|event| event["event"] == "start");
    let expected: Vec<_> = starts.map(|event| (&event["tick"], &event["action"])).collect();
    let stretches = run["timelines"][0]["actions"][0].as_array().unwrap().iter();
    let shown =
        stretches.filter_map(|it| Some((&it[0], &run["pool"][it[1].as_u64()? as usize]["name"])));
    assert!(expected.len() > 20);
    assert_eq!(shown.collect::<Vec<_>>(), expected);
}

#[test]
fn it_changes_nothing_in_the_run() {
    let desk = Desk::village();
    for arguments in
        ["examples/village --improvise", VILLAGE, &format!("{VILLAGE} --trace - --engine jit")]
    {
        let alone = desk.ok(&format!("run {arguments} --save alone"));
        assert!(alone == desk.ok(&format!("run {arguments} --save watched --report out.html")));
        assert!(desk.read("alone") == desk.read("watched"));
    }
}

fn moments(run: &Value) -> Vec<u64> {
    serde_json::from_value(run["clock"]["moments"].clone()).unwrap()
}

#[test]
fn a_week_is_shown_whole_and_a_long_run_at_even_steps_from_its_first_tick() {
    let desk = Desk::village();
    let week = data(&desk, "examples/village --ticks 2016");
    assert_eq!(moments(&week), (0..2016).collect::<Vec<_>>());
    assert_eq!(week["followed"], 2016);
    let run = data(&desk, "examples/village --improvise --ticks 50001");
    assert_eq!(moments(&run), (0..50_000).step_by(21).chain([50_000]).collect::<Vec<_>>());
    assert!(desk.read("out.html").len() < 5_000_000);
}

#[test]
fn each_declared_character_is_followed_or_named() {
    let cast: String =
        (0..66).map(|n| format!("character C{n} {{ uses behaviors: B }}\n")).collect();
    let world = cast + "character Idler { } location Well { } behavior B { Row }";
    let desk = Desk::with(&world, "ticks = 2\ndespawn = [{ tick = 1, entity = 'C0' }]");
    let run = data(&desk, ". --save saved");
    assert_eq!(run["timelines"].as_array().unwrap().len(), 64);
    let idle = "Not followed, for lack of a behavior, a schedule or a life arc: Idler.";
    let room = "Not followed, for lack of room, unless --entity names them: C64, C65.";
    assert_eq!(run["notes"], json!([room, idle]));
    let notes = data(&desk, ". --resume saved --ticks 3 --entity C1")["notes"].to_string();
    assert_has(&notes, "since --entity names others: C2, C3,");
    assert_has(&notes, "despawned before this run: C0.");
}

#[test]
fn a_huge_tree_is_cut_down_to_where_the_walk_ended() {
    let branches: String = (0..1000).map(|n| format!("if(n == {n}) {{ Step }} ")).collect();
    let world = format!(
        "character Ada {{ n: 700, uses behaviors: B }} behavior B {{ choose {{ {branches} }} }}"
    );
    let run = data(&Desk::with(&world, "ticks = 2"), ". --scenario scenario.toml");
    let pool = run["pool"].as_array().unwrap();
    assert!(pool.len() < 250);
    assert!(pool.iter().any(|row| row["title"] == "if(n == 700)" && row["status"] == "success"));
}
