//! What compiles with a warning, and what strict mode makes of it.

use sbvm_frontend::{Options, Severity};

use crate::harness::{assert_reports, run, summaries};

const STRICTLY_ERRORS: &[(&str, &str)] = &[
    (
        "character Wren { hunger: 1, uses behaviors: B } behavior B { if(§hunegr > 1 or hunegr < 0) }",
        "`hunegr` is not a field of `Wren`, so it is an input that the host sets (did you mean `hunger`?)",
    ),
    (
        "character Wren { } life_arc L { state a { on enter { Wren.§wet: true } } }",
        "`wet` is not a field of `Wren`",
    ),
    (
        "location Quay { } character Wren { late: Quay.§shut or false }",
        "`shut` is not a field of `Quay`",
    ),
    ("character Wren { boat: { oars: 2 }, slow: boat.§sails < 1 }", "`sails` is not declared"),
    ("behavior Unused { if(§wet) }", "`wet` is not declared"),
    ("behavior B { if(§time >= 23:00) }", "the clock is read as the ints `hour` and `minute`"),
    ("character Wren { idle: §weekday is friday }", "the weekday's name as `day`"),
    (
        "character Wren: §Otter { } character Tam: Otter { }\n=== kinds.sb\nspecies Otter { }",
        "add `use kinds::Otter;`",
    ),
    ("schedule S { block { 1:00 - 2:00 action: §sea::fish } }", "`sea::fish` names no behavior"),
    (
        "=== a.sb\nuse b::B; location A { }\n=== b.sb\nuse §a::A; location B { }",
        "modules import each other: a -> b -> a",
    ),
];

const ALWAYS_WARNINGS: &[(&str, &str)] = &[
    ("life_arc §L { state a { } }", "life arc `L` has no owner"),
    (
        "location Q { n: 1 } life_arc L { state a { on enter { Q.n: 2 } } state §b { } }",
        "state `b` is never reached",
    ),
    (
        "location Q { n: 1 } life_arc L { state a { on enter { Q.n: 2 } on true -> b } state b { on true -> §a } }",
        "for ever: a -> b -> a",
    ),
    ("behavior B { choose { then go { Row } then §go { Sail } } }", "label `go` is used twice"),
    (
        "location Harbour { } location Quay { part_of: §Harbor }",
        "only a symbol (did you mean `Harbour`?)",
    ),
    (
        "schedule S { block { 1:00 - 2:00 on day §fryday } }",
        "not a weekday of the default calendar (did you mean `friday`?)",
    ),
    (
        "schedule S { block { 1:00 - 2:00 on season §monsoon } }",
        "not a season of the default calendar",
    ),
    ("schedule S { block { 1:00 - 2:00 on month §last_fryday } }", "did you mean `friday`?"),
    ("schedule S { block { 1:00 - 2:00 on dates §\"Ju 1\" .. \"Dec 1\" } }", "`ju` is not a month"),
    (
        "schedule S { block { 1:00 - 2:00 on dates \"Feb 1\" .. §\"Feb 30\" } }",
        "february has only 28 days",
    ),
    (
        "enum Moons { Thaw, Frost } schedule S { block { 1:00 - 2:00 on month §thaw on dates \"Tha 3\" .. \"Frost 40\" } }",
        "this world needs a calendar of its own: `thaw` is not a month of the default calendar (an enum makes none; give one under `[calendar]`",
    ),
    (
        "enum Moons { Thaw } schedule S { block { 1:00 - 2:00 on dates §\"Tha 3\" .. \"May 4\" } }",
        "has no Tha 3",
    ),
    (
        "enum Days { Earthday } character Wren { idle: day is §Earthday }",
        "needs a calendar of its own",
    ),
    ("character Wren { idle: month is §mayy }", "did you mean `may`?"),
    ("behavior B { IsWet }\n=== sbvm.toml\nchecks = [§\"IsWat\"]", "did you mean `IsWet`?"),
];

#[test]
fn each_has_its_message() {
    assert_reports(Severity::Warning, STRICTLY_ERRORS);
    assert_reports(Severity::Warning, ALWAYS_WARNINGS);
}

#[test]
fn strict_mode_refuses_only_what_the_guide_calls_an_error() {
    let strict = Options { strict: true, ..Options::default() };
    for (cases, compiles) in [(STRICTLY_ERRORS, false), (ALWAYS_WARNINGS, true)] {
        for (project, _) in cases {
            assert_eq!(
                run(&project.replace('§', ""), &strict).world.is_some(),
                compiles,
                "{project}"
            );
        }
    }
}

#[test]
fn sound_projects_have_none() {
    for project in [
        "template Sailor { uses behaviors: B } behavior B { if(wet) } character Wren from Sailor { wet: true }",
        "character Wren { wet: bool } behavior Unused { if(wet) }",
        "enum Days { Monday, Market } schedule S { block { 1:00 - 2:00 on day Monday on dates \"Mar 3\" .. \"May 4\" } }",
        "character Wren { rival: entity, age: 1, younger: age < rival.age }",
    ] {
        assert_eq!(summaries(&run(project, &Options::default()).diagnostics), [""; 0], "{project}");
    }
}
