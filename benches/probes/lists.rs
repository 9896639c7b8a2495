//! A tenth of a crowd gets a new list of eight on each tick, which a condition reads.

use sbvm::{Entity, Field, Status, World};
use stats_alloc::Region;

use crate::common::stopwatch::median;
use crate::figure::Figure;
use crate::stage::{Counter, Dice, FRAME, Settings};
use crate::turns::{ROUNDS, time};
use crate::{ALLOCATOR, Result};

const NPCS: usize = 100_000;
const ITEMS: usize = 8;
/// Everyone gets a new list once in this many ticks.
const TURN: usize = 10;
/// One in this many is hostile.
const HOSTILES: usize = 16;
/// Ticks in a round: enough for any periodic pause to fall in each.
const ROUND: usize = 100;

const SOURCE: &str = "
    template Npc { is_hostile: false, neighbours: [entity], uses behaviors: Live }
    behavior Live { choose { then { if(exists other in neighbours: other.is_hostile) React } Rest } }";

/// A pause of sbvm's comes back in every round, and one of the machine's does not.
pub fn slowest_over_median(settings: Settings) -> Result<Figure> {
    let mut street = Street::steady(settings)?;
    let (mut slowest, mut all) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        let round: Vec<_> = street.round()?.iter().map(|cost| cost.seconds).collect();
        slowest.push(round.iter().copied().fold(0.0, f64::max));
        all.extend(round);
    }
    let times = [median(&mut slowest), median(&mut all)];
    Ok(Figure::of_times("writing 10% of lists, and the tick: the slowest, over the median", times))
}

pub fn allocations(settings: Settings) -> Result<Figure> {
    let round = Street::steady(settings)?.round()?;
    let allocations: usize = round.iter().map(|cost| cost.allocations).sum();
    let what = "writing 10% of lists, and the tick: allocations once steady, over ticks";
    Ok(Figure::new(what, "count", [allocations as f64, round.len() as f64]))
}

/// Of one tick and its writes.
struct Cost {
    seconds: f64,
    allocations: usize,
}

struct Street {
    world: World,
    npcs: Vec<Entity>,
    neighbours: Field<Vec<Entity>>,
    dice: Dice,
    /// Whether each NPC's list has a hostile in it.
    is_threatened: Vec<bool>,
    written: Vec<Entity>,
    lists: Vec<Vec<Entity>>,
}

impl Street {
    fn steady(settings: Settings) -> Result<Street> {
        let (mut world, count) = (settings.world(SOURCE)?, settings.scale(NPCS));
        let npcs = world.spawn_many("Npc", count, &[])?;
        let hostiles: Vec<_> = (0..count).map(is_hostile).collect();
        world.set_column("Npc", world.program().field("is_hostile")?, &hostiles)?;
        assert_eq!(Counter::tick(&mut world, Status::Pending)?.starts, count);
        let mut street = Street {
            neighbours: world.program().field("neighbours")?,
            world,
            npcs,
            dice: Dice::default(),
            is_threatened: vec![false; count],
            written: Vec::new(),
            lists: vec![Vec::new(); count / TURN],
        };
        street.round()?;
        Ok(street)
    }

    fn round(&mut self) -> Result<Vec<Cost>> {
        (0..ROUND).map(|_| self.step()).collect()
    }

    fn step(&mut self) -> Result<Cost> {
        let flips = self.draw_lists();
        let (mut events, region) = (Counter::new(Status::Pending), Region::new(ALLOCATOR));
        let time = time(|| {
            self.world.set_many(&self.written, self.neighbours, &self.lists)?;
            Ok(self.world.tick(FRAME, &mut events)?)
        })?;
        let allocations = region.change().allocations + region.change().reallocations;
        assert!(flips > 0, "the new lists must change what some do");
        assert_eq!((events.starts, events.halts), (flips, flips));
        Ok(Cost { seconds: time.as_secs_f64(), allocations })
    }

    /// Draws this tick's lists, and returns for how many NPCs the condition will flip.
    fn draw_lists(&mut self) -> usize {
        let (count, mut flips) = (self.npcs.len(), 0);
        let whose_turn = (self.world.ticks() as usize % TURN..count).step_by(TURN);
        self.written.clear();
        for (npc, list) in whose_turn.zip(&mut self.lists) {
            let others = [(); ITEMS].map(|()| self.dice.neighbour(npc, count));
            list.clear();
            list.extend(others.map(|other| self.npcs[other]));
            self.written.push(self.npcs[npc]);
            let is_threatened = others.into_iter().any(is_hostile);
            flips += usize::from(is_threatened != self.is_threatened[npc]);
            self.is_threatened[npc] = is_threatened;
        }
        flips
    }
}

fn is_hostile(npc: usize) -> bool {
    npc.is_multiple_of(HOSTILES)
}
