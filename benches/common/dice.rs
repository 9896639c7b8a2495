//! A game's random numbers, which are the same on every run.

pub struct Dice {
    rolls: u64,
    scramble: fn(u64) -> u64,
}

impl Dice {
    /// `scramble` turns the number of a roll, from 1, into its random bits.
    pub fn new(scramble: fn(u64) -> u64) -> Dice {
        Dice { rolls: 0, scramble }
    }

    pub fn below(&mut self, bound: usize) -> usize {
        self.rolls += 1;
        ((self.scramble)(self.rolls) % bound as u64) as usize
    }
}

impl Default for Dice {
    fn default() -> Dice {
        Dice::new(|roll| hash(roll, 7))
    }
}

pub fn hash(one: u64, other: u64) -> u64 {
    let bits = (one ^ other.rotate_left(32)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let bits = (bits ^ (bits >> 31)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits ^ (bits >> 29)
}
