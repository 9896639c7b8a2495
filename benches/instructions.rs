//! Counts the instructions of the loader and the interpreter, under valgrind.
//!
//! iai counts a whole process, so each `_setup` does what its neighbour must do first: the cost is
//! the difference between the two.

#[path = "cast/generate.rs"]
mod cast;
mod hosts;

use hosts::{Always, FRAME, decide, guards};
use sbvm::{Engine, Program, Status, World};

fn load_setup() -> Vec<u8> {
    sbvm::compile_str(&cast::source(cast::CHARACTERS)).unwrap().as_bytes().to_vec()
}

fn load() -> Program {
    Program::load(load_setup()).unwrap()
}

fn interpret_setup() -> World {
    let mut world = guards(&decide(), 10_000, Engine::Interpreter);
    world.tick(FRAME, &mut Always(Status::Success)).unwrap();
    world
}

/// A million NPC-ticks.
fn interpret() -> World {
    let mut world = interpret_setup();
    (0..100).for_each(|_| world.tick(FRAME, &mut Always(Status::Success)).unwrap());
    world
}

iai::main!(load_setup, load, interpret_setup, interpret);
