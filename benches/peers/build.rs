//! Compiles the game that plays `skirmish` through the C library.

fn main() {
    println!("cargo::rerun-if-changed=src/skirmish/game.c");
    println!("cargo::rerun-if-changed=../../bindings/c/include");
    let mut build = cc::Build::new();
    build.file("src/skirmish/game.c").include("../../bindings/c/include");
    build.warnings_into_errors(true).compile("game");
}
