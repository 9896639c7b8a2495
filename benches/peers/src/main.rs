//! Runs `decide`, `crowd` and `arcs` on sbvm and its peers: `peers [NPCS] [WORKLOAD]`.
//!
//! All contestants start from the same fields, get the same writes, and report the same events to
//! a [`Tally`], which is compared tick by tick. They take turns for several rounds, and each one's
//! median round counts.

mod bonsai;
mod guards;
mod luajit;
mod scalar;
mod souls;
mod vm;
mod work;

use std::process::ExitCode;
use std::time::{Duration, Instant};

use sbvm::Engine;
use work::{Contestant, Tally, Workload, Writes};

const ROUNDS: usize = 5;

struct Entry {
    name: &'static str,
    contestant: Box<dyn Contestant>,
    ticks_per_round: usize,
    /// The checksum of each tick so far.
    checksums: Vec<u64>,
    rounds: Vec<Duration>,
}

fn entries(workload: Workload, npcs: usize) -> Vec<Entry> {
    let ticks = match workload {
        Workload::Decide | Workload::Arcs => 40,
        Workload::Crowd => 60,
    };
    let entry = |name, contestant, ticks_per_round| Entry {
        name,
        contestant,
        ticks_per_round,
        checksums: vec![],
        rounds: vec![],
    };
    let [jit, interp] =
        [Engine::Jit, Engine::Interpreter].map(|engine| vm::Vm::new(workload, npcs, engine));
    let mut peers = Vec::new();
    if workload == Workload::Arcs {
        peers.push(entry("scalar Rust", Box::new(souls::Souls::of(&jit)), ticks));
    } else {
        let columns = guards::Guards::of(&jit);
        peers.push(entry(
            "scalar Rust",
            Box::new(scalar::Scalar::new(workload, columns.clone())),
            ticks,
        ));
        peers.push(entry(
            "LuaJIT",
            Box::new(luajit::LuaJit::new(workload, columns.clone())),
            ticks,
        ));
        peers.push(match workload {
            // Every tick of `decide` is alike, so fewer of them tell as much.
            Workload::Decide => entry("bonsai-bt", Box::new(bonsai::Deciding::new(columns)), 2),
            _ => entry("bonsai-bt", Box::new(bonsai::Waiting::new(columns)), ticks),
        });
    }
    [entry("sbvm jit", Box::new(jit), ticks), entry("sbvm interp", Box::new(interp), ticks)]
        .into_iter()
        .chain(peers)
        .collect()
}

impl Entry {
    fn play_round(&mut self, workload: Workload, npcs: usize) {
        let mut time = Duration::ZERO;
        for _ in 0..self.ticks_per_round {
            let tick = self.checksums.len() as u32;
            let (writes, mut tally) = (Writes::draw(workload, npcs, tick), Tally::default());
            let start = Instant::now();
            self.contestant.tick(tick, &writes, &mut tally);
            time += start.elapsed();
            self.checksums.push(tally.checksum());
        }
        self.rounds.push(time);
    }

    fn nanos_per_npc_tick(&mut self, npcs: usize) -> f64 {
        self.rounds.sort();
        self.rounds[ROUNDS / 2].as_nanos() as f64 / (npcs * self.ticks_per_round) as f64
    }
}

fn main() -> ExitCode {
    let mut arguments = std::env::args().skip(1);
    let (npcs, only) =
        (arguments.next().map_or(Ok(1_000_000), |it| it.parse::<usize>()), arguments.next());
    let Ok(npcs @ 100..) = npcs else {
        eprintln!("usage: peers [NPCS, at least 100] [decide | crowd | arcs]");
        return ExitCode::from(2);
    };
    let mut all_agree = true;
    println!(
        "{:<10}{:<14}{:>16}{:>12}  events",
        "workload", "contestant", "ns per NPC-tick", "vs sbvm"
    );
    for workload in
        Workload::ALL.into_iter().filter(|it| only.as_deref().is_none_or(|only| only == it.name()))
    {
        let mut entries = entries(workload, npcs);
        for _ in 0..ROUNDS {
            entries.iter_mut().for_each(|entry| entry.play_round(workload, npcs));
        }
        let (base, expected) = (entries[0].nanos_per_npc_tick(npcs), entries[0].checksums.clone());
        for entry in &mut entries {
            let (nanos, agrees) =
                (entry.nanos_per_npc_tick(npcs), expected.starts_with(&entry.checksums));
            let events = if agrees { "same" } else { "DIFFERENT" };
            println!(
                "{:<10}{:<14}{nanos:>16.2}{:>11.2}x  {events}",
                workload.name(),
                entry.name,
                nanos / base
            );
            all_agree &= agrees;
        }
    }
    if all_agree { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
