//! A crowd that walks and talks, beside one that only walks.

use std::time::Duration;

use sbvm::{Batch, Host, Outcome, Ticket, World};

use crate::Result;
use crate::figure::Figure;
use crate::stage::{Dice, FRAME, Settings};
use crate::turns::{take_turns, time};

const WALK: &str = "repeat { choose { if(tired) { Rest } Walk(paces: paces) } }";
const TALK: &str = "repeat { choose { if(cross) { Grumble } Talk(words: paces) } }";

pub fn long_actions(settings: Settings) -> Result<Figure> {
    let what =
        "completions and a tick of 100,000, whose actions last about 30 ticks: two each, over one";
    Ok(Figure::of_times(what, race(settings, 100_000, 60)?))
}

pub fn brief_actions(settings: Settings) -> Result<Figure> {
    Ok(Figure::of_times("the same, with actions of about 2 ticks", race(settings, 100_000, 3)?))
}

pub fn small_crowd(settings: Settings) -> Result<Figure> {
    Ok(Figure::of_times("the same, of 2,000 and about 30 ticks", race(settings, 2000, 60)?))
}

fn race(settings: Settings, count: usize, longest: usize) -> Result<[f64; 2]> {
    let road = |tree: &str| Road::new(settings, tree, count, longest);
    let mut sides = [road(&format!("together {{ {WALK} {TALK} }}"))?, road(WALK)?];
    let times = take_turns(&mut sides, 60, Road::step)?;
    assert!(10 * sides[0].starts > 19 * sides[1].starts, "each must run two actions");
    Ok(times)
}

struct Road {
    world: World,
    /// The tickets that are due in each of the next ticks, as a ring.
    due: Vec<Vec<Ticket>>,
    dice: Dice,
    starts: usize,
}

/// Takes a ticket for each start.
struct Clerk<'a>(&'a mut Vec<Ticket>);

impl Host for Clerk<'_> {
    fn act(&mut self, batch: &mut Batch<'_>) {
        self.0.extend(batch.defer_all());
    }
}

impl Road {
    fn new(settings: Settings, tree: &str, count: usize, longest: usize) -> Result<Road> {
        let mut world = settings.world(&format!(
            "template Pilgrim {{ tired: false, cross: false, paces: 1..9, uses behaviors: Go }}
             behavior Go {{ {tree} }}"
        ))?;
        world.spawn_many("Pilgrim", settings.scale(count), &[])?;
        Ok(Road { world, due: vec![Vec::new(); longest], dice: Dice::default(), starts: 0 })
    }

    fn step(&mut self) -> Result<Duration> {
        let now = self.world.ticks() as usize % self.due.len();
        let mut tickets = std::mem::take(&mut self.due[now]);
        let time = time(|| {
            self.world.complete_many(&tickets, Outcome::Success, drop);
            tickets.clear();
            Ok(self.world.tick(FRAME, &mut Clerk(&mut tickets))?)
        })?;
        self.starts += tickets.len();
        let ticks = self.due.len();
        tickets.into_iter().for_each(|ticket| self.due[self.dice.below(ticks)].push(ticket));
        Ok(time)
    }
}
