//! Restores a snapshot into the fixtures' world, and goes on with it on both engines.

#![no_main]

use std::sync::LazyLock;

use libfuzzer_sys::fuzz_target;
use sbvm::{Compiler, Program, Sources, World};
use sbvm_base::envelope::Format;
use sbvm_fuzz::{Origin, limits, play_on_both_engines, resealed, save_and_restore};

static PROGRAM: LazyLock<Program> = LazyLock::new(|| {
    let mut sources = Sources::new();
    sources.add("world.sb", include_str!("../../tests/fixtures/v1/harbour/world.sb"));
    sources.add("sbvm.toml", include_str!("../../tests/fixtures/v1/harbour/sbvm.toml"));
    Compiler::new().limits(limits()).compile(&sources).unwrap().output
});

fuzz_target!(|file: &[u8]| {
    let snapshot = resealed(Format::Snapshot, file);
    play_on_both_engines(Origin::Compiler, |engine| {
        let mut world = World::builder(&PROGRAM).engine(engine).build().unwrap();
        world.restore(&snapshot)?.iter().for_each(|change| _ = change.to_string());

        // Whatever was let in must survive the game's next save.
        save_and_restore(&mut world);
        Ok(world)
    });
});
