//! Each running action has a lane of its own in what the command shows.

use crate::harness::{Desk, assert_has, squeezed};

fn desk() -> Desk {
    Desk::with(
        "character Ida { uses behaviors: Go } behavior Go { then { race { Walk, repeat { Hum } }, Rest } }",
        "ticks = 7\nactions = { Walk = { ticks = 5 }, Hum = { ticks = 3 }, Rest = { ticks = 9 } }",
    )
}

#[test]
fn in_the_story() {
    let story = squeezed(&desk().ok("run ."));
    for line in ["Ida starts Walk Go", "Ida │ starts Hum Go", "Ida │ breaks off Hum race ended"]
    {
        assert_has(&story, line);
    }
}

#[test]
fn in_an_explanation_and_after_a_save() {
    let desk = desk();
    assert_has(
        &desk.ok("explain . --entity Ida --tick 1"),
        "this tick: goes on with Walk\n       and goes on with Hum",
    );
    let whole = desk.trace(".");
    let mut joined = desk.trace(". --ticks 2 --save early");
    assert_has(
        &desk.ok("explain . --entity Ida --resume early"),
        "now: is busy with Walk\n and is busy with Hum",
    );
    joined.extend(desk.trace(". --resume early"));
    assert_eq!(joined, whole);
}

#[test]
fn in_the_report() {
    let run = crate::report::data(&desk(), ".");
    let first_of = |channel: usize| {
        let stretch = &run["timelines"][0]["actions"][channel][0];
        run["pool"][stretch[1].as_u64().unwrap() as usize]["name"].clone()
    };
    assert_eq!([0, 1].map(first_of), ["Walk", "Hum"]);
}
