//! Which block of each schedule is current. That depends on the clock alone, so it is worked out
//! once for all entities, and only when a boundary has passed.

use std::collections::BTreeMap;
use std::ops::Range;

use sbvm_base::text::{Plain, nearest};
use sbvm_bytecode::{Constraint, Kind, Opt, Period, Schedule, Tables};

use crate::calendar::Day;
use crate::error::Result;
use crate::store::{Dice, Store};
use crate::{Calendar, Error, ErrorKind, Millis, Value};

/// The block of a schedule that holds at some time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScheduleBlock<'a> {
    /// Its position among [`Outline::blocks`](crate::Outline::blocks).
    pub position: usize,
    /// The schedule's name.
    pub schedule: &'a str,
    /// The block's name, if it has one.
    pub name: Option<&'a str>,
    /// When it starts.
    pub start: Millis,
    /// When it ends; before `start` if it spans midnight.
    pub end: Millis,
    /// Its fields.
    pub fields: BTreeMap<String, Value>,
}

const ORDINALS: [&str; 4] = ["first_", "second_", "third_", "fourth_"];

/// A constraint in the terms of one calendar.
enum Rule {
    /// The position of a month that has this season.
    Season(usize),
    /// The first and the last, which may wrap.
    Weekdays(usize, usize),
    Month(usize),
    /// The weekday in this week of the month; in the last, for `None`.
    Nth(Option<u32>, usize),
    Dates((usize, u32), (usize, u32)),
    Date((usize, u32)),
}

/// A block's rules in groups. Each group must have one that holds.
struct Rules(Vec<Vec<Rule>>);

impl Rules {
    fn new(
        tables: &Tables<'_>,
        calendar: &Calendar,
        constraints: &[Constraint],
    ) -> Result<Self, String> {
        let (mut groups, mut are_alternatives) = (Vec::from([(); 4].map(|()| Vec::new())), false);
        for constraint in constraints {
            match Rule::new(tables, calendar, constraint)? {
                None => are_alternatives = true,
                Some(rule @ Rule::Weekdays(..)) if are_alternatives => groups[0].push(rule),
                Some(rule @ Rule::Season(_)) if are_alternatives => groups[1].push(rule),
                Some(rule @ Rule::Month(_)) if are_alternatives => groups[2].push(rule),
                Some(rule @ Rule::Date(_)) if are_alternatives => groups[3].push(rule),
                Some(rule) => groups.push(vec![rule]),
            }
        }
        groups.retain(|group| !group.is_empty());
        Ok(Rules(groups))
    }

    fn hold(&self, calendar: &Calendar, day: Day) -> bool {
        self.0.iter().all(|group| group.iter().any(|rule| rule.holds(calendar, day)))
    }
}

struct Span {
    start: i64,
    end: i64,
    rules: Rules,
    /// Whether all that is remembered of it, as of the last advance, is of an earlier occurrence.
    is_over: bool,
}

struct Entry {
    blocks: Vec<Span>,
    current: Option<usize>,
    has_turned: bool,
}

pub(crate) struct Agenda {
    schedules: Vec<Entry>,
    /// Nothing changes before this time.
    next_boundary: i64,
}

impl Agenda {
    pub fn new(tables: &Tables<'_>, calendar: &Calendar) -> Result<Self> {
        let span = |block: &sbvm_bytecode::Block| {
            let rules =
                Rules::new(tables, calendar, &tables[block.constraints]).map_err(|problem| {
                    let schedule = Plain(tables.text(block.schedule));
                    Error::new(
                        ErrorKind::Calendar,
                        format!("in the schedule `{schedule}`: {problem}"),
                    )
                })?;
            Ok(Span {
                start: block.start.get().into(),
                end: block.end.get().into(),
                rules,
                is_over: false,
            })
        };
        let entry = |schedule: &Schedule| {
            let blocks = tables[schedule.blocks].iter().map(span).collect::<Result<_>>()?;
            Ok(Entry { blocks, current: None, has_turned: false })
        };
        Ok(Agenda {
            schedules: tables.schedules.iter().map(entry).collect::<Result<_>>()?,
            next_boundary: i64::MIN,
        })
    }

    /// Moves on from the last tick's time to this one's, and returns whether any schedule turned to
    /// another block, or to another day's occurrence of one.
    pub fn advance(&mut self, calendar: &Calendar, times: Range<i64>) -> bool {
        let now = times.end;
        if now < self.next_boundary {
            return false;
        }
        let time = now.rem_euclid(calendar.day_millis);
        let mut next = calendar.day_millis;
        for entry in &mut self.schedules {
            let current = entry.blocks_at(calendar, now).next();
            entry.has_turned = std::mem::replace(&mut entry.current, current) != current;
            for block in &mut entry.blocks {
                block.is_over = block.starts_afresh(calendar, times.clone());
                entry.has_turned |= block.is_over;
            }
            let bounds = entry.blocks.iter().flat_map(|block| [block.start, block.end]);
            next = bounds.filter(|&bound| bound > time).fold(next, i64::min);
        }
        self.next_boundary = (now - time).saturating_add(next);
        self.schedules.iter().any(|entry| entry.has_turned)
    }

    /// The position of a schedule's current block, as of the last [`Agenda::advance`].
    #[inline]
    pub fn current(&self, schedule: Opt<Schedule>) -> Option<usize> {
        self.schedules[schedule.get()?.index()].current
    }

    /// Whether the last [`Agenda::advance`] that returned true turned this kind's schedule.
    pub fn has_turned(&self, kind: &Kind) -> bool {
        kind.schedule.get().is_some_and(|id| self.schedules[id.index()].has_turned)
    }

    /// Whether that found a block's occurrence to be over, so that it starts afresh when reached.
    pub fn is_over(&self, kind: &Kind, block: usize) -> bool {
        kind.schedule.get().is_some_and(|id| self.schedules[id.index()].blocks[block].is_over)
    }

    /// The blocks of a kind's schedule that hold at any time. The first is current.
    pub fn blocks_at<'a>(
        &'a self,
        (store, kind): (&'a Store, &Kind),
        calendar: &'a Calendar,
        now: i64,
    ) -> impl Iterator<Item = ScheduleBlock<'a>> + use<'a> {
        let (codec, tables) = (store.codec().unbounded(), store.program.tables());
        let describe = move |position, block: &sbvm_bytecode::Block| {
            let fields =
                codec.instantiate(block.fields, &store.population.declared, &mut Dice::default());
            ScheduleBlock {
                position,
                schedule: tables.text(block.schedule),
                name: Some(tables.text(block.name)).filter(|name| !name.is_empty()),
                start: Millis(block.start.get().into()),
                end: Millis(block.end.get().into()),
                fields: codec.decode_object(fields.unwrap_or(0)),
            }
        };
        kind.schedule.get().into_iter().flat_map(move |schedule| {
            let positions = self.schedules[schedule.index()].blocks_at(calendar, now);
            positions.map(move |at| describe(at, &tables[tables[schedule].blocks][at]))
        })
    }
}

impl Span {
    /// Whether it is another occurrence at the end of `times` than at their start. A block of the
    /// whole day goes on for as long as its constraints hold.
    fn starts_afresh(&self, calendar: &Calendar, times: Range<i64>) -> bool {
        /// Constraints that hold for so many days on end are taken to hold for ever.
        const MOST_DAYS: usize = 400;
        let [first, last] =
            [times.start, times.end].map(|it| (it - self.start).div_euclid(calendar.day_millis));
        if self.start != 0 || self.end < calendar.day_millis {
            return first != last;
        }
        let fails = |day| !self.rules.hold(calendar, calendar.day(day));
        !self.rules.0.is_empty() && (first..=last).skip(1).take(MOST_DAYS).any(fails)
    }
}

impl Entry {
    fn blocks_at(&self, calendar: &Calendar, now: i64) -> impl Iterator<Item = usize> {
        let (day, time) =
            (now.div_euclid(calendar.day_millis), now.rem_euclid(calendar.day_millis));
        let (today, yesterday) = (calendar.day(day), calendar.day(day - 1));
        (0..self.blocks.len()).filter(move |&at| {
            let block = &self.blocks[at];
            let is_overnight = block.end < block.start;
            let began = match (time >= block.start, time < block.end) {
                (true, before_end) if before_end || is_overnight => today,
                (false, true) if is_overnight => yesterday,
                _ => return false,
            };
            block.rules.hold(calendar, began)
        })
    }
}

fn find<'a>(
    what: &str,
    name: &str,
    known: impl Iterator<Item = &'a String> + Clone,
) -> Result<usize, String> {
    known.clone().position(|it| it == name).ok_or_else(|| {
        let hint = nearest(name, known.map(String::as_str))
            .map(|it| format!("; did you mean `{}`?", Plain(it)));
        format!("the calendar has no {what} `{}`{}", Plain(name), hint.unwrap_or_default())
    })
}

impl Rule {
    fn new(
        tables: &Tables<'_>,
        calendar: &Calendar,
        constraint: &Constraint,
    ) -> Result<Option<Rule>, String> {
        let [name, last_name] = constraint.names.map(|name| tables.text(name));
        let weekday = |name| find("weekday", name, calendar.weekdays.iter());
        let month = |name| find("month", name, calendar.months.iter().map(|month| &month.name));
        let date = |name, day: u32| {
            let mut begun =
                calendar.months.iter().enumerate().filter(|(_, it)| it.name.starts_with(name));
            let at = month(name).or_else(|problem| match (begun.next(), begun.next()) {
                (Some((only, _)), None) => Ok(only),
                (Some(_), Some(_)) => {
                    Err(format!("more than one month begins with `{}`", Plain(name)))
                }
                (None, _) => Err(problem),
            })?;
            let month = &calendar.months[at];
            let exists = (1..=month.days).contains(&day);
            exists
                .then_some((at, day))
                .ok_or_else(|| format!("`{}` has no day {day}", Plain(&month.name)))
        };
        let rule = match constraint.period {
            Period::Alternatives => return Ok(None),
            Period::Season => {
                find("season", name, calendar.months.iter().map(|it| &it.season)).map(Rule::Season)
            }
            Period::Weekday => weekday(name).map(|only| Rule::Weekdays(only, only)),
            Period::Weekdays => Ok(Rule::Weekdays(weekday(name)?, weekday(last_name)?)),
            Period::Date => date(name, constraint.days[0].get()).map(Rule::Date),
            Period::Month => month(name).map(Rule::Month).or_else(|problem| {
                let mut weeks = (0..).map(Some).zip(ORDINALS).chain([(None, "last_")]);
                let nth =
                    weeks.find_map(|(week, ordinal)| Some((week, name.strip_prefix(ordinal)?)));
                let (week, name) = nth.ok_or(problem)?;
                Ok(Rule::Nth(week, weekday(name)?))
            }),
            Period::Dates => {
                let [first, last] = constraint.days.map(|day| day.get());
                Ok(Rule::Dates(date(name, first)?, date(last_name, last)?))
            }
        };
        rule.map(Some)
    }

    fn holds(&self, calendar: &Calendar, day: Day) -> bool {
        let (week, date) = (calendar.weekdays.len() as u32, (day.month, day.of_month));
        match *self {
            Rule::Season(month) => {
                calendar.months[month].season == calendar.months[day.month].season
            }
            Rule::Weekdays(first, last) => is_between(day.weekday, first, last),
            Rule::Month(month) => month == day.month,
            Rule::Nth(_, weekday) if weekday != day.weekday => false,
            Rule::Nth(Some(nth), _) => (day.of_month - 1) / week == nth,
            Rule::Nth(None, _) => calendar.months[day.month].days - day.of_month < week,
            Rule::Dates(first, last) => is_between(date, first, last),
            Rule::Date(only) => date == only,
        }
    }
}

/// Whether `day` is in a stretch with both ends, which wraps if it ends before it starts.
fn is_between<T: Ord>(day: T, first: T, last: T) -> bool {
    if first <= last { first <= day && day <= last } else { first <= day || day <= last }
}
