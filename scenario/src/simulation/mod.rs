//! Plays a script against a world, as a game would.

mod checksum;
mod event;
mod jitter;
mod ledger;
mod log;
mod stage;

use sbvm_runtime::{Entity, Outcome, World};

use crate::error::Result;
use crate::saved::Saved;
use crate::scenario::{Order, Script};
pub use event::{Event, What};
use jitter::Writes;
use ledger::Ledger;
use log::Log;
pub use log::{Follow, News, Starts, Tally};
use stage::Stage;

/// A tick, and when it ran.
#[derive(Clone, Copy)]
pub struct Tick {
    /// From 0.
    pub number: u64,
    /// From the start of day 0.
    pub time: std::time::Duration,
}

/// A world, and the game's part in it.
pub struct Simulation<'s> {
    world: World,
    script: &'s Script,
    /// One host for each thread.
    stages: Vec<Stage<'s>>,
    ledger: std::sync::Arc<Ledger>,
    jitters: Vec<Writes<'s>>,
    /// Whether an entity may have several actions due at once.
    is_concurrent: bool,
}

impl<'s> Simulation<'s> {
    /// Goes on from where `world` was saved, if it was.
    pub fn new(mut world: World, script: &'s Script, threads: usize) -> Result<Self> {
        let ledger = std::sync::Arc::new(Ledger::new(script, world.program())?);
        let mut stages: Vec<_> = (0..threads).map(|_| Stage::new(script, ledger.clone())).collect();
        ledger.restore(
            (script, &world),
            Saved::read(world.user_data())?.progress,
            &mut stages[0],
        )?;
        world.set_parallel_writes(threads > 1);
        let jitters = script.jitters.iter().map(|jitter| Writes::new(jitter, script)).collect();
        let is_concurrent = world.program().most_actions_at_once() > 1;
        Ok(Simulation { world, script, stages, ledger, jitters, is_concurrent })
    }

    /// The world as it is now.
    pub fn world(&self) -> &World {
        &self.world
    }

    /// Draws the random writes of the next tick.
    pub fn draw(&mut self) {
        for (nth, writes) in (0..).zip(&mut self.jitters) {
            writes.draw(self.script, nth, &self.world);
        }
    }

    /// Completes what is due, makes the writes, and runs a tick.
    pub fn step(&mut self) -> Result {
        let (tick, world, script) = (self.world.ticks(), &mut self.world, self.script);
        let shows_order =
            || self.stages[0].log.is_some() || script.deeds.iter().any(|it| !it.writes.is_empty());
        match self.is_concurrent && shows_order() {
            true => Stage::begin_in_order(&mut self.stages, tick, world),
            false => self.stages.iter_mut().for_each(|stage| stage.begin(tick, world)),
        }
        self.jitters.iter().try_for_each(|writes| writes.apply(world))?;
        for cue in script.cues_at(tick) {
            match &cue.order {
                _ if !world.is_alive(cue.entity) => {}
                Order::Set { field, value, .. } => world.set(cue.entity, *field, value)?,
                &Order::Send { event, .. } => world.send(cue.entity, event)?,
                Order::Despawn => _ = world.despawn(cue.entity),
            }
        }
        Ok(world.tick_parallel(script.tick, &mut self.stages)?)
    }

    /// Keeps news from now on, with the events of `follow`.
    pub fn observe(&mut self, follow: &Follow) {
        self.stages.iter_mut().for_each(|stage| stage.log = Some(Log::new(follow.clone())));
    }

    /// Has the news that is [observed](Simulation::observe) say what `entities` start.
    pub fn sample(&mut self, entities: &[Entity]) {
        for log in self.stages.iter_mut().filter_map(|stage| stage.log.as_mut()) {
            log.sample = entities.iter().copied().collect();
        }
    }

    /// Draws and steps, and returns the tick that ran with its news.
    pub fn advance(&mut self) -> Result<(Tick, News)> {
        let tick = Tick { number: self.world.ticks(), time: self.world.now() };
        self.draw();
        self.step().map(|()| (tick, self.take_news()))
    }

    /// Events are by entity in spawn order, whatever the threads.
    fn take_news(&mut self) -> News {
        let mut news = News::default();
        for log in self.stages.iter_mut().filter_map(|stage| stage.log.as_mut()) {
            news.events.append(&mut log.news.events);
            news.sampled.append(&mut log.news.sampled);
            news.tally.add(&std::mem::take(&mut log.news.tally));
        }
        news.events.sort_by_key(|event| match event.what {
            What::Completed(..) => (event.entity, 0, None),
            What::Entered { relationship, .. } => (event.entity, 1, relationship),
            _ => (event.entity, 2, None),
        });
        news
    }

    /// Since this simulation was made.
    pub fn actions_started(&self) -> u64 {
        self.stages.iter().map(|stage| stage.started).sum()
    }

    /// Of all events so far, and of the fields as they are.
    pub fn checksum(&self) -> Result<u64> {
        Ok(self
            .stages
            .iter()
            .fold(checksum::of_fields(&self.world)?, |sum, it| sum.wrapping_add(it.checksum)))
    }

    /// The memory that playing the game's part takes.
    pub fn bookkeeping_bytes(&self) -> usize {
        let (stages, jitters) =
            (self.stages.iter().map(Stage::bytes), self.jitters.iter().map(Writes::bytes));
        self.ledger.bytes() + self.script.names.bytes() + stages.chain(jitters).sum::<usize>()
    }

    /// A snapshot of the world, with the game's part in it.
    pub fn save(&mut self) -> Result<Vec<u8>> {
        let progress = self.ledger.save(self.script, &self.stages);
        let departed = self.script.names.departed(&self.world);
        self.world.set_user_data(Saved { progress, departed }.to_bytes()?);
        Ok(self.world.save()?)
    }
}

const OUTCOMES: [Outcome; 2] = [Outcome::Success, Outcome::Failure];
