//! Schedules, with constraints near the day that the case starts on.

use super::timing::BLOCK_GRAIN;
use super::values::clock_text;
use super::vocabulary::{ACTIONS, SCHEDULES};
use super::{Generator, braced};
use crate::calendar::{HOUR, ORDINALS};

impl Generator<'_, '_> {
    pub(super) fn schedules(&mut self) -> String {
        let schedule = |(position, name): (usize, &&str)| {
            let head = match position > 0 && self.dice.one_in(2) {
                true => format!("schedule {name} extends {}", SCHEDULES[position - 1]),
                false => format!("schedule {name}"),
            };
            // Names overlap between schedules, so that an extension replaces some blocks only.
            let first = self.dice.below(3);
            let mut items =
                self.several(1, 3, |this, at| this.block(&format!("span{}", first + at)));
            items.extend(self.several(0, 2, |this, at| this.recurrence(first + at)));
            braced(&head, &items)
        };
        SCHEDULES.iter().enumerate().map(schedule).collect()
    }

    fn recurrence(&mut self, number: usize) -> String {
        let head = format!("recurs Event{number} {}", self.constraint());
        braced(&head, &self.several(1, 2, |this, at| this.block(&format!("event{number}_{at}"))))
    }

    fn block(&mut self, name: &str) -> String {
        let day = self.timing.calendar.day_millis.min(24 * HOUR);
        let grains = day / BLOCK_GRAIN;
        let start = self.dice.int(0, grains - 1);
        let end = match self.dice.one_in(8) && day == 24 * HOUR {
            true => grains,
            false => (start + self.dice.int(1, grains - 1)) % grains,
        };
        let [start, end] = [start, end].map(|grain| clock_text(grain * BLOCK_GRAIN));
        let mut parts = vec![format!("{start} - {end}")];
        match self.dice.below(8) {
            0 if self.extends(2) => parts.push(format!("action: {}", self.errand())),
            6 if self.extends(2) => parts.push(format!("action: {}", self.action())),
            0..=5 => parts.push(format!("action: {}", self.behavior_name())),
            6 => parts.push(format!("action: {}", self.dice.pick(ACTIONS))),
            _ => parts.push(format!("pace: {}", self.dice.int(0, 3))),
        }
        if self.dice.one_in(3) {
            parts.extend(self.several(1, 3, |this, _| this.constraint()));
        }
        format!("block {name} {{ {} }}", parts.join(", "))
    }

    fn constraint(&mut self) -> String {
        let is_extended = self.extends(3);
        let [date, later] = [(); 2].map(|()| self.timing.nearby_date(&mut self.dice));
        match self.dice.below(6) {
            0..=2 if is_extended => format!("on day {}..{}", date.weekday, later.weekday),
            _ if is_extended => format!("on dates \"{:.3} {}\"", date.month.name, date.day),
            0 | 1 => format!("on day {}", date.weekday),
            2 => format!("on season {}", date.month.season),
            3 => format!("on month {}", date.month.name),
            4 => {
                let earlier_ones = (date.day as usize - 1) / self.timing.calendar.weekdays.len();
                let ordinal = ORDINALS.get(earlier_ones).filter(|_| !self.dice.one_in(3));
                format!("on month {}_{}", ordinal.unwrap_or(&"last"), date.weekday)
            }
            _ => {
                let [first, last] =
                    [date, later].map(|it| format!("{:.3} {}", it.month.name, it.day));
                format!("on dates {first:?} .. {last:?}")
            }
        }
    }
}
