//! The reference walker: every entity, every tick, by plain recursion over SBIR.

mod activities;
mod actor;
mod arc;
mod body;
mod brain;
mod decorators;
mod functions;
mod groups;
mod reads;
mod scene;
mod tree;

use std::collections::BTreeMap;

use sbvm_base::side;
use sbvm_sbir::{Kind, World};

use crate::relationships::{Ties, declared, pattern};
use crate::{Calendar, Channel, Disturbance, Engine, Host, Spawn, TurnOffsets, Value};
use actor::Actor;
use arc::ArcState;
use body::Body;
use brain::Brain;
use scene::Scene;

pub(crate) use self::body::is_bond;

/// The [`Engine`] that defines what a world means. It panics when its caller breaks that trait's
/// rules.
pub struct Walker<'w> {
    world: &'w World,
    seed: u64,
    now: i64,
    calendar: Calendar,
    ticks: u64,
    offsets: TurnOffsets,
    spawned: u64,
    bodies: BTreeMap<Spawn, Body<'w>>,
    minds: BTreeMap<Spawn, Mind<'w>>,
    ties: Ties,
    /// What actions and `send` nodes have sent in this tick.
    sent: Vec<(Spawn, String)>,
    /// The actions of entities that despawned since the last tick.
    abandoned: Vec<(Spawn, &'w str, Channel)>,
}

/// What no other entity can read.
struct Mind<'w> {
    arcs: Vec<ArcState<'w>>,
    brain: Brain<'w>,
    is_paused: bool,
    period: u32,
}

impl Mind<'_> {
    fn has_turn(&self, ticks: u64, offset: u64) -> bool {
        let period = u64::from(self.period);
        !self.is_paused && ticks % period == offset % period
    }
}

impl<'w> Walker<'w> {
    /// Spawns the declared entities of a valid world, under the default calendar.
    pub fn new(world: &'w World, seed: u64, start_millis: i64) -> Self {
        Walker::with_calendar(world, seed, start_millis, Calendar::default())
    }

    /// Like [`Walker::new`]. The calendar must know every name in the world's schedules.
    pub fn with_calendar(
        world: &'w World,
        seed: u64,
        start_millis: i64,
        calendar: Calendar,
    ) -> Self {
        let mut walker = Walker {
            world,
            seed,
            now: start_millis,
            calendar,
            ticks: 0,
            offsets: TurnOffsets::new(),
            spawned: 0,
            bodies: BTreeMap::new(),
            minds: BTreeMap::new(),
            ties: Ties::declared(world),
            sent: Vec::new(),
            abandoned: Vec::new(),
        };
        for (_, kind) in declared(world) {
            walker.add(kind);
        }
        walker
    }

    /// Takes turns as the engine that it is compared with does.
    pub fn stagger(&mut self, offsets: TurnOffsets) {
        self.offsets = offsets;
    }

    fn add(&mut self, kind: &'w Kind) -> Spawn {
        self.spawned += 1;
        let entity = Spawn(self.spawned);
        let arcs = kind.arcs.iter().map(|&arc| ArcState::new(&self.world[arc])).collect();
        self.bodies.insert(entity, Body::new(self.world, kind, entity, self.seed));
        self.minds
            .insert(entity, Mind { arcs, brain: Brain::default(), is_paused: false, period: 1 });
        entity
    }

    /// Lets each entity whose turn it is act, in spawn order, on a copy of the world as it is now.
    fn phase(&mut self, mut act: impl FnMut(&mut Actor<'_, 'w>, &mut Mind<'w>)) {
        let frozen = self.bodies.clone();
        let scene = Scene {
            world: self.world,
            now: self.now,
            calendar: &self.calendar,
            bodies: &frozen,
            found: &[],
        };
        for (body, mind) in self.bodies.values_mut().zip(self.minds.values_mut()) {
            if mind.has_turn(self.ticks, self.offsets.get(&body.entity).copied().unwrap_or(0)) {
                act(
                    &mut Actor {
                        scene,
                        seed: self.seed,
                        body,
                        found: Vec::new(),
                        sent: &mut self.sent,
                    },
                    mind,
                );
            }
        }
    }
}

impl Engine for Walker<'_> {
    fn spawn(&mut self, template: &str, overrides: &[(String, Value)]) -> Spawn {
        let world = self.world;
        let kind = world.kinds.iter().find(|kind| &world[kind.name] == template);
        let entity = self.add(kind.expect("the template exists"));
        for (field, value) in overrides {
            self.set(entity, field, value);
        }
        entity
    }

    fn despawn(&mut self, entity: Spawn) {
        self.bodies.remove(&entity);
        let mind = self.minds.remove(&entity).expect("the entity is alive");
        self.abandoned.extend(
            mind.brain.running_actions().map(|(action, channel)| (entity, action, channel)),
        );
        for orphan in self.ties.cut(entity) {
            self.bodies.remove(&orphan);
            self.minds.remove(&orphan);
        }
    }

    fn relate(&mut self, name: &str, participants: &[Spawn]) -> Spawn {
        let kinds = pattern(self.world, name).expect("the kind of relationship exists");
        let entities: Vec<_> = kinds.iter().map(|kind| self.add(kind)).collect();
        let (relationship, sides) = (entities[0], &entities[1..]);
        for (at, &own) in sides.iter().enumerate() {
            let other = usize::from(at == 0);
            for (field, entity) in [
                (side::SHARED, relationship),
                (side::PARTNER, sides[other]),
                (side::PARTICIPANT, participants[at]),
                (side::COUNTERPART, participants[other]),
            ] {
                self.set(own, field, &Value::Entity(Some(entity)));
            }
        }
        self.ties.add(relationship, participants);
        relationship
    }

    fn send(&mut self, entities: &[Spawn], event: &str) {
        for hearer in entities.iter().flat_map(|&it| self.ties.sides_of(it).chain([it])) {
            self.bodies.get_mut(&hearer).into_iter().for_each(|body| body.hear(event));
        }
    }

    fn get(&mut self, entity: Spawn, field: &str) -> Option<Value> {
        let Walker { world, now, ref calendar, ref bodies, .. } = *self;
        Scene { world, now, calendar, bodies, found: &[] }.field(&bodies[&entity], field)
    }

    fn set(&mut self, entity: Spawn, field: &str, value: &Value) {
        self.bodies.get_mut(&entity).expect("the entity is alive").set(field, value.clone());
    }

    fn set_many(&mut self, _: Option<&str>, field: &str, writes: &[(Spawn, Value)]) {
        writes.iter().for_each(|(entity, value)| self.set(*entity, field, value));
    }

    fn set_paused(&mut self, entity: Spawn, paused: bool) {
        self.minds.get_mut(&entity).expect("the entity is alive").is_paused = paused;
    }

    fn set_tick_period(&mut self, entity: Spawn, period: u32) {
        self.minds.get_mut(&entity).expect("the entity is alive").period = period;
    }

    fn complete(&mut self, entity: Spawn, channel: Channel, success: bool) -> bool {
        self.minds
            .get_mut(&entity)
            .is_some_and(|mind| mind.brain.complete(channel, success, self.now))
    }

    /// The walker has no snapshots, program or tiers: it is what the others must still equal.
    fn disturb(&mut self, _: Disturbance) {}

    fn tick(&mut self, millis: i64, host: &mut (impl Host + Send)) {
        for (entity, action, channel) in self.abandoned.drain(..) {
            host.halt(entity, action, channel);
        }
        let mut deferred = Vec::new();
        self.phase(|actor, mind| {
            mind.arcs.iter_mut().for_each(|arc| arc.step(actor, host, &mut deferred));
        });
        for write in deferred {
            if let Some(body) = self.bodies.get_mut(&write.target)
                && body.can_store(write.field, &write.value)
            {
                body.write(self.world, write.field, write.value);
            }
        }
        self.phase(|actor, mind| {
            mind.brain.walk(actor, host);
            actor.body.end_events(actor.scene.world);
        });
        for (hearer, event) in std::mem::take(&mut self.sent) {
            self.send(&[hearer], &event);
        }
        self.now += millis;
        self.ticks += 1;
    }
}
