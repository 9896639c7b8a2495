//! The frame loop, and the save, the load and the reload that interrupt it.

use std::time::Duration;

use sbvm::{Engine, Outcome, Program, World};

use crate::common::stopwatch::{Group, timed};
use crate::feed::Feed;
use crate::game::{Game, Order, Percepts, STEP};
use crate::host::{Listener, Queue};
use crate::report::Report;
use crate::{Options, Result, population, script};

/// Ten to eight, so that a short run sees the merchants' day begin.
const START: Duration = Duration::from_mins(470);

pub fn play(options: &Options) -> Result<Report> {
    let mut colony = Colony::new(options)?;
    for tick in 1..=options.ticks {
        colony.frame()?;
        if !options.no_save && tick == options.ticks / 3 {
            colony.outside_profile(Colony::save_and_load)?;
        }
        if !options.no_reload && tick == 2 * options.ticks / 3 {
            colony.outside_profile(Colony::reload)?;
        }
    }
    Ok(colony.into_report())
}

struct Colony {
    world: World,
    engine: Engine,
    is_profiled: bool,
    game: Game,
    percepts: Percepts,
    feed: Feed,
    /// One for each thread.
    queues: Vec<Queue>,
    orders: Vec<Order>,
    report: Report,
}

fn empty_world(program: &Program, engine: Engine) -> Result<World> {
    Ok(World::builder(program).seed(1).start(START).engine(engine).build()?)
}

impl Colony {
    fn new(options: &Options) -> Result<Colony> {
        let (npcs, engine) = (options.npcs.get(), options.engine.into());
        let mut world = empty_world(&script::original()?, engine)?;
        let mut feed = Feed::new(&world, options.calls)?;
        world.set_parallel_writes(options.threads.get() > 1);
        let game = population::found(&mut world, &mut feed, npcs)?;
        world.set_profiling(options.profile);
        Ok(Colony {
            world,
            engine,
            is_profiled: options.profile,
            game,
            percepts: Percepts::default(),
            feed,
            queues: (0..options.threads.get()).map(|_| Queue::new(options.calls)).collect(),
            orders: Vec::new(),
            report: Report { npcs, ticks: options.ticks, ..Report::default() },
        })
    }

    fn frame(&mut self) -> Result {
        let Colony { world, game, percepts, feed, queues, orders, report, .. } = self;
        let Report { stopwatch, starts, halts, deaths, .. } = report;

        stopwatch.time(Group::Game, "simulation", || game.simulate());
        *deaths += stopwatch
            .time(Group::Writes, "population", || population::replace_dead(world, feed, game))?;
        stopwatch.time(Group::Game, "perception", || game.perceive(percepts));

        stopwatch.time(Group::Writes, "needs", || feed.needs(world, game))?;
        stopwatch.time(Group::Writes, "targets", || feed.targets(world, percepts))?;
        stopwatch.time(Group::Writes, "periods", || feed.periods(world, percepts))?;
        stopwatch.time(Group::Writes, "news", || feed.news(world, game))?;

        stopwatch.time(Group::Actions, "completions", || {
            world.complete_many(&game.succeeded, Outcome::Success, |_| {});
            world.complete_many(&game.failed, Outcome::Failure, |_| {});
            game.succeeded.clear();
            game.failed.clear();
        });
        let mut hosts: Vec<_> = queues
            .iter_mut()
            .map(|queue| Listener { queue, game, neighbours: feed.neighbours })
            .collect();
        let (ticked, time) = timed(|| match &mut hosts[..] {
            [host] => world.tick(STEP, host),
            hosts => world.tick_parallel(STEP, hosts),
        });
        ticked?;
        // Searching is the game's work, although the tick asks for it.
        let searching =
            queues.iter_mut().map(|it| std::mem::take(&mut it.searching)).sum::<Duration>()
                / queues.len() as u32;
        stopwatch.add(Group::Game, "perception", searching);
        stopwatch.add(Group::Tick, "tick", time.saturating_sub(searching));
        stopwatch.time(Group::Actions, "orders", || {
            queues.iter_mut().for_each(|queue| orders.append(&mut queue.orders));
            // Only one entity's events are in order, and the game must be deterministic.
            orders.sort_by_key(Order::who);
            for order in orders.drain(..) {
                match order {
                    Order::Start(_) => *starts += 1,
                    Order::Halt(_) => *halts += 1,
                }
                game.obey(order);
            }
        });
        game.tick += 1;
        Ok(())
    }

    /// Plays on in a new world, from a snapshot of this one.
    fn save_and_load(&mut self) -> Result {
        let (snapshot, saving) = timed(|| self.world.save());
        let snapshot = snapshot?;
        let (loaded, loading) = timed(|| -> Result<World> {
            let mut world = empty_world(self.world.program(), self.engine)?;
            world.restore(&snapshot).map_err(|error| format!("loading the save: {error}"))?;
            Ok(world)
        });
        self.world = loaded?;
        self.world.set_parallel_writes(self.queues.len() > 1);
        self.report.once.extend([("save", saving), ("load", loading)]);
        Ok(())
    }

    fn reload(&mut self) -> Result {
        let program = script::edited()?;
        let (changes, reloading) = timed(|| self.world.reload(&program));
        changes.map_err(|error| format!("reloading: {error}"))?;
        self.report.once.push(("reload", reloading));
        Ok(())
    }

    /// Does something that would lose the world's profile.
    fn outside_profile(&mut self, work: fn(&mut Colony) -> Result) -> Result {
        self.collect_profile();
        work(self)?;
        self.world.set_profiling(self.is_profiled);
        Ok(())
    }

    fn collect_profile(&mut self) {
        for timing in self.world.profile() {
            *self.report.profile.entry(timing.name.to_owned()).or_default() += timing.time;
        }
    }

    fn into_report(mut self) -> Report {
        self.collect_profile();
        Report {
            checksum: self.game.checksum,
            batches: self.queues.iter().map(|queue| queue.batches).sum(),
            memory_bytes: self.world.memory_bytes(),
            ..self.report
        }
    }
}
