//! A run that can go back: it restores a snapshot, and plays on from there.

use sbvm::{Entity, World};
use sbvm_scenario::{Cue, Follow, News, Simulation, Tick};

use crate::failure::Result;

/// A snapshot is taken every so many ticks. Past either bound, the older ones are thinned out.
const TICKS_APART: u64 = 64;
const MOST_SNAPSHOTS: usize = 128;
const MOST_BYTES: usize = 256 << 20;

pub struct History<'s> {
    pub simulation: Simulation<'s>,
    /// Each is of before a tick, and before the cues for that. The first is never dropped.
    snapshots: Vec<(u64, Vec<u8>)>,
    /// What was done at the prompt, in order.
    cues: Vec<Cue>,
}

impl<'s> History<'s> {
    pub fn new(mut simulation: Simulation<'s>) -> Result<Self> {
        let snapshots = vec![(simulation.world().ticks(), simulation.save()?)];
        Ok(History { simulation, snapshots, cues: Vec::new() })
    }

    pub fn world(&self) -> &World {
        self.simulation.world()
    }

    /// The tick that runs next.
    pub fn now(&self) -> u64 {
        self.world().ticks()
    }

    /// The earliest that it can go back to.
    pub fn first(&self) -> u64 {
        self.snapshots[0].0
    }

    /// Does something now, and again whenever it comes by here.
    pub fn obey(&mut self, cue: Cue) -> Result {
        self.simulation.obey(&cue)?;
        self.cues.push(cue);
        Ok(())
    }

    pub fn advance(&mut self) -> Result<(Tick, News)> {
        let advanced = self.simulation.advance()?;
        if self.snapshots.last().is_some_and(|it| self.now() - it.0 >= TICKS_APART) {
            self.snapshots.push((self.now(), self.simulation.save()?));
            self.thin_out();
        }
        Ok(advanced)
    }

    /// Drops those that leave the least gap for their age, so a replay is short beside the way back.
    fn thin_out(&mut self) {
        while self.snapshots.len() > MOST_SNAPSHOTS
            || self.snapshots.iter().map(|it| it.1.len()).sum::<usize>() > MOST_BYTES
        {
            let loss = |&at: &usize| {
                (self.snapshots[at + 1].0 - self.snapshots[at - 1].0) as f64
                    / (self.now() - self.snapshots[at].0) as f64
            };
            let Some(at) = (1..self.snapshots.len() - 1)
                .min_by(|one, other| loss(one).total_cmp(&loss(other)))
            else {
                break;
            };
            self.snapshots.remove(at);
        }
    }

    /// Goes back to before `tick`, and forgets what was done after it. It shows `see` the tick before that, if
    /// there was one, with the events of `followed`. The simulation observes only those from then on.
    pub fn go_back(
        &mut self,
        tick: u64,
        followed: &[Entity],
        see: impl FnOnce(&World, Option<(Tick, News)>) -> Result,
    ) -> Result {
        self.snapshots.truncate(self.snapshots.partition_point(|it| it.0 < tick).max(1));
        self.cues.retain(|cue| cue.tick <= tick);
        self.simulation.rewind(&self.snapshots[self.snapshots.len() - 1].1)?;
        self.simulation.observe(&Follow::Only(followed.to_vec()));
        self.simulation.watch(followed, true);
        let mut last = None;
        while self.now() < tick {
            self.repeat_cues()?;
            last = Some(self.advance()?);
        }
        let seen = see(self.world(), last);
        self.repeat_cues().and(seen)
    }

    fn repeat_cues(&mut self) -> Result {
        let now = self.now();
        Ok(self
            .cues
            .iter()
            .filter(|cue| cue.tick == now)
            .try_for_each(|cue| self.simulation.obey(cue))?)
    }
}
