//! The fields as a hand-written game would keep them: columns, as narrow as is exact.

use super::writes::{BAND, Writes};
use super::{RAIDERS_PER_HUT, hut_count};

pub struct Raiders {
    pub health: Vec<u8>,
    pub hunger: Vec<f64>,
    pub distance: Vec<f64>,
    pub foe: Vec<u32>,
    pub hut: Vec<u32>,
    pub band: Vec<[u32; BAND]>,
    /// For each hut.
    pub burning: Vec<bool>,
}

impl Raiders {
    /// The first tick's writes fill in all but the huts.
    pub fn new(count: usize) -> Raiders {
        Raiders {
            health: vec![0; count],
            hunger: vec![0.0; count],
            distance: vec![0.0; count],
            foe: vec![0; count],
            hut: (0..count).map(|raider| (raider / RAIDERS_PER_HUT) as u32).collect(),
            band: vec![[0; BAND]; count],
            burning: vec![false; hut_count(count)],
        }
    }

    pub fn write(&mut self, writes: &Writes) {
        self.hunger.copy_from_slice(&writes.hunger);
        self.distance.copy_from_slice(&writes.distance);
        writes.health.iter().for_each(|(raider, health)| self.health[raider] = health as u8);
        writes.foe.iter().for_each(|(raider, foe)| self.foe[raider] = foe);
        writes.band.iter().for_each(|(raider, band)| self.band[raider] = band);
        writes.burning.iter().for_each(|(hut, burning)| self.burning[hut] = burning);
    }
}
