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
        if !known.contains(&folded) && !self.is_variant(folded) {
            (self
                .cx
                .warning(span, format_args!("`{folded}` is not a {what} of the default calendar")))
            .help(
                "the world needs a calendar that has it; list such names in an enum to allow them",
            )
            .suggest(folded, known.iter().copied().chain(self.enums.all_variants()));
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
            _ if is_custom => {}
            (Some((name, length)), None) if day > length => {
                self.cx.warning(
                    text.span,
                    format_args!("{name} has only {length} days in the default calendar"),
                );
            }
            (Some(_), None) => {}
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
