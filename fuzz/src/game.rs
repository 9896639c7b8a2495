//! A host that works on any program, and notes down all that it sees.

use std::fmt::{Debug, Write};
use std::time::Duration;

use sbvm::{Batch, Checks, Engine, Entered, Entity, Error, ErrorKind, Halted, Host, Limit};
use sbvm::{Outcome, Program, Role, Status, Ticket, Value, World};
use sbvm_base::hash::combine;

const TICKS: u64 = 8;
/// Long enough for timers and schedules to turn within a few ticks.
const TICK: Duration = Duration::from_secs(3 * 60 * 60 + 1);
/// How many declarations are spawned from, and how many entities are looked at.
const SAMPLE: usize = 6;

/// Where an image comes from.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    Compiler,
    /// It may store cells that mean nothing, which a snapshot does not keep.
    MadeUp,
}

/// Lists and runs a program that has passed the verifier.
pub fn exercise(program: &Program, origin: Origin) {
    inspect(program);
    play_on_both_engines(origin, |engine| {
        let mut world = World::builder(program).engine(engine).build()?;
        for (at, (name, _)) in program.declarations().take(SAMPLE).enumerate() {
            // One crowd is wider than a word of a mask. A relationship is refused.
            _ = world.spawn_many(name, if at == 0 { 70 } else { 2 }, &[]);
        }
        Ok(world)
    });
}

/// Asks a program all that it says about itself.
pub fn inspect(program: &Program) {
    let mut notes = program.disassembly().to_string();
    note(&mut notes, program.actions().collect::<Vec<_>>());
    note(&mut notes, program.inputs().count());
    for (name, _) in program.declarations() {
        note(&mut notes, (program.acts(name), program.fields(name), program.prose(name).count()));
    }
}

/// How a game is set up, which decides how machine code walks its trees.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    /// All entities' walks are recorded, so they are walked as masks, in the interpreter's batches.
    Watched,
    /// Few enough are awake at a time to take routes.
    Thinned,
}

/// Plays the same games in the worlds that `make` gives for each engine, and compares them.
pub fn play_on_both_engines(origin: Origin, make: impl Fn(Engine) -> Result<World, Error>) {
    for way in [Way::Watched, Way::Thinned] {
        let play_on = |engine| make(engine).and_then(|world| play(world, origin, way));
        // On routes, only the compiler's code must give the same events.
        if (origin, way) == (Origin::MadeUp, Way::Thinned) {
            _ = play_on(Engine::Jit);
            return;
        }
        let Ok(interpreted) = play_on(Engine::Interpreter) else { return };
        match play_on(Engine::Jit) {
            Ok(compiled) => {
                let differing = interpreted.lines().zip(compiled.lines()).find(|(a, b)| a != b);
                assert_eq!(differing, None, "the interpreter and machine code differ");
                assert_eq!(interpreted.len(), compiled.len());
            }
            // The engines count steps alike only to within a block.
            Err(error) => assert!(
                matches!(
                    error.kind(),
                    ErrorKind::Limit(Limit::JitInstructions | Limit::QuantifierSteps)
                ),
                "only machine code fails: {error}"
            ),
        }
    }
}

fn note(notes: &mut String, what: impl Debug) {
    writeln!(notes, "{what:?}").unwrap();
}

fn digest(bytes: impl IntoIterator<Item = u8>) -> u64 {
    bytes.into_iter().map(u64::from).fold(0, combine)
}

fn play(mut world: World, origin: Origin, way: Way) -> Result<String, Error> {
    let save_and_restore = |world: &mut World| match origin {
        Origin::Compiler => save_and_restore(world),
        Origin::MadeUp => world.save().inspect(|saved| _ = world.restore(saved)).unwrap(),
    };
    if way == Way::Thinned {
        let some: Vec<_> = world.entities().step_by(3).collect();
        some.into_iter().try_for_each(|entity| world.set_tick_period(entity, 2))?;
    }
    let mut game =
        Game { way, dice: 0, heard: Vec::new(), tickets: Vec::new(), notes: String::new() };
    let sample: Vec<_> = sample(&world);
    for tick in 0..TICKS {
        if way == Way::Watched {
            // Anew for each tick, since a restore may have come between.
            let all: Vec<_> = world.entities().collect();
            all.into_iter().try_for_each(|entity| world.watch(entity, true))?;
        }
        game.dice = tick;
        // A tick that passes a limit is whole, but the engines may have left out different entities.
        world.tick(TICK, &mut game).inspect_err(|_| _ = save_and_restore(&mut world))?;
        game.end_tick(&mut world);
        let entity = sample.get(tick as usize % sample.len().max(1)).copied();
        if let Some(entity) = entity.filter(|&entity| world.is_alive(entity)) {
            look_at(&world, entity, &mut game.notes);
            stir(&mut world, entity, tick);
        }
        if tick == TICKS / 2 {
            entity.map(|entity| world.despawn(entity));
            save_and_restore(&mut world);
        }
    }
    let snapshot = save_and_restore(&mut world);
    note(&mut game.notes, digest(snapshot));
    Ok(game.notes)
}

/// What a world holds it can save, and restore under the same limits without a change.
pub fn save_and_restore(world: &mut World) -> Vec<u8> {
    let saved = world.save().unwrap();
    assert_eq!(world.restore(&saved).unwrap(), []);
    assert!(world.save().unwrap() == saved, "a restored world saves other bytes");
    saved
}

/// A few entities from all over the world.
fn sample(world: &World) -> Vec<Entity> {
    let step = world.entities().count().div_ceil(SAMPLE).max(1);
    world.entities().take(2).chain(world.entities().step_by(step).skip(1)).collect()
}

fn fields_of(world: &World, entity: Entity) -> Vec<sbvm::Field<Value>> {
    let fields = world.name_of(entity).and_then(|name| world.program().fields(name));
    let handle = |field: sbvm::FieldInfo<'_>| world.program().field(field.name).ok();
    fields.unwrap_or_default().into_iter().filter_map(handle).collect()
}

fn look_at(world: &World, entity: Entity, notes: &mut String) {
    for field in fields_of(world, entity) {
        note(notes, world.get(entity, field).map(|value| value.to_string()));
    }
    note(notes, world.arcs(entity).map(Iterator::collect::<Vec<_>>));
    note(
        notes,
        (
            world.running_actions(entity).map(Vec::from_iter),
            world.waiting(entity),
            world.schedule_block(entity),
        ),
    );
    note(notes, world.explain(entity).map(|explanation| explanation.to_string()));
    for relationship in world.relationships(entity).into_iter().flatten() {
        note(notes, (world.relationship_name(relationship), world.participants(relationship)));
    }
}

/// Changes each field that can be written, sends the entity an event, and relates it to another.
fn stir(world: &mut World, entity: Entity, tick: u64) {
    for field in fields_of(world, entity) {
        let changed = match world.get(entity, field) {
            Ok(Value::Bool(truth)) => Value::Bool(!truth),
            Ok(Value::Int(number)) => Value::Int(number.wrapping_add(tick as i64 - 3)),
            Ok(Value::Float(number)) => Value::Float(0.75 - number),
            Ok(Value::Point(it)) => Value::Point([it.y + 1.5, it.z, it.x].into()),
            Ok(Value::Entity(_)) => entity.into(),
            Ok(Value::List(_)) => Value::List(vec![entity.into(), 1.into(), "one".into()]),
            _ => continue,
        };
        _ = world.set(entity, field, &changed);
    }
    _ = world.set_key(entity, sbvm::Key((entity.number() % 64) as u32));
    let program = world.program().clone();
    if let Some(event) = program.events().nth(tick as usize % 2) {
        world.send(entity, sbvm::EventId::named(event)).unwrap();
    }
    let is_relationship = |role| matches!(role, Role::Relationship | Role::RelationshipTemplate);
    let declared = program.declarations().find(|&(_, role)| is_relationship(role));
    if let Some(other) = { world.entities().last() }.filter(|_| tick % 4 == 1) {
        let name = declared.filter(|_| tick == 1).map_or("Plain", |(name, _)| name);
        _ = world.add_relationship(name, &[(entity, ""), (other, "friend")]);
    }
}

struct Game {
    way: Way,
    dice: u64,
    /// What it has heard of whom in this tick.
    heard: Vec<(Entity, String)>,
    tickets: Vec<(Entity, Ticket)>,
    notes: String,
}

impl Game {
    fn roll(&self, entity: Entity, action: sbvm::Action) -> u64 {
        combine(combine(self.dice, entity.number()), action.to_bits())
    }

    /// Arguments may be large, so only some entities' are noted: in equal batches the first's, which
    /// also tells where each batch begins.
    fn notes_arguments(&self, entity: Entity, is_first: bool) -> bool {
        match self.way {
            Way::Watched => is_first,
            Way::Thinned => entity.number().is_multiple_of(5),
        }
    }

    fn hear(&mut self, entity: Entity, what: impl Debug) {
        self.heard.push((entity, format!("{what:?}")));
    }

    /// Notes what it has heard and completes its tickets, entity by entity if routes made the batches.
    fn end_tick(&mut self, world: &mut World) {
        if self.way == Way::Thinned {
            self.heard.sort_by_key(|&(entity, _)| entity);
            self.tickets.sort_by_key(|&(entity, _)| entity);
        }
        for (entity, what) in self.heard.drain(..) {
            writeln!(self.notes, "{} {what}", entity.to_bits()).unwrap();
        }
        for (at, (_, ticket)) in self.tickets.drain(..).enumerate() {
            world.complete(ticket, if at % 3 == 0 { Outcome::Failure } else { Outcome::Success });
        }
    }
}

impl Host for Game {
    fn act(&mut self, batch: &mut Batch<'_>) {
        let (action, first, is_instant) = (batch.action(), batch.entities()[0], batch.is_instant());
        let site = digest(
            format!("{:?}", (batch.name(), batch.path(), batch.is_poll(), batch.channel())).bytes(),
        );
        batch.each(|actor| {
            let entity = actor.entity();
            self.hear(entity, site);
            if self.notes_arguments(entity, entity == first) {
                self.hear(entity, actor.arguments().collect::<Vec<_>>());
            }
            match self.roll(entity, action) % 5 {
                0 => Status::Failure,
                _ if is_instant => Status::Success,
                1 => Status::Running,
                2 => {
                    self.tickets.push((entity, actor.defer()));
                    Status::Pending
                }
                _ => Status::Success,
            }
        });
    }

    fn check(&mut self, checks: &mut Checks<'_>) {
        for (index, &entity) in checks.entities().iter().enumerate() {
            self.hear(entity, checks.action().to_bits());
            if self.notes_arguments(entity, index == 0) {
                self.hear(entity, checks.arguments(index).collect::<Vec<_>>());
            }
            checks.answer(index, self.roll(entity, checks.action()).is_multiple_of(2));
        }
    }

    fn halt(&mut self, halted: Halted) {
        self.hear(halted.entity, ("halt", halted.action.to_bits(), halted.channel));
    }

    fn enter(&mut self, entered: Entered<'_>) {
        note(&mut self.notes, (entered.arc, entered.state, entered.entities.len()));
    }
}
