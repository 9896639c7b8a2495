//! A host made of closures.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rustc_hash::{FxHashMap, FxHashSet};
use sbvm_base::text::{Plain, nearest};

use crate::error::Result;
use crate::{
    Action, Actor, Batch, Checks, Entered, Error, ErrorKind, Halted, Host, Program, Status,
};

type OnBatch<S> = Box<dyn Fn(&mut S, &mut Batch<'_>) + Send + Sync>;
type OnChecks<S> = Box<dyn Fn(&mut S, &mut Checks<'_>) + Send + Sync>;
type OnHalt<S> = Box<dyn Fn(&mut S, Halted) + Send + Sync>;
type OnEnter<S> = Box<dyn Fn(&mut S, Entered<'_>) + Send + Sync>;

/// A closure for each action, working on game state of type `S`.
///
/// An action without one succeeds at once, and a check without one is false;
/// [`Handlers::unhandled`] lists both up front. A tick refuses a handler that is for nothing in the
/// program, if its name is close to one of those.
pub struct Handlers<S> {
    actions: FxHashMap<Action, OnBatch<S>>,
    checks: FxHashMap<Action, OnChecks<S>>,
    /// What the handlers were given for.
    names: Vec<String>,
    halt: Option<OnHalt<S>>,
    enter: Option<OnEnter<S>>,
    /// Whether any handler is handed a whole batch, and so may count on its one template.
    sees_batches: bool,
    /// The [`Program::serial`] of the last program in which nothing was misspelt, or 0.
    fitted: AtomicU64,
}

impl<S> Default for Handlers<S> {
    fn default() -> Self {
        Handlers {
            actions: FxHashMap::default(),
            checks: FxHashMap::default(),
            names: Vec::new(),
            halt: None,
            enter: None,
            sees_batches: false,
            fitted: AtomicU64::new(0),
        }
    }
}

impl<S> Handlers<S> {
    /// No handlers yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Handles an action one entity at a time.
    #[must_use]
    pub fn on(
        mut self,
        action: &str,
        handler: impl Fn(&mut S, &mut Actor<'_, '_>) -> Status + Send + Sync + 'static,
    ) -> Self {
        let each = move |state: &mut S, batch: &mut Batch<'_>| batch.each(|it| handler(state, it));
        self.actions.insert(Action::named(action), Box::new(each));
        self.add_name(action);
        self
    }

    /// Handles an action a batch at a time.
    #[must_use]
    pub fn on_batch(
        mut self,
        action: &str,
        handler: impl Fn(&mut S, &mut Batch<'_>) + Send + Sync + 'static,
    ) -> Self {
        self.actions.insert(Action::named(action), Box::new(handler));
        self.add_name(action);
        self.sees_batches = true;
        self
    }

    /// Answers a check.
    #[must_use]
    pub fn on_check(
        mut self,
        check: &str,
        handler: impl Fn(&mut S, &mut Checks<'_>) + Send + Sync + 'static,
    ) -> Self {
        self.checks.insert(Action::named(check), Box::new(handler));
        self.add_name(check);
        self.sees_batches = true;
        self
    }

    /// Learns of every halt.
    #[must_use]
    pub fn on_halt(mut self, handler: impl Fn(&mut S, Halted) + Send + Sync + 'static) -> Self {
        self.halt = Some(Box::new(handler));
        self
    }

    /// Learns of every state that is entered.
    #[must_use]
    pub fn on_enter(
        mut self,
        handler: impl Fn(&mut S, Entered<'_>) + Send + Sync + 'static,
    ) -> Self {
        self.enter = Some(Box::new(handler));
        self.sees_batches = true;
        self
    }

    fn add_name(&mut self, name: &str) {
        self.names.push(name.to_owned());
        *self.fitted.get_mut() = 0;
    }

    /// The names of the program's actions and checks that have no handler.
    pub fn unhandled<'p>(&self, program: &'p Program) -> Vec<&'p str> {
        let unhandled = program.actions().filter(|info| match info.is_check {
            true => !self.checks.contains_key(&info.action),
            false => !self.actions.contains_key(&info.action),
        });
        unhandled.map(|info| info.name).collect()
    }

    /// Checks that handlers and the program's actions and checks match one to one.
    ///
    /// # Errors
    /// If a handler is for nothing in the program, or anything there is [unhandled](Self::unhandled).
    pub fn verify(&self, program: &Program) -> Result {
        self.names.iter().try_for_each(|name| program.action(name).map(drop))?;
        let used = used(program);
        self.names.iter().try_for_each(|name| self.check_kind(name, &used))?;
        let names = self.unhandled(program).into_iter().map(|name| format!("`{}`", Plain(name)));
        match names.collect::<Vec<_>>().join(", ") {
            names if names.is_empty() => Ok(()),
            names => {
                Err(Error::new(ErrorKind::UnknownName, format!("there is no handler for {names}")))
            }
        }
    }

    /// Refuses a handler of an action for what is a check, and the reverse.
    fn check_kind(&self, name: &str, used: &FxHashSet<(Action, bool)>) -> Result {
        let (action, name) = (Action::named(name), Plain(name));
        let problem = if self.actions.contains_key(&action) && !used.contains(&(action, false)) {
            format!("`{name}` is a check, so only `on_check` can handle it")
        } else if self.checks.contains_key(&action) && !used.contains(&(action, true)) {
            format!("`{name}` is an action, so `on_check` cannot handle it")
        } else {
            return Ok(());
        };
        Err(Error::new(ErrorKind::UnknownName, problem))
    }

    /// Refuses a handler that will never be called, if it seems meant for something unhandled.
    #[cold]
    fn check_spelling(&self, program: &Program) -> Result {
        let (unhandled, used) = (self.unhandled(program), used(program));
        for name in &self.names {
            let is_known =
                [true, false].iter().any(|&it| used.contains(&(Action::named(name), it)));
            if unhandled.contains(&name.as_str()) {
                self.check_kind(name, &used)?;
            } else if !is_known && let Some(meant) = nearest(name, unhandled.iter().copied()) {
                let (name, meant) = (Plain(name), Plain(meant));
                let message = format!(
                    "the handler for `{name}` matches no action, and `{meant}` has none; did you mean that?"
                );
                return Err(Error::new(ErrorKind::UnknownName, message));
            }
        }
        self.fitted.store(program.serial(), Relaxed);
        Ok(())
    }

    /// The host that calls these handlers with `state`.
    pub fn with<'a>(&'a self, state: &'a mut S) -> impl Host + 'a {
        Bound { handlers: self, state }
    }
}

/// Each of a program's actions, and whether it is a check.
fn used(program: &Program) -> FxHashSet<(Action, bool)> {
    program.actions().map(|it| (it.action, it.is_check)).collect()
}

struct Bound<'a, S> {
    handlers: &'a Handlers<S>,
    state: &'a mut S,
}

impl<S> Host for Bound<'_, S> {
    fn act(&mut self, batch: &mut Batch<'_>) {
        if let Some(handler) = self.handlers.actions.get(&batch.action()) {
            handler(self.state, batch);
        }
    }

    fn check(&mut self, checks: &mut Checks<'_>) {
        if let Some(handler) = self.handlers.checks.get(&checks.action()) {
            handler(self.state, checks);
        }
    }

    fn mixes_templates(&self) -> bool {
        !self.handlers.sees_batches
    }

    fn fits(&self, program: &Program) -> Result {
        match self.handlers.fitted.load(Relaxed) == program.serial() {
            true => Ok(()),
            false => self.handlers.check_spelling(program),
        }
    }

    fn halt(&mut self, halted: Halted) {
        if let Some(handler) = &self.handlers.halt {
            handler(self.state, halted);
        }
    }

    fn enter(&mut self, entered: Entered<'_>) {
        if let Some(handler) = &self.handlers.enter {
            handler(self.state, entered);
        }
    }
}
