//! Grows one dimension of a generated world a step at a time, and finds the worst jump in cost.

use crate::Result;
use crate::figure::{Curve, Figure};
use crate::neighbourhood::{Neighbourhood, Shape, compare};
use crate::stage::Settings;

const NPCS: usize = 10_000;
/// Up to here a step adds one, and after that a quarter.
const SINGLE_STEPS: usize = 64;
/// The least that `--small` grows to.
const SMALLEST_END: usize = 4;

/// What a tick's time is divided by.
#[derive(Clone, Copy)]
enum Unit {
    /// More of the dimension is more work.
    Each,
    /// The same changes on every tick, however much there is of the dimension.
    Tick,
}

struct Dimension {
    name: &'static str,
    first: usize,
    last: usize,
    unit: Unit,
    grow: fn(Shape, usize) -> Shape,
}

pub fn items(settings: Settings) -> Result<Figure> {
    let grow = |shape, items| Shape { items, ..shape };
    Dimension { name: "items in a list", first: 1, last: 64, unit: Unit::Each, grow }.run(settings)
}

pub fn reads(settings: Settings) -> Result<Figure> {
    let grow = |shape, reads| Shape { reads, ..shape };
    Dimension { name: "reads of an item", first: 1, last: 16, unit: Unit::Each, grow }.run(settings)
}

pub fn readers(settings: Settings) -> Result<Figure> {
    let grow = |shape, readers| Shape { readers, ..shape };
    Dimension { name: "readers of one NPC", first: 1, last: NPCS, unit: Unit::Each, grow }
        .run(settings)
}

pub fn periods(settings: Settings) -> Result<Figure> {
    let grow = |shape, count| Shape { periods: 1..=count as u32, has_levels: true, ..shape };
    Dimension { name: "tick periods", first: 1, last: 512, unit: Unit::Tick, grow }.run(settings)
}

pub fn holes(settings: Settings) -> Result<Figure> {
    let grow = |shape, holes| Shape { holes, has_levels: true, ..shape };
    Dimension { name: "holes for an NPC", first: 0, last: 99, unit: Unit::Tick, grow }.run(settings)
}

pub fn trees(settings: Settings) -> Result<Figure> {
    let grow = |shape, trees| Shape { trees, has_levels: true, ..shape };
    Dimension { name: "trees", first: 1, last: 500, unit: Unit::Tick, grow }.run(settings)
}

impl Dimension {
    /// Each size is timed in turns with the one before.
    fn run(&self, settings: Settings) -> Result<Figure> {
        let plain = Shape::plain(settings.scale(NPCS));
        let world = |size| Neighbourhood::new(settings, (self.grow)(plain.clone(), size));
        let last = settings.scale(self.last).max(SMALLEST_END);
        let (mut size, mut smaller, mut curve) = (self.first, world(self.first)?, Curve::default());
        while size < last {
            let next = if size < SINGLE_STEPS { size + 1 } else { last.min(size + size / 4) };
            let mut sides = [world(next)?, smaller];
            curve.add(next, self.jump([next, size], compare(&mut sides, 20)?));
            [smaller, _] = sides;
            size = next;
        }
        Ok(curve.worst())
    }

    fn jump(&self, [larger, smaller]: [usize; 2], [after, before]: [f64; 2]) -> Figure {
        let (cost, times) = match self.unit {
            Unit::Each => ("the time for each", [after / larger as f64, before / smaller as f64]),
            Unit::Tick => ("a tick", [after, before]),
        };
        let what = format!("{cost} at the worst step: {larger} {}, over {smaller}", self.name);
        Figure::of_times(what, times)
    }
}
