//! What holds an entity back and makes no event: a timeout that runs out, and a failure that stays
//! remembered.

use std::time::Duration;

use sbvm::{Entity, Explanation, NodeReport, NodeStatus, Outcome, World};
use sbvm_scenario::{Event, Names, Tick, What};

use crate::words;

/// A failure has been remembered for long after either.
const LONG: (u64, Duration) = (1000, Duration::from_hours(24));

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
                "still remembers that {action} failed, {age} ago; to try again, put it in a `cooldown`"
            ))
        };
        self.0.extract_if(.., is_old).filter_map(tell).collect()
    }
}
