//! Each kind of mistake in a scenario, with its message, its place and its help.

use crate::harness::{Desk, assert_has};

const WORLD: &str = r#"
enum Mood { calm, cross }
template Hen {
    eggs: 0, hunger: 0.5, mood: calm, loud: false, name: "hen", friend: entity, rest: 5m
    wake: 06:00, nest: list, laying: eggs > 0
    uses behaviors: Live
}
template Fox { sly: true }
character Ada from Hen { }
behavior Live { choose { then { IsWet, Shake } Peck } }
"#;

#[track_caller]
fn says(code: i32, scenario: &str, place: &str, parts: &[&str]) {
    let desk = Desk::with(WORLD, scenario);
    let ran = desk.write("sbvm.toml", "checks = ['IsWet']").run("run . --scenario scenario.toml");
    assert_eq!(ran.code, Some(code), "{scenario}\n{}", ran.err);
    assert_has(&ran.err, &format!("scenario.toml:{place}"));
    parts.iter().for_each(|part| assert_has(&ran.err, part));
}

#[track_caller]
fn error(scenario: &str, place: &str, parts: &[&str]) {
    says(1, scenario, place, parts);
}

fn set(entity: &str, field: &str, value: &str) -> String {
    format!("[[set]]\ntick = 1\nentity = '{entity}'\nfield = '{field}'\nvalue = {value}\n")
}

fn jitter(template: &str, field: &str, rest: &str) -> String {
    format!("spawn = {{ Hen = 2 }}\n[[jitter]]\ntemplate = '{template}'\nfield = '{field}'\n{rest}")
}

#[test]
fn in_keys_and_shapes() {
    error("tiks = 3", "1:1", &["unknown key `tiks`", "did you mean `ticks`?"]);
    error("ticks =\u{a0}3", "1:8", &["the space U+00A0"]);
    error("```toml\nticks = 3\n```", "1:", &["Markdown's fence"]);
    error("seed = 1\nseed = 2", "2:1", &["duplicate key"]);
    error("ticks = -1", "1:9", &["expected a whole number from 0 up, not the integer `-1`"]);
    error("ticks = '3'", "1:9", &["not the string \"3\""]);
    error("[set]\ntick = 1", "1:1", &["expected a list", "double brackets: `[[set]]`"]);
    error("[[set]]\ntick = 1", "1:1", &["missing key `entity`"]);
    error("[actions]\nPeck = 3", "2:8", &["expected a table"]);
}

#[test]
fn in_the_clock() {
    error("tick = 5m", "1:8", &["in quotes: `\"5m\"`"]);
    error("tick = '1,5h'", "1:8", &["`1h30m`"]);
    error("tick = '5 minutes'", "1:8", &["the units `d`, `h`, `m`, `s` or `ms`"]);
    error("start = 06:00", "1:9", &["in quotes: `\"06:00\"`"]);
    error("start = '5:00 PM'", "1:9", &["no AM or PM"]);
    error("start = '25:00'", "1:9", &["from 0 to 23"]);
    error("start = '09:00'\n[calendar]\nday = '8h'", "1:9", &["past the end of the day"]);
    error("[calendar]\nweekdays = []", "1:1", &["at least one weekday"]);
    error("[calendar]\nday = '0s'", "1:1", &["a day must last"]);
    error("calendar.months = [{ name = 'a', days = 0, season = 'b' }]", "1:", &["one day"]);
}

#[test]
fn in_spawn() {
    error("[spawn]\nHenn = 2", "2:1", &["did you mean `Hen`?"]);
    error("[spawn]\nHen = 2.5", "2:7", &["a whole number from 0 up, not the number `2.5`"]);
    error("[spawn]\nHen = 1,000", "2:8", &["thousands take no comma: `1000`"]);
    error("[spawn]\nticks = 5", "2:1", &["settings go above the first `[table]`"]);
    let desk = Desk::with(WORLD, "[spawn]\nHen = 999999999999");
    assert_has(&desk.refused("run . --scenario scenario.toml"), "`--limit entities=N`");
}

#[test]
fn in_actions() {
    let action = |line| format!("[actions]\n{line}");
    error(&action("Peck = { tick = 1 }"), "2:10", &["did you mean `ticks`?"]);
    error(&action("Peck = { results = [] }"), "2:20", &["`results` is empty"]);
    error(&action("Peck = { results = ['won'] }"), "2:21", &["`success` or `failure`"]);
    error(&action("Peck = { field = 'loud' }"), "2:18", &["not a check", "sbvm.toml"]);
    error(&action("IsWet = { ticks = 1 }"), "2:1", &["it takes only `field`"]);
    error(&action("IsWet = { field = 'eggs' }"), "2:19", &["has the type int, not bool"]);
    error(&action("IsWet = { field = 'lod' }"), "2:19", &["did you mean `loud`?"]);
    error(&action("Peck = { set = { hungr = 0.0 } }"), "2:18", &["did you mean `hunger`?"]);
    error(&action("Peck = { set = { hunger = 0 } }"), "2:27", &["write `0.0`"]);
    error(&action("Peck = { set = { laying = true } }"), "2:27", &["is derived"]);
}

#[test]
fn in_sets() {
    error(&set("Adda", "eggs", "1"), "3:10", &["did you mean `Ada`?"]);
    error(&set("Hen#0", "eggs", "1"), "3:10", &["no `Hen` is spawned"]);
    let too_far = format!("spawn.Hen = 2\n{}", set("Hen#2", "eggs", "1"));
    error(&too_far, "4:10", &["there are `Hen#0` to `Hen#1`"]);
    error(&set("Ada", "egs", "1"), "4:9", &["`Ada` has no field `egs`", "`eggs`?"]);
    for (field, value, message) in [
        ("eggs", "1.5", "write a whole number"),
        ("eggs", "'1'", "without quotes"),
        ("hunger", "0,5", "not a comma: `0.5`"),
        ("hunger", "nan", "cannot be stored"),
        ("mood", "'cros'", "did you mean `cross`?"),
        ("mood", "'furious'", "it takes calm, cross"),
        ("name", "3", "has the type string"),
        ("laying", "true", "is derived"),
        ("friend", "'Bob'", "there is no entity `Bob`"),
        ("rest", "5", "write a duration in quotes"),
        ("wake", "'6pm'", "no AM or PM"),
        ("nest", "[{ '$symbl' = 'a' }]", "the tags are $point, $symbol,"),
        ("nest", "[{ '$symbol' = 3 }]", "`$symbol` takes a string"),
        ("nest", "[{ '$symbol' = 'a', b = 1 }]", "stands alone"),
    ] {
        error(&set("Ada", field, value), "5:", &[message]);
    }
}

#[test]
fn in_jitters() {
    error(&jitter("Henn", "loud", "share = 0.1"), "3:12", &["did you mean `Hen`?"]);
    error(&jitter("Hen", "loud", "share = 10"), "5:9", &["from 0.0 to 1.0"]);
    error(&jitter("Hen", "hunger", "share = 0.1"), "4:9", &["needs a `range`"]);
    error(&jitter("Hen", "name", "share = 0.1"), "4:9", &["cannot be jittered"]);
    error(&jitter("Hen", "laying", "share = 0.1"), "4:9", &["is derived"]);
    for (range, message) in
        [("[1.0, 0.0]", "runs backwards"), ("[0, 1]", "write `0.0`"), ("[0.0]", "two values")]
    {
        error(
            &jitter("Hen", "hunger", &format!("share = 0.1\nrange = {range}")),
            "6:9",
            &[message],
        );
    }
}

#[test]
fn in_jitters_of_references() {
    for (field, rest, place, message) in [
        ("friend", "", "4:9", "a reference needs `to`"),
        ("nest", "items = 2", "4:9", "a list needs `to` and `items`"),
        ("nest", "to = 'Hen'", "4:9", "a list needs `items`"),
        ("friend", "to = 'Henn'", "6:6", "did you mean `Hen`?"),
        ("friend", "items = 2\nto = 'Hen'", "6:9", "`friend` is one reference, not a list"),
        ("friend", "range = [0, 1]\nto = 'Hen'", "6:9", "takes no `range`"),
        ("eggs", "to = 'Hen'", "6:6", "`eggs` has the type int, so it cannot refer to anyone"),
        ("loud", "items = 2", "6:9", "`loud` has the type bool, not list"),
        ("nest", "items = -1\nto = 'Hen'", "6:9", "a whole number from 0 up"),
        ("nest", "items = 4000000000\nto = 'Hen'", "6:9", "limit"),
    ] {
        error(&jitter("Hen", field, &format!("share = 0.1\n{rest}")), place, &[message]);
    }
    for (field, rest) in [("friend", ""), ("nest", "items = 2")] {
        let scenario = jitter("Hen", field, &format!("share = 0.1\nto = 'Fox'\n{rest}"));
        says(0, &scenario, "6:6", &["warning: no entity is spawned from `Fox`"]);
    }
}

#[test]
fn what_does_no_harm_is_a_warning() {
    says(0, "[actions]\nPek = {}", "2:1", &["warning: the world never uses `Pek`", "`Peck`?"]);
    says(0, "[actions]\nPeck = { poll = true }", "2:1", &["warning: `poll` does nothing"]);
    says(0, &jitter("Fox", "sly", "share = 0.1"), "3:12", &["warning: no entity is spawned"]);
}

#[test]
fn one_run_reports_many() {
    let scenario = set("Adda", "eggs", "1") + &set("Ada", "egs", "1");
    error(&scenario, "3:10", &["scenario.toml:9:9"]);
}
