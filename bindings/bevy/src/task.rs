//! The actions that an ECS entity is carrying out.

use std::any::TypeId;
use std::sync::Arc;

use bevy_ecs::prelude::*;
use sbvm::{Action, Channel, Halted, Outcome, Ticket};
use smallvec::SmallVec;

/// Ends the actions that an [`Npc`](crate::Npc) is running. Every `Npc` comes with one.
///
/// An action's component stays until the next tick, which removes it and lets the behavior go on.
/// The first outcome counts, and while no action runs, there is nothing to end. It knows nothing of
/// [listed](crate::Underway) actions.
#[derive(Component, Debug, Default)]
#[component(clone_behavior = Ignore)]
pub struct Task {
    pub(crate) runs: SmallVec<[Run; 1]>,
    /// Whether it was told to end its action while it had several.
    pub(crate) is_unclear: bool,
}

/// One start of an action.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Claim {
    pub action: Action,
    pub channel: Channel,
    pub ticket: Ticket,
}

#[derive(Debug)]
pub(crate) struct Run {
    pub claim: Claim,
    /// The types of its components.
    pub components: Arc<[TypeId]>,
    pub ending: Option<Ending>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Ending {
    Finished(Outcome),
    /// The entity is no longer that NPC's body.
    Abandoned,
}

impl Claim {
    /// A reissue changes the ticket, and a reload may change the channel.
    pub fn is_cut_by(self, halted: &Halted) -> bool {
        halted.ticket == Some(self.ticket)
            || (halted.action, halted.channel) == (self.action, self.channel)
    }

    pub fn is_reissued_as(self, new: Claim) -> bool {
        (new.action, new.channel) == (self.action, self.channel)
    }
}

impl Task {
    /// Ends the action that has given the entity its `C`.
    pub fn end<C: Component>(&mut self, outcome: Outcome) {
        let run = self.runs.iter_mut().find(|run| run.components.contains(&TypeId::of::<C>()));
        run.into_iter().for_each(|run| _ = run.ending.get_or_insert(Ending::Finished(outcome)));
    }

    /// The actions that run, and have not been ended.
    pub fn actions(&self) -> impl Iterator<Item = Action> {
        self.runs.iter().filter(|run| run.ending.is_none()).map(|run| run.claim.action)
    }

    /// The first of those.
    pub fn action(&self) -> Option<Action> {
        self.actions().next()
    }

    /// Ends the only action with success. Of several it ends none, and that is logged as an error.
    pub fn succeed(&mut self) {
        self.end_only(Outcome::Success);
    }

    /// Likewise with failure.
    pub fn fail(&mut self) {
        self.end_only(Outcome::Failure);
    }

    fn end_only(&mut self, outcome: Outcome) {
        match &mut self.runs[..] {
            [] => {}
            [run] => _ = run.ending.get_or_insert(Ending::Finished(outcome)),
            _ => self.is_unclear = true,
        }
    }

    pub(crate) fn abandon(&mut self) {
        self.runs.iter_mut().for_each(|run| _ = run.ending.get_or_insert(Ending::Abandoned));
    }

    pub(crate) fn has_news(&self) -> bool {
        self.is_unclear || self.runs.iter().any(|run| run.ending.is_some())
    }
}
