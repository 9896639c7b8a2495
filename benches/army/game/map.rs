//! The map is many fronts. Each has a fixed pool of slots: two teams, deer, supplies and depots.

use std::ops::{Index, IndexMut, Range};

pub const TEAM_SIZE: u32 = 46;
pub const DEER: u32 = 8;
pub const SUPPLIES_PER_TEAM: u32 = 4;

// Where each kind begins in a team, after the workers.
pub const FIRST_SPEAR: u32 = 16;
const FIRST_ARCHER: u32 = 32;
pub const FIRST_HEALER: u32 = 42;

// Where each kind begins in a front, after the teams.
const FIRST_DEER: u32 = 2 * TEAM_SIZE;
const FIRST_SUPPLY: u32 = FIRST_DEER + DEER;
const FIRST_DEPOT: u32 = FIRST_SUPPLY + 2 * SUPPLIES_PER_TEAM;

pub const SLOTS_PER_FRONT: u32 = FIRST_DEPOT + 2;
/// Supplies and depots do not think.
pub const NPCS_PER_FRONT: u32 = FIRST_SUPPLY;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct Point {
    pub x: i32,
    pub y: i32,
}

impl Point {
    /// Each front has coordinates of its own.
    pub const CENTRE: Point = Point { x: 1000, y: 1000 };

    pub fn times(self, factor: i32) -> Point {
        Point { x: self.x * factor, y: self.y * factor }
    }

    #[inline]
    pub fn distance_squared(self, other: Point) -> i32 {
        (self.x - other.x).pow(2) + (self.y - other.y).pow(2)
    }
}

#[derive(Clone, Copy, PartialEq)]
#[repr(u8)]
pub enum Kind {
    Worker,
    Spear,
    Archer,
    Healer,
    Deer,
    Supply,
    Depot,
}

impl Kind {
    /// A supply's are what is left to gather.
    #[inline]
    pub fn max_hp(self) -> i32 {
        match self {
            Kind::Worker => 40,
            Kind::Spear => 100,
            Kind::Archer | Kind::Healer => 60,
            Kind::Deer => 30,
            Kind::Supply => 150,
            Kind::Depot => 1,
        }
    }

    #[inline]
    pub fn reach_squared(self) -> i32 {
        match self {
            Kind::Worker => 30 * 30,
            Kind::Spear => 50 * 50,
            Kind::Archer => 220 * 220,
            Kind::Healer => 100 * 100,
            Kind::Deer | Kind::Supply | Kind::Depot => 0,
        }
    }

    #[inline]
    pub fn is_armed(self) -> bool {
        matches!(self, Kind::Spear | Kind::Archer)
    }
}

/// A place in the pool, which indexes the game's tables.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(transparent)]
pub struct Slot(pub u32);

impl Slot {
    pub fn all(numbers: Range<u32>) -> impl DoubleEndedIterator<Item = Slot> {
        numbers.map(Slot)
    }

    #[inline]
    pub fn front(self) -> Front {
        Front(self.0 / SLOTS_PER_FRONT)
    }

    #[inline]
    pub fn place_in_front(self) -> u32 {
        self.0 % SLOTS_PER_FRONT
    }

    pub fn kind(self) -> Kind {
        match self.place_in_front() {
            FIRST_DEPOT.. => Kind::Depot,
            FIRST_SUPPLY.. => Kind::Supply,
            FIRST_DEER.. => Kind::Deer,
            place => match place % TEAM_SIZE {
                FIRST_HEALER.. => Kind::Healer,
                FIRST_ARCHER.. => Kind::Archer,
                FIRST_SPEAR.. => Kind::Spear,
                _ => Kind::Worker,
            },
        }
    }

    /// Not for deer, which have none.
    #[inline]
    pub fn team(self) -> Team {
        let side = match self.place_in_front() {
            place @ FIRST_DEPOT.. => place - FIRST_DEPOT,
            place @ FIRST_SUPPLY.. => (place - FIRST_SUPPLY) / SUPPLIES_PER_TEAM,
            place => place / TEAM_SIZE,
        };
        Team { front: self.front(), side }
    }
}

impl<T> Index<Slot> for Vec<T> {
    type Output = T;

    fn index(&self, slot: Slot) -> &T {
        &self[slot.0 as usize]
    }
}

impl<T> IndexMut<Slot> for Vec<T> {
    fn index_mut(&mut self, slot: Slot) -> &mut T {
        &mut self[slot.0 as usize]
    }
}

#[derive(Clone, Copy)]
pub struct Front(pub u32);

impl Front {
    fn slot(self, place: u32) -> Slot {
        Slot(self.0 * SLOTS_PER_FRONT + place)
    }

    pub fn people(self) -> Range<u32> {
        self.slot(0).0..self.slot(FIRST_DEER).0
    }

    pub fn deer(self, nth: u32) -> Slot {
        self.slot(FIRST_DEER + nth)
    }
}

#[derive(Clone, Copy)]
pub struct Team {
    pub front: Front,
    /// 0 in the west, and 1 in the east.
    side: u32,
}

impl Team {
    pub fn nth(nth: u32) -> Team {
        Team { front: Front(nth / 2), side: nth % 2 }
    }

    pub fn enemy(self) -> Team {
        Team { side: 1 - self.side, ..self }
    }

    pub fn member(self, nth: u32) -> Slot {
        self.front.slot(self.side * TEAM_SIZE + nth)
    }

    pub fn members(self) -> Range<u32> {
        self.member(0).0..self.member(TEAM_SIZE).0
    }

    pub fn supply(self, nth: u32) -> Slot {
        self.front.slot(FIRST_SUPPLY + self.side * SUPPLIES_PER_TEAM + nth)
    }

    #[inline]
    pub fn depot(self) -> Slot {
        self.front.slot(FIRST_DEPOT + self.side)
    }

    pub fn home(self) -> Point {
        Point { x: 300 + 1400 * self.side as i32, ..Point::CENTRE }
    }
}
