//! Scenarios: what stands in for a game.
//!
//! A [`Scenario`] is a file as it was written. It sets a world up, and is then checked against that
//! world to give a [`Script`].

mod bind;
mod clock;
mod effect;
mod expectation;
mod file;
pub mod improvise;
mod names;
mod populate;
mod script;
mod values;

use sbvm_report::Tick;
use std::ops::Range;
use std::time::Duration;

pub use bind::expectations::Written;
pub use clock::Clock;
pub(crate) use effect::{Arguments, Effect};
pub use expectation::{Claim, Expectation};
pub use names::{Name, Names};
pub use populate::count_npcs;
use sbvm_frontend::{Diagnostic, Severity, SourceFile, parse_duration, parse_time};
use sbvm_runtime::{Calendar, Engine, ErrorKind, Program, World};
pub(crate) use script::{Answer, Crowd, Deed, Jitter, Pace, Spread};
pub use script::{Cue, Order, Script};
use toml::Spanned;

use crate::error::{Error, Result};

const DEFAULT_TICKS: u64 = 100;

/// A scenario file, not yet checked against a world.
pub struct Scenario {
    source: SourceFile,
    file: file::File,
    tick: Duration,
    start: Duration,
    calendar: Calendar,
}

impl Default for Scenario {
    /// An empty file: a second a tick from midnight, and every action succeeds at once.
    fn default() -> Self {
        Scenario::parse("scenario.toml", b"").expect("an empty scenario is valid")
    }
}

impl Scenario {
    /// The clock for a world that has no scenario: a day from early morning, so that schedules turn.
    pub fn improvised() -> Scenario {
        Scenario::parse("scenario.toml", b"ticks = 288\ntick = '5m'\nstart = '05:00'")
            .expect("it is valid")
    }

    /// Reads a file's bytes. Diagnostics call it `name`.
    pub fn parse(name: &str, bytes: &[u8]) -> Result<Scenario> {
        let source = SourceFile::decode(name, bytes).map_err(|it| Error::Mistakes(vec![it]))?;
        let file: file::File = source.parse_toml().map_err(|it| Error::Mistakes(vec![it]))?;
        let mut notes = Notes::new(&source);
        let calendar = file.calendar.as_ref().and_then(|it| notes.calendar(it)).unwrap_or_default();
        let tick = file
            .tick
            .as_ref()
            .and_then(|it| notes.millis(it, parse_duration))
            .unwrap_or(Duration::from_secs(1));
        let time =
            file.start.as_ref().and_then(|it| notes.millis(it, parse_time)).unwrap_or_default();
        if let Some(start) = file.start.as_ref().filter(|_| time >= calendar.day_length()) {
            notes.error(
                start.span(),
                "this time is past the end of the day",
                Some("`start_day` picks the day".into()),
            );
        }
        notes.finish()?;
        let start = calendar.day_length().saturating_mul(file.start_day).saturating_add(time);
        Ok(Scenario { source, file, tick, start, calendar })
    }

    /// A world on the scenario's clock, with only its declared entities. It is interpreted.
    pub fn world(&self, program: &Program) -> Result<World> {
        let builder = World::builder(program).seed(self.seed()).start(self.start);
        let built = builder.calendar(self.calendar.clone()).engine(Engine::Interpreter).build();
        built.map_err(|error| match (error.kind(), &self.file.calendar) {
            (ErrorKind::Calendar, None) => Error::NoCalendar(error),
            (ErrorKind::Calendar, Some(table)) => {
                let help =
                    "correct the schedule, or the `weekdays` or `months` of this `[calendar]`";
                let message = error.to_string();
                Error::Mistakes(vec![self.source.error(table.span(), message, Some(help.into()))])
            }
            _ => error.into(),
        })
    }

    /// Whether a file's bytes are TOML with an `expect`. It is an error if they are no TOML at all.
    pub fn is_test(name: &str, bytes: &[u8]) -> Result<bool> {
        let table = SourceFile::decode(name, bytes).and_then(|it| it.parse_toml::<toml::Table>());
        Ok(table.map_err(|it| Error::Mistakes(vec![it]))?.contains_key("expect"))
    }

    fn clock(&self) -> Clock<'_> {
        Clock {
            calendar: &self.calendar,
            origin: Tick { number: 0, time: self.start },
            step: self.tick,
        }
    }

    fn seed(&self) -> u64 {
        self.file.seed as u64
    }
}

/// Collects what is wrong with a scenario, so that one run reports it all.
struct Notes<'a> {
    source: &'a SourceFile,
    diagnostics: Vec<Diagnostic>,
}

type Span = Range<usize>;

impl<'a> Notes<'a> {
    /// More would not be read, and each costs a search for a likely name.
    const MOST: usize = 50;

    fn new(source: &'a SourceFile) -> Self {
        Notes { source, diagnostics: Vec::new() }
    }

    fn has_room(&self, severity: Severity) -> bool {
        self.diagnostics.iter().filter(|it| it.severity() == severity).count() < Self::MOST
    }

    fn error(&mut self, span: Span, message: impl ToString, help: Option<String>) {
        if self.has_room(Severity::Error) {
            self.diagnostics.push(self.source.error(span, message.to_string(), help));
        }
    }

    fn warning(&mut self, span: Span, message: impl ToString, help: Option<String>) {
        if self.has_room(Severity::Warning) {
            self.diagnostics.push(self.source.warning(span, message.to_string(), help));
        }
    }

    /// The value of `result`, or else nothing, with its error noted at `span`.
    fn take<T>(&mut self, span: Span, result: std::result::Result<T, impl ToString>) -> Option<T> {
        result.map_err(|error| self.error(span, error, None)).ok()
    }

    fn millis<E: ToString>(
        &mut self,
        text: &Spanned<String>,
        parse: fn(&str) -> std::result::Result<i64, E>,
    ) -> Option<Duration> {
        self.take(text.span(), parse(text.as_ref()))
            .map(|millis| Duration::from_millis(millis.unsigned_abs()))
    }

    /// The ticks that a number or a time means.
    fn ticks(&mut self, clock: &Clock<'_>, when: &file::Value) -> Option<Range<u64>> {
        self.take(when.span(), clock.ticks(&file::text(when)))
    }

    /// What a scenario leaves out of its calendar is as in the default one.
    fn calendar(&mut self, spanned: &Spanned<file::Calendar>) -> Option<Calendar> {
        let (given, usual) = (spanned.as_ref(), Calendar::default());
        let day = given
            .day
            .as_ref()
            .map_or(Some(usual.day_length()), |it| self.millis(it, parse_duration))?;
        let weekdays: Vec<_> = given
            .weekdays
            .as_ref()
            .map_or(usual.weekdays().collect(), |it| it.iter().map(|day| &**day).collect());
        let months = given
            .months
            .as_ref()
            .map(|it| it.iter().map(|month| (&*month.name, month.days, &*month.season)).collect());
        let months: Vec<_> = months.unwrap_or_else(|| usual.months().collect());
        self.take(spanned.span(), Calendar::new(day, weekdays, months))
    }

    /// The warnings, unless there is an error.
    fn finish(mut self) -> Result<Vec<Diagnostic>> {
        self.diagnostics.sort_by_key(|it| (it.line(), it.column()));
        match self.diagnostics.iter().any(|it| it.severity() == Severity::Error) {
            true => Err(Error::Mistakes(self.diagnostics)),
            false => Ok(self.diagnostics),
        }
    }
}
