//! A crowd whose actions each last a random number of ticks.

use std::time::Duration;

use sbvm::{Batch, Host, Outcome, Recorder, Ticket, World};

use crate::Result;
use crate::stage::{Dice, FRAME};
use crate::turns::time;

pub struct Errands {
    pub world: World,
    pub recorder: Option<Recorder>,
    pub starts: usize,
    /// The tickets that are due in each of the next ticks, as a ring.
    due: Vec<Vec<Ticket>>,
    dice: Dice,
}

/// Takes a ticket for each start.
struct Clerk<'a>(&'a mut Vec<Ticket>);

impl Host for Clerk<'_> {
    fn act(&mut self, batch: &mut Batch<'_>) {
        self.0.extend(batch.defer_all());
    }
}

impl Errands {
    pub fn new(world: World, longest: usize) -> Errands {
        Errands {
            world,
            recorder: None,
            starts: 0,
            due: vec![Vec::new(); longest],
            dice: Dice::default(),
        }
    }

    /// Times the completions that are due, and a tick.
    pub fn step(&mut self) -> Result<Duration> {
        let ticks = self.due.len();
        let mut tickets = std::mem::take(&mut self.due[self.world.ticks() as usize % ticks]);
        let time = time(|| {
            self.world.complete_many(&tickets, Outcome::Success, drop);
            tickets.clear();
            let clerk = &mut Clerk(&mut tickets);
            Ok(match &mut self.recorder {
                Some(recorder) => recorder.tick(&mut self.world, FRAME, clerk),
                None => self.world.tick(FRAME, clerk),
            }?)
        })?;
        self.starts += tickets.len();
        tickets.into_iter().for_each(|ticket| self.due[self.dice.below(ticks)].push(ticket));
        Ok(time)
    }
}
