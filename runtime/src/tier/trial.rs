//! Finds out by the clock whether a unit's machine code walks faster than the interpreter. It need
//! not: one loop stays in the cache where many trees do not, and may have wider vectors.

use std::time::Duration;

/// Timed walks of each engine. Their lanes vary, and this many tell apart a few per cent.
const WALKS: u32 = 2048;
/// Walks are timed so many in a row, which keeps both engines as warm as they would be.
const BURST: u32 = 64;
/// One burst in so many is timed. That is slower than either engine alone, and a tree that few
/// have is on trial for minutes.
const SPACING: u32 = 16;
/// Machine code is kept unless it takes this many times as long.
const MARGIN: f64 = 1.03;

/// What runs one walk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Runner {
    Interpreter,
    MachineCode,
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Trial {
    /// All walks so far, timed or not.
    turns: u32,
    walks: [u32; 2],
    /// For each runner, the sum of the logarithms of its times. One pause would ruin a plain sum.
    logarithms: [f32; 2],
    verdict: Option<Runner>,
}

impl Trial {
    /// The runner of walks that are not timed: machine code, unless that has proved slower.
    #[inline(always)]
    pub fn favourite(&self) -> Runner {
        self.verdict.unwrap_or(Runner::MachineCode)
    }

    /// Counts a walk, and returns its runner if it is to be timed. That is drawn, or each would get
    /// the same blocks on every tick.
    #[inline(always)]
    pub fn next(&mut self) -> Option<Runner> {
        if self.verdict.is_some() {
            return None;
        }
        self.turns = self.turns.wrapping_add(1);
        (self.turns / BURST).is_multiple_of(SPACING).then(|| {
            let draw = sbvm_base::hash::mix(self.turns.into());
            if draw & 1 == 0 { Runner::Interpreter } else { Runner::MachineCode }
        })
    }

    pub fn note(&mut self, runner: Runner, time: Duration) {
        self.walks[runner as usize] += 1;
        self.logarithms[runner as usize] += (time.as_nanos().max(1) as f32).ln();
        if self.walks.iter().all(|&walks| walks >= WALKS) {
            let [interpreter, machine] =
                [0, 1].map(|at| f64::from(self.logarithms[at]) / f64::from(self.walks[at]));
            let is_slower = machine - interpreter > MARGIN.ln();
            self.verdict = Some(if is_slower { Runner::Interpreter } else { Runner::MachineCode });
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdict_on(nanos: impl Fn(Runner, u64) -> u64) -> Runner {
        let mut trial = Trial::default();
        for walk in 0..u64::from(3 * WALKS * SPACING) {
            if let Some(runner) = trial.next() {
                trial.note(runner, Duration::from_nanos(nanos(runner, walk)));
            }
            if trial.verdict.is_some() {
                assert!((0..BURST * SPACING).all(|_| trial.next().is_none()));
                return trial.favourite();
            }
        }
        panic!("the trial does not end");
    }

    #[test]
    fn the_faster_runner_wins_though_blocks_differ_and_the_thread_is_paused() {
        for faster in [Runner::Interpreter, Runner::MachineCode] {
            let nanos = |runner, walk: u64| match [300, 900][walk as usize % 2] {
                _ if runner == faster && walk.is_multiple_of(1000) => 50_000_000,
                nanos if runner == faster => nanos,
                nanos => nanos + nanos / 8,
            };
            assert_eq!(verdict_on(nanos), faster);
        }
    }

    #[test]
    fn most_walks_of_a_trial_are_untimed_machine_code() {
        let mut trial = Trial::default();
        let timed: Vec<_> = (0..16_384).filter_map(|_| trial.next()).collect();
        let interpreted = timed.iter().filter(|&&it| it == Runner::Interpreter).count();
        assert_eq!((timed.len(), trial.favourite()), (1024, Runner::MachineCode));
        assert!((450..575).contains(&interpreted), "{interpreted}");
    }

    #[test]
    fn machine_code_wins_a_tie() {
        assert_eq!(verdict_on(|_, _| 500), Runner::MachineCode);
    }
}
