//! The data in `--report`'s page. `tests/browser` tests the page itself.

use serde_json::Value;

use crate::harness::{Desk, VILLAGE};

fn data(desk: &Desk, arguments: &str) -> Value {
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
    let stretches = run["timelines"][0]["actions"].as_array().unwrap().iter();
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

#[test]
fn a_long_run_is_shown_at_even_steps_up_to_its_last_tick() {
    let desk = Desk::village();
    let run = data(&desk, "examples/village --improvise --ticks 50001");
    let ticks: Vec<_> =
        run["moments"].as_array().unwrap().iter().map(|it| it[0].as_u64().unwrap()).collect();
    assert!(ticks.len() <= 2000 && ticks.windows(2).all(|pair| pair[1] - pair[0] == 26));
    assert_eq!(ticks.last(), Some(&50_000));
    assert!(desk.read("out.html").len() < 2_000_000);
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
