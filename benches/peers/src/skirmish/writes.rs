//! What the game writes on each tick.

use sbvm_base::hash;

use super::hut_count;

pub const BAND: usize = 4;

/// After the first tick, one in this many gets a new value of each field that does not drift.
const SPACING: usize = 100;

/// Foes and allies are this near in number, as they are in a game that spawns by region.
const REACH: usize = 999;

/// New values for some raiders or huts, by their indices.
#[derive(Default)]
pub struct Sparse<T> {
    pub indices: Vec<u32>,
    pub values: Vec<T>,
}

impl<T: Copy> Sparse<T> {
    /// Picks one index of every `spacing` below `count`, and a value for it.
    fn draw(
        &mut self,
        dice: &mut Dice,
        count: usize,
        spacing: usize,
        value: impl Fn(&mut Dice, u32) -> T,
    ) {
        let one_of = |group| (group * spacing + dice.below(spacing)) as u32;
        self.indices.clear();
        self.indices.extend((0..count / spacing).map(one_of));
        self.values.clear();
        self.values.extend(self.indices.iter().map(|&index| value(dice, index)));
    }

    pub fn iter(&self) -> impl Iterator<Item = (usize, T)> {
        self.indices.iter().zip(&self.values).map(|(&index, &value)| (index as usize, value))
    }
}

#[derive(Default)]
pub struct Writes {
    pub hunger: Vec<f64>,
    pub distance: Vec<f64>,
    pub health: Sparse<i64>,
    pub foe: Sparse<u32>,
    pub band: Sparse<[u32; BAND]>,
    pub burning: Sparse<bool>,
    dice: Dice,
}

impl Writes {
    pub fn new(raiders: usize) -> Writes {
        let mut dice = Dice::default();
        let mut column =
            |high| (0..raiders).map(|_| hash::float_between(dice.roll(), 0.0, high)).collect();
        Writes { hunger: column(1.0), distance: column(100.0), dice, ..Writes::default() }
    }

    /// Becomes the writes of `tick`, from those of the tick before.
    pub fn advance(&mut self, tick: u32) {
        let wrap = |value: f64, end: f64| if value < end { value } else { value - end };
        self.hunger.iter_mut().for_each(|it| *it = wrap(*it + 0.0005, 1.0));
        self.distance.iter_mut().for_each(|it| *it = wrap(*it + 0.1, 100.0));

        let (dice, raiders) = (&mut self.dice, self.hunger.len());
        let spacing = if tick == 0 { 1 } else { SPACING };
        let near = |dice: &mut Dice, raider: u32| {
            ((raider as usize + 1 + dice.below(REACH)) % raiders) as u32
        };
        self.health.draw(dice, raiders, spacing, |dice, _| 10 + dice.below(91) as i64);
        self.foe.draw(dice, raiders, spacing, near);
        self.band.draw(dice, raiders, spacing, |dice, it| [(); BAND].map(|()| near(dice, it)));
        self.burning.draw(dice, hut_count(raiders), SPACING, |dice, _| dice.below(50) == 0);
    }
}

#[derive(Default)]
struct Dice {
    rolls: u64,
}

impl Dice {
    fn roll(&mut self) -> u64 {
        self.rolls += 1;
        hash::draw(1, 0, 0, self.rolls)
    }

    fn below(&mut self, bound: usize) -> usize {
        hash::int_between(self.roll(), 0, bound as i64 - 1) as usize
    }
}
