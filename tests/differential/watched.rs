//! Watches entities through a game, and holds each explanation against what the host was asked.

use std::cell::RefCell;
use std::collections::BTreeMap;

use sbvm::{Entity, NodeStatus, Verdict};
use sbvm_oracle::{self as oracle, Call, Channel, Disturbance, Fields, Spawn, Status, Value};

use crate::subject::{Subject, turn_offset};

const MOST_WATCHED: usize = 24;

/// Each entity's actions and checks of one tick, in order, with what they gave.
type Asked = BTreeMap<Spawn, Vec<(String, NodeStatus)>>;

/// The first word of each node that was reached, with what it returned.
pub type Seen = std::collections::BTreeSet<String>;

pub struct Watched<'a> {
    pub subject: Subject,
    pub seen: &'a mut Seen,
    pub periods: BTreeMap<Spawn, u64>,
}

impl Watched<'_> {
    /// A walk is right if it asks just what the engine asked, and ends where the engine stands.
    fn verify(
        &mut self,
        entity: Entity,
        (asked, halted): (Vec<(String, NodeStatus)>, Vec<String>),
    ) {
        let world = &self.subject.world;
        let (explanation, running) =
            (world.explain(entity).unwrap(), world.running_action(entity).unwrap());
        let nodes = explanation.slots.iter().flat_map(|slot| &slot.nodes);
        let reached: Vec<_> = nodes.filter(|node| node.status != NodeStatus::NotReached).collect();
        let is_action = |title: &str| world.program().action(title).is_ok();
        let fresh = reached.iter().filter(|node| !node.is_remembered && is_action(&node.title));
        let walked: Vec<_> = fresh.map(|node| (node.title.clone(), node.status)).collect();
        // What is pending is passed without a word to the host. A fork may halt it afterwards.
        let (mut unasked, mut left) = (Vec::new(), &asked[..]);
        for step in &walked {
            match left.split_first() {
                Some((next, rest)) if next == step => left = rest,
                _ => unasked.push(step),
            }
        }
        let names: Vec<_> = world.running_actions(entity).unwrap().map(|it| it.name).collect();
        let is_pending = |(name, status): &&(String, _)| {
            *status == NodeStatus::Running && (names.contains(&&**name) || halted.contains(name))
        };
        let is_shown = |name: &&str| walked.contains(&(name.to_string(), NodeStatus::Running));
        assert!(
            left.is_empty() && unasked.iter().all(is_pending) && names.iter().all(is_shown),
            "{entity:?} after {} ticks was asked {asked:?}:\n{explanation}",
            world.ticks()
        );

        let winners: Vec<_> =
            explanation.slots.iter().filter(|it| it.verdict == Verdict::Won).collect();
        assert!(winners.len() <= 1 && (explanation.is_recorded || explanation.slots.is_empty()));
        if let Some(running) = running {
            assert_eq!(
                (winners[0].tree, winners[0].nodes[0].status),
                (running.path[0], NodeStatus::Running)
            );
        }
        let is_timed =
            |title: &str| title.starts_with("wait(") && !title.starts_with("wait(until:");
        let last =
            reached.last().filter(|it| is_timed(&it.title) && it.status == NodeStatus::Running);
        if last.is_some() && names.is_empty() {
            assert_eq!(world.waiting(entity).unwrap().map(|it| it.behavior), Some(winners[0].tree));
        }
        for node in reached {
            let kind = node.title.split([' ', '(']).next().unwrap();
            self.seen.insert(format!("{kind} {}", node.status));
        }
    }
}

impl oracle::Engine for Watched<'_> {
    fn spawn(&mut self, template: &str, overrides: &[(String, Value)]) -> Spawn {
        self.subject.spawn(template, overrides)
    }

    fn despawn(&mut self, entity: Spawn) {
        self.subject.despawn(entity);
    }

    fn relate(&mut self, name: &str, participants: &[Spawn]) -> Spawn {
        self.subject.relate(name, participants)
    }

    fn send(&mut self, entities: &[Spawn], event: &str) {
        self.subject.send(entities, event);
    }

    fn get(&mut self, entity: Spawn, field: &str) -> Option<Value> {
        self.subject.get(entity, field)
    }

    fn set(&mut self, entity: Spawn, field: &str, value: &Value) {
        self.subject.set(entity, field, value);
    }

    fn set_many(&mut self, whole: Option<&str>, field: &str, writes: &[(Spawn, Value)]) {
        self.subject.set_many(whole, field, writes);
    }

    fn set_paused(&mut self, entity: Spawn, paused: bool) {
        self.subject.set_paused(entity, paused);
    }

    fn set_tick_period(&mut self, entity: Spawn, period: u32) {
        self.periods.insert(entity, period.into());
        self.subject.set_tick_period(entity, period);
    }

    fn complete(&mut self, entity: Spawn, channel: Channel, success: bool) -> bool {
        self.subject.complete(entity, channel, success)
    }

    fn disturb(&mut self, disturbance: Disturbance) {
        self.subject.disturb(disturbance);
    }

    fn tick(&mut self, millis: i64, host: &mut (impl oracle::Host + Send)) {
        let world = &mut self.subject.world;
        let step = world.entities().count() / MOST_WATCHED + 1;
        let has_turn = |&entity: &Entity| {
            let period = self.periods.get(&Spawn(entity.number())).copied().unwrap_or(1);
            !world.is_paused(entity).unwrap()
                && world.ticks() % period == turn_offset(entity) % period
        };
        let watched: Vec<_> = world.entities().step_by(step).filter(has_turn).collect();
        watched.iter().for_each(|&entity| world.watch(entity, true).unwrap());
        let mut witness = Witness { host, asked: RefCell::default(), halted: BTreeMap::new() };
        self.subject.tick(millis, &mut witness);
        for entity in watched {
            let asked = witness.asked.get_mut().remove(&Spawn(entity.number()));
            let halted = witness.halted.remove(&Spawn(entity.number()));
            self.verify(entity, (asked.unwrap_or_default(), halted.unwrap_or_default()));
            self.subject.world.watch(entity, false).unwrap();
        }
    }
}

struct Witness<'h, H> {
    host: &'h mut H,
    asked: RefCell<Asked>,
    halted: BTreeMap<Spawn, Vec<String>>,
}

impl<H> Witness<'_, H> {
    fn note(&self, call: Call, status: Status) -> Status {
        let shown = match status {
            Status::Success => NodeStatus::Success,
            Status::Failure => NodeStatus::Failure,
            Status::Running | Status::Pending => NodeStatus::Running,
        };
        self.asked.borrow_mut().entry(call.entity).or_default().push((call.action.into(), shown));
        status
    }
}

impl<H: oracle::Host> oracle::Host for Witness<'_, H> {
    fn start(&mut self, call: Call, fields: &mut dyn Fields) -> Status {
        let status = self.host.start(call, fields);
        self.note(call, status)
    }

    fn poll(&mut self, call: Call, fields: &mut dyn Fields) -> Status {
        let status = self.host.poll(call, fields);
        self.note(call, status)
    }

    fn check(&self, call: Call, fields: &dyn Fields) -> bool {
        let holds = self.host.check(call, fields);
        self.note(call, if holds { Status::Success } else { Status::Failure });
        holds
    }

    fn halt(&mut self, entity: Spawn, action: &str, channel: Channel) {
        self.halted.entry(entity).or_default().push(action.to_owned());
        self.host.halt(entity, action, channel);
    }

    fn enter(&mut self, entity: Spawn, arc: &str, state: &str) {
        self.host.enter(entity, arc, state);
    }
}
