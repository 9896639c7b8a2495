//! `const`

use sbvm_frontend::{Options, Severity};

use crate::harness::{assert_errors, assert_reports, run, summaries, world};
use crate::outline::outline;

#[test]
fn a_constant_stands_wherever_its_value_can() {
    let constants = [
        ("Few", "2"),
        ("Many", "5"),
        ("Some", "2..5"),
        ("Pace", "0.5"),
        ("Nap", "30s"),
        ("Dawn", "06:00"),
        ("Dusk", "18:00"),
        ("Motto", "\"Ho\""),
        ("Kit", "[1, 2]"),
        ("First", "flow"),
    ];
    let uses = "
        enum Tide { ebb, flow }
        template Hand {
            a: Few, b: Few..Many, c: Some, d: [Few, Many], e: { x: Pace }, f: Motto, g: Kit, tide: Tide
            h: a * Few > Many and tide is First
            uses behaviors: Work
            uses schedule: Day
        }
        character Bo from Hand { tide: First }
        behavior Work { then {
            repeat(Few) { Row(n: Some, pace: Pace) } repeat(1..Many) { Row } repeat(Some) { Row }
            retry(Many) { Row } timeout(Nap) { Row } cooldown(Nap) { Row } if(exists n in Kit: n < Many)
        } }
        schedule Day { block { Dawn - Dusk } Dusk -> 20:00: late { } block { start: 02:00, end: Dawn } }";
    let declared: String =
        constants.iter().map(|(name, it)| format!("const {name}: {it}\n")).collect();
    let written = constants.iter().fold(uses.to_owned(), |text, (name, it)| text.replace(name, it));
    assert_eq!(outline(&world(&(declared + uses))), outline(&world(&written)));
}

#[test]
fn a_constant_is_imported_and_a_field_hides_it() {
    let tree = "behavior A { Pay(n: Price) } character Bo { uses behaviors: A }";
    let imported =
        format!("use prices::Price; {tree}\n=== prices.sb\nconst Price: Base const Base: 2");
    assert_eq!(summaries(&run(&imported, &Options::default()).diagnostics), [""; 0]);
    assert_eq!(outline(&world(&imported)), outline(&world(&tree.replace("Price", "2"))));

    let hidden = tree.replace("{ uses", "{ Price: 7, uses");
    assert_eq!(outline(&world(&format!("const Price: 1..2 {hidden}"))), outline(&world(&hidden)));
}

#[test]
fn what_a_constant_cannot_be() {
    assert_errors(&[
        ("const A: §1 + 2", "a value, not an expression"),
        ("const A: §A", "only if that is one plain value"),
        ("const A: [§B] const B: [1]", "only if that is one plain value"),
        ("template T { } const A: §T with { }", "cannot use `with`"),
        ("const A: 1 const §A: 2", "duplicate const `A`"),
        ("const A: [1] character Bo { n: §A..3 }", "not one number or time"),
        ("const Most: 3 character Bo { n: 1..§Mots }", "did you mean `Most`"),
        ("const A: 3 schedule S { block { §A - 8:00 } }", "not a time"),
        ("const A: 1..3 behavior B { if(§A > 1) }", "a range cannot stand inside an expression"),
        ("const A: 2.0 character Bo { bond: §A }", "`bond` must be from"),
    ]);
}

#[test]
fn dividing_by_a_constant_that_is_zero_is_a_warning() {
    let with = |constants: &str, fields: &str, divisor: &str| {
        format!(
            "{constants} template T {{ {fields}, uses behaviors: B }} behavior B {{ if(n / {divisor} > n) {{ Go }} }}"
        )
    };
    assert_reports(
        Severity::Warning,
        &[
            (&with("const Rate: 0", "n: 4", "§Rate"), "always gives zero"),
            (&with("const None: 0.0 const Rate: None", "n: 4.0", "§Rate"), "always gives zero"),
        ],
    );
    // In the second, a field hides the constant.
    for source in
        [with("const Rate: 2", "n: 4", "Rate"), with("const rate: 0", "n: 4, rate: 2", "rate")]
    {
        let said = summaries(&run(&source, &Options::default()).diagnostics);
        assert!(said.is_empty(), "{source}: {said:?}");
    }
}

#[test]
fn the_new_words_are_still_names() {
    world(
        "character Bo { const: 1, on: 2, uses behaviors: A } behavior A { then {\nconst then { on, on(), on(x: 1) } } }",
    );
}
