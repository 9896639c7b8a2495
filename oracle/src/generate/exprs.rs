//! Well-typed expressions.

use super::Generator;
use super::places::Owner;
use super::values::Ranges;
use super::vocabulary::{INPUTS, ITEMS, Sort};
use crate::calendar::HOUR;

const EQUALITIES: &[&str] = &["==", "!=", "is"];
const ORDERINGS: &[&str] = &["<", "<=", ">", ">=", "<", ">=", "==", "!="];
const QUANTIFIERS: &[&str] = &["exists", "forall"];

impl Generator<'_, '_> {
    /// A condition outside every quantifier.
    pub(super) fn condition(&mut self) -> String {
        let depth = self.dice.pick(&[0, 0, 1, 1, 2, 3]);
        self.boolean(depth)
    }

    pub(super) fn boolean(&mut self, depth: usize) -> String {
        let text = match self.dice.below(if depth == 0 { 1 } else { 10 }) {
            0 | 1 => self.atom(depth),
            2 => format!("(not ({}))", self.boolean(depth - 1)),
            3..=6 => self.junction(depth),
            _ => self.quantified(depth),
        };
        if self.scope.items.is_empty() && text.len() < 200 {
            self.scope.conditions.push(text.clone());
        }
        text
    }

    /// Two or more operands, joined by `and` or `or`.
    pub(super) fn junction(&mut self, depth: usize) -> String {
        let operator = self.dice.pick(&[" and ", " or "]);
        format!("({})", self.several(2, 3, |this, _| this.boolean(depth - 1)).join(operator))
    }

    fn quantified(&mut self, depth: usize) -> String {
        let item = self.dice.pick(ITEMS);
        let sort = Sort::List(item);
        let list = self.item_place(sort).unwrap_or_else(|| self.place(sort));
        self.quantified_over(&list, *item, depth)
    }

    fn quantified_over(&mut self, list: &str, item: Sort, depth: usize) -> String {
        let variable = self.variable();
        self.scope.items.push((variable.clone(), item));
        let body = match item {
            Sort::List(&inner) => self.quantified_over(&variable, inner, depth),
            _ => self.boolean(depth - 1),
        };
        self.scope.items.pop();
        format!("({} {variable} in {list}: {body})", self.dice.pick(QUANTIFIERS))
    }

    pub(super) fn variable(&mut self) -> String {
        self.variable_count += 1;
        format!("v{}", self.variable_count)
    }

    fn atom(&mut self, depth: usize) -> String {
        if self.extends(5) {
            return self.extended_test();
        }
        if self.extends(6) {
            return self.test_with_function(depth);
        }
        if !self.scope.items.is_empty() && !self.dice.one_in(5) {
            return self.item_test(depth);
        }
        match self.dice.below(24) {
            0..=4 => self.place(Sort::Bool),
            5 => format!("(not {})", self.place(Sort::Bool)),
            6..=9 => self.comparison(Sort::Int, depth),
            10..=12 => self.comparison(Sort::Float, depth),
            13 => self.comparison(Sort::Mood, depth),
            14 | 15 => {
                use Sort::{Bool, Duration, Folk, Kit, Text, Time, Trade};
                let list = Sort::List(self.dice.pick(ITEMS));
                let sort =
                    self.dice.pick(&[Time, Duration, Text, Trade, Folk, Kit, Bool, list, list]);
                self.comparison(sort, depth)
            }
            16 | 17 => self.clock_test(),
            18 | 19 if self.scope.owner == Owner::Folk => self.input_test(),
            20 => self.constant_test(),
            _ => match self.dice.pick_any(&self.scope.conditions).cloned() {
                Some(earlier) => earlier,
                None => self.place(Sort::Bool),
            },
        }
    }

    fn item_test(&mut self, depth: usize) -> String {
        use Sort::{Bool, Float, Folk, Int, Kit, Mood};
        let sort = self.dice.pick(&[Int, Int, Float, Bool, Mood, Folk, Kit]);
        match self.item_place(sort) {
            Some(item) if sort == Bool => item,
            Some(item) => self.compared(&item, sort, depth),
            None => match self.item_place(Int) {
                Some(item) => self.compared(&item, Int, depth),
                None => self.comparison(Int, depth),
            },
        }
    }

    fn comparison(&mut self, sort: Sort, depth: usize) -> String {
        let left = match sort {
            Sort::Int | Sort::Float if self.dice.one_in(3) => self.calculation(sort, depth),
            Sort::Time | Sort::Duration if self.dice.one_in(2) => {
                let (base, operator) = (self.place(sort), self.dice.pick(&["+", "-"]));
                format!("({base} {operator} {})", self.operand(Sort::Duration))
            }
            _ => self.place(sort),
        };
        self.compared(&left, sort, depth)
    }

    pub(super) fn compared(&mut self, left: &str, sort: Sort, depth: usize) -> String {
        let (operators, right) = match sort {
            Sort::Int | Sort::Float => (ORDERINGS, self.number(sort, depth.min(1))),
            Sort::Time | Sort::Duration => (ORDERINGS, self.operand(sort)),
            Sort::Kit | Sort::List(_) => (EQUALITIES, self.place(sort)),
            Sort::Folk if self.scope.owner == Owner::Folk && self.dice.one_in(4) => {
                (EQUALITIES, "self".to_owned())
            }
            _ => (EQUALITIES, self.operand(sort)),
        };
        format!("({left} {} {right})", self.dice.pick(operators))
    }

    pub(super) fn operand(&mut self, sort: Sort) -> String {
        match self.dice.one_in(3) {
            true => self.place(sort),
            false => self.constant(sort, Ranges::Forbidden),
        }
    }

    pub(super) fn number(&mut self, sort: Sort, depth: usize) -> String {
        if self.extends(6) {
            return self.function_of(sort, depth);
        }
        match depth > 0 && self.dice.one_in(2) {
            true => self.calculation(sort, depth - 1),
            false => self.operand(sort),
        }
    }

    /// Arithmetic on ints or floats, in one chain without inner parentheses.
    pub(super) fn calculation(&mut self, sort: Sort, depth: usize) -> String {
        let first = match self.dice.below(8) {
            0..=5 => self.place(sort),
            6 => format!("-{}", self.place(sort)),
            _ => self.number(sort, depth),
        };
        let steps = self.several(1, 2, |this, _| {
            let operator = this.dice.pick(&["+", "-", "*", "/", "+", "-"]);
            let item = if this.dice.one_in(2) { this.item_place(sort) } else { None };
            let operand = item.unwrap_or_else(|| this.number(sort, depth));
            // Dividing by a literal zero does not compile, so the zero must come from a field.
            let is_refused = operator == "/" && operand.parse() == Ok(0.0);
            format!(" {operator} {}", if is_refused { this.place(sort) } else { operand })
        });
        format!("({first}{})", steps.concat())
    }

    fn clock_test(&mut self) -> String {
        let date = self.timing.nearby_date(&mut self.dice);
        let (ordering, equality) = (self.dice.pick(ORDERINGS), self.dice.pick(EQUALITIES));
        let hours = self.timing.calendar.day_millis / HOUR;
        match self.dice.below(8) {
            0..=2 => format!("(hour {ordering} {})", self.dice.int(0, hours)),
            3 => format!("(minute {ordering} {})", self.dice.pick(&[0, 10, 30, 59])),
            4 => format!("(hour * 60 + minute {ordering} {})", self.dice.int(0, hours * 6) * 10),
            5 => format!("(day {equality} {})", date.weekday),
            6 => format!("(month {equality} {})", date.month.name),
            _ => format!("(season {equality} {})", date.month.season),
        }
    }

    /// An input has only its uses to be typed by, so it always meets a literal.
    fn input_test(&mut self) -> String {
        let input = self.dice.pick(INPUTS);
        let (name, sort) = self.note_read(input);
        let ordering = self.dice.pick(ORDERINGS);
        match sort {
            Sort::Bool => name.to_owned(),
            Sort::Trade => format!("({name} is {})", self.constant(sort, Ranges::Forbidden)),
            Sort::Stranger => format!("({name}.health {ordering} {})", self.dice.int(0, 4)),
            Sort::List(_) => {
                let (quantifier, foe) = (self.dice.pick(QUANTIFIERS), self.variable());
                let health = self.dice.int(0, 4);
                format!("({quantifier} {foe} in {name}: {foe}.health {ordering} {health})")
            }
            _ => format!("({name} {ordering} {})", self.constant(sort, Ranges::Forbidden)),
        }
    }

    /// Something to fold, and so to leave a branch dead.
    fn constant_test(&mut self) -> String {
        let sort = self.dice.pick(&[Sort::Bool, Sort::Int, Sort::Int, Sort::Float]);
        let [a, b, c] = [(); 3].map(|()| self.constant(sort, Ranges::Forbidden));
        if sort == Sort::Bool {
            return a;
        }
        let operator =
            if b.parse() == Ok(0.0) { "*" } else { self.dice.pick(&["+", "-", "*", "/"]) };
        format!("({a} {operator} {b} {} {c})", self.dice.pick(ORDERINGS))
    }

    /// The value of an action's argument or of an `on enter` write.
    pub(super) fn formula(&mut self, sort: Sort, ranges: Ranges) -> String {
        if self.extends(5) {
            return self.function_of(sort, 1);
        }
        match (sort, self.dice.below(6)) {
            (Sort::Int | Sort::Float, 1) if ranges == Ranges::Allowed => self.range(sort),
            (Sort::Int | Sort::Float, 2 | 3) => self.calculation(sort, 1),
            (Sort::Bool, 2) => self.junction(1),
            (Sort::Bool, 3) => format!("(not {})", self.place(sort)),
            (_, 4 | 5) => self.dotted_place(sort),
            _ => self.constant(sort, Ranges::Forbidden),
        }
    }
}
