//! The game's own state and systems. They hold sbvm's handles, and never touch its world.

pub mod actions;
mod buildings;
mod colonists;
mod grid;
mod news;
mod perception;
mod tasks;

use std::time::Duration;

use sbvm::{Entity, Ticket};

pub use buildings::{Building, BuildingKind};
pub use colonists::{Colonists, Job, Newborn};
use grid::Grid;
pub use news::{News, Shock};
pub use perception::Percepts;
pub use tasks::{Order, Start};

use crate::common::dice::Dice;

/// A tick on the town's clock.
pub const STEP: Duration = Duration::from_secs(2);

/// The side of a lot, which holds a house and a workplace.
const LOT_SIDE: f32 = 20.0;

/// One colonist in this many dies by chance on each tick.
const LIFESPAN: usize = 10_000;

type Point = [f32; 2];

/// Where the game keeps an entity: an index into its colonists or its buildings.
#[derive(Clone, Copy)]
enum Slot {
    Vacant,
    Colonist(u32),
    Building(u32),
}

#[derive(Default)]
pub struct Game {
    pub tick: u64,
    pub dice: Dice,
    /// Of every action that has started.
    pub checksum: u64,
    pub colonists: Colonists,
    /// Each lot's house, then its workplace.
    pub buildings: Vec<Building>,
    pub news: News,
    /// Who has died in this tick, and is yet to be buried.
    pub dead: Vec<Entity>,
    /// The actions that have ended since sbvm was last told.
    pub succeeded: Vec<Ticket>,
    pub failed: Vec<Ticket>,
    /// By [`Entity::number`].
    slots: Vec<Slot>,
    /// For each lot.
    residents: Vec<Vec<Entity>>,
    lots_per_row: usize,
    grid: Grid,
}

impl Game {
    /// A square of empty lots.
    pub fn new(lots: usize) -> Game {
        let lots_per_row = (lots as f64).sqrt().ceil() as usize;
        Game {
            residents: vec![Vec::new(); lots],
            lots_per_row,
            grid: Grid::new(lots_per_row as f32 * LOT_SIDE),
            ..Game::default()
        }
    }

    /// Needs, movement, the effects of actions, and chance.
    pub fn simulate(&mut self) {
        self.colonists.hunger.iter_mut().for_each(|it| *it = (*it + 0.0002).min(1.0));
        self.colonists.energy.iter_mut().for_each(|it| *it = (*it - 0.0001).max(0.0));
        self.advance_tasks();
        self.disturb_buildings();
        let count = self.colonists.entity.len();
        for _ in 0..(count + self.dice.below(LIFESPAN)) / LIFESPAN {
            self.dead.push(self.colonists.entity[self.dice.below(count)]);
        }
    }

    /// The index of a living colonist.
    pub fn colonist(&self, entity: Entity) -> Option<usize> {
        match self.slot(entity) {
            Slot::Colonist(index) => Some(index as usize),
            _ => None,
        }
    }

    fn building(&self, entity: Entity) -> Option<usize> {
        match self.slot(entity) {
            Slot::Building(index) => Some(index as usize),
            _ => None,
        }
    }

    fn position(&self, entity: Entity) -> Option<Point> {
        match self.slot(entity) {
            Slot::Vacant => None,
            Slot::Colonist(index) => Some(self.colonists.position[index as usize]),
            Slot::Building(index) => Some(self.buildings[index as usize].position),
        }
    }

    fn slot(&self, entity: Entity) -> Slot {
        self.slots.get(entity.number() as usize).copied().unwrap_or(Slot::Vacant)
    }

    fn set_slot(&mut self, entity: Entity, slot: Slot) {
        let number = entity.number() as usize;
        if self.slots.len() <= number {
            self.slots.resize(number + 1, Slot::Vacant);
        }
        self.slots[number] = slot;
    }

    /// The side of the town.
    fn side(&self) -> f32 {
        self.lots_per_row as f32 * LOT_SIDE
    }
}
