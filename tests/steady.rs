//! A steady tick allocates nothing, and does no work for entities that wait.
//!
//! The allocator counts for the whole process, so this file has one test.

use std::alloc::System;
use std::time::Duration;

use sbvm::{Batch, Engine, Entity, Host, Outcome, Status, Ticket, World};
use stats_alloc::{INSTRUMENTED_SYSTEM, Region, StatsAlloc};

#[global_allocator]
static ALLOCATOR: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const TICK: Duration = Duration::from_secs(120);
const DAY: u64 = 720;

/// Has actions end at once, by polling and by ticket, in turn.
struct Game {
    tickets: Vec<Ticket>,
    calls: u64,
}

impl Host for Game {
    fn act(&mut self, batch: &mut Batch<'_>) {
        batch.each(|actor| {
            self.calls += 1;
            match self.calls % 5 {
                0 => Status::Failure,
                1 => Status::Success,
                2 => Status::Running,
                _ => {
                    self.tickets.push(actor.defer());
                    Status::Pending
                }
            }
        });
    }
}

struct Town {
    world: World,
    folk: Vec<Entity>,
    game: Game,
}

impl Town {
    fn new(engine: Engine) -> Town {
        let program =
            sbvm::compile_str(include_str!("../benches/workloads/town/world.sb")).unwrap();
        let mut world = World::builder(&program).engine(engine).build().unwrap();
        let folk = ["Farmer", "Trader", "Sentry"]
            .map(|it| world.spawn_many(it, 600, &[]).unwrap())
            .concat();
        Town { world, game: Game { tickets: Vec::with_capacity(folk.len()), calls: 0 }, folk }
    }

    /// A day of writes, shared state, timers, schedules and arcs. Returns how often it allocated.
    fn day(&mut self) -> usize {
        let Town { world, folk, game } = self;
        let (gate, program) = (world.find("Gate").unwrap(), world.program());
        let (hunger, raiders) =
            (program.field("hunger").unwrap(), program.field("raiders").unwrap());
        let region = Region::new(ALLOCATOR);
        for tick in 0..DAY {
            world.complete_many(&game.tickets, Outcome::Success, |_| {});
            game.tickets.clear();
            for &entity in folk.iter().skip(tick as usize % 50).step_by(50) {
                world.set(entity, hunger, &((tick % 7) as f64 / 6.0)).unwrap();
            }
            world.set(gate, raiders, &i64::from(tick % 100 > 90)).unwrap();
            world.tick(TICK, game).unwrap();
        }
        region.change().allocations + region.change().reallocations
    }

    /// Whether any behavior or arc runs in a tick after all have come to wait.
    fn works_while_all_wait(&mut self) -> bool {
        struct Stall;
        impl Host for Stall {
            fn act(&mut self, batch: &mut Batch<'_>) {
                batch.set_all(Status::Pending);
            }
        }
        // The clock stands still, so no timer runs out.
        (0..10).for_each(|_| self.world.tick(Duration::ZERO, &mut Stall).unwrap());
        self.world.set_profiling(true);
        self.world.tick(Duration::ZERO, &mut Stall).unwrap();
        !self.world.profile().is_empty()
    }
}

#[test]
fn a_steady_tick_allocates_nothing_and_skips_those_who_wait() {
    for engine in [Engine::Interpreter, Engine::Jit] {
        let mut town = Town::new(engine);
        assert_ne!(town.day(), 0, "the first tick makes its scratch space");
        let calls = town.game.calls;
        assert_eq!(town.day(), 0, "{engine:?}");
        assert!(town.game.calls > calls + 100_000);
        assert!(!town.works_while_all_wait());
        town.day();
        assert!(!town.world.profile().is_empty());
    }
}
