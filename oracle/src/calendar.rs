//! Days, months and seasons, counted the slow way.

use sbvm_sbir::{Block, Constraint, World};

pub(crate) const SECOND: i64 = 1000;
pub(crate) const MINUTE: i64 = 60 * SECOND;
pub(crate) const HOUR: i64 = 60 * MINUTE;

pub(crate) const ORDINALS: [&str; 4] = ["first", "second", "third", "fourth"];

/// How time is named. Day 0 is the first weekday, and the first day of the first month.
///
/// Names are in lower case, and autumn is `fall`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Calendar {
    /// The length of a day.
    pub day_millis: i64,
    /// At least one.
    pub weekdays: Vec<String>,
    /// At least one.
    pub months: Vec<Month>,
}

/// A month of a [`Calendar`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Month {
    /// Its name.
    pub name: String,
    /// At least one.
    pub days: u32,
    /// The season that it lies in.
    pub season: String,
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
        Calendar::new(24 * HOUR, &weekdays, &months)
    }
}

/// A day, by name.
#[derive(Clone, Copy)]
pub(crate) struct Date<'a> {
    pub(crate) weekday: &'a str,
    pub(crate) month: &'a Month,
    month_index: usize,
    /// From 1.
    pub(crate) day: u32,
}

impl Calendar {
    /// Each month is a name, a count of days and a season.
    pub fn new(day_millis: i64, weekdays: &[&str], months: &[(&str, u32, &str)]) -> Self {
        let month = |&(name, days, season): &(&str, u32, &str)| Month {
            name: name.to_owned(),
            days,
            season: season.to_owned(),
        };
        Calendar {
            day_millis,
            weekdays: weekdays.iter().map(|&name| name.to_owned()).collect(),
            months: months.iter().map(month).collect(),
        }
    }

    pub(crate) fn time_of_day(&self, now: i64) -> i64 {
        now.rem_euclid(self.day_millis)
    }

    /// The calendar repeats backwards too: a night can begin on the eve of day 0.
    pub(crate) fn date(&self, now: i64) -> Date<'_> {
        let days = now.div_euclid(self.day_millis);
        let weekday = &self.weekdays[days.rem_euclid(self.weekdays.len() as i64) as usize];
        let year: u32 = self.months.iter().map(|month| month.days).sum();
        let mut day = days.rem_euclid(year.into()) as u32 + 1;
        let mut month_index = 0;
        while day > self.months[month_index].days {
            day -= self.months[month_index].days;
            month_index += 1;
        }
        Date { weekday, month: &self.months[month_index], month_index, day }
    }

    /// Whether a block that is current at both times is so in one occurrence.
    pub(crate) fn is_one_occurrence(
        &self,
        block: &Block,
        [then, now]: [i64; 2],
        world: &World,
    ) -> bool {
        let [first, last] =
            [then, now].map(|it| (it - i64::from(block.start)).div_euclid(self.day_millis));
        let is_whole_day = block.start == 0 && i64::from(block.end) >= self.day_millis;
        first == last
            || is_whole_day
                && (first..last).all(|day| self.is_within(block, day * self.day_millis, world))
    }

    pub(crate) fn is_within(&self, block: &Block, now: i64, world: &World) -> bool {
        let (start, end) = (i64::from(block.start), i64::from(block.end));
        let time = self.time_of_day(now);
        let began = match (start < end, start <= time, time < end) {
            (true, true, true) | (false, true, _) => now,
            (false, false, true) => now - self.day_millis,
            _ => return false,
        };
        let date = self.date(began);
        let is_month = |name: &str| self.months.iter().any(|month| month.name == name);
        let are_alternatives = |pair| match pair {
            (
                Constraint::Weekday(_) | Constraint::Weekdays(..),
                Constraint::Weekday(_) | Constraint::Weekdays(..),
            )
            | (Constraint::Date(_), Constraint::Date(_))
            | (Constraint::Season(_), Constraint::Season(_)) => true,
            (Constraint::Month(one), Constraint::Month(other)) if one != other => {
                is_month(&world[one]) && is_month(&world[other])
            }
            (one, other) => one == other,
        };
        let first = block.constraints.iter().position(|&it| it == Constraint::Alternatives);
        let (fixed, own) = block.constraints.split_at(first.unwrap_or(block.constraints.len()));
        fixed.iter().all(|&it| self.allows(it, date, world))
            && own.iter().all(|&one| {
                own.iter().any(|&it| are_alternatives((one, it)) && self.allows(it, date, world))
            })
    }

    fn allows(&self, constraint: Constraint, date: Date, world: &World) -> bool {
        match constraint {
            Constraint::Alternatives => true,
            Constraint::Season(name) => date.month.season == world[name],
            Constraint::Weekday(name) => date.weekday == &world[name],
            Constraint::Month(name) => {
                date.month.name == world[name] || self.is_nth_weekday(&world[name], date)
            }
            Constraint::Weekdays(first, last) => {
                let mut week = self.weekdays.iter().cycle().skip_while(|it| *it != &world[first]);
                week.find(|it| *it == date.weekday || *it == &world[last])
                    .is_some_and(|it| it == date.weekday)
            }
            Constraint::Date(only) => self.allows(Constraint::Dates(only, only), date, world),
            Constraint::Dates(first, last) => {
                let [first, last] =
                    [first, last].map(|it| (self.month_index(&world[it.month]), it.day));
                let today = (date.month_index, date.day);
                if first <= last {
                    first <= today && today <= last
                } else {
                    first <= today || today <= last
                }
            }
        }
    }

    /// Whether a name such as `first_monday` describes `date`.
    fn is_nth_weekday(&self, name: &str, date: Date) -> bool {
        let Some((ordinal, weekday)) = name.split_once('_') else { return false };
        let week = self.weekdays.len() as u32;
        let earlier_ones = ((date.day - 1) / week) as usize;
        let is_last = date.day + week > date.month.days;
        weekday == date.weekday
            && (ORDINALS.get(earlier_ones) == Some(&ordinal) || (ordinal == "last" && is_last))
    }

    fn month_index(&self, name: &str) -> usize {
        let names = || self.months.iter().map(|month| &month.name);
        names()
            .position(|month| month == name)
            .or_else(|| names().position(|month| month.starts_with(name)))
            .unwrap_or_else(|| panic!("the calendar has no month `{name}`"))
    }
}
