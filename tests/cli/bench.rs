//! What `bench` reports. Nothing here depends on how long anything took.

use serde_json::Value;

use crate::harness::{Desk, VILLAGE, assert_has};

fn checksum(report: &Value) -> &str {
    let [interp, jit] = ["interp", "jit"].map(|engine| &report["engines"][engine]);
    assert!(interp["actions_started"].as_u64().unwrap() > 0);
    assert_eq!(interp["actions_started"], jit["actions_started"]);
    assert_eq!(interp["checksum"], jit["checksum"]);
    interp["checksum"].as_str().unwrap()
}

#[test]
fn json_has_the_promised_keys() {
    let report = Desk::village().json(&format!("bench {VILLAGE} --ticks 20 --json"));
    assert_eq!(report["npcs"], 303);
    assert!(report["bytes_per_npc"].as_f64().unwrap() > 0.0);
    for engine in ["interp", "jit"] {
        assert!(report["engines"][engine]["ns_per_npc_tick"].is_number());
    }
    assert!(!checksum(&report).is_empty());
}

#[test]
fn checksums_depend_on_the_work_and_not_on_engines_or_threads() {
    let desk = Desk::village();
    let bench = |flags| desk.json(&format!("bench {VILLAGE} --npcs 9001 --json {flags}"));
    let one = bench("--ticks 120");
    assert_eq!(one["npcs"], 9001);
    assert_eq!(checksum(&one), checksum(&bench("--ticks 120 --threads 3")));
    assert_ne!(checksum(&one), checksum(&bench("--ticks 119")));
}

#[test]
fn without_a_scenario_entities_are_cloned_and_keep_busy() {
    let desk = Desk::village();
    desk.ok("compile examples/village -o village.sbir");
    let report = desk.json("bench village.sbir --npcs 500 --json");
    assert_eq!(report["npcs"], 500);
    assert!(report["engines"]["interp"]["actions_started"].as_u64().unwrap() > 10 * 500);
    assert_eq!(
        checksum(&report),
        checksum(&desk.json("bench examples/village --improvise --npcs 500 --json"))
    );
}

#[test]
fn the_table_names_both_engines() {
    let table = Desk::village().ok(&format!("bench {VILLAGE} --ticks 5"));
    ["303 NPCs, 5 ticks", "interp jit", "ns per NPC-tick"]
        .iter()
        .for_each(|it| assert_has(&table, it));
}

#[test]
fn a_world_in_which_nothing_acts_is_refused() {
    let desk = Desk::with("location Well { depth: 3 }", "");
    assert_has(&desk.refused("bench world.sb"), "there is nothing to time");
}

#[test]
fn it_says_which_written_fields_woke_how_many() {
    let desk = Desk::new();
    desk.copy("benches/workloads/skirmish");
    let line = "bench benches/workloads/skirmish --scenario benches/workloads/skirmish/scenario.toml --npcs 2000 --ticks 30";
    let report = desk.json(&format!("{line} --json"));
    for field in ["health", "*.health", "hunger"] {
        let row =
            report["wakeups"].as_array().unwrap().iter().find(|it| it["field"] == field).unwrap();
        assert!(
            (1..=row["tested"].as_u64().unwrap()).contains(&row["woken"].as_u64().unwrap()),
            "{row}"
        );
    }
    assert!(desk.ok(line).contains("NPCs woken  tests redone  field"));
}
