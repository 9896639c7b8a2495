//! The game's random numbers, which are the same on every run.

pub fn hash(one: u64, other: u64) -> u64 {
    let bits = (one ^ other.rotate_left(32)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let bits = (bits ^ (bits >> 31)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits ^ (bits >> 29)
}

#[derive(Default)]
pub struct Dice {
    rolls: u64,
}

impl Dice {
    pub fn below(&mut self, bound: usize) -> usize {
        self.rolls += 1;
        (hash(self.rolls, 7) % bound as u64) as usize
    }
}
