//! Exit codes, help, and the commands that do not simulate.

use serde_json::{Value, json};

use crate::harness::{Desk, VILLAGE, assert_has, finish};

const COMMANDS: [&str; 12] = [
    "new",
    "check",
    "fmt",
    "lsp",
    "compile",
    "disasm",
    "run",
    "explain",
    "test",
    "debug",
    "bench",
    "completions",
];
const WITH_INPUT: &str = "character Ada { uses behaviors: B }\nbehavior B { if(wet) { Dry } }";

#[test]
fn bad_usage_exits_with_2() {
    let desk = Desk::village();
    for line in [
        "",
        "dance",
        "check",
        "compile examples/village",
        "compile examples/village -o out.txt",
        "run examples/village --engine fast",
        "run examples/village --threads 0",
        "run examples/village --ticks -1",
        "run examples/village --limit nothing=1",
        "run examples/village --pace 1s",
        "run examples/village --watch --report out.html",
        "run examples/village --improvise --scenario examples/village/scenario.toml",
        "explain examples/village",
        "bench examples/village --npcs 0",
        "completions cmd",
    ] {
        let ran = desk.run(line);
        assert_eq!((ran.code, &*ran.out, ran.err.is_empty()), (Some(2), "", false), "{line}");
    }
}

#[test]
fn bad_input_exits_with_1_and_names_the_place() {
    let desk = Desk::with("character Ada {\n  age: }", "");
    desk.write("empty/notes.txt", "");
    for command in ["check", "compile -o out.sbc", "disasm", "run", "explain --entity Ada", "bench"]
    {
        assert_has(&desk.refused(&format!("{command} world.sb")), "world.sb:2:8");
        assert_has(&desk.refused(&format!("{command} nowhere")), "error: nowhere: ");
        assert_has(&desk.refused(&format!("{command} empty")), "the folder has no `.sb` file");
    }
    assert!(!desk.path("out.sbc").exists());
}

#[test]
fn a_file_that_passes_a_limit_is_refused_with_the_flag_that_raises_it() {
    let desk = Desk::with("template Ant { legs: 6 }", "ticks = 1\n[spawn]\nAnt = 9");
    desk.ok("compile world.sb --output world.sbc");
    desk.ok("run world.sbc --scenario scenario.toml --save ants");
    for (line, file, limit) in [
        ("run world.sbc", "world.sbc", "file-bytes"),
        ("run world.sbc --resume ants", "ants", "entities"),
    ] {
        let said = desk.refused(&format!("{line} --limit {limit}=8"));
        assert_has(&said, &format!("{file}: "));
        assert_has(&said, &format!("`--limit {limit}=N`"));
    }
}

#[test]
fn every_command_has_an_example_that_works() {
    let desk = Desk::new();
    let listed = desk.ok("--help");
    let listed = listed.split("Commands:\n").nth(1).unwrap().split("\n\n").next().unwrap();
    let listed = listed.lines().filter(|line| !line.starts_with("   "));
    let listed: Vec<_> = listed.filter_map(|line| line.split_whitespace().next()).collect();
    assert_eq!(listed, [&COMMANDS[..], &["help"]].concat());
    for command in COMMANDS {
        let help = desk.ok(&format!("{command} --help"));
        let example = help.split("Example:\n  sbvm ").nth(1).unwrap();
        assert!(example.starts_with(command));
        // A server needs a client, which `lsp.rs` has.
        if command != "lsp" {
            desk.ok(&example.split(['>', '\n']).next().unwrap().replace("1000000", "100"));
        }
    }
}

#[test]
fn a_new_world_is_strict_and_its_suggestions_work() {
    let desk = Desk::new();
    let advice = desk.ok("new 'a b/my world'");
    assert_eq!(desk.run("check --strict 'a b/my world'").err, "");
    let suggestions: Vec<_> = advice.lines().filter_map(|it| it.strip_prefix("  sbvm ")).collect();
    assert_eq!(suggestions.len(), 5);
    for suggestion in suggestions {
        let ran = desk.run(&suggestion.replace("1000000", "100"));
        assert_eq!((ran.code, &*ran.err), (Some(0), ""), "{suggestion}");
    }
}

#[test]
fn new_overwrites_nothing() {
    let desk = Desk::new();
    desk.write("mine/scenario.toml", "seed = 9");
    assert_has(&desk.refused("new mine"), "it exists already");
    assert_eq!(desk.text("mine/scenario.toml"), "seed = 9");
    assert!(!desk.path("mine/world.sb").exists());
}

#[test]
fn the_village_is_strict_and_its_scenario_has_no_warnings() {
    let ran = Desk::village().run(&format!("run --strict {VILLAGE}"));
    assert_eq!((ran.code, &*ran.err), (Some(0), ""));
}

#[test]
fn check_warns_unless_it_is_strict_or_only_parses() {
    let desk = Desk::with(WITH_INPUT, "");
    let ran = desk.run("check world.sb");
    assert_eq!((ran.code, &*ran.out), (Some(0), ""));
    assert_has(&ran.err, "warning: `wet`");
    assert_has(&desk.refused("check world.sb --strict"), "error: `wet`");
    assert_eq!(desk.run("check world.sb --strict --syntax-only").err, "");
}

#[test]
fn check_json_has_what_the_text_has() {
    let desk = Desk::with(WITH_INPUT, "");
    for (flag, code, severity) in [("", 0, "warning"), ("--strict", 1, "error")] {
        let ran = desk.run(&format!("check world.sb --json {flag}"));
        assert_eq!((ran.code, &*ran.err), (Some(code), ""));
        let report: Value = serde_json::from_str(&ran.out).unwrap();
        let found = &report["diagnostics"][0];
        assert_eq!(
            json!([report["ok"], found["severity"], found["file"], found["line"], found["column"]]),
            json!([code == 0, severity, "world.sb", 2, 17])
        );
        let text = desk.run(&format!("check world.sb {flag}")).err;
        ["message", "help"].iter().for_each(|key| assert_has(&text, found[key].as_str().unwrap()));
    }
}

#[test]
fn check_json_is_json_without_a_place_or_a_diagnostic() {
    let desk = Desk::village();
    assert_eq!(
        desk.json("check examples/village --json"),
        json!({ "ok": true, "diagnostics": [] })
    );
    let ran = desk.run("check nowhere --json");
    let found = &serde_json::from_str::<Value>(&ran.out).unwrap()["diagnostics"][0];
    assert_eq!(json!([ran.code, found["file"], found["line"]]), json!([1, "nowhere", null]));
}

#[test]
fn disasm_shows_source_names() {
    let listing = Desk::village().ok("disasm examples/village");
    ["TakeShelter", "RunHome", "hunger"].iter().for_each(|name| assert_has(&listing, name));
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = Desk::new().ok(&format!("completions {shell}"));
        ["explain", "syntax-only"].iter().for_each(|word| assert_has(&script, word));
    }
}

#[test]
fn colour_follows_the_environment_and_changes_no_text() {
    let desk = Desk::with(WITH_INPUT, "");
    for line in ["run world.sb", "explain world.sb --entity Ada", "check world.sb", "--help"] {
        let with = |variables: &[(&str, &str)]| {
            let ran = finish(desk.command(line).envs(variables.iter().copied()));
            ran.out + &ran.err
        };
        let (plain, coloured) = (with(&[]), with(&[("CLICOLOR_FORCE", "1")]));
        assert!(!plain.contains('\x1b') && coloured.contains('\x1b'), "{line}");
        assert_eq!(anstream::adapter::strip_str(&coloured).to_string(), plain);
        assert_eq!(with(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]), plain);
    }
}

#[test]
fn terminal_escapes_in_a_world_stay_text() {
    const ESCAPES: &str = "\x1b]0;owned\x07\u{9b}2J\u{202e}";
    const IN_TOML: &str = r"\u001b]0;owned\u0007\u009b2J\u202e";
    let world = format!(
        "character Ada {{ motto: \"{ESCAPES}\", mood: calm, uses behaviors: B }}
         behavior B {{ if(motto != \"x{ESCAPES}\" and not wet) {{ Say(text: motto, as: mood) }} }}
         life_arc Life {{ state young {{ on enter {{ Ada.mood: calm }}\n---scene\n{ESCAPES}\n---\n}} }}"
    );
    let scenario = format!(
        "ticks = 3\n[calendar]\nweekdays = [\"{IN_TOML}\"]\n[actions]\n\"{IN_TOML}\" = {{}}\n\
         [[set]]\ntick = 1\nentity = 'Ada'\nfield = 'mood'\nvalue = \"{IN_TOML}\""
    );
    let desk = Desk::with(&world, &scenario);
    for line in [
        "run world.sb --scenario scenario.toml",
        "run world.sb --scenario scenario.toml --trace -",
        "explain world.sb --scenario scenario.toml --entity Ada --tick 1",
        "disasm world.sb",
        &format!("run world.sb --entity '{ESCAPES}'"),
        &format!("check '{ESCAPES}'"),
        &format!("check --json '{ESCAPES}'"),
    ] {
        // With colour on, nothing downstream strips an escape that slipped through.
        let ran = finish(desk.command(line).env("CLICOLOR_FORCE", "1"));
        let all = ran.out + &ran.err;
        assert_has(&all, "owned");
        assert!(!all.contains("\x1b]") && !all.contains(['\x07', '\u{9b}', '\u{202e}']), "{all:?}");
    }
}
