//! Times as people write them, such as `Tuesday 10:00`, as ticks.

use std::ops::Range;
use std::time::Duration;

use sbvm_base::text::{Plain, nearest};
use sbvm_frontend::parse_time;
use sbvm_report::{Tick, words};
use sbvm_runtime::Calendar;

const FORMS: &str = "write a tick's number, or a time such as `10:00`, `Tuesday 10:00`, `day 3 06:00` or `Jan 6 18:30`";

/// When each tick runs, from one on.
pub struct Clock<'c> {
    /// What names the days.
    pub calendar: &'c Calendar,
    /// The first tick that a time can mean.
    pub origin: Tick,
    /// The length of a tick.
    pub step: Duration,
}

/// Which days a text can mean. Positions count from 0.
enum Day {
    Any,
    Number(u128),
    /// Those whose number leaves a remainder: a weekday, or a day of the year.
    Recurring {
        remainder: u128,
        period: u128,
    },
}

impl Clock<'_> {
    /// The ticks that a text means: the first at or after its time, or all those of a day without one. Of
    /// several such days, it takes the first that is not over.
    pub fn ticks(&self, text: &str) -> Result<Range<u64>, String> {
        let text = text.trim();
        if let Ok(tick) = text.parse::<u64>() {
            return Ok(tick..tick.saturating_add(1));
        }
        let (rest, last) = text.rsplit_once(char::is_whitespace).unwrap_or(("", text));
        let time = last
            .contains(':')
            .then(|| parse_time(last))
            .transpose()
            .map_err(|it| it.to_string())?;
        let (time, length) = (time.map(|it| it as u128), self.calendar.day_length().as_millis());
        if time.is_some_and(|it| it >= length) {
            return Err("this time is past the end of the day".into());
        }
        let name =
            if time.is_some() { rest } else { text }.trim().trim_end_matches(',').to_lowercase();
        let (weekday, name) =
            name.split_once(',').map_or((None, &*name), |(first, rest)| (Some(first), rest.trim()));

        let (now, latest) = (self.origin.time.as_millis(), time.unwrap_or(length - 1));
        let first = now / length + u128::from(now % length > latest);
        let day = match self.day(name, time.is_some())? {
            Day::Any => first,
            Day::Number(day) if day >= first => day,
            Day::Number(_) => {
                return Err(format!(
                    "`{}` is before {}",
                    Plain(text),
                    words::moment(self.calendar, self.origin)
                ));
            }
            Day::Recurring { remainder, period } => {
                first + (remainder + period - first % period) % period
            }
        };
        let weekdays = Vec::from_iter(self.calendar.weekdays());
        let actual = (day % weekdays.len() as u128) as usize;
        if weekday
            .map(|it| find("weekday", it, &weekdays))
            .transpose()?
            .is_some_and(|it| it != actual)
        {
            return Err(format!("that date is a {}", Plain(weekdays[actual])));
        }
        let tick_at = |time: u128| match self.step.as_millis() {
            0 => Err("ticks take no time, so only their numbers tell them apart".to_owned()),
            step => Ok(u64::try_from(time.saturating_sub(now).div_ceil(step))
                .unwrap_or(u64::MAX)
                .saturating_add(self.origin.number)),
        };
        let start = tick_at(day * length + time.unwrap_or(0))?;
        let end = if time.is_some() { start } else { tick_at((day + 1) * length)? };
        Ok(start..end.max(start.saturating_add(1)))
    }

    /// The same from a later tick on.
    pub(super) fn starting_at(&self, number: u64) -> Self {
        let passed = (self.step.as_millis() as u64).saturating_mul(number - self.origin.number);
        Clock {
            origin: Tick {
                number,
                time: self.origin.time.saturating_add(Duration::from_millis(passed)),
            },
            ..*self
        }
    }

    fn day(&self, name: &str, has_time: bool) -> Result<Day, String> {
        let (numbers, words): (Vec<_>, Vec<_>) =
            name.split_whitespace().partition(|it| it.parse::<u32>().is_ok());
        let (number, words) =
            (numbers.first().and_then(|it| it.parse::<u32>().ok()), words.join(" "));
        let weekdays = Vec::from_iter(self.calendar.weekdays());
        let weekday = |name| {
            Ok(Day::Recurring {
                remainder: find("weekday", name, &weekdays)? as u128,
                period: weekdays.len() as u128,
            })
        };
        match (&*words, number) {
            _ if weekdays.contains(&name) => weekday(name),
            ("", None) if has_time => Ok(Day::Any),
            _ if words.is_empty() || numbers.len() > 1 => Err(FORMS.into()),
            ("day", Some(day)) => Ok(Day::Number(day.into())),
            (name, None) => weekday(name),
            (name, Some(day)) => {
                let (names, lengths): (Vec<_>, Vec<_>) =
                    self.calendar.months().map(|it| (it.0, u128::from(it.1))).unzip();
                let (month, day) = (find("month", name, &names)?, u128::from(day));
                if !(1..=lengths[month]).contains(&day) {
                    return Err(format!("`{}` has no day {day}", Plain(names[month])));
                }
                Ok(Day::Recurring {
                    remainder: lengths[..month].iter().sum::<u128>() + day - 1,
                    period: lengths.iter().sum(),
                })
            }
        }
    }
}

/// The position of a name, or of the only one that starts so.
fn find(what: &str, name: &str, known: &[&str]) -> Result<usize, String> {
    let mut begun = (0..known.len()).filter(|&at| known[at].starts_with(name));
    let only = begun.next().filter(|_| begun.next().is_none());
    known.iter().position(|&it| it == name).or(only).ok_or_else(|| {
        let help = nearest(name, known.iter().copied())
            .map_or(FORMS.into(), |it| format!("did you mean `{}`?", Plain(it)));
        format!("the calendar has no {what} `{}`; {help}", Plain(name))
    })
}
