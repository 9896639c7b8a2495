//! What keeps a life arc from a state.

use std::collections::{HashMap, VecDeque};

use sbvm::{ArcOutline, ArcReport, Explanation};

use super::{Nearness, Obstacle, Scene, evidence};
use crate::words;

/// How many transitions each state is from `goal`, if any lead there.
fn distances<'a>(arc: &ArcOutline<'a>, goal: &'a str) -> HashMap<&'a str, usize> {
    let (mut known, mut next) = (HashMap::from([(goal, 0)]), VecDeque::from([goal]));
    while let Some(target) = next.pop_front() {
        for state in arc.states.iter().filter(|it| it.transitions.iter().any(|it| it.0 == target)) {
            if !known.contains_key(state.name) {
                known.insert(state.name, known[target] + 1);
                next.push_back(state.name);
            }
        }
    }
    known
}

pub(super) fn to_state(
    scene: Scene<'_>,
    arc: &ArcOutline<'_>,
    goal: usize,
    explanation: &Explanation<'_>,
) -> Option<Obstacle> {
    let (name, goal) = (arc.name, arc.states[goal].name);
    let distances = distances(arc, goal);
    let obstacle = |report: &ArcReport<'_>| {
        let state = report.state.filter(|&it| it != goal)?;
        let ways = report
            .transitions
            .iter()
            .filter_map(|(target, on)| Some((*distances.get(target)?, target, on)));
        let Some((left, target, on)) = ways.min_by_key(|it| it.0) else {
            let place =
                scene.places.state(name, state).map(|it| format!("[{it}]")).unwrap_or_default();
            // Once there, nothing else matters.
            return Some(Obstacle::new(
                Nearness::Within(usize::MAX),
                format!("`{name}` was in `{state}`, from which no way leads to `{goal}`"),
                place,
            ));
        };
        let (transition, what, time) = match on.time_left {
            Some(left) => {
                ("after", "had not run out", format!("  ({} left)", words::duration(left)))
            }
            None => ("on", "was false", String::new()),
        };
        let what = if on.holds { "was yet to be taken" } else { what };
        let cause =
            format!("`{name}` was in `{state}`, and `{transition} {} -> {target}` {what}", on.text);
        Some(Obstacle {
            is_step: true,
            ..Obstacle::new(Nearness::Within(arc.states.len() - left), cause, evidence(on) + &time)
        })
    };
    let all: Option<Vec<_>> =
        explanation.arcs.iter().filter(|it| it.name == name).map(obstacle).collect();
    all?.into_iter().max_by_key(|it| it.nearness)
}
