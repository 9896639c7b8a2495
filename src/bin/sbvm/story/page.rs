//! Lays a story out in columns: tick, time, who, what and where.

use std::fmt::Display;
use std::io::{self, Write};
use std::time::Duration;

use clap::builder::styling::Style;
use sbvm::{Channel, Date};
use sbvm_base::text::Plain;

use crate::paint::{BAD, BOLD, BUSY, CHANGE, FAINT, NAME};
use crate::words;
use sbvm_report::beat::{Beat, Verb, clipped};

const WIDEST_NAME: usize = 24;
const DEED_WIDTH: usize = 28;
const LONGEST_PROSE: usize = 200;

/// What sets the actions of a channel apart from those that they run beside.
pub fn lane(channel: Channel) -> String {
    "│ ".repeat(channel.index())
}

pub struct Page<W> {
    pub out: W,
    tick_width: usize,
    time_width: usize,
    name_width: usize,
    day: Option<i64>,
    /// A day's heading and a tick's stamp wait for a line to go above or beside.
    heading: Option<String>,
    stamp: Option<(u64, String)>,
}

impl<W: Write> Page<W> {
    /// Times are shown as finely as the `clock`'s start and step need.
    pub fn new(out: W, end: u64, clock: [Duration; 2], longest_name: usize) -> Self {
        let is_whole = |millis| clock.iter().all(|time| time.as_millis().is_multiple_of(millis));
        let time = match (is_whole(60_000), is_whole(1000)) {
            (true, _) => "00:00",
            (_, true) => "00:00:00",
            _ => "00:00:00.000",
        };
        Page {
            out,
            tick_width: end.saturating_sub(1).to_string().len(),
            time_width: time.len(),
            name_width: longest_name.min(WIDEST_NAME),
            day: None,
            heading: None,
            stamp: None,
        }
    }

    pub fn turn_to(&mut self, tick: u64, date: &Date<'_>) {
        if self.day.replace(date.day) != Some(date.day) {
            self.heading = Some(words::day(date));
        }
        let mut time = words::time(date);
        time.extend("00:00:00.000".get(time.len()..self.time_width));
        self.stamp = Some((tick, time));
    }

    pub fn beat(&mut self, who: impl Display, beat: &Beat) -> io::Result<()> {
        let style = match beat.verb {
            Verb::Fails => BAD,
            Verb::Halts => BUSY,
            Verb::Enters => CHANGE,
            Verb::Starts | Verb::Does | Verb::Finishes | Verb::Waits => Style::new(),
        };
        let deed = format!("{}{} {}", lane(beat.channel), beat.verb.words(), beat.call());
        self.line(who, style, &deed, &beat.place)?;
        beat.prose.iter().try_for_each(|prose| {
            let prose = prose.split_whitespace().collect::<Vec<_>>().join(" ");
            self.line("", Style::new().italic(), &clipped(&prose, LONGEST_PROSE), "")
        })
    }

    /// The one place where a world's text reaches the terminal, and so where it is escaped.
    pub fn line(
        &mut self,
        who: impl Display,
        style: Style,
        deed: &str,
        place: &str,
    ) -> io::Result<()> {
        let Page { out, tick_width, time_width, name_width, .. } = self;
        if let Some(heading) = self.heading.take() {
            writeln!(out, "\n{BOLD}{}{BOLD:#}", Plain(&heading))?;
        }
        let (tick, time) =
            self.stamp.take().map(|(tick, time)| (tick.to_string(), time)).unwrap_or_default();
        let (who, deed, place) = (who.to_string(), Plain(deed), Plain(place));
        write!(out, "{FAINT}{tick:>tick_width$}{FAINT:#}  {time:time_width$}  ")?;
        write!(out, "{NAME}{:name_width$}{NAME:#}  {style}", Plain(&who))?;
        match place.0.is_empty() {
            true => writeln!(out, "{deed}{style:#}"),
            false => writeln!(out, "{deed:DEED_WIDTH$}{style:#}  {FAINT}{place}{FAINT:#}"),
        }
    }
}
