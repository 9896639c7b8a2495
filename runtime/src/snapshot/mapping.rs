//! Matches what a snapshot names with what a program has.

use std::collections::{HashMap, HashSet};

use sbvm_base::hash::name_key;
use sbvm_bytecode::{Enum, Field, Id, Kind, Origin, Part, Tables, Type, Unit};

use super::ChangeKind;
use super::format::{SavedKind, places};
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
            let target = Target::new(field).filter(|_| Type::from_code(*ty) == Some(field.ty));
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

/// Finds in one step what a snapshot names for each entity: an enum or an arc may be vast.
pub(super) struct Lookup {
    variants: HashSet<(Id<Enum>, u64)>,
    states: HashMap<(Id<Unit>, u64), usize>,
    draws: HashMap<(Id<Unit>, u64), usize>,
}

impl Lookup {
    pub fn new(tables: &Tables<'_>) -> Self {
        let (mut variants, mut states, mut draws) =
            (HashSet::new(), HashMap::new(), HashMap::new());
        for (at, enumeration) in tables.enums.iter().enumerate() {
            let names = tables[enumeration.variants].iter();
            variants.extend(names.map(|name| (Id::new(at), name.0.index() as u64)));
        }
        for (at, unit) in tables.units.iter().enumerate() {
            let names = tables[unit.states].iter().map(|state| state.name.index() as u64);
            states.extend(names.map(|name| (Id::new(at), name)).zip(0..));
            let sites = tables[unit.draws].iter().map(|draw| draw.site.get());
            draws.extend(sites.map(|site| (Id::new(at), site)).zip(0..));
        }
        Lookup { variants, states, draws }
    }

    /// Whether the field's enum, if it has one, has a variant of this name.
    pub fn allows(&self, field: &Target, name: u64) -> bool {
        field.enumeration.is_none_or(|id| self.variants.contains(&(id, name)))
    }

    /// The position of the state with this name.
    pub fn state(&self, arc: Id<Unit>, name: u64) -> Option<usize> {
        self.states.get(&(arc, name)).copied()
    }

    /// The position of the draw at this site.
    pub fn draw(&self, unit: Id<Unit>, site: u64) -> Option<usize> {
        self.draws.get(&(unit, site)).copied()
    }
}
