//! The phases of a tick.

mod actions;
mod agenda;
mod ahead;
mod arcs;
mod batches;
mod brain;
mod clock;
mod computations;
mod guard;
mod halts;
mod listing;
mod missed;
mod parking;
mod phase;
mod progress;
mod recording;
mod routes;
mod starts;
mod threads;
mod timers;
mod undo;
mod visit;
mod worker;
mod writes;

use crate::sorting::sort_by_number;
use recording::Watched;
use std::collections::BTreeSet;
use std::time::Duration;

use sbvm_base::Limit;
use sbvm_base::limits::exceeded;
use sbvm_bytecode::Slot;
use sbvm_interp::{Outside, Published};

pub(crate) use agenda::Agenda;
pub use agenda::ScheduleBlock;
pub(crate) use clock::Clock;
pub(crate) use recording::{Moment, Recording, Step};
pub(crate) use threads::{Alone, Hosts};
pub(crate) use worker::Worker;

use self::guard::Panics;
use self::phase::{Phase, Stage};
use crate::entity::Activity;
use crate::error::Result;
use crate::host::{Effects, Request};
use crate::store::{Codec, Flag, Part, Reader, Seating, Store, fuel_for};
use crate::tier::Tier;
use crate::watch::{Board, Interned, Present, Surroundings};
use crate::{Calendar, Engine, Entity, Error, ErrorKind, Program};
use sbvm_base::text::Plain;

/// A store, and all that it takes to tick it.
pub(crate) struct Ticker {
    pub store: Store,
    pub board: Board,
    pub calendar: Calendar,
    pub agenda: Agenda,
    pub clock: Clock,
    pub tier: Tier,
    pub workers: Vec<Worker>,
    /// The entities whose walks are recorded, and the last tick's records; both by entity.
    pub recorded: Vec<Entity>,
    pub recordings: Vec<Recording>,
    /// Where those entities are during a tick, by block.
    watched: Vec<Watched>,
    /// What actions spawned in the last tick: who asked, and the new entity.
    pub spawned: Vec<(Entity, Entity)>,
    /// Quantifier steps beyond the limit, for testing again all that a restored world had tested.
    spare_fuel: i64,
    /// Set throughout a tick, and so left set by a panic of the runtime's own.
    is_interrupted: bool,
    /// The blocks that a phase visits.
    due: Vec<u32>,
}

impl Ticker {
    /// A ticker of a world without entities. [`Ticker::begin`] must follow once it has them.
    pub fn new(program: &Program, calendar: Calendar, engine: Engine) -> Result<Self> {
        program.limits().check(Limit::WorldBytes, Worker::buffer_bytes(program))?;
        Ok(Ticker {
            store: Store::new(program),
            board: Board::default(),
            agenda: Agenda::new(program.tables(), &calendar)?,
            calendar,
            clock: Clock::default(),
            tier: Tier::new(engine),
            workers: Vec::new(),
            recorded: Vec::new(),
            recordings: Vec::new(),
            watched: Vec::new(),
            spawned: Vec::new(),
            spare_fuel: 0,
            is_interrupted: false,
            due: Vec::new(),
        })
    }

    /// Gets a world whose declared entities are whole ready to tick.
    pub fn begin(&mut self) -> Result {
        self.board = Board::new(&self.store)?;
        self.set_engine(self.tier.engine)
    }

    /// Likewise for one that goes on from a snapshot. If its machine code would pass the limit, its first
    /// tick says so.
    pub fn resume(&mut self) -> Result {
        match self.begin() {
            Err(error) if error.kind() == ErrorKind::Limit(Limit::JitInstructions) => Ok(()),
            begun => begun,
        }
    }

    /// Lets the first walks after a restore or a reload redo what earlier ticks had paid for.
    pub fn allow_catching_up(&mut self) {
        const TICKS: i64 = 64;
        self.spare_fuel = fuel_for(self.store.program.limits()).saturating_mul(TICKS);
    }

    /// The quantifier steps that this tick may take.
    fn fuel(&self) -> i64 {
        fuel_for(self.store.program.limits()).saturating_add(self.spare_fuel)
    }

    pub fn set_engine(&mut self, engine: Engine) -> Result {
        let (mut tier, population) = (Tier::new(engine), &self.store.population);
        let blocks = population.seating.blocks.iter().filter(|block| block.lanes() > 0);
        let mut shapes = BTreeSet::new();
        shapes.extend(blocks.map(|it| (it.shape, it.words() as u32)));
        tier.prepare(self.store.program.jit(), population.layouts.editions(&shapes))?;
        self.tier = tier;
        Ok(())
    }

    pub fn check_whole(&self) -> Result {
        const MESSAGE: &str = "a fault in sbvm cut a tick short; restore the world from a snapshot";
        if self.is_interrupted { Err(Error::new(ErrorKind::Interrupted, MESSAGE)) } else { Ok(()) }
    }

    /// The world as it is, with the clock at `now`.
    #[inline]
    pub fn present(&self, now: i64) -> Present<'_> {
        Present { store: &self.store, globals: &self.board.globals, calendar: &self.calendar, now }
    }

    /// Runs `change`; and if the world is too full for it, once more without the garbage.
    #[inline]
    pub fn with_room<T>(&mut self, mut change: impl FnMut(&mut Store) -> Result<T>) -> Result<T> {
        match change(&mut self.store) {
            Err(error) if error.kind() == ErrorKind::Limit(Limit::WorldBytes) && self.shed(1) => {
                change(&mut self.store)
            }
            changed => changed,
        }
    }

    /// Publishes, which leaves nothing that points at garbage, and sheds that. Returns whether there
    /// was any.
    fn shed(&mut self, threads: usize) -> bool {
        self.board.publish(&mut self.store, threads);
        let has_shed = !self.is_interrupted && self.store.heap.sweep();
        if has_shed {
            self.recordings.clear();
        }
        has_shed
    }

    pub fn tick(&mut self, elapsed: Duration, hosts: &mut dyn Hosts) -> Result {
        self.check_whole()?;
        hosts.fit(&self.store.program)?;
        let (compiled, panics) = (self.prepare(hosts.count()), Panics::default());
        if self.agenda.advance(&self.calendar, self.clock.last_tick..self.clock.now) {
            self.turn_schedules();
        }
        if self.board.reads_clock() {
            self.board.set_clock(&mut self.store, &self.calendar.date_at(self.clock.now));
        }
        self.shed(hosts.count());
        self.board.make_room(&mut self.store);
        let Seating { blocks, due, .. } = &mut self.store.population.seating;
        // At the end of time, even a vacant block's alarm rings.
        due.ring(self.clock.now, |at| {
            Some(&mut blocks[at]).filter(|it| it.lanes() > 0).map_or((), |it| it.wake(due))
        });

        self.is_interrupted = true;
        self.store.halts.drain(..).for_each(|halted| hosts.halt(halted, &panics));
        if !self.store.program.tables().states.is_empty() {
            self.run_phase(Stage::Arcs, hosts, &panics);
            self.land_deferred_writes();
            self.board.publish(&mut self.store, hosts.count());
        }
        self.run_phase(Stage::Brains, hosts, &panics);
        let (afforded, answered) = (self.check_costs(), self.check_answers());

        for worker in &mut self.workers {
            self.tier.promote(self.store.program.jit(), &mut worker.workspace.senser.heat);
            worker.workspace.recorder.hand_over(&mut self.recordings);
        }
        sort_by_number(&mut self.recordings, |it| it.entity.to_bits());
        let granted = self.grant_requests();
        self.store.halts.drain(..).for_each(|halted| hosts.halt(halted, &panics));
        self.clock.tick(elapsed);
        self.is_interrupted = false;
        panics.resume();
        afforded.and(answered).and(granted).and(compiled)
    }

    /// Gets ready for a tick. What cannot be compiled is an error, and is interpreted.
    fn prepare(&mut self, threads: usize) -> Result {
        let fuel = self.fuel();
        let (program, population) = (&self.store.program, &mut self.store.population);
        let compiled = self
            .tier
            .prepare(program.jit(), population.layouts.editions(&population.seating.fresh));
        population.seating.fresh.clear();
        while self.workers.len() < threads {
            self.workers.push(Worker::new(program));
        }
        self.workers.iter_mut().for_each(|worker| worker.prepare(fuel, population, &self.tier));
        self.spawned.clear();
        self.recordings.clear();
        self.board.recent = [0, self.board.recent[0]];
        self.store.relationships.recall();
        self.recorded.retain(|&entity| {
            let touched = population.touch(entity);
            touched.map(|(block, _, lane)| block.set(Flag::BrainAwake, lane, true)).is_ok()
        });
        let directory = &population.seating.directory;
        let seated =
            |&entity: &Entity| Some(Watched { entity, seat: directory.find(entity.to_bits())?.1 });
        self.watched.clear();
        self.watched.extend(self.recorded.iter().filter_map(seated));
        sort_by_number(&mut self.watched, |it| it.seat.block as u64);
        compiled
    }

    fn turn_schedules(&mut self) {
        let (tables, population) = (self.store.program.tables(), &mut self.store.population);
        for (id, shape) in (0..).zip(&population.layouts.shapes) {
            let kind = &tables[shape.kind];
            if !self.agenda.has_turned(kind) {
                continue;
            }
            let is_over = |part: &&Part| {
                part.slot == Slot::Schedule && self.agenda.is_over(kind, part.block as usize)
            };
            population.seating.for_each_of(id, |block, due| {
                block.raise(Flag::BrainAwake, block.flag(Flag::Alive));
                block.raise(Flag::Outdated, block.flag(Flag::Alive));
                for plane in shape.parts.iter().filter(is_over).flat_map(|part| part.memory.clone())
                {
                    block.raise(Flag::Expired, block.plane(plane));
                }
                block.wake(due);
            });
        }
    }

    fn run_phase(&mut self, stage: Stage, hosts: &mut dyn Hosts, panics: &Panics) {
        let (room, edges) =
            (self.store.heap_room(), self.board.room_for_edges(&self.store) / hosts.count());
        self.workers.iter_mut().for_each(|worker| worker.workspace.senser.allow_edges(edges));
        let Store {
            program,
            population,
            heap,
            rosters,
            keys,
            relationships,
            seed,
            is_profiled,
            ..
        } = &mut self.store;
        let Seating { blocks, directory, due, .. } = &mut population.seating;
        self.due.clear();
        self.due.extend(due.blocks.iter().map(|block| block as u32));
        let codec = Codec::new(program, (heap, rosters.pool(), keys), room);
        let published = Some(Published { globals: &self.board.globals, directory });
        let outside = Outside { published, pool: codec.pool, store: &Interned(codec) };
        let around = Surroundings {
            reader: Reader { codec, layouts: &population.layouts, directory, outside },
            tier: &self.tier,
            last_number: population.last_number,
            recent: self.board.recent[0] | self.board.recent[1],
            is_profiled: *is_profiled,
        };
        let phase = Phase {
            stage,
            around,
            due,
            agenda: &self.agenda,
            declared: &population.declared,
            relationships,
            watched: &self.watched,
            panics,
            seed: *seed,
            now: self.clock.now,
            tick: self.clock.ticks,
            stamp: Activity::stamp_of(self.clock.ticks),
        };
        hosts.run(&phase, (&self.due, blocks), &mut self.workers[..hosts.count()]);
        self.end_phase()
    }

    fn end_phase(&mut self) {
        let mut subscriptions = self.gather(|worker| &mut worker.workspace.senser.subscriptions);
        self.board.subscribe(&mut self.store, &mut subscriptions);
        self.workers[0].workspace.senser.subscriptions = subscriptions;
        for Worker { workspace, .. } in &mut self.workers {
            workspace
                .effects
                .released
                .drain(..)
                .for_each(|roster| self.store.rosters.release(roster));
            let Effects { unsettled, handles, .. } = &mut workspace.effects;
            unsettled
                .drain(..)
                .for_each(|(entity, key)| self.store.settle_list(entity, key, handles));
        }
    }

    /// Says whether the host has left an instant action unfinished.
    fn check_answers(&mut self) -> Result {
        let unfinished = self.workers.iter_mut().filter_map(|it| it.workspace.unfinished.take());
        unfinished.max().map_or(Ok(()), |action| {
            let tables = self.store.program.tables();
            let name = Plain(tables.text(tables.actions[action].name));
            let message = format!("`{name}` is instant, so it must succeed or fail at once; it has failed, since the host let it run on");
            Err(Error::new(ErrorKind::InvalidValue, message))
        })
    }

    /// Says whether the tick has passed a limit.
    fn check_costs(&mut self) -> Result {
        let (fuel, workspaces) = (self.fuel(), self.workers.iter().map(|worker| &worker.workspace));
        // Each thread stops at the whole limit, so the sum passes it however the work was shared.
        let spent =
            workspaces.clone().map(|it| fuel - it.senser.tools.fuel).fold(0, i64::saturating_add);
        self.spare_fuel = self.spare_fuel.min(fuel - spent).max(0);
        let limit = if workspaces.clone().any(|it| it.is_out_of_room) {
            Limit::WorldBytes
        } else if spent > fuel || workspaces.clone().any(|it| it.senser.tools.has_run_out) {
            Limit::QuantifierSteps
        } else {
            return Ok(());
        };
        Err(exceeded(self.store.program.limits(), limit).into())
    }

    fn land_deferred_writes(&mut self) {
        let mut writes = self.gather(|worker| &mut worker.workspace.deferred);
        // Each thread stops at the whole limit.
        let bytes = size_of_val(&writes[..]) as u64;
        self.workers[0].workspace.is_out_of_room |=
            self.store.program.limits().check(Limit::WorldBytes, bytes).is_err();
        writes.sort_unstable_by_key(|write| (write.writer, write.sequence));
        for write in writes.drain(..) {
            let population = &self.store.population;
            if let Some((page, seat)) = population.seating.directory.find(write.target)
                && let Some(&target) = population.layouts.form(page).for_code(write.key, write.ty)
                && let Ok(Some(cell)) = target.conform(write.cell, self.store.codec())
            {
                self.store.write(seat, &target, cell);
            }
        }
        self.workers[0].workspace.deferred = writes;
    }

    /// Spawns, despawns and sends in the spawn order of those who asked.
    fn grant_requests(&mut self) -> Result {
        let mut requests = self.gather(|worker| &mut worker.workspace.effects.requests);
        // A stable sort may allocate, and the order of sends does not matter.
        if requests
            .iter()
            .any(|(_, request)| !matches!(request, Request::Send(..) | Request::Echo(_)))
        {
            sort_by_number(&mut requests, |(asker, _)| asker.to_bits());
        }
        let mut granted = Ok(());
        for (asker, request) in requests.drain(..) {
            match request {
                Request::Despawn(entity) => _ = self.store.despawn(entity),
                Request::Send(entity, field) if self.store.population.find(entity).is_ok() => {
                    self.store.deliver(entity, field)
                }
                Request::Echo(field) if self.store.population.find(asker).is_ok() => {
                    self.store.echo(asker, field)
                }
                Request::Send(..) | Request::Echo(_) => {}
                Request::Spawn(kind, overrides) => {
                    let note = |entity| self.spawned.push((asker, entity));
                    granted = self.store.spawn(kind, 1, &overrides, note).and(granted);
                }
            }
        }
        self.workers[0].workspace.effects.requests = requests;
        granted
    }

    /// Takes the first worker's list, with the others' appended.
    fn gather<T>(&mut self, list: fn(&mut Worker) -> &mut Vec<T>) -> Vec<T> {
        /// A first tick asks for far more than any other, and must not leave that room behind.
        const KEPT: usize = 1 << 15;
        let mut all = std::mem::take(list(&mut self.workers[0]));
        for worker in &mut self.workers[1..] {
            all.append(list(worker));
            list(worker).shrink_to(KEPT);
        }
        all
    }
}
