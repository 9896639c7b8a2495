//! What holds an entity back and no one event shows: a timeout that runs out, a failure that stays
//! remembered, and an action that is never let finish.

use sbvm_report::Naming;
use std::collections::BTreeMap;
use std::time::Duration;

use sbvm::{Action, Entity, Explanation, NodeReport, NodeStatus, Outcome, World};
use sbvm_scenario::{Event, Names, Tick, What};

use crate::words;

/// A failure has been remembered for long after either.
const LONG: (u64, Duration) = (1000, Duration::from_hours(24));
/// An action starves once it has been broken off so often in a row.
const OFTEN: u64 = 5;

/// Whether `is_wanted` holds for an action's node, or for one above it.
fn find<'e>(
    explanation: &'e Explanation<'_>,
    action: &str,
    is_wanted: impl Fn(&NodeReport<'_>) -> bool,
) -> Option<&'e str> {
    explanation.slots.iter().find_map(|slot| {
        let mut wanted = slot.nodes.iter().enumerate().filter(|(_, node)| is_wanted(node));
        let (_, node) = wanted.find(|&(at, node)| {
            let below = slot.nodes[at + 1..].iter().take_while(|it| it.depth > node.depth);
            below.chain([node]).any(|it| it.title == action)
        })?;
        Some(&*node.title)
    })
}

/// What has just broken off a watched entity's action, if that is a timeout or the end of a fork.
pub fn cause_of_halt(world: &World, entity: Entity, action: &str) -> Option<String> {
    let explanation = world.explain(entity).ok()?;
    let ran_out = |node: &NodeReport<'_>| {
        node.status == NodeStatus::Failure && node.time_left == Some(Duration::ZERO)
    };
    let timeout = find(&explanation, action, ran_out).map(|it| format!("{it} ran out"));
    timeout.or_else(|| find(&explanation, action, is_ended_fork).map(|it| format!("{it} ended")))
}

fn is_ended_fork(node: &NodeReport<'_>) -> bool {
    let has_ended =
        !node.is_remembered && matches!(node.status, NodeStatus::Success | NodeStatus::Failure);
    has_ended && matches!(node.title.split(' ').next(), Some("together" | "race"))
}

/// The actions that have failed for one entity and not been started since, each with that tick.
#[derive(Default)]
pub struct Failures(Vec<(String, Tick)>);

impl Failures {
    pub fn note<'e>(
        &mut self,
        events: impl IntoIterator<Item = &'e Event>,
        tick: Tick,
        names: &Names,
    ) {
        for Event { what, .. } in events {
            match *what {
                What::Started { action, .. } => {
                    self.0.retain(|(name, _)| name != names.action(action))
                }
                What::Finished(action, Outcome::Failure)
                | What::Completed(action, Outcome::Failure) => {
                    self.0.push((names.action(action).to_owned(), tick))
                }
                _ => {}
            }
        }
    }

    /// Takes out the old ones, and tells of those that the entity still remembers.
    pub fn take_old(&mut self, world: &World, entity: Entity, now: Tick) -> Vec<String> {
        let is_old = |(_, then): &mut (_, Tick)| {
            now.number - then.number >= LONG.0 || now.time - then.time >= LONG.1
        };
        let tell = |(action, then): (String, Tick)| {
            let is_remembered =
                |node: &NodeReport<'_>| node.is_remembered && node.status == NodeStatus::Failure;
            find(&world.explain(entity).ok()?, &action, is_remembered)?;
            let age = words::duration(now.time - then.time);
            Some(format!(
                "still remembers that {action} failed, {age} ago; to try again, put it in a `cooldown` that outlasts the work below it"
            ))
        };
        self.0.extract_if(.., is_old).filter_map(tell).collect()
    }
}

/// The actions that have been broken off for one entity, and not come to an end since.
#[derive(Default)]
pub struct Halts(BTreeMap<Action, Streak>);

#[derive(Default)]
struct Streak {
    count: u64,
    /// What was started in its place, the last time.
    rival: Option<Action>,
    is_told: bool,
}

impl Halts {
    /// Takes in a watched entity's events of the tick that `world` has just run.
    pub fn note<'e>(
        &mut self,
        events: impl IntoIterator<Item = &'e Event>,
        world: &World,
        names: &Names,
    ) {
        let mut halted = Vec::new();
        for &Event { ref what, entity, .. } in events {
            // A background task is meant to be broken off.
            let is_outlasted = |action| {
                world
                    .explain(entity)
                    .is_ok_and(|it| find(&it, names.action(action), is_ended_fork).is_some())
            };
            match *what {
                What::Halted(action) if is_outlasted(action) => _ = self.0.remove(&action),
                What::Halted(action) => {
                    let streak = self.0.entry(action).or_default();
                    (streak.count, streak.rival) = (streak.count + 1, None);
                    halted.push(action);
                }
                What::Started { action, .. } => {
                    for other in halted.drain(..).filter(|&halted| halted != action) {
                        self.0.entry(other).and_modify(|streak| streak.rival = Some(action));
                    }
                }
                What::Finished(action, _) | What::Completed(action, _) => {
                    _ = self.0.remove(&action)
                }
                What::Entered { .. } => {}
            }
        }
    }

    /// Tells of each action that starves, once until it has come to an end.
    pub fn take_starved(&mut self, names: &Names) -> Vec<String> {
        let tell = |(&action, streak): (&Action, &mut Streak)| {
            streak.is_told = true;
            let rival = streak.rival.map(|it| format!(", last for {}", names.action(it)));
            format!(
                "never gets to finish {}: broken off {} in a row{}",
                names.action(action),
                words::counted(streak.count, "time"),
                rival.unwrap_or_default()
            )
        };
        self.0.iter_mut().filter(|(_, it)| it.count >= OFTEN && !it.is_told).map(tell).collect()
    }
}
