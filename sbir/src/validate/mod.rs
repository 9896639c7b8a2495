//! Proves all that the model's doc comments state, so that later stages need not check.
//!
//! Entries refer only to earlier ones, so one pass over each table sums up an entry from the
//! [`Extent`]s of its parts, without recursion. Only [`ownership`] follows references downwards,
//! and it pays for each step from the program's size.

mod behavior;
mod exprs;
mod kinds;
mod marks;
mod ownership;
mod values;

use std::collections::HashSet;

use sbvm_base::{Limit, Limits};

use crate::{Cause, EnumId, Error, Signature, StrId, Table, Type, World};
use behavior::NodeFacts;
use exprs::ExprFacts;
use marks::Marks;
use values::ValueFacts;

/// Checks a world from any source. What passes can be indexed and recursed over freely.
///
/// `docs/formats/sbir.md` lists the guarantees.
pub fn validate(world: &World, limits: &Limits) -> Result<(), Error> {
    let mut checker = Checker::new(world, limits);
    checker.check_strings()?;
    checker.check_enums()?;
    checker.check_values()?;
    checker.check_exprs()?;
    checker.check_actions()?;
    checker.check_nodes()?;
    checker.check_schedules()?;
    checker.check_arcs()?;
    checker.check_kinds()?;
    checker.check_families()?;
    checker.check_prose()?;
    ownership::check(&checker)
}

/// What is known about the entries that have passed so far.
struct Checker<'a> {
    world: &'a World,
    limits: &'a Limits,
    /// Each string's position in sorted order, so that comparing two takes constant time.
    ranks: Vec<usize>,
    values: Vec<ValueFacts>,
    exprs: Vec<ExprFacts>,
    nodes: Vec<NodeFacts>,
    variants: HashSet<(EnumId, StrId)>,
    /// For each action.
    signatures: Vec<Option<&'a Signature>>,
}

impl<'a> Checker<'a> {
    fn new(world: &'a World, limits: &'a Limits) -> Self {
        Checker {
            world,
            limits,
            ranks: vec![0; world.strings.len()],
            values: Vec::with_capacity(world.values.len()),
            exprs: Vec::with_capacity(world.exprs.len()),
            nodes: Vec::with_capacity(world.nodes.len()),
            variants: (0..)
                .map(EnumId)
                .zip(&world.enums)
                .flat_map(|(id, it)| it.variants.iter().map(move |&name| (id, name)))
                .collect(),
            signatures: vec![None; world.actions.len()],
        }
    }

    fn check_strings(&mut self) -> Result<(), Error> {
        let mut sorted: Vec<(&str, usize)> =
            self.world.strings.iter().map(String::as_str).zip(0..).collect();
        sorted.sort_unstable();
        if let Some(pair) = sorted.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(Cause::Duplicate(StrId(pair[0].1 as u32)).at(Table::Strings, pair[1].1));
        }
        for (rank, (_, index)) in sorted.into_iter().enumerate() {
            self.ranks[index] = rank;
        }
        Ok(())
    }

    fn check_prose(&self) -> Result<(), Error> {
        let mut keys = HashSet::with_capacity(self.world.prose.len());
        each(Table::Prose, &self.world.prose, |prose| {
            self.strings([prose.owner, prose.tag, prose.text])?;
            require(keys.insert((prose.owner, prose.tag)), Cause::Duplicate(prose.tag))
        })
    }

    fn string(&self, id: StrId) -> Result<(), Cause> {
        entry(Table::Strings, &self.ranks, id.index()).map(drop)
    }

    fn strings(&self, ids: impl IntoIterator<Item = StrId>) -> Result<(), Cause> {
        ids.into_iter().try_for_each(|id| self.string(id))
    }

    /// An empty set of names.
    fn names(&self) -> Marks {
        Marks::new(self.world.strings.len())
    }

    /// Adds `name` to `names`, which must not hold it yet.
    fn unique(&self, names: &mut Marks, name: StrId) -> Result<(), Cause> {
        self.string(name)?;
        require(names.insert(name.index()), Cause::Duplicate(name))
    }

    fn ty(&self, ty: Type) -> Result<(), Cause> {
        match ty {
            Type::Enum(id) => entry(Table::Enums, &self.world.enums, id.index()).map(drop),
            _ => Ok(()),
        }
    }

    fn bound(&self, extent: Extent, depth: Limit) -> Result<(), Error> {
        self.limits.check(depth, extent.depth)?;
        Ok(self.limits.check(Limit::ExpandedSize, extent.size)?)
    }
}

/// The measures of an entry once all that it shares is written out.
#[derive(Clone, Copy, Debug)]
struct Extent {
    depth: u64,
    size: u64,
}

impl Extent {
    const LEAF: Extent = Extent { depth: 1, size: 1 };

    /// Adds a child from the same table.
    fn nest(&mut self, child: Extent) {
        self.depth = self.depth.max(child.depth + 1);
        self.grow(child.size);
    }

    /// Adds a part from another table, whose depth has a limit of its own.
    fn grow(&mut self, size: u64) {
        self.size = self.size.saturating_add(size);
    }
}

/// Checks every entry of a table, and blames the first that fails.
fn each<'a, T>(
    table: Table,
    entries: &'a [T],
    mut check: impl FnMut(&'a T) -> Result<(), Cause>,
) -> Result<(), Error> {
    (0..).zip(entries).try_for_each(|(index, it)| check(it).map_err(|cause| cause.at(table, index)))
}

fn entry<T>(table: Table, entries: &[T], index: usize) -> Result<&T, Cause> {
    entries.get(index).ok_or(Cause::Dangling { table, index })
}

fn require(holds: bool, otherwise: Cause) -> Result<(), Cause> {
    if holds { Ok(()) } else { Err(otherwise) }
}

/// Refuses a `found` that cannot stand where `expected` is needed.
fn conform(expected: Type, found: Type) -> Result<(), Cause> {
    use Type::{Entity, Enum, Object, Record, Symbol};
    let interchangeable = matches!(
        (expected, found),
        (Symbol | Enum(_), Symbol | Enum(_))
            | (Record, Entity | Object)
            | (Entity | Object, Record)
    );
    require(expected == found || interchangeable, Cause::WrongType { expected, found })
}
