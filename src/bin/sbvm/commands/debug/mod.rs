//! `sbvm debug`

mod breakpoints;
mod history;
mod order;
mod prompt;

use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use sbvm::{Change, Entity};
use sbvm_base::text::Plain;
use sbvm_scenario::{Cue, Follow, Script, Simulation};

use super::explain;
use crate::cast::{Cast, despawned};
use crate::census::{Census, SAMPLE};
use crate::cli::Debug;
use crate::failure::{Failure, Result};
use crate::paint::{self, BOLD, BUSY};
use crate::session::{Game, Session, Setup};
use crate::story::{Extent, Story, preface};
use crate::{clash, files, load, words};
use breakpoints::Breakpoint;
use history::History;
use order::{COMMANDS, Order};
use prompt::Prompt;

/// What outlasts a reload.
struct Desk<'a> {
    options: &'a Debug,
    setup: Setup<'a>,
    prompt: Prompt,
    /// A deleted one keeps its number.
    breakpoints: Vec<Option<Breakpoint>>,
    /// Whom `follow` has named.
    followed: Option<Vec<String>>,
    is_interrupted: Arc<AtomicBool>,
    has_failed: bool,
}

/// One version of the world, under the prompt.
struct Debugger<'d, 'a, 's> {
    desk: &'d mut Desk<'a>,
    script: &'s Script,
    cast: Cast,
    history: History<'s>,
}

/// What comes after a command.
enum Next {
    Prompt,
    Reload(Box<Session>, Vec<Change>),
    Quit,
}

pub fn run(options: &Debug) -> Result {
    let Debug { world, stand_in, start, entities, .. } = options;
    let scenario = stand_in.scenario_for(world);
    let setup = Setup {
        world,
        start,
        game: scenario.as_deref().map_or(Game::Improvised, Game::Scenario),
        entities,
    };
    let (mut session, mut changes) = (setup.open()?, None);
    let mut desk = Desk {
        options,
        setup,
        prompt: Prompt::new()?,
        breakpoints: Vec::new(),
        followed: None,
        is_interrupted: Arc::default(),
        has_failed: false,
    };
    #[cfg(unix)]
    if matches!(desk.prompt, Prompt::Terminal(_)) {
        _ = signal_hook::flag::register(signal_hook::consts::SIGINT, desk.is_interrupted.clone());
    }
    loop {
        let Session { world, script, cast } = session;
        desk.prompt.learn(&world);
        let cast = desk
            .followed
            .as_ref()
            .and_then(|names| Cast::new(&world, &script.names, names).ok())
            .unwrap_or(cast);
        let history = History::new(Simulation::new(world, &script, 1)?)?;
        match (Debugger { desk: &mut desk, script: &script, cast, history }).converse(changes)? {
            Next::Reload(next, lost) => (session, changes) = (*next, Some(lost)),
            // A script must not pass with a command that was refused.
            _ if desk.has_failed && matches!(desk.prompt, Prompt::Pipe) => {
                return Err(Failure::Reported);
            }
            _ => return Ok(()),
        }
    }
}

fn say(text: impl std::fmt::Display) -> Result {
    let mut out = paint::stdout();
    Ok(writeln!(out, "{text}").and_then(|()| out.flush())?)
}

impl Debugger<'_, '_, '_> {
    fn story<'c>(
        &self,
        (script, cast): (&'c Script, &'c Cast),
        end: u64,
    ) -> Story<'c, impl Write + use<>> {
        Story::new(
            paint::stdout(),
            self.history.world(),
            script,
            cast,
            Extent { end: Some(end.max(script.ticks)), is_live: false },
        )
    }

    /// `reloaded` is what did not carry over, after a reload.
    fn converse(&mut self, reloaded: Option<Vec<Change>>) -> Result<Next> {
        let (mut story, world) = (self.story((self.script, &self.cast), 0), self.history.world());
        match &reloaded {
            Some(changes) => story.tell_reload(changes)?,
            None => story.introduce(&preface::notes(self.desk.setup.game, world, self.script))?,
        }
        drop(story);
        if reloaded.is_none() {
            say("`help` lists the commands.")?;
            if let Some(time) = &self.desk.options.at {
                let tick = load::tick_at(time, self.script, world)?;
                (self.history.now()..tick).try_for_each(|_| self.history.advance().map(drop))?;
            }
        }
        loop {
            let (world, now) = (self.history.world(), self.history.now());
            let prompt = format!(
                "({now} {}, {}) ",
                Plain(&words::day(&world.date())),
                words::time(&world.date())
            );
            let Some(line) = self.desk.prompt.read(&prompt)? else { return Ok(Next::Quit) };
            let line = line.trim();
            if line.is_empty() || line.starts_with('#') {
                continue;
            }
            match Order::parse(line).and_then(|order| self.obey(order)) {
                Ok(Next::Prompt) => {}
                next @ (Ok(_) | Err(Failure::ClosedPipe)) => return next,
                Err(failure) => {
                    failure.report();
                    self.desk.has_failed = true;
                }
            }
        }
    }

    fn obey(&mut self, order: Order<'_>) -> Result<Next> {
        let (now, script, world) = (self.history.now(), self.script, self.history.world());
        match order {
            Order::Step(count) => self.run_to(now.saturating_add(count))?,
            Order::Continue if now >= script.ticks => {
                say("The scenario has ended. `step` and `until` go on.")?
            }
            Order::Continue => self.run_to(script.ticks)?,
            Order::Until(time) => match load::tick_at(time, script, world)? {
                tick if tick < now => self.go_back(tick)?,
                tick => self.run_to(tick)?,
            },
            Order::Back(count) => self.go_back(now.saturating_sub(count))?,
            Order::Breakpoints => self.list_breakpoints()?,
            Order::Break { what, who } => {
                let who =
                    who.map(|name| self.find(name).map(|it| (it, name.to_owned()))).transpose()?;
                let breakpoint = Breakpoint::new(world.program(), what, who)?;
                say(format_args!("Breakpoint {}: {breakpoint}", self.desk.breakpoints.len() + 1))?;
                self.desk.breakpoints.push(Some(breakpoint));
            }
            Order::Delete(None) => self.desk.breakpoints.clear(),
            Order::Delete(Some(number)) => {
                let found = self
                    .desk
                    .breakpoints
                    .get_mut((number as usize).wrapping_sub(1))
                    .and_then(Option::take);
                found.ok_or_else(|| Failure::new(format!("there is no breakpoint {number}")))?;
            }
            Order::Why(who) => self.why(self.find(who)?)?,
            Order::Set { who, field, value } => {
                let entity = self.find(who)?;
                let order =
                    script.order_to_set(world, entity, field, value).map_err(Failure::new)?;
                self.history.obey(Cue { tick: now, entity, order })?;
            }
            Order::Send { event, who } => {
                let order = sbvm_scenario::Order::Send {
                    name: event.into(),
                    event: world.program().event(event)?,
                };
                self.history.obey(Cue { tick: now, entity: self.find(who)?, order })?;
            }
            Order::Follow(names) => {
                self.cast = Cast::new(world, &script.names, &names)?;
                self.desk.followed = Some(names);
            }
            Order::Save(path) => {
                clash::refuse_save(self.desk.options, Path::new(path))?;
                files::write(Path::new(path), &self.history.simulation.save()?)?;
            }
            Order::Reload => {
                let (session, changes) =
                    self.desk.setup.reopen(&self.history.simulation.save()?)?;
                return Ok(Next::Reload(Box::new(session), changes));
            }
            Order::Help => COMMANDS.iter().try_for_each(|(name, usage, does)| {
                say(format_args!("{BOLD}{:24}{BOLD:#} {does}", format!("{name} {usage}")))
            })?,
            Order::Quit => return Ok(Next::Quit),
        }
        Ok(Next::Prompt)
    }

    fn find(&self, name: &str) -> Result<Entity> {
        let (names, world) = (&self.script.names, self.history.world());
        let entity = names.find(world, name).map_err(Failure::new)?;
        if world.is_alive(entity) { Ok(entity) } else { Err(despawned(names, entity)) }
    }

    fn list_breakpoints(&self) -> Result {
        let mut all = (1..)
            .zip(&self.desk.breakpoints)
            .filter_map(|(number, it)| Some((number, it.as_ref()?)))
            .peekable();
        if all.peek().is_none() {
            return say("There is no breakpoint.");
        }
        all.try_for_each(|(number, it)| say(format_args!("Breakpoint {number}: {it}")))
    }

    /// Tells the story up to before `end`, or to the first breakpoint.
    fn run_to(&mut self, end: u64) -> Result {
        let (names, members) = (&self.script.names, &self.cast.members);
        let stoppers: Option<Vec<_>> =
            self.desk.breakpoints.iter().flatten().map(Breakpoint::entity).collect();
        let sample = Census::new(self.history.world(), SAMPLE).sample();
        self.history.simulation.observe(
            &stoppers.map_or(Follow::All, |it| Follow::Only([it, members.clone()].concat())),
        );
        self.history.simulation.sample(&sample);
        self.history.simulation.watch(members, true);
        self.desk.is_interrupted.store(false, Relaxed);

        let (mut story, mut stops) = (self.story((self.script, &self.cast), end), Vec::new());
        while self.history.now() < end
            && stops.is_empty()
            && !self.desk.is_interrupted.load(Relaxed)
        {
            let (tick, news) = self.history.advance()?;
            story.tell(self.history.world(), tick, &news)?;
            for (number, breakpoint) in (1..)
                .zip(&mut self.desk.breakpoints)
                .filter_map(|(number, it)| Some((number, it.as_mut()?)))
            {
                let hits = Vec::from_iter(
                    news.events.iter().filter_map(|event| breakpoint.hear(event, names)),
                );
                stops.extend((!hits.is_empty()).then(|| {
                    format!(
                        "Breakpoint {number}, on {}: {}.",
                        words::moment(self.history.world().calendar(), tick),
                        words::listed(hits, 3)
                    )
                }));
            }
        }
        story.sum_up_all_repeats()?;
        drop(story);
        stops.iter().try_for_each(|stop| say(format_args!("{BUSY}{}{BUSY:#}", Plain(stop))))
    }

    fn go_back(&mut self, tick: u64) -> Result {
        let first = self.history.first();
        if tick < first {
            say(format_args!(
                "It goes back only to tick {first}, where it was resumed or reloaded."
            ))?;
        }
        self.desk.breakpoints.iter_mut().flatten().for_each(Breakpoint::forget);
        self.history.go_back(tick.max(first), &[], |_, _| Ok(()))
    }

    /// It plays the last tick again, since the entity may not have been watched.
    fn why(&mut self, entity: Entity) -> Result {
        let names = &self.script.names;
        self.history.go_back(self.history.now(), &[entity], |world, last| match last {
            Some((tick, news)) => explain::after_tick(
                (world, entity, names),
                (tick, &news.events),
                Vec::new(),
                Vec::new(),
            ),
            None => explain::as_it_stands(world, entity, names, "as it stands"),
        })
    }
}
