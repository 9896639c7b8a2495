//! `together`, `race`, `try` and `each`.

use super::trees::Budget;
use super::vocabulary::{ITEMS, Sort};
use super::{Generator, braced};

impl Generator<'_, '_> {
    pub(super) fn group(&mut self, depth: usize, budget: &mut Budget) -> String {
        let head = self.dice.pick(&["together", "together", "race", "race", "try"]);
        let (channels, mut count) = (budget.channels, self.dice.between(1, 4));
        if head != "try" {
            count = count.min(channels);
            budget.channels /= count;
        }
        let mut children = self.several(count, count, |this, _| match this.dice.below(6) {
            0 | 2 if head == "try" => braced("fail_always", &[this.node(depth - 1, budget)]),
            0 | 1 => this.action(),
            2 => braced("repeat", &[this.node(depth - 1, budget)]),
            _ => this.node(depth - 1, budget),
        });
        budget.channels = channels;
        match self.dice.below(10) {
            0 => children.insert(0, format!("if({})", self.condition())),
            1 => children.insert(0, self.every(1)),
            _ => {}
        }
        let label = if self.dice.one_in(8) { " crew" } else { "" };
        braced(&format!("{head}{label}"), &children)
    }

    pub(super) fn each(&mut self, depth: usize, budget: &mut Budget) -> String {
        let item = self.dice.pick(&[ITEMS[0], ITEMS[1], ITEMS[2], ITEMS[3], &Sort::Point]);
        let (list, variable) = (self.place(Sort::List(item)), self.variable());
        self.scope.items.push((variable.clone(), *item));
        let child = self.with_item((&variable, *item), depth, budget);
        self.scope.items.pop();
        braced(&format!("each({variable} in {list})"), &[child])
    }
}
