//! How a world talks to the game during a tick.

mod answers;
mod batch;
mod call;
mod handlers;
mod outbox;
mod writes;

pub(crate) use answers::{Answer, Answers};
pub use batch::{Actor, Batch, Checks};
pub use call::{Argument, Reference};
pub(crate) use call::{Call, Effects, Request, Whereabouts};
pub use handlers::Handlers;
pub use outbox::{Event, Outbox, Started};

use crate::{Entity, Error, Halted, Program};

/// Entities that have entered one state of a life arc.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Entered<'a> {
    /// The arc's name.
    pub arc: &'a str,
    /// The state's name.
    pub state: &'a str,
    /// Who entered it. For an arc on a relationship, a participant.
    pub entities: &'a [Entity],
    /// The relationship, for an arc on one.
    pub relationship: Option<Entity>,
}

/// The game, as a tick sees it. [`Handlers`] and [`Outbox`] are ready-made ones.
///
/// One entity's calls come in order. Between entities there is no order to rely on.
pub trait Host {
    /// Starts or polls one action for many entities. Each succeeds unless it is told otherwise.
    fn act(&mut self, batch: &mut Batch<'_>);

    /// Answers one check for many entities. Each is false unless it is told otherwise.
    fn check(&mut self, _checks: &mut Checks<'_>) {}

    /// Learns that a running action was cut off: once, and before its entity starts another in its place.
    /// Halts from a despawn or a reload between ticks come first in the next tick.
    fn halt(&mut self, _halted: Halted) {}

    /// Learns that entities entered a state.
    fn enter(&mut self, _entered: Entered<'_>) {}

    /// Whether one batch may hold entities of several templates that behave alike. That makes a
    /// world of many small templates faster. Declared entities share batches in any case.
    fn mixes_templates(&self) -> bool {
        false
    }

    /// Asked before each tick, which changes nothing if this is an error.
    fn fits(&self, _program: &Program) -> Result<(), Error> {
        Ok(())
    }
}

impl<H: Host + ?Sized> Host for &mut H {
    fn act(&mut self, batch: &mut Batch<'_>) {
        (**self).act(batch);
    }

    fn check(&mut self, checks: &mut Checks<'_>) {
        (**self).check(checks);
    }

    fn halt(&mut self, halted: Halted) {
        (**self).halt(halted);
    }

    fn enter(&mut self, entered: Entered<'_>) {
        (**self).enter(entered);
    }

    fn mixes_templates(&self) -> bool {
        (**self).mixes_templates()
    }

    fn fits(&self, program: &Program) -> Result<(), Error> {
        (**self).fits(program)
    }
}
