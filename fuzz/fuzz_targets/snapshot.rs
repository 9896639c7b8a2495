//! Restores a snapshot into the one of three fixtures' worlds that it names, and goes on with it on both engines.

#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use sbvm::{Compiler, Program, Sources, World};
use sbvm_base::envelope::Format;
use sbvm_fuzz::{Origin, limits, play_on_both_engines, resealed, save_and_restore};

static PROGRAMS: LazyLock<[Program; 3]> = LazyLock::new(|| {
    let harbour = [
        include_str!("../../tests/fixtures/v1/harbour/world.sb"),
        include_str!("../../tests/fixtures/v1/harbour/sbvm.toml"),
    ];
    let mill = [include_str!("../../tests/fixtures/v3/mill.sb"), ""];
    [harbour, mill, [include_str!("../../tests/fixtures/v3/fete.sb"), ""]].map(
        |[source, manifest]| {
            let mut sources = Sources::new();
            sources.add("world.sb", source).add("sbvm.toml", manifest);
            Compiler::new().limits(limits()).compile(&sources).unwrap().output
        },
    )
});

fuzz_target!(|file: &[u8]| {
    let snapshot = resealed(Format::Snapshot, file);
    let names = |name: &[u8]| file.windows(name.len()).any(|it| it == name);
    let program = &PROGRAMS[if names(b"Guest") { 2 } else { usize::from(names(b"Hand")) }];
    play_on_both_engines(Origin::Compiler, |engine| {
        let mut world = World::builder(program).engine(engine).build().unwrap();
        world.restore(&snapshot)?.iter().for_each(|change| _ = change.to_string());

        // Whatever was let in must survive the game's next save.
        save_and_restore(&mut world);
        Ok(world)
    });
});
