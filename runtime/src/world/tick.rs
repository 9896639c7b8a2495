//! The phases of a tick.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use sbvm_base::{Limit, Limits};
use sbvm_bytecode::{Id, Origin};

use crate::block::Flag;
use crate::entity::Activity;
use crate::error::Result;
use crate::field::Target;
use crate::heap::{Codec, Heap, is_reference};
use crate::host::Request;
use crate::shared::{Moment, Shared, View};
use crate::visit::{AT_ONCE, Phase, Stage, Worker};
use crate::{Entity, Error, ErrorKind, Host, World};

/// Runs of blocks for each thread to claim: enough to even out the load.
const SHARES_PER_THREAD: usize = 8;
/// Garbage below this is not worth collecting.
const HEAP_SLACK: u64 = 64 << 10;

pub(super) fn full_tank(limits: &Limits) -> i64 {
    i64::try_from(limits.get(Limit::QuantifierSteps)).unwrap_or(i64::MAX)
}

type Blocks<'a> = (&'a mut [crate::block::Block], &'a mut [i64]);

/// The hosts of one tick, and how they share its blocks.
trait Crew {
    fn len(&self) -> usize;

    /// Hears of what happens outside the phases.
    fn first(&mut self) -> &mut dyn Host;

    fn run(&mut self, phase: &Phase<'_>, blocks: Blocks<'_>, workers: &mut [Worker]);
}

struct Alone<'h>(&'h mut dyn Host);

impl Crew for Alone<'_> {
    fn len(&self) -> usize {
        1
    }

    fn first(&mut self) -> &mut dyn Host {
        self.0
    }

    fn run(&mut self, phase: &Phase<'_>, blocks: Blocks<'_>, workers: &mut [Worker]) {
        phase.run(0, blocks, &mut workers[0], self.0);
    }
}

impl<H: Host + Send> Crew for &mut [H] {
    fn len(&self) -> usize {
        <[H]>::len(self)
    }

    fn first(&mut self) -> &mut dyn Host {
        &mut self[0]
    }

    fn run(&mut self, phase: &Phase<'_>, (blocks, due): Blocks<'_>, workers: &mut [Worker]) {
        let size = blocks.len().div_ceil(workers.len() * SHARES_PER_THREAD).max(1);
        let shares = Mutex::new(blocks.chunks_mut(size).zip(due.chunks_mut(size)).enumerate());
        let claim = || shares.lock().unwrap_or_else(PoisonError::into_inner).next();
        fork(workers, self, &|worker, host| {
            while let Some((share, blocks)) = claim() {
                phase.run(share * size, blocks, worker, host);
            }
        });
    }
}

/// Calls `work` for each worker and its host, on rayon's threads.
fn fork<H: Host + Send>(
    workers: &mut [Worker],
    hosts: &mut [H],
    work: &(impl Fn(&mut Worker, &mut H) + Sync),
) {
    if let ([worker], [host]) = (&mut *workers, &mut *hosts) {
        return work(worker, host);
    }
    let half = hosts.len() / 2;
    let ((left, right), (left_hosts, right_hosts)) =
        (workers.split_at_mut(half), hosts.split_at_mut(half));
    rayon::join(|| fork(left, left_hosts, work), || fork(right, right_hosts, work));
}

impl World {
    /// Runs one tick at [`World::now`], then moves the clock on by `elapsed`.
    ///
    /// # Errors
    /// [`ErrorKind::Limit`] if quantifiers do too much work or arcs write too much to others,
    /// which cuts the tick short; or if a spawn that an action asked for does not fit, in which case
    /// the rest of the tick is whole.
    ///
    /// # Panics
    /// A panic in `host` goes on to the caller, under every engine, and cuts the tick short. Some
    /// entities have then been ticked and others not, so ticking and saving give
    /// [`ErrorKind::Interrupted`] until [`World::restore`]. Fields can still be read.
    pub fn tick(&mut self, elapsed: Duration, host: &mut impl Host) -> Result {
        self.tick_with(elapsed, &mut Alone(host))
    }

    /// [`World::tick`] on as many threads as there are `hosts`, from rayon's current pool. The
    /// results are the same; which host hears of which entity is not.
    pub fn tick_parallel<H: Host + Send>(
        &mut self,
        elapsed: Duration,
        mut hosts: &mut [H],
    ) -> Result {
        if hosts.is_empty() {
            return Err(Error::new(ErrorKind::InvalidValue, "a tick needs at least one host"));
        }
        self.tick_with(elapsed, &mut hosts)
    }

    fn tick_with(&mut self, elapsed: Duration, crew: &mut dyn Crew) -> Result {
        self.check_whole()?;
        self.prepare(crew.len())?;
        self.is_interrupted = true;
        self.halts.drain(..).for_each(|halted| crew.first().halt(halted));

        let turned = self.agenda.advance(&self.calendar, self.clock.now);
        if self.shared.reads_clock() {
            self.shared.set_clock(
                Codec::new(&self.program, &self.heap),
                &self.calendar.date_at(self.clock.now),
            );
        }
        self.publish(turned);
        if !self.program.tables().states.is_empty() {
            self.run_phase(Stage::Arcs, crew)?;
            self.land_deferred_writes();
            self.publish(false);
        }
        self.run_phase(Stage::Brains, crew)?;

        for worker in &mut self.workers {
            self.tier.promote(&self.program, &mut worker.tools.heat);
            worker.tools.recorder.hand_over(&mut self.recordings);
        }
        let granted = self.grant_requests();
        self.halts.drain(..).for_each(|halted| crew.first().halt(halted));
        self.clock.last_tick = self.clock.now;
        self.clock.advance(elapsed);
        self.clock.ticks = self.clock.ticks.wrapping_add(1);
        self.is_interrupted = false;
        granted
    }

    /// All that can fail before anything has changed.
    fn prepare(&mut self, threads: usize) -> Result {
        let fresh = self.population.fresh.iter().map(|&(kind, words)| (Id::new(kind), words));
        self.tier.prepare(&self.program, fresh)?;
        self.population.fresh.clear();
        while self.workers.len() < threads {
            self.workers.push(Worker::new(self.program.image()));
        }
        let fuel = full_tank(self.program.limits());
        self.workers.iter_mut().for_each(|worker| worker.tools.fuel = fuel);
        self.spawned.clear();
        self.recordings.clear();
        // Collecting passes over all columns, so it waits for garbage in proportion to them.
        if self.heap.bytes() > 2 * self.live_heap + self.population.bytes / 4 + HEAP_SLACK {
            self.collect_garbage();
        }
        for &entity in &self.watched {
            self.population.touch(entity)?.set(Flag::BrainAwake, entity.row().lane, true);
        }
        Ok(())
    }

    fn run_phase(&mut self, stage: Stage, crew: &mut dyn Crew) -> Result {
        let phase = Phase {
            stage,
            program: &self.program,
            view: View {
                codec: Codec::new(&self.program, &self.heap),
                shared: &self.shared,
                moment: Moment::PhaseStart,
            },
            agenda: &self.agenda,
            tier: &self.tier,
            relationships: &self.relationships,
            watched: &self.watched,
            is_profiled: self.is_profiled,
            seed: self.seed,
            now: self.clock.now,
            tick: self.clock.ticks,
            stamp: Activity::stamp_of(self.clock.ticks),
        };
        let workers = &mut self.workers[..crew.len()];
        crew.run(&phase, (&mut self.population.blocks, &mut self.population.due), workers);
        // Each thread stops at the whole limit, so the sum passes it however the work was shared.
        let limits = self.program.limits();
        let deferred = workers.iter().map(|worker| size_of_val(&worker.tools.deferred[..]) as u64);
        limits.check(Limit::WorldBytes, deferred.sum())?;
        let spent = workers.iter().map(|worker| full_tank(limits).abs_diff(worker.tools.fuel));
        Ok(limits.check(Limit::QuantifierSteps, spent.fold(0, u64::saturating_add))?)
    }

    /// Shows what has been written to all who read it, and has their conditions evaluated anew.
    fn publish(&mut self, has_any_turned: bool) {
        let (tables, population) = (self.program.tables(), &mut self.population);
        if !tables.exports.is_empty() {
            for (index, _) in population.due.iter().enumerate().filter(|&(_, &due)| due == AT_ONCE)
            {
                self.shared.publish(tables, index, &mut population.blocks[index]);
            }
        }
        if !self.shared.any_raised && !has_any_turned {
            return;
        }
        self.shared.refresh_fields(tables, &population.declared);
        for (kind, family) in tables.kinds.iter().zip(&population.families) {
            let has_turned = has_any_turned && self.agenda.has_turned(kind);
            let changed = self.shared.raised_bits(&tables[kind.signals]);
            for &index in family.blocks.iter().take_while(|_| has_turned || changed != 0) {
                let block = &mut population.blocks[index];
                let alive = block.flag(Flag::Alive);
                block.raise(Flag::Stale, alive);
                block.changed |= changed;
                // Only the current block's conditions are kept up to date.
                if has_turned {
                    block.changed = u64::MAX;
                    block.raise(Flag::BrainAwake, alive);
                    block.raise(Flag::Outdated, alive);
                }
                population.due[index] = AT_ONCE;
            }
        }
        self.shared.lower_signals();
    }

    fn land_deferred_writes(&mut self) {
        let mut writes = self.gather(|worker| &mut worker.tools.deferred);
        writes.sort_unstable_by_key(|write| (write.writer, write.sequence));
        for write in writes.drain(..) {
            let tables = self.program.tables();
            if let Some(entity) = Entity::from_bits(write.target)
                && let Ok(block) = self.population.block(entity)
                && let Some(target) =
                    Target::for_code(tables, &tables[block.kind], write.key, write.ty)
            {
                self.store(entity, &target, write.cell);
            }
        }
        self.workers[0].tools.deferred = writes;
    }

    /// Spawns and despawns in the spawn order of those who asked.
    fn grant_requests(&mut self) -> Result {
        let mut requests = self.gather(|worker| &mut worker.tools.requests);
        requests.sort_by_key(|&(asker, _)| asker);
        let mut granted = Ok(());
        for (asker, request) in requests.drain(..) {
            match request {
                Request::Despawn(entity) => _ = self.despawn(entity),
                Request::Spawn(kind, overrides) => match self.spawn_kind(kind, 1, &overrides) {
                    Ok(entities) => self.spawned.push((asker, entities[0])),
                    Err(error) => granted = Err(error),
                },
            }
        }
        self.workers[0].tools.requests = requests;
        granted
    }

    /// Takes the first worker's list, with the others' appended.
    fn gather<T>(&mut self, list: fn(&mut Worker) -> &mut Vec<T>) -> Vec<T> {
        let mut all = std::mem::take(list(&mut self.workers[0]));
        self.workers[1..].iter_mut().for_each(|worker| all.append(list(worker)));
        all
    }

    /// Copies the values that fields still hold to a new heap.
    fn collect_garbage(&mut self) {
        let (codec, heap, mut copied) =
            (Codec::new(&self.program, &self.heap), Heap::default(), HashMap::new());
        let population = &mut self.population;
        for (block, due) in
            population.blocks.iter_mut().zip(&mut population.due).filter(|it| !it.0.is_vacant())
        {
            let alive = block.flag(Flag::Alive);
            for field in &codec.tables[codec.tables[block.kind].fields] {
                if field.origin != Origin::Derived && is_reference(field.ty) {
                    let column = block.column_mut(field.column);
                    alive.lanes().for_each(|lane| {
                        column[lane] = codec.copy(column[lane], &heap, &mut copied)
                    });
                }
            }
            // Shared state is made anew, so nothing is known of what changed in it.
            block.rouse(alive);
            *due = AT_ONCE;
        }
        self.heap = heap;
        self.shared = Shared::new(self.codec(), &self.population.declared);
        self.live_heap = self.heap.bytes();
    }
}
