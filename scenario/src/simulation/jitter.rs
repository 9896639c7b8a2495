//! Draws and makes a jitter's writes. They depend only on the seed and the tick, so a resumed run
//! makes the same ones.

use sbvm_base::hash;
use sbvm_runtime::{Entity, Field, FieldType, Point, World};

use crate::scenario::{Crowd, Jitter, Script, Spread};

pub struct Writes<'s> {
    jitter: &'s Jitter,
    /// Whether some of the crowd may be gone.
    has_departures: bool,
    /// Who is written, unless the whole template is.
    entities: Vec<Entity>,
    floats: Vec<f64>,
    /// Integers, or positions among choices.
    ints: Vec<i64>,
    bools: Vec<bool>,
    points: Vec<Point>,
    references: Vec<Option<Entity>>,
    /// It never shrinks, so that the lists keep their memory. One for each of `entities` is in use.
    lists: Vec<Vec<Entity>>,
}

impl<'s> Writes<'s> {
    pub fn new(jitter: &'s Jitter, script: &Script) -> Self {
        let (entities, floats, ints, bools, points, references, lists) = Default::default();
        let has_departures = script.has_departures;
        Writes { jitter, has_departures, entities, floats, ints, bools, points, references, lists }
    }

    /// The template, if one call can write all of it.
    fn column(&self) -> Option<&'s str> {
        match (&self.jitter.crowd, &self.jitter.spread) {
            (Crowd::Template(name), Spread::Floats(..) | Spread::Ints(..) | Spread::Points(..))
                if self.jitter.share == 1.0 && !self.has_departures =>
            {
                Some(name)
            }
            _ => None,
        }
    }

    pub fn draw(&mut self, script: &'s Script, nth: u64, world: &World) {
        let tick = world.ticks();
        let crowd = match &self.jitter.crowd {
            Crowd::Template(name) => script.names.members(name),
            Crowd::Some(entities) => entities,
        };
        let (stream, mut drawn) = (hash::draw(script.seed, 0, nth, tick), 0);
        let mut bits = || {
            drawn += 1;
            hash::combine(stream, drawn)
        };
        let count = (crowd.len() as f64 * self.jitter.share + hash::float_between(bits(), 0.0, 1.0))
            as usize;
        let mut count = match self.jitter.spread {
            Spread::References(..) | Spread::Lists(..) | Spread::Points(..) if tick == 0 => {
                crowd.len()
            }
            _ => count.min(crowd.len()),
        };
        self.entities.clear();
        if self.column().is_none() {
            // One from each of `count` equal stretches, so that none is picked twice.
            let bound =
                |stretch: usize| (stretch as u64 * crowd.len() as u64 / count as u64) as i64;
            self.entities.extend(
                (0..count).map(|at| {
                    crowd[hash::int_between(bits(), bound(at), bound(at + 1) - 1) as usize]
                }),
            );
        }
        if self.has_departures {
            self.entities.retain(|&entity| world.is_alive(entity));
            count = self.entities.len();
        }
        self.floats.clear();
        self.ints.clear();
        self.bools.clear();
        self.points.clear();
        self.references.clear();
        match self.jitter.spread {
            Spread::Floats(_, low, high) => {
                self.floats.extend((0..count).map(|_| hash::float_between(bits(), low, high)))
            }
            Spread::Ints(_, low, high) => {
                self.ints.extend((0..count).map(|_| hash::int_between(bits(), low, high)))
            }
            Spread::Bools(_, both) => self
                .bools
                .extend((0..count).map(|_| both[hash::int_between(bits(), 0, 1) as usize])),
            Spread::Choices(_, ref choices) => {
                self.ints.extend(
                    (0..count).map(|_| hash::int_between(bits(), 0, choices.len() as i64 - 1)),
                );
            }
            Spread::References(_, ref targets) => {
                self.references.extend((0..count).map(|_| pick(targets, bits())));
            }
            Spread::Points(_, low, high) => {
                let mut between = |low: f32, high: f32| {
                    hash::float_between(bits(), low.into(), high.into()) as f32
                };
                let point = |_| {
                    Point::new(
                        between(low.x, high.x),
                        between(low.y, high.y),
                        between(low.z, high.z),
                    )
                };
                self.points.extend((0..count).map(point));
            }
            Spread::Event(_) => {}
            Spread::Lists(_, ref targets, items) => {
                self.lists.resize_with(self.lists.len().max(count), Vec::new);
                for list in &mut self.lists[..count] {
                    list.clear();
                    list.reserve_exact(items);
                    list.extend((0..items).map_while(|_| pick(targets, bits())));
                }
            }
        }
    }

    pub fn apply(&self, world: &mut World) -> Result<(), sbvm_runtime::Error> {
        match self.jitter.spread {
            Spread::Floats(field, ..) => self.write(world, field, &self.floats),
            Spread::Ints(field, ..) => self.write(world, field, &self.ints),
            Spread::Bools(field, _) => self.write(world, field, &self.bools),
            Spread::Points(field, ..) => self.write(world, field, &self.points),
            Spread::References(field, _) => self.write(world, field, &self.references),
            Spread::Lists(field, ..) => {
                self.write(world, field, &self.lists[..self.entities.len()])
            }
            Spread::Event(event) => world.send_many(&self.entities, event),
            Spread::Choices(field, ref choices) => self
                .entities
                .iter()
                .zip(&self.ints)
                .try_for_each(|(&it, &at)| world.set(it, field, &choices[at as usize])),
        }
    }

    fn write<T: FieldType>(
        &self,
        world: &mut World,
        field: Field<T>,
        values: &[T],
    ) -> Result<(), sbvm_runtime::Error> {
        match self.column() {
            Some(template) => world.set_column(template, field, values),
            None => world.set_many(&self.entities, field, values),
        }
    }

    pub fn bytes(&self) -> usize {
        let items: usize = self.lists.iter().map(Vec::capacity).sum();
        8 * (self.entities.capacity() + self.floats.capacity() + self.ints.capacity() + items)
            + self.bools.capacity()
            + size_of::<Point>() * self.points.capacity()
            + size_of::<Option<Entity>>() * self.references.capacity()
            + size_of::<Vec<Entity>>() * self.lists.capacity()
    }
}

fn pick(targets: &[Entity], bits: u64) -> Option<Entity> {
    let last = targets.len().checked_sub(1)?;
    Some(targets[hash::int_between(bits, 0, last as i64) as usize])
}
