//! Huge and deep input, on a small stack.

use std::thread;

use sbvm_base::{Limit, Limits};
use sbvm_frontend::{Options, Output};

use crate::harness::{run, summaries};

const USER: &str = "character Wren { uses behaviors: B0 }";

fn run_on_small_stack(project: &str, limits: Limits) -> Output {
    let options = Options { limits, ..Options::default() };
    thread::scope(|scope| {
        let thread = thread::Builder::new()
            .stack_size(512 << 10)
            .spawn_scoped(scope, || run(project, &options));
        thread.expect("a thread starts").join().expect("compiling does not panic")
    })
}

#[track_caller]
fn assert_refused(limit: Limit, limits: Limits, project: &str) {
    let found = summaries(&run_on_small_stack(project, limits).diagnostics);
    assert!(found.iter().any(|it| it.contains(&format!("`{limit}` limit"))), "{found:#?}");
}

#[track_caller]
fn assert_compiles(project: &str) {
    let output = run_on_small_stack(project, Limits::default());
    assert!(output.world.is_some(), "{:#?}", summaries(&output.diagnostics));
}

/// `pattern` for each number below `count`, with `#` as that number and `%` as the next.
fn numbered(count: usize, pattern: &str) -> String {
    (0..count)
        .map(|n| pattern.replace('#', &n.to_string()).replace('%', &(n + 1).to_string()))
        .collect()
}

fn nest(depth: usize, open: &str, core: &str, close: &str) -> String {
    format!("{}{core}{}", open.repeat(depth), close.repeat(depth))
}

fn tree(root: &str) -> String {
    format!("{USER} behavior B0 {{ {root} }}")
}

#[test]
fn deep_nesting_is_refused() {
    const DEEP: usize = 20_000;
    for (limit, open, close) in [
        (Limit::ExpressionDepth, "(", ")"),
        (Limit::ExpressionDepth, "not ", ""),
        (Limit::ExpressionDepth, "", ".a"),
        (Limit::ExpressionDepth, "a or b and c == d + e * (", ")"),
        (Limit::ExpressionDepth, "forall a in b: ", ""),
        (Limit::ValueDepth, "[", "]"),
        (Limit::ValueDepth, "T with { a: ", "}"),
    ] {
        let condition = format!("if({})", nest(DEEP, open, "x", close));
        assert_refused(limit, Limits::default(), &tree(&nest(127, "then {", &condition, "}")));
    }
    assert_refused(Limit::TreeDepth, Limits::default(), &tree(&nest(DEEP, "then {", "Row", "}")));
}

#[test]
fn the_deepest_nesting_that_is_allowed_compiles() {
    let value = nest(63, "{ a: ", "1", "}");
    let condition = nest(125, "(true == ", &format!("(x == {value})"), ")");
    assert_compiles(&tree(&nest(127, "then {", &format!("Row(if: {condition})"), "}")));
    assert_compiles(&format!(
        "{USER} {} behavior B127 {{ if({condition}) }}",
        numbered(127, "behavior B# { include B% }")
    ));
}

#[test]
fn long_chains_and_doublings_are_refused() {
    const LONG: usize = 5_000;
    let fields = |count, pattern| {
        format!("character Wren {{ me: Wren f{count}: 1 {} }}", numbered(count, pattern))
    };
    let declarations = |count, pattern, last: &str| {
        numbered(count, pattern) + &last.replace('#', &count.to_string())
    };
    for (limit, project) in [
        (Limit::TreeDepth, declarations(LONG, "behavior B# { include B% }", "behavior B# { Row }")),
        (
            Limit::InheritanceDepth,
            declarations(LONG, "template T# { include T% }", "template T# { }"),
        ),
        (
            Limit::InheritanceDepth,
            declarations(LONG, "species S# includes S% { }", "species S# { }"),
        ),
        (
            Limit::InheritanceDepth,
            declarations(LONG, "schedule S# extends S% { }", "schedule S# { }"),
        ),
        (
            Limit::ValueDepth,
            declarations(LONG, "template T# { a: T% with { } }", "template T# { }"),
        ),
        (Limit::ExpressionDepth, fields(LONG, "f#: f% + 1 ")),
        (Limit::ExpressionDepth, fields(LONG, "f#: me.f% + 1 ")),
        (Limit::ExpandedSize, fields(30, "f#: f% + f% ")),
        (Limit::ExpandedSize, fields(30, "f#: me.f% + me.f% ")),
        (
            Limit::ExpandedSize,
            declarations(
                30,
                "behavior B# { then { include B% include B% } }",
                "behavior B# { Row }",
            ),
        ),
        (
            Limit::ExpandedSize,
            declarations(30, "template T# { a: T% with { } b: T% with { } }", "template T# { }"),
        ),
        (
            Limit::ProgramSize,
            format!(
                "template T {{ {} }} {}",
                numbered(LONG, "f#: 1 "),
                numbered(LONG, "character C# from T { }")
            ),
        ),
    ] {
        assert_refused(limit, Limits::default(), &project);
    }
}

#[test]
fn limits_can_be_lowered() {
    let project = tree("then { if(a + 1 > b) Row }");
    for limit in [
        Limit::SourceBytes,
        Limit::TreeDepth,
        Limit::ExpressionDepth,
        Limit::ExpandedSize,
        Limit::ProgramSize,
    ] {
        assert_refused(limit, Limits::default().with(limit, 1), &project);
    }
}

#[test]
fn wide_input_is_ordinary() {
    assert_compiles(&tree(&format!("if({} true)", numbered(100_000, "a > # and "))));
    assert_compiles(&tree(&format!("if({} 1 > 0)", numbered(100_000, "a + "))));
    assert_compiles(&tree(&format!("choose {{ {} }}", numbered(10_000, "if(a#) { Row# }"))));
}

#[test]
fn a_large_tree_is_not_typed_again_for_each_owner() {
    let shared = format!(
        "behavior B {{ choose {{ {} }} }}",
        numbered(5_000, "if(pal.age > # and wet) { Row }")
    );
    assert_compiles(
        &(shared
            + &numbered(5_000, "character C# { age: #, own#: 1, pal: C#, uses behaviors: B }")),
    );
}

#[test]
fn diagnostics_are_capped() {
    let found =
        run_on_small_stack(&numbered(5_000, "character C#: Missing# { }\n"), Limits::default())
            .diagnostics;
    assert_eq!(found.len(), 201);
    assert_eq!(found[200].message(), "there are more than 200 errors; the rest are not shown");
}

#[test]
fn suggestions_end_with_their_budget() {
    let stem = "a".repeat(56);
    let project = format!(
        "character Wren {{ {} uses behaviors: B }} behavior B {{ choose {{ {} }} }}",
        numbered(4_000, &format!("{stem}_#: true ")),
        numbered(200, &format!("if({stem}x#) ")),
    );
    let found = summaries(&run(&project, &Options::default()).diagnostics);
    let suggestions = found.iter().take_while(|it| it.contains("did you mean")).count();
    assert!((1..10).contains(&suggestions), "{suggestions}");
    assert_eq!(
        found[suggestions..].iter().filter(|it| it.contains("declare it")).count(),
        200 - suggestions
    );
}
