//! What the parser refuses, and how it goes on afterwards.

use sbvm_frontend::Options;

use crate::harness::{assert_errors, run};

#[test]
fn literals() {
    assert_errors(&[
        ("character Wren { motto: §“onward” }", "is a curly quote"),
        ("character Wren { motto: §\"onward”\n}", "a curly quote does not close it"),
        ("character Wren { motto: §\"onward\n}", "this string is not closed"),
        ("character Wren { motto: §'onward' }", "strings take double quotes"),
        (r#"character Wren { motto: §"a\qb" }"#, "unknown escape `\\q`"),
        ("character Wren { luck: §0,5 }", "as in `0.5`"),
        ("character Wren { luck: §.5 }", "put a digit before the point"),
        ("character Wren { luck: §1.2.3 }", "invalid number"),
        ("character Wren { luck: §1e999 }", "this float is too large"),
        ("character Wren { coins: §9223372036854775808 }", "does not fit in 64 bits"),
        ("character Wren { supper: §5:00 PM }", "no AM or PM"),
        ("character Wren { supper: §5pm }", "no AM or PM"),
        ("character Wren { supper: §24:00 }", "the hour must be from 0 to 23"),
        ("character Wren { supper: §18:60 }", "from 00 to 59"),
        ("character Wren { supper: §18:5 }", "`HH:MM` or `HH:MM:SS`"),
        ("character Wren { nap: §1.5ms }", "whole milliseconds"),
        ("character Wren { nap: §5min }", "invalid duration"),
        ("character Wren { nap: §-5m }", "cannot be negative"),
        ("character Wren { nap: §9999999999999999d }", "too long"),
        ("character Wren {\n§---past\nLost at sea.\n}", "this prose block is not closed"),
        ("character Wren { } §/* gone", "this comment is not closed"),
    ]);
}

#[test]
fn declarations() {
    assert_errors(&[
        ("§charactr Wren { }", "did you mean `character`?"),
        ("location §9Elms { }", "a name that starts with a letter"),
        ("institution Caf§é { }", "ASCII letters, digits and `_`"),
        ("enum Tide { ebb, §2nd }", "expected a variant's name"),
        ("use harbour::§7;", "expected a name"),
        ("use harbour::Wren §character Tam { }", "expected `;`"),
        ("character Wren { age §30 }", "expected `:`"),
        ("character Wren { age §= 30 }", "give a field its value with `:`"),
        ("character Wren {\nage:\n§coins: 3 }", "expected a value"),
        ("character Wren §{\nage: 30\ncharacter Tam { }", "this `{` is not closed"),
        ("character Wren { §include Sailor }", "only templates and species include"),
        ("location Quay { §uses schedule: Tides }", "a location cannot use"),
        ("institution Guild { uses behaviors: [§{ priority: low }] }", "names no behavior"),
        (
            "institution Guild { uses behaviors: [{ tree: A, priority: §hihg }] }",
            "did you mean `high`?",
        ),
        ("institution Guild { uses behaviors: [{ tree: A, tree: §B }] }", "`tree` is given twice"),
        ("institution Guild { uses schedule: §\"Tides\" }", "expected a schedule"),
    ]);
}

#[test]
fn trees_arcs_and_schedules() {
    assert_errors(&[
        ("behavior B { if(tired and §) }", "expected a value"),
        ("behavior B { if(1 < age §< 9) }", "cannot be chained"),
        ("behavior B { if(tide §is not ebb) }", "write `!=`"),
        ("behavior B { if(wet §&& cold) }", "write `and`"),
        ("behavior B { §chose { Row } }", "did you mean `choose`?"),
        ("behavior B { Row(pace §5s) }", "name each argument"),
        ("behavior B { timeout(§5x) { Row } }", "invalid duration"),
        ("life_arc L { state a { on age > §-> a } }", "expected a value"),
        ("life_arc L { state a { on tired §a } }", "expected `->`"),
        ("schedule S { block { §26:00 - 09:00 } }", "the hour must be from 0 to 23"),
        ("schedule S { block { §24:00 - 09:00 } }", "the hour must be from 0 to 23"),
        ("schedule S { block { 08:00 §– 09:00 } }", "typographic dash"),
        (
            "schedule S { block { 08:00 - 09:00 on §week one } }",
            "`season`, `day`, `month` or `dates`",
        ),
    ]);
}

#[test]
fn other_versions_of_storybook() {
    let supported = "is not part of Storybook 0.2, the version that sbvm supports";
    assert_errors(&[
        ("behavior B { §guard(tired) { Rest } }", supported),
        ("§concept Vessel", supported),
        ("§sub_concept Vessel.Size { small }", supported),
        ("life_arc L §requires { age: int } { }", supported),
    ]);
}

#[test]
fn one_run_finds_every_error() {
    let project = "character Wren {\n  age 30\n  luck: 0,5\n  bag: [1, 2\n}\nlocaton Quay { }\n\
        behavior B { then {\n  if(age >)\n  Row(\n}\nschedule S { block { 7:61 - 9:00 } }";
    let found = run(project, &Options::default()).diagnostics;
    assert_eq!(Vec::from_iter(found.iter().map(|it| it.line())), [2, 3, 4, 6, 7, 8, 9, 11]);
}

#[test]
fn checking_only_syntax_leaves_meaning_alone() {
    let project =
        "character Wren: Nothing { age: 9..1 } behavior B { choose { } } relationship R { }";
    assert!(
        run(project, &Options { syntax_only: true, ..Options::default() }).diagnostics.is_empty()
    );
    assert_eq!(run(project, &Options::default()).diagnostics.len(), 4);
}
