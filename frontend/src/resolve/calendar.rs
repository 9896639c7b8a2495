//! Names of days, months and seasons.
//!
//! The calendar is chosen at run time, so an unknown name is only a warning here.

use sbvm_sbir::{Constraint, Date, StrId};

use super::Project;
use crate::context::Span;
use crate::notes::Hint;
use crate::syntax::ast::{self, Name};

const WEEKDAYS: &[&str] =
    &["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const SEASONS: &[&str] = &["spring", "summer", "fall", "winter"];
const MONTHS: &[&str] = &[
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const MONTH_LENGTHS: [u32; 12] = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const ORDINALS: &[&str] = &["first", "second", "third", "fourth", "last"];
const GIVE_A_CALENDAR: &str = "give one under `[calendar]` in the scenario, or from the game";

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Period {
    Weekday,
    Month,
    Season,
}

impl<'a> Project<'a> {
    pub(super) fn constraint(&mut self, constraint: ast::Constraint<'a>) -> Option<Constraint> {
        Some(match constraint {
            ast::Constraint::Season(name) => {
                Constraint::Season(self.calendar_name(Period::Season, name.text, name.span))
            }
            ast::Constraint::Weekday(name) => {
                Constraint::Weekday(self.calendar_name(Period::Weekday, name.text, name.span))
            }
            ast::Constraint::Month(name) => Constraint::Month(self.month_or_weekday_of_month(name)),
            ast::Constraint::Weekdays(first, last) => {
                let [first, last] =
                    [first, last].map(|it| self.calendar_name(Period::Weekday, it.text, it.span));
                Constraint::Weekdays(first, last)
            }
            ast::Constraint::Date(only) => Constraint::Date(self.date(only)?),
            ast::Constraint::Dates(first, last) => {
                let (first, last) = (self.date(first), self.date(last));
                Constraint::Dates(first?, last?)
            }
        })
    }

    /// `name` as the clock spells it.
    pub fn calendar_name(&mut self, period: Period, name: &str, span: Span) -> StrId {
        let mut folded = name.to_ascii_lowercase();
        if period == Period::Season && folded == "autumn" {
            folded = "fall".to_owned();
        }
        self.warn_if_unknown(period, &folded, span);
        self.tables.string(&folded)
    }

    fn month_or_weekday_of_month(&mut self, name: Name<'a>) -> StrId {
        let folded = name.text.to_ascii_lowercase();
        match folded.split_once('_').filter(|(ordinal, _)| ORDINALS.contains(ordinal)) {
            Some((_, weekday)) if !self.is_variant(&folded) => {
                self.warn_if_unknown(Period::Weekday, weekday, name.span)
            }
            _ => self.warn_if_unknown(Period::Month, &folded, name.span),
        }
        self.tables.string(&folded)
    }

    fn is_variant(&self, folded: &str) -> bool {
        self.enums.folded_variant_from(folded) == Some(folded)
    }

    fn warn_if_unknown(&self, period: Period, folded: &str, span: Span) {
        let (what, known) = match period {
            Period::Weekday => ("weekday", WEEKDAYS),
            Period::Month => ("month", MONTHS),
            Period::Season => ("season", SEASONS),
        };
        self.cx.hint(span, Hint::OneOf(known));
        if known.contains(&folded) {
            return;
        }
        let message = format!("`{folded}` is not a {what} of the default calendar");
        if self.is_variant(folded) {
            return self.warn_of_own_calendar(&message, span);
        }
        (self.cx.warning(span, message))
            .help(format_args!("{GIVE_A_CALENDAR}, and list such names in an enum"))
            .suggest(folded, known.iter().copied().chain(self.enums.all_variants()));
    }

    /// An enum shows that a name is meant, but makes no calendar. Once is enough to say so.
    fn warn_of_own_calendar(&self, why: &str, span: Span) {
        if self.cx.is_new("calendar") {
            (self.cx.warning(span, format_args!("this world needs a calendar of its own: {why}")))
                .help(format_args!("an enum makes none; {GIVE_A_CALENDAR}"));
        }
    }

    fn date(&mut self, text: Name<'a>) -> Option<Date> {
        let Some((month, day)) = parse_date(text.text) else {
            self.cx
                .error(text.span, "this is not a date")
                .help("write a month's name and a day from 1: \"May 4\"");
            return None;
        };
        let is_custom = self
            .enums
            .folded_variant_from(&month)
            .is_some_and(|variant| variant.starts_with(&month));
        let mut matches =
            MONTHS.iter().zip(MONTH_LENGTHS).filter(|(name, _)| name.starts_with(&month));
        match (matches.next(), matches.next()) {
            (Some((_, length)), None) if day <= length => {}
            _ if is_custom => {
                let why = format!("the default calendar has no {}", text.text.trim());
                self.warn_of_own_calendar(&why, text.span);
            }
            (Some((name, length)), None) => {
                self.cx.warning(
                    text.span,
                    format_args!("{name} has only {length} days in the default calendar"),
                );
            }
            _ => self.warn_if_unknown(Period::Month, &month, text.span),
        }
        Some(Date { month: self.tables.string(&month), day })
    }
}

fn parse_date(text: &str) -> Option<(String, u32)> {
    let (month, day) = text.trim().rsplit_once(char::is_whitespace)?;
    let month = month.trim_end().trim_end_matches('.');
    let day = day.parse().ok().filter(|&day| day > 0)?;
    month.starts_with(char::is_alphabetic).then(|| (month.to_lowercase(), day))
}
