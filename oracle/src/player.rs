//! Plays a script on any engine, and records what it does.

use std::collections::BTreeMap;

use sbvm_base::{MAX_CHANNELS, hash};
use sbvm_sbir::{Kind, KindId, Role, Source, StrId, World};

use crate::relationships::{Ties, declared, pattern};
use crate::{
    Call, Channel, Check, Engine, Event, Fields, Host, Outcome, Reply, Run, Script, Spawn, Status,
    Step, TurnOffsets, Value, Walker,
};

/// Plays `script` on the reference walker.
pub fn play_on_walker(script: &Script, world: &World, offsets: TurnOffsets) -> Run {
    let calendar = script.calendar.clone().unwrap_or_default();
    let mut walker = Walker::with_calendar(world, script.seed, script.start_millis, calendar);
    walker.stagger(offsets);
    play(script, world, &mut walker)
}

/// Plays `script` on an engine that has just loaded `world` with the script's seed, start and
/// calendar.
///
/// It keeps [`Engine`]'s rules, and never stores a reference to an entity that is yet to spawn.
pub fn play(script: &Script, world: &World, engine: &mut impl Engine) -> Run {
    let mut player = Player {
        script,
        world,
        spawned: declared(world).count() as u64,
        alive: declared(world).collect(),
        ties: Ties::declared(world),
        waiting: BTreeMap::new(),
        tick: 0,
        events: BTreeMap::new(),
    };
    let mut ticks = Vec::new();
    for (index, tick) in script.ticks.iter().enumerate() {
        player.tick = index;
        player.complete_due(engine);
        tick.steps.iter().for_each(|step| player.step(step, engine));
        engine.tick(tick.millis, &mut player);
        ticks.push(std::mem::take(&mut player.events));
    }
    let fields = player.alive.keys().map(|&it| (it, player.inspect(it, engine))).collect();
    Run { ticks, fields }
}

struct Player<'a> {
    script: &'a Script,
    world: &'a World,
    spawned: u64,
    alive: BTreeMap<Spawn, &'a Kind>,
    ties: Ties,
    /// The latest pending action on each channel, kept after its end so that it can be completed late.
    waiting: BTreeMap<(Channel, Spawn), Due>,
    tick: usize,
    events: BTreeMap<Spawn, Vec<Event>>,
}

/// When and how a pending action ends.
#[derive(Clone, Copy)]
struct Due {
    tick: usize,
    success: bool,
}

impl<'a> Player<'a> {
    fn complete_due(&mut self, engine: &mut impl Engine) {
        for success in [true, false] {
            let is_due = |due: &Due| (due.tick, due.success) == (self.tick, success);
            let due: Vec<_> =
                self.waiting.iter().filter(|it| is_due(it.1)).map(|it| *it.0).collect();
            for alike in due.chunk_by(|a, b| a.0 == b.0) {
                let entities: Vec<_> = alike.iter().map(|it| it.1).collect();
                let accepted = engine.complete_many(&entities, alike[0].0, success);
                for entity in entities {
                    self.record(
                        entity,
                        Event::Complete { success, accepted: accepted.contains(&entity) },
                    );
                }
            }
        }
    }

    fn complete(&mut self, entity: Spawn, success: bool, engine: &mut impl Engine) {
        let used = (0..MAX_CHANNELS as u8)
            .map(Channel)
            .filter(|&it| self.waiting.contains_key(&(it, entity)));
        if let Some(channel) = used.cycle().nth(self.tick % MAX_CHANNELS) {
            let accepted = engine.complete(entity, channel, success);
            self.record(entity, Event::Complete { success, accepted });
        }
    }

    fn step(&mut self, step: &Step, engine: &mut impl Engine) {
        match *step {
            Step::Spawn { ref template, count, ref overrides } => {
                let Some(kind) = self.template(template) else { return };
                let mut overrides = overrides.clone();
                overrides.retain(|(field, value)| self.can_store(kind, field, value));
                for _ in 0..count {
                    self.alive.insert(engine.spawn(template, &overrides), kind);
                    self.spawned += 1;
                }
            }
            Step::Despawn(entity) => {
                if self.alive.remove(&entity).is_some() {
                    engine.despawn(entity);
                }
                self.ties.cut(entity).iter().for_each(|gone| _ = self.alive.remove(gone));
            }
            Step::Relate { ref name, ref participants } => self.relate(name, participants, engine),
            Step::Send { ref event, ref entities } => {
                if self.world.events.iter().any(|&it| &self.world[it] == event) {
                    engine.send(&self.living(entities).collect::<Vec<_>>(), event);
                }
            }
            Step::Set { entity, ref field, ref value } => {
                if self.can_set(entity, field, value) {
                    engine.set(entity, field, value);
                }
            }
            Step::SetAll { ref template, ref field, ref value } => {
                self.set_column(template, field, std::slice::from_ref(value), engine);
            }
            Step::SetColumn { ref template, ref field, ref values } => {
                self.set_column(template, field, values, engine);
            }
            Step::SetMany { ref field, ref writes } => {
                let mut writes = writes.clone();
                writes.retain(|(entity, value)| self.can_set(*entity, field, value));
                if !writes.is_empty() {
                    engine.set_many(None, field, &writes);
                }
            }
            Step::SetPaused { ref entities, paused } => {
                self.living(entities).for_each(|entity| engine.set_paused(entity, paused));
            }
            Step::SetTickPeriod { ref entities, period } => {
                self.living(entities).for_each(|entity| engine.set_tick_period(entity, period));
            }
            Step::Inspect(entity) => {
                if self.alive.contains_key(&entity) {
                    self.record(entity, Event::Inspect(self.inspect(entity, engine)));
                }
            }
            Step::Complete { entity, success } => self.complete(entity, success, engine),
            Step::Disturb(disturbance) => engine.disturb(disturbance),
        }
    }

    fn relate(&mut self, name: &str, participants: &[Spawn], engine: &mut impl Engine) {
        let Some(kinds) = pattern(self.world, name) else { return };
        let fits = |(side, entity): (&Kind, &Spawn)| {
            self.alive.contains_key(entity)
                && participants.iter().filter(|&it| it == entity).count() == 1
                && self.can_store(side, sbvm_base::side::PARTICIPANT, &Value::Entity(Some(*entity)))
        };
        if kinds.len() == participants.len() + 1 && kinds[1..].iter().zip(participants).all(fits) {
            let relationship = engine.relate(name, participants);
            self.alive.extend((relationship.0..).map(Spawn).zip(kinds));
            self.ties.add(relationship, participants);
            self.spawned += kinds.len() as u64;
        }
    }

    fn set_column(&self, template: &str, field: &str, values: &[Value], engine: &mut impl Engine) {
        let Some(kind) = self.template(template) else { return };
        if !values.is_empty() && values.iter().all(|value| self.can_store(kind, field, value)) {
            let members = self.alive.iter().filter(|(_, it)| it.name == kind.name).map(|it| *it.0);
            let writes: Vec<_> = members.zip(values.iter().cloned().cycle()).collect();
            engine.set_many(Some(template), field, &writes);
        }
    }

    fn living(&self, entities: &[Spawn]) -> impl Iterator<Item = Spawn> {
        entities.iter().copied().filter(|entity| self.alive.contains_key(entity))
    }

    fn can_set(&self, entity: Spawn, field: &str, value: &Value) -> bool {
        self.alive.get(&entity).is_some_and(|kind| self.can_store(kind, field, value))
    }

    fn template(&self, name: &str) -> Option<&'a Kind> {
        let world = self.world;
        world.kinds.iter().find(|kind| kind.role == Role::Template && &world[kind.name] == name)
    }

    fn can_store(&self, kind: &Kind, name: &str, value: &Value) -> bool {
        let field = kind.fields.iter().find(|field| &self.world[field.name] == name);
        let Some(field) = field else { return false };
        let types_it = |&(owner, name): &(KindId, StrId)| {
            (self.world[owner].name, name) == (kind.name, field.name)
        };
        let family = self.world.families.iter().find(|family| family.fields.iter().any(types_it));
        let fits = |entity: Spawn| match family.zip(self.alive.get(&entity)) {
            Some((family, kind)) => {
                family.members.iter().any(|&it| self.world[it].name == kind.name)
            }
            None => entity.0 <= self.spawned,
        };
        let is_refused = crate::walker::is_bond(name)
            && match *value {
                Value::Float(bond) => !(0.0..=1.0).contains(&bond),
                Value::Int(bond) => !(0..=1).contains(&bond),
                _ => false,
            };
        value.is_a(field.ty)
            && !is_refused
            && !matches!(field.source, Source::Derived(_))
            && value.refers_only_to(&fits)
    }

    /// A derived float can overflow, and NaN would make a run differ from itself: it counts as 0.
    fn inspect(&self, entity: Spawn, engine: &mut impl Engine) -> BTreeMap<String, Value> {
        let fields = self.alive[&entity]
            .fields
            .iter()
            .filter(|it| !matches!(it.source, Source::Event | Source::State));
        fields
            .map(|field| &self.world[field.name])
            .filter(|name| !name.starts_with('@'))
            .filter_map(|name| Some((name.to_owned(), engine.get(entity, name)?.finite())))
            .collect()
    }

    fn record(&mut self, entity: Spawn, event: Event) {
        self.events.entry(entity).or_default().push(event);
    }

    /// Bits that do not depend on the order in which an engine takes its entities.
    fn bits(&self, call: Call, moment: usize) -> u64 {
        hash::draw(self.script.seed, call.entity.0, hash::name_key(call.action), moment as u64)
    }

    fn write(&self, entity: Spawn, writes: &[(String, Value)], fields: &mut dyn Fields) {
        for (field, value) in writes {
            if self.can_set(entity, field, value) {
                fields.set(field, value);
            }
        }
    }

    fn reply(&mut self, call: Call, replies: &[Reply], fields: &mut dyn Fields) -> Status {
        let choice = self.bits(call, self.tick).checked_rem(replies.len() as u64);
        let Some(reply) = choice.map(|it| &replies[it as usize]) else { return Status::Success };
        self.write(call.entity, &reply.writes, fields);
        match reply.outcome {
            Outcome::Success => Status::Success,
            Outcome::Failure => Status::Failure,
            Outcome::Running => {
                // A completion names only the channel, and must not be taken for this action's.
                self.waiting.remove(&(call.channel, call.entity));
                Status::Running
            }
            Outcome::Pending(completion) => {
                let due = Due { tick: self.tick + completion.delay, success: completion.success };
                self.waiting.insert((call.channel, call.entity), due);
                Status::Pending
            }
        }
    }
}

impl Host for Player<'_> {
    fn start(&mut self, call: Call, fields: &mut dyn Fields) -> Status {
        if self.script.setters.contains(call.action) {
            self.write(call.entity, call.arguments, fields);
        }
        for (_, argument) in call.arguments {
            if let (Some(event), &Value::Entity(Some(hearer))) =
                (self.script.senders.get(call.action), argument)
            {
                fields.send(hearer, event);
            }
        }
        let plan = self.script.actions.get(call.action);
        let status = self.reply(call, plan.map_or(&[], |plan| &plan.starts), fields);
        let (action, arguments) = (call.action.to_owned(), call.arguments.to_vec());
        self.record(call.entity, Event::Start { action, channel: call.channel, arguments, status });
        status
    }

    fn poll(&mut self, call: Call, fields: &mut dyn Fields) -> Status {
        let plan = self.script.actions.get(call.action);
        let status = self.reply(call, plan.map_or(&[], |plan| &plan.polls), fields);
        let (action, arguments) = (call.action.to_owned(), call.arguments.to_vec());
        self.record(call.entity, Event::Poll { action, arguments, status });
        status
    }

    fn check(&self, call: Call, fields: &dyn Fields) -> bool {
        match self.script.checks.get(call.action) {
            Some(Check::Field(field)) => fields.get(field) == Some(Value::Bool(true)),
            Some(Check::Argument) => matches!(call.arguments, [(_, Value::Bool(true)), ..]),
            Some(Check::Coin(ticks)) => self.bits(call, self.tick / ticks) & 1 == 1,
            None => false,
        }
    }

    fn halt(&mut self, entity: Spawn, action: &str, channel: Channel) {
        self.record(entity, Event::Halt { action: action.to_owned(), channel });
    }

    fn enter(&mut self, entity: Spawn, arc: &str, state: &str) {
        self.record(entity, Event::Enter { arc: arc.to_owned(), state: state.to_owned() });
    }
}
