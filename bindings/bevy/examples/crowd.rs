//! Moves a crowd of couriers with Bevy systems, headless. Then it does the same work on sbvm's bare
//! API, and prints what the plugin and the ECS add.
//!
//!     cargo run --release -p sbvm-bevy --example crowd [-- NPCS]

use std::time::{Duration, Instant};

use bevy_app::prelude::*;
use bevy_ecs::prelude::*;
use bevy_time::{TimePlugin, TimeUpdateStrategy};
use sbvm::{Handlers, Outcome, Program, Status, Ticket};
use sbvm_bevy::{Npc, Npcs, NpcsApp, SbvmPlugin, Task};

const STORY: &str = "
    template Courier { uses behaviors: Round }
    behavior Round {
        then { Walk(x: 0.0..100.0, y: 0.0..100.0), Rest(ticks: 20..60) }
    }";
const STEP: Duration = Duration::from_micros(15_625);
const WARM_UP: u32 = 200;
const TICKS: u32 = 500;

#[derive(Component, Clone, Copy, Default, PartialEq)]
struct Position([f64; 2]);

#[derive(Component)]
#[component(storage = "SparseSet")]
struct Walk {
    goal: [f64; 2],
}

#[derive(Component)]
#[component(storage = "SparseSet")]
struct Rest {
    ticks: i64,
}

impl Walk {
    fn start(actor: &mut sbvm::Actor<'_, '_>) -> Result<Self, sbvm::Error> {
        Ok(Walk { goal: [actor.argument("x")?, actor.argument("y")?] })
    }

    /// Takes one pace, and returns whether that was the last.
    fn advance(&self, Position([x, y]): &mut Position) -> bool {
        let (dx, dy) = (self.goal[0] - *x, self.goal[1] - *y);
        let paces = (dx * dx + dy * dy).sqrt().max(1.0);
        (*x, *y) = (*x + dx / paces, *y + dy / paces);
        paces == 1.0
    }
}

impl Rest {
    fn start(actor: &mut sbvm::Actor<'_, '_>) -> Result<Self, sbvm::Error> {
        Ok(Rest { ticks: actor.argument("ticks")? })
    }

    fn advance(&mut self) -> bool {
        self.ticks -= 1;
        self.ticks == 0
    }
}

fn walk(mut walkers: Query<(&Walk, &mut Position, &mut Task)>) {
    for (walk, mut position, mut task) in &mut walkers {
        if walk.advance(&mut position) {
            task.succeed();
        }
    }
}

fn rest(mut resters: Query<(&mut Rest, &mut Task)>) {
    for (mut rest, mut task) in &mut resters {
        if rest.advance() {
            task.succeed();
        }
    }
}

fn with_plugin(program: &Program, count: usize) -> Result<(Duration, Vec<Position>)> {
    let mut npcs = Npcs::new(sbvm::World::new(program)?, STEP);
    let couriers = npcs.spawn_many("Courier", count, &[])?;

    let mut app = App::new();
    app.add_plugins((TimePlugin, SbvmPlugin))
        .insert_resource(npcs)
        .add_action("Walk", Walk::start)
        .add_action("Rest", Rest::start)
        .add_systems(FixedUpdate, (walk, rest));
    let bundles = couriers.into_iter().map(|courier| (Npc::new(courier), Position::default()));
    let bodies: Vec<_> = app.world_mut().spawn_batch(bundles).collect();

    // The first frame only starts the clock. Each one after it is one fixed step.
    app.insert_resource(TimeUpdateStrategy::FixedTimesteps(1)).update();
    let time = time_per_tick(|| {
        app.update();
        Ok(())
    })?;
    Ok((time, bodies.iter().filter_map(|&body| app.world().get(body).copied()).collect()))
}

/// The same game, in plain vectors.
#[derive(Default)]
struct Bare {
    walks: Vec<(usize, Ticket, Walk)>,
    rests: Vec<(Ticket, Rest)>,
}

fn without_plugin(program: &Program, count: usize) -> Result<(Duration, Vec<Position>)> {
    let mut world = sbvm::World::new(program)?;
    world.spawn_many("Courier", count, &[])?;
    let handlers = Handlers::<Bare>::new()
        .on("Walk", |game, actor| {
            let Ok(walk) = Walk::start(actor) else { return Status::Failure };
            game.walks.push((actor.entity().number() as usize - 1, actor.defer(), walk));
            Status::Pending
        })
        .on("Rest", |game, actor| {
            let Ok(rest) = Rest::start(actor) else { return Status::Failure };
            game.rests.push((actor.defer(), rest));
            Status::Pending
        });
    let (mut game, mut positions) = (Bare::default(), vec![Position::default(); count]);
    let time = time_per_tick(|| {
        world.tick(STEP, &mut handlers.with(&mut game))?;
        let mut finish = |ticket| world.complete(ticket, Outcome::Success);
        game.walks.retain(|(at, ticket, it)| !(it.advance(&mut positions[*at]) && finish(*ticket)));
        game.rests.retain_mut(|(ticket, it)| !(it.advance() && finish(*ticket)));
        Ok(())
    })?;
    Ok((time, positions))
}

fn time_per_tick(mut tick: impl FnMut() -> Result) -> Result<Duration> {
    (0..WARM_UP).try_for_each(|_| tick())?;
    let start = Instant::now();
    (0..TICKS).try_for_each(|_| tick())?;
    Ok(start.elapsed() / TICKS)
}

fn main() -> Result {
    let count = std::env::args().nth(1).map_or(Ok(100_000), |count| count.parse())?;
    let program = sbvm::compile_str(STORY)?;
    let (bare, expected) = without_plugin(&program, count)?;
    let (plugin, positions) = with_plugin(&program, count)?;
    assert!(positions == expected, "both games should end with everyone in the same place");

    let overhead = plugin.saturating_sub(bare);
    println!("{count} NPCs, {TICKS} ticks, movement included");
    for (name, time) in [("bare API", bare), ("Bevy plugin", plugin), ("overhead", overhead)] {
        let each = time.as_nanos() as f64 / count.max(1) as f64;
        println!("{name:12}{time:10.2?} a tick{each:8.1} ns an NPC");
    }
    Ok(())
}
