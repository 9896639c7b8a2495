//! Points, calls, `if` as an expression, `set`, `every` and `by:`.

use sbvm_frontend::{Options, Severity};

use crate::harness::{assert_errors, assert_reports, run, summaries, world};
use crate::outline::outline;

/// A world whose one behavior is `tree`.
fn with_tree(tree: &str) -> String {
    format!(
        "enum Mood {{ calm, cross }}
         template Elk {{ position: point, age: 1, pace: 1.0, mood: calm, herd: [entity(Elk)], foe: entity(Elk)
           old: age > 9, uses behaviors: Live }}
         behavior Live {{ {tree} }}"
    )
}

#[track_caller]
fn assert_lowers(project: &str, expected: &str) {
    let lines = outline(&world(project)).join("\n");
    assert!(lines.contains(expected), "no `{expected}` in:\n{lines}");
}

#[test]
fn a_call_keeps_each_name_where_it_was_written() {
    let function = "fn elders(than: entity(Elk)) = count(one in herd: one.age > than.age + age)\n";
    assert_lowers(
        &(function.to_owned() + &with_tree("if(exists age in herd: elders(age) > 0)")),
        "Count(herd, (item0:Entity.age:Int > (item1:Entity.age:Int + age)))",
    );
}

#[test]
fn only_a_self_that_is_written_out_is_the_owners_field() {
    let function = "fn gap(one: entity) = distance(self, one)\n";
    assert_lowers(
        &(function.to_owned() + &with_tree("if(gap(self) > 0.0)")),
        "Distance(position, self)",
    );
}

#[test]
fn a_branch_takes_the_type_of_its_place() {
    assert_lowers(&with_tree("set(foe: if old then nobody else foe)"), "? &nobody : foe)");
    assert_lowers(&with_tree("if((if old then nobody else foe) == foe)"), "? &nobody : foe)");
    assert_lowers(&with_tree("set(mood: if age > 1 then calm else cross)"), "? 'calm : 'cross)");
}

#[test]
fn a_point_of_constants_is_a_first_value() {
    assert_lowers("const Far: 9.0 location Well { at: point(0.5,Far) }", "point[0.5, 9.0, 0.0]");
    assert_lowers("location Well { depth: 9.0, at: point(0.5, depth) }", "Point(0.5, depth, 0.0)");
}

#[test]
fn what_a_world_declares_wins_over_a_new_word() {
    assert_lowers(
        &("action set(age: int)\n".to_owned() + &with_tree("set(age: 2)")),
        "set(age: 2)",
    );
    assert!(
        world(&("action set(age: int)\n".to_owned() + &with_tree("set(age: 2)"))).actions.len()
            == 1
    );
    assert_lowers("enum Shape { point, line } location Well { shape: point }", "'point");
    assert_lowers(
        &("fn min(a: int) = a + 1\n".to_owned() + &with_tree("if(min(age) > 0)")),
        "((age + 1) > 0)",
    );
    assert_lowers(&with_tree("then { every(2), every, if(if) }"), "every(0: 2) every()");
}

#[test]
fn slips_in_trees_are_named() {
    let cases = [
        ("if(§far(foe))", "function `far` is not defined"),
        ("if(§sqr(pace) > 1.0)", "did you mean `sqrt`?"),
        ("if(sqrt(§4) > 1.0)", "write `4.0`"),
        ("if(§min(age) > 1)", "`min` takes 2 arguments, but is given 1"),
        ("if(min(§age, pace) > 1)", "cannot compare int with float"),
        ("if(abs(§mood) > 1)", "takes an int, a float or a duration"),
        ("if(§pace % 2.0 > 1.0)", "`%` takes int, not float"),
        ("if(distance(self, §age) > 1.0)", "takes a point or an entity"),
        ("if(position.§w > 1.0)", "a point has no `w`"),
        ("if(§position < position)", "have no order"),
        ("if(§(if old then 1 else 2.0) > 1)", "cannot choose between"),
        ("set(§old: true)", "is derived"),
        ("set(age: §1.5)", "must be int"),
        ("set(§3)", "needs the name of a field"),
        ("set(mood: if old then calm else §glum)", "glum"),
        ("every(1s) { then { set(age: 1), §Graze } }", "`action Graze instant`"),
        ("every(1s) { §wait(1s) }", "cannot stand in the `every`"),
        ("every(§0s) { set(age: 1) }", "above zero"),
        ("find(one in herd: one.old, by: §one.mood) { Graze }", "`by:` takes an int"),
    ];
    let cases = cases.map(|(tree, expected)| (with_tree(tree), expected));
    assert_errors(&cases.each_ref().map(|(project, expected)| (project.as_str(), *expected)));
}

#[test]
fn slips_in_declarations_are_named() {
    assert_errors(&[
        ("fn a(n: int) = b(n) fn b(n: int) = §a(n)", "`a` reaches itself"),
        ("fn a(n: int) = §n + 1.0", "cannot add int and float"),
        ("fn twice() = §b * 2 location Well { b: twice() + 1 }", "depends on itself"),
        ("location Well { at: point(§1, 2.0) }", "write `1.0`"),
        ("action Look instant\n=== sbvm.toml\nchecks = [§\"Look\"]", "cannot be a check"),
    ]);
}

#[test]
fn calls_that_multiply_are_refused_in_time() {
    let doubling = (1..80).map(|at| format!("fn f{at}(n: int) = f{0}(n) + f{0}(n)\n", at - 1));
    let nested = format!("{}age{}", "twice(".repeat(60), ")".repeat(60));
    for project in [
        "fn f0(n: int) = n\n".to_owned() + &doubling.collect::<String>(),
        "fn twice(n: int) = n + n\n".to_owned() + &with_tree(&format!("if({nested} > 0)")),
    ] {
        let limits = sbvm_base::Limits::untrusted();
        let found =
            summaries(&run(&project, &Options { limits, ..Options::default() }).diagnostics);
        assert!(
            found.iter().any(|it| it.contains("too large") || it.contains("too deeply")),
            "{found:?}"
        );
    }
}

#[test]
fn an_owner_without_a_position_is_warned() {
    let project = "character Ida { goal: point, uses behaviors: Go } behavior Go { if(distance(§self, goal) > 1.0) }";
    assert_reports(Severity::Warning, &[(project, "infinitely far")]);
}

#[test]
fn a_distance_guards_against_nobody() {
    let tree = "if(distance(self, foe) < 3.0 and foe.age < 3) { Charge }";
    assert_eq!(summaries(&run(&with_tree(tree), &Options::default()).diagnostics), [""; 0]);
}

#[test]
fn each_form_is_listed_as_not_portable() {
    let tree = "every { find(one in herd: f(), by: one.age % count(herd)) { set(age: if old then 1 else abs(age)) } }";
    let project = "fn f() = true action Look instant\n".to_owned() + &with_tree(tree);
    let found =
        summaries(&run(&project, &Options { portable: true, ..Options::default() }).diagnostics)
            .concat();
    for form in [
        "`fn`",
        "`instant`",
        "`point`",
        "`every`",
        "`by:`",
        "`%`",
        "`count`",
        "`set`",
        "`if` in",
        "`abs`",
    ] {
        assert!(found.contains(form), "{form} is not in {found}");
    }
}
