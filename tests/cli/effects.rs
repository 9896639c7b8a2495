//! Times in scenarios, and what actions do there.

use crate::harness::{Desk, assert_has};

const STALL: &str = "tests/fixtures/v3/stall";

fn stall() -> Desk {
    let desk = Desk::new();
    desk.copy("tests/fixtures/v3");
    desk
}

#[test]
fn a_time_stands_for_its_tick() {
    let desk = Desk::with(
        "character Una { uses behaviors: B } behavior B { Dig }",
        "tick = '5m'\nstart = '04:00'",
    );
    for (time, tick) in [
        ("7", 7),
        ("10:00", 72),
        ("03:00", 276),
        ("Tuesday 10:00", 360),
        ("tuesday", 240),
        ("day 3 06:00", 888),
        ("Jan 6 18:30", 1614),
    ] {
        assert_has(
            &desk.ok(&format!("explain . --entity Una --at '{time}'")),
            &format!("Una at tick {tick}:"),
        );
    }
    for time in ["Someday 10:00", "25:00", "Jan 40", "day 0 03:00", ""] {
        assert_ne!(
            desk.run(&format!("explain . --entity Una --at '{time}'")).code,
            Some(0),
            "{time}"
        );
    }
}

#[test]
fn an_action_uses_its_arguments_adds_and_reaches_others() {
    assert_has(&stall().ok(&format!("test {STALL}.sb --scenario {STALL}.toml")), "4 passed");
}

#[test]
fn chance_and_effects_are_the_same_on_threads_and_across_a_save() {
    let (desk, stall) = (stall(), format!("{STALL}.sb --scenario {STALL}.toml"));
    let whole = desk.trace(&stall);
    let count = |event| {
        whole.iter().filter(|it| it["action"] == "Pay" && it["event"] == event).count() as f64
    };
    let failed = count("failure") / (count("failure") + count("success"));
    assert!((0.15..0.35).contains(&failed), "{failed}");
    assert_eq!(desk.trace(&format!("{stall} --threads 3 --engine jit")), whole);
    for tick in [1, 4, 9] {
        let mut joined = desk.trace(&format!("{stall} --ticks {tick} --save saved"));
        joined.extend(desk.trace(&format!("{stall} --resume saved")));
        assert_eq!(joined, whole, "{tick}");
    }
}
