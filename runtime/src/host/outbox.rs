//! A host without callbacks.

use std::collections::HashSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::action::Channel;
use crate::{
    Action, Batch, Checks, Entered, Entity, Field, Halted, Host, Key, Program, Status, Ticket,
    Value,
};

/// An action that waits for the game.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Started {
    /// Who acts.
    pub entity: Entity,
    /// Its key.
    pub key: Option<Key>,
    /// The action.
    pub action: Action,
    /// Where it runs.
    pub channel: Channel,
    /// What completes it. An instant action has succeeded already, so its ticket is late.
    pub ticket: Ticket,
    /// Its arguments, in declared or else source order.
    pub arguments: Vec<(Arc<str>, Value)>,
}

impl Started {
    /// The argument with this name.
    pub fn argument(&self, name: &str) -> Option<&Value> {
        self.arguments.iter().find(|(known, _)| **known == *name).map(|(_, value)| value)
    }
}

/// Something that happened in a tick.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// An action started.
    Started(Started),
    /// A running action was cut off.
    Halted(Halted),
    /// An entity entered a state of a life arc.
    #[non_exhaustive]
    Entered {
        /// Who; for an arc on a relationship, a participant.
        entity: Entity,
        /// The arc's name.
        arc: Arc<str>,
        /// The state's name.
        state: Arc<str>,
        /// The relationship, for an arc on one.
        relationship: Option<Entity>,
    },
}

/// A host that makes every action pending, but for instant ones, and keeps a list of events. Drain it after the tick, and
/// complete actions by their tickets whenever they are done.
#[derive(Debug, Default)]
pub struct Outbox {
    events: Vec<Event>,
    checks: FxHashMap<Action, Field<bool>>,
    /// Each name is allocated once.
    names: HashSet<Arc<str>>,
}

impl Outbox {
    /// An empty outbox.
    pub fn new() -> Self {
        Self::default()
    }

    /// Answers a check with the asking entity's bool field. Other checks are false.
    pub fn answer_check(&mut self, check: Action, field: Field<bool>) {
        self.checks.insert(check, field);
    }

    /// The names of the program's checks that no field answers.
    pub fn unhandled<'p>(&self, program: &'p Program) -> Vec<&'p str> {
        let checks = program.actions().filter(|info| info.is_check);
        checks.filter(|info| !self.checks.contains_key(&info.action)).map(|it| it.name).collect()
    }

    /// Takes the events so far. One entity's are in order.
    pub fn drain(&mut self) -> impl ExactSizeIterator<Item = Event> {
        self.events.drain(..)
    }

    fn name(&mut self, name: &str) -> Arc<str> {
        self.names.get(name).cloned().unwrap_or_else(|| {
            let name = Arc::from(name);
            self.names.insert(Arc::clone(&name));
            name
        })
    }
}

impl Host for Outbox {
    fn act(&mut self, batch: &mut Batch<'_>) {
        let action = batch.action();
        if !batch.is_instant() {
            batch.set_all(Status::Pending);
        }
        for (index, ticket) in batch.call.tickets().enumerate() {
            let actor = batch.actor(index);
            let arguments =
                actor.arguments().map(|(name, value)| (self.name(name), value)).collect();
            self.events.push(Event::Started(Started {
                entity: actor.entity(),
                key: actor.key(),
                action,
                channel: actor.channel(),
                ticket,
                arguments,
            }));
        }
    }

    fn check(&mut self, checks: &mut Checks<'_>) {
        if let Some(&field) = self.checks.get(&checks.action()) {
            checks.answer_from(field);
        }
    }

    fn mixes_templates(&self) -> bool {
        true
    }

    fn halt(&mut self, halted: Halted) {
        self.events.push(Event::Halted(halted));
    }

    fn enter(&mut self, entered: Entered<'_>) {
        let (arc, state, relationship) =
            (self.name(entered.arc), self.name(entered.state), entered.relationship);
        let event = |&entity| Event::Entered {
            entity,
            arc: arc.clone(),
            state: state.clone(),
            relationship,
        };
        self.events.extend(entered.entities.iter().map(event));
    }
}
