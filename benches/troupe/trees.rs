//! Random trees, as tables and as Storybook.

use std::fmt;

use crate::actions::{ACTS, Act};
use crate::common::dice::Dice;

pub const FIELDS: usize = 8;

/// One of the floats that every NPC has, which lie between 0 and 1.
#[derive(Clone, Copy)]
pub struct FieldIndex(pub usize);

#[derive(Clone, Copy)]
pub enum Test {
    Above(FieldIndex, f64),
    ProductBelow(FieldIndex, FieldIndex, f64),
}

/// Runs its steps in order, for as long as all of its tests hold.
pub struct Branch {
    pub tests: Vec<Test>,
    pub steps: Vec<Act>,
}

/// Takes the first branch whose tests hold. The last has none.
pub struct Tree {
    pub branches: Vec<Branch>,
}

impl Test {
    fn draw(dice: &mut Dice) -> Test {
        let field = |dice: &mut Dice| FieldIndex(dice.below(FIELDS));
        let percent = |percent: usize| percent as f64 / 100.0;
        match dice.below(3) {
            0 => Test::ProductBelow(field(dice), field(dice), percent(3 + dice.below(10))),
            _ => Test::Above(field(dice), percent(60 + dice.below(35))),
        }
    }
}

impl Branch {
    fn draw(tests: usize, dice: &mut Dice) -> Branch {
        Branch {
            tests: (0..tests).map(|_| Test::draw(dice)).collect(),
            steps: (0..1 + dice.below(4)).map(|_| Act(dice.below(ACTS))).collect(),
        }
    }
}

impl Tree {
    pub fn draw(dice: &mut Dice) -> Tree {
        let mut branches: Vec<_> =
            (0..3 + dice.below(5)).map(|_| Branch::draw(1 + dice.below(2), dice)).collect();
        branches.push(Branch::draw(0, dice));
        Tree { branches }
    }
}

pub fn template_name(tree: usize) -> String {
    format!("Role{tree}")
}

/// A template for each tree.
pub fn source(trees: &[Tree]) -> String {
    let fields = join((0..FIELDS).map(|nth| format!("{}: 0.0", FieldIndex(nth))), ", ");
    let roles = trees.iter().enumerate().map(|(nth, tree)| {
        let (template, branches) = (template_name(nth), join(&tree.branches, "\n"));
        format!(
            "template {template} {{ include Folk, uses behaviors: Ways{nth} }}
             behavior Ways{nth} {{ choose {{ {branches} }} }}"
        )
    });
    format!("template Folk {{ {fields} }}\n{}", join(roles, "\n"))
}

fn join(items: impl IntoIterator<Item: ToString>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

impl fmt::Display for FieldIndex {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "f{}", self.0)
    }
}

impl fmt::Display for Test {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Test::Above(field, bound) => write!(f, "{field} > {bound:?}"),
            Test::ProductBelow(one, other, bound) => write!(f, "{one} * {other} < {bound:?}"),
        }
    }
}

impl fmt::Display for Branch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let steps = join(&self.steps, ", ");
        match &self.tests[..] {
            [] => write!(f, "then {{ {steps} }}"),
            tests => write!(f, "then {{ if({}) {steps} }}", join(tests, " and ")),
        }
    }
}
