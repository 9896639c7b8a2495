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

impl Follow {
    fn includes(&self, entity: Entity) -> bool {
        match self {
            Follow::All => true,
            Follow::Only(entities) => entities.contains(&entity),
        }
    }
}

/// How often things happened. Its size depends on the program, and not on the crowd.
#[derive(Default)]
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
pub struct Log {
    follow: Follow,
    pub sample: FxHashSet<Entity>,
    pub news: News,
}

impl Log {
    pub fn new(follow: Follow) -> Self {
        Log { follow, sample: FxHashSet::default(), news: News::default() }
    }

    pub fn start(&mut self, batch: &mut Batch<'_>) {
        let entities = batch.entities();
        *self.news.tally.starts.entry(batch.action()).or_default() += entities.len() as u64;
        let sampled: Vec<_> =
            entities.iter().copied().filter(|it| self.sample.contains(it)).collect();
        if !sampled.is_empty() {
            let (action, behavior) = (batch.action(), batch.path()[0].to_owned());
            self.news.sampled.push(Starts {
                action,
                channel: batch.channel(),
                behavior,
                entities: sampled,
            });
        }
        let followed = (0..entities.len()).filter(|&at| self.follow.includes(entities[at]));
        self.news.events.extend(followed.map(|at| Event::start(batch, at)));
    }

    /// Notes how an action ended.
    pub fn end(&mut self, entity: Entity, channel: Channel, what: What) {
        match what {
            What::Halted(_) => self.news.tally.halts += 1,
            What::Finished(_, Outcome::Failure) | What::Completed(_, Outcome::Failure) => {
                self.news.tally.failures += 1
            }
            _ => {}
        }
        if self.follow.includes(entity) {
            self.news.events.push(Event { entity, channel, what });
        }
    }

    pub fn enter(&mut self, Entered { arc, state, entities, relationship, .. }: Entered<'_>) {
        self.news.tally.enter(arc, state, entities.len() as u64);
        let what = || What::Entered { arc: arc.into(), state: state.into(), relationship };
        let followed = entities.iter().filter(|&&entity| self.follow.includes(entity));
        self.news.events.extend(followed.map(|&entity| Event {
            entity,
            channel: Channel(0),
            what: what(),
        }));
    }
}
