//! `sbvm bench`

mod pass;
mod report;

use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use sbvm::{Engine, ErrorKind, Program};
use sbvm_scenario::{Scenario, Script, Simulation, count_npcs, improvise};

use crate::cli::Bench;
use crate::failure::{Failure, Result, say, show};
use crate::load;
use crate::threads::on_threads;
use pass::Pass;
use report::{Report, Share, Timed, Woken};

/// Without a scenario or `--npcs`, a world with fewer NPCs than this is cloned up to a crowd.
const FEW: u64 = 1000;
const CROWD: u64 = 100_000;

/// Each turn starts with a cold cache, so turns are few and long.
const TURNS: u64 = 10;
const SHORTEST_TURN: u64 = 10;

struct Bencher<'a> {
    options: &'a Bench,
    program: Program,
    scenario: Option<Scenario>,
    progress: ProgressBar,
}

pub fn run(options: &Bench) -> Result {
    let program = options.world.program()?;
    let scenario = options.game.stand_in.scenario_for(&options.world);
    let scenario = scenario.map(|path| load::scenario(&path, &options.world.limits()));
    let bencher = Bencher {
        options,
        program,
        scenario: scenario.transpose()?,
        progress: ProgressBar::no_length(),
    };
    let report = on_threads(options.game.threads.into(), || bencher.measure());
    bencher.progress.finish_and_clear();
    let report = report?;
    let mut out = std::io::stdout().lock();
    match options.json {
        true => report.write_json(&mut out)?,
        false => report.write_table(&mut out)?,
    }
    match report.is_consistent {
        true => Ok(()),
        false => Err(Failure::new("the engines' checksums differ, which is a fault in sbvm")),
    }
}

impl Bencher<'_> {
    fn measure(&self) -> Result<Report> {
        let (world, script) = self.prepare(&self.program)?;
        show(&script.warnings);
        let (npcs, ticks) =
            (count_npcs(&world), self.options.game.end(&script, &world)?.unwrap_or(script.ticks));
        if npcs == 0 || ticks == 0 {
            let lack = if ticks == 0 {
                "no tick is to be run"
            } else {
                "no entity has a behavior, a schedule or a life arc"
            };
            return Err(Failure::new(format!("there is nothing to time: {lack}")));
        }
        let mut engines = vec![("interp", Engine::Interpreter), ("jit", Engine::Jit)];
        engines.extend(self.options.auto.then_some(("auto", Engine::Auto)));
        match { world }.set_engine(Engine::Jit) {
            Err(error) if error.kind() == ErrorKind::JitUnavailable => {
                say("note", format_args!("the JIT is not timed, since {error}"));
                engines.remove(1);
            }
            compiled => compiled?,
        }

        let passes = engines.len() as u64 * u64::from(self.options.rounds) + 1;
        self.progress.set_length(passes.saturating_mul(ticks));
        self.progress.set_style(
            ProgressStyle::with_template("{msg:8} {bar:40} {percent}%").map_err(Failure::new)?,
        );
        let mut rounds: Vec<Vec<Timed>> = engines.iter().map(|_| Vec::new()).collect();
        for _ in 0..self.options.rounds {
            for (timed, rounds) in self.round(&engines, ticks)?.into_iter().zip(&mut rounds) {
                rounds.push(timed);
            }
        }
        let first = (rounds[0][0].checksum, rounds[0][0].actions_started);
        let is_consistent =
            rounds.iter().flatten().all(|timed| (timed.checksum, timed.actions_started) == first);
        let median = |mut rounds: Vec<Timed>| {
            rounds.sort_by_key(Timed::total);
            rounds.swap_remove(rounds.len() / 2)
        };
        let (profile, wakeups) = self.profile(engines[engines.len().min(2) - 1].1, ticks)?;
        let (threads, engines) =
            (self.options.game.threads, rounds.into_iter().map(median).collect());
        Ok(Report { npcs, ticks, threads, engines, profile, wakeups, is_consistent })
    }

    fn prepare(&self, program: &Program) -> Result<(sbvm::World, Script)> {
        let improvised = Scenario::improvised();
        let scenario = self.scenario.as_ref().unwrap_or(&improvised);
        let mut world = scenario.world(program)?;
        let is_few = self.scenario.is_none() && count_npcs(&world) < FEW;
        scenario.populate(&mut world, self.options.npcs.or(is_few.then_some(CROWD)))?;
        let mut script = scenario.script(&world)?;
        if self.scenario.is_none() {
            improvise::actions(&mut script, &world);
            improvise::inputs(&mut script, &world)?;
        }
        Ok((world, script))
    }

    /// Runs every engine through all ticks. They take turns, so that a machine whose speed drifts
    /// is as fast for one as for another.
    fn round(&self, engines: &[(&'static str, Engine)], ticks: u64) -> Result<Vec<Timed>> {
        let (mut worlds, mut scripts) = (Vec::new(), Vec::new());
        for &(_, engine) in engines {
            // A program of its own has no machine code yet.
            let program =
                Program::load_with(self.program.as_bytes().to_vec(), self.program.limits())?;
            let (mut world, script) = self.prepare(&program)?;
            world.set_engine(engine)?;
            worlds.push(world);
            scripts.push(script);
        }
        let mut passes = Vec::new();
        for ((&(name, _), world), script) in engines.iter().zip(worlds).zip(&scripts) {
            let simulation = Simulation::new(world, script, self.options.game.threads.into())?;
            passes.push(Pass { name, simulation, times: Vec::new(), drawing: Duration::ZERO });
        }
        let turn = ticks.div_ceil(TURNS).max(SHORTEST_TURN);
        for first in (0..ticks).step_by(turn as usize) {
            for pass in &mut passes {
                self.progress.set_message(pass.name);
                (first..ticks)
                    .take(turn as usize)
                    .try_for_each(|_| pass.tick().map(|()| self.progress.inc(1)))?;
            }
        }
        passes.into_iter().map(Pass::finish).collect()
    }

    /// Timing each tree slows a tick down, so it has a pass of its own.
    fn profile(&self, engine: Engine, ticks: u64) -> Result<(Vec<Share>, Vec<Woken>)> {
        self.progress.set_message("profile");
        let (mut world, script) = self.prepare(&self.program)?;
        world.set_engine(engine)?;
        world.set_profiling(true);
        let mut simulation = Simulation::new(world, &script, 1)?;
        let mut total = Duration::ZERO;
        for _ in 0..ticks {
            simulation.draw();
            let start = Instant::now();
            simulation.step()?;
            total += start.elapsed();
            self.progress.inc(1);
        }
        let share = |it: sbvm::Timing<'_>| Share {
            name: it.name.to_owned(),
            is_arc: it.is_arc,
            share: it.time.div_duration_f64(total),
        };
        let woken = |it: sbvm::Wakeups<'_>| Woken {
            field: it.to_string(),
            tested: it.tested,
            woken: it.woken,
        };
        let world = simulation.world();
        let shares = world.profile().into_iter().map(share).collect();
        Ok((shares, world.wakeups().into_iter().map(woken).collect()))
    }
}
