//! The two simplest games, which the benches share.

use std::hint::black_box;
use std::time::Duration;

use sbvm::{Batch, Engine, Host, Program, Status, World};

pub const FRAME: Duration = Duration::from_millis(16);

/// Gives every action this status.
pub struct Always(pub Status);

impl Host for Always {
    fn act(&mut self, batch: &mut Batch<'_>) {
        black_box(batch.entities());
        if self.0 != Status::Success {
            batch.set_all(self.0);
        }
    }
}

pub fn decide() -> Program {
    sbvm::compile_str(include_str!("workloads/decide/world.sb")).unwrap()
}

/// A world of `decide` with this many guards.
pub fn guards(program: &Program, count: usize, engine: Engine) -> World {
    let mut world = World::builder(program).engine(engine).build().unwrap();
    world.spawn_many("Guard", count, &[]).unwrap();
    world
}
