//! A crowd in a few lines.

use sbvm_report::Naming;
use std::cmp::Reverse;

use indicatif::HumanCount;

use sbvm_scenario::{Names, Tally};

use crate::census::Count;
use crate::words::{counted, listed};

const MOST_ITEMS: usize = 4;
const MOST_ARCS: usize = 3;

fn ranked<T, N: Ord + Copy>(counts: impl IntoIterator<Item = (T, N)>) -> Vec<(T, N)> {
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_by_key(|&(_, count)| Reverse(count));
    counts
}

/// What it is doing now, if anything; then what has happened since the last summary.
pub fn summary(now: &Count, since: &Tally, names: &Names) -> Vec<String> {
    let share = |(action, count): (&String, &u64)| match 100.0 * *count as f64 / now.alive as f64 {
        ..1.0 => format!("<1% {action}"),
        percent => format!("{percent:.0}% {action}"),
    };
    let doing = listed(ranked(&now.actions).into_iter().map(share), MOST_ITEMS);
    let mut lines: Vec<_> = (!doing.is_empty()).then_some(doing).into_iter().collect();

    let commonest = ranked(&since.starts).first().map(|&(&action, _)| names.action(action));
    let started = commonest.map(|action| {
        format!("started {} (most often {action})", counted(since.started(), "action"))
    });
    let ended = [("failed at", since.failures), ("broke off", since.halts)]
        .map(|(verb, count)| (count > 0).then(|| format!("{verb} {}", HumanCount(count))));
    let actions: Vec<_> = started.into_iter().chain(ended.into_iter().flatten()).collect();
    lines.extend((!actions.is_empty()).then(|| actions.join(", ")));

    let busiest = ranked(since.entries.iter().map(|it| (it, it.1.values().sum::<u64>())));
    for ((arc, states), _) in busiest.into_iter().take(MOST_ARCS) {
        let entered = |(state, &count)| format!("{} became {state}", HumanCount(count));
        lines.push(format!(
            "{arc}: {}",
            listed(ranked(states).into_iter().map(entered), MOST_ITEMS)
        ));
    }
    lines
}
