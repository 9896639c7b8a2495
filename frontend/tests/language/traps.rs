//! What is accepted, and does nothing or not what it seems to; and the fixes that are suggested.

use sbvm_frontend::{Options, Severity};

use crate::harness::{assert_reports, run, summaries};

const TRAPS: &[(&str, &str)] = &[
    ("behavior A { then { §Shop, Go } } behavior Shop { Pay }", "write `include Shop`"),
    ("behavior A { choose §random { Row, Sail } }", "`random` is only a label"),
    ("behavior A { then §parallel { Row, Sing } }", "`parallel` is only a label"),
    ("behavior A { cooldown(1s) { then { if(§1 > 0), Row } } }", "spends the cooldown"),
    ("behavior A { cooldown(1s) { if(§1 > 0) { Row } } }", "spends the cooldown"),
    ("behavior A { then { repeat { Row } §Sail } }", "`repeat` before it never ends"),
    ("behavior A { choose { succeed_always { Row } §Sail } }", "never fails"),
    ("behavior A { then { fail_always { Row } §Sail } }", "never succeeds"),
    ("behavior A { §timeout(1s) { if(1 > 0) } }", "never runs out"),
    ("behavior A { §on(1 > 0) { if(2 > 0) } }", "the same as `if`"),
    ("behavior A { repeat(0) { §Row } }", "repeated 0 times"),
    ("schedule S { block { 1:00 - 2:00 §when: rain } }", "does not decide whether"),
    ("behavior A { Row } schedule S { block { 1:00 - 2:00 §tree: A } }", "write `action: A`"),
    ("schedule S { block { 8:00 - 18:00 } §block { 12:00 - 13:00 } }", "never current"),
    (
        "schedule S { block { 22:00 - 2:00 } block { 2:00 - 6:00 } §block { 1:00 - 3:00 } }",
        "never current",
    ),
    (
        "schedule S { block { 8:00 - 18:00 } } schedule T extends S { §block { 9:00 - 10:00 } }",
        "never current",
    ),
    (
        "schedule S { block { 8:00 - 9:00 on day monday } §block { 8:00 - 8:30 on day monday } }",
        "never current",
    ),
    ("template House { } template Folk { home: §House }", "write `home: entity(House)`"),
    ("template Folk { friends: [§Folk] }", "write `friends: [entity(Folk)]`"),
    ("behavior A { Row } template Folk { behavior: §A }", "write `uses behaviors: A`"),
    (
        "behavior A { Row } template Folk { uses behaviors: [{ tree: §A }, { tree: A }] }",
        "a later one",
    ),
    (
        "location Q { n: 1 } life_arc L { state a { on enter { Q.n: 2 } on true -> b on §n > 1 -> a } state b { } }",
        "never taken",
    ),
];

#[test]
fn each_is_named_and_none_fails_strict_mode() {
    assert_reports(Severity::Warning, TRAPS);
    let strict = Options { strict: true, ..Options::default() };
    for (project, _) in TRAPS {
        assert!(run(&project.replace('§', ""), &strict).world.is_some(), "{project}");
    }
}

#[test]
fn what_only_looks_like_one_passes() {
    for project in [
        "behavior Rest { then { Lie, Rest } } behavior A { then { Rest, Go } }",
        "behavior A { Shop(for: 1) } behavior Shop { Pay }",
        "behavior A { include B } behavior B { then { Row, A } }",
        "behavior A { cooldown(1s) { then { Row, if(1 > 0) } } }",
        "behavior A { choose { fail_always { Row } Sail } }",
        "schedule S { block { 12:00 - 13:00 } block { 8:00 - 18:00 } }",
        "schedule S { block { 8:00 - 18:00 } block { 9:00 - 10:00 on day monday } }",
        "schedule S { block { 22:00 - 6:00 on day monday } block { 1:00 - 2:00 on day monday } }",
        "schedule S { block a { 8:00 - 9:00 } block b { 9:00 - 10:00 } } schedule T extends S { block a { 8:00 - 11:00 } }",
        "enum Home { House } template House { } template Folk { home: House }",
    ] {
        assert_eq!(summaries(&run(project, &Options::default()).diagnostics), [""; 0], "{project}");
    }
}

#[test]
fn a_suggested_fix_compiles_without_a_word() {
    // The help's last quotation replaces what is in brackets.
    let mut failures = Vec::new();
    for project in [
        "behavior A { «Shop» } behavior Shop { Pay }",
        "behavior A { «Shop» }\n=== 2 town/café.sb\nbehavior Shop { Pay }",
        "«» character Bo { at: Quay }\n=== 01_places.sb\nlocation Quay { }",
        "«» character Bo { at: Quay }\n=== côte/häfen.sb\nlocation Quay { }",
        "use «docks::Quay»;\n=== docks.sb\n=== 1.sb\nlocation Quay { }",
        "character Bo { at: «Quay» }\n=== 1.sb\nlocation Quay { }\n=== 2.sb\nlocation Quay { }",
        "schedule S { block { 22:00 - «26:00» } }",
        "schedule S { block { «24:00» - 2:00 } }",
        "behavior A { Row } schedule S { block { 1:00 - 2:00 «tree: A» } }",
        "template House { } template Folk { «home: House» }",
        "template Folk { «friends: [Folk]» }",
        "behavior A { Row } template Folk { «behavior: A» }",
        "schedule S { block { 1:00 - 2:00 } } template Folk { «schedule: S» }",
        "template Folk { pace: 1.0 } character Bo from Folk { pace: «2» }",
        "template Folk { wait: 1s } character Bo from Folk { wait: «2» }",
        "behavior A { repeat(«3..1») { Row } }",
        "location Q { n: 1 } life_arc L { state a { on enter { Q.n: 2 } on n > 2 -> done } «» }",
        "location Harbour { } location Quay { part_of: «Harbor» }",
        "behavior A { «repeat(1.5)» { Row } }",
        "behavior A { «retry(0)» { Row } }",
        "behavior A { «timeout(5)» { Row } }",
        "behavior A { «cooldown(0s)» { Row } }",
        "behavior A { «choos» { Row } }",
        "behavior A { include «Shoop» } behavior Shop { Pay }",
        "behavior A { if(1 > 0 «&&» 2 > 0) }",
        "behavior A { if(1 > 0 «||» 2 > 0) }",
        "behavior A { if(«!» true) }",
        "behavior A { if(1 «is not» 2) }",
        "character Bo { uses behaviors: A «» } behavior A { if(depth > 3) }",
        "character Bo { depth: 1, uses behaviors: A } behavior A { if(«depht» > 3) }",
        "character Bo { pace: «0,5» }",
        "character Bo { pace: «.5» }",
        "character Bo { pace: 2 «—» 1 }",
        "character Bo { pace: «1…5» }",
        "«#» a note\ncharacter Bo { }",
        "«charakter» Bo { }",
        "character Bo { «---»\nHm.\n---\n}",
        "character Bo { } /* hm «»",
        "template Elf { } character Bo { up: true, uses behaviors: A } behavior A { if(«Elf.»up) }",
        "template Folk { a: true } character Bo from Folk { a: «1» }",
        "template Folk { a: \"x\" } character Bo from Folk { a: «y» }",
        "template Folk { a: x } character Bo from Folk { a: «\"y\"» }",
        "template Folk { a: 1 } character Bo from Folk { a: «2.0» }",
        "template Folk { a: 1.0 } character Bo from Folk { a: «1..2» }",
        "enum Tide { ebb, flow } template Folk { a: Tide } character Bo from Folk { a: «flaw» }",
        "schedule S { block { «» } }",
        "schedule S { block { «8:00 - 8:00» } }",
        "behavior A { Row } character Bo { uses behaviors: [{ tree: A, priority: «hihg» }] }",
        "location Q { n: 1 } life_arc L { «» }\n=== sbvm.toml\nattach.L = ['Q']",
    ] {
        let (before, rest) = project.split_once('«').unwrap();
        let (wrong, after) = rest.split_once('»').unwrap();
        let found = run(&format!("{before}{wrong}{after}"), &Options::default()).diagnostics;
        let fix = found.first().and_then(|it| it.help()?.rsplit('`').nth(1)).expect(project);
        let fixed = format!("{before}{fix}{after}");
        let left = summaries(&run(&fixed, &Options::default()).diagnostics);
        failures.extend((!left.is_empty()).then(|| format!("{fixed}: {left:?}")));
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn a_link_is_not_suggested_where_none_can_stand() {
    let output = crate::harness::run(
        "behavior A { Row } location Quay { behavior: A }",
        &Default::default(),
    );
    assert!(output.diagnostics.iter().all(|it| !it.to_string().contains("uses behaviors")));
}
