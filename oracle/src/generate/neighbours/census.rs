//! Who has spawned so far, and values that refer to them.

use arbitrary::Unstructured;
use sbvm_base::hash;

use super::{DECLARED, Group, Sort};
use crate::generate::dice::Dice;
use crate::{Spawn, Value};

const LONGEST_LIST: usize = 12;

pub(super) struct Census {
    /// Each entity's template, in spawn order. A declared entity has none.
    templates: Vec<Option<&'static str>>,
    /// The living of each [`Group`].
    groups: [Vec<Spawn>; 3],
    dead: Vec<Spawn>,
}

/// How references are spread over their targets.
#[derive(Clone, Copy)]
pub(super) enum Spread {
    /// Each target has a few readers, far apart.
    Anywhere,
    /// Readers are mostly in their target's block.
    Near,
    /// A few targets have all the readers, and lists are short, so that many are equal.
    Hubs,
}

impl Census {
    pub(super) fn new() -> Self {
        let mut census =
            Census { templates: Vec::new(), groups: Default::default(), dead: Vec::new() };
        DECLARED.into_iter().for_each(|(group, count)| census.add(None, group, count));
        census
    }

    pub(super) fn add(&mut self, template: Option<&'static str>, group: Group, count: usize) {
        for _ in 0..count {
            self.templates.push(template);
            self.groups[group as usize].push(Spawn(self.templates.len() as u64));
        }
    }

    pub(super) fn remove(&mut self, entity: Spawn) {
        self.groups.iter_mut().for_each(|group| group.retain(|&it| it != entity));
        self.dead.push(entity);
    }

    pub(super) fn spawned(&self) -> u64 {
        self.templates.len() as u64
    }

    pub(super) fn template(&self, entity: Spawn) -> Option<&'static str> {
        self.templates[entity.0 as usize - 1]
    }

    pub(super) fn living(&self, group: Group) -> &[Spawn] {
        &self.groups[group as usize]
    }

    /// Anyone of `group`, with a leaning to its hubs.
    pub(super) fn someone(&self, group: Group, dice: &mut Dice) -> Spawn {
        let spread = if dice.one_in(4) { Spread::Hubs } else { Spread::Anywhere };
        self.member(group, Spawn(1), spread, dice)
    }

    /// A value for `holder`. It depends on `key` and takes no dice, of which a crowd would need more
    /// than a case has.
    pub(super) fn value(&self, sort: Sort, holder: Spawn, spread: Spread, key: u64) -> Value {
        let word = |nth| hash::draw(key, holder.0, 0, nth).to_le_bytes();
        let bytes: Vec<_> = (0..if sort == Sort::List { 8 } else { 1 }).flat_map(word).collect();
        let mut bytes = Unstructured::new(&bytes);
        let dice = &mut Dice::new(&mut bytes);
        match sort {
            Sort::Bool => Value::Bool(dice.one_in(2)),
            Sort::Int => Value::Int(dice.int(0, 3)),
            Sort::Point => Value::Point([3, 2, 1].map(|most| dice.int(0, most) as f32)),
            Sort::Float => Value::Float(dice.pick(&[0.0, 0.25, 0.5, 0.75, 1.0])),
            Sort::Reference(_) if dice.one_in(16) => Value::Entity(None),
            Sort::Reference(group) => self.reference(group, holder, spread, dice),
            Sort::List => {
                let longest = match spread {
                    Spread::Hubs => 2,
                    _ => dice.pick(&[2, 4, LONGEST_LIST]),
                };
                let length = dice.between(0, longest);
                Value::List(
                    (0..length)
                        .map(|_| self.reference(Group::Folk, holder, spread, dice))
                        .collect(),
                )
            }
        }
    }

    fn reference(&self, group: Group, holder: Spawn, spread: Spread, dice: &mut Dice) -> Value {
        Value::Entity(Some(match dice.below(32) {
            28 | 29 => holder,
            30 => self.member(Group::Huts, holder, spread, dice),
            31 if !self.dead.is_empty() => dice.pick(&self.dead),
            _ => self.member(group, holder, spread, dice),
        }))
    }

    fn member(&self, group: Group, holder: Spawn, spread: Spread, dice: &mut Dice) -> Spawn {
        let members = self.living(group);
        let position = match spread {
            _ if members.is_empty() => return holder,
            Spread::Anywhere => dice.below(members.len()),
            Spread::Near => members.partition_point(|&it| it < holder) + dice.below(6),
            Spread::Hubs => dice.pick(&[0, members.len() / 2, members.len() - 1]),
        };
        members[position % members.len()]
    }
}
