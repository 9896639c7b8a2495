//! What has happened in the game that sbvm is yet to be told.

use sbvm::Entity;

use super::Game;

/// The ticks from one forecast to the next.
const SPELL: u64 = 150;

const FORECASTS: [Forecast; 6] = [
    Forecast { weather: "rain", alarm: false },
    Forecast { weather: "fair", alarm: false },
    Forecast { weather: "storm", alarm: false },
    Forecast { weather: "fair", alarm: false },
    Forecast { weather: "fair", alarm: true },
    Forecast { weather: "fair", alarm: false },
];

#[derive(Clone, Copy)]
pub struct Forecast {
    pub weather: &'static str,
    pub alarm: bool,
}

/// Something that a colonist reacts to once.
#[derive(Clone, Copy, PartialEq)]
pub enum Shock {
    Noise,
    Hit,
}

/// Those whom it names may have died since.
#[derive(Default)]
pub struct News {
    /// Whose health or coins have changed.
    pub colonists: Vec<Entity>,
    /// The indices of those that have changed.
    pub buildings: Vec<usize>,
    pub shocks: Vec<(Entity, Shock)>,
    pub chats: Vec<(Entity, Entity)>,
}

impl News {
    pub fn clear(&mut self) {
        self.colonists.clear();
        self.buildings.clear();
        self.shocks.clear();
        self.chats.clear();
    }
}

impl Game {
    /// The forecast that begins on this tick, if one does.
    pub fn new_forecast(&self) -> Option<Forecast> {
        let spells = (self.tick / SPELL) as usize;
        (self.tick % SPELL == SPELL - 1).then_some(FORECASTS[spells % FORECASTS.len()])
    }
}
