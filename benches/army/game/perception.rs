//! Who sees whom.

use super::map::{SUPPLIES_PER_TEAM, Team};
use super::{Game, Id, Kind, News, Slot};

pub const SIGHT_SQUARED: i32 = 300 * 300;
const DEER_SIGHT_SQUARED: i32 = 120 * 120;
const MOST_SEEN: usize = SUPPLIES_PER_TEAM as usize;

/// Nearest first, and filled up with [`Id::NOBODY`].
pub type Seen = [Id; MOST_SEEN];
pub const NOBODY_SEEN: Seen = [Id::NOBODY; MOST_SEEN];

impl Game {
    /// Everyone looks around once a second.
    pub(super) fn perceive(&mut self) {
        for slot in self.slots() {
            let turn = slot.front().0 + slot.place_in_front() + self.tick;
            if turn.is_multiple_of(self.pace.hz())
                && !self.is_vacant(slot)
                && let Some(seen) = self.look_around(slot)
                && seen != self.seen[slot]
            {
                self.see(slot, seen);
            }
        }
    }

    /// A depot sees its team's supplies.
    pub(super) fn list_supplies(&mut self, team: Team) {
        let mut supplies: Seen =
            std::array::from_fn(|nth| self.occupant(team.supply(nth as u32)).unwrap_or(Id::NOBODY));
        supplies.sort_by_key(|&supply| match supply {
            Id::NOBODY => i32::MAX,
            _ => self.position[supply.slot].distance_squared(team.home()),
        });
        self.see(team.depot(), supplies);
    }

    /// A soldier sees enemies, a healer hurt friends, and a deer people. The others do not look.
    fn look_around(&self, slot: Slot) -> Option<Seen> {
        let kind = self.kind[slot];
        let (candidates, sight_squared) = match kind {
            Kind::Spear | Kind::Archer => (slot.team().enemy().members(), SIGHT_SQUARED),
            Kind::Healer => (slot.team().members(), SIGHT_SQUARED),
            Kind::Deer => (slot.front().people(), DEER_SIGHT_SQUARED),
            Kind::Worker | Kind::Supply | Kind::Depot => return None,
        };
        let mut nearest = [(sight_squared, Id::NOBODY); MOST_SEEN];
        for other in Slot::all(candidates) {
            let distance = self.position[slot].distance_squared(self.position[other]);
            if distance < nearest[MOST_SEEN - 1].0
                && other != slot
                && !self.is_vacant(other)
                && (kind != Kind::Healer || self.is_hurt(other))
            {
                let place = nearest.partition_point(|&(nearer, _)| nearer <= distance);
                nearest.copy_within(place..MOST_SEEN - 1, place + 1);
                nearest[place] = (distance, self.id(other));
            }
        }
        Some(nearest.map(|(_, id)| id))
    }

    fn see(&mut self, slot: Slot, seen: Seen) {
        self.seen[slot] = seen;
        self.news[slot] |= News::SAW;
    }
}
