//! Carries out what the AI starts.

use super::{Game, Id, News, Point, Slot};

// In a beat.
const WALK_SPEED: f32 = 20.0;
const CHASE_SPEED: f32 = 22.0;
const FLEE_SPEED: f32 = 24.0;
const ROAM_SPEED: f32 = 8.0;

const FLEE_BEATS: u32 = 10;
const ROAM_BEATS: u32 = 15;
/// For one strike, or one healing.
const BLOW_BEATS: u32 = 5;
const BEATS_PER_LOAD: u32 = 4;

const DAMAGE: i32 = 10;
const HEALING: i32 = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(u8)]
pub enum Act {
    /// Only ends the task under way, as every other act does first.
    Stop,
    Idle,
    Walk,
    Chase,
    Strike,
    Heal,
    Flee,
    Approach,
    Gather,
    Deliver,
    Roam,
    NextOrder,
}

impl Act {
    /// All that an AI can start, by name.
    pub const ALL: [(&str, Act); 11] = [
        ("Idle", Act::Idle),
        ("Walk", Act::Walk),
        ("Chase", Act::Chase),
        ("Strike", Act::Strike),
        ("Heal", Act::Heal),
        ("Flee", Act::Flee),
        ("Approach", Act::Approach),
        ("Gather", Act::Gather),
        ("Deliver", Act::Deliver),
        ("Roam", Act::Roam),
        ("NextOrder", Act::NextOrder),
    ];
}

/// What an AI asks of the game.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct Start {
    pub slot: Slot,
    pub act: Act,
    pub whom: Id,
    pub to: Point,
}

impl Start {
    /// Without arguments.
    pub fn new(slot: Slot, act: Act) -> Start {
        Start { slot, act, whom: Id::NOBODY, to: Point::default() }
    }
}

#[derive(Clone, Copy)]
pub struct Task {
    act: Act,
    whom: Id,
    to: Point,
    /// In ticks.
    age: u32,
}

impl Task {
    pub const NONE: Task = Task { act: Act::Stop, whom: Id::NOBODY, to: Point::CENTRE, age: 0 };
}

impl Game {
    pub(super) fn begin_task(&mut self, Start { slot, act, whom, to }: Start) {
        self.end_task(slot);
        match act {
            Act::Stop => {}
            Act::NextOrder => self.begin_next_order(slot),
            _ => self.task[slot] = Task { act, whom, to, age: 0 },
        }
        if act == Act::Gather {
            self.add_diggers(whom, 1);
        }
    }

    pub(super) fn end_task(&mut self, slot: Slot) {
        let task = std::mem::replace(&mut self.task[slot], Task::NONE);
        if task.act == Act::Gather {
            self.add_diggers(task.whom, -1);
        }
    }

    pub(super) fn run_tasks(&mut self) {
        for slot in self.slots() {
            if self.advance(slot) {
                self.end_task(slot);
                self.news[slot] |= News::DONE;
            }
        }
    }

    /// Returns whether the task is done.
    fn advance(&mut self, slot: Slot) -> bool {
        self.task[slot].age += 1;
        let Task { act, whom, to, age } = self.task[slot];
        match act {
            Act::Stop | Act::Idle | Act::NextOrder => false,
            Act::Walk => self.walk(slot, to, WALK_SPEED),
            Act::Approach => self.walk(slot, self.position[whom.slot], WALK_SPEED),
            Act::Chase => {
                self.walk(slot, self.position[whom.slot], CHASE_SPEED);
                false
            }
            Act::Flee => {
                self.walk(slot, self.position[whom.slot], -FLEE_SPEED);
                age == self.pace.ticks(FLEE_BEATS)
            }
            Act::Roam => {
                if age == 1 {
                    self.task[slot].to = self.anywhere();
                }
                self.walk(slot, self.task[slot].to, ROAM_SPEED)
                    || age == self.pace.ticks(ROAM_BEATS)
            }
            Act::Strike | Act::Heal if age < self.pace.ticks(BLOW_BEATS) => false,
            Act::Strike | Act::Heal if !self.is_alive(whom) => true,
            Act::Strike => {
                self.add_hp(whom.slot, -DAMAGE);
                self.attacker[whom.slot] = self.id(slot);
                self.news[whom.slot] |= News::HIT;
                true
            }
            Act::Heal => {
                self.add_hp(whom.slot, HEALING);
                true
            }
            Act::Gather => {
                if age.is_multiple_of(self.pace.ticks(BEATS_PER_LOAD)) {
                    self.hp[whom.slot] -= 1;
                    self.load[slot] += 1;
                    self.news[slot] |= News::LOAD;
                }
                false
            }
            Act::Deliver => {
                let is_there = self.walk(slot, self.position[whom.slot], WALK_SPEED);
                if is_there {
                    self.banked += std::mem::take(&mut self.load[slot]) as u64;
                    self.news[slot] |= News::LOAD;
                }
                is_there
            }
        }
    }

    /// Takes a step, which is away from `to` if `speed` is negative. Returns whether it is there.
    fn walk(&mut self, slot: Slot, to: Point, speed: f32) -> bool {
        let scale = self.pace.ticks(1) as i32;
        let (from, to) = (self.exact_position[slot], to.times(scale));
        let gap =
            (((to.x - from.x) as f32).powi(2) + ((to.y - from.y) as f32).powi(2)).sqrt().max(1.0);
        let share = (speed / gap).min(1.0);
        let stride = |from: i32, to: i32| from + ((to - from) as f32 * share) as i32;
        let [x, y] = [stride(from.x, to.x), stride(from.y, to.y)];
        self.exact_position[slot] = Point { x, y };
        self.position[slot] = Point { x: x / scale, y: y / scale };
        gap <= speed
    }

    fn add_hp(&mut self, slot: Slot, change: i32) {
        self.hp[slot] = (self.hp[slot] + change).min(self.kind[slot].max_hp());
        self.news[slot] |= News::HP;
    }

    fn add_diggers(&mut self, supply: Id, change: i32) {
        if self.is_alive(supply) {
            self.diggers[supply.slot] += change;
            self.news[supply.slot] |= News::DIGGERS;
        }
    }
}
