//! What the game writes before a tick: two needs drift for everyone, and 1% get another write.

use crate::common::dice::Dice;
use crate::trees::FIELDS;

/// The needs are the first fields.
pub const NEEDS: usize = 2;
const OTHERS: usize = FIELDS - NEEDS;
const DRIFT: f64 = 0.0005;
/// Each other field is written for one NPC in this many.
const STRIDE: usize = 100 * OTHERS;

pub struct Writes {
    /// For each need, everyone's value.
    pub needs: [Vec<f64>; NEEDS],
    /// For each other field, the index of each NPC that gets a value, and that value.
    pub others: [Vec<(usize, f64)>; OTHERS],
}

impl Writes {
    /// Every field of everyone.
    pub fn first(npcs: usize, dice: &mut Dice) -> Writes {
        Writes {
            needs: std::array::from_fn(|_| (0..npcs).map(|_| fraction(dice)).collect()),
            others: std::array::from_fn(|_| (0..npcs).map(|npc| (npc, fraction(dice))).collect()),
        }
    }

    pub fn advance(&mut self, dice: &mut Dice) {
        let npcs = self.needs[0].len();
        for need in self.needs.iter_mut().flatten() {
            *need = (*need + DRIFT) % 1.0;
        }
        for writes in &mut self.others {
            let firsts = (0..npcs).step_by(STRIDE);
            let drawn = firsts.map(|first| (first + dice.below(STRIDE), fraction(dice)));
            *writes = drawn.filter(|&(npc, _)| npc < npcs).collect();
        }
    }
}

fn fraction(dice: &mut Dice) -> f64 {
    dice.below(1000) as f64 / 1000.0
}
