//! Houses and workplaces.

use sbvm::Entity;

use super::{Game, LOT_SIDE, Point, Slot};

/// On each tick, something happens to one building for this many lots.
const LOTS_PER_INCIDENT: usize = 2000;

#[derive(Clone, Copy, PartialEq)]
pub enum BuildingKind {
    House,
    Workplace,
}

impl BuildingKind {
    pub fn template(self) -> &'static str {
        match self {
            BuildingKind::House => "House",
            BuildingKind::Workplace => "Workplace",
        }
    }
}

pub struct Building {
    pub entity: Entity,
    pub kind: BuildingKind,
    pub position: Point,
    /// A house's food, or a workplace's stock.
    pub goods: i64,
    pub is_on_fire: bool,
    pub is_open: bool,
}

impl Game {
    /// Adds the next building.
    pub fn build(&mut self, entity: Entity, kind: BuildingKind, lot: usize) {
        let (inset, goods) = match kind {
            BuildingKind::House => (3.0, 20),
            BuildingKind::Workplace => (15.0, 10),
        };
        let (column, row) = (lot % self.lots_per_row, lot / self.lots_per_row);
        let depth = self.dice.below(LOT_SIDE as usize) as f32;
        let position = [column as f32 * LOT_SIDE + inset, row as f32 * LOT_SIDE + depth];
        self.set_slot(entity, Slot::Building(self.buildings.len() as u32));
        let building = Building { entity, kind, position, goods, is_on_fire: false, is_open: true };
        self.buildings.push(building);
    }

    /// A lot's house and workplace.
    pub fn lot(&self, lot: usize) -> (&Building, &Building) {
        (&self.buildings[2 * lot], &self.buildings[2 * lot + 1])
    }

    /// Starts fires, and opens and closes workplaces.
    pub(super) fn disturb_buildings(&mut self) {
        for _ in 0..self.residents.len().div_ceil(LOTS_PER_INCIDENT) {
            let index = self.dice.below(self.buildings.len());
            let building = &mut self.buildings[index];
            match self.dice.below(8) {
                0 => building.is_on_fire = true,
                roll if building.kind == BuildingKind::Workplace => building.is_open = roll > 2,
                _ => {}
            }
            self.news.buildings.push(index);
        }
    }
}
