//! Constants: as text for the source, and as values for the host to store.

use super::Generator;
use super::vocabulary::{KIT, MOODS, MOTTOES, Sort, TRADES};
use crate::calendar::{HOUR, MINUTE, SECOND};
use crate::{Spawn, Value};

/// Whether numbers in a constant may be ranges.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ranges {
    Allowed,
    Forbidden,
}

impl Generator<'_, '_> {
    /// A constant in source form. Its lists are not empty, so they show their items' type.
    pub(super) fn constant(&mut self, sort: Sort, ranges: Ranges) -> String {
        match sort {
            Sort::Int | Sort::Float if ranges == Ranges::Allowed && self.dice.one_in(3) => {
                self.range(sort)
            }
            Sort::Bool => self.dice.one_in(2).to_string(),
            // The lowest int has no literal of its own.
            Sort::Int => self.int().max(-i64::MAX).to_string(),
            Sort::Float => format!("{:?}", self.float()),
            Sort::Time => clock_text(self.time()),
            Sort::Duration => duration_text(self.duration()),
            Sort::Text => format!("{:?}", self.dice.pick(MOTTOES)),
            Sort::Mood => self.dice.pick(MOODS).to_owned(),
            Sort::Trade => self.dice.pick(TRADES).to_owned(),
            Sort::Folk | Sort::Stranger => self.dice.pick(self.characters).to_owned(),
            Sort::Point => format!("point({:?}, {:?})", self.float() * 8.0, self.float() * 0.8),
            Sort::Kit => {
                // Out of order, because draws follow the order of the names and not of the source.
                let members = self.dice.deal(KIT.to_vec(), KIT.len());
                let member = |(name, sort)| format!("{name}: {}", self.constant(sort, ranges));
                format!("{{ {} }}", members.into_iter().map(member).collect::<Vec<_>>().join(", "))
            }
            Sort::List(&item) => {
                format!(
                    "[{}]",
                    self.several(1, 3, |this, _| this.constant(item, ranges)).join(", ")
                )
            }
        }
    }

    /// A range of ints or floats.
    pub(super) fn range(&mut self, sort: Sort) -> String {
        let (low, width) = (self.dice.int(-1, 3), self.dice.int(1, 5));
        match sort {
            Sort::Float => format!("{:?}..{:?}", low as f64 / 8.0, (low + width) as f64 / 8.0),
            _ if self.dice.one_in(16) => format!("{}..{}", -i64::MAX, i64::MAX),
            _ => format!("{low}..{}", low + width),
        }
    }

    /// A value for the host to store. It takes liberties that no source can.
    pub(super) fn value(&mut self, sort: Sort) -> Value {
        match sort {
            Sort::Bool => Value::Bool(self.dice.one_in(2)),
            Sort::Int => Value::Int(self.int()),
            Sort::Float if self.dice.one_in(16) => {
                Value::Float(self.dice.pick(&[f64::MAX, f64::MIN, f64::MIN_POSITIVE, -0.0, 0.1]))
            }
            Sort::Float => Value::Float(self.float()),
            Sort::Time => Value::Time(self.time()),
            Sort::Duration => Value::Duration(self.duration()),
            Sort::Text if self.dice.one_in(5) => Value::Text("in no source".to_owned()),
            Sort::Text => Value::Text(self.dice.pick(MOTTOES).to_owned()),
            Sort::Mood => Value::Symbol(self.dice.pick(MOODS).to_owned()),
            Sort::Trade if self.dice.one_in(5) => Value::Symbol("unheard_of".to_owned()),
            Sort::Trade => Value::Symbol(self.dice.pick(TRADES).to_owned()),
            Sort::Stranger if self.dice.one_in(2) => self.object(&[("health", Sort::Int)]),
            Sort::Folk | Sort::Stranger => {
                Value::Entity((!self.dice.one_in(8)).then(|| self.actor()))
            }
            Sort::Kit => self.object(KIT),
            Sort::Point if self.dice.one_in(16) => {
                Value::Point([f32::MAX, f32::MIN, f32::MIN_POSITIVE])
            }
            Sort::Point => Value::Point([
                self.dice.int(0, 4) as f32,
                self.float() as f32,
                self.dice.int(0, 1) as f32,
            ]),
            Sort::List(&item) => Value::List(self.several(0, 3, |this, _| this.value(item))),
        }
    }

    /// Now and then a member is missing, or of the wrong type.
    fn object(&mut self, members: &[(&str, Sort)]) -> Value {
        let member = |&(name, sort): &(&str, Sort)| match self.dice.below(12) {
            0..=9 => Some((name.to_owned(), self.value(sort))),
            10 => Some((name.to_owned(), self.value(Sort::Text))),
            _ => None,
        };
        Value::Object(members.iter().filter_map(member).collect())
    }

    /// A character, the institution, the location or a spawned entity, alive or not.
    pub(super) fn actor(&mut self) -> Spawn {
        let named = self.named_entities();
        if self.spawned == 0 || !self.dice.one_in(2) {
            return Spawn(self.dice.int(1, named as i64) as u64);
        }
        // Crowds are stored in blocks, whose edges are where mistakes hide.
        let position = match self.dice.below(4) {
            0 => self.dice.pick(&[0, 63, 64, 255, 256, 511, 512, 1023, 1024]).min(self.spawned - 1),
            _ => self.dice.below(self.spawned as usize) as u64,
        };
        Spawn(named + self.relationship_entities + 1 + position)
    }

    /// The characters, the institution and the location.
    pub(super) fn named_entities(&self) -> u64 {
        self.characters.len() as u64 + 2
    }

    fn int(&mut self) -> i64 {
        match self.dice.one_in(14) {
            true => self.dice.pick(&[i64::MAX, i64::MIN, -1, -7, 1 << 31, 1 << 32, (1 << 53) + 1]),
            false => self.dice.int(0, 6) - 1,
        }
    }

    fn float(&mut self) -> f64 {
        (self.dice.int(0, 9) - 1) as f64 / 8.0
    }

    fn time(&mut self) -> i64 {
        self.dice.int(0, 3) * 6 * HOUR
    }

    fn duration(&mut self) -> i64 {
        self.dice.pick(&[SECOND, 90 * MINUTE, 6 * HOUR, 25 * HOUR])
    }
}

pub(super) fn clock_text(millis: i64) -> String {
    format!("{:02}:{:02}", millis / HOUR, millis % HOUR / MINUTE)
}

/// Spells whole seconds as a compound duration, such as `1h30m`.
pub(super) fn duration_text(mut millis: i64) -> String {
    let part = |(unit, length): (char, i64)| {
        let count = millis / length;
        millis %= length;
        (count > 0).then(|| format!("{count}{unit}"))
    };
    let units = [('d', 24 * HOUR), ('h', HOUR), ('m', MINUTE), ('s', SECOND)];
    units.into_iter().filter_map(part).collect()
}
