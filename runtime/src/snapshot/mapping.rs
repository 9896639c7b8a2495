//! Matches what a snapshot names with what a program has.

use std::collections::{BTreeMap, HashMap};

use sbvm_base::hash::name_key;
use sbvm_bytecode::{Field, Id, Kind, Origin, Part, Tables, Type};

use super::format::{SavedKind, places};
use super::{Change, ChangeKind};
use crate::field::Target;

/// Where a saved kind's state goes. Each list follows the saved one, with `Err` for what is lost.
#[derive(Default)]
pub(super) struct Mapping<'a> {
    pub kind: Option<Id<Kind>>,
    pub fields: Vec<Result<Target, ChangeKind>>,
    pub arcs: Vec<Result<&'a Part, ChangeKind>>,
    pub trees: Vec<Result<&'a Part, ChangeKind>>,
}

/// Finds kinds by path, or else by name, which serves one that moved to another file.
pub(super) struct Kinds<'a> {
    tables: &'a Tables<'a>,
    by_path: HashMap<&'a str, Id<Kind>>,
}

impl<'a> Kinds<'a> {
    pub fn new(tables: &'a Tables<'a>) -> Self {
        let paths =
            tables.kinds.iter().enumerate().map(|(at, kind)| (tables.text(kind.path), Id::new(at)));
        Kinds { tables, by_path: paths.collect() }
    }

    pub fn find(&self, name: &str, path: &str) -> Option<Id<Kind>> {
        self.by_path.get(path).copied().or_else(|| self.tables.find_kind_named(name))
    }

    pub fn map(&self, saved: &SavedKind, id: Id<Kind>) -> Mapping<'a> {
        let tables = self.tables;
        let kind = &tables[id];
        let field = |(name, ty): &(String, u8)| {
            let stored = |field: &&Field| matches!(field.origin, Origin::Declared | Origin::Input);
            let field = tables
                .find_field(kind, name_key(name))
                .filter(stored)
                .ok_or(ChangeKind::FieldDropped)?;
            let target =
                Target::new(tables, kind, field).filter(|_| Type::from_code(*ty) == Some(field.ty));
            target.ok_or(ChangeKind::FieldReset)
        };
        let arcs = tables
            .arcs_and_brain(kind)
            .0
            .iter()
            .map(|part| (tables.text(tables[part.unit].name), part));
        let arcs: HashMap<_, _> = arcs.collect();
        let trees: HashMap<_, _> = places(tables, kind).into_iter().collect();
        let tree = |(place, fingerprint): &(_, u64)| {
            let part = *trees.get(place).ok_or(ChangeKind::TreeDropped)?;
            (tables[part.unit].fingerprint == *fingerprint)
                .then_some(part)
                .ok_or(ChangeKind::TreeRestarted)
        };
        Mapping {
            kind: Some(id),
            fields: saved.fields.iter().map(field).collect(),
            arcs: saved
                .arcs
                .iter()
                .map(|name| arcs.get(&**name).copied().ok_or(ChangeKind::ArcDropped))
                .collect(),
            trees: saved.trees.iter().map(tree).collect(),
        }
    }
}

/// Adds up what is lost.
#[derive(Default)]
pub(super) struct Losses<'s>(BTreeMap<(&'s str, ChangeKind, &'s str), usize>);

impl<'s> Losses<'s> {
    pub fn add(&mut self, saved: &'s SavedKind, kind: ChangeKind, name: &'s str, entities: usize) {
        if entities > 0 {
            *self.0.entry((&saved.name, kind, name)).or_default() += entities;
        }
    }

    /// Adds what all of a kind's `entities` lose.
    pub fn add_kind(&mut self, saved: &'s SavedKind, mapping: &Mapping<'_>, entities: usize) {
        let fields = saved
            .fields
            .iter()
            .map(|field| &*field.0)
            .zip(mapping.fields.iter().map(|it| it.err()));
        let arcs = saved.arcs.iter().map(|arc| &**arc).zip(mapping.arcs.iter().map(|it| it.err()));
        let trees = saved
            .trees
            .iter()
            .map(|tree| &*tree.0.tree)
            .zip(mapping.trees.iter().map(|it| it.err()));
        let whole = [("", mapping.kind.is_none().then_some(ChangeKind::EntitiesDropped))];
        // One behavior may be in several places, and its entities count once.
        let lost: std::collections::BTreeSet<_> = fields
            .chain(arcs)
            .chain(trees)
            .chain(whole)
            .filter_map(|(name, it)| Some((it?, name)))
            .collect();
        lost.into_iter().for_each(|(kind, name)| self.add(saved, kind, name, entities));
    }

    pub fn into_changes(self) -> Vec<Change> {
        let change = |((owner, kind, name), entities): ((&str, _, &str), _)| Change {
            kind,
            owner: owner.into(),
            name: name.into(),
            entities,
        };
        self.0.into_iter().map(change).collect()
    }
}
