//! Running actions in a list beside the ECS.

use bevy_ecs::prelude::*;
use sbvm::{Action, Outcome, Ticket};

const NOWHERE: u32 = u32::MAX;

struct Run<A> {
    body: Entity,
    ticket: Ticket,
    action: A,
}

/// All who run an action that [`add_listed_action`](crate::NpcsApp::add_listed_action) has added,
/// each with the `A` that was made at its start. Starts and ends change no component.
///
/// The tick takes halted actions out. A body that is despawned stays until then.
#[derive(Resource)]
pub struct Underway<A: Send + Sync + 'static> {
    runs: Vec<Run<A>>,
    /// Which action each run is, since several may have one type.
    names: Vec<Action>,
    /// For each entity's index, its position in `runs`.
    positions: Vec<u32>,
    pub(crate) succeeded: Vec<Ticket>,
    pub(crate) failed: Vec<Ticket>,
}

impl<A: Send + Sync> Default for Underway<A> {
    fn default() -> Self {
        let (runs, names, positions, succeeded, failed) = Default::default();
        Underway { runs, names, positions, succeeded, failed }
    }
}

impl<A: Send + Sync> Underway<A> {
    /// Calls `step` for each, and ends the actions for which it gives an outcome.
    #[inline]
    pub fn advance(&mut self, mut step: impl FnMut(Entity, &mut A) -> Option<Outcome>) {
        // Backwards, so that what takes an ended one's place has had its turn.
        let mut end = self.runs.len();
        let mut ends =
            |(at, run): (usize, &mut Run<A>)| Some((at, step(run.body, &mut run.action)?));
        while let Some((at, outcome)) =
            self.runs[..end].iter_mut().enumerate().rev().find_map(&mut ends)
        {
            self.end_at(at, outcome);
            end = at;
        }
    }

    /// Ends a body's action, and returns whether it had one here.
    pub fn end(&mut self, body: Entity, outcome: Outcome) -> bool {
        self.position(body).map(|at| self.end_at(at, outcome)).is_some()
    }

    /// A body's action, if it has one here.
    pub fn get(&self, body: Entity) -> Option<&A> {
        self.position(body).map(|at| &self.runs[at].action)
    }

    /// Each body with its action.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (Entity, &A)> {
        self.runs.iter().map(|run| (run.body, &run.action))
    }

    fn position(&self, body: Entity) -> Option<usize> {
        let at = *self.positions.get(body.index_u32() as usize)? as usize;
        self.runs.get(at).filter(|run| run.body == body).map(|_| at)
    }

    fn end_at(&mut self, at: usize, outcome: Outcome) {
        let (_, ticket) = self.take(at);
        if outcome == Outcome::Success { &mut self.succeeded } else { &mut self.failed }
            .push(ticket);
    }

    fn take(&mut self, at: usize) -> (Action, Ticket) {
        let ticket = self.runs.swap_remove(at).ticket;
        if let Some(moved) = self.runs.get(at) {
            self.positions[moved.body.index_u32() as usize] = at as u32;
        }
        (self.names.swap_remove(at), ticket)
    }

    pub(crate) fn insert(&mut self, body: Entity, (name, ticket): (Action, Ticket), action: A) {
        let index = body.index_u32() as usize;
        self.positions.resize(self.positions.len().max(index + 1), NOWHERE);
        self.positions[index] = self.runs.len() as u32;
        self.runs.push(Run { body, ticket, action });
        self.names.push(name);
    }

    pub(crate) fn remove(&mut self, body: Entity) -> Option<Action> {
        self.position(body).map(|at| self.take(at).0)
    }
}
