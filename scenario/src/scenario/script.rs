//! A scenario that has been checked against a world: names are handles, and values are typed.

use std::collections::HashSet;
use std::time::Duration;

use sbvm_base::text::Plain;
use sbvm_frontend::Diagnostic;
use sbvm_report::{Naming, Tick};
use sbvm_runtime::{Action, Entity, EventId, Field, Outcome, Point, Value, World};

use super::effect::argument;
use super::values::{Converter, did_you_mean};
use super::{Arguments, Clock, Effect, Names};

/// All that the game does to one world.
pub struct Script {
    /// The tick to stop before.
    pub ticks: u64,
    /// The length of a tick.
    pub tick: Duration,
    pub(crate) seed: u64,
    /// What entities and actions are called.
    pub names: Names,
    /// How the listed actions go. Any other succeeds at once.
    pub(crate) deeds: Vec<Deed>,
    /// How the listed checks are answered. Any other holds.
    pub(crate) answers: Vec<(Action, Answer)>,
    /// In the order that they are carried out.
    pub cues: Vec<Cue>,
    /// Whether anyone who has a name is despawned, before the run or in it.
    pub(crate) has_departures: bool,
    pub(crate) jitters: Vec<Jitter>,
    /// What is odd about the scenario, but does no harm.
    pub warnings: Vec<Diagnostic>,
}

impl Script {
    /// What is done before `tick`.
    pub fn cues_at(&self, tick: u64) -> &[Cue] {
        let due = &self.cues[self.cues.partition_point(|cue| cue.tick < tick)..];
        &due[..due.partition_point(|cue| cue.tick == tick)]
    }

    /// When its ticks run, from the next of `world` on.
    pub fn clock<'w>(&self, world: &'w World) -> Clock<'w> {
        Clock { calendar: world.calendar(), origin: Tick::next_of(world), step: self.tick }
    }

    /// The actions whose success writes a field of one whom they are given, or with `is_own`, of the one who acts.
    pub fn writers_of(&self, field: Field<Value>, is_own: bool) -> impl Iterator<Item = Action> {
        let writes =
            move |it: &Effect| it.changes.iter().any(|it| it.field.to_bits() == field.to_bits());
        let deeds = self.deeds.iter().filter(move |it| {
            it.others.iter().any(|it| writes(&it.1)) || is_own && writes(&it.own)
        });
        deeds.map(|it| it.action)
    }

    /// The order to write a field. Its value is as in a scenario, where a name needs no quotes.
    pub fn order_to_set(
        &self,
        world: &World,
        entity: Entity,
        name: &str,
        value: &str,
    ) -> Result<Order, String> {
        let explain = |(message, help): (String, Option<String>)| {
            help.map_or(message.clone(), |help| format!("{message}; {help}"))
        };
        let (owner, program) = (self.names.owner(entity), world.program());
        let fields = program.fields(owner).map_err(|it| it.to_string())?;
        let missing = || {
            (
                format!("`{}` has no field `{}`", Plain(owner), Plain(name)),
                did_you_mean(name, fields.iter().map(|it| it.name)),
            )
        };
        let info = fields.iter().find(|it| it.name == name).ok_or_else(missing).map_err(explain)?;
        let toml = value
            .parse()
            .unwrap_or_else(|_| toml::Value::from(if value == "nobody" { "" } else { value }));
        let value =
            Converter { world, names: &self.names }.for_field(info, &toml).map_err(explain)?;
        Ok(Order::Set {
            name: name.into(),
            field: program.field(name).map_err(|it| it.to_string())?,
            value,
        })
    }

    /// The [bits](Field::to_bits) of each field that it writes for anyone.
    pub fn written_fields(&self) -> HashSet<u64> {
        let by_actions = self.deeds.iter().flat_map(Deed::fields).map(Field::to_bits);
        let jittered = self.jitters.iter().filter_map(|jitter| match jitter.spread {
            Spread::Floats(field, ..) => Some(field.to_bits()),
            Spread::Ints(field, ..) => Some(field.to_bits()),
            Spread::Points(field, ..) => Some(field.to_bits()),
            Spread::Bools(field, _) => Some(field.to_bits()),
            Spread::Choices(field, _) => Some(field.to_bits()),
            Spread::References(field, _) => Some(field.to_bits()),
            Spread::Lists(field, ..) => Some(field.to_bits()),
            Spread::Event(_) => None,
        });
        let set = self.cues.iter().filter_map(|cue| match cue.order {
            Order::Set { field, .. } => Some(field.to_bits()),
            Order::Send { .. } | Order::Despawn => None,
        });
        set.chain(by_actions).chain(jittered).collect()
    }
}

/// How an action goes.
pub struct Deed {
    pub action: Action,
    pub pace: Pace,
    /// By the entity's count of starts; the last one repeats.
    pub results: Vec<Outcome>,
    /// The odds that a start fails, whatever those say.
    pub fails: f64,
    /// What its success does to the entity that acts, and to those in each of these arguments.
    pub own: Effect,
    pub others: Vec<(String, Effect)>,
}

impl Deed {
    pub fn has_effect(&self) -> bool {
        !self.own.is_empty() || !self.others.is_empty()
    }

    pub fn needs_arguments(&self) -> bool {
        self.own.needs_arguments() || !self.others.is_empty()
    }

    /// Whether all that start it fare alike, with nothing to keep for each.
    pub fn is_uniform(&self) -> bool {
        self.results.len() == 1 && self.fails == 0.0 && !self.needs_arguments()
    }

    fn fields(&self) -> impl Iterator<Item = Field<Value>> {
        let effects = self.others.iter().map(|it| &it.1).chain([&self.own]);
        effects.flat_map(|it| &it.changes).map(|it| it.field)
    }

    /// Has its success befall those whom `doer` gave it.
    pub fn affect_others(&self, world: &mut World, doer: Entity, arguments: &Arguments) {
        for (name, effect) in &self.others {
            let given = match argument(arguments, name) {
                Some(Value::List(items)) => &items[..],
                one => one.map(std::slice::from_ref).unwrap_or_default(),
            };
            for value in given {
                if let &Value::Entity(Some(entity)) = value {
                    effect.apply(&mut (&mut *world, entity), doer, arguments);
                }
            }
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Pace {
    AtOnce,
    Pending(u64),
    Polled(u64),
}

#[derive(Clone, Copy)]
pub enum Answer {
    Field(Field<bool>),
    /// Changes now and then, by the seed.
    Random,
}

/// One thing that the game does to one entity.
pub struct Cue {
    /// It is done before this tick.
    pub tick: u64,
    /// To whom. Nothing is done to one who is gone.
    pub entity: Entity,
    /// What it is.
    pub order: Order,
}

/// What a [`Cue`] does.
#[expect(missing_docs, reason = "each variant describes its fields")]
pub enum Order {
    /// Writes the field called `name`.
    Set { name: String, field: Field<Value>, value: Value },
    /// Sends the event called `name`.
    Send { name: String, event: EventId },
    /// Despawns the entity.
    Despawn,
}

impl Cue {
    /// Does it now.
    pub(crate) fn carry_out(&self, world: &mut World) -> Result<(), sbvm_runtime::Error> {
        match &self.order {
            _ if !world.is_alive(self.entity) => {}
            Order::Set { field, value, .. } => world.set(self.entity, *field, value)?,
            &Order::Send { event, .. } => world.send(self.entity, event)?,
            Order::Despawn => _ = world.despawn(self.entity),
        }
        Ok(())
    }
}

/// Random writes to one field, or sends of one event, on every tick.
pub struct Jitter {
    pub crowd: Crowd,
    pub share: f64,
    pub spread: Spread,
}

pub enum Crowd {
    /// All that were spawned from a template.
    Template(String),
    Some(Vec<Entity>),
}

/// A field and the values that it is given, or an event.
pub enum Spread {
    Floats(Field<f64>, f64, f64),
    Ints(Field<i64>, i64, i64),
    /// Within the box that has these two corners.
    Points(Field<Point>, Point, Point),
    /// Either of two, which may be the same.
    Bools(Field<bool>, [bool; 2]),
    Choices(Field<Value>, Vec<Value>),
    /// Any of these, or nobody if there are none.
    References(Field<Option<Entity>>, Vec<Entity>),
    /// A list of so many of these.
    Lists(Field<Vec<Entity>>, Vec<Entity>, usize),
    Event(EventId),
}

impl Spread {
    /// Any of `values`. Bools can be written in bulk without a [`Value`] for each.
    pub fn among(field: Field<Value>, values: Vec<Value>) -> Self {
        match values[..] {
            [Value::Bool(a), Value::Bool(b)] => {
                Spread::Bools(Field::from_bits(field.to_bits()), [a, b])
            }
            _ => Spread::Choices(field, values),
        }
    }
}
