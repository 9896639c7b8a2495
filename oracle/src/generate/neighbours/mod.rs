//! Cases whose NPCs look at each other and mostly wait, so that only a right wake-up moves them.
//!
//! A wake-up for one reason hides a missed one for another. So a world has few conditions, and its
//! script has long stretches in which one thing changes at a time.

mod census;
mod conditions;
mod script;
mod source;

use arbitrary::Unstructured;

use super::dice::Dice;
use super::{Case, Manifest, bytes_from_seed};

impl Case {
    /// Neighbours. Of every twelve seeds, one has a crowd of several blocks, and three a lesser one.
    pub fn neighbours(seed: u64) -> Case {
        Case::neighbours_from_unstructured(seed, &mut Unstructured::new(&bytes_from_seed(seed)))
    }

    /// Likewise, with its choices taken from any bytes.
    pub fn neighbours_from_unstructured(seed: u64, bytes: &mut Unstructured) -> Case {
        let mut author = Author { dice: Dice::new(bytes), reads: Vec::new(), variable_count: 0 };
        let mut manifest = Manifest::default();
        let source = author.source(&mut manifest);
        let Author { mut dice, reads, .. } = author;
        let crowd = match seed % 12 {
            0 => dice.between(900, 1300),
            4 => dice.between(200, 600),
            2 | 8 => dice.between(40, 140),
            _ => dice.between(3, 16),
        };
        Case {
            source,
            manifest: manifest.to_string(),
            script: script::script(dice, seed, crowd, reads),
        }
    }
}

/// Writes a world's source.
struct Author<'a, 'b> {
    dice: Dice<'a, 'b>,
    /// Each stored field once for each time that a condition depends on it.
    reads: Vec<Field>,
    /// Keeps the names of quantifier variables distinct.
    variable_count: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Sort {
    Bool,
    Int,
    Float,
    Point,
    Reference(Group),
    List,
}

/// Who mostly has a field. Any reference may still lead to one who lacks it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Group {
    Folk,
    Huts,
    /// Relationships and their sides.
    Pacts,
}

#[derive(Clone, Copy)]
struct Field {
    name: &'static str,
    sort: Sort,
    holders: Group,
}

const fn field(name: &'static str, sort: Sort, holders: Group) -> Field {
    Field { name, sort, holders }
}

const FIELDS: [Field; 16] = [
    field("position", Sort::Point, Group::Folk),
    field("health", Sort::Int, Group::Folk),
    field("rank", Sort::Int, Group::Folk),
    field("mode", Sort::Int, Group::Folk),
    field("hunger", Sort::Float, Group::Folk),
    field("armed", Sort::Bool, Group::Folk),
    field("foe", Sort::Reference(Group::Folk), Group::Folk),
    field("hut", Sort::Reference(Group::Huts), Group::Folk),
    field("band", Sort::List, Group::Folk),
    field("kin", Sort::List, Group::Folk),
    field("burning", Sort::Bool, Group::Huts),
    field("stock", Sort::Int, Group::Huts),
    field("owner", Sort::Reference(Group::Folk), Group::Huts),
    field("tenants", Sort::List, Group::Huts),
    field("trust", Sort::Int, Group::Pacts),
    field("tension", Sort::Int, Group::Pacts),
];

/// The declared entities, in spawn order: three characters, a location, and two relationships with
/// five sides between them.
const DECLARED: [(Group, usize); 3] = [(Group::Folk, 3), (Group::Huts, 1), (Group::Pacts, 7)];

/// Actions that mostly stay pending for long.
const WAITS: [&str; 8] = ["Guard", "Hide", "Chase", "Douse", "Mend", "Rest", "Pray", "Roam"];
/// An instant action that may write its entity's lists.
const LOOK: &str = "Look";
/// An action that stores its arguments in its entity's fields.
const SETTER: &str = "Adopt";
