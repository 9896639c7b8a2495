//! Finds out why something does not happen: what stands in its way, tick after tick.

mod arcs;
pub mod places;
mod slots;
mod trees;

use std::cmp::Reverse;
use std::collections::HashMap;

use sbvm::{Calendar, ConditionReport, Entity, Explanation, Outline};
use sbvm_report::beat::brief;
use sbvm_scenario::{Names, Tick};

use crate::words;
use places::Places;
pub use slots::block_title;
pub use trees::reasons;

const MOST_CAUSES: usize = 3;

/// Something that one owner could come to, by positions in its outline.
#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    Node { tree: usize, node: usize },
    Block(usize),
    State { arc: usize, state: usize },
}

/// How far a tick got towards a goal. A later one is nearer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Nearness {
    OutsideHours,
    OtherDay,
    Outranked,
    Preempted,
    GuardFalse,
    /// With how many nodes lead up to the goal, or how few transitions are left.
    Within(usize),
}

/// What kept a goal off in one tick.
struct Obstacle {
    nearness: Nearness,
    /// The same for as long as it stands.
    cause: String,
    /// The values and the place.
    evidence: String,
    /// Whether it is only an earlier step, which leads to the goal if it is let finish.
    is_step: bool,
}

impl Obstacle {
    fn new(nearness: Nearness, cause: String, evidence: String) -> Self {
        Obstacle { nearness, cause, evidence, is_step: false }
    }
}

/// What an owner has, and where that is written.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    pub outline: &'a Outline<'a>,
    pub places: &'a Places,
}

/// Such as `[hour = 4; work.sb:7:12]`.
fn evidence(condition: &ConditionReport<'_>) -> String {
    let values = words::listed(
        condition.values.iter().map(|(path, it)| format!("{path} = {}", brief(it))),
        6,
    );
    let ConditionReport { file, line, column, .. } = condition;
    format!("[{values}{}{file}:{line}:{column}]", if values.is_empty() { "" } else { "; " })
}

/// An obstacle over a run.
struct Finding {
    obstacle: Obstacle,
    who: Entity,
    first: Tick,
    count: u64,
    breaks_off: bool,
}

/// The obstacles to one thing.
#[derive(Default)]
pub struct Inquiry {
    findings: Vec<Finding>,
    /// Those who were at an earlier step in their last tick, and how near.
    underway: HashMap<Entity, Nearness>,
}

impl Inquiry {
    /// Takes in one entity's tick, in which it could have come to any of `goals`. Returns whether it has.
    pub fn hear(
        &mut self,
        (entity, tick): (Entity, Tick),
        scene: Scene<'_>,
        goals: &[Goal],
        walk: (&Explanation<'_>, &Calendar),
    ) -> bool {
        let obstacle = |&goal| match goal {
            Goal::Node { tree, node } => {
                slots::to_tree(scene, tree, (walk.0, walk.1.date(tick.time).time))
                    .map_or_else(Some, |slot| trees::to_node(scene, slot, node))
            }
            Goal::Block(block) => {
                slots::to_block(scene, block, (walk.0, walk.1.date(tick.time).time))
            }
            Goal::State { arc, state } => {
                arcs::to_state(scene, &scene.outline.arcs[arc], state, walk.0)
            }
        };
        let Some(all) = goals.iter().map(obstacle).collect::<Option<Vec<_>>>() else {
            self.underway.remove(&entity);
            return true;
        };
        if let Some(obstacle) = all.into_iter().rev().max_by_key(|it| it.nearness) {
            self.note(obstacle, entity, tick);
        }
        false
    }

    fn note(&mut self, mut obstacle: Obstacle, who: Entity, tick: Tick) {
        let before = match obstacle.is_step {
            true => self.underway.insert(who, obstacle.nearness),
            false => self.underway.remove(&who),
        };
        // What breaks the way off matters as much as how far that had come.
        let broken = before.filter(|&it| !obstacle.is_step && it > obstacle.nearness);
        obstacle.nearness = broken.unwrap_or(obstacle.nearness);
        let finding =
            Finding { obstacle, who, first: tick, count: 1, breaks_off: broken.is_some() };
        match self.findings.iter_mut().find(|it| it.obstacle.cause == finding.obstacle.cause) {
            Some(known) if finding.obstacle.nearness > known.obstacle.nearness => {
                *known = Finding { count: known.count + 1, ..finding }
            }
            Some(known) => known.count += 1,
            None => self.findings.push(finding),
        }
    }

    /// The few nearest obstacles, each as its cause and a line of evidence.
    pub fn causes(mut self, names: &Names, calendar: &Calendar) -> Vec<[String; 2]> {
        self.findings.sort_by_key(|it| Reverse((it.obstacle.nearness, it.breaks_off, it.count)));
        // Of the steps on the way, only the last says anything, and other hours say nothing beside a real obstacle.
        let (mut has_step, mut has_cause) = (false, false);
        self.findings.retain(|Finding { obstacle, breaks_off, .. }| match obstacle.is_step {
            true => !std::mem::replace(&mut has_step, true),
            false => {
                !std::mem::replace(&mut has_cause, true)
                    || *breaks_off
                    || obstacle.nearness > Nearness::OtherDay
            }
        });
        let tell = |Finding { obstacle, who, first, count, breaks_off }: &Finding| {
            let (who, when) = (names.of(*who), words::moment(calendar, *first));
            let when = if *breaks_off {
                format!("it broke {who} off on {when}")
            } else {
                format!("for {who} on {when}")
            };
            let often = if *count > 1 {
                format!("; {} in all", words::counted(*count, "tick"))
            } else {
                String::new()
            };
            [
                format!("{}  {}", obstacle.cause, obstacle.evidence).trim_end().to_owned(),
                format!("{when}{often}"),
            ]
        };
        self.findings.iter().take(MOST_CAUSES).map(tell).collect()
    }
}
