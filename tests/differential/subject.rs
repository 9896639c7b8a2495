//! The real engines behind the oracle's `Engine` trait, through the public API alone.

#[path = "writing.rs"]
mod writing;

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Mutex;
use std::time::Duration;

use sbvm::{
    Action, Actor, Batch, Calendar, Checks, Engine, Entered, Entity, EventId, Field, FieldType,
    Halted, Key,
};
use sbvm::{Millis, Outcome, Program, Role, Status, Ticket, Value, World};
use sbvm_base::hash;
use sbvm_oracle::{self as oracle, Call, Channel, Disturbance, Script, Spawn, TurnOffsets};
use writing::{Bulk, Writer};

/// How a world is run.
#[derive(Clone, Copy, Debug)]
pub struct Mode {
    pub engine: Engine,
    pub threads: usize,
    /// Whether saves, reloads and engine switches are carried out. Each wakes everyone, so runs
    /// without them are the ones that catch a missed wake-up.
    pub is_disturbed: bool,
}

pub struct Subject {
    pub world: World,
    mode: Mode,
    directory: Directory,
    tickets: Tickets,
    /// The state of [`Subject::choose`].
    choices: u64,
}

#[derive(Default)]
struct Tickets {
    latest: HashMap<(Spawn, Channel), Ticket>,
    all: HashSet<Ticket>,
}

/// Translates between the oracle's names and numbers, and the API's handles.
struct Directory {
    program: Program,
    entities: BTreeMap<Spawn, Entity>,
    /// The side of each relationship and participant.
    sides: HashMap<(Entity, Entity), Spawn>,
    actions: HashMap<Action, String>,
}

fn spawn_of(entity: Entity) -> Spawn {
    Spawn(entity.number())
}

/// What a spawned entity's key is, if it has one.
fn key_of(Spawn(number): Spawn) -> Option<Key> {
    (number % 7 != 0).then_some(Key(number as u32 ^ 5))
}

/// The low 30 bits of a handle are `page * 512 + lane`, and turns are staggered by `page + lane`.
pub fn turn_offset(entity: Entity) -> u64 {
    let row = entity.to_bits() % (1 << 30);
    row / 512 + row % 512
}

fn outcome(success: bool) -> Outcome {
    if success { Outcome::Success } else { Outcome::Failure }
}

impl Subject {
    pub fn new(program: &Program, script: &Script, mode: Mode) -> Self {
        let calendar = script.calendar.as_ref().map_or_else(Calendar::default, |it| {
            let months = it.months.iter().map(|month| (&*month.name, month.days, &*month.season));
            Calendar::new(millis(it.day_millis), it.weekdays.iter().map(|day| &**day), months)
                .unwrap()
        });
        let builder = World::builder(program).seed(script.seed).start(millis(script.start_millis));
        let mut world = builder.calendar(calendar).engine(mode.engine).build().unwrap();
        world.set_parallel_writes(mode.threads > 1);

        let actions = program.actions().map(|info| (info.action, info.name.to_owned())).collect();
        let (entities, sides) = Default::default();
        let mut directory = Directory { program: program.clone(), entities, sides, actions };
        for (name, role) in program.declarations() {
            if !matches!(role, Role::Template | Role::RelationshipTemplate) {
                directory.add(&world, world.find(name).unwrap());
            }
        }
        let choices = hash::combine(script.seed, hash::name_key(&format!("{mode:?}")));
        Subject { world, mode, directory, tickets: Tickets::default(), choices }
    }

    /// Of all that have lived so far.
    pub fn turn_offsets(&self) -> TurnOffsets {
        self.directory.entities.iter().map(|(&spawn, &it)| (spawn, turn_offset(it))).collect()
    }

    /// Picks one of `count` calls that must all do the same.
    fn choose(&mut self, count: u64) -> u64 {
        self.choices = hash::combine(self.choices, 1);
        self.choices % count
    }
}

fn millis(millis: i64) -> Duration {
    Duration::from_millis(millis as u64)
}

impl Directory {
    /// Enters an entity, with its sides if it is a relationship.
    fn add(&mut self, world: &World, entity: Entity) -> Spawn {
        self.entities.insert(spawn_of(entity), entity);
        for participant in world.participants(entity).unwrap_or_default() {
            self.entities.insert(spawn_of(participant.side), participant.side);
            self.sides.insert((entity, participant.entity), spawn_of(participant.side));
        }
        spawn_of(entity)
    }

    fn field(&self, name: &str) -> Option<Field<Value>> {
        self.program.field(name).ok()
    }

    fn import(&self, value: &oracle::Value) -> Value {
        match value {
            oracle::Value::Bool(it) => Value::Bool(*it),
            oracle::Value::Int(it) => Value::Int(*it),
            oracle::Value::Float(it) => Value::Float(*it),
            oracle::Value::Point(it) => Value::Point((*it).into()),
            oracle::Value::Time(it) => Value::Time(Millis(*it)),
            oracle::Value::Duration(it) => Value::Duration(Millis(*it)),
            oracle::Value::Text(it) => Value::Text(it.clone()),
            oracle::Value::Symbol(it) => Value::Symbol(it.clone()),
            oracle::Value::Entity(it) => Value::Entity(it.map(|spawn| self.entities[&spawn])),
            oracle::Value::List(items) => {
                Value::List(items.iter().map(|it| self.import(it)).collect())
            }
            oracle::Value::Object(members) => Value::Object(
                members.iter().map(|(name, it)| (name.clone(), self.import(it))).collect(),
            ),
        }
    }
}

fn export(value: Value) -> oracle::Value {
    match value {
        Value::Bool(it) => oracle::Value::Bool(it),
        Value::Int(it) => oracle::Value::Int(it),
        Value::Float(it) => oracle::Value::Float(it),
        Value::Point(it) => oracle::Value::Point(it.into()),
        Value::Time(it) => oracle::Value::Time(it.0),
        Value::Duration(it) => oracle::Value::Duration(it.0),
        Value::Text(it) => oracle::Value::Text(it),
        Value::Symbol(it) => oracle::Value::Symbol(it),
        Value::Entity(it) => oracle::Value::Entity(it.map(spawn_of)),
        Value::List(items) => oracle::Value::List(items.into_iter().map(export).collect()),
        Value::Object(members) => oracle::Value::Object(
            members.into_iter().map(|(name, it)| (name, export(it))).collect(),
        ),
        other => panic!("the oracle has no value like {other}"),
    }
}

fn export_arguments<'a>(
    arguments: impl Iterator<Item = (&'a str, Value)>,
) -> Vec<(String, oracle::Value)> {
    arguments.map(|(name, value)| (name.to_owned(), export(value))).collect()
}

impl oracle::Engine for Subject {
    fn spawn(&mut self, template: &str, overrides: &[(String, oracle::Value)]) -> Spawn {
        let overrides: Vec<_> =
            overrides.iter().map(|(name, it)| (&**name, self.directory.import(it))).collect();
        let entity = self.world.spawn_with(template, &overrides).unwrap();
        self.world.set_key(entity, key_of(spawn_of(entity))).unwrap();
        self.directory.entities.insert(spawn_of(entity), entity);
        spawn_of(entity)
    }

    fn despawn(&mut self, entity: Spawn) {
        assert!(self.world.despawn(self.directory.entities[&entity]));
    }

    fn relate(&mut self, name: &str, participants: &[Spawn]) -> Spawn {
        let participants: Vec<_> =
            participants.iter().map(|spawn| (self.directory.entities[spawn], "")).collect();
        let relationship = self.world.add_relationship(name, &participants).unwrap();
        self.directory.add(&self.world, relationship)
    }

    fn send(&mut self, entities: &[Spawn], event: &str) {
        let entities: Vec<_> =
            entities.iter().map(|spawn| self.directory.entities[spawn]).collect();
        match entities[..] {
            [only] => self.world.send(only, EventId::named(event)).unwrap(),
            _ => self.world.send_many(&entities, EventId::named(event)).unwrap(),
        }
    }

    fn get(&mut self, entity: Spawn, field: &str) -> Option<oracle::Value> {
        self.world
            .get(self.directory.entities[&entity], self.directory.field(field)?)
            .ok()
            .map(export)
    }

    fn set(&mut self, entity: Spawn, field: &str, value: &oracle::Value) {
        self.set_many(None, field, &[(entity, value.clone())]);
    }

    fn set_many(&mut self, whole: Option<&str>, field: &str, writes: &[(Spawn, oracle::Value)]) {
        let mut writes: Vec<_> =
            writes.iter().map(|(spawn, value)| (self.directory.entities[spawn], value)).collect();
        if let Some(template) = whole {
            let values: HashMap<_, _> = writes.into_iter().collect();
            writes =
                self.world.entities_of(template).unwrap().map(|it| (it, values[&it])).collect();
            assert_eq!(writes.len(), values.len());
        }
        let (entities, values): (Vec<_>, Vec<_>) =
            writes.into_iter().map(|(entity, it)| (entity, self.directory.import(it))).unzip();
        let (is_typed, way) = (self.choose(3) != 0, self.choose(u64::MAX));
        let bulk = Bulk { world: &mut self.world, whole, entities: &entities, way };
        writing::write(bulk, self.directory.field(field).unwrap(), &values, is_typed);
    }

    fn set_paused(&mut self, entity: Spawn, paused: bool) {
        self.world.set_paused(self.directory.entities[&entity], paused).unwrap();
    }

    fn set_tick_period(&mut self, entity: Spawn, period: u32) {
        self.world.set_tick_period(self.directory.entities[&entity], period).unwrap();
    }

    fn complete(&mut self, entity: Spawn, channel: Channel, success: bool) -> bool {
        let (handle, own) = (self.directory.entities[&entity], sbvm::Channel(channel.0));
        match self.world.key(handle).filter(|_| self.choose(2) == 0) {
            Some(key)
                if self.world.running_actions(handle).unwrap().all(|it| it.channel == own) =>
            {
                self.world.complete(key, outcome(success))
            }
            Some(key) => self.world.complete((key, own), outcome(success)),
            None => self.world.complete(self.tickets.latest[&(entity, channel)], outcome(success)),
        }
    }

    fn complete_many(
        &mut self,
        entities: &[Spawn],
        channel: Channel,
        success: bool,
    ) -> BTreeSet<Spawn> {
        if self.choose(3) == 0 {
            return entities
                .iter()
                .copied()
                .filter(|&it| self.complete(it, channel, success))
                .collect();
        }
        let tickets: Vec<_> =
            entities.iter().map(|&entity| self.tickets.latest[&(entity, channel)]).collect();
        let mut completed = BTreeSet::new();
        self.world.complete_many(&tickets, outcome(success), |entity| {
            assert!(completed.insert(spawn_of(entity)), "{entity:?} was completed twice");
        });
        completed
    }

    fn disturb(&mut self, disturbance: Disturbance) {
        match disturbance {
            _ if !self.mode.is_disturbed => {}
            Disturbance::SaveAndRestore => {
                let snapshot = self.world.save().unwrap();
                assert_eq!(self.world.restore(&snapshot).unwrap(), []);
                assert!(
                    self.world.save().unwrap() == snapshot,
                    "a restored world saves other bytes"
                );
            }
            Disturbance::Reload => {
                assert_eq!(self.world.reload(&self.directory.program).unwrap(), [])
            }
            Disturbance::SwitchEngine => {
                let other =
                    if self.mode.engine == Engine::Jit { Engine::Interpreter } else { Engine::Jit };
                match self.world.set_engine(other) {
                    Ok(()) => self.mode.engine = other,
                    // The interpreter's tests also serve a build without the JIT.
                    Err(error) => assert_eq!(error.kind(), sbvm::ErrorKind::JitUnavailable),
                }
            }
        }
    }

    fn tick(&mut self, length: i64, host: &mut (impl oracle::Host + Send)) {
        let mixes = self.choose(2) == 0;
        let game = Mutex::new((host, &mut self.tickets));
        let mut hosts: Vec<_> = (0..self.mode.threads)
            .map(|_| Relay { game: &game, directory: &self.directory, mixes })
            .collect();
        self.world.tick_parallel(millis(length), &mut hosts).unwrap();
    }
}

struct Relay<'r, 'g, H> {
    game: &'r Mutex<(&'g mut H, &'g mut Tickets)>,
    directory: &'r Directory,
    mixes: bool,
}

struct Own<'r, T> {
    of: RefCell<T>,
    directory: &'r Directory,
}

impl oracle::Fields for Own<'_, &mut Actor<'_, '_>> {
    fn get(&self, field: &str) -> Option<oracle::Value> {
        self.of.borrow_mut().get(self.directory.field(field)?).ok().map(export)
    }

    fn set(&mut self, field: &str, value: &oracle::Value) {
        let (actor, value) = (&mut **self.of.get_mut(), self.directory.import(value));
        let is_typed = actor.entity().number() % 2 == 0;
        writing::write(actor, self.directory.field(field).unwrap(), &[value], is_typed);
    }

    fn send(&mut self, entity: Spawn, event: &str) {
        self.of.get_mut().send(self.directory.entities[&entity], EventId::named(event)).unwrap();
    }
}

impl Writer for &mut Actor<'_, '_> {
    fn write<T: FieldType>(self, field: Field<T>, values: &[T]) {
        values.iter().for_each(|value| self.set(field, value).unwrap());
    }
}

impl oracle::Fields for Own<'_, (&mut Checks<'_>, usize)> {
    fn get(&self, field: &str) -> Option<oracle::Value> {
        let (checks, index) = &mut *self.of.borrow_mut();
        checks.get(*index, self.directory.field(field)?).ok().map(export)
    }

    fn set(&mut self, _: &str, _: &oracle::Value) {
        unreachable!("a check is lent its fields only to read");
    }

    fn send(&mut self, _: Spawn, _: &str) {
        unreachable!("a check sends nothing");
    }
}

impl<H: oracle::Host> sbvm::Host for Relay<'_, '_, H> {
    fn mixes_templates(&self) -> bool {
        self.mixes
    }

    fn act(&mut self, batch: &mut Batch<'_>) {
        let ((host, tickets), action) = (&mut *self.game.lock().unwrap(), batch.name());
        batch.each(|actor| {
            let (entity, arguments, is_poll) =
                (spawn_of(actor.entity()), export_arguments(actor.arguments()), actor.is_poll());
            assert!(actor.key().is_none_or(|key| Some(key) == key_of(entity)));
            let call =
                Call { entity, action, channel: Channel(actor.channel().0), arguments: &arguments };
            let fields = &mut Own { of: RefCell::new(&mut *actor), directory: self.directory };
            match if is_poll { host.poll(call, fields) } else { host.start(call, fields) } {
                oracle::Status::Success => Status::Success,
                oracle::Status::Failure => Status::Failure,
                oracle::Status::Running => Status::Running,
                oracle::Status::Pending => {
                    tickets.latest.insert((entity, call.channel), actor.defer());
                    assert!(tickets.all.insert(actor.defer()), "a ticket is given out twice");
                    Status::Pending
                }
            }
        });
    }

    fn check(&mut self, checks: &mut Checks<'_>) {
        for (index, &entity) in checks.entities().iter().enumerate() {
            let arguments = export_arguments(checks.arguments(index));
            let call = Call {
                entity: spawn_of(entity),
                action: checks.name(),
                channel: Channel(0),
                arguments: &arguments,
            };
            let fields = Own { of: RefCell::new((&mut *checks, index)), directory: self.directory };
            let holds = self.game.lock().unwrap().0.check(call, &fields);
            checks.answer(index, holds);
        }
    }

    fn halt(&mut self, halted: Halted) {
        self.game.lock().unwrap().0.halt(
            spawn_of(halted.entity),
            &self.directory.actions[&halted.action],
            Channel(halted.channel.0),
        );
    }

    fn enter(&mut self, entered: Entered<'_>) {
        for &entity in entered.entities {
            let owner = entered
                .relationship
                .map_or(spawn_of(entity), |it| self.directory.sides[&(it, entity)]);
            self.game.lock().unwrap().0.enter(owner, entered.arc, entered.state);
        }
    }
}

/// Plays a case on the reference walker and in each mode, with or without the optimiser, and
/// describes the first difference.
pub fn compare(case: &oracle::Case, runs: &[(bool, Mode)]) -> Result<(), String> {
    let mut sources = sbvm::Sources::new();
    sources.add("world.sb", &case.source).add("sbvm.toml", &case.manifest);
    let sbir =
        sbvm::Compiler::new().compile_to_sbir(&sources).map_err(|error| error.to_string())?.output;
    let world = sbvm_sbir::decode(&sbir, &sbvm::Limits::default()).unwrap();
    let (mut expected, mut programs, mut snapshots) = (None, [None, None], [None, None]);
    for &(optimize, mode) in runs {
        let compile = || sbvm::Compiler::new().optimize(optimize).compile_sbir(&sbir).unwrap();
        let program = programs[usize::from(optimize)].get_or_insert_with(compile);
        let mut subject = Subject::new(program, &case.script, mode);
        let run = oracle::play(&case.script, &world, &mut subject);
        // Handles are the same in every mode, so the first run's offsets serve for all.
        let expected = expected.get_or_insert_with(|| {
            oracle::play_on_walker(&case.script, &world, subject.turn_offsets())
        });
        if let Some(difference) = expected.first_difference(&run) {
            return Err(format!("optimize: {optimize}, {mode:?}: {difference}"));
        }
        // A fault may also leave state that no event has shown yet.
        if !mode.is_disturbed {
            let snapshot = subject.world.save().unwrap();
            if *snapshots[usize::from(optimize)].get_or_insert_with(|| snapshot.clone()) != snapshot
            {
                return Err(format!(
                    "optimize: {optimize}, {mode:?}: it saves other bytes than the first run"
                ));
            }
        }
    }
    Ok(())
}
