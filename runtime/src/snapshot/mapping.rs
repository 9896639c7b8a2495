//! Matches what a snapshot names with what a program has.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use sbvm_base::hash::name_key;
use sbvm_bytecode::{Enum, Field, Id, Kind, Origin, Part, Tables, Type, Unit};

use super::ChangeKind;
use super::format::{Place, SavedKind, places};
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
        let arcs = tables.arcs_and_brain(kind).0.iter();
        let arcs: Vec<_> = arcs.map(|it| (tables.text(tables[it.unit].name), it)).collect();
        let saved_arcs: Vec<_> = saved.arcs.iter().map(String::as_str).collect();
        let arcs = pair(&saved_arcs, &arcs, |&name| last_segment(name));

        let saved_places: Vec<_> = saved.trees.iter().map(|it| it.0.clone()).collect();
        let trees = pair(&saved_places, &places(tables, kind), |place| Place {
            tree: last_segment(&place.tree).into(),
            schedule: last_segment(&place.schedule).into(),
            ..place.clone()
        });
        let tree = |(part, &(_, fingerprint)): (Option<&'a Part>, &(_, u64))| {
            let part = part.ok_or(ChangeKind::TreeDropped)?;
            (tables[part.unit].fingerprint == fingerprint)
                .then_some(part)
                .ok_or(ChangeKind::TreeRestarted)
        };
        Mapping {
            kind: Some(id),
            fields: saved.fields.iter().map(field).collect(),
            arcs: arcs.into_iter().map(|part| part.ok_or(ChangeKind::ArcDropped)).collect(),
            trees: trees.into_iter().zip(&saved.trees).map(tree).collect(),
        }
    }
}

fn last_segment(path: &str) -> &str {
    path.rsplit_once("::").map_or(path, |(_, name)| name)
}

/// The part that each saved key stands for. A name turns into a whole path when any module declares
/// a namesake, so a key also matches by its `short` form where that leaves no doubt.
fn pair<'a, K: Eq + Hash>(
    saved: &[K],
    present: &[(K, &'a Part)],
    short: impl Fn(&K) -> K,
) -> Vec<Option<&'a Part>> {
    let exact: HashMap<_, _> = present.iter().map(|(key, part)| (key, *part)).collect();
    let (mut saved_counts, mut sole) = (HashMap::<_, usize>::new(), HashMap::new());
    saved.iter().for_each(|key| *saved_counts.entry(short(key)).or_default() += 1);
    for (key, part) in present {
        sole.entry(short(key)).and_modify(|sole| *sole = None).or_insert(Some(*part));
    }
    let by_short = |short| *sole.get(&short).filter(|_| saved_counts[&short] == 1)?;
    saved.iter().map(|key| exact.get(key).copied().or_else(|| by_short(short(key)))).collect()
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
