//! What a run keeps of a tick: the events of those who are followed, and counts of everyone's.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use sbvm_runtime::{Action, Batch, Channel, Entered, Entity, Outcome};

use super::event::{Event, What};

/// Whose events are kept.
#[derive(Clone)]
pub enum Follow {
    /// Everyone's.
    All,
    /// A few.
    Only(Vec<Entity>),
}

/// How often things happened. Its size depends on the program, and not on the crowd.
#[derive(Clone, Default)]
pub struct Tally {
    /// By action.
    pub starts: BTreeMap<Action, u64>,
    /// Actions that failed.
    pub failures: u64,
    /// Actions that were broken off.
    pub halts: u64,
    /// By life arc, then by state.
    pub entries: BTreeMap<String, BTreeMap<String, u64>>,
}

impl Tally {
    /// Counts all of `other` too.
    pub fn add(&mut self, other: &Tally) {
        for (&action, count) in &other.starts {
            *self.starts.entry(action).or_default() += count;
        }
        self.failures += other.failures;
        self.halts += other.halts;
        for (arc, states) in &other.entries {
            states.iter().for_each(|(state, &count)| self.enter(arc, state, count));
        }
    }

    /// The starts of all actions.
    pub fn started(&self) -> u64 {
        self.starts.values().sum()
    }

    fn enter(&mut self, arc: &str, state: &str, count: u64) {
        match self.entries.get_mut(arc).and_then(|states| states.get_mut(state)) {
            Some(known) => *known += count,
            None => drop(self.entries.entry(arc.into()).or_default().insert(state.into(), count)),
        }
    }
}

/// What happened in some stretch of a run.
#[derive(Default)]
pub struct News {
    /// Of those who are followed.
    pub events: Vec<Event>,
    /// Of everyone.
    pub tally: Tally,
    /// Of those in the sample. One entity's keep their order.
    pub sampled: Vec<Starts>,
}

/// Some entities' starts of one action.
pub struct Starts {
    /// What they started.
    pub action: Action,
    /// Where it runs.
    pub channel: Channel,
    /// The behavior that it is in.
    pub behavior: String,
    /// Who did.
    pub entities: Vec<Entity>,
}

/// One thread's news.
#[derive(Default)]
pub struct Log {
    /// None stands for everyone.
    follow: Option<Few>,
    sample: Few,
    news: News,
}

/// A set that most entities are not in, and which says so from one bit.
#[derive(Default)]
struct Few {
    sieve: Vec<u64>,
    all: FxHashSet<Entity>,
}

impl Few {
    fn new(entities: &[Entity]) -> Few {
        let mut few = Few {
            sieve: vec![0; entities.len().next_power_of_two()],
            all: entities.iter().copied().collect(),
        };
        for &entity in entities {
            let (word, bit) = few.place(entity);
            few.sieve[word] |= bit;
        }
        few
    }

    #[inline]
    fn place(&self, entity: Entity) -> (usize, u64) {
        (
            (entity.number() as usize / 64) & self.sieve.len().wrapping_sub(1),
            1 << (entity.number() % 64),
        )
    }

    #[inline]
    fn contains(&self, entity: Entity) -> bool {
        let (word, bit) = self.place(entity);
        self.sieve.get(word).is_some_and(|it| it & bit != 0) && self.all.contains(&entity)
    }
}

impl News {
    /// Takes the news of all threads. Events are by entity in spawn order, whatever the threads.
    pub fn take<'a>(logs: impl Iterator<Item = &'a mut Log>) -> News {
        let mut all = logs.map(|log| std::mem::take(&mut log.news));
        let mut news = all.next().unwrap_or_default();
        for mut more in all {
            news.events.append(&mut more.events);
            news.sampled.append(&mut more.sampled);
            news.tally.add(&more.tally);
        }
        news.events.sort_by_key(|event| match event.what {
            What::Completed(..) => (event.entity, 0, None),
            What::Entered { relationship, .. } => (event.entity, 1, relationship),
            _ => (event.entity, 2, None),
        });
        news
    }

    /// One entity's events.
    pub fn events_of(&self, entity: Entity) -> &[Event] {
        let rest = &self.events[self.events.partition_point(|it| it.entity < entity)..];
        &rest[..rest.partition_point(|it| it.entity == entity)]
    }
}

impl Log {
    /// One that keeps the events of `follow`.
    pub fn new(follow: &Follow) -> Self {
        let follow = match follow {
            Follow::All => None,
            Follow::Only(entities) => Some(Few::new(entities)),
        };
        Log { follow, ..Log::default() }
    }

    /// Has the news say what these start.
    pub fn sample(&mut self, entities: &[Entity]) {
        self.sample = Few::new(entities);
    }

    #[inline]
    pub(crate) fn follows(&self, entity: Entity) -> bool {
        self.follow.as_ref().is_none_or(|it| it.contains(entity))
    }

    /// Notes a batch of starts.
    pub fn start(&mut self, batch: &mut Batch<'_>) {
        self.count(batch);
        for (at, &entity) in batch.entities().iter().enumerate() {
            if self.follows(entity) {
                self.note(Event::start(batch, at));
            }
        }
    }

    pub(crate) fn note(&mut self, event: Event) {
        self.news.events.push(event);
    }

    /// Notes what a batch of starts says of the crowd.
    #[inline]
    pub(crate) fn count(&mut self, batch: &Batch<'_>) {
        *self.news.tally.starts.entry(batch.action()).or_default() += batch.entities().len() as u64;
        if self.sample.all.is_empty() {
            return;
        }
        let sampled: Vec<_> =
            batch.entities().iter().copied().filter(|&it| self.sample.contains(it)).collect();
        if !sampled.is_empty() {
            let (action, behavior) = (batch.action(), batch.path()[0].to_owned());
            self.news.sampled.push(Starts {
                action,
                channel: batch.channel(),
                behavior,
                entities: sampled,
            });
        }
    }

    /// Notes how an action ended.
    #[inline]
    pub fn end(&mut self, entity: Entity, channel: Channel, what: What) {
        match what {
            What::Halted(_) => self.news.tally.halts += 1,
            What::Finished(_, Outcome::Failure) | What::Completed(_, Outcome::Failure) => {
                self.news.tally.failures += 1
            }
            _ => {}
        }
        if self.follows(entity) {
            self.news.events.push(Event { entity, channel, what });
        }
    }

    /// Notes entries of a state.
    pub fn enter(&mut self, Entered { arc, state, entities, relationship, .. }: Entered<'_>) {
        self.news.tally.enter(arc, state, entities.len() as u64);
        let what = || What::Entered { arc: arc.into(), state: state.into(), relationship };
        for &entity in entities {
            if self.follows(entity) {
                self.note(Event { entity, channel: Channel(0), what: what() });
            }
        }
    }
}
