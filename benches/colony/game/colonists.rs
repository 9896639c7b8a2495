//! The colonists, as dense columns in an order of the game's own.

use sbvm::Entity;

use super::tasks::Task;
use super::{Game, Point, Slot};
use crate::common::dice::Dice;

pub const FULL_HEALTH: i64 = 100;

#[derive(Clone, Copy, PartialEq)]
pub enum Job {
    Farmer,
    Miner,
    Merchant,
    Healer,
    Guard,
    Bandit,
}

impl Job {
    pub fn draw(dice: &mut Dice) -> Job {
        match dice.below(100) {
            0..35 => Job::Farmer,
            35..60 => Job::Miner,
            60..75 => Job::Merchant,
            75..85 => Job::Healer,
            85..98 => Job::Guard,
            _ => Job::Bandit,
        }
    }

    pub fn template(self) -> &'static str {
        match self {
            Job::Farmer => "Farmer",
            Job::Miner => "Miner",
            Job::Merchant => "Merchant",
            Job::Healer => "Healer",
            Job::Guard => "Guard",
            Job::Bandit => "Bandit",
        }
    }
}

/// A colonist that has just been spawned, with what its template drew for it.
pub struct Newborn {
    pub entity: Entity,
    pub job: Job,
    pub hunger: f64,
    pub energy: f64,
    pub coins: i64,
}

/// Jobs are mixed, and the last colonist takes the place of one who dies.
#[derive(Default)]
pub struct Colonists {
    pub entity: Vec<Entity>,
    pub job: Vec<Job>,
    pub lot: Vec<u32>,
    pub position: Vec<Point>,
    pub hunger: Vec<f64>,
    pub energy: Vec<f64>,
    pub health: Vec<i64>,
    pub coins: Vec<i64>,
    /// From the camera.
    pub is_far: Vec<bool>,
    pub(super) task: Vec<Option<Task>>,
}

impl Colonists {
    fn push(&mut self, newborn: Newborn, lot: usize, position: Point) {
        self.entity.push(newborn.entity);
        self.job.push(newborn.job);
        self.lot.push(lot as u32);
        self.position.push(position);
        self.hunger.push(newborn.hunger);
        self.energy.push(newborn.energy);
        self.health.push(FULL_HEALTH);
        self.coins.push(newborn.coins);
        self.is_far.push(false);
        self.task.push(None);
    }

    fn swap_remove(&mut self, index: usize) {
        self.entity.swap_remove(index);
        self.job.swap_remove(index);
        self.lot.swap_remove(index);
        self.position.swap_remove(index);
        self.hunger.swap_remove(index);
        self.energy.swap_remove(index);
        self.health.swap_remove(index);
        self.coins.swap_remove(index);
        self.is_far.swap_remove(index);
        self.task.swap_remove(index);
    }
}

impl Game {
    /// Puts a colonist in a lot's house, and returns its index.
    pub fn settle(&mut self, newborn: Newborn, lot: usize) -> usize {
        let (index, position) = (self.colonists.entity.len(), self.lot(lot).0.position);
        self.set_slot(newborn.entity, Slot::Colonist(index as u32));
        self.residents[lot].push(newborn.entity);
        self.colonists.push(newborn, lot, position);
        index
    }

    /// Removes a colonist, and returns the lot where it lived.
    pub fn bury(&mut self, index: usize) -> usize {
        let (entity, lot) = (self.colonists.entity[index], self.colonists.lot[index] as usize);
        self.residents[lot].retain(|&resident| resident != entity);
        self.colonists.swap_remove(index);
        self.set_slot(entity, Slot::Vacant);
        if let Some(&moved) = self.colonists.entity.get(index) {
            self.set_slot(moved, Slot::Colonist(index as u32));
        }
        lot
    }

    /// Anyone who lives on a lot. The first lot follows the last.
    pub fn draw_resident(&mut self, lot: usize) -> Option<Entity> {
        let residents = &self.residents[lot % self.residents.len()];
        (!residents.is_empty()).then(|| residents[self.dice.below(residents.len())])
    }
}
