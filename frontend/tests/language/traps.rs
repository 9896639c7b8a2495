//! What is accepted, and does nothing or not what it seems to; and the fixes that are suggested.

use sbvm_frontend::{Options, Severity};

use crate::harness::{assert_errors, assert_reports, run, summaries};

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
    (
        "schedule S { block bed { 22:00 - 6:00 } } schedule T extends S { §block { 21:00 - 6:00 } }",
        "takes 22:00 - 06:00 from this one (shorten this block, or replace the one at world.sb:1 with a block named `bed`)",
    ),
    (
        "schedule S { block { 22:00 - 6:00 } } schedule T extends S { §block { 4:30 - 9:00 } }",
        "takes 04:30 - 06:00",
    ),
    (
        "schedule S { block { 22:00 - 6:00 } } schedule T extends S { §block { 21:00 - 7:00 } }",
        "takes 22:00 - 06:00",
    ),
    ("behavior A { then { Knock, §wait, Enter } }", "without a duration, `wait` is an action"),
    ("behavior A { then { §restart_if_interrupted, Row } }", "without a child"),
    (
        "behavior A { then { Go(§palce: 1), Go(place: 2), Go(place: 3) } }",
        "`Go` is given `palce` here, and `place` at world.sb:1",
    ),
    ("behavior A { then { Go(place: 1), Go(§2) } }", "as `0`, and as `place` at"),
    ("character Ann { mood: calm, ok: mood is §clam }", "never equals `calm`"),
    ("enum Mood { Calm } character Ann { mood: §calm }", "never equals `Calm`"),
    (
        "enum Job { chop } character Ann { uses behaviors: A } behavior A { Do(job: §chpo) }",
        "`chop`",
    ),
    (
        "location Q { sky: fair } life_arc L { state a { on enter { Q.sky: stormy } on sky is §storym -> a } }",
        "`stormy`",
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
        "schedule S { block { 12:00 - 13:00 } } schedule T extends S { block { 8:00 - 18:00 } }",
        "schedule S { block bed { 22:00 - 6:00 } } schedule T extends S { block { 21:00 - 6:00 } block bed { 7:00 - 14:00 } }",
        "schedule S { block { 7:00 - 9:00 on day sunday } } schedule T extends S { block { 8:00 - 18:00 } }",
        "schedule S { block { 12:00 - 13:00 } } schedule T extends S { block { 8:00 - 13:00 } }",
        "action wait behavior A { wait }",
        "behavior A { then { wait(for: 1s), pick } }",
        "behavior A { then { Go(item: 1), Go(items: 2), Go(item: 1, items: 2), Aim(dx: 1), Aim(dy: 1) } }",
        "behavior A { then { Go(gate1: 1), Go(gate2: 1), Go(1, 2), Row(place: 1), Sail(palce: 1) } }",
        "character Ann { order: walk, a: order is talk, b: order is wake }",
        "character Ann { sky: rain, a: sky is rainy } character Bo { sky: rainy }",
        "enum Soil { marsh } character Ann { a: month is march }",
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
        "behavior A { then { Knock, «wait», Enter } }",
        "behavior A { then { Knock, «wait 2s», Enter } }",
        "behavior A { then { Go(place: 1), Go(«palce»: 2) } }",
        "behavior A { then { Go(place: 1), Go(«1 + 2») } }",
        "character Ann { mood: calm, ok: mood is «clam» }",
        "character Ann { late: «time >= 23:00» }",
        "character Ann { late: hour >= «23:00» }",
        "character Ann { late: «huor» >= 23 }",
        "character Ann { idle: «weekday is sunday» }",
        "character Ann { a: wet and true «» }",
        "character Ann { a: depth > 0.5 «» }",
        "character Ann { a: dawn < 6:00 «» }",
        "character Ann { a: nap < 1h «» }",
        "character Ann { a: sky is foul «» }",
        "character Ann { a: motto == \"x\" «» }",
        "character Ann { age: 1, a: pal.age > 1 «» }",
        "character Ann { a: exists x in finds: true «» }",
        "enum Tide { ebb } character Ann { t: Tide, a: now == self.t «» }",
        "character Ann { «» } behavior Unused { if(wet) }",
        "use trees::Greet; character Bob { up: true, uses behaviors: Greet }\n=== trees.sb\nbehavior Greet { if(«Bob».up) }",
        "use a::A; location W { }\n=== a.sb\nuse b::B; location A { }\n=== b.sb\nlocation B { at: «W» }",
        "location Q { n: 1 } life_arc L { state a { on enter { «Q.n += 1» } } }",
        "location Q { n: 1 } life_arc L { state a { on enter { «Q.n: -= 1» } } }",
        "location Q { n: 1 } life_arc L { state a { on enter { Q.n: 1, «n *= 1 + 2» } } }",
        "location Q { n: 1 } life_arc L { state a { on enter { «Q.n++» } } }",
        "location Q { n: 1 } life_arc L { state a { on enter { «Q.n = 2» } } }",
        "template U { hp: 9, foe: entity(U), uses behaviors: A } behavior A { if(hp > 1 or «foe.hp < 3») }",
        "template U { hp: 9, foe: entity(U), weak: foe.hp < 3, uses behaviors: A } behavior A { if(«weak») }",
        "template U { hp: 9, foe: entity, uses behaviors: A } behavior A { include B(it: foe) } behavior B(it: entity) { if(«it.hp < 3») }",
        "event Hit character Ox { uses behaviors: A } behavior A { «when»(Hit) { Flinch } }",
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

#[test]
fn two_pieces_of_advice_make_no_cycle_of_imports() {
    let project = "location A { at: B }\n=== b.sb\nlocation B { at: A }";
    let found = summaries(&run(project, &Options::default()).diagnostics);
    assert!(
        found[0].ends_with("(add `use world::A;`)") && found[1].ends_with("`b::B`)"),
        "{found:?}"
    );
}

#[test]
fn an_assignment_is_spelled_as_a_write() {
    let arc = |write| {
        format!("location Q {{ n: 1 }} life_arc L {{ state a {{ on enter {{ {write} }} }} }}")
    };
    assert_errors(&[
        (&arc("Q.n §-= 1 + 2"), "`-=` is not an operator (write `Q.n: Q.n - (1 + 2)`)"),
        ("behavior A { then { Row, coins §+= 1 } }", "`set(coins: coins + 1)`"),
    ]);
}

/// Each of `bodies` is in a world that warns at its `§`, or not at all if it has none.
fn assert_traps(world: &str, bodies: &[&str], expected: &str) {
    let strict = Options { strict: true, ..Options::default() };
    for project in bodies.iter().map(|body| world.replace('#', body)) {
        let output = run(&project.replace('§', ""), &strict);
        assert!(output.world.is_some(), "{project}: {:?}", summaries(&output.diagnostics));
        match project.contains('§') {
            true => assert_reports(Severity::Warning, &[(&project, expected)]),
            false => assert_eq!(summaries(&output.diagnostics), [""; 0], "{project}"),
        }
    }
}

#[test]
fn a_live_condition_cuts_off_the_reaction_to_an_event() {
    let world = "event Hit event Bell character Ox { hp: 1, all: [1], uses behaviors: A }
        behavior React(cause: bool) { when(cause) { if(hp > 0) } } behavior Bolt { Run } behavior A { # }";
    let bodies = [
        "if(§Hit) { Flinch }",
        "when(§hp > 0 and self.Hit) { include Bolt }",
        "if(§Hit or Bell) { wait(1s) }",
        "then { if(§Hit), Flinch }",
        "find(§x in all: Hit) { Flinch }",
        "fail_always { if(§Hit) { then { Flinch, wait(1s) } } }",
        "on(Hit) { then { Flinch, wait(1s) } }",
        "on(Hit) { find(x in all: true) { Flinch } }",
        "if(not Hit) { Graze }",
        "if(Hit or hp < 1) { Flinch }",
        "then { Graze, if(Hit) }",
        "include React(cause: Hit)",
        "fail_always { if(Hit) { Note } }",
    ];
    assert_traps(world, &bodies, "`Hit` is true for one tick");
    let world =
        "event Hit behavior A { Flinch } behavior B { on(Hit) { Flinch } } character Ox { # }";
    let bodies = [
        "uses behaviors: [{ tree: A, when: §Hit }]",
        "uses behaviors: B",
        "Hit: true, uses behaviors: [{ tree: A, when: Hit }]",
    ];
    assert_traps(world, &bodies, "move the test into the behavior: `on(Hit) { ... }`");
}

#[test]
fn a_threshold_holds_for_nobody() {
    let world = "template Hut { food: 9 } character Bo { hp: 1 } behavior A { # }
        template Unit { hp: 9, foe: entity(Unit), hut: entity(Hut), pal: Bo, near: alive(foe), uses behaviors: A }";
    let bodies = [
        "if(§foe.hp < 30)",
        "if(hp > 1 and §30 >= foe.hp) { Finish }",
        "if(§not (foe.hp > 30))",
        "if(§foe.hp < hp)",
        "if(§hut.food < 3)",
        "choose { if(foe.hp > 80) { Flee } if(§foe.hp < 30) { Finish } }",
        "choose { if(alive(foe)) { Flee } if(§foe.hp < 30) { Finish } }",
        "if(alive(hut) and §foe.hp < 30)",
        "if(foe.hp > 30)",
        "if(foe.hp <= 0)",
        "if(pal.hp < 30)",
        "if(foe.hp < 30 and alive(foe))",
        "if(not alive(foe) or foe.hp < 30)",
        "if(near) { if(foe.hp < 30) }",
        "then { if(foe.hp > 0), if(foe.hp < 30) }",
        "then { if(foe != nobody), if(foe.hp < 30) }",
        "choose { if(foe is nobody) { Rest } if(foe.hp < 30) { Finish } }",
        "choose { if(hut.food > 5) { Eat } if(hut.food < 3) { Shop } }",
    ];
    assert_traps(world, &bodies, "is nobody, whose fields read as zero (write `alive(");
    let bodies = [
        "uses behaviors: [{ tree: A, when: alive(foe) }] }",
        "uses behaviors: [{ tree: B, when: §foe.hp < 30 }] }",
        "uses behaviors: A } character Bo from Unit { foe: Bo }",
        "} life_arc L { state a { on enter { Unit.hp: 1 } on §foe.hp < 30 -> a } }",
        "} life_arc L { state a { on enter { Unit.hp: 1 } on alive(foe) -> b } state b { on foe.hp < 30 -> a } }",
    ];
    let world =
        "behavior A { if(foe.hp < 30) } behavior B { Row } template Unit { hp: 9, foe: entity, #";
    assert_traps(world, &bodies, "write `alive(foe) and foe.hp < 30`");
}
