//! The host that stands for C during a tick.

use sbvm::{Batch, Checks, Entered, Halted, Host, Limits, Outbox, Ticket, Value};

use crate::acting;
use crate::batches::Batches;
use crate::callbacks::{Answer, Callbacks, SbvmCheck, User};
use crate::handles::calling_back;
use crate::keys::{HALTED, key_bits};
use crate::memory::Arena;
use crate::status::Result;
use crate::value::named;

/// What each thread of a world has to itself.
#[derive(Default)]
pub struct Desk {
    pub outbox: Outbox,
    pub batches: Batches,
    /// What the running callback is lent.
    lent: Arena,
}

pub struct Game<'a> {
    pub desk: &'a mut Desk,
    pub callbacks: &'a Callbacks,
    pub limits: &'a Limits,
    pub thread: u32,
    pub result: Result,
}

impl Game<'_> {
    fn note(&mut self, result: Result) {
        if result.is_err() {
            self.result = result;
        }
    }

    fn ask(&mut self, callback: SbvmCheck, user: User, checks: &mut Checks<'_>) -> Result {
        let Some(callback) = callback else { return Ok(()) };
        self.desk.lent.clear();
        let (lent, count) = (&self.desk.lent, checks.entities().len());
        let entities = lent.fill(checks.entities().iter().map(|entity| entity.to_bits()));
        let values: Vec<(_, Value)> = (0..count).flat_map(|at| checks.arguments(at)).collect();
        let arguments = named(lent, values.iter().map(|it| (it.0, &it.1)))?;
        // Bytes, since other languages may write any of them for true.
        let answers = lent.fill((0..count).map(|_| 0_u8));
        // SAFETY: each array has the length that `SbvmCheck` promises, and outlives the call.
        calling_back(|| unsafe {
            callback(
                user.pointer(),
                checks.action().to_bits(),
                entities.as_ptr(),
                count,
                lent.array(&arguments),
                arguments.len() / count,
                answers.as_mut_ptr().cast(),
            )
        });
        answers.iter().enumerate().for_each(|(at, &answer)| checks.answer(at, answer != 0));
        Ok(())
    }
}

impl Host for Game<'_> {
    fn act(&mut self, batch: &mut Batch<'_>) {
        let result = match self.callbacks.acts.get(&batch.action()) {
            Some(&(Some(callback), user)) => {
                self.desk.lent.clear();
                acting::lend(batch, (&self.desk.lent, self.limits, self.thread), |acting| {
                    // SAFETY: `lend` has made it as `SbvmActing` promises, and keeps it for the call.
                    calling_back(|| unsafe { callback(user.pointer(), acting) })
                })
            }
            _ if self.callbacks.is_batched(batch.action()) => self.desk.batches.keep(batch),
            _ => return self.desk.outbox.act(batch),
        };
        self.note(result);
    }

    fn mixes_templates(&self) -> bool {
        // A check's callback may take its entities to be of one template.
        !self
            .callbacks
            .answers
            .values()
            .any(|answer| matches!(answer, Answer::Callback(Some(_), _)))
    }

    fn check(&mut self, checks: &mut Checks<'_>) {
        match self.callbacks.answers.get(&checks.action()) {
            Some(&Answer::Field(field)) => checks.answer_from(field),
            Some(&Answer::Callback(callback, user)) => {
                let result = self.ask(callback, user, checks);
                self.note(result);
            }
            None => {}
        }
    }

    fn halt(&mut self, halted: Halted) {
        let unheard =
            halted.ticket.filter(|_| halted.is_new && self.callbacks.is_batched(halted.action));
        if unheard.is_some_and(|ticket| !self.desk.batches.withdraw(ticket)) {
            return;
        }
        let (Some(callback), user) = self.callbacks.halt else {
            return self.desk.outbox.halt(halted);
        };
        let (entity, action) = (halted.entity.to_bits(), halted.action.to_bits());
        let ticket = halted.ticket.map_or(0, Ticket::to_bits);
        HALTED.set((key_bits(halted.key), halted.channel.0));
        // SAFETY: the one pointer is C's own.
        calling_back(|| unsafe { callback(user.pointer(), self.thread, entity, action, ticket) });
    }

    fn enter(&mut self, entered: Entered<'_>) {
        self.desk.outbox.enter(entered);
    }
}
