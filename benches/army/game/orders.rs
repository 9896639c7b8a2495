//! The players. Every two seconds each selects some units, and tells them something at random.

use std::ops::Range;

use super::map::{
    DEER, FIRST_HEALER, FIRST_SPEAR, SLOTS_PER_FRONT, SUPPLIES_PER_TEAM, TEAM_SIZE, Team,
};
use super::{BEATS_PER_SECOND, Game, Id, News, Point, Slot};

const BEATS_PER_COMMAND: u32 = 2 * BEATS_PER_SECOND;

// Members of a team.
const EVERYONE: Range<u32> = 0..TEAM_SIZE;
const WORKERS: Range<u32> = 0..FIRST_SPEAR;
const SOLDIERS: Range<u32> = FIRST_SPEAR..FIRST_HEALER;
const SOLDIERS_AND_HEALERS: Range<u32> = FIRST_SPEAR..TEAM_SIZE;

// The formation in which a selection is sent.
const RANK_LENGTH: i32 = 4;
const SPACING: i32 = 30;

#[derive(Clone, Copy)]
#[repr(u8)]
pub enum Stance {
    /// Fights whom it sees.
    Aggressive,
    /// Fights near its post.
    Defensive,
    /// Fights whom it can reach.
    Holding,
}

#[derive(Clone, Copy, PartialEq)]
#[repr(u8)]
pub enum Verb {
    None,
    Walk,
    /// Walks, and fights on the way.
    Raid,
    Attack,
    Gather,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Order {
    pub verb: Verb,
    /// Whom to attack, or what to gather from.
    pub mark: Id,
    to: Point,
}

impl Order {
    pub const NONE: Order = Order { verb: Verb::None, mark: Id::NOBODY, to: Point::CENTRE };
}

impl Game {
    pub(super) fn give_orders(&mut self) {
        let teams = self.slot_count() as u32 / SLOTS_PER_FRONT * 2;
        let period = self.pace.ticks(BEATS_PER_COMMAND);
        for nth in (self.tick % period..teams).step_by(period as usize) {
            self.command(Team::nth(nth));
        }
    }

    pub(super) fn begin_next_order(&mut self, slot: Slot) {
        let next = self.later_orders[slot].pop_front().unwrap_or(Order::NONE);
        self.begin_order(slot, next);
    }

    /// Gives an order, at once or for later. One without a verb changes the stance instead.
    fn command(&mut self, team: Team) {
        let (verb, selection, mark) = self.draw_command(team);
        let corner = self.near(Point::CENTRE, 600);
        let is_queued = self.roll(3) == 0;
        let stance = [Stance::Aggressive, Stance::Defensive, Stance::Holding][self.dice.below(3)];
        let Some(mark) = mark.map_or(Some(Id::NOBODY), |slot| self.occupant(slot)) else { return };

        for (place, member) in (0..).zip(selection) {
            let slot = team.member(member);
            if self.is_vacant(slot) {
                continue;
            }
            let (file, rank) = (place % RANK_LENGTH, place / RANK_LENGTH);
            let to = Point { x: corner.x + SPACING * file, y: corner.y + SPACING * rank };
            let order = Order { verb, mark, to };
            if verb == Verb::None {
                self.stance[slot] = stance;
                self.news[slot] |= News::ORDERED;
            } else if is_queued && self.order[slot].verb != Verb::None {
                self.later_orders[slot].push_back(order);
            } else {
                self.later_orders[slot].clear();
                self.begin_order(slot, order);
            }
        }
    }

    /// The verb, the members whom it is for, and its mark.
    fn draw_command(&mut self, team: Team) -> (Verb, Range<u32>, Option<Slot>) {
        match self.roll(10) {
            0..5 => (Verb::Raid, self.select(10, SOLDIERS_AND_HEALERS), None),
            5 => (Verb::Walk, self.select(6, EVERYONE), None),
            6 => {
                let squad = self.select(4, SOLDIERS);
                (Verb::Attack, squad, Some(team.enemy().member(self.roll(TEAM_SIZE))))
            }
            7 => (Verb::Attack, self.select(2, SOLDIERS), Some(team.front.deer(self.roll(DEER)))),
            8 => {
                let gang = self.select(4, WORKERS);
                (Verb::Gather, gang, Some(team.supply(self.roll(SUPPLIES_PER_TEAM))))
            }
            _ => (Verb::None, self.select(8, SOLDIERS), None),
        }
    }

    /// A random run of `count` members.
    fn select(&mut self, count: u32, among: Range<u32>) -> Range<u32> {
        let first = among.start + self.roll(among.end - among.start - count + 1);
        first..first + count
    }

    fn begin_order(&mut self, slot: Slot, order: Order) {
        self.order[slot] = order;
        if matches!(order.verb, Verb::Walk | Verb::Raid) {
            self.post[slot] = order.to;
        }
        self.news[slot] |= News::ORDERED;
    }
}
