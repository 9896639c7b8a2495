//! Who is alive. A slot is filled again five seconds after a death.

use super::perception::NOBODY_SEEN;
use super::{BEATS_PER_SECOND, Game, Kind, News, Order, Slot, Stance};

const VACANT_BEATS: u32 = 5 * BEATS_PER_SECOND;

/// The tick of a birth.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(transparent)]
pub struct Life(pub u32);

impl Life {
    pub const VACANT: Life = Life(0);
}

/// A slot, and which of its lives is meant.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct Id {
    pub slot: Slot,
    pub life: Life,
}

impl Id {
    /// It is never alive, so that one comparison tests for both nobody and the dead.
    pub const NOBODY: Id = Id { slot: Slot(0), life: Life(u32::MAX) };

    /// For how long a deer grazes.
    #[inline]
    pub fn graze_beats(self) -> u32 {
        5 + (self.slot.0 + self.life.0) % 20
    }

    pub fn graze_millis(self) -> u32 {
        self.graze_beats() * 1000 / BEATS_PER_SECOND
    }
}

impl Game {
    #[inline]
    pub fn is_vacant(&self, slot: Slot) -> bool {
        self.life[slot] == Life::VACANT
    }

    /// Who is in a slot that is not vacant.
    #[inline]
    pub fn id(&self, slot: Slot) -> Id {
        Id { slot, life: self.life[slot] }
    }

    #[inline]
    pub fn is_alive(&self, id: Id) -> bool {
        self.life[id.slot] == id.life
    }

    #[inline]
    pub fn is_hurt(&self, slot: Slot) -> bool {
        self.hp[slot] < self.kind[slot].max_hp()
    }

    pub(super) fn occupant(&self, slot: Slot) -> Option<Id> {
        (!self.is_vacant(slot)).then(|| self.id(slot))
    }

    pub(super) fn remove_dead(&mut self) {
        for slot in self.slots() {
            if self.hp[slot] <= 0 && !self.is_vacant(slot) {
                self.end_task(slot);
                self.life[slot] = Life::VACANT;
                self.news[slot] = News::DIED;
                self.births.push_back((self.tick + self.pace.ticks(VACANT_BEATS), slot));
                self.deaths += 1;
            }
        }
    }

    pub(super) fn give_birth(&mut self) {
        while let Some((_, slot)) = self.births.pop_front_if(|(due, _)| *due <= self.tick) {
            let kind = self.kind[slot];
            let position = match kind {
                Kind::Deer => self.anywhere(),
                Kind::Depot => slot.team().home(),
                Kind::Supply => self.near(slot.team().home(), 400),
                _ => self.near(slot.team().home(), 150),
            };
            self.life[slot] = Life(self.tick);
            self.position[slot] = position;
            self.exact_position[slot] = position.times(self.pace.ticks(1) as i32);
            self.post[slot] = position;
            self.hp[slot] = kind.max_hp();
            self.load[slot] = 0;
            self.diggers[slot] = 0;
            self.stance[slot] = Stance::Aggressive;
            self.order[slot] = Order::NONE;
            self.later_orders[slot].clear();
            self.attacker[slot] = Id::NOBODY;
            self.seen[slot] = NOBODY_SEEN;
            self.news[slot] = News::BORN;
            if kind == Kind::Supply {
                self.list_supplies(slot.team());
            }
        }
    }
}
