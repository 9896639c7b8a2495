//! Each limit refuses by its name, quickly, and can be moved.

use std::error::Error;
use std::process::Command;

use sbvm::{Compiler, Engine, ErrorKind, Limit, Limits, Program, Status, World};
use sbvm_base::envelope::Format;

use crate::confine::confined;
use crate::craft::*;

type Outcome = Result<(), Box<dyn Error>>;

/// Takes a source through all that a game does with it.
fn play(source: &str, crowd: usize, limits: Limits) -> Outcome {
    let program = compile(source, limits)?;
    let mut world = World::builder(&program).engine(Engine::Jit).build()?;
    world.spawn_many("Wren", crowd, &[])?;
    tick(&mut world, Status::Success)?;
    Ok(())
}

#[track_caller]
fn assert_names(limit: Limit, outcome: Outcome) {
    let message = outcome.expect_err(limit.name()).to_string();
    assert!(message.contains(&format!("`{limit}` limit")), "{limit}: {message:.2000}");
}

#[test]
fn each_limit_can_be_lowered() {
    let source = "
        template Base { nest: [[1, 2]] }
        template Mid { include Base }
        character Wren from Mid { n: 0, pair: [1, 2], uses behaviors: Main }
        behavior Main { then { invert { if(exists one in pair: one + 1 < n) }, Row } }";
    play(source, 10, Limits::default()).unwrap();
    for &limit in Limit::ALL {
        assert_names(limit, play(source, 10, Limits::default().with(limit, 1)));
    }
}

#[test]
fn each_depth_can_be_raised() {
    let chain = numbered(70, "template T# { include T% }") + "template T70 { }";
    for (limit, source) in [
        (Limit::TreeDepth, tree(&nested(140, "invert {", "Row", "}"))),
        (Limit::ExpressionDepth, tree(&format!("if({})", nested(140, "not ", "wet", "")))),
        (Limit::ValueDepth, format!("character Wren {{ v: {} }}", nested(70, "[", "1", "]"))),
        (Limit::InheritanceDepth, chain + "character Wren from T0 { }"),
    ] {
        assert_names(limit, play(&source, 1, Limits::default()));
        play(&source, 1, Limits::default().with(limit, 150)).unwrap();
    }
}

#[test]
fn the_defaults_stop_sources_that_nest_or_grow() {
    const DEEP: usize = 100_000;
    confined(|| {
        let doubling = numbered(30, "behavior B# { then { include B%, include B% } }");
        let derived = numbered(30, "f#: f% + f% ");
        let overrides = numbered(30, "template T# { a: T% with { }, b: T% with { } }");
        let fields = numbered(5000, "f#: 1 ");
        for (limit, source) in [
            (Limit::SourceBytes, " ".repeat(65 << 20)),
            (Limit::TreeDepth, tree(&nested(DEEP, "invert {", "Row", "}"))),
            (Limit::ExpressionDepth, tree(&format!("if{}", nested(DEEP, "(", "wet", ")")))),
            (Limit::ValueDepth, format!("character Wren {{ v: {} }}", nested(DEEP, "[", "", "]"))),
            (
                Limit::InheritanceDepth,
                numbered(5000, "template T# { include T% }") + "template T5000 { }",
            ),
            (Limit::ExpandedSize, doubling + "behavior B30 { Row }"),
            (Limit::ExpandedSize, format!("character Wren {{ {derived} f30: 1 }}")),
            (Limit::ExpandedSize, overrides + "template T30 { }"),
            (
                Limit::ProgramSize,
                format!("template T {{ {fields} }}") + &numbered(5000, "character C# from T { }"),
            ),
        ] {
            assert_names(limit, play(&source, 0, Limits::default()));
        }
    });
}

#[test]
fn the_defaults_stop_crowds_that_do_not_fit() {
    confined(|| {
        let wren = |fields: &str| format!("character Wren {{ {fields} }}");
        let condition = tree(&format!("if({} true)", numbered(5000, "n != # and ")));
        for (limit, source, crowd) in [
            (Limit::Entities, wren(""), usize::MAX),
            (Limit::WorldBytes, wren(&numbered(100, "f#: 1 ")), 30_000_000),
            (Limit::WorldBytes, wren(&format!("dice: [{}]", "1..6 ".repeat(1000))), 1_000_000),
            (Limit::TickWork, condition, 33_000_000),
        ] {
            assert_names(limit, play(&source, crowd, Limits::default()));
        }
    });
}

#[test]
fn the_default_stops_nested_quantifiers_and_a_restore_goes_on() {
    confined(|| {
        let condition = numbered(6, "exists x# in all: ") + "x0 + x1 + x2 + x3 + x4 + x5 < 0";
        let source = format!(
            "character Wren {{ all: [{}], uses behaviors: Main }} behavior Main {{ if({condition}) }}",
            numbered(1000, "# ")
        );
        let mut world = world(&source, Engine::Jit);
        let before = world.save().unwrap();
        assert_exceeds(Limit::QuantifierSteps, tick(&mut world, Status::Success));
        assert_eq!(world.restore(&world.save().unwrap()).unwrap(), []);
        assert_eq!(world.restore(&before).unwrap(), []);

        let program = compile(&source, Limits::default().with(Limit::QuantifierSteps, 1 << 20));
        let builder = World::builder(&program.unwrap()).engine(Engine::Interpreter);
        assert_exceeds(
            Limit::QuantifierSteps,
            tick(&mut builder.build().unwrap(), Status::Success),
        );
    });
}

#[test]
fn the_default_stops_machine_code_and_the_interpreter_goes_on() {
    confined(|| {
        let source = numbered(1100, "character C# { uses behaviors: B# } behavior B# { Row }");
        let mut image = tables_of(&sbvm::compile_str(&source).unwrap());
        let code = image.extend([IDLE; 8000]);
        image.units.iter_mut().for_each(|unit| unit.code = code);
        let builder = World::builder(&Program::load(image.finish()).unwrap());
        assert_exceeds(Limit::JitInstructions, builder.clone().engine(Engine::Jit).build());
        tick(&mut builder.engine(Engine::Auto).build().unwrap(), Status::Success).unwrap();
    });
}

#[test]
fn what_is_inlined_counts_for_the_machine_code_that_it_becomes() {
    confined(|| {
        for term in ["t.f# >= 0", "t.f# >= x", "(exists one in all: one.f# >= 0)"] {
            let compiled = |conditions: usize, terms: usize| {
                let fields = numbered(conditions * terms, "f#: 0, ");
                let condition = |at: usize| {
                    let terms = at * terms..(at + 1) * terms;
                    let terms: Vec<_> =
                        terms.map(|it| term.replace('#', &it.to_string())).collect();
                    format!("if({})\n", terms.join(" and "))
                };
                let source = format!(
                    "character Tam {{ {fields} }}
                    character Wren {{ x: 0, t: Tam, all: [Tam], uses behaviors: Watch }}
                    behavior Watch {{ then {{ {} Row }} }}",
                    (0..conditions).map(condition).collect::<String>()
                );
                let image = sbvm::compile_str(&source).unwrap().as_bytes().to_vec();
                let program = Program::load_with(image, &Limits::untrusted()).unwrap();
                let world = World::builder(&program).engine(Engine::Jit).build();
                world.map(|_| program.jit_report().compiled)
            };
            assert_eq!(compiled(1, 10).unwrap(), 1, "{term}");
            assert_eq!(compiled(1, 1200).unwrap(), 0, "{term}");
            assert_exceeds(Limit::JitInstructions, compiled(24, 50));
        }
    });
}

#[test]
fn a_file_is_measured_before_it_is_read() {
    confined(|| {
        let file = tempfile::Builder::new().suffix(".sbc").tempfile().unwrap();
        file.as_file().set_len(Limits::default().get(Limit::FileBytes) + 1).unwrap();
        assert_exceeds(Limit::FileBytes, Program::open(file.path()));
    });
}

#[test]
fn a_count_that_a_file_claims_costs_nothing() {
    confined(|| {
        let vast = postcard::to_allocvec(&(u64::MAX >> 8)).unwrap();
        let sbir = Compiler::new().compile_sbir(&Format::Sbir.seal(&vast));
        assert_eq!(sbir.unwrap_err().kind(), ErrorKind::InvalidFile);

        let header = [&[0; 6][..], &vast].concat();
        let payload = postcard::to_allocvec(&(&[0_u8][..], header)).unwrap();
        let mut old = Format::Snapshot.seal(&payload);
        Format::Snapshot.seal_in_place(1, &mut old);
        for file in [old, Format::Snapshot.seal(&[&[0; 15][..], &vast].concat())] {
            let restored = World::new(&harbour()).unwrap().restore(&file);
            assert_eq!(restored.unwrap_err().kind(), ErrorKind::InvalidFile);
        }

        let mut image = tables_of(&harbour());
        image.unit("Fish").planes = u32::MAX.into();
        assert_exceeds(Limit::ProgramSize, Program::load(image.finish()));
    });
}

#[test]
fn sbir_is_measured_before_it_is_decoded() {
    confined(|| {
        // Each of these bytes is an empty string.
        let payload = postcard::to_allocvec(&vec![0_u8; 130 << 20]).unwrap();
        assert_exceeds(
            Limit::ProgramSize,
            Compiler::new().compile_sbir(&Format::Sbir.seal(&payload)),
        );
    });
}

#[test]
fn a_scenario_with_vast_numbers_is_refused_or_costs_nothing() {
    confined(|| {
        let file = tempfile::NamedTempFile::new().unwrap();
        let (most, jitter) =
            (i64::MAX, "[[jitter]]\ntemplate = 'Sailor'\nfield = 'gale'\nshare = 0.9\n");
        for (scenario, status, told) in [
            (format!("[spawn]\nSailor = {most}"), 1, "`entities` limit"),
            ("[spawn]\nSailor = 30000000".into(), 1, "`world-bytes` limit"),
            (
                "[spawn]\nSailor = 50000\n".to_owned() + &jitter.repeat(10_000),
                1,
                "`world-bytes` limit",
            ),
            (format!("seed = {}", nested(100_000, "[", "", "]")), 1, "error"),
            (format!("[actions]\nDoze = {{ ticks = {most} }}"), 0, ""),
            (format!("[actions]\nDoze = {{ ticks = {most}, poll = true }}"), 0, ""),
            (
                format!("[[set]]\ntick = {most}\nentity = 'Tam'\nfield = 'gale'\nvalue = true"),
                0,
                "",
            ),
            (format!("tick = '{most}ms'\nstart_day = {}", u32::MAX), 0, ""),
        ] {
            std::fs::write(&file, &scenario).unwrap();
            let mut command = Command::new(env!("CARGO_BIN_EXE_sbvm"));
            command.arg("run").arg(fixture("harbour")).args(["--ticks", "5", "--scenario"]);
            let output = command.arg(file.path()).output().unwrap();
            let stderr = String::from_utf8_lossy(&output.stderr);
            assert_eq!(output.status.code(), Some(status), "{scenario:.100}: {stderr:.1000}");
            assert!(stderr.contains(told), "{stderr:.1000}");
        }
    });
}
