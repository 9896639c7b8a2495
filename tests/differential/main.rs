//! Compares every engine with the reference walker, on generated worlds and games.
//!
//! `SBVM_SEEDS=1000..2000` runs other seeds than the usual ones.

mod edits;
mod mishaps;
mod subject;
mod watched;

use std::ops::Range;

use sbvm::Engine::{Interpreter, Jit};
use sbvm_oracle::{Case, Step};
use subject::{Mode, compare};

fn seeds(usual: Range<u64>) -> Range<u64> {
    let Ok(seeds) = std::env::var("SBVM_SEEDS") else { return usual };
    let (first, end) = seeds.split_once("..").expect("SBVM_SEEDS is a range");
    first.parse().unwrap()..end.parse().unwrap()
}

fn agree(generate: fn(u64) -> Case, usual: Range<u64>, runs: &[(bool, Mode)]) {
    for seed in seeds(usual) {
        let case = generate(seed);
        if let Err(difference) = compare(&case, runs) {
            panic!("{}\n{}\nseed {seed}: {difference}", case.source, case.manifest);
        }
    }
}

const CALM: Mode = Mode { engine: Interpreter, threads: 1, is_disturbed: false };

#[test]
fn the_interpreter_with_and_without_passes_and_threads() {
    agree(
        Case::from_seed,
        0..400,
        &[(true, CALM), (false, CALM), (true, Mode { threads: 2, ..CALM })],
    );
}

#[test]
fn machine_code_with_and_without_threads() {
    agree(
        Case::from_seed,
        400..520,
        &[(true, Mode { engine: Jit, ..CALM }), (true, Mode { engine: Jit, threads: 2, ..CALM })],
    );
}

#[test]
fn machine_code_without_passes() {
    agree(Case::from_seed, 520..540, &[(false, Mode { engine: Jit, ..CALM })]);
}

#[test]
fn interrupted_sequences_and_dense_crowds() {
    let jit = Mode { engine: Jit, ..CALM };
    agree(
        Case::drill,
        0..60,
        &[(true, CALM), (false, CALM), (true, jit), (true, Mode { threads: 2, ..jit })],
    );
}

#[test]
fn neighbours_wake_each_other() {
    let threaded = Mode { threads: 2, ..CALM };
    let disturbed = Mode { is_disturbed: true, ..CALM };
    agree(Case::neighbours, 0..96, &[(true, CALM), (false, threaded), (true, disturbed)]);
}

#[test]
fn neighbours_wake_each_other_in_machine_code() {
    let jit = Mode { engine: Jit, ..CALM };
    agree(Case::neighbours, 96..132, &[(true, jit), (true, Mode { threads: 2, ..jit })]);
}

#[test]
fn the_few_who_are_awake_in_a_crowd_take_routes() {
    let jit = Mode { engine: Jit, ..CALM };
    agree(Case::sparse, 0..24, &[(true, CALM), (true, jit), (true, Mode { threads: 2, ..jit })]);
    agree(Case::sparse, 24..32, &[(false, jit), (true, Mode { is_disturbed: true, ..jit })]);
}

#[test]
fn interrupted_sequences_on_routes() {
    agree(Case::sparse_drill, 0..120, &[(true, CALM), (true, Mode { engine: Jit, ..CALM })]);
}

#[test]
fn neighbours_in_a_crowd_wake_each_other_on_routes() {
    agree(|seed| Case::neighbours(4 * seed), 40..60, &[(true, Mode { engine: Jit, ..CALM })]);
}

#[test]
fn crowds_thin_out_and_grow_again() {
    let (jit, disturbed) = (Mode { engine: Jit, ..CALM }, Mode { is_disturbed: true, ..CALM });
    let modes = [(true, disturbed), (true, Mode { threads: 2, ..jit })];
    agree(|seed| Case::neighbours(4 * seed).culled(seed), 0..16, &modes);
    agree(|seed| Case::sparse(seed).culled(seed), 40..56, &modes);
    agree(|seed| Case::drill(seed).culled(seed), 60..76, &modes);
}

#[test]
fn saves_reloads_and_engine_switches_in_mid_run() {
    agree(Case::from_seed, 540..640, &[(true, Mode { is_disturbed: true, ..CALM })]);
}

#[test]
fn extensions_in_the_interpreter() {
    let (threaded, disturbed) = (Mode { threads: 2, ..CALM }, Mode { is_disturbed: true, ..CALM });
    agree(Case::extended, 0..200, &[(true, CALM), (false, threaded), (true, disturbed)]);
}

#[test]
fn extensions_in_machine_code() {
    let jit = Mode { engine: Jit, ..CALM };
    agree(Case::extended, 200..280, &[(true, jit), (true, Mode { threads: 2, ..jit })]);
}

/// Threads share publishing and scattered writes only in a large world.
#[test]
fn a_vast_crowd_on_two_threads() {
    let vast = |seed| {
        let mut case = Case::neighbours(seed);
        case.script.ticks.truncate(5);
        let mut counts: Vec<_> = case.script.ticks[0]
            .steps
            .iter_mut()
            .filter_map(|step| match step {
                Step::Spawn { count, .. } => Some(count),
                _ => None,
            })
            .collect();
        let times = 30_000 / counts.iter().map(|it| **it).sum::<u32>();
        counts.iter_mut().for_each(|count| **count *= times);
        case
    };
    agree(
        vast,
        0..3,
        &[(true, Mode { threads: 2, ..CALM }), (true, Mode { engine: Jit, threads: 2, ..CALM })],
    );
}

#[test]
fn no_tick_ends_a_world() {
    let (mut panics, mut overloads) = (0, 0);
    for seed in seeds(0..240) {
        println!("seed {seed}");
        let case = [Case::extended, Case::neighbours, Case::sparse][seed as usize % 3](seed);
        let engine = if seed % 4 == 0 { Jit } else { Interpreter };
        let mode =
            Mode { engine, threads: 1 + usize::from(seed % 5 < 2), is_disturbed: seed % 7 == 0 };
        let mishaps = mishaps::survive(&case, mode, 1 << (seed % 13));
        (panics, overloads) = (panics + mishaps.panics, overloads + mishaps.overloads);
    }
    assert!(panics > 100 && overloads > 100, "{panics}, {overloads}");
}

#[test]
fn an_edit_changes_only_what_it_touches() {
    let compare = |seed: u64| {
        println!("seed {seed}");
        let mut state = sbvm_base::hash::mix(seed);
        let mut dice = |sides: usize| {
            state = sbvm_base::hash::combine(state, 1);
            (state % sides as u64) as usize
        };
        edits::edit_and_compare(&mut dice, if seed.is_multiple_of(16) { Jit } else { Interpreter })
    };
    assert!(seeds(0..400).map(compare).sum::<usize>() > 1000);
}

#[test]
fn explanations_agree_with_the_engines_and_watching_changes_nothing() {
    let mut seen = watched::Seen::new();
    // These test a condition just after a timer is started, and then write what it read.
    let plain = seeds(640..760).chain([1043, 1461]).map(|seed| (seed, Case::from_seed(seed)));
    for (seed, case) in plain.chain(seeds(760..1000).map(|seed| (seed, Case::extended(seed)))) {
        println!("seed {seed}");
        let mut sources = sbvm::Sources::new();
        sources.add("world.sb", &case.source).add("sbvm.toml", &case.manifest);
        let compiler = sbvm::Compiler::new().optimize(seed % 3 != 0);
        let sbir = compiler.compile_to_sbir(&sources).unwrap().output;
        let world = sbvm_sbir::decode(&sbir, &sbvm::Limits::default()).unwrap();
        let engine = if seed % 8 == 0 { Jit } else { Interpreter };
        let mode = Mode { engine, threads: 1 + seed as usize % 2, ..CALM };
        let subject =
            subject::Subject::new(&compiler.compile_sbir(&sbir).unwrap(), &case.script, mode);
        let mut watched =
            watched::Watched { subject, seen: &mut seen, periods: Default::default() };
        let run = sbvm_oracle::play(&case.script, &world, &mut watched);
        let expected =
            sbvm_oracle::play_on_walker(&case.script, &world, watched.subject.turn_offsets());
        assert_eq!(expected.first_difference(&run), None);
    }
    let kinds = ["choose", "then", "include", "if", "invert", "retry", "timeout", "cooldown", "on"];
    let kinds =
        kinds.iter().chain(&["pick", "chance", "find", "restart_on", "restart_if_interrupted"]);
    let kinds = kinds.chain(&["together", "race", "try", "each"]);
    let walks: Vec<_> = kinds
        .flat_map(|kind| ["success", "failure", "running"].map(|it| format!("{kind} {it}")))
        .collect();
    let rest = [
        "repeat success",
        "repeat running",
        "succeed_always success",
        "fail_always failure",
        "wait success",
        "wait running",
        "set success",
        "send success",
        "every success",
    ];
    for walk in walks.iter().map(String::as_str).chain(rest) {
        assert!(seen.contains(walk), "no world had `{walk}`");
    }
}
