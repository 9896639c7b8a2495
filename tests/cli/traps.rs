//! What would go wrong without a word, and paths that are no plain files.

use crate::harness::{Desk, assert_has};

const RUN: &str = "run . --scenario scenario.toml";

#[test]
fn the_story_says_when_a_timeout_runs_out() {
    let desk = Desk::with(
        "character Ann { uses behaviors: B } behavior B { choose { timeout(5s) { Deliver } Apologise } }",
        "ticks = 7\ntick = \"1s\"\n[actions]\nDeliver = { ticks = 9 }",
    );
    let story = desk.ok(RUN);
    let line = story.lines().find(|line| line.contains("breaks off Deliver")).unwrap();
    assert!(line.starts_with('5') && line.ends_with("timeout(5s) ran out"), "{story}");
}

#[test]
fn a_failure_that_is_remembered_for_long_is_named_and_a_cooldown_ends_it() {
    const WORLD: &str = "
        character Ann { uses behaviors: [{ tree: Feed, priority: critical }, { tree: Idle }] }
        behavior Feed { Hunt }
        behavior Idle { repeat { Wander } }";
    const SCENARIO: &str = "ticks = 40\ntick = \"1h\"\n[actions]\nHunt = { results = [\"failure\"] }\nWander = { ticks = 12 }";
    let explain = "explain . --scenario scenario.toml --entity Ann --tick 30";
    let desk = Desk::with(WORLD, SCENARIO);
    assert_eq!(desk.ok(RUN).matches("still remembers that Hunt failed, 1d ago").count(), 1);
    assert_has(&desk.ok(explain), "Ann still remembers that Hunt failed, 1d6h ago");
    desk.write("world.sb", WORLD.replace("{ Hunt }", "{ cooldown(2h) { Hunt } }"));
    assert!(!(desk.ok(RUN) + &desk.ok(explain)).contains("still remembers"));
}

#[test]
fn the_example_worlds_and_the_starter_draw_no_warning() {
    let desk = Desk::new();
    desk.ok("new starter");
    let workloads =
        ["arcs", "crowd", "decide", "skirmish", "town"].map(|it| format!("benches/workloads/{it}"));
    let others =
        ["examples/village", "examples/tavern", "benches/army/world", "benches/colony/world"];
    for world in workloads.iter().map(String::as_str).chain(others) {
        desk.copy(world);
        assert_eq!(desk.run(&format!("check {world}")).err, "");
    }
    assert_eq!(desk.run("check starter").err, "");
}

#[test]
fn an_entity_in_a_plain_list_reaches_the_host() {
    let desk = Desk::with(
        "character Bo { } character Ada { party: list, uses behaviors: A }
         behavior A { find(x in party: true) { Greet(whom: x) } }",
        "ticks = 1\nset = [{ tick = 0, entity = 'Ada', field = 'party', value = ['Bo'] }]",
    );
    assert_eq!(desk.trace(". --scenario scenario.toml")[0]["args"]["whom"], "Bo");
}

#[test]
fn other_follows_a_field_of_the_partners_entity() {
    let desk = Desk::with(
        "character Ann { } character Bob { age: 1 } relationship Love { Ann, Bob, bond: 0.1 }
         life_arc Romance {
             state apart { on enter { Love.bond: 0.1 } on other.age > 1 -> met }
             state met { on enter { other.age: 0 } on other.age == 0 -> done }
             state done { }
         }",
        "ticks = 9\nset = [{ tick = 4, entity = 'Bob', field = 'age', value = 2 }]",
    );
    let events = desk.trace(". --scenario scenario.toml");
    let later: Vec<_> = events
        .iter()
        .filter(|it| it["tick"] != 0)
        .map(|it| format!("{} {}", it["tick"], it["entity"]))
        .collect();
    assert_eq!(later, [r#"4 "Ann""#, r#"5 "Ann""#]);
}

#[cfg(unix)]
mod unix {
    use std::fs::File;
    use std::io::Write;
    use std::os::unix::fs::symlink;
    use std::process::Stdio;

    use super::*;

    const WORLD: &str = "character Ann { uses behaviors: B } behavior B { Row }";

    #[test]
    fn standard_output_is_added_to_and_a_link_is_kept() {
        let desk = Desk::with(WORLD, "");
        let log =
            File::options().append(true).open(desk.write("log", "old\n").path("log")).unwrap();
        let status =
            desk.command("run world.sb --ticks 1 --trace /dev/stdout").stdout(log).status();
        assert!(status.unwrap().success() && desk.text("log").starts_with("old\n{"));

        symlink("later.sbc", desk.path("link.sbc")).unwrap();
        desk.ok("compile world.sb -o link.sbc");
        assert!(
            desk.path("link.sbc").is_symlink() && desk.read("later.sbc").starts_with(b"\x89sbvm")
        );
    }

    #[test]
    fn a_world_of_any_form_is_read_from_a_pipe() {
        let desk = Desk::with(WORLD, "");
        desk.ok("compile world.sb -o world.sbc");
        desk.ok("compile world.sb -o world.sbir");
        for file in ["world.sb", "world.sbc", "world.sbir"] {
            let mut command = desk.command("run /dev/stdin --ticks 1 --trace -");
            let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
            child.stdin.take().unwrap().write_all(&desk.read(file)).unwrap();
            assert_has(str::from_utf8(&child.wait_with_output().unwrap().stdout).unwrap(), "Row");
        }
    }

    #[test]
    fn linked_folders_are_read_once_each_and_a_loop_ends() {
        let desk = Desk::new();
        desk.write("game/town/ann.sb", WORLD)
            .write("shared/bo.sb", "character Bo { uses behaviors: ann::B }");
        for (target, link) in [
            ("../shared", "game/a"),
            ("../shared", "game/b"),
            ("town", "game/alias"),
            ("..", "game/up"),
            (".", "shared/own"),
        ] {
            symlink(target, desk.path(link)).unwrap();
        }
        let events = desk.trace("game --ticks 1");
        let starts = events.iter().filter(|it| it["event"] == "start");
        assert_eq!(
            starts.map(|it| it["entity"].as_str().unwrap()).collect::<Vec<_>>(),
            ["Bo", "Ann"]
        );
    }
}

#[test]
fn the_limits_for_strangers_take_the_examples_and_refuse_a_character_of_20_000_arcs() {
    let desk = Desk::village();
    desk.ok(&format!("run {} --untrusted --ticks 20", crate::harness::VILLAGE));
    let arc = |nth| {
        format!("life_arc L{nth} {{ state a {{ on enter {{ A.n: {nth} }} on n > {nth} -> a }} }}\n")
    };
    desk.write(
        "arcs.sb",
        "character A { n: 0 }".to_owned() + &(0..20_000).map(arc).collect::<String>(),
    );
    assert_has(&desk.refused("check arcs.sb --untrusted"), "`source-bytes`");
    assert_has(&desk.refused("check arcs.sb --untrusted --limit source-bytes=9000000"), "limit of");
}
