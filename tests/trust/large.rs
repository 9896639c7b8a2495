//! Input that is large but flat is ordinary: it runs on both engines, within the same caps.

use sbvm::{Engine, Status};

use crate::confine::confined;
use crate::craft::*;

/// With `n` set to `number`, Wren and a crowd like her must choose `action`, and go on with it
/// after a save and a restore.
fn assert_chooses(source: &str, number: i64, action: &str) {
    confined(|| {
        let program = sbvm::compile_str(source).unwrap();
        for engine in [Engine::Interpreter, Engine::Jit] {
            let mut world = sbvm::World::builder(&program).engine(engine).build().unwrap();
            let wren = world.find("Wren").unwrap();
            world.set(wren, program.field("n").unwrap(), &number).unwrap();
            world.spawn_many("Wren", 200, &[("n", number.into())]).unwrap();
            assert_eq!(tick(&mut world, Status::Running).unwrap(), [action; 2]);
            assert_eq!(world.restore(&world.save().unwrap()).unwrap(), []);
            assert_eq!(world.running_action(wren).unwrap().unwrap().name, action);
            assert!(world.explain(wren).unwrap().to_string().contains(action));
        }
    });
}

#[test]
fn a_choose_with_thousands_of_children() {
    let branches = numbered(5000, "if(n == #) { Row# }");
    assert_chooses(&tree(&format!("choose {{ {branches} }}")), 4999, "Row4999");
}

#[test]
fn a_flat_and_of_a_hundred_thousand_terms() {
    let source = tree(&format!(
        "choose {{ if({} true) {{ Row }}, Sail }}",
        numbered(100_000, "n != # and ")
    ));
    assert_chooses(&source, 99_999, "Sail");
}

#[test]
fn a_flat_sum_of_a_hundred_thousand_terms() {
    let source = tree(&format!("if({} 0 == 300000) {{ Row }}", "n + ".repeat(100_000)));
    assert_chooses(&source, 3, "Row");
}

#[test]
fn the_deepest_nesting_that_is_allowed() {
    let condition = nested(60, "(n + ", "1", ")");
    let source = tree(&nested(120, "retry(2) {", &format!("if({condition} == 61) {{ Row }}"), "}"));
    assert_chooses(&source, 1, "Row");
}

#[test]
fn thousands_of_fields_and_characters() {
    let (fields, others) = (numbered(5000, "f#: # "), numbered(20_000, "character C# { age: # }"));
    let wren = format!("character Wren {{ n: 0 {fields} uses behaviors: Main }}");
    assert_chooses(
        &format!("{wren} {others} behavior Main {{ if(n == f4999 + C19999.age) {{ Row }} }}"),
        24_998,
        "Row",
    );
}

#[test]
fn an_arc_with_thousands_of_states() {
    let states = numbered(3000, "state s# { on enter { Wren.n: n + 1 } on n > # -> s% }");
    let source =
        tree("if(n == 8) { Row }") + &format!("life_arc Long {{ {states} state s3000 {{ }} }}");
    confined(|| {
        for engine in [Engine::Interpreter, Engine::Jit] {
            let mut world = world(&source, engine);
            let rows = (0..10).map(|_| tick(&mut world, Status::Success).unwrap().len());
            assert_eq!(rows.collect::<Vec<_>>(), [0, 0, 0, 0, 0, 0, 0, 1, 0, 0]);
            assert_eq!(world.arc_state(world.find("Wren").unwrap(), "Long").unwrap(), Some("s9"));
        }
    });
}
