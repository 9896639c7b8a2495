//! Calls, `if` as an expression, and points.

use super::Generator;
use super::places::Owner;
use super::vocabulary::Sort::{self, Bool, Duration, Float, Folk, Int, List, Point};
use super::vocabulary::{ITEMS, LOCATION};

/// They read only stored fields, so a derived field may call them.
pub(super) const FUNCTIONS: &str = "\
fn near(one: entity, limit: float) =
  if alert then distance(goal, one) <= limit else distance(self, one) <= (if armed then 2.0 else reach)
fn outranks(score: int) = count(gold in scores: gold < score) > gold % 2
";

impl Generator<'_, '_> {
    pub(super) fn test_with_function(&mut self, depth: usize) -> String {
        let is_folk = self.scope.owner == Owner::Folk;
        match self.dice.below(8) {
            0 | 1 if is_folk => format!("near({}, {})", self.reference(), self.operand(Float)),
            2 if is_folk => format!("outranks({})", self.item_or_place(Int)),
            3 => {
                let point = self.point(depth);
                self.compared(&point, Point, depth)
            }
            4 | 5 => {
                let distance = self.distance(depth);
                self.compared(&distance, Float, depth)
            }
            6 => self.function_of(Bool, depth),
            _ => {
                let sort = self.dice.pick(&[Int, Float, Duration]);
                let value = self.function_of(sort, depth);
                self.compared(&value, sort, depth)
            }
        }
    }

    /// A value of any sort that a call or an `if` gives.
    pub(super) fn function_of(&mut self, sort: Sort, depth: usize) -> String {
        let below = depth.saturating_sub(1);
        let operand = |this: &mut Self, sort| match sort {
            Int | Float if depth > 0 => this.number(sort, below),
            _ => this.item_or_place(sort),
        };
        match (sort, self.dice.below(10)) {
            (Int | Float | Duration, 0) => format!("abs({})", operand(self, sort)),
            (Int | Float | Duration, 1) => {
                format!(
                    "{}({}, {})",
                    self.dice.pick(&["min", "max"]),
                    operand(self, sort),
                    self.operand(sort)
                )
            }
            (Int | Float | Duration, 2) => {
                format!(
                    "clamp({}, {}, {})",
                    operand(self, sort),
                    self.operand(sort),
                    self.operand(sort)
                )
            }
            (Int, 3) => format!("int({})", operand(self, Float)),
            (Int, 4) => format!("({} % {})", operand(self, Int), self.operand(Int)),
            (Int, 5) => {
                let item = self.dice.pick(ITEMS);
                format!("count({})", self.place(List(item)))
            }
            (Int, 6 | 7) if depth > 0 && self.scope.items.len() < 2 => {
                let item = self.dice.pick(&ITEMS[..3]);
                let (list, variable) = (self.place(List(item)), self.variable());
                self.scope.items.push((variable.clone(), *item));
                let test = self.boolean(below);
                self.scope.items.pop();
                format!("count({variable} in {list}: {test})")
            }
            (Float, 3) => format!("float({})", operand(self, Int)),
            (Float, 4) => format!("sqrt({})", operand(self, Float)),
            (Float, 5) => format!("{}.{}", self.point(below), self.dice.pick(&["x", "y", "z"])),
            (Float, 6 | 7) => self.distance(below),
            (Point, 0..=4) => {
                let floats = self.several(2, 3, |this, _| operand(this, Float));
                format!("point({})", floats.join(", "))
            }
            _ => {
                let condition = if depth > 0 { self.boolean(below) } else { self.place(Bool) };
                format!(
                    "(if {condition} then {} else {})",
                    self.dotted_place(sort),
                    self.operand(sort)
                )
            }
        }
    }

    pub(super) fn item_or_place(&mut self, sort: Sort) -> String {
        self.item_place(sort).unwrap_or_else(|| self.place(sort))
    }

    fn reference(&mut self) -> String {
        if self.dice.one_in(8) { "self".to_owned() } else { self.item_or_place(Folk) }
    }

    fn point(&mut self, depth: usize) -> String {
        match self.dice.one_in(3) {
            true => self.function_of(Point, depth),
            false => self.item_or_place(Point),
        }
    }

    pub(super) fn distance(&mut self, depth: usize) -> String {
        self.note_read(("position", Point));
        let [from, to] = [true, false].map(|is_first| match self.dice.below(8) {
            0..=3 if is_first => "self".to_owned(),
            4 | 5 => self.point(depth),
            6 if self.dice.one_in(3) => LOCATION.to_owned(),
            _ => self.reference(),
        });
        format!("distance({from}, {to})")
    }
}
