//! What colonists see around them.

use sbvm::Entity;

use super::{Game, Job, Point};

/// Each colonist looks for enemies once in this many ticks.
const LOOK_PERIOD: usize = 8;
const ENEMY_RANGE: f32 = 16.0;
const NEIGHBOUR_RANGE: f32 = 6.0;
const MOST_NEIGHBOURS: usize = 4;
/// The distance of a target that is nobody.
const OUT_OF_SIGHT: f64 = 999.0;
/// The ticks that the camera takes to pan across the town.
const PAN: u64 = 3000;

/// What those who looked around on this tick saw.
#[derive(Default)]
pub struct Percepts {
    pub lookers: Vec<Entity>,
    /// For each looker, the nearest enemy and how far off that is.
    pub targets: Vec<Option<Entity>>,
    pub distances: Vec<f64>,
    /// Those who have left or entered the camera's view, and whether they are now far from it.
    pub crossings: Vec<(Entity, bool)>,
}

impl Percepts {
    fn clear(&mut self) {
        self.lookers.clear();
        self.targets.clear();
        self.distances.clear();
        self.crossings.clear();
    }
}

impl Game {
    pub fn perceive(&mut self, percepts: &mut Percepts) {
        let turn = self.tick as usize % LOOK_PERIOD;
        if turn == 0 {
            self.grid.rebuild(&self.colonists);
        }
        percepts.clear();
        let (camera, view) = (self.camera(), self.side() * 0.25);
        for index in (turn..self.colonists.entity.len()).step_by(LOOK_PERIOD) {
            self.look_around(index, percepts);
            let [x, y] = self.colonists.position[index];
            let is_far = (x - camera[0]).abs().max((y - camera[1]).abs()) > view;
            if is_far != self.colonists.is_far[index] {
                self.colonists.is_far[index] = is_far;
                percepts.crossings.push((self.colonists.entity[index], is_far));
            }
        }
    }

    /// Adds a colonist's neighbours to `found`.
    pub fn find_neighbours(&self, looker: Entity, found: &mut Vec<Entity>) {
        let (Some(index), most) = (self.colonist(looker), found.len() + MOST_NEIGHBOURS) else {
            return;
        };
        self.grid.around(self.colonists.position[index], |other, square| {
            if square < NEIGHBOUR_RANGE * NEIGHBOUR_RANGE
                && other.entity != looker
                && found.len() < most
            {
                found.push(other.entity);
            }
        });
    }

    fn camera(&self) -> Point {
        let panned = (self.tick % PAN) as f32 / PAN as f32;
        [self.side() * (0.5 + 0.3 * panned), self.side() * 0.5]
    }

    fn look_around(&self, index: usize, percepts: &mut Percepts) {
        let colonists = &self.colonists;
        let (looker, job) = (colonists.entity[index], colonists.job[index]);

        let is_bandit = job == Job::Bandit;
        let (mut target, mut least_square) = (None, ENEMY_RANGE * ENEMY_RANGE);
        self.grid.around(colonists.position[index], |other, square| {
            if other.is_bandit != is_bandit && square < least_square {
                (target, least_square) = (Some(other.entity), square);
            }
        });
        percepts.lookers.push(looker);
        percepts.targets.push(target);
        percepts.distances.push(target.map_or(OUT_OF_SIGHT, |_| least_square.sqrt().into()));
    }
}
