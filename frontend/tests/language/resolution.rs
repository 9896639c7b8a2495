//! Values, inheritance, brains and schedules.

use sbvm_frontend::Options;

use crate::harness::{assert_outline, run, summaries, world};
use crate::outline::outline;

#[test]
fn every_type_of_value() {
    let cases = [
        ("-9223372036854775808", "Int = -9223372036854775808"),
        ("2.5e-1", "Float = 0.25"),
        ("-0.0", "Float = 0.0"),
        (r#""a\t\"ö\"\\""#, r#"Text = "a\t\"ö\"\\""#),
        ("true", "Bool = true"),
        ("4:30", "Time = at 16200s"),
        ("00:01:05", "Time = at 65s"),
        ("1d2h3m4s", "Duration = 93784000ms"),
        ("-3..3", "Int = -3..3"),
        ("0.5..1.5", "Float = 0.5..1.5"),
        ("Quay", "Entity = &Quay"),
        ("ebb", "Tide = 'ebb"),
        ("calm", "Symbol = 'calm"),
        ("Wind::calm", "Wind = 'calm"),
        ("skiff", "Symbol = 'skiff"),
        ("[0,5 [Quay], 1..2,]", "List = [0, 5, [&Quay], 1..2]"),
        ("{ y: 1 x: { z: ebb } }", "Object = {x: {z: 'ebb}, y: 1}"),
        ("---note\n  Wet.\n---\n", r#"Text = "Wet.""#),
        ("string", "Text = zero"),
        ("Tide", "Tide = zero"),
        ("[int]", "List = zero"),
        ("entity", "Entity = zero"),
    ];
    for (value, expected) in cases {
        let project = format!(
            "enum Tide {{ ebb, calm }} enum Wind {{ calm }} location Quay {{ it: {value} }}"
        );
        assert_outline(&project, &[&format!("Quay.it: {expected}")]);
    }
}

#[test]
fn keywords_are_contextual() {
    assert_outline(
        "location Quay { location: north, state: open with: 1 include: 2 uses: 3 action: none in: on }",
        &[
            "Quay.state: Symbol = 'open",
            "Quay.with: Int = 1",
            "Quay.uses: Int = 3",
            "Quay.in: Symbol = 'on",
        ],
    );
}

#[test]
fn later_layers_override_earlier_ones() {
    let project = "enum Tide { ebb, Quay } location Quay { }
        species Beast { a: 1, b: 1, c: 1, d: 1, e: 1 }
        species Otter includes Beast { b: 2, c: 2, d: 2, e: 2 }
        template Swimmer { c: 3, d: 3, e: 3, tide: Tide }
        template Sailor strict { include Swimmer, sum: a + e }
        template Cook { d: 4, e: 4 }
        character Wren: Otter from Sailor, Cook { e: 5, tide: Quay }";
    assert_outline(
        project,
        &[
            "Sailor.a: Int = input",
            "Wren.a: Int = 1",
            "Wren.b: Int = 2",
            "Wren.c: Int = 3",
            "Wren.d: Int = 4",
            "Wren.e: Int = 5",
            "Wren.tide: Tide = 'Quay",
            "Wren.sum: Int = derived (a + e)",
        ],
    );
}

#[test]
fn an_override_edits_a_copy_of_a_template() {
    let project = "character Wren { kit: Kit with { rope: 9, remove hat, append food: \"eel\", append food: \"cod\" } }
        template Kit { rope: 1, hat: true, food: [\"oats\"], wear: 1..3, name: string, long: rope > 5 }";
    assert_outline(
        project,
        &[
            r#"Wren.kit: Object = {food: ["oats", "eel", "cod"], name: "", rope: 9, wear: 1..3}"#,
            "Kit.rope: Int = 1",
        ],
    );
}

#[test]
fn prose_is_dedented_and_inherited() {
    let project = "species Otter {\n---diet\nEels.\n---\n---past\nRivers.\n---\n}
        character Wren: Otter {
            ---past
            Born --- so she says --- at sea.

              // \"Twice.\"
            ---
        }
        life_arc L { state a { ---mood Calm. --- } }";
    assert_outline(
        project,
        &[
            "Wren ---diet Eels.",
            "Wren ---past Born --- so she says --- at sea.\n\n  // \"Twice.\"",
            "Otter ---past Rivers.",
            "L.a ---mood Calm.",
        ],
    );
}

fn brain(project: &str, owner: &str) -> Vec<String> {
    let lines = outline(&world(project));
    let slots = lines.iter().filter_map(|line| line.strip_prefix(owner)?.strip_prefix(' '));
    slots.skip(1).map(str::to_owned).collect()
}

#[test]
fn a_brain_is_in_walking_order() {
    let project = "behavior A { Do } behavior B { Do } behavior C { Do } behavior D { Do }
        behavior E { Do } behavior F { Do } behavior G { Do }
        schedule Old { block { 1:00 - 2:00 } } schedule New { block { 3:00 - 4:00 } }
        schedule Extra { block { 5:00 - 6:00 } }
        template Left uses behaviors: A, B uses schedule: Old { }
        template Right { uses behaviors: [{ tree: C }, { tree: D, priority: critical }] }
        character Wren from Left, Right {
            uses behaviors: [{ tree: E priority: low } { tree: F, when: true, priority: high }, A]
            uses schedule: New
        }
        === sbvm.toml\n[link]\nLeft = [\"G\", \"Extra\"]";
    let expected = [
        "Critical D: Do()",
        "High when true F: Do()",
        "New._ 3-4 {}",
        "Extra._ 5-6 {}",
        "Normal B: Do()",
        "Normal C: Do()",
        "Normal A: Do()",
        "Normal G: Do()",
        "Low E: Do()",
    ];
    assert_eq!(brain(project, "Wren"), expected);
}

#[test]
fn blocks_are_in_order_of_precedence() {
    let project = "behavior Fish { Cast }
        schedule Base {
            block work { 1:00 - 2:00 on day monday }
            block rest { start: 22:00 end: 6:00 }
            block work { 2:00 - 3:00 on day tuesday }
            block gales { 3:00 - 4:00 on season Autumn }
            recurs Fair on day Friday { block old { 4:00 - 5:00 } }
            recurs Moot on month first_monday { block { 5:00 - 6:00 on season winter } }
        }
        schedule Main extends Base {
            20:00 -> 24:00: late { action: sea::watch }
            block work { 8:00 - 12:00, action: Fish, place: \"pier\" }
            recurs Fair on dates \"Dec 30\" .. \"January 2\" { block new { 6:00 - 7:00 } }
        }
        schedule Spare { block { 0:00 - 24:00 on month may } }
        institution Guild { uses schedules: [Main, Spare] }";
    let expected = [
        "Main.new 6-7 on dec 30..january 2 {}",
        "Main._ 5-6 on first_monday on winter {}",
        "Main.gales 3-4 on fall {}",
        "Main.work 8-12 {place: \"pier\"} Fish: Cast()",
        "Main.rest 22-6 {}",
        "Main.late 20-24 {} sea::watch: sea::watch()",
        "Spare._ 0-24 on may {}",
    ];
    assert_eq!(brain(project, "Guild"), expected);
}

#[test]
fn options_say_what_the_configuration_says() {
    let project = "character Wren { } behavior B { IsWet } life_arc L { state a { } }";
    let config =
        "\n=== sbvm.toml\nchecks = [\"IsWet\"]\n[attach]\nL = [\"Wren\"]\n[link]\nWren = [\"B\"]";
    let mut options = Options {
        checks: vec!["IsWet".into()],
        attach: vec![("L".into(), "Wren".into())],
        link: vec![("Wren".into(), "B".into())],
        ..Options::default()
    };
    let configured = format!("{project}{config}");
    assert_eq!(brain(&configured, "Wren"), ["Normal B: IsWet?()", "L.a:"]);
    assert_eq!(run(project, &options).world, Some(world(&configured)));

    options.link[0].0 = "Wern".into();
    assert!(summaries(&run(project, &options).diagnostics)[0].contains("did you mean `Wren`?"));
}
