//! The nodes that end in the walk that enters them: `set`, `send`, instant actions, and the `every` that holds them.

use super::values::Ranges;
use super::vocabulary::{FOLK, PLACES, Sort};
use super::{Generator, braced};
use crate::Plan;

pub(super) const INSTANTS: [&str; 2] = ["Glance", "Beckon"];
pub(super) const INSTANT_DECLARATIONS: &str =
    "action Glance instant\naction Beckon(whom: entity, to: point) instant\n";

impl Generator<'_, '_> {
    pub(super) fn set(&mut self) -> String {
        let writes = self.several(1, 3, |this, _| {
            let own = [FOLK, PLACES].concat();
            let read = this.dice.pick_any(this.reads.iter().filter(|it| own.contains(it))).copied();
            let (name, sort) =
                read.filter(|_| !this.dice.one_in(4)).unwrap_or_else(|| this.dice.pick(&own));
            let item = this.item_place(sort).filter(|_| this.dice.one_in(2));
            format!("{name}: {}", item.unwrap_or_else(|| this.formula(sort, Ranges::Allowed)))
        });
        format!("set({})", writes.join(", "))
    }

    pub(super) fn instant(&mut self) -> String {
        if self.dice.one_in(2) {
            return "Glance".to_owned();
        }
        format!(
            "Beckon(whom: {}, to: {})",
            self.item_or_place(Sort::Folk),
            self.formula(Sort::Point, Ranges::Forbidden)
        )
    }

    pub(super) fn every(&mut self, depth: usize) -> String {
        let head = if self.dice.one_in(4) {
            "every".to_owned()
        } else {
            format!("every({})", self.length())
        };
        braced(&head, &[self.brief_node(depth)])
    }

    fn brief_node(&mut self, depth: usize) -> String {
        match self.dice.below(if depth == 0 { 5 } else { 12 }) {
            0 if self.dice.one_in(2) => self.send(),
            0 | 1 => self.set(),
            2 | 3 => self.instant(),
            4 => format!("if({})", self.condition()),
            5..=7 => {
                let head = self.dice.pick(&["then", "choose"]);
                braced(head, &self.several(1, 3, |this, _| this.brief_node(depth - 1)))
            }
            8 => braced(&format!("if({})", self.condition()), &[self.brief_node(depth - 1)]),
            9 => braced(self.dice.pick(&["invert", "fail_always"]), &[self.brief_node(depth - 1)]),
            10 => self.every(depth - 1),
            _ => self.search(|this, _| this.brief_node(depth - 1)),
        }
    }

    pub(super) fn instant_plan(&mut self) -> Plan {
        let starts = self.several(1, 3, |this, _| {
            let outcome = this.finish();
            this.reply(outcome)
        });
        Plan { starts, polls: Vec::new() }
    }
}
