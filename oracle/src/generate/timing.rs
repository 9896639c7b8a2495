//! The calendar, the start and the pace of a case.

use super::dice::Dice;
use crate::Calendar;
use crate::calendar::{Date, HOUR, MINUTE, SECOND};

/// Schedule blocks start and end on multiples of this.
pub(super) const BLOCK_GRAIN: i64 = 30 * MINUTE;

pub(super) struct Timing {
    pub(super) calendar: Calendar,
    pub(super) start: i64,
    /// The usual length of a tick. Timers last a few of them.
    unit: i64,
}

impl Timing {
    pub(super) fn new(dice: &mut Dice) -> Self {
        let calendar = if dice.one_in(4) { custom_calendar(dice) } else { Calendar::default() };
        let unit = dice.pick(&[SECOND, 10 * MINUTE, BLOCK_GRAIN, HOUR, 5 * HOUR]);
        // Near a month's first day, the month, the season or the year soon changes.
        let months = dice.between(0, calendar.months.len());
        let first: u32 = calendar.months[..months].iter().map(|month| month.days).sum();
        let day = (i64::from(first) + dice.pick(&[0, -1, -1, -2, 9])).max(0);
        let grains = dice.int(0, calendar.day_millis / BLOCK_GRAIN);
        let start = day * calendar.day_millis + grains * BLOCK_GRAIN - dice.int(0, 5) * unit;
        Timing { calendar, start: start.max(0), unit }
    }

    pub(super) fn timer(&self, dice: &mut Dice) -> i64 {
        self.unit * dice.pick(&[1, 2, 2, 3, 4, 5, 7, 12, 30]) + dice.pick(&[0, 0, 0, SECOND])
    }

    /// A day that the case is likely to see.
    pub(super) fn nearby_date(&self, dice: &mut Dice) -> Date<'_> {
        let days = dice.pick(&[0, 0, 1, 1, 2, 3, -1, 30]);
        self.calendar.date(self.start + days * self.calendar.day_millis)
    }

    /// The length of the tick that runs at `now`.
    pub(super) fn tick_length(&self, now: i64, dice: &mut Dice) -> i64 {
        let day = self.calendar.day_millis;
        let up_to = |grain: i64| grain - now % grain;
        match dice.below(40) {
            0..=30 => self.unit,
            31 => dice.pick(&[0, 1, 16, self.unit / 2]),
            32 => self.unit + dice.pick(&[-1, 1]),
            33 | 34 => self.unit * dice.int(2, 6),
            35..=37 => up_to(dice.pick(&[BLOCK_GRAIN, HOUR, MINUTE])) - dice.int(0, 1),
            38 => up_to(day) - dice.int(0, 1),
            _ => day * dice.pick(&[1, 1, 7, 29, 365]),
        }
    }
}

fn custom_calendar(dice: &mut Dice) -> Calendar {
    let weekdays = ["oxday", "elkday", "owlday", "eelday", "restday"];
    let months = [("frost", "dark"), ("thaw", "wet"), ("bloom", "wet"), ("ember", "dry")]
        .map(|(name, season)| (name, dice.between(1, 12) as u32, season));
    Calendar::new(
        dice.pick(&[6, 10, 24, 30]) * HOUR,
        &weekdays[..dice.between(2, weekdays.len())],
        &months[..dice.between(2, months.len())],
    )
}
