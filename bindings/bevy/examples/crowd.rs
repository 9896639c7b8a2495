//! Moves a crowd of couriers with Bevy systems, headless: with actions as components, and in lists.
//! It does the same work on sbvm's bare API, and prints what the plugin and the ECS add.
//!
//!     cargo run --release -p sbvm-bevy --example crowd [-- NPCS]

use std::time::{Duration, Instant};

use bevy_app::prelude::*;
use bevy_ecs::prelude::*;
use bevy_time::{TimePlugin, TimeUpdateStrategy};
use sbvm::{Handlers, Outcome, Program, Status, Ticket};
use sbvm_bevy::{Npc, Npcs, NpcsApp, SbvmPlugin, Task, Underway};

const STORY: &str = "
    template Courier { uses behaviors: Round }
    behavior Round {
        then { Walk(x: 0.0..100.0, y: 0.0..100.0), Rest(ticks: 20..60) }
    }";
const STEP: Duration = Duration::from_micros(15_625);
const WARM_UP: u32 = 200;
const ROUNDS: usize = 9;
const TICKS: u32 = 100;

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
            task.end::<Walk>(Outcome::Success);
        }
    }
}

fn rest(mut resters: Query<(&mut Rest, &mut Task)>) {
    for (mut rest, mut task) in &mut resters {
        if rest.advance() {
            task.end::<Rest>(Outcome::Success);
        }
    }
}

fn walk_listed(mut walks: ResMut<Underway<Walk>>, mut positions: Query<&mut Position>) {
    walks.advance(|body, walk| {
        let mut position = positions.get_mut(body).ok()?;
        walk.advance(&mut position).then_some(Outcome::Success)
    });
}

fn rest_listed(mut rests: ResMut<Underway<Rest>>) {
    rests.advance(|_, rest| rest.advance().then_some(Outcome::Success));
}

fn as_components(app: &mut App) {
    app.add_action("Walk", Walk::start).add_action("Rest", Rest::start);
    app.add_systems(FixedUpdate, (walk, rest));
}

fn in_lists(app: &mut App) {
    app.add_listed_action("Walk", Walk::start).add_listed_action("Rest", Rest::start);
    app.add_systems(FixedUpdate, (walk_listed, rest_listed));
}

/// Plays some ticks, and returns their time and everyone's place.
type Game = Box<dyn FnMut(u32) -> Result<(Duration, Vec<Position>)>>;

fn time(ticks: u32, mut tick: impl FnMut() -> Result) -> Result<Duration> {
    let start = Instant::now();
    (0..ticks).try_for_each(|_| tick()).map(|()| start.elapsed())
}

fn with_plugin(program: &Program, count: usize, add_actions: fn(&mut App)) -> Result<Game> {
    let mut npcs = Npcs::new(sbvm::World::new(program)?, STEP);
    let couriers = npcs.spawn_many("Courier", count, &[])?;

    let mut app = App::new();
    app.add_plugins((TimePlugin, SbvmPlugin)).insert_resource(npcs);
    let bundles = couriers.into_iter().map(|courier| (Npc::new(courier), Position::default()));
    let bodies: Vec<_> = app.world_mut().spawn_batch(bundles).collect();
    add_actions(&mut app);

    // The first frame only starts the clock. Each one after it is one fixed step.
    app.insert_resource(TimeUpdateStrategy::FixedTimesteps(1)).update();
    Ok(Box::new(move |ticks| {
        let time = time(ticks, || {
            app.update();
            Ok(())
        })?;
        Ok((time, bodies.iter().filter_map(|&body| app.world().get(body).copied()).collect()))
    }))
}

/// The same game, in plain vectors.
#[derive(Default)]
struct Bare {
    walks: Vec<(usize, Ticket, Walk)>,
    rests: Vec<(Ticket, Rest)>,
}

fn without_plugin(program: &Program, count: usize) -> Result<Game> {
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
    Ok(Box::new(move |ticks| {
        let time = time(ticks, || {
            world.tick(STEP, &mut handlers.with(&mut game))?;
            let mut finish = |ticket| world.complete(ticket, Outcome::Success);
            game.walks
                .retain(|(at, ticket, it)| !(it.advance(&mut positions[*at]) && finish(*ticket)));
            game.rests.retain_mut(|(ticket, it)| !(it.advance() && finish(*ticket)));
            Ok(())
        })?;
        Ok((time, positions.clone()))
    }))
}

fn main() -> Result {
    let count = std::env::args().nth(1).map_or(Ok(100_000), |count| count.parse())?;
    let program = sbvm::compile_str(STORY)?;
    let mut games = [
        ("bare API", without_plugin(&program, count)?, Vec::new()),
        ("listed actions", with_plugin(&program, count, in_lists)?, Vec::new()),
        ("components", with_plugin(&program, count, as_components)?, Vec::new()),
    ];
    // They take turns, and each one's median round counts.
    for round in 0..=ROUNDS {
        let mut expected = None;
        for (name, game, times) in &mut games {
            let (time, positions) = game(if round == 0 { WARM_UP } else { TICKS })?;
            times.extend((round > 0).then_some(time));
            assert!(
                *expected.get_or_insert_with(|| positions.clone()) == positions,
                "{name} went astray"
            );
        }
    }
    let medians =
        games.map(|(name, _, mut times)| (name, *times.select_nth_unstable(ROUNDS / 2).1 / TICKS));
    println!("{count} NPCs, movement included");
    for (name, time) in medians {
        let (each, ratio) =
            (time.as_nanos() as f64 / count.max(1) as f64, time.div_duration_f64(medians[0].1));
        println!("{name:16}{time:10.2?} a tick{each:8.1} ns an NPC{ratio:8.2}x");
    }
    Ok(())
}
