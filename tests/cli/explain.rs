//! `sbvm explain`. `tests/differential` checks explanations of generated worlds.

use crate::harness::{Desk, VILLAGE, assert_has, squeezed};

/// Ada's brain, which is one tree, at each of `ticks`.
#[track_caller]
fn walks(tree: &str, scenario: &str, ticks: &[(u64, &str)]) {
    let world = format!(
        "character Ada {{ wet: false, friend: Bo, uses behaviors: B }} character Bo {{ age: 9 }}\n\
         behavior B {{ {tree} }} behavior Other {{ Wait }}"
    );
    let desk = Desk::with(&world, &format!("actions.Wait.ticks = 3\n{scenario}"));
    desk.write("sbvm.toml", "checks = ['IsWet']");
    for (tick, expected) in ticks {
        let line = format!("explain . --scenario scenario.toml --entity Ada --tick {tick}");
        for engine in ["interp", "jit"] {
            assert_has(&desk.ok(&format!("{line} --engine {engine}")), expected);
        }
    }
}

const MISS: &str = "actions.Miss.results = ['failure']";

#[test]
fn composites_conditions_and_checks() {
    walks(
        "choose top { if(wet) { Dry } IsWet, then { if(friend.age > 3), Hop, include Other, Hop } }",
        "actions.IsWet.field = 'wet'",
        &[
            (0, "success Hop\nrunning include Other"),
            (
                1,
                "this tick: goes on with Wait

                normal B: won
                running choose top
                failure   if(wet) [wet = false; world.sb:2:30]
                -           Dry
                failure   IsWet
                running   then
                success     if(friend.age > 3) [friend.age = 9, friend = Bo; world.sb:2:60]
                success     Hop (remembered)
                running     include Other
                running       Wait
                -           Hop",
            ),
        ],
    );
}

#[test]
fn decorators_that_map_results() {
    walks(
        "then { invert { Miss } succeed_always { Miss } fail_always { Hop } }",
        MISS,
        &[(
            0,
            "B: its tree failed\nfailure then\nsuccess invert\nfailure Miss\n\
             success succeed_always\nfailure Miss\nfailure fail_always\nsuccess Hop",
        )],
    );
}

#[test]
fn decorators_that_count() {
    walks("repeat { Miss }", MISS, &[(5, "running repeat\nfailure Miss")]);
    walks(
        "repeat(3) { Hop }",
        "",
        &[(0, "running repeat(3) (2 left)"), (2, "success repeat(3)\n")],
    );
    walks("repeat(2..3) { Hop }", "", &[(0, "running repeat(2..3) ("), (1, "success Hop")]);
    walks("retry(2) { Miss }", MISS, &[(0, "running retry(2) (1 left)"), (1, "failure retry(2)")]);
}

#[test]
fn timers() {
    let timeout =
        [(1, "running timeout(2s) (1s left)"), (2, "failure timeout(2s) (0s left)\n- Wait")];
    walks("timeout(2s) { Wait }", "", &timeout);
    let cooldown = [(4, "failure cooldown(5s) (1s left)\n- Hop"), (5, "success cooldown(5s)")];
    walks("cooldown(5s) { Hop }", "", &cooldown);
}

#[test]
fn a_condition_shows_the_value_that_the_walk_saw() {
    walks(
        "then { if(not wet), Swim, if(wet and friend == Bo) }",
        "actions.Swim.set.wet = true",
        &[(0, "success if(not wet) [wet = false;"), (0, "[wet = true, friend = Bo")],
    );
}

#[test]
fn it_says_why_each_slot_lost_and_where_each_arc_stands() {
    let desk = Desk::village();
    let text = desk.ok(&format!("explain {VILLAGE} --entity Bram --tick 30"));
    for part in [
        "Bram at tick 30: Monday, January 1, 06:30",
        "critical TakeShelter: passed over, since its `when` is false",
        "schedule: no block with an action holds",
        "low Idle: won",
        "life_arc Hunger: content\nfalse on hunger > 0.8 -> hungry",
        "life_arc Trust, in Apprenticeship with Pip as pupil: wary\nfalse on Harbour.weather is stormy -> tested",
        "coins = 6",
    ] {
        assert_has(&text, part);
    }
    let text = desk.ok(&format!("explain {VILLAGE} --entity Bram --tick 108"));
    assert_has(&text, "schedule Ferry: not reached, since an earlier slot won");
}

#[test]
fn it_shows_the_run_that_the_story_tells() {
    let desk = Desk::village();
    for world in ["examples/village --improvise", VILLAGE] {
        let story = desk.ok(&format!("run {world} --entity Pip"));
        let lines = story.lines().map(|line| line.split_whitespace().collect::<Vec<_>>());
        let starts: Vec<_> = lines.filter(|words| words.get(3) == Some(&"starts")).collect();
        assert!(starts.len() > 3, "{story}");
        for words in starts {
            let text = desk.ok(&format!("explain {world} --entity Pip --tick {}", words[0]));
            assert_has(&text, &format!("starts {}", words[4]));
        }
    }
}

#[test]
fn it_can_start_from_a_snapshot() {
    let desk = Desk::village();
    desk.ok(&format!("run {VILLAGE} --ticks 100 --save noon"));
    let line = format!("explain {VILLAGE} --entity Farmer#3");
    assert_eq!(
        desk.ok(&format!("{line} --tick 111 --resume noon")),
        desk.ok(&format!("{line} --tick 111"))
    );
    assert_has(&desk.refused(&format!("{line} --tick 99 --resume noon")), "from tick 100");
}

#[test]
fn without_a_tick_a_snapshot_is_shown_as_it_is() {
    let world = "template Guard { alert: false, uses behaviors: Watch }
        behavior Watch { choose { if(alert) { Attack } then { Stand, wait(1h) } } }";
    // Either game would write `alert` before the next tick: the scenario for all, and an
    // improvised one for a few.
    let desk = Desk::with(world, "spawn.Guard = 100\nactions.Stand.ticks = 9");
    desk.ok("run . --ticks 5 --save early");
    desk.ok("run . --ticks 10 --save late");
    desk.write("scenario.toml", "jitter = [{ template = 'Guard', field = 'alert', share = 1.0 }]");
    for guard in 0..100 {
        let world = [".", "world.sb"][guard % 2];
        let text = desk.ok(&format!("explain {world} --resume early --entity Guard#{guard}"));
        let expected = format!(
            "Guard#{guard} as saved, before tick 5: Monday, January 1, 00:00:05

            now: is busy with Stand

            normal Watch: won
            running choose
            failure   if(alert) [alert = false; world.sb:2:38]
            -           Attack
            running   then
            running     Stand
            -           wait(1h)

            fields, as saved
            alert = false"
        );
        assert_eq!(squeezed(&text), squeezed(&expected));
    }
    let late = "explain world.sb --resume late --entity Guard#0";
    assert_has(&desk.ok(late), "now: waits until Monday, January 1, 01:00:09");
    assert_has(&desk.ok(&format!("{late} --tick 10")), "has played on from the snapshot");
}

#[test]
fn it_names_an_action_that_is_never_let_finish() {
    let told = "Ada never gets to finish Wait: broken off 10 times in a row, last for Miss.";
    walks("choose { cooldown(2s) { Miss } Wait }", MISS, &[(21, told)]);
}
