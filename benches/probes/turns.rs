//! Times the two sides of a probe in turns, so that a machine's moods fall on both.

use std::time::Duration;

use crate::Result;
use crate::common::stopwatch::{median, timed};

pub const ROUNDS: usize = 9;

/// Each side's seconds per step, in its median round. A first round warms up, and does not count.
///
/// `step` returns the part of its time that counts.
pub fn take_turns<Side>(
    sides: &mut [Side; 2],
    steps_per_round: u32,
    mut step: impl FnMut(&mut Side) -> Result<Duration>,
) -> Result<[f64; 2]> {
    let mut rounds = [Vec::new(), Vec::new()];
    for _ in 0..=ROUNDS {
        for (side, rounds) in sides.iter_mut().zip(&mut rounds) {
            let time: Duration = (0..steps_per_round).map(|_| step(side)).sum::<Result<_>>()?;
            rounds.push(time.as_secs_f64() / f64::from(steps_per_round));
        }
    }
    Ok(rounds.map(|mut rounds| median(&mut rounds[1..])))
}

pub fn time(work: impl FnOnce() -> Result) -> Result<Duration> {
    let (result, time) = timed(work);
    result.map(|()| time)
}
