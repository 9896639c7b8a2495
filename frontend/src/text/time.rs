//! Times of day and durations, as milliseconds.

const SECOND: i64 = 1000;
const MINUTE: i64 = 60 * SECOND;
const HOUR: i64 = 60 * MINUTE;
pub(crate) const DAY: i64 = 24 * HOUR;

/// Why text is not a time or a duration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum TimeError {
    #[error("the clock has 24 hours and no AM or PM, so five in the afternoon is `17:00`")]
    Meridiem,
    #[error("a time is written `HH:MM` or `HH:MM:SS`")]
    TimeFormat,
    #[error("the hour must be from 0 to 23")]
    Hour,
    #[error("minutes and seconds must be from 00 to 59")]
    Minute,
    #[error(
        "a duration is numbers with the units `d`, `h`, `m`, `s` or `ms`, such as `1h30m` or `0.5s`"
    )]
    DurationFormat,
    #[error("a duration must come to whole milliseconds")]
    Fraction,
    #[error("the duration is too long")]
    TooLong,
}

/// Reads `H:MM`, `HH:MM` or `HH:MM:SS` as milliseconds since midnight.
pub fn parse_time(text: &str) -> Result<i64, TimeError> {
    parse_end_time(text).and_then(|time| if time < DAY { Ok(time) } else { Err(TimeError::Hour) })
}

/// Like [`parse_time`], but `24:00` is the end of the day.
pub(crate) fn parse_end_time(text: &str) -> Result<i64, TimeError> {
    let text = text.trim();
    if is_meridiem(text.trim_start_matches(|c: char| !c.is_alphabetic())) {
        return Err(TimeError::Meridiem);
    }
    let number = |digits: &str, fewest: usize| {
        let fits =
            (fewest..=2).contains(&digits.len()) && digits.bytes().all(|b| b.is_ascii_digit());
        digits.parse::<i64>().ok().filter(|_| fits).ok_or(TimeError::TimeFormat)
    };
    let (hours, rest) = text.split_once(':').ok_or(TimeError::TimeFormat)?;
    let (minutes, seconds) = rest.split_once(':').unwrap_or((rest, "00"));
    let (hours, minutes, seconds) = (number(hours, 1)?, number(minutes, 2)?, number(seconds, 2)?);
    match hours * HOUR + minutes * MINUTE + seconds * SECOND {
        _ if minutes > 59 || seconds > 59 => Err(TimeError::Minute),
        time if time > DAY => Err(TimeError::Hour),
        time => Ok(time),
    }
}

pub(crate) fn is_meridiem(word: &str) -> bool {
    ["am", "pm", "a.m.", "p.m."].iter().any(|known| word.eq_ignore_ascii_case(known))
}

/// Reads a duration such as `16ms`, `0.7s` or `2h30m` as milliseconds.
pub fn parse_duration(text: &str) -> Result<i64, TimeError> {
    let mut rest = text.trim();
    let mut total: i64 = 0;
    loop {
        let (digits, tail) = split_while(rest, |c| c.is_ascii_digit());
        let (decimals, tail) = tail
            .strip_prefix('.')
            .map_or(("0", tail), |it| split_while(it, |c| c.is_ascii_digit()));
        let (unit, tail) = split_while(tail, |c| !c.is_ascii_digit());
        let unit = match unit.trim() {
            _ if digits.is_empty() || decimals.is_empty() => return Err(TimeError::DurationFormat),
            "ms" => 1_i64,
            "s" => SECOND,
            "m" => MINUTE,
            "h" => HOUR,
            "d" => DAY,
            _ => return Err(TimeError::DurationFormat),
        };
        // From the last digit on, each step must leave whole milliseconds for the sum to be whole.
        let fraction = decimals.bytes().rev().try_fold(0, |sum, digit| {
            let tenfold = sum + unit * i64::from(digit - b'0');
            (tenfold % 10 == 0).then_some(tenfold / 10).ok_or(TimeError::Fraction)
        })?;
        let part =
            digits.parse().ok().and_then(|count| unit.checked_mul(count)?.checked_add(fraction));
        total = part.and_then(|part| total.checked_add(part)).ok_or(TimeError::TooLong)?;
        if tail.is_empty() {
            return Ok(total);
        }
        rest = tail;
    }
}

fn split_while(text: &str, keep: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|c| !keep(c)).unwrap_or(text.len()))
}
