//! Plays a script against a world, as a game would.

mod checksum;

mod jitter;
mod ledger;

mod stage;

use sbvm_runtime::{Entity, Outcome, World};
use std::sync::Arc;

use crate::error::Result;
use crate::saved::Saved;
use crate::scenario::{Cue, Deed, Script};
use jitter::Writes;
use ledger::Ledger;
use sbvm_report::{Follow, Log, News, Tick};

use stage::Stage;

/// A world, and the game's part in it.
pub struct Simulation<'s> {
    world: World,
    script: &'s Script,
    /// One host for each thread.
    stages: Vec<Stage<'s>>,
    ledger: Arc<Ledger>,
    jitters: Vec<Writes<'s>>,
    /// Whether an entity may have several actions due at once.
    is_concurrent: bool,
}

impl<'s> Simulation<'s> {
    /// Goes on from where `world` was saved, if it was.
    pub fn new(mut world: World, script: &'s Script, threads: usize) -> Result<Self> {
        let (ledger, stages) = Self::stages(&world, script, threads)?;
        world.set_parallel_writes(threads > 1);
        let jitters = script.jitters.iter().map(|jitter| Writes::new(jitter, script)).collect();
        let is_concurrent = world.program().most_actions_at_once() > 1;
        Ok(Simulation { world, script, stages, ledger, jitters, is_concurrent })
    }

    fn stages(
        world: &World,
        script: &'s Script,
        threads: usize,
    ) -> Result<(Arc<Ledger>, Vec<Stage<'s>>)> {
        let ledger = Arc::new(Ledger::new(script, world.program())?);
        let mut stages: Vec<_> = (0..threads).map(|_| Stage::new(script, ledger.clone())).collect();
        let Saved { progress, arguments, .. } = Saved::read(world.user_data())?;
        ledger.restore((script, world), progress, &mut stages[0])?;
        ledger.restore_arguments(arguments)?;
        Ok((ledger, stages))
    }

    /// Goes back to what [`Simulation::save`] gave. It observes nobody from then on.
    pub fn rewind(&mut self, snapshot: &[u8]) -> Result {
        self.world.restore(snapshot)?;
        (self.ledger, self.stages) = Self::stages(&self.world, self.script, self.stages.len())?;
        Ok(())
    }

    /// Does what the script does not say, at once.
    pub fn obey(&mut self, cue: &Cue) -> Result {
        Ok(cue.carry_out(&mut self.world)?)
    }

    /// Has the world [watch](World::watch) those of `entities` that are alive, or stop that.
    pub fn watch(&mut self, entities: &[Entity], on: bool) {
        entities.iter().for_each(|&entity| _ = self.world.watch(entity, on));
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
            || self.stages[0].log.is_some() || script.deeds.iter().any(Deed::has_effect);
        let reaches_others = script.deeds.iter().any(|it| !it.others.is_empty());
        match reaches_others || (self.is_concurrent && shows_order()) {
            true => Stage::begin_in_order(&mut self.stages, tick, world),
            false => self.stages.iter_mut().for_each(|stage| stage.begin(tick, world)),
        }
        self.jitters.iter().try_for_each(|writes| writes.apply(world))?;
        script.cues_at(tick).iter().try_for_each(|cue| cue.carry_out(world))?;
        let ticked = world.tick_parallel(script.tick, &mut self.stages);
        let mut owed =
            Vec::from_iter(self.stages.iter_mut().flat_map(|stage| stage.owed.drain(..)));
        owed.sort_by_key(|&(doer, ..)| doer);
        owed.iter().for_each(|(doer, deed, arguments)| deed.affect_others(world, *doer, arguments));
        Ok(ticked?)
    }

    /// Keeps news from now on, with the events of `follow`.
    pub fn observe(&mut self, follow: &Follow) {
        self.stages.iter_mut().for_each(|stage| stage.log = Some(Log::new(follow)));
    }

    /// Has the news that is [observed](Simulation::observe) say what `entities` start.
    pub fn sample(&mut self, entities: &[Entity]) {
        for log in self.stages.iter_mut().filter_map(|stage| stage.log.as_mut()) {
            log.sample(entities);
        }
    }

    /// Draws and steps, and returns the tick that ran with its news.
    pub fn advance(&mut self) -> Result<(Tick, News)> {
        let tick = Tick::next_of(&self.world);
        self.draw();
        self.step()?;
        Ok((tick, News::take(self.stages.iter_mut().filter_map(|stage| stage.log.as_mut()))))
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
        self.world.set_user_data(
            Saved { progress, departed, arguments: self.ledger.save_arguments() }.to_bytes()?,
        );
        Ok(self.world.save()?)
    }
}

const OUTCOMES: [Outcome; 2] = [Outcome::Success, Outcome::Failure];
