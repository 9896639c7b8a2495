//! Lists of other lengths beside lists of four, while four `hp` are written on each tick.

use crate::Result;
use crate::figure::{Curve, Figure};
use crate::neighbourhood::{Neighbourhood, Shape, compare};
use crate::stage::Settings;

const NPCS: usize = 20_000;
const USUAL: usize = 4;
/// These are apart, since each of their items bears more of what any tick costs.
const SHORTER: [usize; 3] = [1, 2, 3];
/// `growth_items` has every length.
const LONGER: [usize; 12] = [5, 6, 8, 9, 12, 16, 17, 24, 32, 33, 48, 64];

pub fn short<const READS: usize>(settings: Settings) -> Result<Figure> {
    dearest(settings, READS, &SHORTER)
}

pub fn long<const READS: usize>(settings: Settings) -> Result<Figure> {
    dearest(settings, READS, &LONGER)
}

fn dearest(settings: Settings, reads: usize, lengths: &[usize]) -> Result<Figure> {
    let world = |items| {
        Neighbourhood::new(settings, Shape { items, reads, ..Shape::plain(settings.scale(NPCS)) })
    };
    let mut curve = Curve::default();
    for &items in lengths {
        let [time, usual] = compare(&mut [world(items)?, world(USUAL)?], 30)?;
        let (first, last) = (lengths[0], lengths[lengths.len() - 1]);
        let what = format!(
            "an item read {reads}x: in lists of {items}, the worst of {first} to {last}, over 4"
        );
        curve.add(items, Figure::of_times(what, [time / items as f64, usual / USUAL as f64]));
    }
    Ok(curve.worst())
}
