//! What holds an entity back and no one event shows: a timeout that runs out, a failure that stays
//! remembered, and an action that is never let finish.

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

/// The timeout that has just broken off a watched entity's action, if one has.
pub fn timeout(world: &World, entity: Entity, action: &str) -> Option<String> {
    let ran_out = |node: &NodeReport<'_>| {
        node.status == NodeStatus::Failure && node.time_left == Some(Duration::ZERO)
    };
    find(&world.explain(entity).ok()?, action, ran_out).map(str::to_owned)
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
    /// Takes in the events of one tick.
    pub fn note<'e>(&mut self, events: impl IntoIterator<Item = &'e Event>) {
        let mut halted = None;
        for Event { what, .. } in events {
            match *what {
                What::Halted(action) => {
                    let streak = self.0.entry(action).or_default();
                    (streak.count, streak.rival, halted) = (streak.count + 1, None, Some(action));
                }
                What::Started { action, .. } => {
                    let other = halted.take().filter(|&halted| halted != action);
                    if let Some(streak) = other.and_then(|it| self.0.get_mut(&it)) {
                        streak.rival = Some(action);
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
