//! Events, despawns and the new nodes, in scenarios and in what the commands show.

use crate::harness::{Desk, assert_has, squeezed};

const WORLD: &str = "
event Hit
event Unheard
action Flinch
action Hail(whom: entity(Hen))
action Roost(at: entity(Coop))
template Coop { }
template Hen { eggs: 0, coop: entity(Coop), flock: [entity(Hen)], uses behaviors: Live }
behavior Live {
    choose {
        on(Hit) { then { Flinch, wait(3s) } }
        find(hen in flock: alive(hen) and hen.eggs > 2) { restart_on(hen) { Hail(whom: hen) } }
        Roost(at: coop)
    }
}
life_arc Age { state chick { on enter { Hen.eggs: 0 } after 9s -> grown } state grown { } }
";

const SCENARIO: &str = r#"
ticks = 24
spawn = { Coop = 2, Hen = 6 }
actions = { Hail = { ticks = 3 }, Roost = { ticks = 4, results = ["failure", "success"] } }
send = [{ tick = 1, entity = "Hen#0", event = "Hit" }]
despawn = [{ tick = 3, entity = "Hen#1" }, { tick = 9, entity = "Hen#5" }]
set = [{ tick = 5, entity = "Hen#0", field = "flock", value = ["Hen#1", "Hen#2"] }, { tick = 5, entity = "Hen#2", field = "eggs", value = 5 }]
"#;

const JITTERS: &str = r#"jitter = [
    { template = "Hen", event = "Hit", share = 0.1 },
    { template = "Hen", field = "eggs", share = 1.0, range = [0, 3] },
    { template = "Hen", field = "flock", share = 0.2, to = "Hen", items = 2 },
]"#;

#[test]
fn the_story_the_report_and_explain_show_them() {
    let desk = Desk::with(WORLD, SCENARIO);
    let story = squeezed(&desk.ok("run . --scenario scenario.toml --report out.html"));
    for line in [
        "Hen#0 is sent Hit",
        "Hen#0 waits 3s Live",
        "Hen#1 is despawned",
        "starts Hail(whom: Hen#2)",
    ] {
        assert_has(&story, line);
    }
    for text in ["found Hen#2", "after 9s → grown", "wait(3s)", r#""verb":"waits""#] {
        assert_has(&desk.text("out.html"), text);
    }
    let explain = |who: &str, tick: u32| {
        format!("explain . --scenario scenario.toml --entity {who} --tick {tick}")
    };
    let waiting = squeezed(&desk.ok(&explain("Hen#0", 2)));
    for line in [
        "this tick: waits for another 2s",
        "running wait(3s) (2s left)",
        "false after 9s -> grown (7s left)",
    ] {
        assert_has(&waiting, line);
    }
    assert_has(&desk.ok(&explain("Hen#0", 5)), "(found Hen#2)");
    assert_has(&desk.refused(&explain("Hen#1", 3)), "`Hen#1` has been despawned");
}

#[test]
fn names_and_jitters_are_the_same_after_a_save_among_despawns() {
    let desk = Desk::with(WORLD, &format!("{SCENARIO}{JITTERS}"));
    let whole = desk.trace(". --scenario scenario.toml");
    assert!(whole.iter().filter(|event| event["action"] == "Flinch").count() > 8);
    for split in [2, 6, 12] {
        let mut parts =
            desk.trace(&format!(". --scenario scenario.toml --ticks {split} --save save"));
        parts.extend(desk.trace(". --scenario scenario.toml --resume save"));
        assert_eq!(parts, whole, "split at {split}");
    }
    desk.ok("run . --scenario scenario.toml --resume save --report out.html");
    desk.ok("bench . --scenario scenario.toml --npcs 2000");
}

#[test]
fn an_improvised_game_fills_typed_references_and_sends_events() {
    let desk = Desk::with(&format!("{WORLD} character Ada from Hen {{ }} location Yard {{ }}"), "");
    desk.write("coops.sb", "character Shed from world::Coop { }");
    let story = desk.ok("run . --improvise");
    assert_has(&story, "Roost(at: Shed)");
    assert_has(&story, "Flinch");
}

#[test]
fn mistakes_in_them_are_named() {
    for (code, entry, message) in [
        (1, "send = [{ tick = 1, entity = 'Hen#0', event = 'Hti' }]", "did you mean `Hit`"),
        (1, "despawn = [{ tick = 1, entity = 'Hen#7' }]", "there is no entity `Hen#7`"),
        (
            1,
            "set = [{ tick = 1, entity = 'Hen#0', field = 'coop', value = 'Hen#0' }]",
            "derives from `Coop`",
        ),
        (
            1,
            "set = [{ tick = 1, entity = 'Hen#0', field = 'flock', value = ['Hne#0'] }]",
            "derives from `Hen`",
        ),
        (
            1,
            "jitter = [{ template = 'Hen', field = 'coop', to = 'Hen', share = 0.1 }]",
            "derives from `Coop`",
        ),
        (1, "jitter = [{ template = 'Hen', share = 0.1 }]", "needs a `field` or an `event`"),
        (
            1,
            "jitter = [{ template = 'Hen', field = 'eggs', event = 'Hit', share = 0.1 }]",
            "not both",
        ),
        (
            1,
            "jitter = [{ template = 'Hen', event = 'Hit', to = 'Hen', share = 0.1 }]",
            "an event has no value",
        ),
        (
            0,
            "send = [{ tick = 1, entity = 'Hen#0', event = 'Unheard' }]",
            "`Hen` never reads `Unheard`",
        ),
        (
            0,
            "despawn = [{ tick = 1, entity = 'Hen#0' }, { tick = 2, entity = 'Hen#0' }]",
            "is despawned at tick 1",
        ),
    ] {
        let ran = Desk::with(WORLD, &format!("spawn = {{ Hen = 1 }}\n{entry}"))
            .run("run . --scenario scenario.toml");
        assert_eq!(ran.code, Some(code), "{entry}\n{}", ran.err);
        assert_has(&ran.err, message);
        assert_has(&ran.err, "scenario.toml:2:");
    }
}

#[test]
fn portable_warns_and_with_strict_refuses() {
    let desk = Desk::with(WORLD, "");
    assert_eq!(desk.run("check . --strict").err, "");
    let warnings = desk.json("check . --portable --json")["diagnostics"].as_array().unwrap().len();
    assert_eq!(warnings, 16);
    assert_has(&desk.refused("check . --portable --strict"), "`wait` is not part of Storybook 0.2");
    desk.ok("compile . -o world.sbc");
    assert_has(&desk.refused("check world.sbc --portable"), "needs the `.sb` sources");
    assert_eq!(Desk::village().run("check examples/village --portable --strict").code, Some(0));
}

#[test]
fn the_stored_files_of_each_version_go_on_as_they_did() {
    let desk = Desk::new();
    for (folder, name) in [("v2", "warren"), ("v3", "mill"), ("v3", "fete"), ("v3", "stall")] {
        let folder = &format!("tests/fixtures/{folder}");
        desk.copy(folder);
        let stem = format!("{folder}/{name}");
        for form in ["sb", "sbir", "sbc"] {
            let trace = desk.ok(&format!(
                "run {stem}.{form} --scenario {stem}.toml --resume {stem}.snapshot --trace -"
            ));
            assert_eq!(trace, desk.text(&format!("{stem}.jsonl")), "{stem}.{form}");
        }
    }
}
