//! One thing that an entity does, in words.

use std::time::Duration;

use crate::{Event, Naming, Tick, What};
use sbvm_runtime::{
    Channel, Entity, Millis, NodeReport, NodeStatus, Outcome, Program, Value, World,
};

use crate::words::listed;

/// Characters of a value, and arguments of an action, that are told.
const LONGEST_VALUE: usize = 60;
const MOST_ARGUMENTS: usize = 6;

/// What a beat is of.
#[derive(Clone, Copy, PartialEq)]
#[expect(missing_docs, reason = "the other names say it")]
pub enum Verb {
    /// Started an action that goes on.
    Starts,
    /// Started an action that succeeded at once.
    Does,
    Finishes,
    Fails,
    Halts,
    Enters,
    Waits,
}

impl Verb {
    /// As a story has it.
    pub fn words(self) -> &'static str {
        match self {
            Verb::Starts => "starts",
            Verb::Does => "does",
            Verb::Finishes => "finishes",
            Verb::Fails => "fails at",
            Verb::Halts => "breaks off",
            Verb::Enters => "is now",
            Verb::Waits => "waits",
        }
    }
}

/// Its texts are as the world has them, so a terminal needs them escaped.
#[derive(Clone)]
pub struct Beat {
    /// What it is of.
    pub verb: Verb,
    /// Where its action runs.
    pub channel: Channel,
    /// The action or the state.
    pub subject: String,
    arguments: Vec<(String, Value)>,
    /// The named nodes above the action, or the state's life arc.
    pub place: String,
    /// The state's prose.
    pub prose: Option<String>,
    /// The node's position in the brain, if [`Beat::locate`] needed it.
    site: Option<usize>,
}

impl Beat {
    /// The beats of one entity's events of one tick. An action that ends at once is a single beat.
    pub fn all<'e>(
        events: impl IntoIterator<Item = &'e Event>,
        program: &Program,
        names: &impl Naming,
    ) -> Vec<Beat> {
        let mut beats: Vec<Beat> = Vec::new();
        for Event { what, channel, .. } in events {
            let is_its_start = |last: &&mut Beat| {
                let is_same = matches!(*what, What::Finished(action, _) if names.action(action) == last.subject);
                is_same && (last.verb, last.channel) == (Verb::Starts, *channel)
            };
            match (what, beats.last_mut().filter(is_its_start)) {
                (What::Finished(_, Outcome::Success), Some(start)) => start.verb = Verb::Does,
                (What::Finished(_, Outcome::Failure), Some(start)) => start.verb = Verb::Fails,
                _ => beats.push(Beat { channel: *channel, ..Beat::of(what, program, names) }),
            }
        }
        beats
    }

    fn of(what: &What, program: &Program, names: &impl Naming) -> Beat {
        let bare = |verb, subject: &str| Beat {
            verb,
            channel: Channel(0),
            subject: subject.to_owned(),
            arguments: Vec::new(),
            place: String::new(),
            prose: None,
            site: None,
        };
        match what {
            What::Started { action, arguments, path } => Beat {
                arguments: arguments.iter().map(|(it, is)| (it.clone(), names.spell(is))).collect(),
                place: path.join(" › "),
                ..bare(Verb::Starts, names.action(*action))
            },
            &What::Finished(action, outcome) | &What::Completed(action, outcome) => {
                let verb = if outcome == Outcome::Success { Verb::Finishes } else { Verb::Fails };
                bare(verb, names.action(action))
            }
            &What::Halted(action) => bare(Verb::Halts, names.action(action)),
            What::Entered { arc, state, relationship } => Beat {
                place: relationship
                    .map_or(arc.clone(), |it| format!("{arc}, in {}", names.name(it))),
                prose: program.prose(&format!("{arc}.{state}")).next().map(|it| it.1.to_owned()),
                ..bare(Verb::Enters, state)
            },
        }
    }

    fn wait(behavior: &str, length: Duration) -> Beat {
        let length = Value::Duration(Millis(length.as_millis() as i64));
        Beat {
            verb: Verb::Waits,
            channel: Channel(0),
            subject: String::new(),
            arguments: vec![(String::new(), length)],
            place: behavior.to_owned(),
            prose: None,
            site: None,
        }
    }

    /// The subject with its arguments, such as `Pole(to: Harbour)`.
    pub fn call(&self) -> String {
        let arguments = self.arguments.iter().map(|(name, it)| format!("{name}: {}", brief(it)));
        match &self.arguments[..] {
            [] => self.subject.clone(),
            [(_, length)] if self.verb == Verb::Waits => brief(length),
            _ => format!("{}({})", self.subject, listed(arguments, MOST_ARGUMENTS)),
        }
    }

    /// Finds the nodes of the beats that have amounts, in the last walk of a watched entity. Only
    /// its node tells another step from the same one with another amount.
    pub fn locate(beats: &mut [Beat], world: &World, entity: Entity) {
        let has_amount = |beat: &Beat| beat.arguments.iter().any(|(_, it)| is_amount(it));
        if !beats.iter().any(has_amount) {
            return;
        }
        let Ok(explanation) = world.explain(entity) else { return };
        let nodes: Vec<_> = explanation.slots.iter().flat_map(|slot| &slot.nodes).collect();
        // From the end, since a walk may first have polled an action that it did not start.
        let mut rest = &nodes[..];
        for beat in beats.iter_mut().rev().filter(|beat| has_amount(beat)) {
            beat.site = rest.iter().rposition(|node| beat.is_of(node));
            rest = &rest[..beat.site.unwrap_or(rest.len())];
        }
    }

    fn is_of(&self, node: &NodeReport<'_>) -> bool {
        match self.verb {
            _ if node.is_remembered || node.status == NodeStatus::NotReached => false,
            Verb::Waits => node.title.starts_with("wait(") && node.condition.is_none(),
            _ => node.title == self.subject,
        }
    }

    /// Whether `other` is the same step of a routine. One node's amounts may differ.
    pub fn is_like(&self, other: &Beat) -> bool {
        let alike = |((_, one), (_, another)): (&(_, Value), &(_, Value))| {
            one == another || (is_amount(one) && self.site == other.site)
        };
        (self.verb, &self.subject, &self.place) == (other.verb, &other.subject, &other.place)
            && self.arguments.iter().zip(&other.arguments).all(alike)
    }

    /// Whether it changes the entity's course, and is not just its next step.
    pub fn is_turn(&self) -> bool {
        matches!(self.verb, Verb::Halts | Verb::Enters)
    }
}

/// Whether a value measures something, where others name a choice.
fn is_amount(value: &Value) -> bool {
    !matches!(value, Value::Bool(_) | Value::Symbol(_) | Value::Text(_) | Value::Entity(_))
}

/// Notices the waits of one entity, which are no events. It holds the end of the latest.
pub struct Waits(Option<Duration>);

impl Waits {
    /// A wait from before a snapshot or a reload does not begin again.
    pub fn under_way(world: &World, entity: Entity) -> Self {
        Waits(world.waiting(entity).ok().flatten().map(|it| it.until))
    }

    /// The wait that began in `tick`, which `world` has just run.
    pub fn begun(&mut self, world: &World, entity: Entity, tick: Tick) -> Option<Beat> {
        let waiting = world.waiting(entity).ok().flatten();
        let known = std::mem::replace(&mut self.0, waiting.as_ref().map(|it| it.until));
        let begun = waiting.filter(|it| Some(it.until) != known)?;
        Some(Beat::wait(begun.behavior, begun.until.saturating_sub(tick.time)))
    }
}

/// A value, cut short if it is long.
pub fn brief(value: &Value) -> String {
    clipped(&value.to_string(), LONGEST_VALUE)
}

/// At most `most` characters of `text`.
pub fn clipped(text: &str, most: usize) -> String {
    text.char_indices().nth(most).map_or_else(|| text.into(), |(at, _)| format!("{}…", &text[..at]))
}
