//! A game passes `set_many` the same entities on every tick, but for births and deaths. Those are
//! resolved once, as a [`Group`] is, and after that only compared.

use super::group::Group;
use crate::Entity;

/// Resolving a list costs about as much as two writes to it, so a list must earn that first.
const SIGHTINGS: u32 = 8;
/// A list is known by so many of its entities, of which three quarters must be the same.
const SAMPLES: usize = 8;
const LISTS: usize = 4;

#[derive(Default)]
struct List {
    sample: [u64; SAMPLES],
    sightings: u32,
    group: Group,
}

/// The most recent list comes first.
#[derive(Default)]
pub(crate) struct Remembered([List; LISTS]);

impl Remembered {
    /// A shorter list is not worth remembering.
    pub const SHORTEST: usize = 1024;

    /// A group of just these entities, if they have been seen often enough.
    pub fn recall(&mut self, entities: &[Entity]) -> Option<&Group> {
        let start = entities.first_chunk::<{ Self::SHORTEST }>()?;
        let sample = std::array::from_fn(|at| start[at * Self::SHORTEST / SAMPLES].to_bits());
        let is_alike = |list: &List| {
            4 * list.sample.iter().zip(&sample).filter(|(a, b)| a == b).count() >= 3 * SAMPLES
        };
        let found = self.0.iter().position(is_alike);
        self.0[..=found.unwrap_or(LISTS - 1)].rotate_right(1);
        let list = &mut self.0[0];
        if found.is_none() {
            *list = List::default();
        }
        (list.sample, list.sightings) = (sample, list.sightings.saturating_add(1));
        let most_changes = match list.sightings {
            ..SIGHTINGS => return None,
            SIGHTINGS => entities.len(),
            _ => entities.len() / 8,
        };
        if !list.group.follow(entities, most_changes) {
            *list = List::default();
            return None;
        }
        Some(&list.group)
    }

    pub fn bytes(&self) -> u64 {
        self.0.iter().map(|list| list.group.bytes()).sum()
    }
}
