//! Hounds that all move, and each watch their distances to a quarry and to a pack. Each probe changes one thing.

use std::time::Duration;

use sbvm::{Field, Key, Point, Status, World};

use crate::Result;
use crate::figure::{Curve, Figure};
use crate::stage::{Counter, Dice, FRAME, Settings};
use crate::turns::{take_turns, time};

const SOURCE: &str = "
    template Hound { position: point, quarry: entity(Hound), pack: [entity(Hound)], uses behaviors: Hunt }
    behavior Hunt {
        choose {
            if(distance(self, quarry) < 60.0) { React }
            if(exists one in pack: distance(self, one) < 8.0) { Snarl }
            Sniff
        }
    }";
const HOUNDS: usize = 20_000;
const SIDE: f32 = 400.0;

#[derive(Clone, Copy)]
struct Hunt {
    depth: f32,
    pack: usize,
    has_one_quarry: bool,
    /// How many in a hundred land anywhere on each tick.
    teleports: usize,
}

const PLAIN: Hunt = Hunt { depth: 0.0, pack: 4, has_one_quarry: false, teleports: 0 };

pub fn in_three_dimensions(settings: Settings) -> Result<Figure> {
    Ok(Figure::of_times(
        "moving hounds and a tick: in 3D, over 2D",
        race(settings, Hunt { depth: SIDE, ..PLAIN })?,
    ))
}

pub fn one_target(settings: Settings) -> Result<Figure> {
    let times = race(settings, Hunt { has_one_quarry: true, ..PLAIN })?;
    Ok(Figure::of_times("the same: all on one quarry, over one each", times))
}

pub fn teleports(settings: Settings) -> Result<Figure> {
    Ok(Figure::of_times(
        "the same: a tenth teleporting, over none",
        race(settings, Hunt { teleports: 10, ..PLAIN })?,
    ))
}

pub fn long_lists(settings: Settings) -> Result<Figure> {
    let mut curve = Curve::default();
    for pack in [1, 2, 8, 16, 32, 64] {
        let [measured, plain] = race(settings, Hunt { pack, ..PLAIN })?;
        let what = format!(
            "the same, for each distance: in packs of {pack}, the worst of 1 to 64, over 4"
        );
        curve.add(
            pack,
            Figure::of_times(what, [measured / (1 + pack) as f64, plain / (1 + PLAIN.pack) as f64]),
        );
    }
    Ok(curve.worst())
}

fn race(settings: Settings, hunt: Hunt) -> Result<[f64; 2]> {
    let mut sides = [Moor::new(settings, hunt)?, Moor::new(settings, PLAIN)?];
    let times = take_turns(&mut sides, 5, Moor::step)?;
    assert!(sides.iter().all(|side| side.halts > 0), "moving must change someone's mind");
    Ok(times)
}

struct Moor {
    world: World,
    hunt: Hunt,
    position: Field<Point>,
    places: Vec<[f32; 3]>,
    dice: Dice,
    halts: usize,
}

impl Moor {
    fn new(settings: Settings, hunt: Hunt) -> Result<Moor> {
        let (mut world, count, mut dice) =
            (settings.world(SOURCE)?, settings.scale(HOUNDS), Dice::default());
        let (hounds, program) = (world.spawn_many("Hound", count, &[])?, world.program().clone());
        for (at, &hound) in hounds.iter().enumerate() {
            let quarry = hounds[if hunt.has_one_quarry { 0 } else { dice.neighbour(at, count) }];
            let pack: Vec<_> = (0..hunt.pack).map(|_| hounds[dice.neighbour(at, count)]).collect();
            world.set_key(hound, Key(at as u32))?;
            world.set(hound, program.field("quarry")?, &Some(quarry))?;
            world.set(hound, program.field("pack")?, &pack)?;
        }
        let places = (0..count).map(|_| anywhere(&mut dice, hunt)).collect();
        Ok(Moor { world, hunt, position: program.field("position")?, places, dice, halts: 0 })
    }

    fn step(&mut self) -> Result<Duration> {
        for place in &mut self.places {
            let goal = anywhere(&mut self.dice, self.hunt);
            let share = if self.dice.below(100) < self.hunt.teleports { 1.0 } else { 0.002 };
            place.iter_mut().zip(goal).for_each(|(it, goal)| *it += (goal - *it) * share);
        }
        let mut events = Counter::new(Status::Pending);
        let time = time(|| {
            self.world.set_by_key(self.position, &self.places)?;
            Ok(self.world.tick(FRAME, &mut events)?)
        })?;
        self.halts += events.halts;
        Ok(time)
    }
}

fn anywhere(dice: &mut Dice, hunt: Hunt) -> [f32; 3] {
    [SIDE, SIDE, hunt.depth].map(|side| side * dice.below(1 << 20) as f32 / (1 << 20) as f32)
}
