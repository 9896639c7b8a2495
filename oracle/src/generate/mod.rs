//! Turns arbitrary bytes into a valid world and a script for it.
//!
//! Values come from small domains, so that conditions flip often. Timers, schedules and tick
//! lengths share one [`Timing`], so that deadlines fall on ticks and just beside them.

mod arcs;
mod cull;
mod dice;
mod drill;
mod entities;
mod exprs;
mod extensions;
mod functions;
mod groups;
mod memory;
mod neighbours;
mod pace;
mod places;
mod schedules;
mod script;
mod timing;
mod trees;
mod values;
mod vocabulary;

use std::fmt;

use arbitrary::{Arbitrary, Unstructured};
use sbvm_base::hash;

use crate::Script;
use dice::Dice;
use places::Scope;
use timing::Timing;
use vocabulary::Field;

/// A project, and a game to run it in.
#[derive(Clone, PartialEq)]
pub struct Case {
    /// The project's one `.sb` file. It may draw warnings, but no errors.
    pub source: String,
    /// Its `sbvm.toml`.
    pub manifest: String,
    /// The game.
    pub script: Script,
}

impl Case {
    /// The case that [`bytes_from_seed`] describes.
    pub fn from_seed(seed: u64) -> Case {
        Case::from_unstructured(&mut Unstructured::new(&bytes_from_seed(seed)))
    }

    /// Any bytes give a case. Once they run out, each choice is the simplest one.
    pub fn from_unstructured(bytes: &mut Unstructured) -> Case {
        Case::generate(Generator::new(Dice::new(bytes), Dialect::Storybook))
    }

    /// Like [`Case::from_seed`], with sbvm's extensions to the language.
    pub fn extended(seed: u64) -> Case {
        Case::extended_from_unstructured(&mut Unstructured::new(&bytes_from_seed(seed)))
    }

    /// Likewise, with its choices taken from any bytes.
    pub fn extended_from_unstructured(bytes: &mut Unstructured) -> Case {
        Case::generate(Generator::new(Dice::new(bytes), Dialect::Extended))
    }

    /// Either dialect by turns, with a crowd of a few blocks in which all but a few are paused.
    pub fn sparse(seed: u64) -> Case {
        Case::sparse_from_unstructured(seed, &mut Unstructured::new(&bytes_from_seed(seed)))
    }

    /// Likewise, with its choices taken from any bytes.
    pub fn sparse_from_unstructured(seed: u64, bytes: &mut Unstructured) -> Case {
        let dialect = if seed.is_multiple_of(2) { Dialect::Storybook } else { Dialect::Extended };
        Case::generate(Generator { is_sparse: true, ..Generator::new(Dice::new(bytes), dialect) })
    }

    fn generate(mut generator: Generator) -> Case {
        let mut manifest = Manifest::default();
        let source = [
            generator.behaviors(),
            generator.schedules(),
            generator.entities(&mut manifest),
            generator.relationships(&mut manifest),
            generator.folk_arcs(&mut manifest),
            generator.extended_declarations(&mut manifest),
        ];
        let script = generator.script();
        Case { source: source.concat(), manifest: manifest.to_string(), script }
    }
}

impl Arbitrary<'_> for Case {
    fn arbitrary(bytes: &mut Unstructured) -> arbitrary::Result<Self> {
        Ok(Case::from_unstructured(bytes))
    }
}

/// Prints the project unescaped, so that a failure's report can be pasted into files.
impl fmt::Debug for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}\n# sbvm.toml\n{}\n{:?}", self.source, self.manifest, self.script)
    }
}

/// Random bytes, more than a case is likely to use.
pub fn bytes_from_seed(seed: u64) -> Vec<u8> {
    (0..4096).flat_map(|word| hash::combine(hash::mix(seed), word).to_le_bytes()).collect()
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialect {
    Storybook,
    Extended,
}

/// Each file of this module adds the methods for one part of the language.
struct Generator<'a, 'b> {
    dice: Dice<'a, 'b>,
    dialect: Dialect,
    /// See [`Case::sparse`].
    is_sparse: bool,
    timing: Timing,
    /// The characters, which have the first spawn numbers. The institution and the location follow.
    characters: &'static [&'static str],
    behavior_count: usize,
    /// Entities that hold a relationship's shared fields or one of its sides.
    relationship_entities: u64,
    /// Entities that the script has spawned so far.
    spawned: u64,
    scope: Scope,
    /// Each stored field once for each time that an expression reads it.
    reads: Vec<Field>,
    /// Keeps the names of quantifier variables distinct.
    variable_count: usize,
}

impl<'a, 'b> Generator<'a, 'b> {
    fn new(mut dice: Dice<'a, 'b>, dialect: Dialect) -> Self {
        Generator {
            dialect,
            is_sparse: false,
            timing: Timing::new(&mut dice),
            characters: &vocabulary::CHARACTERS[..dice.between(2, vocabulary::CHARACTERS.len())],
            behavior_count: dice.between(1, 5),
            dice,
            relationship_entities: 0,
            spawned: 0,
            scope: Scope::folk(),
            reads: Vec::new(),
            variable_count: 0,
        }
    }

    /// Makes between `least` and `most` of something. `make` is told the position.
    fn several<T>(
        &mut self,
        least: usize,
        most: usize,
        mut make: impl FnMut(&mut Self, usize) -> T,
    ) -> Vec<T> {
        (0..self.dice.between(least, most)).map(|position| make(self, position)).collect()
    }
}

/// The contents of `sbvm.toml`.
#[derive(Default)]
struct Manifest {
    /// A life arc, and an owner.
    attachments: Vec<(String, String)>,
    /// An owner, and a behavior or a schedule.
    links: Vec<(String, String)>,
}

impl fmt::Display for Manifest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "checks = {:?}", vocabulary::CHECKS)?;
        for (table, entries) in [("attach", &self.attachments), ("link", &self.links)] {
            writeln!(f, "[{table}]")?;
            entries.iter().try_for_each(|(key, name)| writeln!(f, "{key} = [{name:?}]"))?;
        }
        Ok(())
    }
}

/// `head { lines }`, indented.
fn braced(head: &str, lines: &[String]) -> String {
    let body = lines.iter().flat_map(|it| it.lines()).flat_map(|line| ["  ", line, "\n"]);
    format!("{head} {{\n{}}}\n", body.collect::<String>())
}
