//! Small files in which one large thing is used many times, so that a cost is their product.

use std::iter::repeat_n;

use sbvm::{Engine, Limit, Limits, Program, Status, World};
use sbvm_bytecode::{Builder, Instr, MAX_REGISTERS, MaskReg, Planes};

use crate::confine::confined;
use crate::craft::*;

fn tables(source: &str) -> Builder {
    tables_of(&sbvm::compile_str(source).unwrap())
}

#[test]
fn a_long_string_counts_in_each_value_that_holds_it() {
    confined(|| {
        let doubling = numbered(14, "template T# { a: T% with { }, b: T% with { } }");
        let source = |text: &str| format!("{doubling} template T14 {{ text: \"{text}\" }}");
        compile(&source("short"), Limits::default()).unwrap();
        let error = compile(&source(&"long".repeat(1 << 18)), Limits::default()).unwrap_err();
        assert!(error.to_string().contains("`expanded-size` limit"), "{error:.1000}");
    });
}

#[test]
fn a_long_string_counts_for_each_record_that_names_it() {
    confined(|| {
        let branches = tree(&format!("choose {{ {} }}", numbered(2000, "if(n > #) { Row }")));
        let mut sound =
            tables(&(branches + &numbered(2000, "character C# { uses behaviors: Main }")));
        let long = sound.long_string(1 << 20);
        let changes: [&dyn Fn(&mut Builder); 4] = [
            &|it| it.nodes.iter_mut().for_each(|node| node.name = long),
            &|it| it.conditions.iter_mut().for_each(|condition| condition.text = long),
            &|it| it.kinds.iter_mut().for_each(|kind| kind.path = long),
            &|it| it.units.iter_mut().for_each(|unit| unit.name = long),
        ];
        Program::load(sound.finish()).unwrap();
        for change in changes {
            let mut image = sound.clone();
            change(&mut image);
            assert_exceeds(Limit::ProgramSize, Program::load(image.finish()));
        }
    });
}

#[test]
fn a_listing_cuts_long_strings_short() {
    let mut image = tables(&tree(&format!("choose {{ {} }}", numbered(100, "if(n > #)"))));
    let long = image.long_string(1 << 16);
    image.inputs.iter_mut().for_each(|input| input.name = long);
    image.conditions.iter_mut().for_each(|condition| condition.text = long);
    let listing = Program::load(image.finish()).unwrap().disassembly().to_string();
    assert!(listing.lines().all(|line| line.len() < 500));
}

#[test]
fn a_shared_unit_counts_for_each_kind_and_part() {
    confined(|| {
        let kinds = numbered(3000, "character C# { uses behaviors: Main }");
        let blocks = numbered(23, "block b# { #:00 - %:00, action: Main }");
        let parts = format!("schedule Day {{ {blocks} }} character Tam {{ uses schedule: Day }}");
        for (limit, users) in [(Limit::TickWork, kinds), (Limit::ProgramSize, parts)] {
            let mut image = tables(&(tree("Row") + &users));
            image.set_control("Main", repeat_n(IDLE, 1 << 20));
            assert_exceeds(limit, Program::load(image.finish()));
        }
    });
}

#[test]
fn an_instruction_counts_for_each_plane_that_it_clears() {
    confined(|| {
        let mut image = tables(&tree(&format!("then {{ {} }}", "Row ".repeat(5000))));
        let forget = Instr::Forget { lanes: MaskReg::LANES, planes: Planes::new(0..10_000) };
        image.set_control("Main", repeat_n(forget, 300_000));
        assert_exceeds(Limit::TickWork, Program::load(image.finish()));
    });
}

#[test]
fn code_that_would_compile_to_a_vast_stack_frame_is_interpreted() {
    confined(|| {
        let sound = tables(&tree("if(n > 0)"));
        let masks = (MaskReg::PRESET..MAX_REGISTERS).map(MaskReg::new);
        let (lanes, planes) = (MaskReg::LANES, Planes::new(0..0));
        let mut wide = sound.clone();
        let code = (masks.clone().map(|dst| Instr::Copy { dst, src: lanes }))
            .chain(repeat_n(Instr::Skip { lanes, planes, body: 0.into() }, 30_000))
            .chain(masks.map(|src| Instr::Merge { dst: lanes, src }));
        wide.set_control("Main", code);

        // Each result is held until the sensor ends.
        let mut long = sound.clone();
        long.set_sensor("Main", sound.ops.repeat(200_000));

        // The wide tree gets machine code for its sensor alone.
        for (image, compiled) in [(sound, 1), (wide, 1), (long, 0)] {
            let program = Program::load(image.finish()).unwrap();
            let mut world = World::builder(&program).engine(Engine::Jit).build().unwrap();
            world.spawn("Wren").unwrap();
            tick(&mut world, Status::Success).unwrap();
            assert_eq!(program.jit_report().compiled, compiled);
        }
    });
}

#[test]
fn skips_nest_no_deeper_than_trees() {
    let mut image = tables(&tree("Row"));
    let (lanes, planes) = (MaskReg::LANES, Planes::new(0..0));
    image.set_control(
        "Main",
        (0..1000_u32).rev().map(|body| Instr::Skip { lanes, planes, body: body.into() }),
    );
    assert_exceeds(Limit::TreeDepth, Program::load(image.finish()));
}

#[test]
fn a_shared_enum_counts_for_each_field() {
    confined(|| {
        let (variants, fields) = (numbered(10_000, "v# "), numbered(2000, "f#: Many "));
        let error =
            sbvm::compile_str(&format!("enum Many {{ {variants} }} character Wren {{ {fields} }}"));
        assert!(error.unwrap_err().to_string().contains("`program-size` limit"));
    });
}

#[test]
fn a_read_through_a_reference_counts_for_each_definition_of_its_field() {
    confined(|| {
        let owners = numbered(20_000, "character C# { a: #, d: a + # }");
        let tests = numbered(20_000, "if(pal.d > #)");
        let wren = "character Wren { pal: C0, uses behaviors: Main }";
        let error =
            sbvm::compile_str(&format!("{owners} {wren} behavior Main {{ choose {{ {tests} }} }}"));
        assert!(error.unwrap_err().to_string().contains("`program-size` limit"));
    });
}

#[test]
fn inherited_blocks_count_for_each_schedule() {
    confined(|| {
        let blocks = numbered(20_000, "block b# { 1:00 - 2:00 }");
        let heirs = numbered(20_000, "schedule S# extends Base { }");
        let error = sbvm::compile_str(&format!("schedule Base {{ {blocks} }} {heirs}"));
        assert!(error.unwrap_err().to_string().contains("`program-size` limit"));
    });
}

#[test]
fn a_despawn_gives_its_work_back() {
    let program = compile(&tree("Row"), Limits::default().with(Limit::TickWork, 200)).unwrap();
    let mut world = World::new(&program).unwrap();
    assert_exceeds(Limit::TickWork, world.spawn_many("Wren", 10_000, &[]));
    for _ in 0..100 {
        let entity = world.spawn("Wren").unwrap();
        assert!(world.despawn(entity));
    }
}

#[test]
fn a_lane_that_succeeded_walks_no_further_slot() {
    let source = "character Wren { uses behaviors: A, B } behavior A { Row } behavior B { Sail }";
    let mut image = tables(source);
    image.set_control("A", [Instr::Copy { dst: MaskReg::SUCCEEDED, src: MaskReg::LANES }]);
    let mut world = World::new(&Program::load(image.finish()).unwrap()).unwrap();
    assert_eq!(tick(&mut world, Status::Success).unwrap(), [""; 0]);
}

#[test]
fn writes_that_wait_for_the_end_of_a_phase_count_as_memory() {
    confined(|| {
        let source = format!(
            "location Quay {{ boats: 0 }} template Hand {{ n: 0 }}
             life_arc Work {{ state only {{ on enter {{ Hand.n: 1 {} }} }} }}",
            "Quay.boats: 1 ".repeat(1000)
        );
        let program = compile(&source, Limits::default().with(Limit::WorldBytes, 32 << 20));
        let mut world = World::new(&program.unwrap()).unwrap();
        world.spawn_many("Hand", 100_000, &[]).unwrap();
        assert_exceeds(Limit::WorldBytes, tick(&mut world, Status::Success));
    });
}

#[test]
fn an_explanation_stops_showing_a_vast_value() {
    confined(|| {
        let source = format!(
            "character Wren {{ all: [{}], uses behaviors: Main }} behavior Main {{ choose {{ {} }} }}",
            numbered(50_000, "# "),
            "if(all == [])".repeat(5000)
        );
        let world = world(&source, Engine::Interpreter);
        let explanation = world.explain(world.find("Wren").unwrap()).unwrap();
        let conditions = explanation.slots[0].nodes.iter().filter_map(|it| it.condition.as_ref());
        let shown: Vec<_> = conditions.map(|condition| condition.values.len()).collect();
        assert_eq!((shown.len(), shown[0], shown[4999]), (5000, 1, 0));
    });
}

#[test]
fn a_vast_walk_is_explained_without_a_record() {
    confined(|| {
        for (actions, is_recorded) in [(100, true), (50_000, false)] {
            let source = tree(&format!("then {{ {} }}", "Row ".repeat(actions)));
            let mut world = world(&source, Engine::Interpreter);
            let wren = world.find("Wren").unwrap();
            world.watch(wren, true).unwrap();
            assert_eq!(tick(&mut world, Status::Success).unwrap().len(), actions);
            assert_eq!(world.explain(wren).unwrap().is_recorded, is_recorded);
        }
    });
}
