//! The action that an ECS entity is carrying out.

use bevy_ecs::prelude::*;
use sbvm::{Action, Outcome, Ticket};

/// Ends the action that an [`Npc`](crate::Npc) is running. Every `Npc` comes with one.
///
/// The action's component stays until the next tick, which removes it and lets the behavior go on.
/// The first outcome counts, and while no action runs, there is nothing to end. It knows nothing of
/// [listed](crate::Underway) actions.
#[derive(Component, Debug, Default)]
#[component(clone_behavior = Ignore)]
pub struct Task {
    pub(crate) running: Option<(Action, Ticket)>,
    pub(crate) ending: Option<Ending>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Ending {
    Finished(Outcome),
    /// The entity is no longer that NPC's body.
    Abandoned,
}

impl Task {
    /// The action that runs, and has not been ended.
    pub fn action(&self) -> Option<Action> {
        self.running.filter(|_| self.ending.is_none()).map(|(action, _)| action)
    }

    /// Ends the action with success.
    pub fn succeed(&mut self) {
        self.end(Ending::Finished(Outcome::Success));
    }

    /// Ends the action with failure.
    pub fn fail(&mut self) {
        self.end(Ending::Finished(Outcome::Failure));
    }

    pub(crate) fn abandon(&mut self) {
        self.end(Ending::Abandoned);
    }

    fn end(&mut self, ending: Ending) {
        if self.action().is_some() {
            self.ending = Some(ending);
        }
    }
}
