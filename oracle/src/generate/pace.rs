//! Pauses and tick periods.

use super::dice::Dice;
use crate::{Spawn, Step};

/// Changes the pace of some of the first `count` entities. Most of a world should still run, so a
/// return to the full pace tends to reach more of them than a departure from it.
pub(super) fn change(dice: &mut Dice, count: u64) -> Step {
    let everyone = || (1..=count).map(Spawn).collect();
    match dice.below(8) {
        0 => Step::SetPaused { entities: everyone(), paused: false },
        1 => Step::SetTickPeriod { entities: everyone(), period: 1 },
        2..=4 => Step::SetPaused { entities: some(dice, count), paused: !dice.one_in(3) },
        _ => {
            let period = dice.pick(&[2, 2, 3, 3, 4, 7, 10, 1, 600]);
            Step::SetTickPeriod { entities: some(dice, count), period }
        }
    }
}

/// One, a run, or every n-th.
fn some(dice: &mut Dice, count: u64) -> Vec<Spawn> {
    let first = dice.int(1, count as i64) as u64;
    match dice.below(4) {
        0 => vec![Spawn(first)],
        1 => (first..=count).take(dice.pick(&[3, 70, 600])).map(Spawn).collect(),
        _ => (1 + first % 3..=count).step_by(dice.between(1, 5)).map(Spawn).collect(),
    }
}
