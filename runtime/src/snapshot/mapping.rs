//! Matches what a snapshot names with what a program has.

use std::collections::{HashMap, HashSet};
use std::hash::Hash;

use sbvm_base::hash::name_key;
use sbvm_bytecode::{Enum, Id, Kind, Tables, Type, Unit};

use super::ChangeKind;
use super::format::{Place, SavedKind, SavedTree, is_saved, places};
use crate::store::Target;

/// Where a saved kind's state goes. Each list follows the saved one, with the position of the field
/// or the part that it is now, or `Err` for what is lost.
#[derive(Default)]
pub(super) struct Mapping {
    pub kind: Option<Id<Kind>>,
    pub fields: Vec<Result<usize, ChangeKind>>,
    pub arcs: Vec<Result<usize, ChangeKind>>,
    pub trees: Vec<Result<usize, ChangeKind>>,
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
        // Only names are sure to be distinct.
        let named = self.tables.find_kind_named(name);
        let same = named.filter(|&kind| self.tables.text(self.tables[kind].path) == path);
        same.or_else(|| self.by_path.get(path).copied()).or(named)
    }

    /// The mapping of each saved kind. Two may answer to one name now. The first takes it, so the
    /// work stays linear.
    pub fn map_all(&self, saved: &[SavedKind<'_>]) -> Vec<Mapping> {
        let mut distinct = HashSet::new();
        let map = |saved: &SavedKind<'_>| match self.find(saved.name, saved.path) {
            Some(kind) if distinct.insert(kind) => self.map(saved, kind),
            _ => Mapping::default(),
        };
        saved.iter().map(map).collect()
    }

    fn map(&self, saved: &SavedKind<'_>, id: Id<Kind>) -> Mapping {
        let (tables, kind) = (self.tables, &self.tables[id]);
        let (fields, parts) = (&tables[kind.fields], &tables[kind.parts]);
        let field = |&(name, ty): &(&str, u8)| {
            let at = fields.binary_search_by_key(&name_key(name), |field| field.key.get()).ok();
            let at = at.filter(|&at| is_saved(fields[at].origin));
            let at = at.ok_or(ChangeKind::FieldDropped)?;
            (Type::from_code(ty) == Some(fields[at].ty)).then_some(at).ok_or(ChangeKind::FieldReset)
        };
        let arcs = tables.arcs_and_brain(kind).0;
        let names: Vec<_> = arcs.iter().map(|it| tables.text(tables[it.unit].name)).collect();
        let saved_arcs = pair(&saved.arcs, &names, |name| last_segment(name));

        let saved_places: Vec<_> = saved.trees.iter().map(|it| it.place).collect();
        let trees = pair(&saved_places, &places(tables, kind), |place| Place {
            tree: last_segment(place.tree),
            schedule: last_segment(place.schedule),
            ..*place
        });
        let tree = |(at, saved): (Option<usize>, &SavedTree<'_>)| {
            let at = arcs.len() + at.ok_or(ChangeKind::TreeDropped)?;
            let unit = &tables[parts[at].unit];
            let is_same = unit.fingerprint == saved.fingerprint || unit.outline == saved.outline;
            is_same.then_some(at).ok_or(ChangeKind::TreeRestarted)
        };
        Mapping {
            kind: Some(id),
            fields: saved.fields.iter().map(field).collect(),
            arcs: saved_arcs.into_iter().map(|at| at.ok_or(ChangeKind::ArcDropped)).collect(),
            trees: trees.into_iter().zip(&saved.trees).map(tree).collect(),
        }
    }
}

fn last_segment(path: &str) -> &str {
    path.rsplit_once("::").map_or(path, |(_, name)| name)
}

/// The position that each saved key has now. A name turns into a whole path when any module declares
/// a namesake, so a key also matches by its `short` form where that leaves no doubt.
fn pair<K: Eq + Hash>(saved: &[K], present: &[K], short: impl Fn(&K) -> K) -> Vec<Option<usize>> {
    if saved == present {
        return (0..saved.len()).map(Some).collect();
    }
    let exact: HashMap<_, _> = present.iter().zip(0..).collect();
    let (mut saved_counts, mut sole) = (HashMap::<_, usize>::new(), HashMap::new());
    saved.iter().for_each(|key| *saved_counts.entry(short(key)).or_default() += 1);
    for (at, key) in present.iter().enumerate() {
        sole.entry(short(key)).and_modify(|sole| *sole = None).or_insert(Some(at));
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
        field.enumeration().is_none_or(|id| self.variants.contains(&(id, name)))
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
