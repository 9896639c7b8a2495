//! Loading, sharing and listing.

use sbvm::{
    Action, Compiler, ErrorKind, FieldOrigin, Handlers, Outbox, Program, Role, Sources, ValueType,
    World,
};

use crate::game::*;

fn play(program: &Program, seed: u64) -> Vec<u8> {
    let mut world = World::builder(program).seed(seed).build().unwrap();
    world.spawn_many("Guard", 100, &[]).unwrap();
    assert_eq!(world.step(), ["+Walk"; 100]);
    world.save().unwrap()
}

#[test]
fn worlds_on_many_threads_share_a_program() {
    let program = &compile(GUARDS);
    let saves = std::thread::scope(|scope| {
        [1, 1, 2].map(|seed| scope.spawn(move || play(program, seed))).map(|it| it.join().unwrap())
    });
    assert_eq!(saves, [1, 1, 2].map(|seed| play(program, seed)));
    assert_ne!(saves[0], saves[2]);
}

#[test]
fn a_world_moves_to_another_thread_in_mid_action() {
    let mut world = world(GUARDS);
    let guard = world.spawn("Guard").unwrap();
    world.step();
    let elsewhere = std::thread::spawn(move || {
        world.finish(guard, sbvm::Outcome::Success);
        world.step()
    });
    assert_eq!(elsewhere.join().unwrap(), ["+Look"]);
}

#[test]
fn a_static_image_is_used_in_place_at_any_alignment() {
    let compiled = compile(GUARDS);
    for offset in 0..8 {
        let padded = [&vec![0; offset], compiled.as_bytes()].concat();
        let image: &'static [u8] = &padded.leak()[offset..];
        let loaded = Program::load(image).unwrap();
        assert_eq!(loaded.as_bytes().as_ptr(), image.as_ptr());
        assert_eq!(play(&loaded, 3), play(&compiled, 3));
    }
}

#[test]
fn files_open_or_are_named_in_the_error() {
    let (folder, compiled) = (tempfile::tempdir().unwrap(), compile(GUARDS));
    let path = folder.path().join("guards.sbc");
    assert_eq!(refusal(Program::open(&path)), ErrorKind::Io);
    std::fs::write(&path, &compiled.as_bytes()[..100]).unwrap();
    let error = Program::open(&path).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidFile);
    assert!(error.to_string().contains("guards.sbc"), "{error}");
    std::fs::write(&path, compiled.as_bytes()).unwrap();
    assert_eq!(Program::open(&path).unwrap().as_bytes(), compiled.as_bytes());
}

#[test]
fn a_project_lists_the_files_that_are_read() {
    let folder = tempfile::tempdir().unwrap();
    let read = ["folk/guards.sb", "sbvm.toml", "world.sb"].map(|it| folder.path().join(it));
    let ignored = [".git/old.sb", "folk/sbvm.toml", "world.sb~"].map(|it| folder.path().join(it));
    for path in read.iter().chain(&ignored) {
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, "").unwrap();
    }
    assert_eq!(Sources::paths_in(&folder).unwrap(), read);
    assert_eq!(refusal(Sources::paths_in(folder.path().join("absent"))), ErrorKind::Io);
}

fn angler() -> Program {
    let source = "
        enum Mood { calm, cross }
        location Pier { }
        template Angler { mood: calm, fish: 0, lucky: fish > 3, uses behaviors: Day }
        behavior Day { then { if(wind < 0.5) IsDry, Cast(reach: 1..9, at: Pier), Nap } }";
    let compiler = Compiler::new().check("IsDry");
    compiler.compile(Sources::new().add("angler.sb", source)).unwrap().output
}

#[test]
fn a_program_lists_what_it_has_and_needs() {
    let program = angler();
    let actions: Vec<_> = program.actions().map(|it| (it.name, it.is_check)).collect();
    assert_eq!(actions, [("Cast", false), ("IsDry", true), ("Nap", false)]);
    let mut arguments = program.actions().next().unwrap().arguments;
    arguments.sort_by_key(|it| it.0);
    assert_eq!(arguments, [("at", ValueType::Entity), ("reach", ValueType::Int)]);
    let inputs: Vec<_> = program.inputs().map(|it| (it.owner, it.name, it.value_type)).collect();
    assert_eq!(inputs, [("Angler", "wind", ValueType::Float)]);
    let declarations: Vec<_> = program.declarations().collect();
    assert_eq!(declarations, [("Pier", Role::Location), ("Angler", Role::Template)]);

    let fields = program.fields("Angler").unwrap();
    let origins: Vec<_> = fields.iter().map(|it| (it.name, it.origin)).collect();
    use FieldOrigin::{Declared, Derived, Input};
    assert_eq!(
        origins,
        [("fish", Declared), ("lucky", Derived), ("mood", Declared), ("wind", Input)]
    );
    assert_eq!(fields[2].variants, ["calm", "cross"]);
    assert_eq!(program.action("Nap"), Ok(Action::named("Nap")));
    assert!(program.action("Cest").unwrap_err().to_string().contains("did you mean `Cast`"));
}

#[test]
fn what_nothing_handles_is_listed_up_front() {
    let program = angler();
    let handlers = Handlers::<()>::new().on_batch("Cast", |_, _| {});
    assert_eq!(handlers.unhandled(&program), ["IsDry", "Nap"]);
    // An action's handler does not answer a check.
    let handlers = handlers.on_batch("IsDry", |_, _| {}).on_batch("Nap", |_, _| {});
    assert_eq!(handlers.unhandled(&program), ["IsDry"]);
    assert_eq!(handlers.on_check("IsDry", |_, _| {}).unhandled(&program), QUIET);

    let mut outbox = Outbox::new();
    assert_eq!(outbox.unhandled(&program), ["IsDry"]);
    outbox.answer_check(Action::named("IsDry"), program.field("lucky").unwrap());
    assert_eq!(outbox.unhandled(&program), QUIET);

    let mut world = World::new(&program).unwrap();
    let lucky = world.spawn_with("Angler", &[("fish", 4.into())]).unwrap();
    let other = world.spawn("Angler").unwrap();
    world.tick(SECOND, &mut outbox).unwrap();
    assert_eq!((world.doing(lucky), world.doing(other)), (Some("Cast"), None));
}

#[test]
fn a_path_names_the_same_module_with_either_separator() {
    let image = |path| {
        let mut sources = sbvm::Sources::new();
        sources
            .add(path, "location Quay { }")
            .add("a.sb", "character Bo { at: coast::places::Quay }");
        sbvm::Compiler::new().compile(&sources).unwrap().output.as_bytes().to_vec()
    };
    assert!(image("coast/places.sb") == image(r".\coast\places.sb"));
}
