//! Rules that depend on the fields of an owner.

use sbvm_frontend::{Options, Severity};

use crate::harness::{assert_errors, run};

const CAST: &str = "enum Tide { ebb, flood } enum Wind { gale }
    location Quay { boats: 2, busy: boats > 1 }
    character Wren {
        age: 30, luck: 0.5, motto: \"onward\", tide: ebb, wind: gale, supper: 18:00, nap: 20m
        home: Quay, knots: [1, 2], boat: { oars: 2 }, old: age > 60
        uses behaviors: Main
    }\n";

fn assert_errors_in(code: impl Fn(&str) -> String, cases: &[(&str, &str)]) {
    let projects: Vec<_> = cases.iter().map(|(case, _)| format!("{CAST}{}", code(case))).collect();
    assert_errors(&Vec::from_iter(
        projects.iter().zip(cases).map(|(project, case)| (project.as_str(), case.1)),
    ));
}

#[test]
fn conditions() {
    assert_errors_in(
        |condition| format!("behavior Main {{ if({condition}) }}"),
        &[
            ("§age == \"ten\"", "cannot compare int with string (for `Wren`)"),
            ("§luck > 1", "write `1.0`"),
            ("§age > 2.0", "write `2`"),
            ("§nap > 5", "write `5s`"),
            ("§tide is \"ebb\"", "write `ebb`"),
            ("§tide == wind", "cannot compare enum `Tide` with enum `Wind`"),
            ("§supper > nap", "cannot compare time with duration"),
            ("§motto < \"z\"", "values of type string have no order"),
            ("tide is §flod", "`flod` is not a variant of enum `Tide`"),
            ("§gale == tide", "`gale` is not a variant of enum `Tide`"),
            ("§age", "expected a condition, found int"),
            ("old and §luck", "expected a condition, found float"),
            ("not §age > 3", "write `not (a < b)`"),
            ("§age + luck > 1", "cannot add int and float"),
            ("§supper * 2 > nap", "cannot multiply time by int"),
            ("§-motto == motto", "cannot negate string"),
            ("age / §0 > 1", "division by zero"),
            ("luck / §0.0 > 1.0", "division by zero"),
            ("exists x in §age: true", "expected a list, found int"),
            ("forall knot in knots: §knot", "expected a condition, found int"),
            ("(forall luck in knots: luck > 1) and §luck > 1", "cannot compare float with int"),
            ("age.§years > 1", "a value of type int has no field `years`"),
            ("§home.boats > 0.5", "cannot compare int with float"),
            ("§boat.oars == true", "cannot compare int with bool"),
            ("age == §1..3", "a range cannot stand inside an expression"),
            ("§other.trust > 0.5", "there is no `other` outside a relationship"),
            ("depth > 1 and §depth > 0.5", "cannot compare int with float"),
        ],
    );
}

#[test]
fn writes() {
    assert_errors_in(
        |write| {
            format!(
                "behavior Main {{ Row }} template Ghost {{ }} life_arc L {{ state a {{ on enter {{ Wren.age: 1, {write} }} }} }}"
            )
        },
        &[
            ("Wren.luck: §1", "`luck` must be float, but is int here"),
            ("Wren.tide: §gale", "`gale` is not a variant of enum `Tide`"),
            ("Wren.§old: true", "`old` is derived, so it cannot be written"),
            ("Quay.§busy: true", "`busy` is derived"),
            ("home.§busy: true", "`busy` is derived"),
            ("§boat.oars: 3", "expected an entity to write to, found object"),
            ("Wren.knots: §[1..3]", "a range cannot stand inside"),
            ("Wren.bond: §2.0", "`bond` must be from 0.0 to 1.0"),
            ("§Ghost.age: 1", "`Wren` does not derive from it"),
        ],
    );
}

#[test]
fn uses_that_disagree() {
    assert_errors(&[
        (
            "character Wren { uses behaviors: A, B } behavior A { if(depth > 1) } behavior B { if(§depth) }",
            "input `depth` of `Wren` is used as bool here, and as int elsewhere",
        ),
        (
            "behavior A { Row(pace: 0.5) } behavior B { Row(pace: §2) }",
            "argument `pace` of `Row` is int here, and float elsewhere",
        ),
    ]);
}

#[test]
fn derived_cycles() {
    assert_errors(&[
        ("character Wren { a: b + 1, b: §a + 1 }", "depends on itself: a -> b -> a"),
        ("character Wren { a: §self.a }", "depends on itself: a -> a"),
        (
            "character Wren { §a: Tam.b + 1 } character Tam { b: Wren.a + 1 }",
            "a -> b -> a, through a reference",
        ),
        (
            "character Wren { pal: Tam, §rank: pal.rank + 1 } character Tam { rank: 1 }",
            "rank -> rank, through a reference",
        ),
    ]);
}

#[test]
fn code_that_nobody_uses_is_checked() {
    assert_errors(&[
        ("behavior B { if(§1 == true) }", "cannot compare int with bool"),
        ("life_arc L { state a { on §1 + 1 -> a } }", "expected a condition"),
        ("species Otter { age: 1, old: §age > 0.5 }", "cannot compare int with float"),
    ]);
}

#[test]
fn a_place_is_reported_once_however_many_own_it() {
    let project = "behavior B { if(age > 0.5) }
        character Wren { age: 1, uses behaviors: B }
        character Tam { age: true, uses behaviors: B }";
    let found = run(project, &Options::default()).diagnostics;
    assert_eq!(
        Vec::from_iter(found.iter().map(|it| (it.severity(), it.line()))),
        [(Severity::Error, 1)]
    );
}
