//! Behavior trees.

use sbvm_base::MAX_CHANNELS;

use super::values::{Ranges, duration_text};
use super::vocabulary::{ACTIONS, CHECKS, FOLK, Sort};
use super::{Generator, braced};

/// Bounds one tree, so that no input makes includes grow exponentially.
pub(super) struct Budget<'a> {
    pub(super) nodes: usize,
    /// How many actions may run at once under the node at hand.
    pub(super) channels: usize,
    /// The written-out sizes of the behaviors that can be included.
    includable: &'a [usize],
}

impl Generator<'_, '_> {
    pub(super) fn behaviors(&mut self) -> String {
        let (mut text, mut sizes) = (String::new(), Vec::new());
        for index in 0..self.behavior_count {
            let nodes = self.dice.pick(&[6, 12, 20, 20, 40, 90]);
            let mut budget = Budget { nodes, channels: MAX_CHANNELS, includable: &sizes };
            let depth = self.dice.between(1, 5);
            let root = match self.dice.below(4) {
                0 => self.node(depth, &mut budget),
                _ => self.composite(depth, &mut budget),
            };
            text += &braced(&format!("behavior Tree{index}"), &[root]);
            sizes.push(nodes - budget.nodes);
        }
        text
    }

    pub(super) fn node(&mut self, depth: usize, budget: &mut Budget) -> String {
        budget.nodes = budget.nodes.saturating_sub(1);
        if self.extends(3) {
            return self.extended_node(depth, budget);
        }
        match self.dice.below(if depth == 0 || budget.nodes == 0 { 7 } else { 20 }) {
            0..=3 => self.action(),
            4 | 5 => format!("{}({})", self.dice.pick(&["if", "when"]), self.condition()),
            6 => self.check(),
            7..=11 => self.composite(depth, budget),
            12..=18 => braced(&self.decorator(), &[self.node(depth - 1, budget)]),
            _ => self.include(budget),
        }
    }

    fn composite(&mut self, depth: usize, budget: &mut Budget) -> String {
        let head = self.dice.pick(&["choose", "then"]);
        let children = self.several(1, 4, |this, position| {
            let child = this.node(depth - 1, budget);
            // Unguarded, an early child of `choose` would starve the others.
            match head == "choose" && position < 2 && this.dice.one_in(2) {
                true => braced(&format!("if({})", this.condition()), &[child]),
                false => child,
            }
        });
        match self.dice.one_in(8) {
            true => braced(&format!("{head} part{}", budget.nodes), &children),
            false => braced(head, &children),
        }
    }

    fn decorator(&mut self) -> String {
        match self.dice.below(18) {
            0 => "invert".to_owned(),
            1 => "succeed_always".to_owned(),
            2 => "fail_always".to_owned(),
            3 => "repeat".to_owned(),
            4 => format!("repeat({})", self.dice.pick(&[2, 0, 1, 2, 3, 4, 300])),
            5 | 6 => {
                let low = self.dice.int(0, 2);
                format!("repeat({low}..{})", low + self.dice.int(1, 3))
            }
            7 | 8 => format!("retry({})", self.dice.pick(&[1, 2, 2, 3, 4, 70_000])),
            9 | 10 => format!("timeout({})", duration_text(self.timing.timer(&mut self.dice))),
            11..=13 => format!("cooldown({})", duration_text(self.timing.timer(&mut self.dice))),
            14 | 15 => format!("on({})", self.condition()),
            _ => format!("if({})", self.condition()),
        }
    }

    fn include(&mut self, budget: &mut Budget) -> String {
        let fitting = budget
            .includable
            .iter()
            .enumerate()
            .filter(|(_, size)| **size <= budget.nodes && budget.channels == MAX_CHANNELS);
        let Some((index, size)) = self.dice.pick_any(fitting) else { return self.action() };
        budget.nodes -= size;
        format!("include Tree{index}")
    }

    pub(super) fn action(&mut self) -> String {
        let name = self.dice.pick(ACTIONS);
        if !self.dice.one_in(3) {
            return name.to_owned();
        }
        let arguments = self.several(1, 3, |this, position| {
            let any = this.dice.pick(FOLK).1;
            let sort = this.dice.pick(&[Sort::Int, Sort::Float, Sort::Folk, any, any]);
            let value = match sort {
                Sort::Folk if this.dice.one_in(3) => "self".to_owned(),
                Sort::Duration if this.extends(2) => this.drawn_duration(),
                sort if this.dice.one_in(5) => this.place(sort),
                sort => this.formula(sort, Ranges::Allowed),
            };
            // An argument has one type wherever it is given.
            let sort: String =
                format!("{sort:?}").chars().filter(char::is_ascii_alphabetic).collect();
            format!("{}{position}: {value}", sort.to_lowercase())
        });
        format!("{name}({})", arguments.join(", "))
    }

    fn check(&mut self) -> String {
        let [of_field, of_coin, of_argument] = CHECKS;
        match self.dice.below(3) {
            0 => of_field.to_owned(),
            1 => of_coin.to_owned(),
            _ => format!("{of_argument}(claim: {})", self.formula(Sort::Bool, Ranges::Forbidden)),
        }
    }

    pub(super) fn behavior_name(&mut self) -> String {
        format!("Tree{}", self.dice.below(self.behavior_count))
    }
}
