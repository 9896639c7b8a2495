//! Runs `skirmish`, `decide`, `crowd` and `arcs` on sbvm and its peers: `peers [--check] [NPCS] [WORKLOAD]`.
//!
//! All contestants start from the same fields and get the same writes, and their events are compared
//! tick by tick. They take turns for several rounds, and each one's median round counts.

mod bonsai;
mod contest;
mod guards;
mod luajit;
mod scalar;
mod skirmish;
mod souls;
mod vm;
mod work;

use std::process::ExitCode;

use contest::{Entry, Played, Standing};
use sbvm::Engine;
use work::{Contestant, Tally, Workload, Writes};

/// A system hands out its most scattered pages first, and whoever gets those runs some 4% slower. So
/// these bytes are taken before any contestant is made.
const BALLAST: usize = 1 << 30;

/// Makes a workload's entries, for a number of NPCs.
type Entries = fn(usize) -> Vec<Entry>;

const WORKLOADS: [(&str, Entries); 4] = [
    ("skirmish", skirmish::entries),
    ("decide", |npcs| entries(Workload::Decide, npcs)),
    ("crowd", |npcs| entries(Workload::Crowd, npcs)),
    ("arcs", |npcs| entries(Workload::Arcs, npcs)),
];

fn entries(workload: Workload, npcs: usize) -> Vec<Entry> {
    let ticks = match workload {
        Workload::Decide | Workload::Arcs => 40,
        Workload::Crowd => 60,
    };
    let entry = |name, mut contestant: Box<dyn Contestant>, ticks_per_round| {
        Entry::new(name, ticks_per_round, move |tick| {
            let (writes, mut tally) = (Writes::draw(workload, npcs, tick), Tally::default());
            let play = || {
                contestant.tick(tick, &writes, &mut tally);
                tally
            };
            Played::timing(play, |tally| tally.checksum())
        })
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

fn main() -> ExitCode {
    let mut arguments = std::env::args().skip(1).peekable();
    let is_brief = arguments.next_if_eq("--check").is_some();
    let (npcs, only) =
        (arguments.next().map_or(Ok(1_000_000), |it| it.parse::<usize>()), arguments.next());
    let chosen: Vec<_> =
        WORKLOADS.iter().filter(|(name, _)| only.as_ref().is_none_or(|it| it == name)).collect();
    let (Ok(npcs @ 100..), [_, ..]) = (npcs, &chosen[..]) else {
        eprintln!("usage: peers [--check] [NPCS, at least 100] [skirmish | decide | crowd | arcs]");
        return ExitCode::from(2);
    };
    let _ballast = (!is_brief).then(|| std::hint::black_box(vec![1_u8; BALLAST]));
    let mut all_agree = true;
    println!(
        "{:<10}{:<14}{:>16}{:>12}  events",
        "workload", "contestant", "ns per NPC-tick", "vs sbvm"
    );
    for (workload, entries) in chosen {
        let standings = contest::hold(entries(npcs), is_brief);
        for &Standing { name, nanos_per_tick, agrees } in &standings {
            let nanos = nanos_per_tick / npcs as f64;
            let ratio = nanos_per_tick / standings[0].nanos_per_tick;
            let events = if agrees { "same" } else { "DIFFERENT" };
            println!("{workload:<10}{name:<14}{nanos:>16.2}{ratio:>11.2}x  {events}");
            all_agree &= agrees;
        }
    }
    if all_agree { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
