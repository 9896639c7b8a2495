//! Numbers, lists and dates as people read them.

use std::fmt::Display;

use sbvm_runtime::{Calendar, Date, Millis, Value};
use thousands::Separable;

use crate::Tick;

/// Such as `1 tick` and `1,440 ticks`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", count.separate_with_commas(), if count == 1 { "" } else { "s" })
}

/// The first `most` items with commas, and how many more there are.
pub fn listed(items: impl IntoIterator<Item = impl Display>, most: usize) -> String {
    let mut items = items.into_iter().fuse();
    let shown: Vec<_> = items.by_ref().take(most).map(|item| item.to_string()).collect();
    match items.count() {
        0 => shown.join(", "),
        more => format!("{} and {} more", shown.join(", "), more.separate_with_commas()),
    }
}

/// Such as `Monday, January 1`. A scenario's calendar can put any characters in it.
pub fn day(date: &Date<'_>) -> String {
    format!("{}, {} {}", capitalised(date.weekday), capitalised(date.month), date.day_of_month)
}

/// Such as `Tuesday, January 2, 10:00 (tick 360)`.
pub fn moment(calendar: &Calendar, tick: Tick) -> String {
    let date = calendar.date(tick.time);
    format!("{}, {} (tick {})", day(&date), time(&date), tick.number)
}

/// Such as `06:30`.
pub fn time(date: &Date<'_>) -> String {
    Value::Time(date.time).to_string()
}

/// Such as `1m30s`.
pub fn duration(length: std::time::Duration) -> String {
    Value::Duration(Millis(length.as_millis() as i64)).to_string()
}

fn capitalised(word: &str) -> String {
    let mut letters = word.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}
