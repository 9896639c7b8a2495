//! Compares every engine with the reference walker, on generated worlds and games.
//!
//! `SBVM_SEEDS=1000..2000` runs other seeds than the usual ones.

mod subject;

use std::ops::Range;

use sbvm::Engine::{Interpreter, Jit};
use sbvm_oracle::Case;
use subject::{Mode, compare};

fn seeds(usual: Range<u64>) -> Range<u64> {
    let Ok(seeds) = std::env::var("SBVM_SEEDS") else { return usual };
    let (first, end) = seeds.split_once("..").expect("SBVM_SEEDS is a range");
    first.parse().unwrap()..end.parse().unwrap()
}

fn agree(usual: Range<u64>, runs: &[(bool, Mode)]) {
    for seed in seeds(usual) {
        let case = Case::from_seed(seed);
        if let Err(difference) = compare(&case, runs) {
            panic!("{}\n{}\nseed {seed}: {difference}", case.source, case.manifest);
        }
    }
}

const CALM: Mode = Mode { engine: Interpreter, threads: 1, is_disturbed: false };

#[test]
fn the_interpreter_with_and_without_passes_and_threads() {
    agree(0..400, &[(true, CALM), (false, CALM), (true, Mode { threads: 2, ..CALM })]);
}

#[test]
fn machine_code_with_and_without_threads() {
    agree(
        400..520,
        &[(true, Mode { engine: Jit, ..CALM }), (true, Mode { engine: Jit, threads: 2, ..CALM })],
    );
}

#[test]
fn machine_code_without_passes() {
    agree(520..540, &[(false, Mode { engine: Jit, ..CALM })]);
}

#[test]
fn saves_reloads_and_engine_switches_in_mid_run() {
    agree(540..640, &[(true, Mode { is_disturbed: true, ..CALM })]);
}
