//! `sbvm test`

use crate::harness::{Desk, assert_has};

const KILN: &str = "event Spark
    template Potter { clay: 2, wet: false, uses behaviors: Live }
    character Una from Potter { }
    behavior Live { choose {
        if(wet) { Shelter }
        if(clay > 5) { Throw }
        Dig
    } }
    life_arc Firing {
        state cold { on enter { Una.clay: 2 } on Spark -> hot }
        state hot { }
    }";

fn town() -> Desk {
    let desk = Desk::new();
    desk.copy("examples/town");
    desk
}

/// What is said of a scenario of the kiln that must fail.
#[track_caller]
fn complaint(scenario: &str) -> String {
    let ran = Desk::with(KILN, &format!("ticks = 10\n{scenario}")).run("test .");
    assert_eq!(ran.code, Some(1), "{}", ran.out);
    ran.err + &ran.out
}

#[test]
fn the_towns_week_is_as_expected() {
    let desk = town();
    assert_has(&desk.ok("test examples/town --strict"), "9 passed, and 0 failed");
    desk.ok("compile examples/town -o town.sbc");
    let refusal = desk.refused("test town.sbc --scenario examples/town/scenario.toml");
    assert_has(&refusal, "a compiled world does not say who derives from `Child`");
}

#[test]
fn a_fault_in_the_bakers_schedule_is_named() {
    let (desk, file) = (town(), "examples/town/people/bakery.sb");
    let sound = desk.text(file);
    for (right, wrong, cause) in [
        (
            "block sleep { 22:00 - 5:00",
            "block night { 22:00 - 5:00",
            "the block `sleep` (22:00 - 06:00) won over the block `work`",
        ),
        (
            "5:00 - 14:00",
            "15:00 - 19:00",
            "outside the hours of the block `work` (15:00 - 19:00) [people/bakery.sb:15:5]",
        ),
        (
            "action: Bake }",
            "action: Bake, on day sunday }",
            "does not hold on that day [people/bakery.sb:15:5]",
        ),
    ] {
        let ran = desk.write(file, sound.replace(right, wrong)).run("test examples/town");
        assert_eq!(ran.code, Some(1), "{wrong}");
        assert_has(&ran.out, "Marta finishes OpenShop by Monday 07:30");
        assert_has(ran.out.split_once("why not:").unwrap().1, cause);
    }
    desk.write(file, sound.replace("action: Bake }", "action: Work }"));
    assert_has(
        &desk.refused("test examples/town"),
        "it is in `Bake`, at behaviors/work.sb:9:9, which no link",
    );
}

#[test]
fn a_failure_says_what_happened_and_what_stood_in_the_way() {
    let said = complaint("expect = [{ entity = 'Una', starts = 'Throw' }]");
    assert_has(&said, "instead: started Dig ×10");
    assert_has(&said, "`if(clay > 5)` was false [clay = 2; world.sb:6:12]");

    let wet = "set = [{ at = 0, entity = 'Una', field = 'wet', value = true }]";
    let said =
        complaint(&format!("{wet}\nexpect = [{{ template = 'Potter', starts = 'Dig', by = 4 }}]"));
    assert_has(
        &said,
        "the higher branch with `Shelter` came first, since `wet` [wet = true; world.sb:5:12]",
    );

    let said = complaint("expect = [{ entity = 'Una', enters = 'Firing.hot' }]");
    assert_has(&said, "Spark = false");

    let said = complaint(
        "actions.Dig.results = ['failure']\nexpect = [{ entity = 'Una', finishes = 'Dig' }]",
    );
    assert_has(&said, "it was failed by the scenario");

    let said = complaint("expect = [{ entity = 'Una', starts = 'Dig', from = 3, never = true }]");
    assert_has(&said, "it happened for Una on Monday, January 1, 00:00:03 (tick 3)");
}

#[test]
fn an_expectation_holds_within_its_ticks_only() {
    // The fourth dig makes the clay 6 on tick 3.
    for (when, holds) in [
        ("at = 4", true),
        ("at = 3", false),
        ("by = 4", true),
        ("by = 3", false),
        ("from = 9", true),
        ("by = 3, never = true", true),
    ] {
        let scenario = format!(
            "ticks = 10\nactions.Dig.add.clay = 1\nexpect = [{{ entity = 'Una', starts = 'Throw', {when} }}]"
        );
        assert_eq!(Desk::with(KILN, &scenario).run("test .").code, Some((!holds).into()), "{when}");
    }
}

#[test]
fn each_scenario_that_expects_something_runs() {
    let desk = Desk::with(KILN, "ticks = 5");
    assert_has(&desk.refused("test ."), "[[expect]]");
    desk.write("tests/dry.toml", "expect = [{ entity = 'Una', starts = 'Dig' }]");
    desk.write("tests/clay.toml", "expect = [{ entity = 'Una', field = 'clay', value = 3 }]");
    let ran = desk.run("test .");
    assert_eq!(ran.code, Some(1));
    assert_has(&ran.out, "1 passed, and 1 failed");
    desk.ok("test . --scenario tests/dry.toml");
}

#[test]
fn mistakes_in_expectations_have_a_place() {
    for (expectation, part) in [
        ("starts = 'Dig'", "an `entity` or a `template`"),
        ("entity = 'Una'", "says one thing that happens"),
        ("entity = 'Una', starts = 'Dgi'", "did you mean `Dig`?"),
        ("entity = 'Una', enters = 'hot'", "did you mean `Firing.hot`?"),
        ("entity = 'Una', starts = 'Dig', at = 'Tusday'", "Tusday"),
        ("entity = 'Una', starts = 'Dig', at = 99", "the run stops before tick 10"),
    ] {
        let said = complaint(&format!("expect = [{{ {expectation} }}]"));
        assert_has(&said, part);
        assert_has(&said, "scenario.toml:2:");
    }
}

#[test]
fn coverage_lists_what_never_ran_and_why() {
    let desk = Desk::with(
        KILN,
        "ticks = 10\nactions.Dig.add.clay = 1\nexpect = [{ entity = 'Una', starts = 'Throw' }]",
    );
    let said = desk.ok("test . --coverage --lcov lcov.info");
    assert_has(&said, "the action `Shelter` of Live [world.sb:5:19]\n`if(wet)` was false");
    assert_has(&said, "the state `Firing.hot`");
    assert!(!said.contains("`Throw`"), "{said}");
    let lcov = desk.text("lcov.info");
    for line in ["DA:5,0", "DA:7,4", "DA:11,0", "end_of_record"] {
        assert!(lcov.lines().any(|it| it == line), "no {line} in\n{lcov}");
    }
}
