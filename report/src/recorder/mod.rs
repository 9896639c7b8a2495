//! The report of a running game, which keeps its last frames.

mod listener;

use std::collections::VecDeque;
use std::time::Duration;

use rustc_hash::FxHashMap;
use sbvm_runtime::{Action, Entity, Host, Program, World};

use crate::census::Census;
use crate::frame::{Frame, Subject};
use crate::page::{Heading, Page};
use crate::{Follow, Log, Naming, News, Result, Tick};
use listener::{Listener, Underway};

/// How many NPCs stand for the crowd, and how many counts go by before they are chosen anew.
const SAMPLE: usize = 128;
const COUNTS_OF_A_SAMPLE: u64 = 32;
/// The crowd is counted about so often over the ticks that are kept, but not less often than every so many.
const COUNTS: u64 = 16;
const LONGEST_STRIDE: u64 = 64;

/// Follows chosen NPCs and samples the crowd over a game's last ticks, and writes the page of
/// `sbvm run --report` about those on request.
///
/// Tick the world through it. It starts over by itself after a restore, a reload, or a tick that it missed.
pub struct Recorder {
    length: u64,
    followed: Vec<Entity>,
    take: Option<Take>,
}

/// A stretch of ticks with one program and the same subjects.
struct Take {
    program: Program,
    actions: FxHashMap<Action, String>,
    subjects: Vec<Subject>,
    underway: Vec<Underway>,
    census: Census,
    /// For each thread.
    logs: Vec<Log>,
    frames: VecDeque<Frame>,
    first: u64,
    next: Tick,
}

/// Calls a spawned entity by its template and its key, or else its spawn number.
struct Numbered<'a>(&'a World, &'a FxHashMap<Action, String>);

impl Naming for Numbered<'_> {
    fn name(&self, entity: Entity) -> String {
        match (self.owner(entity), self.0.key(entity)) {
            (owner, _) if self.0.find(owner) == Ok(entity) => owner.to_owned(),
            (owner, key) => format!("{owner}#{}", key.map_or(entity.number(), |it| it.0.into())),
        }
    }

    fn owner(&self, entity: Entity) -> &str {
        self.0.relationship_name(entity).or_else(|_| self.0.name_of(entity)).unwrap_or("despawned")
    }

    fn action(&self, action: Action) -> &str {
        self.1.get(&action).map_or("an action that is gone", |name| name)
    }
}

impl Recorder {
    /// One that keeps the last `ticks`, and follows nobody yet.
    pub fn new(ticks: u32) -> Recorder {
        Recorder { length: ticks.max(1).into(), followed: Vec::new(), take: None }
    }

    /// Starts over with these NPCs in place of those that it followed. It has `world` [watch](World::watch) them.
    ///
    /// # Errors
    /// If one has been despawned.
    pub fn follow(&mut self, world: &mut World, entities: &[Entity]) -> Result {
        entities.iter().try_for_each(|&entity| world.role_of(entity).map(drop))?;
        self.followed.drain(..).for_each(|entity| _ = world.watch(entity, false));
        for &entity in entities {
            self.followed.extend((!self.followed.contains(&entity)).then_some(entity));
        }
        self.take = None;
        Ok(())
    }

    /// [`World::tick`], recorded.
    pub fn tick(&mut self, world: &mut World, elapsed: Duration, host: &mut impl Host) -> Result {
        self.record(world, 1, |world, logs| {
            world.tick(elapsed, &mut Listener { host, log: &mut logs[0] })
        })
    }

    /// [`World::tick_parallel`], recorded.
    pub fn tick_parallel(
        &mut self,
        world: &mut World,
        elapsed: Duration,
        hosts: &mut [impl Host + Send],
    ) -> Result {
        self.record(world, hosts.len(), |world, logs| {
            let listeners = hosts.iter_mut().zip(logs).map(|(host, log)| Listener { host, log });
            world.tick_parallel(elapsed, &mut Vec::from_iter(listeners))
        })
    }

    /// The page, which is one file of HTML and uses no network.
    pub fn report(&self, world: &World, title: &str) -> Result<String> {
        let fresh;
        let take = match self.take.as_ref().filter(|it| it.leads_to(world)) {
            Some(take) => take,
            None => {
                fresh = Take::new(world, Vec::new());
                &fresh
            }
        };
        let names = Numbered(world, &take.actions);
        let first = take.frames.front().map_or(take.next, |it| it.tick);
        let ticks = (first.time, first.number..take.next.number);
        let mut page = Page::new((world, &names), &take.subjects, take.subjects.len(), ticks)?;
        take.frames.iter().for_each(|frame| page.add(frame, &names));
        let tick = take.next.time.saturating_sub(first.time) / take.frames.len().max(1) as u32;
        let note = format!(
            "Recorded in a game. The crowd is counted every {}. A brain is as of its NPC's last event, or of such a count.",
            crate::words::counted(self.stride(), "tick"),
        );
        Ok(page.into_html(Heading {
            title,
            notes: vec![note],
            tick,
            census: &take.census,
            is_live: true,
        }))
    }

    fn stride(&self) -> u64 {
        (self.length / COUNTS).clamp(1, LONGEST_STRIDE)
    }

    fn record(
        &mut self,
        world: &mut World,
        threads: usize,
        tick: impl FnOnce(&mut World, &mut [Log]) -> Result,
    ) -> Result {
        let stride = self.stride();
        // It is out of its place meanwhile, so that a handler's panic leaves nothing half noted.
        let mut take = match self.take.take().filter(|it| it.leads_to(world)) {
            Some(take) => take,
            None => self.start_over(world)?,
        };
        take.logs.resize_with(threads.max(take.logs.len()), || {
            Log::new(&Follow::Only(self.followed.clone()))
        });
        let (now, age) = (take.next, take.next.number - take.first);
        let is_counted = age.is_multiple_of(stride);
        if is_counted {
            if age > 0 && age.is_multiple_of(stride * COUNTS_OF_A_SAMPLE) {
                take.census = Census::new(world, SAMPLE);
            }
            take.census.glance(world)?;
            take.logs.iter_mut().for_each(|log| log.sample(&take.census.sample()));
        }
        let ticked = tick(world, &mut take.logs);
        if is_counted {
            take.logs.iter_mut().for_each(|log| log.sample(&[]));
        }
        if world.ticks() > now.number {
            take.add_frame(world, is_counted)?;
            // The first frame has a count, for those after it to stand on.
            while take.frames.len() as u64 >= self.length + stride {
                take.frames.drain(..stride as usize);
            }
        }
        self.take = Some(take);
        ticked
    }

    fn start_over(&mut self, world: &mut World) -> Result<Take> {
        self.followed.retain(|&entity| world.is_alive(entity));
        let subject = |&entity: &Entity| {
            let name = Numbered(world, &FxHashMap::default()).name(entity);
            Subject::new(world, name, entity)
        };
        let subjects = self.followed.iter().map(subject).collect::<Result<_>>()?;
        Ok(Take::new(world, subjects))
    }
}

impl Take {
    fn new(world: &World, subjects: Vec<Subject>) -> Take {
        let program = world.program().clone();
        Take {
            actions: program.actions().map(|it| (it.action, it.name.to_owned())).collect(),
            program,
            underway: subjects.iter().map(|it| Underway::of(world, it.entity)).collect(),
            subjects,
            census: Census::new(world, SAMPLE),
            logs: Vec::new(),
            frames: VecDeque::new(),
            first: world.ticks(),
            next: Tick::next_of(world),
        }
    }

    fn leads_to(&self, world: &World) -> bool {
        (self.next.number, self.next.time) == (world.ticks(), world.now())
            && std::ptr::eq(self.program.as_bytes(), world.program().as_bytes())
    }

    fn add_frame(&mut self, world: &World, is_counted: bool) -> Result {
        let (tick, names) = (
            std::mem::replace(&mut self.next, Tick::next_of(world)),
            Numbered(world, &self.actions),
        );
        let mut news = News::take(self.logs.iter_mut());
        let mut sights = Vec::with_capacity(self.subjects.len());
        for (subject, underway) in self.subjects.iter_mut().zip(&mut self.underway) {
            let own = news.events.extract_if(.., |it| it.entity == subject.entity);
            let events = underway.with_completions((world, &names), subject.entity, own.collect());
            sights.push(subject.see((world, &names), (tick, &events), is_counted)?);
        }
        let count = is_counted.then(|| self.census.count(world, &names, &news)).transpose()?;
        self.frames.push_back(Frame { tick, sights, tally: news.tally, count });
        Ok(())
    }
}
