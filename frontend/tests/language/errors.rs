//! Rules that hold whoever the owner is.

use crate::harness::{assert_errors, world};

#[test]
fn names_are_unique_in_a_module() {
    assert_errors(&[
        (
            "character Wren { }\ncharacter §Wren { }",
            "duplicate character `Wren` (the first is at world.sb:1",
        ),
        ("template Sailor { } template §Sailor { }", "duplicate template `Sailor`"),
        ("species Otter { } species §Otter { }", "duplicate species `Otter`"),
        ("enum Tide { ebb } enum §Tide { ebb }", "duplicate enum `Tide`"),
        ("location Quay { } location §Quay { }", "duplicate location `Quay`"),
        ("institution Guild { } institution §Guild { }", "duplicate institution `Guild`"),
        ("location Quay { } character §Quay { }", "duplicate name `Quay`"),
    ]);
}

#[test]
fn inheritance() {
    assert_errors(&[
        (
            "species Otter { } character Wren: §Oter { }",
            "species `Oter` is not defined (did you mean `Otter`?)",
        ),
        ("character Wren from §Sailor { }", "template `Sailor` is not defined"),
        (
            "species Otter { } character Wren from §Otter { }",
            "`Otter` is the species at world.sb:1",
        ),
        ("template Sailor { include §Swimmer }", "template `Swimmer` is not defined"),
        ("species Otter includes §Beast { }", "species `Beast` is not defined"),
        ("template A { include B } template B { include §A }", "circular inheritance: A -> B -> A"),
        ("species A includes §A { }", "circular inheritance: A -> A"),
        ("template A { kit: §A with { } }", "circular inheritance: A -> A"),
        (
            "template A strict { age: 1 } character Wren from A { §hat: 1 }",
            "strict template `A` does not allow field `hat`",
        ),
    ]);
}

#[test]
fn fields_keep_their_type() {
    assert_errors(&[
        (
            "species A { age: 1 } character Wren: A { age: §\"old\" }",
            "`age` must be int, but is string here",
        ),
        ("species A { luck: 0.5 } species B includes A { luck: §1 }", "write `1.0`"),
        ("template A { luck: float } character Wren from A { luck: §1..3 }", "write `1.0..3.0`"),
        ("template A { wet: false } character Wren from A { wet: §1 }", "write `true`"),
        (
            "template A { age: 1 } template B { age: 1.0 } character Wren from A, §B { }",
            "must be int, but is float",
        ),
        ("template A { age: 1 } character Wren from A { age: §1 > 0 }", "must be int, but is bool"),
        (
            "enum Tide { ebb, flood } template A { tide: Tide } character Wren from A { tide: §flod }",
            "`flod` is not a variant of enum `Tide` (did you mean `flood`?)",
        ),
        (
            "enum Tide { ebb } template A { tide: ebb } template B { tide: neap } character Wren from A, §B { }",
            "`neap` is not a variant",
        ),
        ("template A { pal: entity } character Wren from A { pal: §Wern }", "did you mean `Wren`?"),
    ]);
}

#[test]
fn members() {
    assert_errors(&[
        ("location Quay { boats: 1, §boats: 2 }", "duplicate field `boats`"),
        ("institution Guild { seal: { wax: 1, §wax: 2 } }", "duplicate field `wax`"),
        ("character Wren { §not: 1 }", "`not` is a reserved word"),
        ("character Wren {\n---past\n---\n§---past\n---\n}", "duplicate prose tag `past`"),
        ("species Otter {\n---diet\n---\n§---diet\n---\n}", "duplicate prose tag `diet`"),
        ("template A { age: §9..1 }", "starts above its end"),
        ("template A { age: §1..2.0 }", "both be ints, both floats"),
        ("location Quay { boats: [§1 + 1] }", "only a constant can stand here"),
        ("location Quay { part_of: §coast::Town }", "`coast::Town` is not defined"),
        ("character Wren { uses behaviors: [{ tree: §Row }] }", "behavior `Row` is not defined"),
        ("template A uses behaviors: §Row { }", "behavior `Row` is not defined"),
        ("institution Guild { uses schedule: §Tides }", "schedule `Tides` is not defined"),
    ]);
}

#[test]
fn overrides() {
    assert_errors(&[
        ("character Wren { kit: §Kit with { } }", "template `Kit` is not defined"),
        (
            "template Kit { rope: 1 } character Wren { kit: Kit with { §rop: 2 } }",
            "did you mean `rope`?",
        ),
        (
            "template Kit { rope: 1 } character Wren { kit: Kit with { remove §oar } }",
            "stores no field `oar`",
        ),
        (
            "template Kit { rope: 1 } character Wren { kit: Kit with { append §rope: 2 } }",
            "is int, not a list",
        ),
        (
            "template Kit { rope: 1 } character Wren { kit: Kit with { rope: §true } }",
            "expected int, found bool",
        ),
        (
            "template Kit { oars: [1] } character Wren { kit: Kit with { append oars: §\"x\" } }",
            "expected int, found string",
        ),
    ]);
}

#[test]
fn enums() {
    assert_errors(&[
        ("enum Tide { ebb, flood, §ebb }", "duplicate variant `ebb`"),
        ("enum §Tide { }", "enum `Tide` has no variants"),
    ]);
}

#[test]
fn behaviors() {
    assert_errors(&[
        ("behavior §B { }", "behavior `B` needs exactly one node, but has 0"),
        ("behavior B { Row §Rest }", "wrap them in `then { }`"),
        ("behavior B { §choose { } }", "`choose` needs at least one child"),
        ("behavior B { §then voyage { } }", "`then` needs at least one child"),
        ("behavior B { §repeat { } }", "`repeat` needs exactly one node, but has 0"),
        ("behavior B { invert { Row §Rest } }", "`invert` needs exactly one node, but has 2"),
        ("behavior B { include §Voyage }", "behavior `Voyage` is not defined"),
        ("behavior A { include B } behavior B { include §A }", "`A` includes itself: A -> B -> A"),
        ("behavior B { repeat(§-1) { Row } }", "`repeat` needs a whole number from 0"),
        ("behavior B { repeat(§1.0..2.0) { Row } }", "`repeat` needs a whole number from 0"),
        ("behavior B { repeat(§4..2) { Row } }", "write `2..4`"),
        ("behavior B { retry(§0) { Row } }", "`retry` needs a whole number from 1"),
        ("behavior B { timeout(§0s) { Row } }", "`timeout` needs a duration above zero"),
        ("behavior B { cooldown(§30) { Row } }", "`cooldown` needs a duration above zero"),
        ("behavior B { Row(pace: 1, §pace: 2) }", "duplicate argument `pace`"),
    ]);
}

#[test]
fn life_arcs() {
    assert_errors(&[
        ("life_arc §L { }", "life arc `L` has no states"),
        ("life_arc L { state a { } state §a { } }", "duplicate state `a`"),
        ("life_arc L { state ashore { on wet -> §ashor } }", "did you mean `ashore`?"),
        (
            "character Wren { } life_arc L { state a { on enter { §Wern.age: 1 } } }",
            "did you mean `Wren`?",
        ),
    ]);
}

#[test]
fn schedules() {
    assert_errors(&[
        ("schedule S extends §Base { }", "schedule `Base` is not defined"),
        ("schedule A extends B { } schedule B extends §A { }", "extend each other: A -> B -> A"),
        ("schedule S { §block { start: 08:00 } }", "needs a start and an end"),
        ("schedule S { block { 08:00 - §08:00 } }", "ends when it starts"),
        ("schedule S { block a { 1:00 - 2:00 } block §a { 3:00 - 4:00 } }", "duplicate block `a`"),
        ("schedule S { §block { 1:00 - 2:00 crew: 1..3 } }", "cannot hold a range"),
        ("schedule S { recurs §R on day friday { } }", "has no blocks"),
        (
            "schedule S { recurs R on day friday { block { 1:00 - 2:00 } } recurs §R on day sunday { block { 1:00 - 2:00 } } }",
            "duplicate recurrence `R`",
        ),
        (
            "schedule S { block { 1:00 - 2:00 on dates §\"4/5\" .. \"May 9\" } }",
            "this is not a date",
        ),
    ]);
}

#[test]
fn relationships() {
    assert_errors(&[
        ("character Wren { } relationship §R { Wren }", "needs at least two participants"),
        ("character Wren { } relationship R { Wren §Tam }", "`Tam` is not defined"),
        ("character Wren { } relationship R { Wren §Wren }", "duplicate participant `Wren`"),
        ("character Wren { } relationship R { Wren §R }", "`R` is the relationship at"),
        (
            "character A { } character B { } relationship R { A B bond: §1.5 }",
            "`bond` must be from 0.0 to 1.0",
        ),
        (
            "character A { } character B { } relationship R { A other { bond: §-0.1 } B }",
            "`bond` must be from",
        ),
        (
            "character A { } character B { } relationship R { A B years: §5..1 }",
            "starts above its end",
        ),
    ]);
}

#[test]
fn configuration() {
    assert_errors(&[
        ("=== sbvm.toml\n§cheks = []", "unknown key `cheks` (did you mean `checks`?)"),
        ("=== sbvm.toml\nchecks = §\"IsWet\"", "expected a list"),
        (
            "character Wren { }\n=== sbvm.toml\n[attach]\n§Moods = [\"Wren\"]",
            "life arc `Moods` is not defined",
        ),
        (
            "life_arc L { state a { } }\n=== sbvm.toml\n[attach]\nL = [§\"Wren\"]",
            "`Wren` is not defined",
        ),
        (
            "character Wren { }\n=== sbvm.toml\n[link]\nWren = [§\"Row\"]",
            "behavior or schedule `Row` is not defined",
        ),
        (
            "location Quay { } behavior B { Row }\n=== sbvm.toml\n[link]\n§Quay = [\"B\"]",
            "`Quay` is the location",
        ),
        (
            "behavior B { IsWet(by: §1..3) }\n=== sbvm.toml\nchecks = [\"IsWet\"]",
            "arguments cannot be ranges",
        ),
    ]);
}

#[test]
fn code_that_nobody_uses_may_compare_an_enum_with_a_field() {
    let source = "enum Tide { ebb, flood } template Sailor { liked: ebb, tide: ebb, mate: entity }
        behavior Unused { if(mate.tide == liked) }";
    assert!(crate::harness::run(source, &Default::default()).world.is_some());
    assert_errors(&[(&source.replace("liked)", "§neap)"), "`neap` is not a variant")]);
}

#[test]
fn arithmetic_that_suits_an_owner_passes_in_code_that_nobody_uses() {
    let fields = "waking: 18:00, dusk: 20:00, patience: 1h, laps: 2";
    for condition in [
        "waking - patience < 01:00 and waking - patience < 02:00",
        "dusk - waking > 1h and dusk > 12:00",
        "patience + waking > 12:00 and patience > 1h",
        "patience * 2 > 1h and 2 * patience > 1h and patience / 2 > 1h",
        "patience * laps > 1h and laps > 1",
        "22:00 - dusk > 1h",
        "1h + waking > 12:00",
        "2h / patience > 1",
    ] {
        for uses in ["", "uses behaviors: Wait"] {
            world(&format!(
                "template Sailor {{ {fields} {uses} }} behavior Wait {{ if({condition}) }}"
            ));
        }
    }
}

#[test]
fn arithmetic_of_the_wrong_types_fails_in_code_that_nobody_uses() {
    assert_errors(&[
        ("behavior Unused { if(§laps * true > 1) }", "cannot multiply"),
        ("behavior Unused { if(§laps * 2 == true) }", "cannot compare"),
        ("behavior Unused { if(§laps * 2.0 > 1h) }", "cannot compare float with duration"),
        ("behavior Unused { if(§dawn + 1h > 2) }", "cannot compare"),
        ("behavior Unused { if(§laps + 2 > 1h) }", "cannot compare int with duration"),
    ]);
}
