//! `sbvm run`

mod narrator;
mod watch;

use sbvm_report::Report;
use std::path::Path;

use sbvm::Change;
use sbvm_scenario::{Follow, Simulation};

use crate::absent;
use crate::census::{Census, SAMPLE};
use crate::cli::{self, Run};
use crate::failure::{Failure, Result, say};
use crate::files;

use crate::session::{Game, Session, Setup};
use crate::story::{Extent, preface};
use crate::threads::on_threads;
use narrator::{Narrator, TraceOut};
use watch::Watcher;

pub fn run(options: &Run) -> Result {
    let Run { world, start, entities, game: cli::Game { stand_in, .. }, .. } = options;
    let scenario = stand_in.scenario_for(world);
    let game = match &scenario {
        Some(path) => Game::Scenario(path),
        None if options.trace.is_some() && !stand_in.improvise => Game::Idle,
        None => Game::Improvised,
    };
    let setup = Setup { world, start, game, entities };
    // It looks at the files before they are read, so that no save falls in between.
    let watcher = options.watch.then(|| Watcher::new(&setup, options.pace));
    let mut session = setup.open()?;
    let is_endless = options.watch && !options.writes_files();
    let end = options
        .game
        .end(&session.script, &session.world)?
        .or((!is_endless).then_some(session.script.ticks));
    let mut runner = Runner {
        options,
        setup: &setup,
        extent: Extent { end, is_live: options.watch },
        watcher,
        trace: options.trace.as_deref().map(TraceOut::create).transpose()?,
        has_told_refusal: false,
    };
    on_threads(options.game.threads.into(), move || {
        let mut changes = None;
        while let Some((next, lost)) = runner.play(session, changes)? {
            (session, changes) = (next, Some(lost));
        }
        runner.trace.map_or(Ok(()), TraceOut::commit)
    })
}

impl Run {
    /// Where the trace goes, unless to standard output.
    pub fn trace_file(&self) -> Option<&Path> {
        self.trace.as_deref().filter(|&path| path != Path::new("-"))
    }

    fn writes_files(&self) -> bool {
        self.trace_file().is_some() || self.save.is_some() || self.report.is_some()
    }
}

struct Runner<'a> {
    options: &'a Run,
    setup: &'a Setup<'a>,
    extent: Extent,
    watcher: Option<Watcher<'a>>,
    trace: Option<TraceOut>,
    has_told_refusal: bool,
}

impl Runner<'_> {
    /// Plays to the end, or until a reload, which it returns. `reloaded` is the last one's changes.
    fn play(
        &mut self,
        Session { mut world, script, cast }: Session,
        reloaded: Option<Vec<Change>>,
    ) -> Result<Option<(Session, Vec<Change>)>> {
        let Runner { options, setup, extent, .. } = *self;
        let notes = preface::notes(setup.game, &world, &script);
        let mut report = match options.report.as_deref().zip(extent.end) {
            Some((path, end)) => {
                let (ticks, notes) = (
                    world.ticks()..end,
                    [notes.clone(), absent::notes(&world, &script.names, &cast)].concat(),
                );
                Some((
                    Report::new(&mut world, &script.names, &cast.in_report(), ticks)?,
                    path,
                    notes,
                ))
            }
            None => None,
        };
        if self.trace.is_none() {
            // The story tells of timeouts, which only a record of the walk shows.
            cast.members.iter().for_each(|&entity| _ = world.watch(entity, true));
        }
        let follow = match self.trace.is_some() && !cast.is_chosen {
            true => Follow::All,
            false if let Some((report, ..)) = &report => Follow::Only(report.subjects()),
            false => Follow::Only(cast.members.clone()),
        };
        let mut narrator = Narrator::new(self.trace.as_mut(), &world, &script, &cast, extent);
        narrator.outlives_reader = options.writes_files();
        narrator.begin(&notes, reloaded.as_deref())?;
        let mut simulation = Simulation::new(world, &script, options.game.threads.into())?;
        simulation.observe(&follow);
        if options.trace.is_none() || report.is_some() {
            simulation.sample(&Census::new(simulation.world(), SAMPLE).sample());
        }

        while extent.end.is_none_or(|end| simulation.world().ticks() < end) {
            let (tick, news) = simulation.advance()?;
            narrator.tell(simulation.world(), tick, &news)?;
            if let Some((report, ..)) = &mut report {
                report.record(simulation.world(), &script.names, tick, &news)?;
            }
            if !self.has_told_refusal
                && let Some(why) = simulation.world().program().jit_report().refusal
            {
                say("note", format_args!("going on with the interpreter, since {why}"));
                self.has_told_refusal = true;
            }
            if self.watcher.as_mut().is_some_and(Watcher::wait) {
                match setup.reopen(&simulation.save()?) {
                    Ok(next) => return narrator.break_off().map(|()| Some(next)),
                    Err(failure) => survive(failure),
                }
            }
        }

        if let Some(path) = &options.save {
            files::write(path, &simulation.save()?)?;
        }
        if let Some((report, path, notes)) = report {
            let whole = std::path::absolute(&options.world.path)
                .unwrap_or_else(|_| options.world.path.clone());
            let title =
                whole.file_name().unwrap_or(options.world.path.as_os_str()).to_string_lossy();
            files::write(path, report.into_html(&title, notes, script.tick).as_bytes())?;
        }
        narrator.conclude(simulation.world()).map(|()| None)
    }
}

fn survive(failure: Failure) {
    failure.report();
    say("note", "the last version that worked goes on, until the next save");
}
