//! Calendars: what the clock's milliseconds mean as days, months and seasons.

use std::time::Duration;

use crate::error::Result;
use crate::sorting::sort_by_text;
use crate::{Error, ErrorKind, Millis};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Month {
    pub name: String,
    pub days: u32,
    pub season: String,
}

/// The length of a day, and the names of weekdays, months and seasons. Day 0 is the first weekday
/// and the first day of the first month.
///
/// The default has 24 hours, Monday to Sunday, and the twelve months of a 365-day year, with
/// spring from March to May.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Calendar {
    pub(crate) day_millis: i64,
    pub(crate) weekdays: Vec<String>,
    pub(crate) months: Vec<Month>,
}

/// A moment, as a calendar tells it. Names are in lower case, and autumn is `fall`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Date<'a> {
    /// Whole days since day 0.
    pub day: i64,
    /// The time since midnight.
    pub time: Millis,
    /// The weekday.
    pub weekday: &'a str,
    /// The month.
    pub month: &'a str,
    /// The day of the month, from 1.
    pub day_of_month: u32,
    /// The season.
    pub season: &'a str,
}

/// A day, as positions in a calendar.
#[derive(Clone, Copy)]
pub(crate) struct Day {
    pub weekday: usize,
    pub month: usize,
    pub of_month: u32,
}

fn canonical(name: &str) -> String {
    Some(name.to_lowercase()).filter(|name| name != "autumn").unwrap_or_else(|| "fall".into())
}

impl Calendar {
    /// A calendar of your own. Each month is its name, its days and its season.
    ///
    /// # Errors
    /// If the day is shorter than a millisecond or longer than 1,000 hours, there is no weekday or
    /// no month, a month has no days, or a name is empty or given twice.
    pub fn new<'a>(
        day_length: Duration,
        weekdays: impl IntoIterator<Item = &'a str>,
        months: impl IntoIterator<Item = (&'a str, u32, &'a str)>,
    ) -> Result<Calendar> {
        let weekdays: Vec<_> = weekdays.into_iter().map(str::to_lowercase).collect();
        let month = |(name, days, season): (&str, _, _)| Month {
            name: name.to_lowercase(),
            days,
            season: canonical(season),
        };
        let months: Vec<_> = months.into_iter().map(month).collect();
        let distinct = |mut names: Vec<&String>| {
            sort_by_text(&mut names, |&name| name);
            names.first().is_some_and(|name| !name.is_empty()) && names.is_sorted_by(|a, b| a < b)
        };
        let problem = if !(1..=3_600_000_000).contains(&day_length.as_millis()) {
            "a day must last from a millisecond to 1,000 hours"
        } else if !distinct(weekdays.iter().collect()) {
            "a calendar needs at least one weekday, and a different name for each"
        } else if !distinct(months.iter().map(|month| &month.name).collect()) {
            "a calendar needs at least one month, and a different name for each"
        } else if months.iter().any(|month| month.days == 0 || month.season.is_empty()) {
            "each month needs at least one day, and a season"
        } else {
            return Ok(Calendar { day_millis: day_length.as_millis() as i64, weekdays, months });
        };
        Err(Error::new(ErrorKind::Calendar, problem))
    }

    /// How long a day lasts.
    pub fn day_length(&self) -> Duration {
        Duration::from_millis(self.day_millis as u64)
    }

    /// The weekdays in order.
    pub fn weekdays(&self) -> impl ExactSizeIterator<Item = &str> {
        self.weekdays.iter().map(String::as_str)
    }

    /// The months in order: each one's name, days and season.
    pub fn months(&self) -> impl ExactSizeIterator<Item = (&str, u32, &str)> {
        self.months.iter().map(|month| (&*month.name, month.days, &*month.season))
    }

    /// The date at a time since the start of day 0.
    pub fn date(&self, since_start: Duration) -> Date<'_> {
        self.date_at(i64::try_from(since_start.as_millis()).unwrap_or(i64::MAX))
    }

    pub(crate) fn date_at(&self, now: i64) -> Date<'_> {
        let (day, time) =
            (now.div_euclid(self.day_millis), Millis(now.rem_euclid(self.day_millis)));
        let Day { weekday, month, of_month } = self.day(day);
        let Month { name, season, .. } = &self.months[month];
        Date {
            day,
            time,
            weekday: &self.weekdays[weekday],
            month: name,
            day_of_month: of_month,
            season,
        }
    }

    pub(crate) fn day(&self, day: i64) -> Day {
        let year: i64 = self.months.iter().map(|month| i64::from(month.days)).sum();
        let (mut rest, mut month) = (day.rem_euclid(year), 0);
        while rest >= self.months[month].days.into() {
            rest -= i64::from(self.months[month].days);
            month += 1;
        }
        Day {
            weekday: day.rem_euclid(self.weekdays.len() as i64) as usize,
            month,
            of_month: rest as u32 + 1,
        }
    }
}

impl Default for Calendar {
    fn default() -> Self {
        let weekdays =
            ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
        let months = [
            ("january", 31, "winter"),
            ("february", 28, "winter"),
            ("march", 31, "spring"),
            ("april", 30, "spring"),
            ("may", 31, "spring"),
            ("june", 30, "summer"),
            ("july", 31, "summer"),
            ("august", 31, "summer"),
            ("september", 30, "fall"),
            ("october", 31, "fall"),
            ("november", 30, "fall"),
            ("december", 31, "winter"),
        ];
        Calendar::new(Duration::from_secs(86_400), weekdays, months).expect("the default is sound")
    }
}
