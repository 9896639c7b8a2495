//! What sbvm adds to Storybook 0.2, but for `const`.

use sbvm_frontend::{Options, Severity};

use crate::harness::{assert_errors, assert_outline, assert_reports, run, summaries, world};
use crate::outline::outline;

#[test]
fn nodes_and_expressions_are_lowered() {
    let project = "
        event Hit
        template Hand { n: 2, rest: 5s, foe: entity(Hand), near: [entity(Hand)], uses behaviors: A, B, C, D }
        behavior A { then { on(Hit) { wait(1s..2s) } repeat(n) { timeout(rest * 2) { Row } } } }
        behavior B { pick { weight(n) { chance(0.5) { Hum } } Row } }
        behavior C { find(x in near: alive(x) and x != nobody) { restart_on(x) { Hail(who: x) } } }
        behavior D { include E(much: n + 1) }
        behavior E(much: int) { if(much > 1) { Pay(sum: much) } }
        life_arc F { state a { on enter { Hand.foe: nobody } after rest -> a } }";
    assert_outline(
        project,
        &[
            "Hand.Hit!: Bool = event",
            "Hand Normal A: then { on Hit! { wait draw 1000ms..2000ms } Repeat n { Timeout (rest * 2) { Row() } } }",
            "Hand Normal B: pick { weight n { chance 0.5 { Hum() } } Row() }",
            "Hand Normal C: find Exists(near, (alive(item0:Entity) and (item0:Entity != &nobody))) \
             { restart_on found0:Entity { Hail(who: found0:Entity) } }",
            "Hand Normal D: include E { if ((n + 1) > 1) { Pay(sum: (n + 1)) } }",
            "Hand F.a: foe = &nobody; after rest -> 0;",
        ],
    );
}

#[test]
fn a_parameter_means_its_argument_where_that_was_written() {
    let project = "
        template Hand { x: 1, near: [1, 2], uses behaviors: A }
        behavior A { find(n in near: n > 0) { include B(x: n + x) } }
        behavior B(x: int) { find(n in near: n > x) { Pay(sum: x - n) } }";
    let tree = "find Exists(near, (item0:Int > 0)) { include B { \
        find Exists(near, (item0:Int > (found0:Int + x))) { Pay(sum: ((found1:Int + x) - found0:Int)) } } }";
    assert_outline(project, &[&format!("Hand Normal A: {tree}")]);
}

#[test]
fn the_storybook_projects_own_forms_mean_what_the_guides_do() {
    let base =
        "species Otter { fur: 1 } behavior A { Row } schedule Day { block work { 8:00 - 9:00 } }";
    for (theirs, ours) in [
        (
            "schedule S modifies Day { override work { 7:00 - 9:00, on Saturday } } character Bo { uses schedule: S }",
            "schedule S extends Day { block work { 7:00 - 9:00, on day saturday } } character Bo { uses schedule: S }",
        ),
        ("template T: Otter { n: 2 }", "template T { fur: 1, n: 2 }"),
        (
            "template T { a: Number, b: Decimal, c: Text, d: [Boolean] }",
            "template T { a: int, b: float, c: string, d: [bool] }",
        ),
        (
            "action Drift(pace: float, far: bool) behavior B { Drift(1.5, true) } character Bo { uses behaviors: B }",
            "behavior B { Drift(pace: 1.5, far: true) } character Bo { uses behaviors: B }",
        ),
    ] {
        let [theirs, ours] = [theirs, ours].map(|it| outline(&world(&format!("{base}\n{it}"))));
        assert_eq!(theirs, ours);
    }
    let undeclared = "behavior B { Drift(1.5, 2) } character Bo { uses behaviors: B }";
    assert_outline(undeclared, &["Bo Normal B: Drift(0: 1.5, 1: 2)"]);
}

#[test]
fn the_other_side_of_a_kind_of_relationship_falls_back_on_its_entity() {
    let project = "
        template Hand { health: 9 }
        relationship Pals { Hand as a, Hand as b, bond: 0.5 }
        life_arc Care { state calm { on enter { Pals.bond: 0.1 } on other.health < health -> calm } }";
    let arc =
        "Care.calm: @shared.bond = 0.1; (@counterpart.health:Int < @participant.health:Int) -> 0;";
    assert_outline(project, &["Pals is RelationshipTemplate", &format!("Pals.a {arc}")]);
}

#[test]
fn actions_are_held_to_their_signatures() {
    let with = |body: &str| {
        format!(
            "action Hail(who: entity(Hand), loud: bool) action Hum(tune: symbol) template Hut {{ }}
             template Hand {{ foe: entity(Hand), hut: entity(Hut), uses behaviors: A }} behavior A {{ {body} }}"
        )
    };
    let cases = [
        ("§Hail(who: foe)", "needs the argument `loud`"),
        ("Hail(who: foe, §lod: true)", "did you mean `loud`"),
        ("Hail(who: foe, loud: §1)", "must be bool, but is int"),
        ("Hail(who: §fo, loud: true)", "did you mean `foe`"),
        ("Hail(who: §hut, loud: true)", "`Hut` does not derive from `Hand`"),
        ("Hail(foe, true, §3)", "takes only 2 arguments"),
        ("if(foe.§helth > 1)", "`Hand` has no field `helth`"),
    ];
    let cases = cases.map(|(body, message)| (with(body), message));
    assert_errors(&cases.each_ref().map(|(project, message)| (&**project, *message)));

    let lists =
        "enum M { a, b } action Go(ms: [M], ns: [int]) template T { uses behaviors: A } behavior A";
    world(&format!("{lists} {{ Go(ms: [a, b], ns: []) }}"));
    assert_errors(&[
        (&format!("{lists} {{ Go(ms: [a, §zz], ns: [1]) }}"), "`zz` is not a variant"),
        (&format!("{lists} {{ Go(ms: [a], ns: [1, §\"x\"]) }}"), "must be int, but is string"),
    ]);

    world(&with("Hum(tune: anything)"));
    assert_reports(
        Severity::Warning,
        &[(&with("§Hail2"), "action `Hail2` is not declared (did you mean `Hail`?)")],
    );
    assert!(run(&with("Whistle"), &Options { strict: true, ..Options::default() }).world.is_none());
}

#[test]
fn what_the_new_forms_cannot_be() {
    assert_errors(&[
        ("behavior A { wait(§3) }", "needs a duration above zero"),
        (
            "template T { n: 1, uses behaviors: A } behavior A { wait(§n) }",
            "takes duration, not int",
        ),
        ("behavior A { chance(§25) { Hum } }", "from 0.0 to 1.0"),
        ("behavior A { §weight(2) { Hum } }", "belongs directly in a `pick`"),
        ("behavior A { pick { weight(§-1) { Hum } } }", "not negative"),
        ("behavior A { §pick { } }", "at least one child"),
        ("behavior A { find(x in §3: x > 1) { Hum } }", "expected a list"),
        ("behavior A { if(alive(§3)) }", "only an entity can be alive"),
        ("behavior A { wait(§2s..1s) }", "starts above its end"),
        ("behavior A(n: int) { Hum } template T { uses behaviors: §A }", "cannot be linked"),
        ("behavior A(n: int) { Hum } behavior B { include §A }", "needs the argument `n`"),
        ("behavior A(n: §itn) { Hum }", "did you mean `int`"),
        ("template T { } action Go(to: §T)", "write `entity(T)`"),
        ("template T { foe: entity(§U) }", "template or species `U` is not defined"),
        (
            "template T { foe: entity(T) } location L { } character Bo from T { foe: §L }",
            "does not derive from `T`",
        ),
        ("event Hit template T { hurt: not §Hit }", "derived field cannot read the event"),
        (
            "event Hit template T { foe: entity, uses behaviors: A } behavior A { if(foe.§Hit) }",
            "only its hearer can test it",
        ),
        (
            "event Hit template T { } life_arc A { state a { on enter { T.§Hit: true } } }",
            "is an event, and not a field",
        ),
        ("event Hit event §Hit", "duplicate event"),
        ("action Go\n=== z.sb\naction §Go", "duplicate action"),
        (
            "schedule A { } schedule B extends A { override §work { 1:00 - 2:00 } }",
            "no inherited block `work`",
        ),
        (
            "template T { } relationship R { T as a, T as b } location L { r: §R }",
            "kind of relationship, not an entity",
        ),
    ]);
}

#[test]
fn the_new_words_are_still_names() {
    let project = "
        character Bo { event: 1, action: 2, alive: true, after: 3, nobody: 4, uses behaviors: A }
        behavior A { then { wait, wait(for: 1s), pick, find(), chance(x: alive), weight, restart_on, Go(to: nobody) } }";
    let tree = "then { wait() wait(for: 1000ms) pick() find() chance(x: alive) weight() restart_on() Go(to: nobody) }";
    assert_outline(project, &[&format!("Bo Normal A: {tree}")]);
}

#[test]
fn portable_lists_each_use() {
    let portable = |project: &str, strict| {
        run(project, &Options { portable: true, strict, ..Options::default() })
    };
    let base = "species Otter { } template Hand { n: 1, foe: entity, near: [1], uses behaviors: A }
        schedule Day { block work { 8:00 - 9:00 } }";
    let tree = |body: &str| format!("{base} behavior A {{ {body} }}");
    assert_eq!(summaries(&portable(&tree("repeat(2) { Row(n: n) }"), false).diagnostics), [""; 0]);
    let in_trees = [
        ("on(n > 1) { Row }", "`on`"),
        ("wait(1s)", "`wait`"),
        ("find(x in near: x > 1) { Row }", "`find`"),
        ("restart_on(n) { Row }", "`restart_on`"),
        ("restart_if_interrupted { Row }", "`restart_if_interrupted`"),
        ("chance(0.5) { Row }", "`chance`"),
        ("pick { Row }", "`pick`"),
        ("retry(n) { Row }", "a computed argument of `retry`"),
        ("Row(for: 1s..2s)", "a range of durations"),
        ("Row(1)", "an argument without a name"),
        ("if(alive(foe))", "`alive`"),
        ("if(foe == nobody)", "`nobody`"),
    ];
    let beside = [
        ("const N: 1", "`const`"),
        ("event Hit", "`event`"),
        ("action Row", "`action`"),
        ("behavior B(n: int) { Row }", "a behavior's list of parameters"),
        ("template T { foe: entity(Hand) }", "a typed reference"),
        ("template T: Otter { }", "a template's species"),
        ("template T { n: Number }", "the type `Number`"),
        ("relationship R { Hand as a, Hand as b }", "a relationship among templates"),
        ("schedule S modifies Day { }", "`modifies`"),
        ("schedule S extends Day { override work { 1:00 - 2:00 } }", "`override`"),
        ("schedule S { block { 1:00 - 2:00, on Monday } }", "a weekday without `day`"),
        ("life_arc L { state a { on enter { Hand.n: 1 } after 1s -> a } }", "`after`"),
    ];
    let in_trees = in_trees.map(|(body, what)| (tree(body), what));
    let beside = beside.map(|(text, what)| (format!("{}\n{text}", tree("Row")), what));
    for (project, what) in in_trees.into_iter().chain(beside) {
        let expected = format!("{what} is not part of Storybook 0.2 ()");
        assert_eq!(summaries(&portable(&project, false).diagnostics), [expected], "{project}");
        assert!(portable(&project, true).world.is_none());
    }
}

#[test]
fn the_item_of_a_plain_list_is_typed_by_all_its_uses() {
    for (tree, read) in [
        ("then { Hail(who: x), if(x.age > 1) }", "Hail(who: found0:Record)"),
        ("then { Hail(who: x), if(x == Bo) }", "Hail(who: found0:Entity)"),
        ("then { Pay(sum: x), repeat(x) { Row } }", "Pay(sum: found0:Int)"),
        ("then { Pay(sum: x), Pay(sum: 2s) }", "Pay(sum: found0:Duration)"),
        ("then { Pay(sum: x), if(x < debt), if(debt > 1) }", "Pay(sum: found0:Int)"),
        ("then { Pay(sum: x), Pay(sum: debt), if(debt > 1) }", "Pay(sum: found0:Int)"),
        ("then { Hum(tune: x), Hum(tune: jig) }", "Hum(tune: found0:Symbol)"),
        ("then { Hum(tune: x), if(x is jig) }", "Hum(tune: found0:Symbol)"),
        ("find(y in x: true) { if(y > 1) }", "Exists(found0:List, true) { if (found0:Int > 1)"),
        ("include Say(text: x)", "Say(text: found0:Text)"),
        ("if(x != nobody) { Hail(who: x) }", "if (found0:Record != &nobody)"),
        ("Hail(who: x)", "Hail(who: found0:Record)"),
    ] {
        let project = format!(
            "character Bo {{ age: 1, party: list, uses behaviors: A }}
             behavior A {{ find(x in party: true) {{ {tree} }} }}
             behavior Say(text: string) {{ Say(text: text) }}"
        );
        let lines = outline(&world(&project)).join("\n");
        assert!(lines.contains(read), "no {read} in:\n{lines}");
    }
}

#[test]
fn each_owner_types_the_item_of_a_plain_list_for_itself() {
    let project = "character Bo { most: 1, all: list, uses behaviors: A }
        character Cy { most: 1s, all: list, uses behaviors: A }
        behavior A { find(x in all: true) { if(x < most) } }";
    let tree = |owner, ty| {
        format!("{owner} Normal A: find Exists(all, true) {{ if (found0:{ty} < most) }}")
    };
    assert_outline(project, &[&tree("Bo", "Int"), &tree("Cy", "Duration")]);
}
